"""Virtual population analysis (Cushing 1973, ch. 6)."""

from math import exp, expm1, inf, isnan, log, log1p, nan

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, kernel, put
from sweep.kernels.lanes import given
from sweep.status import IMPOSSIBLE, OVERFLOW, UNDEFINED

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
def _terminal_fishing(assumed: Floats, y: int, a: int) -> float:
    """The F assumed for a cohort's last catch: its cell's own, or else the last year's at its age.

    Failing both, it is that of the cell where the cohort ends.
    """
    years, ages = assumed.shape
    ahead = min(years - 1 - y, ages - 1 - a)
    for F in assumed[y, a], assumed[-1, a], assumed[y + ahead, a + ahead]:
        if F > 0.0:
            return F
    return nan


@helper
def _back_calculate(
    method: float, true_ages: int, catch: Floats, M: Floats, assumed: Floats, N: Floats, F: Floats
) -> bool:
    """Fill in `N` and `F` back from each cohort's last catch. False if one has no F to assume.

    After that catch F is 0, and N is left NaN.
    """
    years, ages = catch.shape
    for y in range(years - 1, -1, -1):
        for a in range(ages):
            later = N[y + 1, a + 1] if y + 1 < years and a + 1 < true_ages else nan
            if not isnan(later):
                F[y, a] = _fishing(method, catch[y, a] / later, M[y, a])
                N[y, a] = later * exp(F[y, a] + M[y, a])
            elif catch[y, a] == 0.0:
                F[y, a], N[y, a] = 0.0, nan
            else:
                F[y, a] = _terminal_fishing(assumed[:, :true_ages], y, min(a, true_ages - 1))
                if isnan(F[y, a]):
                    return False
                if method == POPE and a < true_ages:
                    N[y, a] = catch[y, a] * exp(0.5 * M[y, a]) / -expm1(-F[y, a])
                else:
                    N[y, a] = _baranov_numbers(catch[y, a], F[y, a], M[y, a])
            if catch[y, a] > 0.0 and isnan(N[y, a]):
                N[y, a] = inf
    return True


@helper
def _carry_forward(true_ages: int, M: Floats, N: Floats, F: Floats) -> None:
    """Give each cohort its survivors after its last catch. One that is never caught stays NaN."""
    years, ages = N.shape
    for y in range(1, years):
        for a in range(1, ages):
            if isnan(N[y, a]):
                N[y, a] = N[y - 1, a - 1] * exp(-F[y - 1, a - 1] - M[y - 1, a - 1])
                if a == true_ages:
                    N[y, a] += N[y - 1, a] * exp(-F[y - 1, a] - M[y - 1, a])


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
    natural, assumed = np.empty_like(catch), np.empty_like(catch)
    fishing, alive = np.empty_like(catch), np.empty_like(catch)
    closed = catch.sum(axis=1) == 0.0
    for i in range(status.size):
        for y in range(years):
            for a in range(ages):
                natural[y, a] = s.M_scale[i] * given(s.M[i], table_M[y, a])
                assumed[y, a] = s.terminal_F_scale[i] * given(s.terminal_F[i], table_F[y, a])
        if not _back_calculate(s.method[i], true_ages, catch, natural, assumed, alive, fishing):
            status[i] = IMPOSSIBLE
            continue
        _carry_forward(true_ages, natural, alive, fishing)
        if not np.nansum(alive) + fishing.sum() < inf:
            status[i] = OVERFLOW
            continue
        for y in range(years):
            spawners = total_F = 0.0
            for a in range(ages):
                put(numbers, (i, y, a), alive[y, a])
                put(F, (i, y, a), fishing[y, a])
                total_F += fishing[y, a] if mean_from <= a < mean_to else 0.0
                unknown = isnan(alive[y, a])
                if unknown and (numbers.size or (recruits.size and a == 0)):
                    status[i] = UNDEFINED
                # A cohort that an open fishery never meets is too small to count in the stock.
                if mature_weight[y, a] != 0.0 and (closed[y] or not unknown):
                    before = s.F_before_spawning[i] * fishing[y, a]
                    before += s.M_before_spawning[i] * natural[y, a]
                    spawners += alive[y, a] * exp(-before) * mature_weight[y, a]
            if stock.size and not spawners < inf:
                status[i], spawners = UNDEFINED if isnan(spawners) else OVERFLOW, nan
            put(stock, (i, y), spawners)
            put(recruits, (i, y), alive[y, 0])
            put(mean_F, (i, y), total_F / (mean_to - mean_from))
