"""Reading and writing parts of arrays and lists."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from sweep.vectorise import arrays
from sweep.vectorise.arrays import Array, Index, View, as_array, frame, lazy, settled
from sweep.vectorise.code import Code, Slot
from sweep.vectorise.numbers import common_kind, greatest, least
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


@dataclass(frozen=True)
class Selected:
    """`array[chosen]`, where lanes may choose differently. It can be summed or averaged."""

    array: Array
    chosen: Array


def on_selected(*values: Value) -> list[Value]:
    """The whole arrays behind some Selected, and any numbers that go with them."""
    first = next(value for value in values if isinstance(value, Selected))
    for value in values:
        if not is_number(value) and vars(getattr(value, "chosen", value)) != vars(first.chosen):
            raise Decline("elements that tests pick go only with numbers", "Use np.where.")
    return [value if is_number(value) else value.array for value in values]


class Items(tuple[Value, ...]):
    """A list that is never changed. If it turns out to be, the next pass makes it a View."""

    site: object = None


def make_list(code: Code, items: list[Value]) -> Value:
    if ("mutable", code.place) not in code.facts:
        unchanged = Items(items)
        unchanged.site = code.place
        return unchanged
    if not all(map(is_number, items)):
        raise Decline("a list that is changed can hold only numbers", "Use a 2-D array.")
    kinds = [*map(kind_of, items), code.facts.get(("kind", code.place))]
    kind = common_kind(*[each for each in kinds if each is not None] or [Kind.BOOL])
    if items:
        code.learn(("kind", code.place), kind)
    room = code.facts.get(("room", code.place))
    made = arrays.room_for(code, frame(max(room or 0, len(items))), kind, True)
    if items:
        start = replace(made, shape=(len(items),))
        arrays.fill(code, start, items[0] if len(set(items)) == 1 else as_array(code, items))
    made.buffer.appended = len(items)
    length = None if room is None else Slot(code, Kind.INT, False, len(items))
    return replace(made, listed=True, length=length)


def list_of(code: Code, array: Array) -> View:
    """A new list of an array's elements. What is later put in it can widen its kind."""
    if getattr(array, "known", None) is not None and ("mutable", code.place) not in code.facts:
        made = arrays.from_numpy(code, array.known)  # type: ignore[attr-defined]
    else:
        kind = common_kind(array.kind, code.facts.get(("kind", code.place), array.kind))
        made = arrays.copy(code, array, kind)
    return replace(made, listed=True)


def changes(code: Code, items: Items) -> NoReturn:
    """The function changes this list, so the next pass must give it room."""
    if items.site is not None:
        code.learn(("mutable", items.site))
    raise Decline("this list outlives the call, so one scenario would change the next")


def as_it_is(code: Code, value: Value) -> Value:
    """A list that grows, with the length that it has now."""
    if not isinstance(value, View) or not value.length:
        return value
    buffer = value.buffer
    if buffer.exact and buffer.level == buffer.born:
        return replace(value, shape=(buffer.appended,), room=(buffer.appended,), length=None)
    return replace(value, shape=(value.length.get(),), length=None)


def append(code: Code, target: View, item: Value) -> None:
    buffer, times = target.buffer, code.times_since(target.buffer.born)
    buffer.exact &= all(region.loop for region in code.regions[buffer.born + 1 :])
    if not target.length:
        code.learn(("room", buffer.site), code.facts.get(("room", buffer.site), 0))
        raise Decline("only a list that starts as [...] can grow")  # Unless that fact is news.
    if times == math.inf or buffer.writers() is not True or not is_number(item) or buffer.locked:
        raise Decline(
            "a list can grow only by numbers, and only alike in every scenario",
            "Make an array with np.zeros, and fill it.",
        )
    buffer.appended += int(times)
    code.learn(
        ("room", buffer.site), max(buffer.appended, code.facts.get(("room", buffer.site), 0))
    )
    known = code.facts.get(("kind", buffer.site), kind_of(item))
    code.learn(("kind", buffer.site), common_kind(known, kind_of(item)))
    buffer.touch()
    buffer.set(at := target.length.get(), item)
    target.length.set(at + 1)


def position(code: Code, index: Value, length: Value, trouble: Callable[[Value], None]) -> Value:
    """An index from the start, which is in range even in the lanes that are in `trouble`."""
    if not is_number(index) or kind_of(index) != Kind.INT:
        raise Decline("an index must be a whole number", "Write int(...) around it.")
    index = index if isinstance(index, Num) else int(index)
    index = code.select(index < 0, index + length, index)
    inside = equal(length, 0) is not True and (index >= 0) & (index < length)
    trouble(negate(inside))
    return code.select(inside, index, 0)


