"""NumPy's functions that make, join, scan and sum arrays."""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sweep.vectorise import arrays, indexing, maths, numbers, operators
from sweep.vectorise.arrays import Array, Index, View, as_array, each, fold, frame, lazy, settled
from sweep.vectorise.code import (
    Code,
    Decline,
    Kind,
    Num,
    Slot,
    Value,
    equal,
    is_number,
    is_wide,
    kind_of,
    negate,
)
from sweep.vectorise.indexing import Selected
from sweep.vectorise.outside import known


def _kind(dtype: Any, default: Kind) -> Kind:
    if dtype is None:
        return default
    for kind, each_type in arrays.DTYPES.items():
        if np.dtype(known(dtype)) == each_type:
            return kind
    raise Decline(f"lanes take no arrays of {np.dtype(dtype)}", "Use np.float64.")


def _shape(shape: Value) -> Array:
    lengths = shape if isinstance(shape, tuple) else (shape,)
    if not lengths or any(isinstance(length, Num) for length in lengths):
        raise Decline(
            "an array's size must be the same in every scenario", "Make it as large as it can be."
        )
    if not all(kind_of(length) == Kind.INT and length >= 0 for length in lengths):
        raise Decline("an array's size must be a whole number", "Write int(...) around it.")
    return frame(*map(int, lengths))


def _filled(code: Code, like: Array, value: Value, kind: Kind) -> Array:
    if not is_number(value):
        raise Decline("an array can be filled only with a number")
    value = arrays.converted(code, value, kind)
    return lazy(like, kind, lambda index: value, value, *like.shape)


def full(code: Code, shape: Value, fill_value: Value, dtype: Any = None) -> Array:
    return _filled(code, _shape(shape), fill_value, _kind(dtype, kind_of(fill_value)))


def full_like(code: Code, a: Value, fill_value: Value, dtype: Any = None) -> Array:
    a = as_array(code, a)
    return _filled(code, a, fill_value, _kind(dtype, a.kind))


def _start(value: float, kind: Kind) -> Value:
    """What np.empty leaves is NaN, so that reading it shows."""
    return 0 if math.isnan(value) and kind != Kind.FLOAT else value


def _of_shape(value: float, code: Code, shape: Value, dtype: Any = None) -> Array:
    kind = _kind(dtype, Kind.FLOAT)
    return _filled(code, _shape(shape), _start(value, kind), kind)


def _like(value: float, code: Code, a: Value, dtype: Any = None) -> Array:
    return full_like(code, a, _start(value, _kind(dtype, as_array(code, a).kind)), dtype)


def array(code: Code, values: Value, dtype: Any = None) -> Value:
    values = as_array(code, values)
    kind = _kind(dtype, values.kind)
    same = values.kind == kind
    return each(code, lambda code, x: x if same else arrays.converted(code, x, kind), values)


def asarray(code: Code, a: Value, dtype: Any = None) -> Value:
    same = operators.is_array(a) and _kind(dtype, a.kind) == a.kind
    return a if same else array(code, a, dtype)


def flat(code: Code, values: Value) -> Array:
    values = settled(code, as_array(code, values, exact=True))
    if len(values.shape) != 1:
        raise Decline("this takes a 1-D array on lanes")
    return values


def _propagating(test: Callable[..., Value], code: Code, a: Value, b: Value) -> Value:
    """The lesser or the greater, or NaN if either is."""
    a, b = (a, b) if isinstance(a, Num) else (b, a)
    found = code.select(test(b, a), b, a, max(kind_of(a), kind_of(b)))
    return found if kind_of(b) <= Kind.INT else code.select(numbers.is_nan(b), b, found)


lesser, greater = partial(_propagating, operator.lt), partial(_propagating, operator.gt)


def clip(code: Code, a: Value, a_min: Value = None, a_max: Value = None, **ends: Value) -> Value:
    if ends.keys() - {"min", "max"}:
        raise Decline("lanes do not take clip with these arguments")
    for pick, end in (greater, ends.get("min", a_min)), (lesser, ends.get("max", a_max)):
        a = a if end is None else each(code, pick, a, end)
    return a


def where(code: Code, condition: Value, x: Value, y: Value) -> Value:
    def pick(code: Code, test: Value, x: Value, y: Value) -> Value:
        return code.select(code.cast(test, Kind.BOOL), x, y)

    return each(code, pick, condition, x, y)


