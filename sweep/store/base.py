"""What the engine asks of any place that keeps a result."""

import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.store.layout import Layout, Values

_annotating = threading.Lock()


class Store:
    #: The cells that a `put` must bring together, or None if it takes any run of them.
    tile: int | None = None
    #: Where a half-reduced cell can be saved, or None if nothing outlives the process.
    checkpoint: Path | None = None

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        #: The runs of cells that were still to do when the store was opened.
        self.gaps = [range(layout.cells)]

    def pieces(self, cells: range, most: int) -> Iterator[range]:
        """These cells as runs that can each be put: of about `most` cells, or else tiles."""
        return (cells[start : start + most] for start in range(0, len(cells), most))

    def annotate(self, attrs: Mapping[str, Any]) -> None:
        """Give the result attributes that were learnt during the run. The first value stays."""
        if attrs.keys() - self.layout.attrs.keys():
            with _annotating:
                if new := {k: v for k, v in attrs.items() if k not in self.layout.attrs}:
                    self.layout = self.layout.with_attrs(new)
                    self._keep(new)

    def _keep(self, attrs: Mapping[str, Any]) -> None:
        """Write attributes that the layout has just gained."""

    def room(self, cells: range) -> Values:
        """Arrays to work these cells out in."""
        return self.layout.empty(len(cells))

    def put(self, cells: range, values: Values) -> None:
        """Keep finished cells. Threads may call this together, and in any order."""
        raise NotImplementedError

    def publish(self) -> None:
        """Called once every cell has been put."""

    def close(self) -> None:
        """Called last, whatever has happened."""


def edges(flags: NDArray[np.bool_], start: int) -> list[range]:
    """The runs in which `flags` holds, numbered from `start`."""
    changes = (np.flatnonzero(np.diff(flags, prepend=False, append=False)) + start).tolist()
    return [range(a, b) for a, b in zip(changes[::2], changes[1::2], strict=True)]


def joined(runs: Iterable[range]) -> list[range]:
    """Runs that are in order, with those that touch made one."""
    found: list[range] = []
    for run in runs:
        touches = found and found[-1].stop == run.start
        found.append(range(found.pop().start, run.stop) if touches else run)
    return found


def between(runs: list[range], count: int) -> list[range]:
    """The numbers below `count` that are in none of these runs."""
    starts, stops = [0, *(run.stop for run in runs)], [*(run.start for run in runs), count]
    return [range(a, b) for a, b in zip(starts, stops, strict=True) if a < b]
