"""Gómez-Muñoz's (1986) curve where k or M2 is so negative that R/S ends by rising.

His equation 1 solves dN/dt = −(M1 + kαS + M2·N)·N from N = αS. So R = a·S/G(S), with

    G = e^(bS) + d·S·e^(−c)·(e^u − 1)/u,   u = c + bS,

where a = α·e^(−M1·t), b = kαt, c = M1·t and d = M2·α·t. This form has no 0/0 where a negative k
takes u through 0. G starts at 1, may rise, and then falls for good. Where it has fallen to 0,
recruits are infinite.
"""

from math import exp, expm1, inf, nan

import numpy as np

from sweep.kernels import outlined
from sweep.kernels.jit import Floats, helper
from sweep.kernels.lanes import WIDTH, Lanes, where

_DOUBLINGS, _HALVINGS = 100, 200
# The rows of `natural_roots`.
STABLE, DAMPING, UNSTABLE = range(3)


@helper
def crowding(b: Lanes, c: Lanes, d: Lanes, S: Lanes) -> Lanes:
    """G, for Lanes or plain numbers."""
    u = c + b * S
    x, rise = abs(u), outlined.exp(b * S)
    mean = where(x < 1e-3, 1.0 - x * (0.5 - x * (1 / 6 - x / 24)), (1.0 - outlined.exp(-x)) / x)
    return where(u > 0.0, rise * (1.0 + d * S * mean), rise + d * S * mean * outlined.exp(-c))


@helper
def _slope(b: float, c: float, d: float, S: float) -> float:
    """The slope of G, over e^(bS)."""
    u = c + b * S
    bend = (u + expm1(-u)) / (u * u) if abs(u) > 1e-4 else 0.5 - u / 6.0 + u * u / 24.0
    return b + d * (1.0 - c * bend)


@helper
def _crossing(b: float, c: float, d: float, level: float, end: float) -> float:
    """The least stock up to `end` at which G is `level`; or, if that is NaN, at which G peaks."""

    def short(S: float) -> bool:
        if level != level:
            return _slope(b, c, d, S) >= 0.0
        return (crowding(b, c, d, S) >= level) == (level < 1.0)

    low, high = 0.0, min(end, 1.0 / (abs(b) + abs(d)))
    for _ in range(_DOUBLINGS):
        if high < end and short(high):
            low, high = high, min(2.0 * high, end)
    if short(high):
        return nan
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if short(middle) else (low, middle)
    return low


@helper
def natural_roots(b: Floats, c: Floats, d: Floats, gain: Floats) -> Floats:
    """For each lane whose a·H, `gain`, is not NaN: its one root, and −d ln(R/S)/d ln S if stable.

    These curves are rare, so they are solved a lane at a time, which is much quicker to compile.
    """
    roots = np.full((3, WIDTH), nan)
    for k in range(WIDTH):
        if gain[k] < 1.0:
            roots[UNSTABLE, k] = _crossing(b[k], c[k], d[k], gain[k], inf)
        elif gain[k] >= 1.0 and _slope(b[k], c[k], d[k], 0.0) > 0.0:
            peak = _crossing(b[k], c[k], d[k], nan, inf)
            S = _crossing(b[k], c[k], d[k], gain[k], peak if peak > 0.0 else inf)
            roots[STABLE, k] = S
            roots[DAMPING, k] = S * exp(b[k] * S) * _slope(b[k], c[k], d[k], S) / gain[k]
    return roots
