"""A bracketed, bounded root search (Chandrupatla 1997), for WIDTH problems at once.

The caller holds the loop, because a compiled function passed as an argument defeats the cache:

    search = bracket(low, f(low), high, f(high))
    while searching(search):
        search = narrow(search, f(search.trial))
    return root(search)
"""

from math import inf, nan
from typing import NamedTuple

from sweep.kernels.jit import inline
from sweep.kernels.lanes import Lanes, Mask, any_lane, isnan, maximum, minimum, where

#: The root of a search that did not converge. NaN is kept for "there was no bracket".
FAILED = -inf
_TOLERANCE = 2e-13  # Relative, so that no answer depends on a unit.
_MOST_STEPS = 200


class Search(NamedTuple):
    """The root lies between `a`, the newest point, and `b`."""

    a: Lanes
    fa: Lanes
    b: Lanes
    fb: Lanes
    trial: Lanes
    steps: int


@inline
def _is_open(a: Lanes, fa: Lanes, b: Lanes) -> Mask:
    return (abs(b - a) > 2.0 * _TOLERANCE * maximum(abs(a), abs(b))) & (abs(fa) > 0.0)


@inline
def _aim(a: Lanes, fa: Lanes, b: Lanes, fb: Lanes, share: Lanes, steps: int) -> Search:
    """Try next `share` of the way from `a` to `b`, but never within the tolerance of either."""
    margin = _TOLERANCE * maximum(abs(a), abs(b)) / abs(b - a)
    share = minimum(maximum(share, margin), 1.0 - margin)
    return Search(a, fa, b, fb, where(_is_open(a, fa, b), a + share * (b - a), a), steps)


@inline
def bracket(inside: Lanes, f_inside: Lanes, outside: Lanes, f_outside: Lanes) -> Search:
    """Start from a point where f ≥ 0 and one where f < 0, in either order. NaN skips a lane."""
    secant = f_inside / (f_inside - f_outside)
    share = where((secant > 0.01) & (secant < 0.99), secant, 0.5)
    return _aim(inside, f_inside, outside, f_outside, share, 0)


@inline
def searching(search: Search) -> bool:
    return search.steps < _MOST_STEPS and any_lane(_is_open(search.a, search.fa, search.b))


@inline
def narrow(search: Search, f_trial: Lanes) -> Search:
    """Take in f at the trial point. A lane that has converged stays as it is."""
    old, f_old, b, fb, a, steps = search
    moves = _is_open(old, f_old, b)
    fa = where(moves, f_trial, f_old)
    crossed = ((fa < 0.0) & (f_old >= 0.0)) | ((fa >= 0.0) & (f_old < 0.0))
    c, fc = where(crossed, b, old), where(crossed, fb, f_old)
    b, fb = where(crossed, old, b), where(crossed, f_old, fb)
    # Interpolate through a, b and c where the inverse parabola is monotonic; else bisect.
    xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
    smooth = (phi * phi < xi) & ((1.0 - phi) * (1.0 - phi) < 1.0 - xi)
    share = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * (fb / (fc - fa)))
    return _aim(a, fa, b, fb, where(smooth, share, 0.5), steps + 1)


@inline
def root(search: Search) -> Lanes:
    """The end of the final bracket at which f ≥ 0."""
    a, fa, b = search.a, search.fa, search.b
    found = where(_is_open(a, fa, b) | isnan(fa), FAILED, where(fa < 0.0, b, a))
    return where(isnan(a) | isnan(b), nan, found)
