"""One month of feeding, growth, death and fishing in one cell (Laevastu & Marasco 1982, appendix).

Arrays here have a row for each group, and each row is the Lanes of WIDTH scenarios.
"""

from math import cos, isnan, pi, sin
from typing import NamedTuple

from sweep.kernels.elementary import exp, exp_near_zero
from sweep.kernels.jit import Floats, borrower, helper, inline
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
    dying: Floats  # The mortality, with crowding.
    weight: Floats
    appetite: Floats  # Food wanted, per unit of weighted share.
    eaten: Floats
    shortfall: Floats  # The unmet share of the demand on a prey, times its weight.
    missed: Floats
    rhythm: Floats  # The year-class rhythm's factor on growth.


@inline
def _weighted_sum(links: Links, first: int, end: int, values: Floats) -> Lanes:
    total = splat(0.0)
    for k in range(first, end):
        total = fma(links[k].share, row(values, links[k].other), total)
    return total


@inline
def _offered(web: Web, i: int, menus: Links, work: Scratch) -> Lanes:
    """The weighted shares of a predator's food, summed."""
    return web[i].imported + _weighted_sum(menus, web[i].menu_start, web[i].menu_end, work.weight)


@inline
def _mortality(web: Web, j: int) -> float:
    return web[j].mortality if web[j].mortality > 0.0 else 0.0


@inline
def _abundance_to(exponent: Lanes, rates: Rates, biomass: Floats, j: int) -> Lanes:
    return power(maximum(row(biomass, j) / row(rates.equilibrium, j), 1e-300), exponent)


@helper
def temperature_factor(temperature: Lanes, acclimation: Lanes) -> Lanes:
    """exp(1/T0 − 1/T). It falls to 0 as T falls to 0 °C, and is kept at 0 below."""
    return where(temperature > 0.0, exp(1.0 / acclimation - 1.0 / temperature), 0.0)


@borrower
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


@borrower
def weigh(
    web: Web, rates: Rates, biomass: Floats, pattern: Floats, moved: bool, work: Scratch
) -> None:
    """Each group's weight in a diet, (B/B̄)², and its mortality, m·√(B/B̄).

    A held group keeps its weight unless we have `moved` to another cell.
    """
    for j in range(web.size):
        if not web[j].held or pattern[j] != 1.0:
            abundance = row(biomass, j) / row(rates.equilibrium, j)
            set_row(work.weight, j, maximum(abundance * abundance, _LEAST_WEIGHT))
            if not web[j].held:
                set_row(work.dying, j, _mortality(web, j) * sqrt(abundance))
        elif moved:
            set_row(work.weight, j, splat(1.0))


@borrower
def reweigh(
    web: Web,
    rates: Rates,
    biomass: Floats,
    pattern: Floats,
    switching: Lanes,
    crowding: Lanes,
    work: Scratch,
) -> None:
    """Mend what `weigh` found in lanes with other exponents, which are much slower."""
    if any_lane(switching != 2.0):
        for j in range(web.size):
            if not web[j].held or pattern[j] != 1.0:
                weight = maximum(_abundance_to(switching, rates, biomass, j), _LEAST_WEIGHT)
                set_row(work.weight, j, where(switching != 2.0, weight, row(work.weight, j)))
    if any_lane(crowding != 0.5):
        for j in range(web.size):
            if not web[j].held:
                dying = _mortality(web, j) * _abundance_to(crowding, rates, biomass, j)
                set_row(work.dying, j, where(crowding != 0.5, dying, row(work.dying, j)))


