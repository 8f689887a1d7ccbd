"""The production cycle dP/dt = P·(R − G), and larvae that meet it (Cushing 1973, ch. 8)."""

from math import erfc, exp, expm1, pi, sqrt

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, inline, kernel, put

_STEPS = 30  # Enough for grazing to reach its greatest allowed excess.
_PEAK_STEP = 9  # R and G are both 1 throughout it.
_POINTS, _WIDTH = 2048, 8.0  # The midpoint rule, over this many deviations each way.


@helper
def _bloom(step: float, start: float, excess: float, rates: Floats, levels: Floats) -> float:
    """Fill in each step's R − G and the ln P that it starts from; give ∫P dt over all time."""
    level = area = 0.0
    for k in range(_STEPS):
        ramp = (k + 1) / 10
        rate = min(ramp, 1.0) - min(max((ramp - start) / (1.0 - start), 0.0), 1.0 + excess)
        rates[k], levels[k] = rate, level
        area += exp(level) * (expm1(rate * step) / rate if rate else step)
        level += rate * step
    return area + exp(level) / excess


@inline
def _algae(day: float, step: float, rates: Floats, levels: Floats) -> float:
    k = min(int(day / step), _STEPS - 1)
    return exp(levels[k] + rates[k] * (day - k * step))


@inline
def _normal_density(z: float) -> float:
    return exp(-0.5 * z * z) / sqrt(2.0 * pi)


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    overlap: Floats,
    mean_food: Floats,
    peak_day: Floats,
    peak_algae: Floats,
    algae: Floats,
    larvae: Floats,
) -> None:
    s, rates, levels = scenarios, np.empty(_STEPS), np.empty(_STEPS)
    for i in range(status.size):
        step, mean, sd = s.step_days[i], s.feeding_day[i], s.feeding_sd[i]
        area = _bloom(step, s.grazing_start[i], s.grazing_excess[i], rates, levels)
        put(peak_day, i, (_PEAK_STEP + 0.5) * step)
        put(peak_algae, i, exp(levels[_PEAK_STEP]))
        if algae.size:
            for day in range(algae.shape[1]):
                algae[i, day] = _algae(float(day), step, rates, levels)
        if larvae.size:
            for day in range(larvae.shape[1]):
                larvae[i, day] = _normal_density((day - mean) / sd) / sd
        if overlap.size or mean_food.size:
            shared, food = 0.0, 0.5 * erfc(mean / sd / sqrt(2.0))  # Early larvae meet P = 1.
            first = max(-_WIDTH, -mean / sd)
            if first < _WIDTH:
                dz = (_WIDTH - first) / _POINTS
                for point in range(_POINTS):
                    z = first + (point + 0.5) * dz
                    met, share = _algae(mean + z * sd, step, rates, levels), _normal_density(z)
                    shared += min(met / area * sd, share) * dz
                    food += met * share * dz
            put(overlap, i, shared)
            put(mean_food, i, food)
