"""Quantiles by selection, in time linear in the count."""

from sweep.kernels.jit import Floats, helper, inline


@inline
def _partition(values: Floats, low: int, high: int, pivot: float, ties: bool) -> int:
    """Move what is below `pivot` (or equal, if `ties`) to the front; return where the rest starts.

    Every pass swaps, since a branch here would be mispredicted half the time.
    """
    part = values[low:high]
    split = 0
    for i in range(part.size):
        value = part[i]
        part[i] = part[split]
        part[split] = value
        split += value <= pivot if ties else value < pivot
    return low + split


@helper
def _select(values: Floats, rank: int) -> float:
    """The value that sorting would put at `rank`. It is moved there, and no less comes after."""
    low, high = 0, values.size
    while high - low > 1:
        third = (high - low) // 3
        a, b, c = values[low + third // 2], values[low + 3 * third // 2], values[high - 1 - third]
        pivot = max(min(a, b), min(max(a, b), c))
        split = _partition(values, low, high, pivot, False)
        if split == low:  # The pivot is the least, so set aside all its copies.
            split = _partition(values, low, high, pivot, True)
            if rank < split or split == low:
                break
        low, high = (low, split) if rank < split else (split, high)
    return values[rank]


@helper
def quantile(values: Floats, share: float) -> float:
    """As `numpy.quantile` gives it, for finite values. They are left in another order."""
    position = share * (values.size - 1)
    rank = int(position)
    below = above = _select(values, rank)
    if position > rank:
        above = values[rank + 1]
        for value in values[rank + 2 :]:
            above = min(above, value)
    return below + (position - rank) * (above - below)
