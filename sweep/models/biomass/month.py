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
    Mask,
    any_lane,
    fma,
    given,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    where,
)

# Positions among the labels of `mode`, `compensation` and `growth_form`.
CONSTANT, MIXED, DENSITY = range(3)
NONE, STRESS, GROWTH, BOTH = range(4)
LINEAR, SQRT = range(2)

#: Three paths through a month, which agree bit for bit where more than one applies. GENERAL
#: always does. SERIES needs small rates. STEADY is for
#: no constant catch, where growth is the same each month.
GENERAL, SERIES, STEADY = range(3)

Factor = tuple[Lanes, Lanes]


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
def after_predation(stock: Stock, biomass: Lanes, exposed: Lanes) -> Lanes:
    """What is left when predators have taken Ck + n·exposed (eq. 3, where that is the biomass)."""
    return fma(-stock.predation_fraction, exposed, biomass - stock.constant_predation)


@inline
def _net_rate(stock: Stock, fishing: Lanes, curved: bool) -> Lanes:
    """Growth − stress − f, with growth and stress answering to fishing (eqs. 1, 2, 5).

    Stress may be floored at zero: the linear fit goes negative for yellowfin under heavy fishing.
    """
    unstressed = fma(stock.growth_response - 1.0, fishing, stock.unstressed)
    slope = stock.growth_response - 1.0 + stock.stress_response
    rate = minimum(fma(slope, fishing, stock.growth - stock.stress), unstressed)
    if curved:
        rate = fma(stock.sqrt_growth_response, sqrt(fishing), rate)
    return rate


@inline
def net_growth(stock: Stock, fishing: Lanes) -> Factor:
    """The factor by which what predators leave grows in a month, as a sum of two parts.

    A factor near 1 is its difference from 1, and 1, which saves the series its last step.
    """
    rate = _net_rate(stock, fishing, stock.curved_growth)
    part, far = expm1_series(rate), abs(rate) > EXP_REACH
    if any_lane(far):
        part = where(far, exp(rate), part)
    return part, where(far, 0.0, 1.0)


@inline
def grow(left: Lanes, factor: Factor) -> Lanes:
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
def quickest_path(stock: Stock) -> tuple[int, Lanes]:
    """The least work that is right for every lane in every month, and a floor for `clear_step`."""
    if not any_lane(stock.constant_catch > 0.0):
        return STEADY, splat(0.0)
    # Both series reach at any biomass above `least`. There f − F < 1.04·constant_catch/biomass,
    # and so √f − √F < 0.26.
    room = 0.999 * EXP_REACH - abs(_net_rate(stock, stock.F, stock.curved_growth))
    room -= 0.26 * abs(stock.sqrt_growth_response)
    slope = abs(stock.growth_response - 1.0) + abs(stock.stress_response)
    least = stock.constant_catch * maximum(1.04 * slope / room, 1.0 / RATE_REACH)
    least = where(room > 0.0, least, inf)
    path = GENERAL if any_lane(~(least <= stock.cutoff)) else SERIES
    return path, maximum(least, stock.cutoff)


@inline
def _grow_by_series(stock: Stock, left: Lanes, fishing: Lanes, curved: bool) -> Lanes:
    return fma(left, expm1_series(_net_rate(stock, fishing, curved)), left)


@inline
def clear_step(
    stock: Stock, biomass: Lanes, exposed: Lanes, path: int, steady: Factor, curved: bool
) -> tuple[Lanes, Lanes]:
    """The biomass and f of `step`, for a month that starts and ends above the floor."""
    left = after_predation(stock, biomass, exposed)
    if path == STEADY:
        return grow(left, steady), stock.F
    fishing = rate_series(stock.constant_catch, biomass, stock.F)
    return _grow_by_series(stock, left, fishing, curved and stock.curved_growth), fishing


@inline
def step(
    stock: Stock, biomass: Lanes, exposed: Lanes, path: int, steady: Factor
) -> tuple[Lanes, Lanes, Mask, Mask]:
    """Next month's biomass, the fishing mortality f, survival, and whether K was caught.

    `steady` is `net_growth` at F, and only the STEADY path reads it.
    """
    left = after_predation(stock, biomass, exposed)
    alive, fished = left > 0.0, biomass > stock.cutoff
    if path == STEADY:
        fishing, grown = stock.F, grow(left, steady)
    elif path == SERIES:
        fishing = where(fished, rate_series(stock.constant_catch, biomass, stock.F), stock.F)
        grown = _grow_by_series(stock, left, fishing, stock.curved_growth)
    else:
        quota = where(fished, stock.constant_catch, 0.0)
        alive &= quota < biomass
        fishing = where(alive, rate_that_removes(quota, biomass, stock.F), stock.F)
        grown = grow(left, net_growth(stock, fishing))
    return where(alive, grown, 0.0), fishing, alive, alive & fished


@inline
def catch_from(stock: Stock, biomass: Lanes, quotas: Lanes) -> Lanes:
    """B·(1 − e^−f), from B and the number of constant catches. It is linear, so takes sums too."""
    taken = quotas * stock.constant_catch
    return fma(biomass - taken, stock.fished_share, taken)
