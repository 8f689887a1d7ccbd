"""Counter-based random draws: each is a function of a seed, a stream and a counter alone.

No state passes from one draw to the next, so a result cannot depend on how a run is split. A
stream is the SplitMix64 sequence (Steele, Lea & Flood 2014) that starts from its key.
"""

import math

import numpy as np

from sweep.kernels.elementary import log
from sweep.kernels.jit import inline
from sweep.kernels.lanes import Lanes, fma, sqrt

_STEP = np.uint64(0x9E3779B97F4A7C15)
#: The series of sine and cosine, in powers of −x², highest first.
_SERIES = tuple(
    (1 / math.factorial(2 * k + 1), 1 / math.factorial(2 * k)) for k in range(10, -1, -1)
)


@inline
def _draw_bits(key: np.uint64, counter: int) -> np.uint64:
    z = key + (np.uint64(counter) + np.uint64(1)) * _STEP
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def stream_key(seed: int, stream: int) -> np.uint64:
    """The key of one stream, such as a replicate's. Both are whole numbers, 0 or more."""
    return _draw_bits(_draw_bits(np.uint64(0), seed), stream)


@inline
def uniform(key: np.uint64, counter: int) -> float:
    """The stream's draw number `counter`, strictly between 0 and 1."""
    return (np.int64(_draw_bits(key, counter) >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def box_muller(u: Lanes, v: Lanes) -> tuple[Lanes, Lanes]:
    """Two independent standard normals from two uniform draws, as Lanes or plain numbers."""
    half = math.pi * (v - 0.5)  # Half the angle, so that the series are short.
    sine = cosine = 0.0 * half
    for sine_term, cosine_term in _SERIES:
        sine, cosine = fma(sine, -half * half, sine_term), fma(cosine, -half * half, cosine_term)
    radius, sine = sqrt(-2.0 * log(u)), sine * half
    return radius * (sine - cosine) * (sine + cosine), -2.0 * radius * sine * cosine


@inline
def normal_pair(key: np.uint64, counter: int) -> tuple[float, float]:
    """Two independent standard normals, from uniform draws 2·counter and 2·counter + 1."""
    return box_muller(uniform(key, 2 * counter), uniform(key, 2 * counter + 1))
