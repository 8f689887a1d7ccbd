"""FISHMO (Laevastu 1983), rebuilt from the paper's description and tables."""

from typing import NamedTuple

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, kernel, put
from sweep.status import IMPOSSIBLE, OVERFLOW

_ADJUSTED = 1
_SLOPE_POINTS = 4
_ROUNDING = 1e-12
_LARGEST = 1e100  # Of the whole biomass over the adults', whose square the slopes take.


class Stock(NamedTuple):
    weights: Floats
    growth: Floats
    first_stress: float
    stress_increase: float
    immature_classes: float
    partial_recruitment: float  # 0 when recruitment is constant.
    adjusted: bool


class Unfished(NamedTuple):
    adults: float
    juveniles: float
    juvenile_growth: float


@helper
def _adults(stock: Stock, F: float) -> tuple[float, float, float, float]:
    """The recruited classes' biomass, monthly growth, yearly stress deaths and yearly catch."""
    numbers = 1.0 - stock.partial_recruitment * F
    biomass = growth = stress = catch = 0.0
    for k in range(stock.weights.size):
        dying = min(stock.first_stress + stock.stress_increase * k, 1.0)
        survivors = numbers * max(1.0 - dying - F, 0.0)
        mean = stock.weights[k] * 0.5 * (numbers + survivors)
        biomass += mean
        growth += mean * stock.growth[k]
        if k >= stock.immature_classes:
            stress += mean * dying * (1.0 - 0.5 * F)
        catch += F * numbers * stock.weights[k]
        numbers = survivors
    return biomass, growth, stress, catch


@helper
def _shares(stock: Stock, unfished: Unfished, F: float) -> tuple[float, float, float, float]:
    """Growth, adults, stress deaths and catch, each over the whole biomass."""
    adults, growth, stress, catch = _adults(stock, F)
    juveniles = unfished.juveniles
    if stock.adjusted:  # Once only: repeated, it would hold the adult share constant.
        juveniles *= (juveniles + adults) / (juveniles + unfished.adults)
    total = juveniles + adults
    growth += juveniles * unfished.juvenile_growth
    return growth / total, adults / total, stress / total, catch / total


@helper
def _slopes(stock: Stock, unfished: Unfished, limit: float) -> tuple[float, float, float]:
    """p, r and h: least-squares lines from the unfished point, against monthly F on all biomass."""
    growth0, adults0, stress0, _ = _shares(stock, unfished, 0.0)
    p = r = h = squares = 0.0
    for point in range(1, _SLOPE_POINTS + 1):
        growth, adults, stress, catch = _shares(stock, unfished, limit * point / _SLOPE_POINTS)
        fishing = catch / 12.0
        p += fishing * (growth - growth0)
        r += fishing * (stress0 - stress) / 12.0
        h += fishing * (adults0 - adults) * 100.0
        squares += fishing * fishing
    return p / squares, r / squares, h / squares


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    classes: Codes,
    class_weights: Floats,
    class_growth: Floats,
    growth_percent: Floats,
    adult_percent: Floats,
    stress_percent: Floats,
    F_exploitable: Floats,
    F_total: Floats,
    stress_mortality: Floats,
    growth_response: Floats,
    stress_response: Floats,
    exploitable_percent: Floats,
    exploitable_response: Floats,
) -> None:
    s = scenarios
    sloped = growth_response.size + stress_response.size + exploitable_response.size > 0
    for i in range(status.size):
        species, adjusted = int(s.species[i]), s.recruitment[i] == _ADJUSTED
        stock = Stock(
            class_weights[species, : classes[species]],
            class_growth[species, : classes[species]],
            s.first_stress[i],
            s.stress_increase[i],
            s.immature_classes[i],
            s.partial_recruitment[i] if adjusted else 0.0,
            adjusted,
        )
        adults0, growth0, stress0, _ = _adults(stock, 0.0)
        total = adults0 * 100.0 / s.unfished_adult_percent[i]
        if total > _LARGEST * adults0:
            status[i] = OVERFLOW
            continue
        juvenile_growth = (total * s.unfished_growth_percent[i] / 100.0 - growth0) / (
            total - adults0
        )
        heaviest = max(s.F[i], s.slope_limit[i] if sloped else 0.0)
        # The juveniles would have to shrink or vanish, or every recruit is caught before it
        # arrives, or the catch and the stress deaths are more than the first class.
        if (
            juvenile_growth < 0.0
            or total <= adults0
            or stock.partial_recruitment * s.F[i] == 1.0
            or heaviest + stock.first_stress > 1.0 + _ROUNDING
        ):
            status[i] = IMPOSSIBLE
            continue
        unfished = Unfished(adults0, total - adults0, juvenile_growth)
        growth, adults, stress, catch = _shares(stock, unfished, s.F[i])
        put(growth_percent, i, 100.0 * growth)
        put(adult_percent, i, 100.0 * adults)
        put(stress_percent, i, 100.0 * stress)
        put(F_exploitable, i, catch / adults)
        put(F_total, i, catch)
        put(stress_mortality, i, stress0 / total / 12.0)
        put(exploitable_percent, i, s.unfished_adult_percent[i])
        if sloped:
            p, r, h = _slopes(stock, unfished, s.slope_limit[i])
            put(growth_response, i, p)
            put(stress_response, i, r)
            put(exploitable_response, i, h)
