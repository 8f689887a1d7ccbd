"""One run, from a checked Scenario to a dataset."""

import logging
import os
import sys
import threading
import time
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

import psutil
import xarray as xr
from tqdm import tqdm

from sweep.engine.blocks import MAX_BLOCK_BYTES, Block, PartsOfCells, WholeCells
from sweep.engine.compiler import announcing
from sweep.engine.job import Job
from sweep.engine.threads import Threads
from sweep.errors import InputError, RunError
from sweep.scenario.checked import Scenario
from sweep.store.base import Store
from sweep.store.layout import layout_of
from sweep.store.memory import MemoryStore
from sweep.store.reading import open_result
from sweep.store.target import SMALLER, Target, size_text

log = logging.getLogger("sweep")

_LONGEST_BLOCK = 1.0  # Seconds: about what a kill may cost each worker.
_TYPICAL_DISK = 1e9  # Bytes a second, for the estimate.
RESUME = "Finished work is kept; run the same command again to carry on."


class Outcome(NamedTuple):
    dataset: xr.Dataset
    computed: int | None  # Scenarios worked out by this run; None if the result was there.
    seconds: float


class Estimate(NamedTuple):
    scenarios: int
    bytes: int
    seconds: float


def estimate(scenario: Scenario, workers: int | None) -> Estimate:
    with announcing():
        job = Job(scenario)
        job.compile()
    seconds = job.seconds_each() * scenario.count / min(Threads(workers).cores, scenario.count)
    size = layout_of(scenario).nbytes
    return Estimate(scenario.count, size, max(seconds, size / _TYPICAL_DISK))


def check_memory(size: int, what: str, instead: str) -> None:
    free = psutil.virtual_memory().available
    if size > 2**30:  # A container or a batch job may allow less than the machine has.
        from distributed.system import memory_limit

        free = min(free, memory_limit())
    if size > 0.9 * free:
        raise InputError(
            f"{what} needs {size_text(size)} of memory, and {size_text(free)} is free. {instead}"
        )


def execute(
    scenario: Scenario,
    out: str | os.PathLike[str] | None,
    workers: int | None,
    client: Any,
    overwrite: bool,
) -> Outcome:
    layout = layout_of(scenario)
    target, resume = None if out is None else Target.of(out), False
    with ExitStack() as stack:
        if target is None:
            check_memory(layout.nbytes, "the result", f'Stream it with out="FILE.nc". {SMALLER}')
        else:
            stack.enter_context(target.locked())
            if not overwrite and target.is_done(layout):
                return Outcome(open_result(target.path), None, 0.0)
            resume = target.can_resume(layout, overwrite)
            if not resume:
                target.check_room(layout)
        scheduler = stack.enter_context(closing(_scheduler(workers, client)))
        for note in scenario.prepared.notes.values():
            log.info("%s", note)
        stack.enter_context(announcing())
        job = Job(scenario)
        job.compile()
        # So few scenarios may each be slow, and timing one would add much to the run.
        each = job.seconds_each() if scenario.count > 16 else scheduler.block_seconds
        begin = time.perf_counter()
        split = scenario.depth > 1 and (
            not scenario.whole_cells or scenario.depth * each > _LONGEST_BLOCK
        )
        try:
            if target is None:
                store: Store = MemoryStore(layout)
            else:
                cells = min(
                    _LONGEST_BLOCK / (each * scenario.depth),
                    2 * MAX_BLOCK_BYTES / sum(layout.cell_bytes.values()),
                )
                store = _open(target, layout, resume, 1 if split else max(1, int(cells)))
            with closing(store):
                computed = _work(job, store, scheduler, each, split and (store.tile or 1) == 1)
                store.publish()
        except OSError as error:
            cause = error.strerror or error
            raise RunError(f"cannot write {out}: {cause}. {RESUME}") from error
        except (KeyboardInterrupt, RunError) as stop:
            if target:
                stop.add_note(RESUME)
            raise
        seconds = time.perf_counter() - begin
        if isinstance(store, MemoryStore):
            return Outcome(store.dataset(), computed, seconds)
        assert target
        return Outcome(open_result(target.path), computed, seconds)


def _scheduler(workers: int | None, client: Any) -> Any:
    if client is None:
        return Threads(workers and int(workers))
    from sweep.engine.cluster import Cluster

    return Cluster(client)


def _open(target: Target, *arguments: Any) -> Store:
    try:
        return target.open(*arguments)
    except RuntimeError as error:  # How netCDF4 reports a full disk.
        raise OSError(f"{error}; is the disk full?") from None


def _work(job: Job, store: Store, scheduler: Any, each: float, split: bool) -> int:
    """Work out all that the store lacks, and return how many scenarios that was."""
    count = job.scenario.count
    # A short sweep is still shared among the cores, unless it is too short to be worth it.
    shares = 1 if scheduler.cores == 1 else 8 * scheduler.cores
    seconds = min(scheduler.block_seconds, max(count * each / shares, 0.005))
    size = max(1, int(seconds / each))
    plan: PartsOfCells | WholeCells
    if split:
        plan = PartsOfCells(job, store, size)
    else:
        plan = WholeCells(job, store, size, scheduler.shares_memory or store.tile is not None)
    if plan.left < count:
        log.info("Resuming: %s of %s scenarios are done.", f"{count - plan.left:,}", f"{count:,}")
    bar = tqdm(
        total=count,
        initial=count - plan.left,
        unit=" scenarios",
        unit_scale=True,
        leave=False,
        delay=0.3,
        disable=not (sys.stderr and sys.stderr.isatty()),
    )
    lock = threading.Lock()

    def take(block: Block, result: Any) -> None:
        plan.take(block, result)
        with lock:
            bar.update(block.scenarios)

    with bar, closing(plan):
        scheduler.run(job, store, plan, take)
    return plan.left
