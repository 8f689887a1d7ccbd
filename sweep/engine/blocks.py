"""Cutting the work that is left into blocks, and taking in what the workers make of them."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from sweep.engine.job import Job
from sweep.engine.reduction import Summary
from sweep.kernels.lanes import WIDTH
from sweep.store.base import Store
from sweep.store.layout import Values
from sweep.store.netcdf import replace_durably

MAX_BLOCK_BYTES = 2**25
_CHECKPOINT_SECONDS = 1.0


class Block(NamedTuple):
    action: str  # The method of Job that does it.
    numbers: range  # Of cells, or for part of a cell, of scenarios.
    scenarios: int

    def run(self, job: Job, store: Store | None) -> Any:
        extra = (store,) if self.action == "store" else ()
        return getattr(job, self.action)(self.numbers, *extra)


class WholeCells:
    """Blocks of whole cells. Workers store them, or else send them back."""

    def __init__(self, job: Job, store: Store, size: int, workers_store: bool) -> None:
        """`size` is the number of scenarios that a block should have."""
        self._store, self._depth = store, job.scenario.depth
        self._runs = store.unfinished()
        self._action = "store" if workers_store else "cells"
        cells = max(1, size // self._depth)
        if not workers_store:
            cells = min(cells, max(1, MAX_BLOCK_BYTES // sum(store.layout.cell_bytes.values())))
        self._size = store.tile or (cells + -cells % WIDTH if cells > WIDTH else cells)
        self.left = sum(map(len, self._runs)) * self._depth

    def __iter__(self) -> Iterator[Block]:
        for run in self._runs:
            for start in range(0, len(run), self._size):
                cells = run[start : start + self._size]
                yield Block(self._action, cells, len(cells) * self._depth)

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

    def __init__(self, job: Job, store: Store, size: int) -> None:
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
        self._runs = [range(run.start * depth, run.stop * depth) for run in store.unfinished()]
        self._restore()
        self.left = sum(map(len, self._runs))

    def __iter__(self) -> Iterator[Block]:
        summarise = not self._job.scenario.whole_cells and 4 * self._size >= self._leaf
        for run in self._runs:
            start = run.start
            while start < run.stop:
                within = start % self._depth
                if summarise and within % self._leaf == 0:
                    action, size = "leaves", max(1, self._size // self._leaf) * self._leaf
                else:
                    action, size = "raw", min(self._size, self._leaf - within % self._leaf)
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
        return {name: np.concatenate([part[name] for part in self._raw]) for name in self._raw[0]}

    def _save(self) -> None:
        if (path := self._store.checkpoint) and self._next % self._depth:
            arrays: dict[str, Any] = {"next": self._next, "leaf": self._leaf}
            arrays |= vars(self._summary) if self._summary else {}
            arrays |= {f"raw {k}": v for k, v in self._held().items()} if self._raw else {}
            draft = path.with_name(path.name + ".sweep-draft")
            with draft.open("wb") as file:
                np.savez(file, **arrays)
            replace_durably(draft, path)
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
        if run is None or saved["leaf"] != self._leaf:
            return
        self._runs.remove(run)
        self._runs = [range(at, run.stop), range(run.start, at - at % self._depth), *self._runs]
        self._next = at
        if "moments" in saved:
            self._summary = Summary(*(saved[name] for name in Summary.__dataclass_fields__))
        if raw := {k.removeprefix("raw "): v for k, v in saved.items() if k.startswith("raw ")}:
            self._raw = [raw]

    def close(self) -> None:
        with self._lock:
            self._save()
