"""What the engine asks of any place that keeps a result."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sweep.store.layout import Layout, Values


class Store:
    #: The cells that a `put` must bring together, or None if it takes any run of them.
    tile: int | None = None
    #: Where a half-reduced cell can be saved, or None if nothing outlives the process.
    checkpoint: Path | None = None

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def unfinished(self) -> list[range]:
        """The runs of cells that are still to do."""
        return [range(self.layout.cells)]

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