def _fold(
    step: Callable[..., Value], first: Value, code: Code, a: Value, axis: Any = None
) -> Value:
    if isinstance(a, Selected):
        a, axis = where(code, a.chosen, a.array, first), None
    return (
        step(code, first, a)
        if is_number(a)
        else fold(code, as_array(code, a), step, first, known(axis))
    )


total = partial(_fold, lambda code, a, b: a + b, 0)
some = partial(_fold, lambda code, a, b: numbers.truth(code, a) | numbers.truth(code, b), False)
every = partial(_fold, lambda code, a, b: numbers.truth(code, a) & numbers.truth(code, b), True)


def _tested(test: Callable[..., Value], code: Code, a: Value, axis: Any = None) -> Value:
    return test(code, each(code, numbers.truth, a), axis)


def _count(code: Code, a: Value, axis: Any) -> Value:
    if isinstance(a, Selected):
        return total(code, a.chosen)
    shape = as_array(code, a).shape
    return math.prod(shape) if axis is None else shape[axis]


def mean(code: Code, a: Value, axis: Any = None) -> Value:
    return operators.elementwise(code, ast.Div, total(code, a, axis), _count(code, a, axis))


def average(code: Code, a: Value, *, weights: Value = None) -> Value:
    if weights is None:
        return mean(code, a)
    a, weights = flat(code, a), flat(code, weights)
    return operators.binary(code, ast.Div, operators.dot(code, a, weights), total(code, weights))


def variance(code: Code, a: Value, *, ddof: Value = 0) -> Value:
    a = settled(code, as_array(code, a))
    squares = each(code, lambda code, x, middle: (x - middle) * (x - middle), a, mean(code, a))
    freedom = numbers.greatest(code, _count(code, a, None) - ddof, 0)
    return operators.elementwise(code, ast.Div, total(code, squares), freedom)


def _extreme(
    pick: Callable[..., Value], first: float, code: Code, a: Value, axis: Any = None
) -> Value:
    code.fail(equal(_count(code, a, axis), 0))
    kind = kind_of(a.array if isinstance(a, Selected) else as_array(code, a))
    found = _fold(pick, first, code, a, axis)
    return found if kind == Kind.FLOAT else each(code, partial(arrays.converted, kind=kind), found)


def _place_of(test: Callable[..., Value], code: Code, a: Value) -> Value:
    """Of the first extreme, or of the first NaN."""
    a = flat(code, a)
    best = Slot(code, a.kind, a.wide, indexing.get(code, a, 0))
    place = Slot(code, Kind.INT, a.wide)
    with code.count(a.shape[0]) as k:
        x, old = a.at([k]), best.get()
        better = test(x, old) | (numbers.is_nan(x) & equal(old, old))
        best.set(code.select(better, x, old))
        place.set(code.select(better, k, place.get()))
    return place.get()


def _scan(step: Callable[..., Value], first: int, code: Code, a: Value) -> View:
    a = as_array(code, a)
    if len(a.shape) != 1:
        raise Decline("this takes a 1-D array on lanes")
    with arrays.making(code, a):
        result = arrays.room_for(code, a, max(a.kind, Kind.INT), a.wide)
        running = Slot(code, result.kind, a.wide, first)
        with code.count(a.shape[0]) as k:
            running.set(step(code, running.get(), a.at([k])))
            result.buffer.set(k, running.get())
    return result


def concatenate(code: Code, parts: Value) -> View:
    parts = [as_array(code, part) for part in parts]
    return arrays.concatenated(code, parts, max(part.kind for part in parts))


def _joined(code: Code, *parts: Value) -> View:
    return concatenate(code, [(part,) if is_number(part) else part for part in parts])


def roll(code: Code, a: Value, shift: int) -> View:
    a = flat(code, a)
    cut = -known(shift) % known(a.shape[0])
    return concatenate(code, [indexing.get(code, a, k) for k in (slice(cut, None), slice(cut))])


def diff(code: Code, a: Value) -> Value:
    ends = [indexing.get(code, flat(code, a), k) for k in (slice(1, None), slice(-1))]
    return operators.elementwise(code, ast.NotEq if ends[0].kind == Kind.BOOL else ast.Sub, *ends)


def outer(code: Code, a: Value, b: Value) -> Value:
    column = indexing.get(code, flat(code, a), (..., None))
    return operators.elementwise(code, ast.Mult, column, flat(code, b))


