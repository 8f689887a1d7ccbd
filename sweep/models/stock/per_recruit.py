"""One recruit followed through its life, for WIDTH stocks at once."""

import math
from typing import NamedTuple

from numpy.polynomial import Chebyshev, Polynomial

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import (
    Lanes,
    any_lane,
    bits_to_exponent,
    fma,
    minimum,
    splat,
    where,
)
from sweep.kernels.rows import entry

# What `Life.ages` holds for each age. SPAWNING is the weight that spawns for each fish alive at
# the start of the year, if none were caught.
MORTALITY, SELECTIVITY, SPAWNING, CATCH_WEIGHT = range(4)

_LN2 = math.log(2.0)
_BIAS = 1.5 * 2.0**52 + 1023.0  # Adding it leaves a power of two's exponent in the lowest bits.
#: (e^r − 1 − r)/r² for |r| ≤ ln(2)/2. Cut short as a Chebyshev series, it needs only nine terms.
_TERMS = tuple(
    Polynomial([1 / math.factorial(k) for k in range(2, 20)])
    .convert(domain=[-_LN2 / 2, _LN2 / 2], kind=Chebyshev)
    .truncate(9)
    .convert(kind=Polynomial)
    .coef.tolist()
)


class Life(NamedTuple):
    """Every lane's last age is in the last row. Rows before its first age change nothing."""

    ages: Floats  # (rows, 4, WIDTH)
    plus_group: Lanes
    F_before_spawning: Lanes


@inline
def survive_and_die(Z: Lanes) -> tuple[Lanes, Lanes]:
    """e^−Z and 1 − e^−Z for Z ≥ 0, within 2e-15 and what the rounding of Z itself brings.

    The age-structured models spend most of their time here. With no overflow to allow for, it
    takes half the steps of `elementary.exp`, and gives both values for them.
    """
    biased = fma(minimum(Z, 709.0), -1.0 / _LN2, _BIAS)  # Past 708.7, the power below is 0.
    r = fma(biased - _BIAS, -_LN2, -minimum(Z, 709.0))
    s, T = r * r, _TERMS
    even = fma(fma(fma(fma(T[8], s, T[6]), s, T[4]), s, T[2]), s, T[0])
    odd = fma(fma(fma(T[7], s, T[5]), s, T[3]), s, T[1])
    rest, power = fma(fma(odd, r, even), s, r), bits_to_exponent(biased)
    return fma(rest, power, power), fma(-rest, power, 1.0 - power)


@helper
def per_recruit(life: Life, F: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The stock H and the catch per unit of F; then dH/dF and the slope of the yield."""
    H = cpue = H_slope = yield_slope = exposure = splat(0.0)  # exposure is −d ln N/dF.
    N = splat(1.0)
    rows, late_spawning = len(life.ages), any_lane(life.F_before_spawning > 0.0)
    for row in range(rows):
        M, selectivity = entry(life.ages, row, MORTALITY), entry(life.ages, row, SELECTIVITY)
        fishing = F * selectivity
        Z = M + fishing
        survival, dying = survive_and_die(Z)
        if row == rows - 1:
            N = where(life.plus_group > 0.0, N / dying, N)
            exposure += where(life.plus_group > 0.0, selectivity * survival / dying, 0.0)
        spawners, lag = N * entry(life.ages, row, SPAWNING), exposure
        if late_spawning:
            spawners *= survive_and_die(life.F_before_spawning * fishing)[0]
            lag += life.F_before_spawning * selectivity
        H += spawners
        H_slope = fma(-lag, spawners, H_slope)
        inverse = 1.0 / Z
        present = dying * inverse  # The mean share of the year's fish that is still alive.
        catchable = N * selectivity * entry(life.ages, row, CATCH_WEIGHT)
        cpue = fma(catchable, present, cpue)
        rise = fma(present, fma(M, inverse, -F * exposure), fishing * inverse * survival)
        yield_slope = fma(catchable, rise, yield_slope)
        N *= survival
        exposure += selectivity
    return H, cpue, H_slope, yield_slope
