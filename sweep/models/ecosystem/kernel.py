"""The ecosystem model through time (Laevastu & Marasco 1982). The box is a sea of one cell."""

from math import cos, nan, pi, sin
from typing import Any

import numpy as np

from sweep.kernels.elementary import exp
from sweep.kernels.jit import Codes, Floats, Scenarios, helper, kernel, put
from sweep.kernels.lanes import WIDTH, Lanes, any_lane, given, load, maximum, spill, splat, where
from sweep.kernels.outlined import power
from sweep.kernels.rows import row, set_row
from sweep.models.ecosystem.equilibrium import Links, Web, equilibrium
from sweep.models.ecosystem.migration import Moves, migrate, plan_moves
from sweep.models.ecosystem.month import (
    Budget,
    Rates,
    Scratch,
    account,
    balance,
    feed,
    needs,
    reweigh,
    weigh,
)
from sweep.models.ecosystem.outputs import fluctuations, is_sound, put_groups, put_map
from sweep.status import COLLAPSED, IMPOSSIBLE, NO_EQUILIBRIUM, OVERFLOW

_CONSTANT_CATCH, _FROM_TABLE, _SEASONAL = 0, 1, 1
#: A group is lost below this share of its equilibrium biomass.
_LOST = 1e-6
#: The year-class rhythm looks back this many months, and takes no abundance as less than this.
_LAG, _LEAST_ABUNDANCE = 24, 0.1


@helper
def _set_traits(s: Scenarios, i: int, lane: int, web: Web, rates: Rates, moves: Moves) -> bool:
    """Fill one lane with each group's own traits, or else scenario i's. False if too fast."""
    possible = True
    for j in range(web.size):
        own = web[j]
        rates.ration[j, lane] = own.ration * s.ration_scale[i]
        rates.acclimation[j, lane] = given(
            own.acclimation_temperature, s.acclimation_temperature[i]
        )
        rates.food_for_growth[j, lane] = given(own.food_for_growth, s.food_for_growth[i])
        swing = given(own.growth_season, s.growth_season[i])
        phase = given(own.growth_peak, s.growth_peak[i]) * pi / 6.0 if swing else 0.0
        rates.growth_cos[j, lane], rates.growth_sin[j, lane] = (
            swing * cos(phase),
            swing * sin(phase),
        )
        swing = given(own.ration_season, s.ration_season[i])
        phase = given(own.ration_peak, s.ration_peak[i]) * pi / 6.0 if swing else 0.0
        rates.ration_cos[j, lane], rates.ration_sin[j, lane] = (
            swing * cos(phase),
            swing * sin(phase),
        )
        if not own.held:
            x, y = given(own.speed_x, s.speed_x[i]), given(own.speed_y, s.speed_y[i])
            spread = given(own.diffusivity, s.diffusivity[i])
            possible &= plan_moves(moves, j, lane, x, y, spread, s.cell_size[i])
    return possible


@helper
def _set_fishing(
    s: Scenarios, at: int, web: Web, rates: Rates, mean: Floats, work: Scratch
) -> None:
    """φ for a month. A constant catch has φ = φ0·B̄/B, with B the mean over the sea."""
    target, constant = load(s.target, at), load(s.mode, at) == _CONSTANT_CATCH
    for j in range(web.size):
        scale = load(s.fishing_scale, at)
        if any_lane(constant):
            scale *= where(constant, row(rates.equilibrium, j) / maximum(row(mean, j), 1e-200), 1.0)
        aimed = (target == 0.0) | (target == j + 1.0)
        fishing = web[j].fishing * where(aimed, scale, 1.0)
        set_row(work.fishing, j, fishing)
        set_row(work.escaping, j, exp(-fishing))


@helper
def _average(state: Floats, mean: Floats) -> None:
    cells, groups, _ = state.shape
    for j in range(groups):
        summed = row(state, j)
        for cell in range(1, cells):
            summed += row(state, cell * groups + j)
        set_row(mean, j, summed * (1.0 / cells))


