"""NumPy's arrays, whose shapes are the same in every lane.

An expression of arrays is Lazy until it is named, summed or stored, so that it takes one loop.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.vectorise.code import Code, Region, Slot
from sweep.vectorise.memory import Buffer
from sweep.vectorise.numbers import common_kind, least, whole
from sweep.vectorise.values import (
    Decline,
    Kind,
    Num,
    Value,
    equal,
    is_number,
    is_wide,
    kind_of,
    negate,
)

Index = Sequence[Value]
DTYPES = {Kind.BOOL: np.bool_, Kind.INT: np.int64, Kind.FLOAT: np.float64}


@dataclass(frozen=True, eq=False)
class Array:
    #: Each length is known, or is a narrow Num of at most its `room`, as that of `x[:t]` is.
    shape: tuple[Value, ...]
    room: tuple[int, ...]
    kind: Kind

    def at(self, index: Index) -> Value:
        raise NotImplementedError

    @property
    def inputs(self) -> tuple[Value, ...]:
        """The Nums and Buffers that it is worked out from."""
        raise NotImplementedError

    @property
    def wide(self) -> bool:
        return any(map(is_wide, self.inputs))

    @property
    def level(self) -> int:
        return max((getattr(each, "level", 0) for each in (*self.inputs, *self.shape)), default=0)

    @property
    def is_fixed(self) -> bool:
        return not any(isinstance(length, Num) for length in self.shape)


@dataclass(frozen=True, eq=False)
class View(Array):
    buffer: Buffer
    offset: Value
    strides: tuple[int, ...]
    listed: bool = False  # It is a Python list.
    length: Slot | None = None  # Of a list that is appended to.

    def position(self, index: Index) -> Value:
        return sum((i * step for i, step in zip(index, self.strides, strict=True)), self.offset)

    def at(self, index: Index) -> Value:
        return self.buffer.get(self.position(index))

    @property
    def inputs(self) -> tuple[Value, ...]:
        return self.buffer, self.offset

    @property
    def known(self) -> Any:
        """As a NumPy array that cannot be written, if its values are known."""
        if self.buffer.known is None or isinstance(self.offset, Num) or not self.is_fixed:
            return None
        flat = self.buffer.known[self.offset :]
        strides = [step * flat.itemsize for step in self.strides]
        return np.lib.stride_tricks.as_strided(flat, self.shape, strides, writeable=False)


@dataclass(frozen=True, eq=False)
class Lazy(Array):
    element: Callable[[Index], Value]
    needs: tuple[Value, ...]
    versions: tuple[int, ...]
    #: What it reads, if each element is made of just the like elements of these.
    views: tuple[View, ...] | None = None

    def at(self, index: Index) -> Value:
        return self.element(index)

    @property
    def inputs(self) -> tuple[Value, ...]:
        return self.needs

    def check(self) -> None:
        if self.versions != _versions(self.needs):
            raise Decline("an array is changed in the middle of an expression that reads it")


def _versions(inputs: Sequence[Value]) -> tuple[int, ...]:
    return tuple(each.version for each in inputs if isinstance(each, Buffer))


def lazy(like: Array, kind: Kind, element: Callable[[Index], Value], *reads: Value) -> Lazy:
    """With the shape of `like`. `reads` are all the arrays and numbers that `element` uses."""
    for each in reads:
        if isinstance(each, Lazy):
            each.check()
    needs = [x for each in reads for x in (each.inputs if isinstance(each, Array) else [each])]
    return Lazy(like.shape, like.room, kind, element, tuple(needs), _versions(needs))


def frame(*shape: int) -> Array:
    """Only a shape."""
    return Array(shape, shape, Kind.FLOAT)


def whole_buffer(buffer: Buffer, like: Array) -> View:
    strides = tuple(math.prod(like.room[axis + 1 :]) for axis in range(len(like.room)))
    return View(like.shape, like.room, buffer.kind, buffer, 0, strides)


def room_for(code: Code, like: Array, kind: Kind, wide: bool) -> View:
    """A new array with nothing in it yet. One that the function writes to is always wide."""
    wide = wide or ("mutable", code.place) in code.facts
    return whole_buffer(Buffer(code, math.prod(like.room), kind, wide), like)


def from_numpy(code: Code, array: Any, *, known: bool = True, locked: str = "") -> View:
    """An array of the function's own; or, if it is `locked`, one that outlives the call."""
    kind = {"bool": Kind.BOOL, "int32": Kind.INT, "int64": Kind.INT, "float64": Kind.FLOAT}.get(
        array.dtype.name
    )
    if kind is None or type(array) is not np.ndarray:
        raise Decline(f"lanes take no {type(array).__name__} of {array.dtype}", "Use np.float64.")
    if kind == Kind.INT and np.abs(array).max(initial=0) >= 2**52:
        raise Decline("these whole numbers are too large")
    buffer = Buffer(code, array.size, kind, False, array.ravel())
    buffer.known, buffer.locked = array.ravel().copy() if known else None, locked
    view = whole_buffer(buffer, frame(*array.shape))
    return copy(code, view) if ("mutable", code.place) in code.facts and not locked else view


