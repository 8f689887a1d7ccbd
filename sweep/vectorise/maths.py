"""The functions of floats. A wide one is worked out on lanes if we have it so, and else by C's."""

import math
import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from sweep.vectorise.code import Code
from sweep.vectorise.cpu import WIDTH
from sweep.vectorise.numbers import libm, mended
from sweep.vectorise.values import Kind, Num, Value, equal, llvm_type, negate

_INTRINSICS = {"sqrt", "fabs", "floor", "ceil", "trunc", "rint", "copysign"}
#: ln 2 in two parts; the first is short enough that its product with any exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest whole number in the lowest bits.
_ONE, _ROOT_HALF = np.array([1.0, 0.5**0.5]).view(np.int64).tolist()  # Their bits.
_TINY = sys.float_info.min
#: π/2 in parts, each but the last short enough that its product with a count of turns is exact.
_HALF_PI = 1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21
_MOST_TURNS = 1e5


def function(code: Code, name: str, *values: Value) -> Num:
    """C's function of this name."""
    x = code.cast(values[0], Kind.FLOAT)
    if name in _INTRINSICS:
        return code.intrinsic(name, *values)
    if x.wide and name in _OWN:
        return _OWN[name](code, x)
    return libm(code, name, *values)


def _on_bits(code: Code, operation: str, x: Num, other: Value) -> Num:
    """An operation on the 64 bits of wide floats. An int is taken as bits."""
    whole, real = f"<{WIDTH} x i64>", llvm_type(Kind.FLOAT, True)

    def bits(value: Value) -> str:
        if isinstance(value, int):
            return f"<{', '.join([f'i64 {value}'] * WIDTH)}>"
        value = code.cast(value, Kind.FLOAT, True)
        return code.pure(f"bitcast {value} to {whole}", Kind.INT, value).name

    found = code.pure(f"{operation} {whole} {bits(x)}, {bits(other)}", Kind.INT, x, other)
    return code.pure(f"bitcast {whole} {found.name} to {real}", Kind.FLOAT, found)


def _series(code: Code, z: Num, terms: Sequence[float]) -> Value:
    """A polynomial, with its even and odd powers apart so that fewer steps wait on each other."""
    fma = partial(code.intrinsic, "fmuladd")

    def horner(terms: Sequence[Value]) -> Value:
        return reduce(lambda total, term: fma(total, z * z, term), reversed(terms))

    return fma(horner(terms[1::2]), z, horner(terms[::2]))


def _shortened(terms: list[float], low: float, high: float, count: int) -> list[float]:
    """The `count` terms that best stand for a long series on a range: Chebyshev's economy."""
    wide = Polynomial(terms).convert(domain=[low, high], kind=Chebyshev)
    dropped = (wide - wide.truncate(count)).convert(kind=Polynomial).coef
    return (np.array(terms) - dropped)[:count].tolist()


_EXP = _shortened([1 / math.factorial(k) for k in range(2, 17)], -0.3466, 0.3466, 10)
_ATANH = _shortened([2 / (2 * k + 3) for k in range(12)], 0.0, 0.0295, 7)


def _reduced(code: Code, x: Num) -> tuple[Num, Num]:
    """2^k and e^r − 1, where x = k·ln 2 + r. For |x| up to 708."""
    fma = partial(code.intrinsic, "fmuladd")
    shifted = fma(x, math.log2(math.e), _ROUNDER + 1023)
    k = shifted - (_ROUNDER + 1023)
    r = fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))
    return _on_bits(code, "shl", shifted, 52), fma(_series(code, r, _EXP), r * r, r)


def _exp(code: Code, x: Num) -> Num:
    def far(found: Num) -> Num:
        found = code.select(x > 708.0, math.inf, code.select(x < -708.0, 0.0, found))
        return mended(
            code, found, (abs(x) > 708.0) & (abs(x) < 746.0), lambda _: libm(code, "exp", x)
        )

    power, rest = _reduced(code, x)
    return mended(code, code.intrinsic("fmuladd", rest, power, power), abs(x) > 708.0, far)


def _expm1(code: Code, x: Num) -> Num:
    power, rest = _reduced(code, code.select(x < -40.0, -40.0, x))
    found = code.intrinsic("fmuladd", rest, power, power - 1.0)
    return mended(code, found, x > 708.0, lambda _: _exp(code, x))


def _log(code: Code, x: Num) -> Num:
    def odd(found: Num) -> Num:
        found = code.select(x > 0.0, x, code.select(x >= 0.0, -math.inf, math.nan))
        return mended(code, found, (x > 0.0) & (x < _TINY), lambda _: libm(code, "log", x))

    fma, on_bits = partial(code.intrinsic, "fmuladd"), partial(_on_bits, code)
    moved = on_bits("add", x, _ONE - _ROOT_HALF)  # x = 2^k·(1 + f), with 1 + f from √½ to √2.
    k = on_bits("or", on_bits("lshr", moved, 52), 2.0**52) - (2.0**52 + 1023)
    f = on_bits("add", on_bits("and", moved, 2**52 - 1), _ROOT_HALF) - 1.0
    s = f / (2.0 + f)  # ln(1 + f) = 2·atanh(s) = f − s·(f − tail)
    tail = fma(s * s, _series(code, s * s, _ATANH), -f)
    found = fma(k, _LN2_HIGH, fma(s, tail, fma(k, _LN2_LOW, f)))
    return mended(code, found, negate((x >= _TINY) & (x < math.inf)), odd)


def _log1p(code: Code, x: Num) -> Num:
    rounded = 1.0 + x
    lost = (x - (rounded - 1.0)) / rounded
    return _log(code, rounded) + code.select(abs(lost) < 1.0, lost, 0.0)


def _wave(name: str, code: Code, x: Num) -> Num:
    turns = code.intrinsic("rint", x * (2 / math.pi))
    r = reduce(lambda rest, part: rest - turns * part, _HALF_PI, x)
    z, terms = r * r, [(-1) ** (k // 2) / math.factorial(k) for k in range(18)]
    sine = code.intrinsic("fmuladd", r * z, _series(code, z, terms[3::2]), r)
    cosine = code.intrinsic("fmuladd", z, _series(code, z, terms[2::2]), 1.0)
    turns = turns + 1.0 if name == "cos" else turns
    quarter = turns - 4.0 * code.intrinsic("floor", turns * 0.25)
    size = code.select(equal(abs(quarter - 2.0), 1.0), cosine, sine)
    found = code.select(quarter > 1.0, -size, size)
    return mended(code, found, abs(x) > _MOST_TURNS, lambda _: libm(code, name, x))


def _tanh(code: Code, x: Num) -> Num:
    power, rest = _reduced(code, 2.0 * code.select(abs(x) > 20.0, 20.0, abs(x)))
    e = code.intrinsic("fmuladd", rest, power, power - 1.0)
    return code.intrinsic("copysign", e / (e + 2.0), x)


def _log_to(base: int, code: Code, x: Num) -> Num:
    """Exact at the powers of the base, where `int` or `floor` would show an error."""
    found = _log(code, x) * (1 / math.log(base))
    close = abs(found - code.intrinsic("rint", found)) < 1e-9
    return mended(code, found, close, lambda _: libm(code, f"log{base}", x))


_OWN: dict[str, Callable[[Code, Num], Num]] = {
    "exp": _exp,
    "expm1": _expm1,
    "log": _log,
    "log1p": _log1p,
    "sin": partial(_wave, "sin"),
    "cos": partial(_wave, "cos"),
    "tanh": _tanh,
    "log10": partial(_log_to, 10),
    "log2": partial(_log_to, 2),
}
