"""What is kept of each block of replicates, and the statistics of them all."""

from math import isfinite, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.jit import Floats, helper
from sweep.kernels.lanes import WIDTH, Lanes, splat, store, where
from sweep.kernels.rows import add_to_row, entry, row
from sweep.models.stock.projection.years import CATCH, RECRUITS, STOCK

# The rows of `Kept.means`, after those of the track's columns up to RECRUITS.
CHANGE, RISK = RECRUITS + 1, RECRUITS + 2


class Kept(NamedTuple):
    wanted: NDArray[np.bool_]  # Which of the track's columns, up to RECRUITS, are summarised.
    means: Floats  # Of each replicate's kept years.
    pool: Floats  # For each column, all its kept values; empty if no quantile is asked for.
    below: Floats  # For each year, by lane, how many replicates were below the limit.


@helper
def keep(
    track: Floats, years: int, first_risk: int, limit: Lanes, at: int, count: int, kept: Kept
) -> None:
    """Take in the last `years` of `count` replicates, and their risk from `first_risk` on."""
    wanted, means, pool, below = kept
    start = len(track) - years
    for what in range(len(wanted)):
        total = splat(0.0)
        for year in range(start, len(track) if wanted[what] else 0):
            value = entry(track, year, what)
            total += value
            if pool.size:  # The next year's values overwrite those of any spare lanes.
                store(pool, what * pool.shape[1] + at * years + (year - start) * count, value)
        store(means[what], at, total / years)
    for lane in range(WIDTH):
        means[RISK, at + lane] = lane < count
    used, change, risk = row(means[RISK], at // WIDTH), splat(0.0), splat(0.0)
    for year in range(first_risk, len(track)):
        low = where(limit <= entry(track, year, STOCK), 0.0, used)
        add_to_row(below, year, low)
        if year >= start:
            change += abs(entry(track, year, CATCH) - entry(track, max(year - 1, 0), CATCH))
            risk += low
    store(means[CHANGE], at, change / min(years, len(track) - 1))
    store(means[RISK], at, risk / years)


@helper
def put_years(output: Floats, i: int, at: int, count: int, track: Floats, what: int) -> bool:
    """Copy one column of the track, if it was asked for. False if any of it overflowed."""
    finite = True
    for lane in range(count if output.size else 0):
        for year in range(len(track)):
            value = track[year, what, lane]
            finite &= isfinite(value)
            output[i, at + lane, year] = value if isfinite(value) else nan
    return finite


@helper
def mean_and_error(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for value in values:
        total += value
    mean = total / values.size
    for value in values:
        squares += (value - mean) * (value - mean)
    return mean, sqrt(squares / (values.size - 1) / values.size)
