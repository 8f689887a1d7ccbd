"""One month of feeding, growth, death and fishing in one cell (Laevastu & Marasco 1982, appendix).

Arrays here have a row for each group, and each row is the Lanes of WIDTH scenarios.
"""

from math import cos, isnan, pi, sin
from typing import NamedTuple

from sweep.kernels.elementary import exp, exp_near_zero
from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import (
    Lanes,
    any_lane,
    fma,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)
from sweep.kernels.outlined import power
from sweep.kernels.rows import add_to_row, row, set_row
from sweep.models.ecosystem.equilibrium import Links, Web

#: A prey never quite leaves a diet, so a predator with nothing else still asks for it and starves.
_LEAST_WEIGHT = 1e-100


class Rates(NamedTuple):
    """What stays the same through a run."""

    equilibrium: Floats
    growth: Floats
    ration: Floats
    acclimation: Floats
    food_for_growth: Floats
    growth_cos: Floats  # The seasonal swing times the cosine of its phase, and so on.
    growth_sin: Floats
    ration_cos: Floats
    ration_sin: Floats


class Budget(NamedTuple):
    """A month's flows, summed over the cells."""

    growth: Floats
    predation: Floats
    deaths: Floats
    catch: Floats
    wanted: Floats
    missed: Floats


class Scratch(NamedTuple):
    growth: Floats
    ration: Floats
    fishing: Floats
    escaping: Floats  # e^−φ
    abundance: Floats  # B/B̄
    weight: Floats
    appetite: Floats  # Food wanted, per unit of weighted share.
    eaten: Floats
    shortfall: Floats  # The unmet share of the demand on a prey, times its weight.
    missed: Floats
    rhythm: Floats  # The year-class rhythm's factor on growth.


@inline
def _quick_power(x: Lanes, exponent: Lanes, usual: float, at_usual: Lanes) -> Lanes:
    """x^exponent, given its value at the usual exponent, which is much quicker to find."""
    if any_lane(exponent != usual):
        return where(exponent != usual, power(maximum(x, 1e-300), exponent), at_usual)
    return at_usual


@inline
def _weighted_sum(links: Links, first: int, end: int, values: Floats) -> Lanes:
    total = splat(0.0)
    for k in range(first, end):
        total = fma(links[k].share, row(values, links[k].other), total)
    return total


@helper
def temperature_factor(temperature: Lanes, acclimation: Lanes) -> Lanes:
    """exp(1/T0 − 1/T). It falls to 0 as T falls to 0 °C, and is kept at 0 below."""
    return where(temperature > 0.0, exp(1.0 / acclimation - 1.0 / temperature), 0.0)


@helper
def needs(
    web: Web, rates: Rates, month: int, sea_temperature: float, anomaly: Lanes, work: Scratch
) -> None:
    """Each group's growth rate with enough food, and its ration."""
    c, s = cos(month * pi / 6.0), sin(month * pi / 6.0)
    for j in range(web.size):
        usual, ration = row(rates.growth, j), row(rates.ration, j)
        ration *= 1.0 + c * row(rates.ration_cos, j) + s * row(rates.ration_sin, j)
        if not web[j].held:
            growth = usual * (1.0 + c * row(rates.growth_cos, j) + s * row(rates.growth_sin, j))
            growth *= row(work.rhythm, j)
            acclimation = row(rates.acclimation, j)
            temperature = anomaly + where(isnan(sea_temperature), acclimation, sea_temperature)
            if any_lane(temperature != acclimation):
                growth *= temperature_factor(temperature, acclimation)
            set_row(work.growth, j, growth)
            cost = row(rates.food_for_growth, j)
            if any_lane(cost > 0.0):  # The usual ration already pays for the usual growth.
                ration += cost * (exp(-usual) - exp(-growth))
        set_row(work.ration, j, maximum(ration, 0.0))


