"""The first zero, or the greatest value, of many functions of one number over the same range.

Each is tried at the same few points, and then searched between the right ones. No search depends
on which others share its calls. A function is NaN where it has no value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.engine.compiler import cached
from sweep.kernels import search
from sweep.kernels.search import Indices
from sweep.modelling.declare import Floats
from sweep.status import ALWAYS_ABOVE, ALWAYS_BELOW, OK, ON_EDGE, TARGET_NOT_MET, UNDEFINED

#: The values of some of the functions, each at its own point.
Function = Callable[[Indices, Floats], Floats]

_STEPS = 32
#: Where the range is tried first. A range that is far too wide has its answer near the low end,
#: and the point beside each end shows a turn just inside it.
_SHARES = np.array([0, *2.0 ** -np.array([20, 12, 8, 6]), *np.arange(1, _STEPS) / _STEPS])
_SHARES = np.append(_SHARES, [1 - 2.0**-20, 1])
_EVERY_WHOLE = 64  # A range of no more whole numbers than this is tried at each.
_PEAKS = 3  # Of one function, the most that are climbed.
_DWINDLED = 1e-9  # Of a function's greatest size.


@dataclass(frozen=True)
class Span:
    low: float
    high: float
    whole: bool

    @cached_property
    def points(self) -> Floats:
        if self.whole and self.high - self.low < _EVERY_WHOLE:
            return np.arange(self.low, self.high + 1, dtype=np.float64)
        points = np.append(self.low + (self.high - self.low) * _SHARES[:-1], self.high)
        return np.unique(np.rint(points) if self.whole else points.clip(self.low, self.high))

    @cached_property
    def near(self) -> range:
        """The places of the points that lie within the first of the even steps."""
        step = self.low + (self.high - self.low) / _STEPS
        return range(1, np.searchsorted(self.points, np.floor(step) if self.whole else step))


class Answers(NamedTuple):
    x: Floats  # NaN where there is none.
    status: NDArray[np.int8]
    #: The last point before a zero; NaN if there is none.
    before: Floats


class _Tried(NamedTuple):
    """A column for each function, rising in x."""

    x: Floats
    values: Floats

    def with_points(self, which: Indices, x: Floats, values: Floats) -> "_Tried":
        """`which` is sorted, and names no function more than _PEAKS times."""
        if not len(which):
            return self
        grown = _Tried(*(np.vstack([each, each[[-1] * _PEAKS]]) for each in self))
        rows = len(self.x) + _ranks(which)
        grown.x[rows, which], grown.values[rows, which] = x, values
        order = np.argsort(grown.x[:, which], axis=0, kind="stable")
        for each in grown:
            each[:, which] = each[order, which]
        return grown

    def peaks(self, ends: bool, enough: float = np.inf) -> tuple[Indices, Floats]:
        """The highest peaks below `enough`: their functions, and the state for `search.climb`."""
        heights = np.fmax(self.values, -np.inf)
        peak, level = heights[1:] < heights[:-1], heights[1:] == heights[:-1]
        peak = np.vstack([peak, np.full(heights.shape[1], ends)])
        for row in reversed(range(len(level))):  # A level stretch is a peak if it ends in a fall.
            peak[row] |= level[row] & peak[row + 1]
        peak[1:] &= heights[1:] > heights[:-1]
        peak[0] &= ends
        rows, which = np.divmod(np.flatnonzero(peak), peak.shape[1])
        found = heights[rows, which]
        order = np.lexsort((rows, -found, which))
        order = order[(found[order] < enough) & (found[order] > -np.inf)]
        order = order[_ranks(which[order]) < _PEAKS]
        rows, which = rows[order], which[order]
        near = rows, np.maximum(rows - 1, 0), np.minimum(rows + 1, len(heights) - 1)
        state = [each[at, which] for at in near for each in self]
        return which, np.column_stack([*state, np.full(len(which), enough)])


def _ranks(which: Indices) -> Indices:
    """The place of each among its equals, in a sorted array."""
    return np.arange(len(which)) - np.searchsorted(which, which)


def _drive(step: Any, f: Function, which: Indices, state: Floats, span: Span) -> None:
    live, trials, values = np.arange(len(which)), np.empty(len(which)), np.empty(0)
    width, number = float(span.high - span.low), 0
    while len(live) and (
        left := cached(step)(state, live, trials, values, width, span.whole, number)
    ):
        live, trials, number = live[:left], trials[:left], number + 1
        values = np.ascontiguousarray(f(which.take(live), trials))


def _near_misses(f: Function, tried: _Tried, span: Span) -> tuple[Indices, Floats, Floats]:
    """Points at which f ≥ 0, found where it turns back from 0 between those that were tried."""
    turns = np.flatnonzero(~(tried.values[1:] >= tried.values[:-1]).all(axis=0))
    which, state = _Tried(*(each[:, turns] for each in tried)).peaks(ends=False, enough=0.0)
    which = turns[which]
    _drive(search.climb, f, which, state, span)
    # A stock that dwindles to nothing, and has no value from there on, has reached 0.
    ends = np.isnan(state[:, 3] + state[:, 5])
    size = np.nanmax(
        abs(np.where(np.isinf(of := tried.values[:, which]), 0, of)), axis=0, initial=0
    )
    reached = state[:, 1] >= np.where(ends, -_DWINDLED * size, 0)
    return which[reached], state[reached, 0], state[reached, 1].clip(0)


def _on_points(span: Span, values: Floats) -> _Tried:
    return _Tried(np.broadcast_to(span.points[: len(values), None], values.shape), values)


def _first(marks: NDArray[np.bool_]) -> Indices:
    """The first row that is marked in each column, or 0. NumPy's argmax is slow down columns."""
    left = (marks * np.arange(len(marks), 0, -1, dtype=np.uint8)[:, None]).max(axis=0)
    return np.where(left, len(marks) - left.astype(np.int64), 0)


