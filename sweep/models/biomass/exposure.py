"""B0·(B/B0)^γ, the biomass as predators meet it, carried from month to month with no log or exp."""

from math import inf

from sweep.kernels.jit import inline
from sweep.kernels.lanes import Lanes, any_lane, fma, maximum, where
from sweep.kernels.outlined import power
from sweep.models.biomass.month import Stock

#: It is worked out afresh after so many years, which bounds its rounding and undoes an underflow.
_AFRESH = 10


@inline
def exposure(stock: Stock, biomass: Lanes) -> Lanes:
    if not stock.curved_predation:
        return biomass
    curved = stock.initial * power(biomass / stock.initial, stock.predation_exponent)
    return where(stock.predation_exponent == 1.0, biomass, curved)


@inline
def reach_from(stock: Stock, first: Lanes) -> Lanes:
    """The greatest change to carry, given the biomass after the `first` month.

    Up to it, `carried` errs by less than 1e-16. A stock that starts in balance carries no change.
    If it leaves, rounding alone decides when and which way, so a stored result needs the same bits.
    """
    exponent = stock.predation_exponent
    poised = abs(first - stock.initial) < 1e-6 * stock.initial
    reach = where(poised, 0.0, 1.0 / maximum(10.0 * exponent, 18.0))
    return where(exponent == 1.0, inf, where(exponent < 1e70, reach, -1.0))  # γ⁴ must be finite.


@inline
def carried(stock: Stock, exposed: Lanes, before: Lanes, after: Lanes) -> tuple[Lanes, Lanes]:
    """The exposure of `after` from that of `before`, and their difference over their mean.

    With that as u, (after/before)^γ is (1 + T)/(1 − T), where T = tanh(γ·atanh(u/2)). Four terms of
    T's continued fraction give the [4/4] Padé approximant.
    """
    exponent, rise = stock.predation_exponent, after - before
    square, u = exponent * exponent, rise / fma(0.5, rise, before)
    second, third = (square - 2.0) * (3 / 28), exponent * fma(square, 1 / 42, -11 / 84)
    fourth, z = (square - 1.0) * (square - 9.0) * (1 / 1680), u * u
    odd, even = u * fma(third, z, exponent), fma(fma(fourth, z, second), z, 1.0)
    exposed = fma(exposed, odd / fma(-0.5, odd, even), exposed)
    return where(exponent == 1.0, after, exposed), abs(u)


@inline
def next_exposure(stock: Stock, exposed: Lanes, before: Lanes, after: Lanes, reach: Lanes) -> Lanes:
    """`carried`, for a change of any size."""
    if not stock.curved_predation:
        return after
    exposed, change = carried(stock, exposed, before, after)
    far = (change > reach) & (after > 0.0)
    if any_lane(far):
        exposed = where(far, exposure(stock, after), exposed)
    return where(after > 0.0, exposed, 0.0)


@inline
def renewed(stock: Stock, exposed: Lanes, biomass: Lanes, year: int) -> Lanes:
    """The exposure at the end of a year, when spawning may have taken from the biomass."""
    due = (stock.spawning_loss > 0.0) | (year % _AFRESH == 0)
    return where(due, exposure(stock, biomass), exposed) if any_lane(due) else exposed
