"""Moments and quantile sketches that leave NaN out, and can be joined part by part."""

import math

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.jit import Codes, Floats, inline, kernel

#: SUM and SQUARES, which is about the mean, are of the values times SCALE.
COUNT, SUM, SQUARES, LEAST, MOST, SCALE = MOMENTS = range(6)

#: A sketch counts values by their sign, exponent and first nine bits.
BUCKET_BITS = 21
_DROPPED = 64 - BUCKET_BITS
_ZERO = 2 ** (BUCKET_BITS - 1)


@inline
def _scale(least: float, most: float) -> float:
    """A power of two that keeps sums and squares of such values in range. Mostly it is 1."""
    size = max(-least, most)
    return 2.0**-600 if size > 2.0**400 else 2.0**600 if size < 2.0**-400 else 1.0


@inline
def _scaled_mean(moments: Floats) -> float:
    mean, scale = moments[SUM] / moments[COUNT], moments[SCALE]
    return min(max(mean, moments[LEAST] * scale), moments[MOST] * scale)


@inline
def _rescale(moments: Floats, scale: float) -> None:
    ratio = scale / moments[SCALE]
    moments[SUM] *= ratio
    moments[SQUARES] = moments[SQUARES] * ratio * ratio  # The ratio's own square underflows.
    moments[SCALE] = scale


@kernel
def summarise(values: Floats, moments: Floats) -> None:
    """The moments (part, column, moment) of values (part, scenario, column)."""
    for part in range(values.shape[0]):
        for column in range(values.shape[2]):
            series = values[part, :, column]
            count, total, least, most = 0, 0.0, math.inf, -math.inf
            for x in series:
                present = x == x
                count += present
                total += x if present else 0.0
                least = x if x < least else least
                most = x if x > most else most
            scale = _scale(least, most)
            if scale != 1.0:
                total = 0.0
                for x in series:
                    total += x * scale if x == x else 0.0
            moments[part, column] = (float(count), total, 0.0, least, most, scale)
            mean, squares = _scaled_mean(moments[part, column]), 0.0
            for x in series:
                gap = x * scale - mean
                squares += gap * gap if x == x else 0.0
            moments[part, column, SQUARES] = squares


@kernel
def join(total: Floats, parts: Floats) -> None:
    """Add parts' moments to `total`, in order (Chan, Golub & LeVeque 1983). Rescales both."""
    for part in parts:
        for column in range(len(total)):
            a, b = total[column], part[column]
            scale = min(a[SCALE], b[SCALE])
            _rescale(a, scale)
            _rescale(b, scale)
            if a[COUNT] and b[COUNT]:
                shift = _scaled_mean(b) - _scaled_mean(a)
                a[SQUARES] += shift * shift * a[COUNT] * b[COUNT] / (a[COUNT] + b[COUNT])
            a[COUNT] += b[COUNT]
            a[SUM] += b[SUM]
            a[SQUARES] += b[SQUARES]
            a[LEAST], a[MOST] = min(a[LEAST], b[LEAST]), max(a[MOST], b[MOST])


@kernel
def tally(status: Codes, counts: NDArray[np.int64]) -> None:
    """Count the codes (part, scenario) into counts (part, code)."""
    for part in range(status.shape[0]):
        for code in range(counts.shape[1]):
            found = 0
            for each in status[part]:
                found += each == code
            counts[part, code] = found


@kernel
def buckets(values: Floats, first_column: int) -> NDArray[np.int64]:
    """For each value (scenario, column), a key that sorts by column and then by size."""
    keys, count = np.empty(values.size, np.int64), 0
    for row in values:
        for column in range(row.size):
            x = row[column]
            if x == x:
                size = np.float64(abs(x)).view(np.int64) >> _DROPPED
                bucket = _ZERO + size if x >= 0.0 else _ZERO - size
                keys[count] = ((first_column + column) << BUCKET_BITS) + bucket
                count += 1
    return keys[:count]


def bucket_middles(keys: NDArray[np.int64]) -> Floats:
    """The value that stands for each bucket. Zero stands for itself."""
    size = (keys & (2**BUCKET_BITS - 1)) - _ZERO
    middles = ((np.abs(size) << _DROPPED) + (1 << (_DROPPED - 1))).view(np.float64)
    return np.sign(size) * middles
