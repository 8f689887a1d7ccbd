"""Virtual population analysis (Cushing 1973, ch. 6)."""

from math import exp, expm1, inf, log, log1p

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, kernel, put
from sweep.kernels.lanes import given
from sweep.status import OVERFLOW

GULLAND, POPE = range(2)


@helper
def _baranov_numbers(catch: float, F: float, M: float) -> float:
    """The numbers at the start of a year that give this catch."""
    return catch * (F + M) / (F * -expm1(-F - M))


@helper
def _fishing(method: float, caught_per_survivor: float, M: float) -> float:
    """F in a year, from its catch over the numbers left at its end.

    Pope's F starts Newton's method for Gulland's, which solves F·(e^Z − 1)/Z = catch/survivors.
    The log of the left side is convex in ln F, so the method converges from anywhere.
    """
    F = log1p(caught_per_survivor * exp(-0.5 * M))
    if method == POPE or F == 0.0:
        return F
    for _ in range(50):
        Z = F + M
        dying = -expm1(-Z)
        step = (log(F / caught_per_survivor * dying / Z) + Z) / (1.0 + F / dying - F / Z)
        F *= exp(-step)
        if not abs(step) > 1e-9:  # The error left is the square of the step.
            break
    return F


@helper
def _back_calculate(
    method: float, true_ages: int, catch: Floats, M: Floats, N: Floats, F: Floats
) -> None:
    """Fill in `N` and `F`, given `F` in the last year and at the oldest true age."""
    years, ages = catch.shape
    for y in range(years - 1, -1, -1):
        for a in range(true_ages):
            terminal = y == years - 1 or a == true_ages - 1
            if not terminal and N[y + 1, a + 1] > 0.0:
                F[y, a] = _fishing(method, catch[y, a] / N[y + 1, a + 1], M[y, a])
                N[y, a] = N[y + 1, a + 1] * exp(F[y, a] + M[y, a])
                continue
            if not terminal:  # None were caught later, so the cohort ends here.
                F[y, a] = F[y + 1, a + 1]
            if method == POPE:
                N[y, a] = catch[y, a] * exp(0.5 * M[y, a]) / -expm1(-F[y, a])
            else:
                N[y, a] = _baranov_numbers(catch[y, a], F[y, a], M[y, a])
        if true_ages < ages:
            F[y, -1] = F[y, -2]
            N[y, -1] = _baranov_numbers(catch[y, -1], F[y, -1], M[y, -1])


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    catch: Floats,
    table_M: Floats,
    table_F: Floats,
    mature_weight: Floats,
    true_ages: int,
    mean_from: int,
    mean_to: int,
    stock: Floats,
    recruits: Floats,
    mean_F: Floats,
    numbers: Floats,
    F: Floats,
) -> None:
    s, (years, ages) = scenarios, catch.shape
    natural, fishing, alive = np.empty_like(catch), np.empty_like(catch), np.empty_like(catch)
    for i in range(status.size):
        for y in range(years):
            for a in range(ages):
                natural[y, a] = s.M_scale[i] * given(s.M[i], table_M[y, a])
                fishing[y, a] = s.terminal_F_scale[i] * given(s.terminal_F[i], table_F[y, a])
        _back_calculate(s.method[i], true_ages, catch, natural, alive, fishing)
        if not alive.sum() < inf:
            status[i] = OVERFLOW
            continue
        for y in range(years):
            spawners = total_F = 0.0
            for a in range(ages):
                put(numbers, (i, y, a), alive[y, a])
                put(F, (i, y, a), fishing[y, a])
                before = s.F_before_spawning[i] * fishing[y, a]
                before += s.M_before_spawning[i] * natural[y, a]
                spawners += alive[y, a] * exp(-before) * mature_weight[y, a]
                total_F += fishing[y, a] if mean_from <= a < mean_to else 0.0
            put(stock, (i, y), spawners)
            put(recruits, (i, y), alive[y, 0])
            put(mean_F, (i, y), total_F / (mean_to - mean_from))
