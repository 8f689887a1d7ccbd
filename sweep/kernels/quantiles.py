"""Quantiles by selection, in time linear in the count."""

import numpy as np

from sweep.kernels.jit import Floats, helper, inline

_SAMPLE = 48


@inline
def _partition(values: Floats, low: int, high: int, pivot: float, ties: bool) -> int:
    """Move what is below `pivot` (or equal, if `ties`) to the front; return where the rest starts.

    Every pass swaps, since a branch here would be mispredicted half the time.
    """
    split = np.uint64(low)  # Unsigned, so that numba does not test it for a negative index.
    for i in range(split, np.uint64(high)):
        value = values[i]
        values[i] = values[split]
        values[split] = value
        split += np.uint64(value <= pivot if ties else value < pivot)
    return int(np.int64(split))


@inline
def _pivot(values: Floats, low: int, high: int, rank: int) -> float:
    """A value a little on the far side of `rank` from the nearer end, to set most values aside."""
    size = high - low
    if size < 8 * _SAMPLE:
        return values[low + size // 2]
    sample = np.empty(_SAMPLE)
    for k in range(_SAMPLE):  # An insertion sort of evenly spaced values.
        value, place = values[low + k * size // _SAMPLE], k
        while place and sample[place - 1] > value:
            sample[place] = sample[place - 1]
            place -= 1
        sample[place] = value
    place = (rank - low) * _SAMPLE // size
    return sample[place + 3 if 2 * place < _SAMPLE else place - 3]


@helper
def _select(values: Floats, rank: int) -> tuple[float, float]:
    """The values that sorting would put at `rank` and next after it."""
    low, high = 0, values.size
    end = high  # The least value past `high` is before this.
    while high - low > 1:
        pivot = _pivot(values, low, high, rank)
        split = _partition(values, low, high, pivot, False)
        if split == low:  # The pivot is the least, so set aside all its copies.
            split = _partition(values, low, high, pivot, True)
            if rank < split or split == low:
                break
        low, high, end = (low, split, high) if rank < split else (split, high, end)
    following = values[min(rank + 1, values.size - 1)]
    for value in values[rank + 1 : end]:
        following = min(following, value)
    return values[rank], following


@helper
def quantile(values: Floats, share: float) -> float:
    """As `numpy.quantile` gives it, for finite values. They are left in another order."""
    position = share * (values.size - 1)
    rank = int(position)
    below, above = _select(values, rank)
    return below + (position - rank) * (above - below)