@helper
def _set_rhythm(
    month: int, exponent: Lanes, rates: Rates, mean: Floats, past: Floats, work: Scratch
) -> None:
    """The factor on growth, (B̄/B)^exponent with B as it was _LAG months ago, or at the start."""
    for j in range(len(mean)):
        abundance = maximum(row(mean, j) / row(rates.equilibrium, j), _LEAST_ABUNDANCE)
        if month == 1:
            for earlier in range(_LAG):
                set_row(past[earlier], j, abundance)
        set_row(work.rhythm, j, power(row(past[month % _LAG], j), -exponent))
        set_row(past[month % _LAG], j, abundance)


@helper
def _flag(relative: Floats, pattern: Floats, codes: Codes) -> None:
    """Mark the scenarios that blew up, or lost a group that was there at the start."""
    total, lost = splat(0.0), splat(0.0)
    for j in range(len(relative)):
        total += row(relative, j)
        if any_lane(row(relative, j) < _LOST) and pattern[:, j].any():
            lost = where(row(relative, j) < _LOST, COLLAPSED, lost)
    outcome = spill(where(total < np.inf, lost, OVERFLOW))
    for lane in range(codes.size):
        if outcome[lane] and is_sound(codes[lane]):
            codes[lane] = outcome[lane]


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    web: Web,
    menus: Links,
    hunters: Links,
    anomalies: Floats,
    sea: Any,
    faces: Any,
    pattern: Floats,
    biomass: Floats,
    relative_biomass: Floats,
    final_biomass: Floats,
    total_catch: Floats,
    fluctuation_period: Floats,
    fluctuation_size: Floats,
    annual_change: Floats,
    equilibrium_biomass: Floats,
    consumption: Floats,
    turnover: Floats,
    ecotrophic_efficiency: Floats,
    monthly_biomass: Floats,
    monthly_growth: Floats,
    monthly_predation: Floats,
    monthly_deaths: Floats,
    monthly_catch: Floats,
    starvation: Floats,
    biomass_map: Floats,
    final_relative_map: Floats,
) -> None:
    s, groups, cells, years = scenarios, web.size, sea.size, anomalies.size
    budgeted = monthly_growth.size + monthly_predation.size + monthly_deaths.size > 0
    budgeted |= monthly_catch.size + starvation.size > 0
    fluctuating = fluctuation_period.size + fluctuation_size.size + annual_change.size > 0
    others = biomass.size + relative_biomass.size + final_biomass.size + total_catch.size
    others += monthly_biomass.size + biomass_map.size + final_relative_map.size

    a = np.zeros((33 + _LAG, groups, WIDTH))
    rates = Rates(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8])
    work = Scratch(a[9], a[10], a[11], a[12], a[13], a[14], a[15], a[16], a[17], a[18], a[32])
    budget = Budget(a[19], a[20], a[21], a[22], a[23], a[24])
    moves = Moves(a[25], a[26], a[27], a[28])
    mean, caught, hunger, past = a[29], a[30], a[31], a[33:]
    counted = caught[: groups if total_catch.size else 0]
    state, before = np.zeros((cells, groups, WIDTH)), np.zeros((cells, WIDTH))
    history = np.zeros((years + 1 if fluctuating else 1, groups, WIDTH))
    solution = np.zeros((3, groups))
    level, eaten, growth = solution[0], solution[1], solution[2]
    solved_for, pressure = (nan, nan), nan

    for at in range(0, status.size, WIDTH):
        codes = status[at : at + WIDTH]
        for lane in range(WIDTH):
            i = at + min(lane, codes.size - 1)
            if (s.growth_scale[i], s.ration_scale[i]) != solved_for:
                solved_for = s.growth_scale[i], s.ration_scale[i]
                pressure = equilibrium(web, hunters, *solved_for, level, eaten, growth)
            if not _set_traits(s, i, lane, web, rates, moves) and faces.size:
                status[i] = IMPOSSIBLE
            if pressure > s.predation_limit[i]:
                status[i] = NO_EQUILIBRIUM
            for j in range(groups):
                rates.equilibrium[j, lane], rates.growth[j, lane] = level[j], growth[j]
                first = web[j].biomass if s.start[i] == _FROM_TABLE else level[j]
                caught[j, lane] = 0.0
                for cell in range(cells):
                    state[cell, j, lane] = first * pattern[cell, j]
                if is_sound(status[i]):
                    losses = eaten[j] + web[j].fishing + web[j].mortality
                    put(equilibrium_biomass, (i, j), level[j])
                    put(consumption, (i, j), 12.0 * eaten[j] * level[j])
                    put(turnover, (i, j), 12.0 * losses)
                    put(ecotrophic_efficiency, (i, j), (eaten[j] + web[j].fishing) / losses)
        if not (budgeted or fluctuating or others):
            continue

        switching, crowding = load(s.switching, at), load(s.crowding, at)
        other_exponents = any_lane((switching != 2.0) | (crowding != 0.5))
        limit, by_season = load(s.predation_limit, at), load(s.migration, at) == _SEASONAL
        quota = any_lane(load(s.mode, at) == _CONSTANT_CATCH)
        varying = cells > 1 or rates.growth_cos.any() or rates.ration_cos.any()
        least = 1.0 / given(load(s.switching_limit, at), np.inf)
        rhythm = load(s.year_class_rhythm, at)
        rhythmic = any_lane(rhythm > 0.0)
        work.rhythm.fill(1.0)
        for month in range(12 * years + 1):
            if budgeted:
                for flows in budget:
                    flows.fill(0.0)
            if month:
                if quota or month == 1:
                    _set_fishing(s, at, web, rates, mean, work)
                if rhythmic:
                    _set_rhythm(month, rhythm, rates, mean, past, work)
                anomaly = anomalies[(month - 1) // 12] * load(s.anomaly_scale, at)
                for cell in range(cells):
                    if varying or rhythmic or month % 12 == 1:
                        needs(web, rates, month % 12, sea[cell].temperature, anomaly, work)
                    here, usual = state[cell], pattern[cell]
                    weigh(web, rates, here, usual, cells > 1 or month == 1, work)
                    if other_exponents:
                        reweigh(web, rates, here, usual, switching, crowding, work)
                    scarce = feed(web, menus, hunters, here, usual, least, limit, work, budgeted)
                    if budgeted:
                        account(web, here, scarce, work, budget)
                    balance(web, here, scarce, work, counted)
                if faces.size:
                    heading = where(by_season & ((month - 1) % 12 >= 6), -1.0, 1.0)
                    migrate(state, faces, moves, heading, before)
            if quota or rhythmic or monthly_biomass.size or month % 12 == 0:
                _average(state, mean)
                put_groups(monthly_biomass, at, codes, month, mean, 1)
            if budgeted:
                for j in range(groups):
                    wanted = maximum(row(budget.wanted, j), 1e-300)
                    set_row(hunger, j, row(budget.missed, j) / wanted)
                put_groups(starvation, at, codes, month, hunger, 1)
                put_groups(monthly_growth, at, codes, month, budget.growth, cells)
                put_groups(monthly_predation, at, codes, month, budget.predation, cells)
                put_groups(monthly_deaths, at, codes, month, budget.deaths, cells)
                put_groups(monthly_catch, at, codes, month, budget.catch, cells)
            if month % 12 == 0:
                year = month // 12
                relative = history[year if fluctuating else 0]
                for j in range(groups):
                    set_row(relative, j, row(mean, j) / row(rates.equilibrium, j))
                _flag(relative, pattern, codes)
                put_groups(biomass, at, codes, year, mean, 1)
                put_groups(relative_biomass, at, codes, year, relative, 1)
                for lane in range(codes.size):
                    if biomass_map.size and is_sound(codes[lane]):
                        put_map(biomass_map[at + lane, year], sea, state, lane)

        for lane in range(codes.size):
            if not is_sound(codes[lane]):
                continue
            i = at + lane
            for j in range(groups):
                put(final_biomass, (i, j), mean[j, lane])
                put(total_catch, (i, j), caught[j, lane] / cells)
                if fluctuating:
                    period, size, change = fluctuations(history, j, lane)
                    put(fluctuation_period, (i, j), period)
                    if 100.0 * max(size, change) < np.inf:
                        put(fluctuation_size, (i, j), 100.0 * size)
                        put(annual_change, (i, j), 100.0 * change)
                    else:
                        codes[lane] = OVERFLOW
                for cell in range(cells):
                    state[cell, j, lane] /= rates.equilibrium[j, lane]
            if final_relative_map.size:
                put_map(final_relative_map[i], sea, state, lane)
