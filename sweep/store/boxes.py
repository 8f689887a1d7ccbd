"""An array cut into boxes, each of which is also a run of its cells in C order.

A box is one point of the leading dimensions, a stretch of the next, and all of the rest.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Boxes:
    shape: tuple[int, ...]  # Of the grid.
    each: tuple[int, ...]  # Of one box.

    @classmethod
    def near(cls, shape: tuple[int, ...], cells: int) -> "Boxes":
        """Boxes of at most `cells` cells."""
        each: list[int] = []
        for size in reversed(shape):
            fits = max(1, cells // math.prod(each))
            each.insert(0, math.ceil(size / math.ceil(size / fits)))
            cells = cells if each[0] == size else 1
        return cls(shape, tuple(each))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // each) for size, each in zip(self.shape, self.each, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def box(self, number: int) -> list[range]:
        corner = np.unravel_index(number, self.counts) if self.shape else ()
        spans = zip(corner, self.each, self.shape, strict=True)
        return [range(int(at) * each, min((int(at) + 1) * each, size)) for at, each, size in spans]

    def cells(self, number: int) -> range:
        box = self.box(number)
        start = flat([span.start for span in box], self.shape)
        return range(start, start + math.prod(map(len, box)))

    def number(self, cell: int) -> int:
        point = np.unravel_index(cell, self.shape) if self.shape else ()
        return flat([at // each for at, each in zip(point, self.each, strict=True)], self.counts)


def flat(point: Any, shape: tuple[int, ...]) -> int:
    return int(np.ravel_multi_index(point, shape)) if shape else 0


def covering(cells: range, shape: tuple[int, ...]) -> Iterator[list[range]]:
    """The fewest boxes that make up a run of cells, in order."""
    while cells:
        box, stride = [], math.prod(shape)
        for dim, size in enumerate(shape):
            stride //= size
            at = cells.start // stride % size
            count = 0 if cells.start % stride else min(size - at, len(cells) // stride)
            box.append(range(at, at + max(count, 1)))
            if count:
                box += map(range, shape[dim + 1 :])
                break
        yield box
        cells = cells[math.prod(map(len, box)) :]


def parts(shape: tuple[int, ...], most: int) -> Iterator[tuple[slice, ...]]:
    """Slices that cover an array, with at most `most` values in each."""
    if all(shape):
        boxes = Boxes.near(shape, most)
        for number in range(len(boxes)):
            yield tuple(slice(span.start, span.stop) for span in boxes.box(number))
