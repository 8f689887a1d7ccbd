"""Three years of Baranov's catch equation, with F given or solved from a target."""

from math import exp, expm1, inf, isnan, nan
from typing import NamedTuple

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, kernel, put
from sweep.kernels.lanes import given
from sweep.kernels.roots import FAILED, bracket, narrow, root, searching
from sweep.status import IMPOSSIBLE, NO_CONVERGENCE, OK, OVERFLOW, TARGET_NOT_MET

#: The greatest mean F with which a target is sought. It leaves 1 in 22,000 of the fish.
MOST_F = 10.0
#: A target that F = 0 misses by less than this share of it, as by rounding, is met.
_ROUNDING = 1e-12


class Life(NamedTuple):
    """What holds in all three years. The arrays are by age."""

    selectivity: Floats
    M: Floats
    catch_weight: Floats
    mature_weight: Floats
    F_before_spawning: Floats
    M_before_spawning: Floats
    recruits: float
    plus_group: bool


@helper
def _caught(life: Life, N: Floats, F: float, weight: Floats) -> float:
    """Σ weight·N·(1 − e^−Z)·F/Z."""
    total = 0.0
    for a in range(N.size):
        fishing = F * life.selectivity[a]
        if fishing != 0.0:
            Z = fishing + life.M[a]
            total += weight[a] * N[a] * (fishing / Z * -expm1(-Z))
    return total


@helper
def _spawners(life: Life, N: Floats, F: float) -> float:
    """The mature biomass at spawning. F may be NaN if no fishing comes before that."""
    total = 0.0
    for a in range(N.size):
        if life.mature_weight[a] > 0.0:
            before = life.M_before_spawning[a] * life.M[a]
            if life.F_before_spawning[a] > 0.0:
                before += life.F_before_spawning[a] * F * life.selectivity[a]
            total += life.mature_weight[a] * N[a] * (exp(-before) if before else 1.0)
    return total


@helper
def _next_year(life: Life, N: Floats, F: float, pattern: Floats, M: Floats, into: Floats) -> None:
    """The numbers after a year of mortality F·pattern + M. `into` may be `N`."""
    last = N.size - 1
    stay = N[last] * exp(-F * pattern[last] - M[last]) if life.plus_group else 0.0
    for a in range(last - 1, -1, -1):
        into[a + 1] = N[a] * exp(-F * pattern[a] - M[a])
    into[0] = life.recruits
    into[last] += stay


@helper
def _room(life: Life, N: Floats, F: float, catch: float, stock: float, later: Floats) -> float:
    """How far F is from overshooting the one target that is not NaN. It falls as F rises."""
    if isnan(stock):
        return catch - _caught(life, N, F, life.catch_weight)
    _next_year(life, N, F, life.selectivity, life.M, later)
    return _spawners(life, later, F) - stock


@helper
def _solve(life: Life, N: Floats, catch: float, stock: float, later: Floats) -> tuple[float, int]:
    """The F that takes `catch` this year, or leaves `stock` in the next; and a status."""
    most, least = (
        _room(life, N, 0.0, catch, stock, later),
        _room(life, N, MOST_F, catch, stock, later),
    )
    if not abs(most) + abs(least) < inf:
        return nan, OVERFLOW
    if abs(most) <= _ROUNDING * given(stock, 0.0):
        return 0.0, OK
    if most < 0.0 or least >= 0.0:
        return nan, TARGET_NOT_MET
    search = bracket(0.0, most, MOST_F, least)
    while searching(search):
        search = narrow(search, _room(life, N, search.trial, catch, stock, later))
    F = root(search)
    return (nan, NO_CONVERGENCE) if F == FAILED else (F, OK)


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    last_numbers: Floats,
    last_F: Floats,
    last_M: Floats,
    last_mean_F: float,
    mean_recruits: float,
    selectivity: Floats,
    table_M: Floats,
    catch_weight: Floats,
    landed_weight: Floats,
    mature_weight: Floats,
    F_before_spawning: Floats,
    M_before_spawning: Floats,
    yearly_F: Floats,
    yearly_catch: Floats,
    yearly_landings: Floats,
    yearly_stock: Floats,
) -> None:
    s, ages = scenarios, selectivity.size
    M, assessed_M, N, later = np.empty(ages), np.empty(ages), np.empty(ages), np.empty(ages)
    for i in range(status.size):
        targets = 0
        for target in s.F[i], s.F_multiplier[i], s.catch_target[i], s.stock_target[i]:
            targets += not isnan(target)
        if targets > 1 or not (isnan(s.interim_F[i]) or isnan(s.interim_catch[i])):
            status[i] = IMPOSSIBLE
            continue
        for a in range(ages):
            M[a], assessed_M[a] = given(s.M[i], table_M[a]), given(last_M[a], s.M[i])
        life = Life(
            selectivity, M, catch_weight, mature_weight, F_before_spawning, M_before_spawning,
            given(s.recruits[i], mean_recruits), s.plus_group[i] != 0.0,
        )  # fmt: skip
        _next_year(life, last_numbers, 1.0, last_F, assessed_M, N)
        F = given(s.interim_F[i], last_mean_F)
        for y in range(3):
            catch = stock = nan
            if y == 0:
                catch = s.interim_catch[i]
            elif y == 1:
                F = given(s.F[i], F * given(s.F_multiplier[i], 1.0))
                catch, stock = s.catch_target[i], s.stock_target[i]
            if not (isnan(catch) and isnan(stock)):
                F, status[i] = _solve(life, N, catch, stock, later)
            catch, landings = _caught(life, N, F, catch_weight), _caught(life, N, F, landed_weight)
            stock = _spawners(life, N, F)
            if stock == inf or (status[i] == OK and not F + catch + landings + stock < inf):
                status[i] = OVERFLOW
                break
            put(yearly_F, (i, y), F)
            put(yearly_catch, (i, y), catch)
            put(yearly_landings, (i, y), landings)
            put(yearly_stock, (i, y), stock)
            if status[i] != OK:
                break
            if y < 2:
                _next_year(life, N, F, selectivity, M, N)
