"""Worker processes on loopback; limits estimated from CPU time.

The workers have one thread each, and share two cores with the scheduler and the client. The
estimates leave out the network, and hold only for reductions and tiles. In the simulation, four
processes of 500 threads sleep in place of working.
"""

import time
from unittest.mock import patch

import dask
import numpy as np
import psutil
from distributed import Client, LocalCluster
from harness import Row, agree, duration, in_turn, race

import sweep
from sweep.benchmark.cases import scenario
from sweep.engine.cluster import Cluster
from sweep.engine.job import Job

CORES = 2
_LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
_SLEEP = 1.0  # Seconds for a simulated scenario.
_OVER = ["constant_catch", "growth_response", "stress_response"]


def _reduced(count, over=_OVER):
    return scenario((count, 100, 100, 100), variables=["final_biomass"], reduce_over=over)


def _loop_seconds():
    """Run on the scheduler: the CPU time of its one thread."""
    return time.thread_time()


def _block_costs(client, count):
    """CPU seconds for each block, with blocks made short so that idle upkeep counts for little."""
    usual, Cluster.shortest_block = Cluster.shortest_block, 0.02

    def clocks():
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        used = psutil.Process().cpu_times()
        return sum(done.values()), client.run_on_scheduler(_loop_seconds), used.user + used.system

    before = clocks()
    sweep.run(_reduced(count, _OVER[1:]), client=client)
    blocks, scheduler, process = (b - a for a, b in zip(before, clocks(), strict=True))
    Cluster.shortest_block = usual
    for who, seconds in ("scheduler", scheduler), ("client", process - scheduler):
        cores = f"could handle about {blocks / seconds:.0f} blocks a second"
        case = f"The {who}'s cost for a block"
        yield Row(case, duration(seconds / blocks), "a block's work", duration(usual), cores)


def _sleep_instead():
    """Run on a worker: a scenario now takes long and no CPU, and gives its own number."""

    def cells(_, numbers, into=None):
        time.sleep(len(numbers) * _SLEEP)
        return {"final_biomass": np.array(numbers, float), "status": np.zeros(len(numbers), "i1")}

    Job.cells = cells


def _simulated(threads, seconds):
    """How busy so many sleeping threads are kept, from a run's start to its end."""
    grid = {
        "F": {"from": 0, "to": 0.018, "count": threads},
        "growth_response": {"from": 0, "to": 1, "count": round(seconds / _SLEEP)},
    }
    sweeping = {"model": "biomass", "grid": grid, "output": {"variables": ["final_biomass"]}}
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),  # It visits every thread.
        LocalCluster(n_workers=4, threads_per_worker=threads // 4, **_LOCAL) as cluster,
        Client(cluster.scheduler_address) as client,
        patch.object(Job, "seconds_each", lambda _: _SLEEP),
    ):
        client.run(_sleep_instead)
        begin, cpu = time.perf_counter(), time.process_time()
        result = sweep.run(sweeping, client=client)
        wall, cpu = time.perf_counter() - begin, time.process_time() - cpu
    agree(result.final_biomass, np.arange(result.status.size), rtol=0)
    busy = f"{seconds / wall:.0%} busy; the scheduler and the client use {cpu / wall:.0%} of a core"
    case = f"{threads:,} threads that sleep (a simulation)"
    return Row(case, duration(wall), "their work alone", duration(seconds), busy)


def measure(quick: bool) -> list[Row]:
    count, times, answers = 2 if quick else 60, [], []
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **_LOCAL) as cluster,
        Client(cluster.scheduler_address) as client,
    ):
        for workers in 1, 2:
            cluster.scale(workers)
            client.wait_for_workers(workers)
            (seconds,), (result,) = in_turn(
                lambda: sweep.run(_reduced(count), client=client), rounds=1
            )
            times.append(seconds / count / 1e6)
            answers.append(result.final_biomass_mean)
        agree(*answers, rtol=0)
        scaling = race("Two worker processes", times[1], "one", times[0])
        rows = [scaling, *_block_costs(client, count)]
    return rows if quick else [*rows, _simulated(2000, 400)]
