"""One stock run forward under a harvest rule, for WIDTH replicates at once."""

from math import nan, sqrt
from typing import NamedTuple

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import WIDTH, Lanes, any_lane, fma, isnan, load, splat, store, where
from sweep.kernels.per_recruit import (
    CATCH_WEIGHT,
    MORTALITY,
    SELECTIVITY,
    SPAWNING,
    Life,
    per_recruit,
    survive_and_die,
)
from sweep.kernels.recruitment import Curve, exp, recruits_from
from sweep.kernels.replacement import Fold, recruits_of_root, stable_root
from sweep.kernels.roots import bracket, narrow, root, searching

# The columns of a track, which has a row of Lanes for each year.
STOCK, CATCH, REALISED_F = range(3)
# The columns of the state, which has a row for each age.
_NUMBERS, _SPAWNING, _SURVIVAL, _CAUGHT = range(4)


class Rule(NamedTuple):
    F: float
    trigger: float


class Noise(NamedTuple):
    """A stationary first-order autoregression, on the scale of logarithms."""

    sd: float
    autocorrelation: float
    mean: float


@inline
def _get(rows: Floats, row: int, column: int) -> Lanes:
    return load(rows, (rows.shape[1] * row + column) * WIDTH)


@inline
def _set(rows: Floats, row: int, column: int, lanes: Lanes) -> None:
    store(rows, (rows.shape[1] * row + column) * WIDTH, lanes)


@inline
def tracked(track: Floats, year: int, what: int) -> Lanes:
    return _get(track, year, what)


@inline
def _intended(rule: Rule, S: Lanes) -> Lanes:
    return where(rule.trigger > S, rule.F * (S / rule.trigger), rule.F)


@helper
def settled(life: Life, curve: Curve, fold: Fold, F: Lanes) -> tuple[Lanes, Lanes]:
    """The stock and recruits at the stable equilibrium; 0 where the stock is lost."""
    H = per_recruit(life, F)[0]
    S = stable_root(curve, fold, H)
    return where(isnan(S), 0.0, S), where(isnan(S), 0.0, recruits_of_root(curve, S, H))


@helper
def settled_fishing(life: Life, curve: Curve, fold: Fold, rule: Rule) -> Lanes:
    """The F that the rule asks for at that F's own equilibrium."""

    def excess(F: Lanes) -> Lanes:
        return _intended(rule, settled(life, curve, fold, F)[0]) - F

    full = splat(rule.F)
    short = excess(full)
    if not any_lane(short < 0.0):
        return full
    search = bracket(splat(0.0), excess(splat(0.0)), where(short < 0.0, full, nan), short)
    while searching(search):
        search = narrow(search, excess(search.trial))
    return where(short < 0.0, root(search), full)


@helper
def _set_rates(life: Life, first: int, F: Lanes, state: Floats) -> None:
    """For each fish that starts a year under `F`: what spawns, survives and is caught."""
    ages, before = life.ages, life.F_before_spawning
    late = any_lane(before > 0.0)
    for row in range(first, len(ages)):
        fishing = F * ages[row, SELECTIVITY, 0]
        Z = ages[row, MORTALITY, 0] + fishing
        survival, dying = survive_and_die(Z)
        _set(state, row, _SURVIVAL, survival)
        _set(state, row, _CAUGHT, fishing * ages[row, CATCH_WEIGHT, 0] / Z * dying)
        escape = survive_and_die(before * fishing)[0] if late else splat(1.0)
        _set(state, row, _SPAWNING, ages[row, SPAWNING, 0] * escape)


@inline
def _spawners(state: Floats, first: int, recruits: Lanes) -> Lanes:
    S = recruits * _get(state, first, _SPAWNING)
    for row in range(first, len(state)):
        S = fma(_get(state, row, _NUMBERS), _get(state, row, _SPAWNING), S)
    return S


@inline
def _fish_and_age(state: Floats, first: int, recruits: Lanes, plus_group: Lanes) -> Lanes:
    """Move every cohort on a year, and return the catch."""
    catch = survivors = splat(0.0)
    for row in range(first, len(state)):
        N = _get(state, row, _NUMBERS) + recruits
        _set(state, row, _NUMBERS, survivors)
        catch = fma(N, _get(state, row, _CAUGHT), catch)
        survivors, recruits = N * _get(state, row, _SURVIVAL), splat(0.0)
    last = len(state) - 1
    _set(state, last, _NUMBERS, fma(plus_group, survivors, _get(state, last, _NUMBERS)))
    return catch


@inline
def _next_error(noise: Noise, error: Lanes, draw: Lanes, year: int) -> tuple[Lanes, Lanes]:
    """This year's error, and the factor that it makes."""
    if noise.sd == 0.0:
        return error, splat(1.0)
    kept = noise.autocorrelation if year else 0.0
    error = fma(kept, error, sqrt(1.0 - kept * kept) * noise.sd * draw)
    return error, exp(error + noise.mean)


@helper
def project(
    life: Life,
    first: int,
    lag: int,
    curve: Curve,
    rule: Rule,
    noises: tuple[Noise, Noise],
    start: tuple[Lanes, Lanes, Lanes],
    draws: Floats,
    state: Floats,
    track: Floats,
) -> None:
    """Fill `track`, starting from the age structure, stock and recruits that `start` gives.

    `first` is the row of the first age, and `lag` that age. Where a year's stock and its recruits
    or its F each depend on the other, last year's recruits or F stand in.
    """
    F, initial, recruits = start
    _set_rates(life, first, F, state)
    N, last = recruits, len(state) - 1
    for row in range(first, len(state)):
        Z = life.ages[row, MORTALITY, 0] + F * life.ages[row, SELECTIVITY, 0]
        if row == last:
            N = where(life.plus_group > 0.0, N / survive_and_die(Z)[1], N)
        _set(state, row, _NUMBERS, N - recruits if row == first else N)
        N *= _get(state, row, _SURVIVAL)
    recruitment_error = F_error = splat(0.0)
    for year in range(len(track)):
        recruitment_error, luck = _next_error(
            noises[0], recruitment_error, _get(draws, year, 0), year
        )
        F_error, miss = _next_error(noises[1], F_error, _get(draws, year, 1), year)
        if lag:
            parents = _get(track, year - lag, STOCK) if year >= lag else initial
            recruits = recruits_from(curve, parents) * luck
        S = _spawners(state, first, recruits)
        previous, F = F, _intended(rule, S) * miss
        if any_lane(previous != F):
            _set_rates(life, first, F, state)
            if any_lane(life.F_before_spawning > 0.0):
                S = _spawners(state, first, recruits)
        if not lag:
            recruits = recruits_from(curve, S) * luck
        _set(track, year, STOCK, S)
        _set(track, year, CATCH, _fish_and_age(state, first, recruits, life.plus_group))
        _set(track, year, REALISED_F, F)
