"""Where a projection starts: always alive, and never balanced on a point that it would leave."""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from sweep.kernels.jit import Floats, helper
from sweep.kernels.lanes import WIDTH, Lanes, any_lane, isnan, maximum, minimum, splat, where
from sweep.kernels.roots import bracket, narrow, root, searching
from sweep.kernels.rows import entry, row
from sweep.models.stock.per_recruit import Life, per_recruit
from sweep.models.stock.projection.years import STOCK, Rule, intended, project
from sweep.models.stock.recruitment import Curve, recruits_from
from sweep.models.stock.replacement import Fold, is_lost, recruits_of_root, stable_root

#: F, the stock and the recruits.
Start = tuple[Lanes, Lanes, Lanes]

#: The least stock to start from, as a share of the unfished one, unless the answer is exact.
_FLOOR = 0.05
#: A trial run from this far off an equilibrium shows, in its last years, whether it is stable.
_TRIAL, _TRIAL_YEARS, _LAST_YEARS = 1e-6, 400, 100
_GOLDEN = 0.6180339887498949


class Stock(NamedTuple):
    life: Life
    curve: Curve
    fold: Fold


@helper
def settled(stock: Stock, F: Lanes) -> Start:
    """The stable equilibrium under F: 0 where the stock is lost, NaN where it grows unchecked."""
    H = per_recruit(stock.life, F)[0]
    S = stable_root(stock.curve, stock.fold, H)[0]
    lost = is_lost(stock.curve, stock.fold, H, S)
    return F, where(lost, 0.0, S), where(lost, 0.0, recruits_of_root(stock.curve, S, H))


@helper
def _greatest_fishing(stock: Stock, rule: Rule, floor: Lanes, most: Lanes) -> Lanes:
    """The greatest F up to `most` whose equilibrium is at least `floor`.

    If that is NaN, it is the F that the rule asks for at that F's own equilibrium.
    """

    def excess(F: Lanes) -> Lanes:
        S = settled(stock, F)[1]
        return where(isnan(floor), intended(rule, S) - F, S - floor)

    short = excess(most)
    if not any_lane(short < 0.0):
        return most
    search = bracket(splat(0.0), excess(splat(0.0)), where(short < 0.0, most, nan), short)
    while searching(search):
        search = narrow(search, excess(search.trial))
    return where(short < 0.0, root(search), most)


@helper
def living_start(stock: Stock, rule: Rule, unfished: Lanes, F: float, noisy: bool) -> Start:
    """The equilibrium of `F`, or of the rule if that is NaN; or else the nearest living one.

    Chance can keep a stock well above an equilibrium of next to nothing, and it would take too long
    to climb from there. So a noisy run's own start is held to the floor too.
    """
    fishing = _greatest_fishing(stock, rule, splat(nan), splat(rule.F)) if F != F else splat(F)
    fishing, S, R = settled(stock, maximum(fishing, 0.0))
    floor = _FLOOR * unfished
    low = (R == 0.0) | (where(noisy and F != F, floor, 0.0) > S) & (stock.fold.H > 0.0)
    if any_lane(low):
        lighter = _greatest_fishing(stock, rule, floor, minimum(fishing, 1e9))
        fishing, S, R = settled(stock, where(low, maximum(lighter, 0.0), fishing))
    if any_lane(R == 0.0):  # It is lost even unfished, so take the scale of its curve.
        H = where(stock.fold.H > 0.0, 2.0 * stock.fold.H, 1.0)
        S = where(R == 0.0, stable_root(stock.curve, stock.fold, H)[0], S)
        R = where(R == 0.0, recruits_from(stock.curve, S), R)
    return fishing, S, R


@helper
def cycles(stock: Stock, first: int, lag: int, rule: Rule, start: Start, state: Floats) -> Lanes:
    """1 if `start` is an equilibrium of the rule that the stock would cycle around; else 0.

    A trial run decides, since a trigger can cause cycles or damp them. Without one, only a curve
    that falls faster than 1/S can cause them.
    """
    F, S, R = start
    life, curve, fold = stock
    doubtful = (rule.trigger > S) | (stable_root(curve, fold, S / R)[1] > 2.0)
    doubtful &= abs(intended(rule, S) - F) <= 1e-9 * F
    if not any_lane(doubtful):
        return splat(0.0)
    calm, track = np.ones((_TRIAL_YEARS, 2, WIDTH)), np.empty((_TRIAL_YEARS, 4, WIDTH))
    nearby = F, S * (1.0 + _TRIAL), R * (1.0 + _TRIAL)
    project(life, first, lag, curve, rule, nearby, calm, _TRIAL_YEARS, state, track)
    low, high = splat(inf), splat(0.0)
    for year in range(_TRIAL_YEARS - _LAST_YEARS, _TRIAL_YEARS):
        low, high = (
            minimum(low, entry(track, year, STOCK)),
            maximum(high, entry(track, year, STOCK)),
        )
    return where(doubtful & (maximum(high - S, S - low) > 2.0 * _TRIAL * S), 1.0, 0.0)


@helper
def pushes(at: int) -> Lanes:
    """How far off such a start the replicates from `at` on begin: 5 to 15%, each differently."""
    return row(0.05 + 0.1 * (np.arange(at, at + WIDTH) * _GOLDEN % 1.0), 0)