def _first_side(values: Floats) -> Floats:
    """The sign of each column's first number."""
    side = np.sign(values[0])
    late = np.flatnonzero(np.isnan(side))
    side[late] = np.sign(values[_first(~np.isnan(values[:, late])), late])
    return side


def _scan(f: Function, count: int, span: Span) -> Floats:
    """The values at the span's points. A function stays level where it is not tried."""
    live, side = np.arange(count), np.full(count, np.nan)
    values = np.empty((len(span.points), count))
    for row, point in enumerate(span.points):
        if not len(live):
            values = values[:row]
            break
        values[row] = values[row - 1] if row else np.nan
        if row not in span.near:
            values[row][live] = found = f(live, np.full(len(live), point))
            if (unknown := np.isnan(side)).any():
                side[unknown] = np.sign(found[unknown])
            if (done := found * side <= 0).any():
                live, side = live[~done], side[~done]
    # One that is level over the first step, and reaches 0 later, gives no cause to look closer.
    closer = values[0] != values[min(span.near.stop, len(values) - 1)]
    closer[live] = True
    for row in span.near if len(which := np.flatnonzero(closer)) else ():
        values[row][which] = f(which, np.full(len(which), span.points[row]))
    return values


def first_zero(f: Function, count: int, span: Span) -> Answers:
    """The least x at which each function has reached 0, or passed it."""
    every, values = np.arange(count), _scan(f, count, span)
    start = _first_side(values)
    toward = np.where(start > 0, -1.0, 1.0)  # Times this, each function rises to 0.

    def rising(which: Indices, x: Floats) -> Floats:
        return f(which, x) * toward.take(which)

    values *= toward
    tried = _on_points(span, values)
    x, values = tried.with_points(*_near_misses(rising, tried, span))
    # A point that was found before all the others may lie on the other side.
    turned = np.flatnonzero(_first_side(values) > 0)
    values[:, turned] *= -1
    toward[turned] *= -1

    row = _first(values >= 0)
    state = np.column_stack([each[at, every] for at in (row, row - 1) for each in (x, values)])
    reached = state[:, 1] >= 0
    which = np.flatnonzero(reached & (row > 0))
    brackets = state.take(which, axis=0)
    _drive(search.narrow, rising, which, brackets, span)
    state[which] = brackets
    a, b = state.T[:2], state.T[2:]
    (answer, at_answer), (before, at_before) = np.where(a[1] >= 0, a, b), np.where(a[1] >= 0, b, a)
    status = np.select(
        [np.isnan(start), ~reached, row == 0, np.isnan(at_before) & (at_answer != 0)],
        [UNDEFINED, np.where(toward < 0, ALWAYS_ABOVE, ALWAYS_BELOW), ON_EDGE, UNDEFINED],
        OK,
    ).astype(np.int8)
    answer = np.where((status == OK) | (status == ON_EDGE), answer, np.nan)
    return Answers(answer, status, np.where(status == OK, before, np.nan))


def greatest(
    f: Callable[[Indices, Floats], tuple[Floats, Floats]], count: int, span: Span
) -> Answers:
    """The least x at which each function is greatest, of those where its margin is at least 0."""
    every = np.arange(count)

    def allowed(values: Floats, margins: Floats) -> Floats:
        return np.where((margins >= 0) | np.isnan(values), values, -np.inf)

    def height(which: Indices, x: Floats) -> Floats:
        return allowed(*f(which, x))

    values, margins = np.stack([f(every, np.full(count, x)) for x in span.points], axis=1)
    tried = _on_points(span, allowed(values, margins))
    which, x, _ = _near_misses(lambda *at: f(*at)[1], _on_points(span, margins), span)
    if len(which):
        tried = tried.with_points(which, x, height(which, x))
    which, state = tried.peaks(ends=True)
    _drive(search.climb, height, which, state, span)
    order = np.lexsort((state[:, 0], -state[:, 1], which))
    best = order[_ranks(which[order]) == 0]
    which, (x, top) = which[best], state[best, :2].T
    edge = np.isnan(state[best, 3] + state[best, 5])  # It has no value just past here.
    for end, row in (span.high, -1), (span.low, 0):  # Rounding may draw a peak just inside.
        close = abs(x - end) <= (0 if span.whole else 1e-6 * (span.high - span.low))
        close &= tried.values[row, which] >= top - 1e-14 * abs(top)
        x, edge = np.where(close, end, x), edge | close
    answer, nowhere = np.full(count, np.nan), np.isnan(values).all(axis=0)
    status = np.where(nowhere, UNDEFINED, TARGET_NOT_MET).astype(np.int8)
    answer[which], status[which] = x, np.where(edge, ON_EDGE, OK)
    return Answers(answer, status, np.full(count, np.nan))
