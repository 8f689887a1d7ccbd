"""Reference points, for WIDTH stocks at once.

Each is found in two steps: a scan over F brackets it, and a root search pins it down. The points
per recruit are those of a stock with one recruit every year, so they share the code for MSY.
"""

from collections.abc import Callable
from math import inf, nan
from typing import NamedTuple

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, inline, kernel
from sweep.kernels.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    isnan,
    load,
    maximum,
    minimum,
    put_status,
    spill,
    splat,
    where,
)
from sweep.kernels.outlined import exp, log
from sweep.kernels.roots import FAILED, bracket, narrow, root, searching
from sweep.kernels.rows import entry, set_entry
from sweep.models.stock.life_table import load_curve, load_life, report
from sweep.models.stock.per_recruit import SELECTIVITY, Life, per_recruit
from sweep.models.stock.recruitment import CONSTANT, Curve
from sweep.models.stock.replacement import (
    Fold,
    find_fold,
    is_lost,
    recruits_of_root,
    stable_root,
    upper_root,
)
from sweep.status import IMPOSSIBLE, NO_EQUILIBRIUM, OK, UNDEFINED

#: The search ends at this fishing mortality on the most selected age.
_LARGEST_F = 100.0
#: The scan's points are evenly spaced in ln(F + this), on the same scale: at most 20% apart.
_SMALL_F = 0.02
_POINTS = 48
_RANGE = 0.95

# What `_measure` gives, and the columns of a scan. SLOPE has the sign of the yield's slope.
YIELD, SLOPE, LOG_H, SCANNED_F = range(4)
#: Passed a constant, numba would compile a whole search for each value. This hides the value.
_any: Callable[[int], int] = np.int64  # type: ignore[assignment]


class Fishery(NamedTuple):
    life: Life
    curve: Curve
    fold: Fold
    scan: Floats  # (_POINTS, 4, WIDTH)