def as_array(code: Code, value: Value, *, exact: bool = False) -> Array:
    """`np.asarray`. With `exact`, the elements keep the kinds that they have in a Python list."""
    if isinstance(value, Array):
        return replace(value, listed=False) if isinstance(value, View) and value.listed else value
    if not isinstance(value, tuple | list | range):
        raise Decline(f"a {type(value).__name__} cannot be an array on lanes")
    items = [each if is_number(each) else as_array(code, each) for each in value]
    shapes = {getattr(each, "shape", ()) for each in items} or {()}
    if len(shapes) > 1 or not all(each.is_fixed for each in items if isinstance(each, Array)):
        raise Decline("the rows of an array must have one length")
    kinds = [kind_of(each) for each in items] or [Kind.FLOAT]
    kind, like = common_kind(*kinds) if exact else max(kinds), frame(len(items), *shapes.pop())
    known = [
        getattr(each, "known", None) if isinstance(each, Array | Num) else each for each in items
    ]
    if all(each is not None for each in known):
        made = from_numpy(code, np.array(known, DTYPES.get(kind, np.float64)))
        made.buffer.kind, made.buffer.known = kind, made.buffer.known if kind in DTYPES else None
        return replace(made, kind=kind)
    result = room_for(code, like, kind, any(map(is_wide, items)))
    for row, item in enumerate(items):
        part = View(like.shape[1:], like.room[1:], kind, result.buffer, 0, result.strides[1:])
        fill(code, replace(part, offset=row * result.strides[0]), item)
    return result


@contextmanager
def every(code: Code, shape: Sequence[Value]) -> Iterator[list[Num]]:
    with ExitStack() as stack:
        yield [stack.enter_context(code.count(length)) for length in shape]


def fill(
    code: Code, target: View, source: Value, only: Value = True, backwards: Value = False
) -> None:
    """Store a number, or an array that fits, with no checks."""
    with every(code, target.shape) as index:
        if backwards is not False:
            index = [code.select(backwards, target.shape[0] - 1 - index[0], index[0])]
        target.buffer.set(target.position(index), element(source, index), only)


def making(code: Code, *sources: Array) -> AbstractContextManager[None]:
    """Where to make a new array: outside any loop that it can be, unless it will be written."""
    for source in sources:
        if isinstance(source, Lazy):
            source.check()
    mutable = ("mutable", code.place) in code.facts
    return code.at(code.level if mutable else code.outermost(*sources))


def copy(code: Code, array: Array, kind: Kind | None = None) -> View:
    with making(code, array):
        result = room_for(code, array, array.kind if kind is None else kind, array.wide)
        fill(code, result, array)
    return result


def concatenated(code: Code, parts: Sequence[Array], kind: Kind) -> View:
    if not all(len(part.shape) == 1 and part.is_fixed for part in parts):
        raise Decline("lanes join 1-D arrays of known lengths")
    like, start = frame(sum(part.shape[0] for part in parts)), 0
    with making(code, *parts):
        result = room_for(code, like, kind, any(map(is_wide, parts)))
        for part in parts:
            fill(code, replace(result, shape=part.shape, offset=start), part)
            start += part.shape[0]
    return result


def settled(code: Code, value: Value) -> Value:
    """A value that can be kept: one that later writes do not change."""
    return copy(code, value) if isinstance(value, Lazy) else value


def element(value: Value, index: Index) -> Value:
    """Of an array that is broadcast to the shape which `index` is in; or a number."""
    if not isinstance(value, Array):
        return value
    own = index[len(index) - len(value.shape) :]
    return value.at(
        [0 if equal(n, 1) is True else i for i, n in zip(own, value.shape, strict=True)]
    )


def broadcast(code: Code, arrays: Sequence[Array]) -> Array:
    shape, room = [], []
    for axis in range(-max(len(each.shape) for each in arrays), 0):
        sizes = [(x.shape[axis], x.room[axis]) for x in arrays if len(x.shape) >= -axis]
        (length, most), *others = [size for size in sizes if equal(size[0], 1) is not True] or [
            (1, 1)
        ]
        for other, other_most in others:
            if (differ := negate(equal(length, other))) is True:
                raise Decline(f"arrays of {length} and {other} elements do not fit together")
            code.doubt(differ)
            length, most = least(code, length, other), min(most, other_most)
        shape.append(length)
        room.append(most)
    return Array(tuple(shape), tuple(room), Kind.FLOAT)


