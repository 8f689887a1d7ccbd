"""How many values of each dimension fit on a page."""

import math
from collections.abc import Sequence

MOST_VALUES = 1_000_000


def kept_sizes(tables: Sequence[tuple[int, Sequence[int]]], room: int) -> list[list[int]]:
    """For tables of so many variables and such sizes, the sizes that hold `room` values in all.

    Each table has an equal share, and what a small one leaves goes to the larger ones.
    """
    kept: list[list[int]] = [[] for _ in tables]
    order = sorted(range(len(tables)), key=lambda k: tables[k][0] * math.prod(tables[k][1]))
    for done, k in enumerate(order):
        count, sizes = tables[k]
        kept[k] = _fitted(sizes, room // (len(tables) - done) // count)
        room -= count * math.prod(kept[k])
    return kept


def _fitted(sizes: Sequence[int], cells: int) -> list[int]:
    """All dimensions grow in step while they can, so the short ones stay whole."""
    kept = [1] * len(sizes)
    growing = list(range(len(sizes)))
    while growing:
        for k in list(growing):
            if kept[k] < sizes[k] and math.prod(kept) // kept[k] * (kept[k] + 1) <= cells:
                kept[k] += 1
            else:
                growing.remove(k)
    return kept
