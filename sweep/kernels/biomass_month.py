"""One month of the biomass model (Laevastu & Marasco 1983), for WIDTH scenarios at once."""

from typing import NamedTuple

from sweep.kernels.elementary import exp, exp_near_zero, expm1, log, log1p, rate_that_removes
from sweep.kernels.jit import Scenarios, helper, inline
from sweep.kernels.lanes import Lanes, any_lane, fma, isnan, load, maximum, splat, sqrt, where

# Positions among the labels of `mode`, `compensation` and `growth_form`.
CONSTANT, MIXED, DENSITY = range(3)
NONE, STRESS, GROWTH, BOTH = range(4)
LINEAR, SQRT = range(2)


class Stock(NamedTuple):
    """Coefficients with the mode and the compensation folded in."""

    initial: Lanes
    constant_catch: Lanes
    cutoff: Lanes  # As a biomass.
    F: Lanes
    fished_share: Lanes  # 1 − e^−F
    constant_predation: Lanes
    predation_fraction: Lanes
    predation_exponent: Lanes
    growth: Lanes  # NaN or infinite where no growth rate can balance the predation.
    growth_response: Lanes
    sqrt_growth_response: Lanes
    stress: Lanes
    stress_response: Lanes
    exploitable: Lanes
    exploitable_response: Lanes
    spawning_loss: Lanes
    curved_predation: bool  # In any lane.
    curved_growth: bool  # In any lane.


@inline
def load_stock(p: Scenarios, at: int) -> Stock:
    mode, compensation = load(p.mode, at), load(p.compensation, at)
    initial, stress = load(p.initial_biomass, at), load(p.stress_mortality, at)
    constant_predation, fraction = load(p.constant_predation, at), load(p.predation_fraction, at)
    exponent = where(fraction > 0.0, load(p.predation_exponent, at), 1.0)
    F = where(mode == CONSTANT, 0.0, load(p.F, at))
    growth = load(p.growth_rate, at)
    balanced = stress - log1p(-(constant_predation / initial + fraction))
    grows, root = compensation >= GROWTH, load(p.growth_form, at) == SQRT
    eases = (compensation == STRESS) | (compensation == BOTH)
    return Stock(
        initial,
        where(mode == DENSITY, 0.0, load(p.constant_catch, at)),
        load(p.catch_cutoff, at) * initial,
        F,
        -expm1(-F),
        constant_predation,
        fraction,
        exponent,
        where(isnan(growth), balanced, growth),
        where(grows & ~root, load(p.growth_response, at), 0.0),
        where(grows & root, load(p.sqrt_growth_response, at), 0.0),
        stress,
        where(eases, load(p.stress_response, at), 0.0),
        load(p.exploitable_percent, at),
        load(p.exploitable_response, at),
        load(p.spawning_loss, at),
        any_lane(exponent != 1.0),
        any_lane(grows & root),
    )


@helper
def _power(base: Lanes, exponent: Lanes) -> Lanes:
    return where(exponent == 0.0, 1.0, exp(exponent * log(base)))


@inline
def predation(stock: Stock, biomass: Lanes) -> Lanes:
    """What predators take in a month: Ck + n·B0·(B/B0)^γ (eq. 3, where γ is 1)."""
    if stock.curved_predation:
        curved = stock.initial * _power(biomass / stock.initial, stock.predation_exponent)
        biomass = where(stock.predation_exponent == 1.0, biomass, curved)
    return fma(stock.predation_fraction, biomass, stock.constant_predation)


@inline
def net_growth(stock: Stock, fishing: Lanes) -> Lanes:
    """exp(growth − stress − f), with growth and stress answering to fishing (eqs. 1, 2, 5).

    Stress is floored at zero: the linear fit goes negative for yellowfin under heavy fishing.
    """
    gain = fma(stock.growth_response - 1.0, fishing, stock.growth)
    if stock.curved_growth:
        gain = fma(stock.sqrt_growth_response, sqrt(fishing), gain)
    return exp_near_zero(gain - maximum(fma(-stock.stress_response, fishing, stock.stress), 0.0))


@inline
def exploitable_percent(stock: Stock, fishing: Lanes) -> Lanes:
    """The share of the biomass that the fishery can take (eq. 9)."""
    return maximum(fma(-stock.exploitable_response, fishing, stock.exploitable), 0.0)


@inline
def after_spawning(stock: Stock, biomass: Lanes, fishing: Lanes) -> Lanes:
    """The biomass after the yearly spawning loss (eqs. 10, 11)."""
    if not any_lane(stock.spawning_loss > 0.0):
        return biomass
    missing = 1.0 - exploitable_percent(stock, fishing) / stock.exploitable
    return biomass * fma(-stock.spawning_loss, missing, 1.0)


@inline
def step(stock: Stock, biomass: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Next month's biomass, the catch, the fishing mortality f, and 1 or 0 for survival."""
    left = biomass - predation(stock, biomass)
    quota = where(biomass > stock.cutoff, stock.constant_catch, 0.0)
    alive = (left > 0.0) & (quota < biomass)
    # A lost stock has a biomass of 0, so it would otherwise divide 0 by 0.
    fishing = stock.F + rate_that_removes(quota, maximum(biomass, 1e-300))
    catch = fma(biomass - quota, stock.fished_share, quota)  # B·(1 − e^−f)
    biomass = where(alive, left * net_growth(stock, fishing), 0.0)
    return biomass, where(alive, catch, 0.0), fishing, where(alive, 1.0, 0.0)


@inline
def step_without_quota(stock: Stock, biomass: Lanes, factor: Lanes) -> tuple[Lanes, ...]:
    """`step`, bit for bit, where the constant catch is 0 and `factor` is net_growth at F."""
    left = biomass - predation(stock, biomass)
    alive = left > 0.0
    catch = where(alive, biomass * stock.fished_share, 0.0)
    return where(alive, left * factor, 0.0), catch, stock.F, where(alive, splat(1.0), 0.0)
