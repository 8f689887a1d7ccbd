"""The builtins, `math` and NumPy, by name. Each takes the Code, and then the user's arguments."""

import ast
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from sweep.vectorise import array_functions as on_arrays
from sweep.vectorise import draws, indexing, maths, numbers, operators, outside, sequences
from sweep.vectorise.arrays import Array, View, each, fold
from sweep.vectorise.code import Code, Decline, Kind, Num, Value, equal, is_number, kind_of, negate
from sweep.vectorise.indexing import Items, Selected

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
_METHODS = "sum mean prod min max any all std var argmax argmin cumsum cumprod dot clip round copy"
_ADVICE = {
    "print": "Return the value as an output.",
    "seed": "Draw from rng = np.random.default_rng(seed).",
    "brentq": "A bisection in a while loop runs on lanes.",
    "solve_ivp": "Fixed steps in a for loop run on lanes.",
    "odeint": "Fixed steps in a for loop run on lanes.",
}


@dataclass(frozen=True, eq=False)
class Method:
    owner: Value
    name: str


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


def _sign(code: Code, x: Value) -> Value:
    return code.select(x > 0, 1, code.select(x < 0, -1, x * 1))


def _isclose(
    code: Code, a: Value, b: Value, *, rel_tol: Value = 1e-9, abs_tol: Value = 0.0
) -> Value:
    gap = abs(a - b)
    near = (gap <= rel_tol * abs(a)) | (gap <= rel_tol * abs(b)) | (gap <= abs_tol)
    return equal(a, b) | (near & (gap < math.inf))


def _close(code: Code, a: Value, b: Value, rtol: Value = 1e-5, atol: Value = 1e-8) -> Value:
    def close(code: Code, a: Value, b: Value, rtol: Value, atol: Value) -> Value:
        return equal(a, b) | ((abs(a - b) <= atol + rtol * abs(b)) & (abs(b) < math.inf))

    return each(code, close, a, b, rtol, atol)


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
        divmod: lambda code, a, b: tuple(
            operators.binary(code, kind, a, b) for kind in (ast.FloorDiv, ast.Mod)
        ),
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
        math.isclose: _isclose,
        math.log: _numbers(_log),
        math.pow: _numbers(lambda code, x, y: operators.power(code, real(code, x), y)),
        np.abs: _elements(lambda code, x: x if kind_of(x) == Kind.BOOL else abs(x)),
        np.allclose: lambda code, *a, **k: on_arrays.every(code, _close(code, *a, **k)),
        np.around: _around,
        np.dot: operators.dot,
        np.float64: _elements(real),
        np.int64: _numbers(numbers.whole),
        np.isclose: _close,
        np.logical_and: _logical("and"),
        np.logical_not: _elements(lambda code, x: negate(code.cast(x, Kind.BOOL))),
        np.logical_or: _logical("or"),
        np.matmul: operators.dot,
        np.negative: lambda code, x: operators.unary(code, ast.USub, x),
        np.random.default_rng: draws.Generator,
        np.rint: _elements(_c("rint")),
        np.round: _around,
        np.sign: _elements(_sign),
        np.square: lambda code, x: operators.elementwise(code, ast.Pow, x, 2),
        **on_arrays.FUNCTIONS,
    }


_TABLE = _table()


@contextmanager
def quietly() -> Iterator[None]:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        yield


def find(function: Any) -> Ours | None:
    if not isinstance(function, Method):
        return _TABLE.get(function) if callable(function) and function.__hash__ else None
    owner, name = function.owner, function.name
    if isinstance(owner, draws.Generator):
        return lambda code, *args, **kwargs: getattr(owner, name)(*args, **kwargs)
    if isinstance(owner, Mapping):
        return partial(_of_dict, owner, name)
    ours = _ONLY_METHODS.get(name) or _TABLE[getattr(np, name)]
    if name == "copy" and not operators.is_array(owner):
        ours = sequences.as_list
    return lambda code, *args, **kwargs: ours(code, owner, *args, **kwargs)


def _append(code: Code, target: Value, item: Value) -> None:
    if isinstance(target, Items):
        indexing.changes(code, target)
    indexing.append(code, target, item)


_ONLY_METHODS: dict[str, Ours] = {
    "append": _append,
    "astype": lambda code, a, dtype: on_arrays.array(code, a, dtype),
    "fill": lambda code, a, value: indexing.put(code, a, ..., value),
    "tolist": indexing.list_of,
}


def _of_dict(owner: Mapping[Any, Value], name: str, code: Code, *args: Value) -> Value:
    if name == "get":
        return owner.get(outside.known(args[0]), *args[1:])
    return dict(owner) if name == "copy" else tuple(getattr(owner, name)())


def makes_arrays(function: Any, args: Sequence[Value]) -> bool:
    """Whether ours is better than a call made now, even where the arguments are known."""
    same = function is np.asarray and args and isinstance(args[0], View)
    return bool(same) or function in (np.zeros_like, np.empty_like)


def call(code: Code, function: Any, args: Sequence[Value], kwargs: Mapping[str, Value]) -> Value:
    name = getattr(function, "name", None) or getattr(function, "__name__", type(function).__name__)
    if not (ours := find(function)):
        module = getattr(function, "__module__", None) or ""
        legacy = isinstance(getattr(function, "__self__", None), np.random.RandomState)
        advice = _ADVICE["seed"] if legacy else _ADVICE.get(name, "")
        home = "" if module == "builtins" else module.partition(".")[0]
        raise Decline(f"lanes do not take {name}" + f" from {home}" * bool(home), advice)
    try:
        return ours(code, *args, **kwargs)
    except TypeError as error:
        if "argument" not in str(error):
            raise
        raise Decline(f"lanes do not take {name} with these arguments") from None


def attribute(code: Code, owner: Value, name: str) -> Value:
    if isinstance(owner, tuple) and name in getattr(owner, "_fields", ()):
        return getattr(owner, name)
    if operators.is_array(owner) and name in on_arrays.ATTRIBUTES:
        return on_arrays.ATTRIBUTES[name](code, owner)
    if isinstance(owner, Items) or getattr(owner, "listed", False) is True:
        methods = ["append", "copy"]
    elif isinstance(owner, Array | Selected):
        methods = [*_METHODS.split(), "astype", "fill", "tolist"]
    elif isinstance(owner, Mapping):
        methods = ["get", "keys", "values", "items", "copy"]
    elif isinstance(owner, draws.Generator):
        methods = draws.METHODS
    elif type(owner).__module__.startswith("sweep.vectorise"):
        methods = []
    else:
        return outside.attribute(code, owner, name)
    if name not in methods:
        raise Decline(f"lanes do not take .{name} here")
    return Method(owner, name)
