"""A projection's random draws. Each replicate has its own stream, and each use a part of it."""

from typing import NamedTuple

import numpy as np

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import WIDTH, Lanes, fma, maximum, minimum, splat, sqrt
from sweep.kernels.outlined import exp
from sweep.kernels.random import box_muller, stream_key, uniform
from sweep.kernels.rows import row, set_row
from sweep.models.stock.projection.conditions import Picks

#: Where in a stream the draws for each use begin.
FACTORS, SIGHTINGS, _PICKS = 0, 2**32, 2**33


class Noise(NamedTuple):
    """A stationary first-order autoregression, on the scale of logarithms."""

    sd: Lanes
    autocorrelation: Lanes
    mean: Lanes
    reach: Lanes  # It is cut off this far from its mean, which does not feed back. NaN for never.


@inline
def plain_noise(sd: float, autocorrelation: float) -> Noise:
    return Noise(splat(sd), splat(autocorrelation), splat(0.0), splat(np.nan))


@helper
def _correlate(noise: Noise, rows: Floats, column: int) -> None:
    """Turn one column's standard normals into factors."""
    kept, fresh, error = splat(0.0), noise.sd, splat(0.0)
    later = sqrt(1.0 - noise.autocorrelation * noise.autocorrelation) * noise.sd
    for at in range(column, len(rows), 2):
        error = fma(kept, error, fresh * row(rows, at))
        set_row(rows, at, exp(minimum(maximum(error, -noise.reach), noise.reach) + noise.mean))
        kept, fresh = noise.autocorrelation, later


@helper
def draw_factors(seed: int, at: int, use: int, one: Noise, other: Noise, factors: Floats) -> None:
    """Fill `factors`, by (year, one or the other, lane), for the replicates from `at` on."""
    keys, rows = np.empty(WIDTH, np.uint64), factors.reshape(-1, WIDTH)
    for lane in range(WIDTH):
        keys[lane] = stream_key(seed, at + lane)
    for counter in range(len(rows)):
        for lane in range(WIDTH):
            rows[counter, lane] = uniform(keys[lane], use + counter)
    for year in range(len(factors)):
        normals = box_muller(row(rows, 2 * year), row(rows, 2 * year + 1))
        set_row(rows, 2 * year, normals[0])
        set_row(rows, 2 * year + 1, normals[1])
    for column in range(2):
        _correlate(other if column else one, rows, column)


@helper
def draw_picks(seed: int, at: int, counts: tuple[int, int], picks: Picks) -> None:
    """Fill `picks`, by (year, biology or fishery, lane), from among so many past years of each."""
    for lane in range(WIDTH):
        key = stream_key(seed, at + lane)
        for year in range(len(picks)):
            for k in range(2):
                picks[year, k, lane] = int(uniform(key, _PICKS + 2 * year + k) * counts[k])
