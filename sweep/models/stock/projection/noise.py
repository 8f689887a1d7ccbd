"""The random factors on a projection's recruitment and F."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import WIDTH, Lanes, fma, splat
from sweep.kernels.outlined import exp
from sweep.kernels.random import box_muller, stream_key, uniform
from sweep.kernels.rows import row, set_row


class Noise(NamedTuple):
    """A stationary first-order autoregression, on the scale of logarithms."""

    sd: float
    autocorrelation: float
    mean: float


@inline
def _next_error(noise: Noise, error: Lanes, draw: Lanes, year: int) -> Lanes:
    kept = noise.autocorrelation if year else 0.0
    return fma(kept, error, sqrt(1.0 - kept * kept) * noise.sd * draw)


@helper
def draw_factors(seed: int, recruitment: Noise, fishing: Noise, factors: Floats) -> None:
    """Fill `factors`, by (block of replicates, year, recruitment or F, lane).

    Each replicate has its own stream, and each year its own pair of draws from it.
    """
    keys = np.empty(WIDTH, np.uint64)
    for block in range(len(factors)):
        for lane in range(WIDTH):
            keys[lane] = stream_key(seed, block * WIDTH + lane)
        rows = factors[block].reshape(-1, WIDTH)
        for counter in range(len(rows)):
            for lane in range(WIDTH):
                rows[counter, lane] = uniform(keys[lane], counter)
        luck = miss = splat(0.0)
        for year in range(factors.shape[1]):
            one, other = box_muller(row(rows, 2 * year), row(rows, 2 * year + 1))
            luck = _next_error(recruitment, luck, one, year)
            miss = _next_error(fishing, miss, other, year)
            set_row(rows, 2 * year, exp(luck + recruitment.mean))
            set_row(rows, 2 * year + 1, exp(miss + fishing.mean))
