"""Cutting the work that is left into blocks, and taking in what the workers make of them."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from sweep.engine.job import Job
from sweep.kernels import WIDTH
from sweep.store.base import Store
from sweep.store.disk import save_arrays
from sweep.store.layout import Values, joined
from sweep.store.provenance import RUN

if TYPE_CHECKING:
    from sweep.engine.reduction import Summary

MAX_BLOCK_BYTES = 2**25
_CHECKPOINT_SECONDS = 1.0

#: Gives the number of scenarios that the next block should have.
Size = Callable[[], int]


class Done(NamedTuple):
    """What a worker has to tell of a block."""

    result: Any
    seconds: float
    attributes: dict[str, str]


class Block(NamedTuple):
    action: str  # The method of Job that does it.
    numbers: range  # Of cells, or for part of a cell, of scenarios.
    scenarios: int
    #: If only some of the cells are wanted, a bit for each.
    picks: bytes = b""

    def run(self, job: Job, store: Store | None) -> Done:
        begin, extra = time.perf_counter(), (store,) if self.action == "store" else ()
        job.evaluator.news()
        numbers: Any = self.numbers
        if self.picks:
            numbers = np.flatnonzero(np.unpackbits(np.frombuffer(self.picks, np.uint8)))
            numbers += self.numbers.start
        result = getattr(job, self.action)(numbers, *extra) if len(numbers) else {}
        return Done(result, time.perf_counter() - begin, job.evaluator.news())


class WholeCells:
    """Blocks of whole cells. Workers store them, or else send them back."""

    def __init__(self, job: Job, store: Store, size: Size, workers_store: bool) -> None:
        self._store, self._size, self._depth = store, size, job.scenario.depth
        self._action = "store" if workers_store else "cells"
        cell_bytes = sum(store.layout.cell_bytes.values())
        self._most = store.layout.cells if workers_store else MAX_BLOCK_BYTES // cell_bytes
        self.left = sum(map(len, store.gaps)) * self._depth

    def __iter__(self) -> Iterator[Block]:
        for gap in self._store.gaps:
            while gap:
                most = max(1, min(self._size() // self._depth, self._most))
                cells = next(self._store.pieces(gap, most + -most % WIDTH * (most > WIDTH)))
                yield Block(self._action, cells, len(cells) * self._depth)
                gap = gap[len(cells) :]

    def take(self, block: Block, values: Values | None) -> None:
        if values is not None:
            self._store.put(block.numbers, values)

    def close(self) -> None:
        pass


class PartsOfCells:
    """Blocks within cells that are too deep or too slow for one, joined here in order.

    A block of whole leaves comes back summarised. Where a leaf is more than a block's work, the
    values come back as they are: a model that slow sends few.
    """

    def __init__(self, job: Job, store: Store, size: Size) -> None:
        self._job, self._store, self._size = job, store, size
        self._depth, self._leaf = job.scenario.depth, job.reduction.leaf
        self._lock = threading.Lock()
        self._expected: deque[Block] = deque()
        self._early: dict[Block, Any] = {}
        # The cell in hand: the next scenario, its finished leaves, and the values after them.
        self._next = 0
        self._summary: Summary | None = None
        self._raw: list[Values] = []
        self._saved_at = time.monotonic()
        depth = self._depth
        self._runs = [range(run.start * depth, run.stop * depth) for run in store.gaps]
        self._restore()
        self.left = sum(map(len, self._runs))

    def __iter__(self) -> Iterator[Block]:
        for run in self._runs:
            start = run.start
            while start < run.stop:
                within, size = start % self._depth, self._size()
                summarise = not self._job.scenario.whole_cells and 4 * size >= self._leaf
                if summarise and within % self._leaf == 0:
                    action, size = "leaves", max(1, size // self._leaf) * self._leaf
                else:
                    action, size = "raw", min(size, self._leaf - within % self._leaf)
                size = min(size, self._depth - within)
                self._expected.append(block := Block(action, range(start, start + size), size))
                yield block
                start += size

    def take(self, block: Block, result: Any) -> None:
        with self._lock:
            self._early[block] = result
            while self._expected and self._expected[0] in self._early:
                block = self._expected.popleft()
                self._join(block, self._early.pop(block))
            if time.monotonic() - self._saved_at > _CHECKPOINT_SECONDS:
                self._save()

    def _join(self, block: Block, result: Any) -> None:
        reduction, stop = self._job.reduction, block.numbers.stop
        # Until this block is in, a save would pair the wrong position with the sums.
        self._next = 0
        cell, within = divmod(stop - 1, self._depth)
        last = within + 1 == self._depth
        if block.action == "leaves":
            self._summary = reduction.combine(self._summary, result)
        else:
            self._raw.append(result)
            if (last or (within + 1) % self._leaf == 0) and not self._job.scenario.whole_cells:
                self._summary = reduction.combine(self._summary, reduction.of_leaf(self._held()))
                self._raw = []
        if last:
            summary = self._summary
            values = reduction.of_summary(summary) if summary else reduction.of_cells(self._held())
            self._store.put(range(cell, cell + 1), values)
            self._summary, self._raw = None, []
        self._next = stop

    def _held(self) -> Values:
        return joined(self._raw)

    def _save(self) -> None:
        if (path := self._store.checkpoint) and self._next % self._depth:
            arrays: dict[str, Any] = {"next": self._next, "leaf": self._leaf}
            arrays["run"] = self._store.layout.attrs[RUN]
            arrays |= vars(self._summary) if self._summary else {}
            arrays |= {f"raw {k}": v for k, v in self._held().items()} if self._raw else {}
            save_arrays(path, arrays)
        self._saved_at = time.monotonic()

    def _restore(self) -> None:
        """Take up the cell that an earlier run had in hand. Without it, that cell starts again."""
        if not self._store.checkpoint:
            return
        try:
            with np.load(self._store.checkpoint, allow_pickle=False) as file:
                saved = dict(file)
        except (OSError, ValueError, EOFError, BadZipFile):
            return
        at = int(saved["next"])
        run = next((run for run in self._runs if at in run), None)
        ours = self._store.layout.attrs[RUN]  # Format 1 did not say whose it was.
        if run is None or saved["leaf"] != self._leaf or saved.get("run", ours) != ours:
            return
        self._runs.remove(run)
        self._runs = [range(at, run.stop), range(run.start, at - at % self._depth), *self._runs]
        self._next = at
        if "moments" in saved:
            from sweep.engine.reduction import Summary

            self._summary = Summary(*(saved[name] for name in Summary.__dataclass_fields__))
        if raw := {k.removeprefix("raw "): v for k, v in saved.items() if k.startswith("raw ")}:
            self._raw = [raw]

    def close(self) -> None:
        with self._lock:
            self._save()