@helper
def feed(
    web: Web,
    menus: Links,
    hunters: Links,
    rates: Rates,
    biomass: Floats,
    pattern: Floats,
    switching: Lanes,
    least_offered: Lanes,
    limit: Lanes,
    work: Scratch,
    budgeted: bool,
) -> bool:
    """Find how much of each group is eaten. If any runs short, say so, and find who goes hungry.

    A predator searches harder as its prey thin out, until their weighted shares sum to
    `least_offered`. Below that it finds only part of its ration.
    """
    scarce = False
    for j in range(web.size):
        weight = splat(1.0)
        if not web[j].held or pattern[j] != 1.0:
            abundance = row(biomass, j) / row(rates.equilibrium, j)
            weight = _quick_power(abundance, switching, 2.0, abundance * abundance)
            set_row(work.abundance, j, abundance)
        set_row(work.weight, j, maximum(weight, _LEAST_WEIGHT))
    for i in range(web.size):
        offered = web[i].imported + _weighted_sum(
            menus, web[i].menu_start, web[i].menu_end, work.weight
        )
        if any_lane(offered < least_offered) and web[i].ration > 0.0:
            offered, scarce = maximum(offered, least_offered), True
        set_row(work.appetite, i, row(work.ration, i) * row(biomass, i) / offered)
    if scarce:
        work.shortfall.fill(0.0)
    for j in range(web.size):
        renewed = web[j].held and pattern[j] > 0.0  # As fast as it is eaten.
        if renewed and not budgeted:
            continue
        demand = row(work.weight, j) * _weighted_sum(
            hunters, web[j].hunters_start, web[j].hunters_end, work.appetite
        )
        most = demand if renewed else limit * row(biomass, j)
        set_row(work.eaten, j, minimum(demand, most))
        if any_lane(demand > most):
            if not scarce:
                work.shortfall.fill(0.0)
            scarce, unmet = True, where(demand > most, 1.0 - most / demand, 0.0)
            set_row(work.shortfall, j, unmet * row(work.weight, j))
    if scarce:
        for i in range(web.size):
            offered = web[i].imported + _weighted_sum(
                menus, web[i].menu_start, web[i].menu_end, work.weight
            )
            missing = _weighted_sum(menus, web[i].menu_start, web[i].menu_end, work.shortfall)
            sought = maximum(offered, least_offered)
            missing += sought - offered
            set_row(work.missed, i, where(offered > 0.0, missing / sought, 0.0))
    return scarce


@helper
def balance(
    web: Web,
    biomass: Floats,
    crowding: Lanes,
    scarce: bool,
    work: Scratch,
    caught: Floats,
    budget: Budget,
    budgeted: bool,
) -> None:
    """B' = (B − C)·exp(g − m − φ), in that order, so that each term has an amount."""
    for j in range(web.size):
        before, missed = row(biomass, j), row(work.missed, j) if scarce else splat(0.0)
        mortality = web[j].mortality if web[j].mortality > 0.0 else 0.0
        if web[j].held:
            deaths, catch = mortality * before, row(work.fishing, j) * before
            gained = row(work.eaten, j) + deaths + catch
        else:
            left, abundance = before - row(work.eaten, j), row(work.abundance, j)
            growth = row(work.growth, j) * (1.0 - missed)
            dying = mortality * _quick_power(abundance, crowding, 0.5, sqrt(abundance))
            alive = left * exp_near_zero(growth - dying)
            after = alive * row(work.escaping, j)
            grown = maximum(left * exp(growth), alive) if budgeted else alive
            gained, deaths, catch = grown - left, grown - alive, alive - after
            set_row(biomass, j, after)
        add_to_row(caught, j, catch)
        if budgeted:
            wanted = row(work.ration, j) * before
            add_to_row(budget.growth, j, gained)
            add_to_row(budget.predation, j, row(work.eaten, j))
            add_to_row(budget.deaths, j, deaths)
            add_to_row(budget.catch, j, catch)
            add_to_row(budget.wanted, j, wanted)
            add_to_row(budget.missed, j, wanted * missed)
