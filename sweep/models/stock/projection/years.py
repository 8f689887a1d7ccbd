"""One stock run forward under a harvest rule, for WIDTH replicates at once."""

from typing import NamedTuple

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import Lanes, any_lane, fma, splat, where
from sweep.kernels.rows import entry, set_entry
from sweep.models.stock.per_recruit import (
    CATCH_WEIGHT,
    MORTALITY,
    SELECTIVITY,
    SPAWNING,
    Life,
    survive_and_die,
)
from sweep.models.stock.recruitment import Curve, recruits_from

# The columns of a track, which has a row of Lanes for each year. _BORN is R(S) before any noise.
STOCK, CATCH, REALISED_F, _BORN = range(4)
# The columns of the state, which has a row for each age. _SPAWNING is the weight that spawns for
# each fish that starts the year.
_NUMBERS, _SPAWNING = range(2)

# Inlined, its tests of the kind of curve move out of the loop over years.
_recruits_from = inline(recruits_from.py_func)  # type: ignore[attr-defined]


class Rule(NamedTuple):
    F: float
    trigger: float


@inline
def intended(rule: Rule, S: Lanes) -> Lanes:
    return where(rule.trigger > S, rule.F / rule.trigger * S, rule.F)


@helper
def _start(life: Life, first: int, F: Lanes, recruits: Lanes, state: Floats) -> None:
    """The numbers at equilibrium under F, but for this year's recruits."""
    N = recruits
    for row in range(first, len(state)):
        survival, dying = survive_and_die(
            entry(life.ages, row, MORTALITY) + F * entry(life.ages, row, SELECTIVITY)
        )
        if row == len(state) - 1:
            N = where(life.plus_group > 0.0, N / dying, N)
        set_entry(state, row, _NUMBERS, N - recruits if row == first else N)
        N *= survival


@helper
def _spawners(life: Life, first: int, F: Lanes, state: Floats) -> Lanes:
    """The stock without the recruits, after the fishing that precedes spawning."""
    S = splat(0.0)
    for row in range(first, len(state)):
        early = life.F_before_spawning * F * entry(life.ages, row, SELECTIVITY)
        spawning = entry(life.ages, row, SPAWNING) * survive_and_die(early)[0]
        set_entry(state, row, _SPAWNING, spawning)
        S = fma(entry(state, row, _NUMBERS), spawning, S)
    return S


@inline
def _fish_and_age(
    life: Life, first: int, F: Lanes, recruits: Lanes, state: Floats, landed: bool
) -> tuple[Lanes, Lanes]:
    """Move every cohort on a year. Gives the catch, if `landed`, and next year's `_spawners`."""
    ages, last = life.ages, len(state) - 1
    catch = S = splat(0.0)
    N = entry(state, first, _NUMBERS) + recruits
    set_entry(state, first, _NUMBERS, S)
    for row in range(first, last + 1):
        selectivity = ages[row, SELECTIVITY, 0]
        Z = fma(F, selectivity, ages[row, MORTALITY, 0])
        survival, dying = survive_and_die(Z)
        if landed:
            catch = fma(N * (selectivity * ages[row, CATCH_WEIGHT, 0]), dying / Z, catch)
        survivors = N * survival
        if row < last:
            N = entry(state, row + 1, _NUMBERS)
            set_entry(state, row + 1, _NUMBERS, survivors)
            S = fma(survivors, entry(state, row + 1, _SPAWNING), S)
        else:
            N = life.plus_group * survivors
    set_entry(state, last, _NUMBERS, entry(state, last, _NUMBERS) + N)
    return F * catch, fma(N, entry(state, last, _SPAWNING), S)


@helper
def project(
    life: Life,
    first: int,
    lag: int,
    curve: Curve,
    rule: Rule,
    start: tuple[Lanes, Lanes, Lanes],
    factors: Floats,
    first_catch: int,
    state: Floats,
    track: Floats,
) -> None:
    """Fill `track`, from the F, stock and recruits of `start`; the catch from `first_catch` on.

    `first` is the row of the first age, and `lag` that age. `factors` multiply each year's
    recruits and F. Where a year's stock and its recruits or its F each depend on the other, last
    year's recruits or F stand in.
    """
    F, S, recruits = start
    born_before, late = recruits_from(curve, S), any_lane(life.F_before_spawning > 0.0)
    _start(life, first, F, recruits, state)
    older = _spawners(life, first, F, state)
    for year in range(len(track)):
        luck = entry(factors, year, 0)
        if lag:
            recruits = luck * (entry(track, year - lag, _BORN) if year >= lag else born_before)
        S = fma(recruits, entry(state, first, _SPAWNING), older)
        F = intended(rule, S) * entry(factors, year, 1)
        if late:
            older = _spawners(life, first, F, state)
            S = fma(recruits, entry(state, first, _SPAWNING), older)
        set_entry(track, year, STOCK, S)
        set_entry(track, year, REALISED_F, F)
        set_entry(track, year, _BORN, _recruits_from(curve, S))
        if not lag:
            recruits = luck * entry(track, year, _BORN)
        catch, older = _fish_and_age(life, first, F, recruits, state, year >= first_catch)
        set_entry(track, year, CATCH, catch)


@helper
def fish_left(first: int, lag: int, state: Floats, track: Floats) -> Lanes:
    """The numbers alive after `project`, with those too young to have been recruited."""
    left = splat(0.0)
    for row in range(first, len(state)):
        left += entry(state, row, _NUMBERS)
    for year in range(max(len(track) - max(lag, 1), 0), len(track)):
        left += entry(track, year, _BORN)
    return left
