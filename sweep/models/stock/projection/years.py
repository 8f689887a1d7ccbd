"""One stock run forward under a harvest rule, for WIDTH replicates at once."""

from typing import NamedTuple

import numpy as np

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import WIDTH, Lanes, any_lane, fma, splat
from sweep.kernels.rows import entry, row, set_entry, set_row
from sweep.models.stock.per_recruit import Life
from sweep.models.stock.projection.cohorts import NUMBERS, SPAWNS, catch_at, fish_and_age, spawners
from sweep.models.stock.projection.conditions import Conditions, Picks, draw_year
from sweep.models.stock.projection.management import Plan, Rule, capped, fishing_for, intended
from sweep.models.stock.recruitment import Curve, recruits_from

# The columns of a track, which has a row of Lanes for each year.
STOCK, CATCH, LANDINGS, RECRUITS, REALISED_F, _LIMIT, _COLUMNS = range(7)

# Inlined, its tests of the kind of curve move out of the loop over years.
_recruits_from = inline(recruits_from.py_func)  # type: ignore[attr-defined]


class Fish(NamedTuple):
    life: Life
    conditions: Conditions
    first: int  # The row of the first age,
    lag: int  # and that age.
    discards: bool  # Without them, the track's landings are left unset.


class Draws(NamedTuple):
    """Each by year. The last two are empty if they play no part."""

    factors: Floats  # On recruits, and on F.
    sightings: Floats  # On the stock as it is seen.
    picks: Picks


class Run(NamedTuple):
    state: Floats
    seen: Floats  # The state as managers see it, and carry it forward.
    due: Floats  # For each year, the recruits that the curve gives, before any noise.
    track: Floats


class Before(NamedTuple):
    """The year before the first."""

    F: Lanes
    recruits: Lanes
    limit: Lanes


@helper
def new_run(rows: int, years: int, lag: int) -> Run:
    state, seen = np.empty((rows, 2, WIDTH)), np.empty((rows, 2, WIDTH))
    return Run(state, seen, np.empty((years + lag, WIDTH)), np.empty((years, _COLUMNS, WIDTH)))


@helper
def _set_limit(
    fish: Fish,
    curve: Curve,
    rule: Rule,
    plan: Plan,
    draws: Draws,
    run: Run,
    year: int,
    S: Lanes,
    last: Before,
) -> None:
    """Set the limit of `plan.lag` years ahead, from the numbers and the stock S as they are seen.

    They are carried forward under the limits already set, with the curve's recruits for that S
    and, after this year, the usual conditions. `last` has this year's recruits.
    """
    first, ages, seen, track = fish.first, fish.conditions.now, run.seen, run.track
    error = entry(draws.sightings, year, 0) if draws.sightings.size else splat(1.0)
    for age in range(first, len(seen)):
        set_entry(seen, age, NUMBERS, error * entry(run.state, age, NUMBERS))
        set_entry(seen, age, SPAWNS, splat(0.0))
    F, recruits, limit = last.F, error * last.recruits, last.limit
    for ahead in range(year, year + plan.lag):
        limit = entry(track, ahead, _LIMIT)
        F = fishing_for(limit, plan.max_F, ages, first, F, recruits, seen)
        fish_and_age(ages, fish.life.plus_group, first, F, recruits, seen, False)
        ages, recruits = fish.conditions.usual, recruits_from(curve, S)
    if plan.lag:
        older = spawners(ages, first, F, seen)
        S = fma(recruits, entry(seen, first, SPAWNS), older)
    F = intended(rule, S) * entry(draws.factors, year + plan.lag, 1)
    advised = catch_at(ages, first, F, recruits, seen)[0]
    set_entry(track, year + plan.lag, _LIMIT, capped(rule, plan, advised, limit, S))


@helper
def project(
    fish: Fish,
    curve: Curve,
    rule: Rule,
    plan: Plan,
    before: Before,
    draws: Draws,
    first_catch: int,
    run: Run,
) -> None:
    """Fill the track, from the state and the recruits already due; the catch from `first_catch` on.

    Where a year's stock and its recruits or its F each depend on the other, last year's recruits
    or F stand in.
    """
    life, conditions, first, lag, discards = fish
    state, _, due, track = run
    factors, sightings, picks = draws
    F, recruits, limit = before
    ages, late = conditions.now if picks.size else life.ages, any_lane(life.F_before_spawning > 0.0)
    for year in range(min(plan.lag, len(track)) if plan.by_catch else 0):
        set_entry(track, year, _LIMIT, limit)
    older = spawners(ages, first, F, state)
    for year in range(len(track)):
        luck, weighed = entry(factors, year, 0), year >= first_catch
        if picks.size:
            draw_year(conditions, picks, year, weighed or plan.by_catch)
            older = spawners(ages, first, F, state)
        if lag:
            recruits = luck * row(due, year)
        S = fma(recruits, entry(state, first, SPAWNS), older)
        seen = S * entry(sightings, year, 0) if sightings.size else S
        if plan.by_catch:
            young = recruits if lag else luck * recruits_from(curve, S)
            if year + plan.lag < len(track):
                _set_limit(fish, curve, rule, plan, draws, run, year, seen, Before(F, young, limit))
            limit = entry(track, year, _LIMIT)
            F = fishing_for(limit, plan.max_F, ages, first, F, young, state)
        else:
            F = intended(rule, seen) * entry(factors, year, 1)
        if late:
            older = spawners(ages, first, F, state)
            S = fma(recruits, entry(state, first, SPAWNS), older)
        set_entry(track, year, STOCK, S)
        set_entry(track, year, REALISED_F, F)
        set_row(due, year + lag, _recruits_from(curve, S))
        if not lag:
            recruits = luck * row(due, year)
        if weighed:
            set_entry(track, year, RECRUITS, recruits)
            if discards:
                set_entry(track, year, LANDINGS, catch_at(ages, first, F, recruits, state)[2])
        catch, older = fish_and_age(ages, life.plus_group, first, F, recruits, state, weighed)
        set_entry(track, year, CATCH, catch)


@helper
def fish_left(fish: Fish, run: Run) -> Lanes:
    """The numbers alive after `project`, with those too young to have been recruited."""
    left, years = splat(0.0), len(run.track)
    for age in range(fish.first, len(run.state)):
        left += entry(run.state, age, NUMBERS)
    for year in range(max(years - max(fish.lag, 1), 0), years):
        left += row(run.due, year + fish.lag)
    return left