def _span(code: Code, key: slice, length: Value, room: int) -> tuple[Value, Value, int, int]:
    """A slice's start, length, room and step."""
    ends = key.start, key.stop
    if not any(isinstance(each, Num) for each in (*ends, key.step, length)):
        span = range(*key.indices(length))
        return span.start if span else 0, len(span), len(span), span.step
    if key.step is not None or any(is_wide(each) for each in ends):
        raise Decline("the ends of a slice must be the same in every scenario", "Use np.where.")
    if any(each is not None and kind_of(each) != Kind.INT for each in ends):
        raise Decline("the ends of a slice must be whole numbers")
    start, stop = (
        default
        if end is None
        else least(code, greatest(code, code.select(end < 0, end + length, end), 0), length)
        for end, default in zip(ends, (0, length), strict=True)
    )
    return code.select(start < stop, start, 0), greatest(code, stop - start, 0), room, 1


def part(code: Code, array: View, key: Value) -> View:
    """The view that whole numbers, slices and None select. One element has no dimensions."""
    keys = list(key) if type(key) is tuple else [key]
    spare = len(array.shape) - sum(each is not None and each is not ... for each in keys)
    if spare < 0:
        raise Decline("there are more indices than dimensions")
    gap = next((k for k, each in enumerate(keys) if each is ...), len(keys))
    keys[gap : gap + 1] = [slice(None)] * spare
    axes, kept, offset = zip(array.shape, array.room, array.strides, strict=True), [], array.offset
    for each in keys:
        if each is None:
            kept.append((1, 1, 0))
            continue
        length, room, stride = next(axes)
        if isinstance(each, slice):
            start, length, room, step = _span(code, each, length, room)
            kept.append((length, room, stride * step))
        else:
            start = position(code, each, length, code.fail)
        offset = offset + start * stride
    shape, rooms, strides = zip(*kept, strict=True) if kept else ((), (), ())
    return replace(array, shape=shape, room=rooms, offset=offset, strides=strides)


def _picker(code: Code, array: Array, key: Value) -> Array | None:
    """The array of indices or of tests that `key` is, if it is one."""
    if not isinstance(key, Array | Items):
        return None
    picker: Any = settled(code, as_array(code, key))
    if picker.kind == Kind.BOOL:
        if picker.shape != array.shape:
            raise Decline("an array of tests must have the shape of the array that it picks from")
        if picker.known is None or len(picker.shape) > 1:
            return picker  # type: ignore[no-any-return]
        picker = arrays.from_numpy(code, np.flatnonzero(picker.known))
    if len(array.shape) != 1 or getattr(array, "listed", False):
        raise Decline("an array of indices can pick only from a 1-D array")
    return picker  # type: ignore[no-any-return]


def get(code: Code, array: Array, key: Value) -> Value:
    array = settled(code, array)
    assert isinstance(array, View)
    if (picker := _picker(code, array, key)) is None:
        found = part(code, array, key)
        if not found.shape:
            return found.at([])
        return list_of(code, replace(found, listed=False)) if array.listed else found
    if picker.kind == Kind.BOOL:
        return Selected(array, picker)

    def one(index: Index) -> Value:
        return array.at([position(code, picker.at(index), array.shape[0], code.doubt)])

    return lazy(picker, array.kind, one, array, picker, *array.shape)


def put(code: Code, array: View, key: Value, value: Value) -> None:
    if (picker := _picker(code, array, key)) is None:
        target = part(code, array, key)
        if array.listed and (target.shape or not is_number(value)):
            raise Decline("a list can be changed only a number at a time", "Use an array.")
        arrays.write(code, target, value)
    elif picker.kind == Kind.BOOL:
        _, new = on_selected(Selected(array, picker), value)
        arrays.write(code, array, arrays.each(code, Code.select, picker, new, array))
    else:
        value = value if is_number(value) else arrays.copy(code, as_array(code, value))
        if not is_number(value) and (value.shape != picker.shape or not picker.is_fixed):
            raise Decline("the array does not fit where it is put")
        with arrays.every(code, picker.shape) as index:
            arrays.write(code, part(code, array, picker.at(index)), arrays.element(value, index))
