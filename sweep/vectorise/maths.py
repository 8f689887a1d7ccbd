"""The functions of floats. A wide one is worked out on lanes if we have it so, and else by C's."""

import math
from collections.abc import Callable
from functools import partial, reduce
from types import FunctionType
from typing import Any

from sweep.kernels import elementary
from sweep.vectorise.code import (
    WIDTH,
    Code,
    Kind,
    Num,
    Value,
    equal,
    llvm_type,
    negate,
)
from sweep.vectorise.numbers import by_cases, libm

_INTRINSICS = {"sqrt", "fabs", "floor", "ceil", "trunc", "rint", "copysign"}
_ELEMENTARY = {"exp", "expm1", "log", "log1p"}
#: π/2 in parts, each but the last short enough that its product with a count of turns is exact.
_HALF_PI = 1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21
_MOST_TURNS = 1e5


def function(code: Code, name: str, *values: Value) -> Num:
    """C's function of this name."""
    x = code.cast(values[0], Kind.FLOAT)
    if name in _INTRINSICS:
        return code.intrinsic(name, *values)
    if x.wide and name in _ELEMENTARY:
        return _elementary(code)[name](x)
    if x.wide and name in _OWN:
        return _OWN[name](code, x)
    return libm(code, name, *values)


def _elementary(code: Code) -> dict[str, Any]:
    """The built-in kernels' exp and log, made to write IR."""
    whole, real = f"<{WIDTH} x i64>", llvm_type(Kind.FLOAT, True)

    def on_bits(operation: str, x: Num, other: Value) -> Num:
        def bits(value: Num) -> str:
            return code.pure(f"bitcast {value} to {whole}", Kind.INT, value).name

        second = (
            bits(other) if isinstance(other, Num) else f"<{', '.join([f'i64 {other}'] * WIDTH)}>"
        )
        found = code.pure(f"{operation} {whole} {bits(x)}, {second}", Kind.INT, x, other)
        return code.pure(f"bitcast {whole} {found.name} to {real}", Kind.FLOAT, found)

    scope = dict(vars(elementary))
    scope |= {
        name: FunctionType(plain.__code__, scope)
        for name, each in scope.items()
        if isinstance(plain := getattr(each, "py_func", each), FunctionType)
    }
    scope.update(
        where=code.select,
        fma=partial(code.intrinsic, "fmuladd"),
        bits_to_exponent=lambda x: on_bits("shl", x, 52),
        exponent_to_bits=lambda x, onto: on_bits(
            "or", on_bits("lshr", x, 52), code.cast(onto, Kind.FLOAT, True)
        ),
    )
    return scope


def _series(code: Code, z: Value, terms: list[float]) -> Value:
    return reduce(lambda total, term: code.intrinsic("fmuladd", total, z, term), reversed(terms))


def _wave(name: str, code: Code, x: Num) -> Num:
    def near() -> Value:
        turns = code.intrinsic("rint", x * (2 / math.pi))
        r = reduce(lambda rest, part: rest - turns * part, _HALF_PI, x)
        z, terms = r * r, [(-1) ** (k // 2) / math.factorial(k) for k in range(18)]
        sine = code.intrinsic("fmuladd", r * z, _series(code, z, terms[3::2]), r)
        cosine = _series(code, z, terms[::2])
        turns = turns + 1.0 if name == "cos" else turns
        quarter = turns - 4.0 * code.intrinsic("floor", turns * 0.25)
        size = code.select(equal(abs(quarter - 2.0), 1.0), cosine, sine)
        return code.select(quarter > 1.0, -size, size)

    return by_cases(code, [x], (True, near), (abs(x) > _MOST_TURNS, lambda: libm(code, name, x)))


def _tanh(code: Code, x: Num) -> Num:
    e = function(code, "expm1", 2.0 * code.select(abs(x) > 20.0, 20.0, abs(x)))
    return code.intrinsic("copysign", e / (e + 2.0), x)


def _log_to(base: int, code: Code, x: Num) -> Num:
    """Exact at the powers of the base, where `int` or `floor` would show an error."""
    found = function(code, "log", x) * (1 / math.log(base))
    close = negate(abs(found - code.intrinsic("rint", found)) > 1e-9)
    return by_cases(code, [x], (True, lambda: found), (close, lambda: libm(code, f"log{base}", x)))


_OWN: dict[str, Callable[[Code, Num], Num]] = {
    "sin": partial(_wave, "sin"),
    "cos": partial(_wave, "cos"),
    "tanh": _tanh,
    "log10": partial(_log_to, 10),
    "log2": partial(_log_to, 2),
}