@helper
def _measure(fishery: Fishery, F: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    H, cpue, H_slope, yield_slope = per_recruit(fishery.life, F)
    H = maximum(H, 1e-300)
    S, damping = upper_root(fishery.curve, fishery.fold, H)
    # With d ln R/d ln H = (1 − damping)/damping, this is the slope of R·F·cpue over R/damping.
    slope = damping * yield_slope + (1.0 - damping) * F * cpue * (H_slope / H)
    return recruits_of_root(fishery.curve, S, H) * cpue * F, slope, log(H)


@helper
def _scan(fishery: Fishery, small: Lanes, top: Lanes) -> None:
    ratio, shifted = exp(log(1.0 + top / small) / (_POINTS - 1)), small
    for point in range(_POINTS):
        F = shifted - small if point < _POINTS - 1 else top
        for what, lanes in enumerate((*_measure(fishery, F), F)):
            set_entry(fishery.scan, point, what, lanes)
        shifted *= ratio


@helper
def _crossing(
    fishery: Fishery, what: int, level: Lanes, start: Lanes, value: Lanes, way: int
) -> Lanes:
    """The nearest F above (`way` 1) or below (−1) `start` where `what` falls through `level`.

    `value` is `what` at `start`. The answer is NaN if the scan shows no such fall.
    """
    inside, f_inside = start, value - level
    outside = f_outside = splat(nan)
    for step in range(_POINTS):
        point = step if way > 0 else _POINTS - 1 - step
        F, f = entry(fishery.scan, point, SCANNED_F), entry(fishery.scan, point, what) - level
        ahead = isnan(outside) & ((F - start) * way > 0.0)
        falls = ahead & (f_inside >= 0.0) & (f < 0.0)
        outside, f_outside = where(falls, F, outside), where(falls, f, f_outside)
        inside, f_inside = where(ahead & ~falls, F, inside), where(ahead & ~falls, f, f_inside)
    search = bracket(inside, f_inside, outside, f_outside)
    while searching(search):
        search = narrow(search, _measure(fishery, search.trial)[what] - level)
    return root(search)


@helper
def _fall_from_unfished(fishery: Fishery, what: int, level: Lanes) -> Lanes:
    return _crossing(fishery, what, level, splat(0.0), entry(fishery.scan, 0, what), _any(1))


@inline
def _least_beyond(scan: Floats, F: Lanes) -> Lanes:
    """The least yield among the points of the scan that lie above `F`."""
    least = splat(inf)
    for point in range(_POINTS):
        beyond = entry(scan, point, SCANNED_F) > F
        least = minimum(least, where(beyond, entry(scan, point, YIELD), inf))
    return least


@helper
def _summit(fishery: Fishery, edge: Lanes) -> tuple[Lanes, Lanes]:
    """F and the yield at the highest of all the peaks.

    `edge` is F_crash, which is the answer if the yield at the collapse is as high, as it can be on
    a hockey stick. It is NaN where the scan merely stops: a climb to there is no rival to a peak.
    """
    last = entry(fishery.scan, _POINTS - 1, YIELD)
    best_F, best = where(last > 0.0, edge, nan), last * (1.0 + 1e-12)
    best = where(isnan(edge), 0.0, best)
    F, slope = splat(0.0), entry(fishery.scan, 0, SLOPE)
    for _ in range(_POINTS):
        F = _crossing(fishery, _any(SLOPE), splat(0.0), F, slope, _any(1))
        best_F = where(F == FAILED, FAILED, best_F)
        F, slope = where(best_F == FAILED, nan, F), splat(nan)
        if not any_lane(F >= 0.0):
            break
        height = _measure(fishery, F)[YIELD]
        higher = height > best
        if any_lane(higher & (height <= last * (1.0 + 1e-12))):  # On a plateau it is only rounding.
            higher &= height > _least_beyond(fishery.scan, F) * (1.0 + 1e-12)
        best_F, best = where(higher, F, best_F), where(higher, height, best)
    return best_F, where(best_F >= 0.0, where(best_F == edge, last, best), best_F)


@helper
def _report_point(output: Floats, at: int, value: Lanes, outcome: Lanes) -> Lanes:
    if output.size:
        outcome = where((outcome == OK) & isnan(value), UNDEFINED, outcome)
    return report(output, at, value, outcome)


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    table: Floats,
    F_msy: Floats,
    msy: Floats,
    stock_msy: Floats,
    F_msy_lower: Floats,
    F_msy_upper: Floats,
    F_01: Floats,
    F_max: Floats,
    F_spr: Floats,
    F_crash: Floats,
    unfished_stock: Floats,
    limiting_exploitation: Floats,
) -> None:
    ages, scan = np.empty((len(table), 4, WIDTH)), np.empty((_POINTS, 4, WIDTH))
    sustained = F_msy.size + msy.size + stock_msy.size + F_msy_lower.size + F_msy_upper.size
    on_the_curve = (F_msy, msy, stock_msy, F_msy_lower, F_msy_upper)
    need_a_stock = (*on_the_curve, F_crash, unfished_stock, limiting_exploitation)
    zero, one = splat(0.0), splat(1.0)
    yields, slopes, log_stocks, up = _any(YIELD), _any(SLOPE), _any(LOG_H), _any(1)
    for at in range(0, status.size, WIDTH):
        life, lives = load_life(scenarios, at, False, table, ages)
        curve, sound = load_curve(scenarios, at, False, life)
        fold = find_fold(curve)
        outcome = where(lives & sound, OK, IMPOSSIBLE)
        H = per_recruit(life, zero)[0]
        unfished = stable_root(curve, fold, H)[0]
        if sustained or F_crash.size or unfished_stock.size or limiting_exploitation.size:
            outcome = where((outcome == OK) & isnan(unfished), NO_EQUILIBRIUM, outcome)
        outcome = report(unfished_stock, at, unfished, outcome)
        spare = where(fold.H > 0.0, 1.0 - fold.H / H, 1.0)
        outcome = report(limiting_exploitation, at, where(isnan(unfished), nan, spare), outcome)

        apex = splat(1e-100)
        for row in range(len(table)):
            apex = maximum(apex, entry(life.ages, row, SELECTIVITY))
        small, top = _SMALL_F / apex, _LARGEST_F / apex
        steady = Curve(splat(CONSTANT), one, zero, zero, zero, zero)
        fishery = Fishery(life, steady, Fold(zero, zero), scan)
        _scan(fishery, small, top)
        if F_01.size:
            F = _fall_from_unfished(fishery, slopes, 0.1 * entry(fishery.scan, 0, SLOPE))
            outcome = _report_point(F_01, at, F, outcome)
        if F_max.size:
            outcome = _report_point(F_max, at, _summit(fishery, splat(nan))[0], outcome)
        if F_spr.size:
            level = entry(fishery.scan, 0, LOG_H) + log(load(scenarios.spr_target, at))
            F = _fall_from_unfished(fishery, log_stocks, level)
            outcome = _report_point(F_spr, at, F, outcome)
        if sustained or F_crash.size:
            level = log(fold.H)  # Raised past its rounding, so that F_crash still has a stock.
            crash = _fall_from_unfished(fishery, log_stocks, level + 1e-15 * (1.0 + abs(level)))
            outcome = _report_point(F_crash, at, crash, outcome)
            if sustained:
                fishery = Fishery(life, curve, fold, scan)
                alive = ~isnan(unfished) & (outcome != IMPOSSIBLE)
                _scan(fishery, small, where(alive, where(isnan(crash), top, crash), nan))
                F, most = _summit(fishery, crash)
                outcome = where((outcome == OK) & (crash == F), UNDEFINED, outcome)  # No margin.
                outcome = _report_point(F_msy, at, F, outcome)
                outcome = _report_point(msy, at, most, outcome)
                S = upper_root(curve, fold, per_recruit(life, F)[0])[0]
                outcome = _report_point(stock_msy, at, where(F >= 0.0, S, F), outcome)
                if F_msy_lower.size:
                    lower = _crossing(fishery, yields, _RANGE * most, F, most, -up)
                    outcome = _report_point(F_msy_lower, at, lower, outcome)
                if F_msy_upper.size:
                    upper = _crossing(fishery, yields, _RANGE * most, F, most, up)
                    upper = where(isnan(upper) & (F >= 0.0), crash, upper)
                    outcome = _report_point(F_msy_upper, at, upper, outcome)
        put_status(status, at, outcome)
        zeroed = (load(scenarios.lost_as_zero, at) > 0.0) & (outcome == NO_EQUILIBRIUM)
        if any_lane(zeroed):
            lost = spill(where(zeroed & is_lost(curve, fold, H, unfished), 1.0, 0.0))
            for output in need_a_stock:
                for i in range(at, min(at + WIDTH, output.size)):
                    output[i] = 0.0 if lost[i - at] else output[i]
