"""Worker processes on a loopback cluster, and what each block costs those who hand it out."""

import time

import psutil
from biomass_peers import scenario
from distributed import Client, LocalCluster
from harness import Row, agree, duration, in_turn, race

import sweep
from sweep.engine.cluster import Cluster

CORES = 2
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
        cores = f"could feed about {usual * blocks / seconds:.0f} cores (an estimate)"
        case = f"The {who}'s cost for a block"
        yield Row(case, duration(seconds / blocks), "a block's work", duration(usual), cores)


def measure(quick: bool) -> list[Row]:
    count, times, answers = 2 if quick else 60, [], []
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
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
        return [scaling, *_block_costs(client, count)]
