"""A cohort under a law of natural mortality (Cushing 1973, ch. 7)."""

from math import exp, expm1, floor, inf, isnan, log, log1p, nan

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, kernel, put
from sweep.models.mortality.laws import GOMPERTZ, density_mortality, mortality_at_age
from sweep.status import IMPOSSIBLE, UNDEFINED


@helper
def _critical_age(K: float, t0: float, hatching_mortality: float) -> float:
    """The whole age at which growth in weight, 3·ln(L_{t+1}/L_t), falls to the density law's M.

    Larvae die faster than they grow, so the search runs down from old age. Growth is below
    3K/(e^(K(t − t0)) − 1) and M is near 1/t, so M is the greater wherever the search starts.
    """
    youngest = max(floor(t0) + 1, 0)
    for age in range(youngest + int(20.0 / K + 1.0), youngest - 1, -1):
        growth = 3.0 * log1p(-expm1(-K) / expm1(K * (age - t0)))
        if growth > density_mortality(age, hatching_mortality):
            return age + 1.0
    return nan


@helper
def _solve_m1(senescent: float, years: float, m0: float, M: float) -> float:
    """The m1 whose Gompertz mortality sums to `senescent` over `years`, or NaN.

    That sum is e^m0·(e^(m1·t) − 1). If m0 is NaN it is M·Σ e^(m1·k), for k from 0 to t − 1.
    """
    if not isnan(m0):
        return log1p(senescent * exp(-m0)) / years if senescent >= 0.0 else nan
    if M == 0.0 or years < 2.0 or senescent < M * years:
        return nan
    level = log(senescent) - log(M)
    low, high = 0.0, level / (years - 1.0)
    for _ in range(100):
        m1 = 0.5 * (low + high)
        if m1 * (years - 1.0) + log(expm1(-m1 * years) / expm1(-m1)) < level:
            low = m1
        else:
            high = m1
    return high


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    first_age: int,
    last_age: int,
    plaice_m0: float,
    numbers: Floats,
    natural_mortality: Floats,
    final_numbers: Floats,
    mean_Z: Floats,
    gompertz_m1: Floats,
    critical_age: Floats,
) -> None:
    s, span = scenarios, last_age - first_age
    for i in range(status.size):
        law, F, M, onset, m0, m1 = s.law[i], s.F[i], s.M[i], s.senescence_age[i], s.m0[i], s.m1[i]
        initial, hatching = s.initial_numbers[i], s.hatching_mortality[i]
        if isnan(m0) and onset <= first_age:  # With no younger age, the default M plays no part.
            m0 = plaice_m0
        if law == GOMPERTZ and not isnan(s.observed_numbers[i]):
            senescent = log(initial) - log(s.observed_numbers[i])
            senescent -= F * span + M * (onset - first_age)
            m1 = _solve_m1(senescent, last_age - onset, m0, M)
            if isnan(m1) or not first_age <= onset < last_age:
                status[i] = IMPOSSIBLE
                continue
        put(gompertz_m1, i, m1)
        lost = 0.0
        for k in range(span + 1):
            rate = mortality_at_age(
                law, float(first_age + k), M, onset, m0, m1, s.stress_increase[i], hatching
            )
            if numbers.size:
                numbers[i, k] = initial * exp(-lost)
            if rate < inf:
                put(natural_mortality, (i, k), rate)
            elif natural_mortality.size:
                status[i] = UNDEFINED
            if k < span:
                lost += F + rate
        put(final_numbers, i, initial * exp(-lost))
        if lost < inf:
            put(mean_Z, i, lost / span)
        elif mean_Z.size:
            status[i] = UNDEFINED
        if critical_age.size:
            critical_age[i] = _critical_age(s.growth_K[i], s.growth_t0[i], hatching)
            if isnan(critical_age[i]):
                status[i] = UNDEFINED