def each(code: Code, function: Callable[..., Value], *values: Value) -> Value:
    """`function(code, *numbers)`, of numbers or of each element of arrays."""
    values = tuple(x if is_number(x) else as_array(code, x) for x in values)
    if not any(isinstance(x, Array) for x in values):
        return function(code, *values)
    like = broadcast(code, [x for x in values if isinstance(x, Array)])
    level = code.outermost(*values)
    # A part that can be worked out less often than the whole is kept apart from it.
    values = tuple(
        settled(code, x)
        if isinstance(x, Lazy) and (code.outermost(x) < level or x.room != like.room)
        else x
        for x in values
    )
    with code.region(Region(), lambda lines: []):  # Only to learn the kind.
        blanks = [
            code.emit("", x.kind, x.wide) if isinstance(x, Array | Num) else x for x in values
        ]
        kind = kind_of(function(code, *blanks))

    def one(index: Index) -> Value:
        inputs = [element(x, index) for x in values]
        pairs = zip(inputs, values, strict=True)
        return function(
            code, *(code.cast(a, x.kind) if isinstance(x, Array) else a for a, x in pairs)
        )

    views = [_views(x) for x in values if isinstance(x, Array)]
    known = None if None in views else tuple(view for some in views for view in some or ())
    return replace(lazy(like, kind, one, *values), views=known)


def _views(array: Array) -> tuple[View, ...] | None:
    return (array,) if isinstance(array, View) else getattr(array, "views", None)


def _backwards(target: View, source: Array) -> Value:
    """Whether to write from the end, so that no element is read after it was written. None if
    neither way is sure to do."""
    if (views := _views(source)) is None:
        return None if target.buffer in source.inputs else False
    views = tuple(view for view in views if view.buffer is target.buffer)
    if any((view.shape, view.strides) != (target.shape, target.strides) for view in views):
        return None
    if not (offsets := {view.offset for view in views} - {target.offset}):
        return False
    if target.strides != (1,) or any(map(is_wide, (*offsets, target.offset))):
        return None
    ways = {offset < target.offset for offset in offsets}
    return ways.pop() if len(ways) == 1 else None


def converted(code: Code, x: Value, kind: Kind) -> Value:
    """A number as an array of this kind would hold it."""
    return whole(code, x) if kind == Kind.INT else code.cast(x, kind)


def write(code: Code, target: View, source: Value) -> None:
    """`target[...] = source`."""
    buffer, backwards = target.buffer, False
    if buffer.locked or (target.kind == Kind.EITHER and not target.listed):
        reason = buffer.locked or "this array may hold whole numbers or floats"
        raise Decline(reason, "Write to a copy of it: np.array(x, dtype=float).")
    if any(isinstance(x, Buffer) and buffer.may_be(x) for x in code.in_use()):
        raise Decline("this may be the same array as another, or may not", "Take a .copy() of it.")
    code.learn(("mutable", buffer.site))
    if not is_number(source):
        source = as_array(code, source)
        both = broadcast(code, [target, source])
        if len(both.room) > len(target.room) or any(map(operator.gt, both.room, target.room)):
            raise Decline("the array does not fit where it is put")
        backwards, target = _backwards(target, source), replace(target, shape=both.shape)
        if backwards is None:
            source, backwards = copy(code, source), False
        elif isinstance(source, Lazy):
            source.check()
    if target.listed:
        code.learn(("kind", buffer.site), common_kind(target.kind, kind_of(source)))
    elif kind_of(source) > target.kind:
        source = each(code, lambda code, x: converted(code, x, target.kind), source)
    buffer.touch()
    fill(code, target, source, buffer.writers(), backwards)


def fold(code: Code, array: Array, step: Callable[..., Value], first: Value, axis: Value) -> Value:
    """`total = step(code, total, element)` over one axis, or over all if it is None."""
    rank, kind = len(array.shape), max(kind_of(first), array.kind)
    if isinstance(array, Lazy):
        array.check()
    axes = list(range(rank)) if axis is None else [range(rank)[axis]]
    kept = [each for each in range(rank) if each not in axes]

    def one(outer: Index) -> Value:
        total = Slot(code, kind, array.wide, first)
        with every(code, [array.shape[each] for each in axes]) as inner:
            index = dict(zip([*kept, *axes], [*outer, *inner], strict=True))
            total.set(step(code, total.get(), array.at([index[each] for each in range(rank)])))
        return total.get()

    if kept:
        like = Array(tuple(array.shape[k] for k in kept), tuple(array.room[k] for k in kept), kind)
        return copy(code, lazy(like, kind, one, array, *array.shape))
    with code.at(code.outermost(array)):
        return one([])
