"""Natural mortality at an age (Cushing 1973, ch. 7; Laevastu 1983, appendix).

Each function takes Lanes or plain numbers, and gives the instantaneous mortality summed over the
year from `age` to `age` + 1.
"""

from sweep.kernels.elementary import exp, expm1, log1p
from sweep.kernels.jit import inline
from sweep.kernels.lanes import Lanes, any_lane, isnan, minimum, where

CONSTANT, GOMPERTZ, LINEAR, DENSITY = range(4)


@inline
def density_mortality(age: Lanes, hatching_mortality: Lanes) -> Lanes:
    """From N_t = N_0/(1 + M0·t), with t the age from hatching."""
    return log1p(1.0 / (1.0 / hatching_mortality + age))


@inline
def mortality_at_age(
    law: Lanes,
    age: Lanes,
    M: Lanes,
    senescence_age: Lanes,
    m0: Lanes,
    m1: Lanes,
    stress_increase: Lanes,
    hatching_mortality: Lanes,
) -> Lanes:
    """Natural mortality under `law`, where `M` is what it would be without one.

    From `senescence_age` on, Gompertz's law multiplies M, or replaces it if `m0` is not NaN. The
    linear law adds to the fraction that M kills, and is infinite once that reaches 1. The density
    law replaces M at every age. With Lanes, `law` and `M` must both be Lanes.
    """
    t = age - senescence_age
    mortality = M
    gompertz, linear = (law == GOMPERTZ) & (t >= 0.0), (law == LINEAR) & (t > 0.0)
    if any_lane(gompertz):
        own = where(M > 0.0, M * exp(m1 * t), 0.0)
        aged = where(isnan(m0), own, exp(m0 + m1 * t) * expm1(m1))
        mortality = where(gompertz, aged, mortality)
    if any_lane(linear):
        dying = minimum(stress_increase * t - expm1(-M), 1.0)
        mortality = where(linear, -log1p(-dying), mortality)
    if any_lane(law == DENSITY):
        mortality = where(law == DENSITY, density_mortality(age, hatching_mortality), mortality)
    return mortality
