"""A catch curve under a history of fishing (Cushing 1973, ch. 7)."""

from math import exp, log

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, kernel, put
from sweep.status import IMPOSSIBLE


@helper
def _fishing_between(start: float, end: float, years: Floats, rates: Floats) -> float:
    """F summed over a span. Each rate holds until the next, and the first also before its year."""
    total = 0.0
    for k in range(years.size):
        since = max(years[k], start) if k else start
        until = min(years[k + 1], end) if k + 1 < years.size else end
        total += rates[k] * max(until - since, 0.0)
    return total


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    first_age: int,
    last_age: int,
    history_years: Floats,
    history_F: Floats,
    apparent_Z: Floats,
    true_Z: Floats,
    bias: Floats,
    log_numbers: Floats,
) -> None:
    s, middle = scenarios, 0.5 * (first_age + last_age)
    for i in range(status.size):
        if s.recruit_age[i] > first_age:
            status[i] = IMPOSSIBLE
            continue
        lost = np.empty(int(s.pooled_years[i]))
        moment = spread = rates = cohorts = 0.0
        for age in range(first_age, last_age + 1):
            span, least = age - s.recruit_age[i], np.inf
            for back in range(lost.size):
                year = s.sample_year[i] - back
                fishing = _fishing_between(year - span, year, history_years, history_F)
                lost[back] = s.M[i] * span + s.fishing_scale[i] * fishing
                least = min(least, lost[back])
                if span > 0.0:
                    rates += lost[back] / span
                    cohorts += 1.0
            pooled = 0.0  # Relative to the best-surviving cohort, so that it cannot underflow.
            for mortality in lost:
                pooled += exp(least - mortality)
            height = log(pooled / lost.size) - least
            put(log_numbers, (i, age - first_age), height)
            moment += (middle - age) * height
            spread += (middle - age) ** 2
        put(apparent_Z, i, moment / spread)
        put(true_Z, i, rates / cohorts)
        put(bias, i, moment / spread - rates / cohorts)
