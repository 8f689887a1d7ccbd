"""exp and log for Lanes and plain numbers, within two units in the last place."""

from math import factorial, inf, nan

from sweep.kernels.jit import inline
from sweep.kernels.lanes import (
    Lanes,
    any_lane,
    bits_to_exponent,
    exponent_to_bits,
    fma,
    maximum,
    minimum,
    where,
)

# ln 2 in two parts; the first is short enough that its product with any exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_LOG2_E = 1.4426950408889634
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the lowest bits.
_E = tuple(1 / factorial(k) for k in range(14))
EXP_REACH, RATE_REACH = 0.11, 1 / 16


@inline
def _nearest(x: Lanes) -> Lanes:
    return (x + _ROUNDER) - _ROUNDER


@inline
def _power_of_two(k: Lanes) -> Lanes:
    """2^k for a whole k from -1022 to 1023."""
    return bits_to_exponent(k + (_ROUNDER + 1023.0))


@inline
def _reduce(x: Lanes) -> tuple[Lanes, Lanes]:
    """A whole k and e^r − 1, where x = k·ln 2 + r."""
    x = minimum(maximum(x, -746.0), 710.0)
    k = _nearest(x * _LOG2_E)
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    # Even and odd powers apart, which halves the chain of steps that wait on each other.
    s = r * r
    even = fma(fma(fma(fma(fma(_E[12], s, _E[10]), s, _E[8]), s, _E[6]), s, _E[4]), s, _E[2])
    odd = fma(fma(fma(fma(fma(_E[13], s, _E[11]), s, _E[9]), s, _E[7]), s, _E[5]), s, _E[3])
    return k, fma(fma(odd, r, even), s, r)


@inline
def _scale(x: Lanes, k: Lanes) -> Lanes:
    """x·2^k, in two steps so that it overflows and underflows as it should."""
    half = _nearest(0.5 * k)
    return x * _power_of_two(half) * _power_of_two(k - half)


@inline
def exp(x: Lanes) -> Lanes:
    k, rest = _reduce(x)
    return _scale(rest + 1.0, k)


@inline
def expm1(x: Lanes) -> Lanes:
    """e^x − 1, accurate near 0."""
    k, rest = _reduce(x)
    power = _power_of_two(k)
    return where(abs(k) < 60.0, fma(rest, power, power - 1.0), _scale(rest + 1.0, k) - 1.0)


@inline
def expm1_series(x: Lanes) -> Lanes:
    """e^x − 1 for |x| up to EXP_REACH, in a third of the steps."""
    s = x * x
    even = fma(fma(fma(_E[8], s, _E[6]), s, _E[4]), s, _E[2])
    odd = fma(fma(fma(_E[9], s, _E[7]), s, _E[5]), s, _E[3])
    return fma(fma(odd, x, even), s, x)


@inline
def exp_near_zero(x: Lanes) -> Lanes:
    """e^x for any x: `expm1_series` in each lane that it reaches."""
    far = abs(x) > EXP_REACH
    if not any_lane(far):
        return expm1_series(x) + 1.0
    result = exp(x)
    return where(far, result, expm1_series(x) + 1.0) if any_lane(~far) else result


@inline
def log(x: Lanes) -> Lanes:
    tiny, huge = x < 1e-290, x > 1e290
    scaled = x * where(tiny, 2.0**200, where(huge, 2.0**-200, 1.0))
    k = exponent_to_bits(scaled * 2.0**0.5, 2.0**52) - (2.0**52 + 1023.0)
    f = scaled * _power_of_two(-k) - 1.0  # 1 + f lies between √½ and √2.
    k += where(tiny, -200.0, where(huge, 200.0, 0.0))
    s = f / (2.0 + f)  # ln(1 + f) = 2·atanh(s) = f − s·(f − tail)
    z = s * s
    w = z * z
    even = fma(fma(fma(fma(2 / 19, w, 2 / 15), w, 2 / 11), w, 2 / 7), w, 2 / 3)
    odd = fma(fma(fma(fma(2 / 21, w, 2 / 17), w, 2 / 13), w, 2 / 9), w, 2 / 5)
    tail = z * fma(odd, z, even)
    result = fma(k, _LN2_HIGH, fma(s, tail - f, k * _LN2_LOW) + f)
    return where(x > 0.0, where(x < inf, result, x), where(x == 0.0, -inf, nan))


@inline
def log1p(x: Lanes) -> Lanes:
    """ln(1 + x), accurate near 0."""
    rounded = 1.0 + x
    lost = (x - (rounded - 1.0)) / rounded
    return log(rounded) + where(abs(lost) < 1.0, lost, 0.0)


@inline
def rate_series(part: Lanes, whole: Lanes, base: Lanes) -> Lanes:
    """base − ln(1 − part/whole) for a share up to RATE_REACH, in a quarter of the steps."""
    s = part / (whole - 0.5 * part)  # The rate is 2·atanh(s/2).
    z = s * s
    return fma(fma(fma(1 / 2304, z, 1 / 448), z * z, fma(1 / 80, z, 1 / 12)), s * z, s + base)


@inline
def rate_that_removes(part: Lanes, whole: Lanes, base: Lanes) -> Lanes:
    """base − ln(1 − part/whole) for any share: `rate_series` in each lane that it reaches."""
    rate, far = rate_series(part, whole, base), part > RATE_REACH * whole
    if any_lane(far):
        rate = where(far, base - log1p(-part / whole), rate)
    return rate
