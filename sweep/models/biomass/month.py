"""One month of the biomass model (Laevastu & Marasco 1983), for WIDTH scenarios at once."""

from math import inf
from typing import NamedTuple

from sweep.kernels.elementary import (
    EXP_REACH,
    RATE_REACH,
    exp,
    expm1,
    expm1_series,
    log1p,
    rate_series,
    rate_that_removes,
)
from sweep.kernels.jit import Scenarios, inline
from sweep.kernels.lanes import (
    Lanes,
    any_lane,
    fma,
    given,
    load,
    maximum,
    minimum,
    sqrt,
    where,
)
from sweep.kernels.outlined import power

# Positions among the labels of `mode`, `compensation` and `growth_form`.
CONSTANT, MIXED, DENSITY = range(3)
NONE, STRESS, GROWTH, BOTH = range(4)
LINEAR, SQRT = range(2)

#: Three paths through a month, which agree bit for bit where more than one applies. GENERAL
#: always does. SERIES has no branch, and needs small rates and straight responses. STEADY is for
#: no constant catch, where growth is the same each month.
GENERAL, SERIES, STEADY = range(3)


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
    unstressed: Lanes  # Growth less the least stress there can be: infinite without the floor.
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
    balanced = stress - log1p(-(constant_predation / initial + fraction))
    grows, root = compensation >= GROWTH, load(p.growth_form, at) == SQRT
    eases = (compensation == STRESS) | (compensation == BOTH)
    growth = given(load(p.growth_rate, at), balanced)
    return Stock(
        initial,
        where(mode == DENSITY, 0.0, load(p.constant_catch, at)),
        load(p.catch_cutoff, at) * initial,
        F,
        -expm1(-F),
        constant_predation,
        fraction,
        exponent,
        growth,
        where(grows & ~root, load(p.growth_response, at), 0.0),
        where(grows & root, load(p.sqrt_growth_response, at), 0.0),
        stress,
        where(eases, load(p.stress_response, at), 0.0),
        where(load(p.stress_floor, at) > 0.0, growth, inf),
        load(p.exploitable_percent, at),
        load(p.exploitable_response, at),
        load(p.spawning_loss, at),
        any_lane(exponent != 1.0),
        any_lane(grows & root),
    )


@inline
def after_predation(stock: Stock, biomass: Lanes, path: int) -> Lanes:
    """What is left when predators have taken Ck + n·B0·(B/B0)^γ (eq. 3, where γ is 1)."""
    exposed = biomass
    if path == GENERAL and stock.curved_predation:
        curved = stock.initial * power(biomass / stock.initial, stock.predation_exponent)
        exposed = where(stock.predation_exponent == 1.0, biomass, curved)
    return fma(-stock.predation_fraction, exposed, biomass - stock.constant_predation)


@inline
def _net_rate(stock: Stock, fishing: Lanes, path: int) -> Lanes:
    """Growth − stress − f, with growth and stress answering to fishing (eqs. 1, 2, 5).

    Stress may be floored at zero: the linear fit goes negative for yellowfin under heavy fishing.
    """
    unstressed = fma(stock.growth_response - 1.0, fishing, stock.unstressed)
    slope = stock.growth_response - 1.0 + stock.stress_response
    rate = minimum(fma(slope, fishing, stock.growth - stock.stress), unstressed)
    if path == GENERAL and stock.curved_growth:
        rate = fma(stock.sqrt_growth_response, sqrt(fishing), rate)
    return rate


@inline
def net_growth(stock: Stock, fishing: Lanes) -> tuple[Lanes, Lanes]:
    """The factor by which what predators leave grows in a month, as a sum of two parts.

    A factor near 1 is its difference from 1, and 1, which saves the series its last step.
    """
    rate = _net_rate(stock, fishing, GENERAL)
    part, far = expm1_series(rate), abs(rate) > EXP_REACH
    if any_lane(far):
        part = where(far, exp(rate), part)
    return part, where(far, 0.0, 1.0)


@inline
def grow(left: Lanes, factor: tuple[Lanes, Lanes]) -> Lanes:
    return fma(left, factor[0], left * factor[1])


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
def quickest_path(stock: Stock) -> int:
    """The least work that is right for every lane, in every month that can come."""
    if stock.curved_predation:
        return GENERAL
    if not any_lane(stock.constant_catch > 0.0):
        return STEADY
    # The constant catch is heaviest at the cutoff, so f lies between F and this.
    most = rate_series(stock.constant_catch, maximum(stock.cutoff, 1e-300), stock.F)
    slope = abs(stock.growth_response - 1.0) + abs(stock.stress_response)
    rate = abs(_net_rate(stock, stock.F, SERIES)) + slope * (most - stock.F)
    near = (stock.constant_catch <= RATE_REACH * stock.cutoff) & (rate < 0.999 * EXP_REACH)
    return GENERAL if stock.curved_growth or any_lane(~near) else SERIES


@inline
def step(stock: Stock, biomass: Lanes, path: int, steady: tuple[Lanes, Lanes]) -> tuple[Lanes, ...]:
    """Next month's biomass, the catch, the fishing mortality f, and 1 or 0 for survival.

    `steady` is `net_growth` at F, and only the STEADY path reads it.
    """
    left = after_predation(stock, biomass, path)
    alive, fished = left > 0.0, biomass > stock.cutoff
    if path == STEADY:
        fishing, catch, grown = stock.F, biomass * stock.fished_share, grow(left, steady)
    else:
        quota = where(fished, stock.constant_catch, 0.0)
        catch = fma(biomass - quota, stock.fished_share, quota)  # B·(1 − e^−f)
        if path == SERIES:
            fishing = where(fished, rate_series(stock.constant_catch, biomass, stock.F), stock.F)
            grown = fma(left, expm1_series(_net_rate(stock, fishing, path)), left)
        else:
            alive &= quota < biomass
            fishing = where(alive, rate_that_removes(quota, biomass, stock.F), stock.F)
            grown = grow(left, net_growth(stock, fishing))
    return where(alive, grown, 0.0), where(alive, catch, 0.0), fishing, where(alive, 1.0, 0.0)
