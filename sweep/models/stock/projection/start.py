"""Where a projection starts: always alive, and never balanced on a point that it would leave."""

from math import exp, expm1, inf, nan
from typing import NamedTuple

import numpy as np

from sweep.kernels.jit import Floats, helper
from sweep.kernels.lanes import WIDTH, Lanes, any_lane, given, isnan, maximum, minimum, splat, where
from sweep.kernels.roots import bracket, narrow, root, searching
from sweep.kernels.rows import entry, row, set_entry, set_row
from sweep.models.stock.per_recruit import Life, per_recruit
from sweep.models.stock.projection.cohorts import NUMBERS, catch_at, settle
from sweep.models.stock.projection.management import Plan, Rule, intended
from sweep.models.stock.projection.years import STOCK, Before, Draws, Fish, Run, new_run, project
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
def begin(fish: Fish, curve: Curve, start: Start, by_catch: bool, run: Run) -> Before:
    """Set a run at the steady state that has this F, stock and recruits."""
    F, S, R = start
    settle(fish.life, fish.first, F, R, run.state)
    born = recruits_from(curve, S)
    for year in range(fish.lag):
        set_row(run.due, year, born)
    catch = catch_at(fish.life.ages, fish.first, F, R, run.state)[0] if by_catch else splat(0.0)
    return Before(F, R, catch)


@helper
def begin_after(
    fish: Fish, curve: Curve, last_year: Floats, stocks: Floats, M: float, scale: Lanes, run: Run
) -> Before:
    """Set a run at the survivors of an assessment's last year. M serves if that has none."""
    catch, left, last = 0.0, splat(0.0), len(last_year) - 1
    for age in range(last + 1):
        N, F = last_year[age, 0], last_year[age, 1]
        Z = F + given(last_year[age, 2], M)
        catch -= N * last_year[age, 3] * F / Z * expm1(-Z) if F > 0.0 else 0.0
        survivors = N * exp(-Z) * scale
        stay = fish.life.plus_group * survivors if age == last else splat(0.0)
        set_entry(run.state, age, NUMBERS, left + stay)
        left = survivors
    for year in range(fish.lag):
        set_row(run.due, year, recruits_from(curve, stocks[year] * scale))
    return Before(splat(last_year[0, 4]), last_year[0, 0] * scale, splat(catch))


@helper
def cycles(stock: Stock, fish: Fish, rule: Rule, start: Start) -> Lanes:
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
    ones = np.ones((_TRIAL_YEARS, 2, WIDTH))
    run = new_run(len(life.ages), len(ones), fish.lag)
    calm = Draws(ones, ones[:0], np.empty((0, 2, WIDTH), np.uint16))
    by_F = Plan(bool(0), int(0.0), nan, bool(0), inf)  # With literals it would compile twice.
    before = begin(fish, curve, (F, S * (1.0 + _TRIAL), R * (1.0 + _TRIAL)), by_F.by_catch, run)
    project(fish, curve, rule, by_F, before, calm, len(ones), run)
    low, high = splat(inf), splat(0.0)
    for year in range(_TRIAL_YEARS - _LAST_YEARS, _TRIAL_YEARS):
        low, high = (
            minimum(low, entry(run.track, year, STOCK)),
            maximum(high, entry(run.track, year, STOCK)),
        )
    return where(doubtful & (maximum(high - S, S - low) > 2.0 * _TRIAL * S), 1.0, 0.0)


@helper
def pushes(at: int) -> Lanes:
    """How far off such a start the replicates from `at` on begin: 5 to 15%, each differently."""
    return row(0.05 + 0.1 * (np.arange(at, at + WIDTH) * _GOLDEN % 1.0), 0)