@borrower
def feed(
    web: Web,
    menus: Links,
    hunters: Links,
    biomass: Floats,
    pattern: Floats,
    least_offered: Lanes,
    limit: Lanes,
    work: Scratch,
    budgeted: bool,
) -> bool:
    """Find how much of each group is eaten. If any runs short, say so, and find who goes hungry.

    A predator searches harder as its prey thin out, until their weighted shares sum to
    `least_offered`. Below that it finds only part of its ration.
    """
    scarce, limited = False, any_lane(least_offered > 0.0)
    for i in range(web.size):
        offered = _offered(web, i, menus, work)
        if limited and web[i].ration > 0.0 and any_lane(offered < least_offered):
            offered, scarce = maximum(offered, least_offered), True
        set_row(work.appetite, i, row(work.ration, i) * row(biomass, i) / offered)
    excess = splat(0.0)
    for j in range(web.size):
        renewed = web[j].held and pattern[j] > 0.0  # As fast as it is eaten.
        if renewed and not budgeted:
            continue
        demand = row(work.weight, j) * _weighted_sum(
            hunters, web[j].hunters_start, web[j].hunters_end, work.appetite
        )
        set_row(work.eaten, j, demand)
        if not renewed:
            excess = maximum(excess, demand - limit * row(biomass, j))
    if not (scarce or any_lane(excess > 0.0)):
        return False
    for j in range(web.size):
        unmet = splat(0.0)
        if not (web[j].held and pattern[j] > 0.0):
            demand, most = row(work.eaten, j), limit * row(biomass, j)
            if any_lane(demand > most):
                unmet = where(demand > most, 1.0 - most / demand, 0.0) * row(work.weight, j)
                set_row(work.eaten, j, minimum(demand, most))
        set_row(work.shortfall, j, unmet)
    for i in range(web.size):
        if budgeted or not web[i].held:
            offered = _offered(web, i, menus, work)
            missing = _weighted_sum(menus, web[i].menu_start, web[i].menu_end, work.shortfall)
            sought = maximum(offered, least_offered)
            missing += sought - offered
            set_row(work.missed, i, where(offered > 0.0, missing / sought, 0.0))
    return True


@inline
def _fed_growth(work: Scratch, j: int, scarce: bool) -> Lanes:
    return row(work.growth, j) * (1.0 - row(work.missed, j)) if scarce else row(work.growth, j)


@borrower
def balance(web: Web, biomass: Floats, scarce: bool, work: Scratch, caught: Floats) -> None:
    """B' = (B − C)·exp(g − m − φ). The catch is added to `caught`, unless that is empty."""
    for j in range(web.size):
        if not web[j].held:
            factor = exp_near_zero(_fed_growth(work, j, scarce) - row(work.dying, j))
            alive = (row(biomass, j) - row(work.eaten, j)) * factor
            after = alive * row(work.escaping, j)
            set_row(biomass, j, after)
            if caught.size:
                add_to_row(caught, j, alive - after)
        elif caught.size:
            add_to_row(caught, j, row(work.fishing, j) * row(biomass, j))


@borrower
def account(web: Web, biomass: Floats, scarce: bool, work: Scratch, budget: Budget) -> None:
    """Add the flows of the coming `balance`. Its terms act in order, so that each has an amount."""
    for j in range(web.size):
        before, missed = row(biomass, j), row(work.missed, j) if scarce else splat(0.0)
        if web[j].held:
            deaths, catch = _mortality(web, j) * before, row(work.fishing, j) * before
            gained = row(work.eaten, j) + deaths + catch
        else:
            left, growth = before - row(work.eaten, j), _fed_growth(work, j, scarce)
            alive = left * exp_near_zero(growth - row(work.dying, j))
            grown = maximum(left * exp(growth), alive)
            gained, deaths = grown - left, grown - alive
            catch = alive - alive * row(work.escaping, j)
        wanted = row(work.ration, j) * before
        add_to_row(budget.growth, j, gained)
        add_to_row(budget.predation, j, row(work.eaten, j))
        add_to_row(budget.deaths, j, deaths)
        add_to_row(budget.catch, j, catch)
        add_to_row(budget.wanted, j, wanted)
        add_to_row(budget.missed, j, wanted * missed)
