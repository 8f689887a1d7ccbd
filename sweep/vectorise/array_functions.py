"""NumPy's functions that make, join, scan and sum arrays."""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sweep.vectorise import arrays, indexing, numbers, operators
from sweep.vectorise.arrays import Array, Index, View, as_array, each, fold, frame, lazy, settled
from sweep.vectorise.code import Code, Slot
from sweep.vectorise.indexing import Selected
from sweep.vectorise.outside import known
from sweep.vectorise.values import Decline, Kind, Num, Value, equal, is_number, kind_of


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
    a, b = (b, a) if isinstance(b, Num) else (a, b)  # Of 0 and −0, NumPy mostly takes the second.
    found = code.select(test(b, a), b, a, max(kind_of(a), kind_of(b)))
    return found if kind_of(b) <= Kind.INT else code.select(numbers.is_nan(b), b, found)


lesser, greater = partial(_propagating, operator.lt), partial(_propagating, operator.gt)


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


def _extreme(
    pick: Callable[..., Value], first: float, code: Code, a: Value, axis: Any = None
) -> Value:
    code.fail(equal(_count(code, a, axis), 0))
    kind = kind_of(a.array if isinstance(a, Selected) else as_array(code, a))
    found = _fold(pick, first, code, a, axis)
    return found if kind == Kind.FLOAT else each(code, partial(arrays.converted, kind=kind), found)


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


def joined(code: Code, parts: Value) -> View:
    """Numbers and 1-D arrays, end to end."""
    return concatenate(code, [(part,) if is_number(part) else part for part in parts])


def reshape(code: Code, a: Value, shape: Value, *more: int) -> View:
    """A view, as NumPy's is, of an array whose elements lie in order."""
    a = settled(code, as_array(code, (a,) if is_number(a) else a))
    if (shape, more) == (-1, ()) and len(a.shape) == 1:
        return a  # type: ignore[no-any-return]
    like = frame(*np.empty(known(a.shape), bool).reshape(known(shape), *known(more)).shape)
    if a.strides != arrays.whole_buffer(a.buffer, frame(*a.shape)).strides:
        a = arrays.copy(code, a)
        a.buffer.locked = "NumPy may or may not make this a view of another array"
    return replace(arrays.whole_buffer(a.buffer, like), offset=a.offset)


def _shape_of(code: Code, a: Value) -> tuple[Value, ...]:
    return () if is_number(a) else as_array(code, a).shape


def linspace(code: Code, start: Value, stop: Value, num: int = 50) -> Array:
    if not (is_number(start) and is_number(stop)) or _shape(num).shape[0] < 2:
        raise Decline("lanes take linspace between two numbers")
    step = (stop - start) / (num - 1)

    def one(index: Index) -> Value:
        return code.select(index[0] < num - 1, index[0] * step + start, stop, Kind.FLOAT)

    return lazy(frame(num), Kind.FLOAT, one, start, stop, step)


def _transposed(code: Code, a: Array) -> View:
    a = settled(code, a)
    assert isinstance(a, View)
    return replace(a, shape=a.shape[::-1], room=a.room[::-1], strides=a.strides[::-1])


ATTRIBUTES: dict[str, Callable[..., Value]] = {
    "shape": _shape_of,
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
    np.where: where,
    np.sum: total,
    np.prod: partial(_fold, numbers.multiply, 1),
    np.any: partial(_tested, some),
    np.all: partial(_tested, every),
    np.mean: mean,
    np.min: partial(_extreme, lesser, math.inf),
    np.max: partial(_extreme, greater, -math.inf),
    np.amin: partial(_extreme, lesser, math.inf),
    np.amax: partial(_extreme, greater, -math.inf),
    np.cumsum: partial(_scan, lambda code, a, b: a + b, 0),
    np.cumprod: partial(_scan, numbers.multiply, 1),
    np.concatenate: concatenate,
    np.hstack: joined,
    np.reshape: reshape,
    np.ravel: lambda code, a: reshape(code, a, -1),
    np.shape: _shape_of,
    np.size: lambda code, a: math.prod(_shape_of(code, a)),
    np.flip: lambda code, m: indexing.get(code, flat(code, m), slice(None, None, -1)),
}
