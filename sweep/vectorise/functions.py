"""The builtins, `math` and NumPy, by name. Each takes the Code, and then the user's arguments."""

import ast
import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from sweep.vectorise import array_functions as on_arrays
from sweep.vectorise import draws, indexing, maths, numbers, operators, outside, sequences
from sweep.vectorise.arrays import each, fold
from sweep.vectorise.code import Code
from sweep.vectorise.indexing import Selected
from sweep.vectorise.values import Decline, Kind, Num, Value, equal, is_number, kind_of, negate

Ours = Callable[..., Value]

_OF_FLOATS = (
    "exp expm1 exp2 log log1p log2 log10 sqrt cbrt fabs sin cos tan asin acos atan atan2 sinh cosh "
    "tanh asinh acosh atanh hypot copysign"
)
_UFUNCS = {
    "add": ast.Add, "subtract": ast.Sub, "multiply": ast.Mult, "divide": ast.Div,
    "floor_divide": ast.FloorDiv, "mod": ast.Mod, "power": ast.Pow,
    "less": ast.Lt, "less_equal": ast.LtE, "greater": ast.Gt, "greater_equal": ast.GtE,
    "equal": ast.Eq, "not_equal": ast.NotEq,
}  # fmt: skip


def _numbers(function: Ours) -> Ours:
    """For numbers alone."""

    def checked(code: Code, *values: Value) -> Value:
        if not all(map(is_number, values)):
            raise Decline("this function takes a number", "For an array, use NumPy's.")
        return function(code, *values)

    return checked


def _elements(function: Ours, count: int = 1) -> Ours:
    """For numbers, and for each element of arrays."""

    def applied(code: Code, *values: Value) -> Value:
        if len(values) != count:
            raise Decline("lanes do not take these arguments")
        if isinstance(values[0], Selected) and count == 1:
            return Selected(each(code, function, values[0].array), values[0].chosen)
        return each(code, function, *values)

    return applied


def _c(name: str) -> Ours:
    return lambda code, *values: maths.function(code, name, *values)


def _log(code: Code, x: Value, base: Value = None) -> Value:
    if base is None:
        return maths.function(code, "log", x)
    return operators.binary(code, ast.Div, *(numbers.libm(code, "log", y) for y in (x, base)))


def _extreme(pick: Ours, code: Code, first: Value, *others: Value) -> Value:
    if others or isinstance(first, tuple):
        return _numbers(lambda code, *x: reduce(partial(pick, code), x))(
            code, *((first, *others) if others else first)
        )
    array = on_arrays.flat(code, first)
    start = indexing.get(code, array, 0)
    return fold(code, array, pick, code.cast(start, array.kind), None)


def _round(code: Code, x: Value, digits: Value = None) -> Value:
    if digits is None:
        return numbers.whole(code, x, "rint")
    if isinstance(digits, Num) or not 0 <= digits <= 15:
        raise Decline("lanes round to a fixed number of digits, from 0 to 15")
    if kind_of(x) <= Kind.INT:
        return x + 0
    scaled = x * 10.0**digits
    nearest = code.intrinsic("rint", scaled)
    code.doubt(equal(abs(scaled - nearest), 0.5) | (abs(scaled) > 1e15))  # Python is exact here.
    return code.cast(nearest / 10.0**digits, kind_of(x))


def _rounded(name: str) -> Ours:
    return lambda code, x: x if kind_of(x) <= Kind.INT else code.intrinsic(name, x, kind=kind_of(x))


def _around(code: Code, a: Value, decimals: int = 0) -> Value:
    scale = 10.0 ** outside.known(decimals)
    if decimals < 0:
        raise Decline("lanes round to 0 digits or more")
    if not decimals:
        return each(code, _rounded("rint"), a)
    return each(
        code,
        lambda code, x: x if kind_of(x) <= Kind.INT else _rounded("rint")(code, x * scale) / scale,
        a,
    )


def _sum(code: Code, values: Value, start: Value = 0) -> Value:
    if isinstance(values, tuple):
        return reduce(partial(operators.binary, code, ast.Add), values, start)
    return operators.binary(code, ast.Add, start, on_arrays.total(code, values, 0))


def _logical(name: str) -> Ours:
    return _elements(
        lambda code, a, b: code.apply(name, *(code.cast(x, Kind.BOOL) for x in (a, b))), 2
    )


def _table() -> dict[Any, Ours]:
    real = partial(Code.cast, kind=Kind.FLOAT)
    tests: dict[str, Ours] = {
        "isnan": lambda code, x: numbers.is_nan(x),
        "isinf": lambda code, x: equal(abs(real(code, x)), math.inf),
        "isfinite": lambda code, x: abs(real(code, x)) < math.inf,
        "degrees": lambda code, x: x * (180 / math.pi),
        "radians": lambda code, x: x * (math.pi / 180),
    }
    table: dict[Any, Ours] = {}
    for name, function in ({name: _c(name) for name in _OF_FLOATS.split()} | tests).items():
        ufunc = getattr(np, name)
        table |= {getattr(math, name): _numbers(function), ufunc: _elements(function, ufunc.nin)}
    for name in "floor", "ceil", "trunc":
        table[getattr(math, name)] = _numbers(partial(numbers.whole, rounding=name))
        table[getattr(np, name)] = _elements(_rounded(name))
    for name, kind in _UFUNCS.items():
        table[getattr(np, name)] = lambda code, a, b, kind=kind: operators.elementwise(
            code, kind, a, b
        )
    return table | {
        abs: _elements(lambda code, x: abs(x)),
        all: lambda code, x: on_arrays.every(code, on_arrays.flat(code, x)),
        any: lambda code, x: on_arrays.some(code, on_arrays.flat(code, x)),
        bool: operators.truth,
        enumerate: sequences.enumerated,
        float: _numbers(real),
        int: _numbers(numbers.whole),
        len: sequences.length,
        list: sequences.as_list,
        max: partial(_extreme, numbers.greatest),
        min: partial(_extreme, numbers.least),
        pow: lambda code, x, y: operators.binary(code, ast.Pow, x, y),
        range: sequences.make_range,
        reversed: sequences.backwards,
        round: _numbers(_round),
        sum: _sum,
        tuple: lambda code, x: tuple(sequences.unpack(code, x)),
        zip: sequences.zipped,
        math.erf: _numbers(_c("erf")),
        math.erfc: _numbers(_c("erfc")),
        math.fmod: _numbers(_c("fmod")),
        math.gamma: _numbers(_c("tgamma")),
        math.lgamma: _numbers(_c("lgamma")),
        math.log: _numbers(_log),
        math.pow: _numbers(lambda code, x, y: operators.power(code, real(code, x), y)),
        np.abs: _elements(lambda code, x: x if kind_of(x) == Kind.BOOL else abs(x)),
        np.around: _around,
        np.dot: operators.dot,
        np.float64: _elements(real),
        np.int64: _numbers(numbers.whole),
        np.logical_and: _logical("and"),
        np.logical_not: _elements(lambda code, x: negate(code.cast(x, Kind.BOOL))),
        np.logical_or: _logical("or"),
        np.matmul: operators.dot,
        np.negative: lambda code, x: operators.unary(code, ast.USub, x),
        np.random.default_rng: draws.Generator,
        np.rint: _elements(_c("rint")),
        np.round: _around,
        **on_arrays.FUNCTIONS,
    }


FUNCTIONS = _table()
