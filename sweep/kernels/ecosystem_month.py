"""One month of feeding, growth, death and fishing in one cell (Laevastu & Marasco 1982, appendix).

Arrays here have a row for each group, and each row is the Lanes of WIDTH scenarios.
"""

from math import cos, isnan, pi, sin
from typing import NamedTuple

from sweep.kernels.ecosystem_equilibrium import Links, Web
from sweep.kernels.elementary import exp, exp_near_zero, log
from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import WIDTH, Lanes, any_lane, load, maximum, minimum, splat, store, where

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
    log_abundance: Floats
    weight: Floats
    ration: Floats
    offered: Floats  # The sum of a diet's weighted shares.
    eaten: Floats
    shortfall: Floats
    missed: Floats


@inline
def row(array: Floats, j: int) -> Lanes:
    return load(array, j * WIDTH)


@inline
def set_row(array: Floats, j: int, value: Lanes) -> None:
    store(array, j * WIDTH, value)


@inline
def add_to_row(array: Floats, j: int, value: Lanes) -> None:
    store(array, j * WIDTH, load(array, j * WIDTH) + value)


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
    links: Links,
    rates: Rates,
    biomass: Floats,
    switching: Lanes,
    limit: Lanes,
    work: Scratch,
) -> None:
    """How much of each group is eaten, and the share of its own ration that it misses."""
    for j in range(web.size):
        abundance = maximum(row(biomass, j) / row(rates.equilibrium, j), 1e-300)
        weight, general = abundance * abundance, (switching != 2.0) & (abundance != 1.0)
        if not web[j].held or any_lane(general):
            set_row(work.log_abundance, j, log(abundance))
        if any_lane(general):
            weight = where(general, exp(switching * row(work.log_abundance, j)), weight)
        set_row(work.weight, j, maximum(weight, _LEAST_WEIGHT))
        set_row(work.eaten, j, splat(0.0))
        set_row(work.missed, j, splat(0.0))
    end = 0
    for i in range(web.size):  # The links are sorted by predator.
        start, offered = end, splat(web[i].imported)
        while end < links.size and links[end].predator == i:
            offered += links[end].share * row(work.weight, links[end].prey)
            end += 1
        appetite = row(work.ration, i) * row(biomass, i) / offered
        set_row(work.offered, i, offered)
        for k in range(start, end):
            add_to_row(work.eaten, links[k].prey, links[k].share * appetite)
    scarce = False
    for j in range(web.size):
        demand = row(work.eaten, j) * row(work.weight, j)
        # A held group is renewed as fast as it is eaten, wherever there is any of it.
        most = where(row(biomass, j) > 0.0, demand, 0.0) if web[j].held else limit * row(biomass, j)
        short, shortfall = demand > most, splat(0.0)
        if any_lane(short):
            scarce, shortfall = True, where(short, row(work.weight, j) * (1.0 - most / demand), 0.0)
        set_row(work.eaten, j, minimum(demand, most))
        set_row(work.shortfall, j, shortfall)
    if scarce:
        for link in links:
            missing = link.share * row(work.shortfall, link.prey)
            add_to_row(work.missed, link.predator, missing / row(work.offered, link.predator))


@helper
def balance(
    web: Web,
    biomass: Floats,
    fishing: Floats,
    crowding: Lanes,
    work: Scratch,
    budget: Budget,
    budgeted: bool,
) -> None:
    """B' = (B − C)·exp(g − m − φ), in that order, so that each term has an amount."""
    for j in range(web.size):
        before, eaten, missed = row(biomass, j), row(work.eaten, j), row(work.missed, j)
        mortality = web[j].mortality if web[j].mortality > 0.0 else 0.0
        if web[j].held:
            deaths, catch = mortality * before, row(fishing, j) * before
            gained = eaten + deaths + catch
        else:
            left = before - eaten
            grown = left * exp_near_zero(row(work.growth, j) * (1.0 - missed))
            dying = mortality * exp_near_zero(crowding * row(work.log_abundance, j))
            alive = grown * exp_near_zero(-dying)
            after = alive * exp_near_zero(-row(fishing, j))
            gained, deaths, catch = grown - left, grown - alive, alive - after
            set_row(biomass, j, after)
        add_to_row(budget.catch, j, catch)
        if budgeted:
            wanted = row(work.ration, j) * before
            add_to_row(budget.growth, j, gained)
            add_to_row(budget.predation, j, eaten)
            add_to_row(budget.deaths, j, deaths)
            add_to_row(budget.wanted, j, wanted)
            add_to_row(budget.missed, j, wanted * missed)
