"""One run, from a checked Scenario to a dataset."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

import psutil
import xarray as xr
from tqdm import tqdm

from sweep.engine.blocks import MAX_BLOCK_BYTES, Block, Done, PartsOfCells, WholeCells
from sweep.engine.earlier import carry_on
from sweep.engine.extension import AddedCells, Base, find_base
from sweep.engine.job import Job
from sweep.engine.pace import Pace
from sweep.engine.recheck import witnesses
from sweep.engine.threads import Threads
from sweep.errors import InputError, RunError
from sweep.scenario.checked import Scenario
from sweep.status import EXCEPTION, IMPOSSIBLE, MEANINGS
from sweep.store.base import Store
from sweep.store.layout import layout_of
from sweep.store.lock import locked
from sweep.store.memory import MemoryStore
from sweep.store.provenance import RAISED, WITNESSES
from sweep.store.reading import count_outcomes, open_result
from sweep.store.target import SMALLER, Target, size_text

log = logging.getLogger("sweep")

_LONGEST_BLOCK = 1.0  # Seconds: about what a kill may cost each worker.
_TYPICAL_DISK = 1e9  # Bytes a second, for the estimate.
RESUME = "Finished work is kept; run the same command again to carry on."


class Outcome(NamedTuple):
    dataset: xr.Dataset
    computed: int | None  # Scenarios worked out by this run; None if the result was there.
    seconds: float


class _Sizes(NamedTuple):
    scenarios: int
    bytes: int
    seconds: float


class Estimate(_Sizes):
    #: For a user's function; and what kept it from a faster one.
    backend: str | None = None
    backend_reason: str = ""

    def __repr__(self) -> str:
        named = f", backend={self.backend!r}, backend_reason={self.backend_reason!r}"
        return super().__repr__()[:-1] + named * bool(self.backend) + ")"


def estimate(scenario: Scenario, workers: int | None, extended: Target | None = None) -> Estimate:
    job, count = Job(scenario), scenario.count
    if extended and (base := find_base(scenario, extended, check=False)):
        count = base.added * scenario.depth
        base.dataset.close()
    job.compile()
    seconds = job.seconds_each() * count / min(Threads(workers).cores, count or 1)
    size = layout_of(scenario).nbytes
    found = Estimate(count, size, max(seconds, size / _TYPICAL_DISK))
    if scenario.backend:
        found.backend, found.backend_reason = scenario.backend.name, scenario.backend.why
    return found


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
    extend: bool = False,
) -> Outcome:
    if out is None:
        if extend:
            raise InputError("extend=True needs the result to extend, as out.")
        outcome = _in_memory(scenario, workers, client)
    else:
        target = Target.of(out, overwrite)
        with _writing(target), locked(target.path):
            base = find_base(scenario, target) if extend else None
            with base.dataset if base else nullcontext():
                outcome = _stream(scenario, target, workers, client, base)
    if raised := outcome.dataset.attrs.get(RAISED):
        name, counts = scenario.model.name, count_outcomes(outcome.dataset)
        if counts.keys() <= {MEANINGS[EXCEPTION][0], MEANINGS[IMPOSSIBLE][0]}:
            outcome.dataset.close()
            raise InputError(f"{name} raised an exception in every scenario. The first: {raised}")
        count = counts.get(MEANINGS[EXCEPTION][0], 0)
        noun = "scenario" if count == 1 else "scenarios"
        where = f"in {count:,} {noun}"
        where = f"at some values of {scenario.solve.name}" if scenario.solve else where
        log.warning("%s raised an exception %s. The first: %s", name, where, raised)
    advice = scenario.sample and scenario.sample.advice(scenario.scalars)
    if advice and (count := count_outcomes(outcome.dataset).get(MEANINGS[IMPOSSIBLE][0], 0)):
        log.warning("Parameters are impossible in %s of the scenarios. %s", f"{count:,}", advice)
    return outcome


def _in_memory(scenario: Scenario, workers: int | None, client: Any) -> Outcome:
    layout = layout_of(scenario)
    check_memory(layout.nbytes, "the result", f'Stream it with out="FILE.nc". {SMALLER}')
    with closing(_scheduler(workers, client)) as scheduler:
        job, pace = _begin(scenario, scheduler)
        store = MemoryStore(layout)
        computed, seconds = _work(job, store, scheduler, pace)
    return Outcome(store.dataset(), computed, seconds)


@contextmanager
def _writing(target: Target) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write {target.path}: {error.strerror or error}.") from error


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, RunError) as stop:
        stop.add_note(RESUME)
        raise


def _stream(
    scenario: Scenario, asked: Target, workers: int | None, client: Any, base: Base | None
) -> Outcome:
    target = replace(asked, overwrite=True) if base else asked
    earlier, kept = target.earlier(), None
    if earlier:
        with earlier.dataset:
            kept = carry_on(scenario, earlier, asked)
        if target.is_finished(earlier):
            return Outcome(open_result(target.path), None, 0.0)
    target.check_free()
    scenario, layout = kept or (scenario, layout_of(scenario))
    if not kept:
        target.check_room(layout, earlier)
    with closing(_scheduler(workers, client)) as scheduler:
        job, pace = _begin(scenario, scheduler, base.added * scenario.depth if base else None)
        layout = layout.with_attrs(base.attrs) if base else layout
        if scenario.depth > 1 and not (kept and earlier and WITNESSES in earlier.attrs):
            layout = layout.with_attrs({WITNESSES: witnesses(job, pace.each)})
        cells = min(
            max(_LONGEST_BLOCK, scheduler.block_seconds) / (pace.each * scenario.depth),
            2 * MAX_BLOCK_BYTES / sum(layout.cell_bytes.values()),
        )
        tile = 1 if _is_deep(scenario, pace) else max(1, int(cells))
        length = pace.left * pace.each / scheduler.cores
        begin = time.perf_counter()
        store = target.open(layout, earlier, bool(kept), tile, length)
        with _resumable(), _writing(target), closing(store):
            computed, _ = _work(job, store, scheduler, pace, base)
            store.publish()
        seconds = time.perf_counter() - begin
    return Outcome(open_result(target.path), computed, seconds)


def _scheduler(workers: int | None, client: Any) -> Any:
    if client is None:
        return Threads(workers and int(workers))
    from sweep.engine.cluster import Cluster

    return Cluster(client)


def _begin(scenario: Scenario, scheduler: Any, count: int | None = None) -> tuple[Job, Pace]:
    """`count` is the scenarios to work out, if not all."""
    count = scenario.count if count is None else count
    for note in scenario.prepared.notes.values():
        log.info("%s", note)
    job = Job(scenario)
    job.compile()
    # So few scenarios may each be slow, and timing one would add much to the run.
    each = job.seconds_each() if count > 16 else _LONGEST_BLOCK
    return job, Pace(each, count, scheduler, scenario.backend.lanes if scenario.backend else 1)


def _is_deep(scenario: Scenario, pace: Pace) -> bool:
    """Whether a cell is too much for one block, and can be shared out. A search cannot be."""
    slow = scenario.depth * pace.each > _LONGEST_BLOCK
    return scenario.depth > 1 and not scenario.solve and (slow or not scenario.whole_cells)


def _work(
    job: Job, store: Store, scheduler: Any, pace: Pace, base: Base | None = None
) -> tuple[int, float]:
    """Work out all that the store lacks. Returns how many scenarios that was, and the seconds."""
    count, begin = pace.left, time.perf_counter()
    plan: PartsOfCells | AddedCells | WholeCells
    if _is_deep(job.scenario, pace) and (store.tile or 1) == 1:
        if base:
            base.copy_to(store)
        plan = PartsOfCells(job, store, pace.size)
    elif base:
        plan = AddedCells(base, store, pace.size, job.scenario.depth)
    else:
        plan = WholeCells(job, store, pace.size, scheduler.shares_memory or store.tile is not None)
    pace.left = plan.left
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
    news: dict[Block, dict[str, str] | None] = {}  # In the blocks' order, so that the first stays.

    def blocks() -> Iterator[Block]:
        for block in plan:
            with lock:
                news[block] = None
            yield block

    def take(block: Block, done: Done) -> None:
        plan.take(block, done.result)
        with lock:
            news[block] = done.attributes
            while news and (known := news[first := next(iter(news))]) is not None:
                store.annotate(known)
                del news[first]
            pace.record(block.scenarios, done.seconds)
            bar.update(block.scenarios)

    with bar, closing(plan):
        scheduler.run(job, store, blocks(), take, pace)
    return plan.left, time.perf_counter() - begin