def linspace(code: Code, start: Value, stop: Value, num: int = 50) -> Array:
    if not (is_number(start) and is_number(stop)) or _shape(num).shape[0] < 2:
        raise Decline("lanes take linspace between two numbers")
    step = (stop - start) / (num - 1)

    def one(index: Index) -> Value:
        return code.select(index[0] < num - 1, index[0] * step + start, stop, Kind.FLOAT)

    return lazy(frame(num), Kind.FLOAT, one, start, stop, step)


def interp(code: Code, x: Value, xp: Value, fp: Value) -> Value:
    """Points that are out of order or not finite are left to NumPy."""
    xs, ys = flat(code, xp), flat(code, fp)
    code.fail(negate(equal(xs.shape[0], ys.shape[0])) | equal(xs.shape[0], 0))
    rises = each(code, lambda code, gap: gap >= 0, diff(code, xs))
    code.doubt(negate(every(code, rises) & (abs(total(code, xs) + total(code, ys)) < math.inf)))

    def one(code: Code, x: Value) -> Value:
        found = Slot(code, Kind.FLOAT, is_wide(x) or xs.wide or ys.wide, ys.at([0]))
        with code.count(numbers.least(code, xs.shape[0], ys.shape[0]) - 1) as k:
            (x0, x1), (y0, y1) = ([a.at([k]), a.at([k + 1])] for a in (xs, ys))
            between = code.select(x >= x1, y1, (y1 - y0) / (x1 - x0) * (x - x0) + y0)
            found.set(code.select(x < x0, found.get(), between))
        return found.get()

    if is_number(x):
        return one(code, x)
    x = settled(code, as_array(code, x))
    return arrays.copy(code, lazy(x, Kind.FLOAT, lambda at: one(code, x.at(at)), x, xs, ys))


def _transposed(code: Code, a: Array) -> View:
    a = settled(code, a)
    assert isinstance(a, View)
    return replace(a, shape=a.shape[::-1], room=a.room[::-1], strides=a.strides[::-1])


ATTRIBUTES: dict[str, Callable[..., Value]] = {
    "shape": lambda code, a: a.shape,
    "size": lambda code, a: math.prod(a.shape),
    "ndim": lambda code, a: len(a.shape),
    "T": _transposed,
}
FUNCTIONS: dict[Any, Callable[..., Value]] = {
    np.zeros: partial(_of_shape, 0),
    np.ones: partial(_of_shape, 1),
    np.empty: partial(_of_shape, math.nan),
    np.zeros_like: partial(_like, 0),
    np.ones_like: partial(_like, 1),
    np.empty_like: partial(_like, math.nan),
    np.full: full,
    np.full_like: full_like,
    np.array: array,
    np.asarray: asarray,
    np.copy: lambda code, a: array(code, a),
    np.linspace: linspace,
    np.minimum: lambda code, a, b: each(code, lesser, a, b),
    np.maximum: lambda code, a, b: each(code, greater, a, b),
    np.clip: clip,
    np.where: where,
    np.sum: total,
    np.prod: partial(_fold, numbers.multiply, 1),
    np.any: partial(_tested, some),
    np.all: partial(_tested, every),
    np.count_nonzero: partial(_tested, total),
    np.mean: mean,
    np.average: average,
    np.var: variance,
    np.std: lambda code, a, *, ddof=0: maths.function(code, "sqrt", variance(code, a, ddof=ddof)),
    np.min: partial(_extreme, lesser, math.inf),
    np.max: partial(_extreme, greater, -math.inf),
    np.amin: partial(_extreme, lesser, math.inf),
    np.amax: partial(_extreme, greater, -math.inf),
    np.argmin: partial(_place_of, operator.lt),
    np.argmax: partial(_place_of, operator.gt),
    np.cumsum: partial(_scan, lambda code, a, b: a + b, 0),
    np.cumprod: partial(_scan, numbers.multiply, 1),
    np.concatenate: concatenate,
    np.hstack: lambda code, parts: _joined(code, *parts),
    np.append: lambda code, arr, values: _joined(code, arr, values),
    np.roll: roll,
    np.flip: lambda code, m: indexing.get(code, flat(code, m), slice(None, None, -1)),
    np.diff: diff,
    np.outer: outer,
    np.interp: interp,
}
