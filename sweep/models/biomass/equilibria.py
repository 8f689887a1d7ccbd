"""The equilibrium biomasses of the biomass model, for WIDTH scenarios at once."""

from math import inf, nan

from sweep.kernels.jit import helper
from sweep.kernels.lanes import Lanes, any_lane, isnan, maximum, splat, where
from sweep.models.biomass.exposure import exposure
from sweep.models.biomass.month import GENERAL, Stock, after_spawning, step

_STEPS = 160  # On each side of the cutoff, a quarter of a doubling apart: a factor of 1e12.
_NOISE = 1e-14  # A gain below this is rounding, and has no sign.
_GOLDEN = 0.6180339887498949


@helper
def _gain(stock: Stock, start: Lanes) -> Lanes:
    """The relative change over one period of the map: a year with a spawning loss, else a month."""
    yearly = stock.spawning_loss > 0.0
    biomass, first, fishing = start, start, stock.F
    for month in range(12 if any_lane(yearly) else 1):
        exposed = exposure(stock, biomass)
        grown, fishing, _, _ = step(stock, biomass, exposed, GENERAL, (start, start))
        biomass = where(biomass < inf, grown, inf)
        if month == 0:
            first = biomass
    return where(yearly, after_spawning(stock, biomass, fishing), first) / start - 1.0


@helper
def _summit(stock: Stock, sign: float, low: Lanes, high: Lanes) -> Lanes:
    """Where sign·gain is greatest between `low` and `high`, by golden section."""
    for _ in range(40):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        rising = sign * _gain(stock, left) < sign * _gain(stock, right)
        low, high = where(rising, left, low), where(rising, high, right)
    return 0.5 * (low + high)


@helper
def _first_rise(stock: Stock, sign: float, anchor: Lanes, start: Lanes) -> tuple[Lanes, Lanes]:
    """The lowest biomass over `start` where sign·gain turns positive, and one past it; or NaN."""
    low = high = negative = splat(nan)
    b0 = b1 = start
    g0 = g1 = splat(nan)
    for k in range(-_STEPS, _STEPS + 2):
        # The map jumps at the cutoff, so look at it from both sides.
        ratio = 2.0 ** (k / 4) if k <= 0 else 2.0 ** ((k - 1) / 4) * (1.0 + 1e-15)
        b2 = maximum(anchor * ratio, start)
        g2 = sign * _gain(stock, b2)
        # Two roots that nearly touch show only as a negative peak among the points.
        peak = isnan(high) & (g1 < 0.0) & (g1 > g0 + _NOISE) & (g1 > g2 + _NOISE)
        if any_lane(peak):
            top = _summit(stock, sign, b0, b2)
            peak &= sign * _gain(stock, top) > _NOISE
            low, high = where(peak, b0, low), where(peak, top, high)
        crossed = isnan(high) & (g2 > _NOISE) & ~isnan(negative)
        low, high = where(crossed, negative, low), where(crossed, b2, high)
        negative = where(g2 < -_NOISE, b2, negative)
        b0, g0, b1, g1 = b1, g1, b2, g2
        if not any_lane(isnan(high)):
            break
    past = high
    for _ in range(64):
        middle = 0.5 * (low + high)
        above = sign * _gain(stock, middle) > 0.0
        low, high = where(above, low, middle), where(above, middle, high)
    return low, past


@helper
def equilibria(stock: Stock, want_stable: bool) -> tuple[Lanes, Lanes]:
    """The biomass below which the stock is lost, and the lowest one that it settles on."""
    jumps = (stock.constant_catch > 0.0) & (stock.cutoff > 1e-6 * stock.initial)
    anchor = where(jumps, stock.cutoff, stock.initial)
    lowest = anchor * 2.0 ** (-_STEPS / 4)
    unstable, past = _first_rise(stock, 1.0, anchor, lowest)
    unstable = where(_gain(stock, lowest) > _NOISE, nan, unstable)
    if not want_stable:
        return unstable, splat(nan)
    return unstable, _first_rise(stock, -1.0, anchor, where(isnan(unstable), lowest, past))[0]
