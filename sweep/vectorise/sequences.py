"""What `for` can run over."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sweep.vectorise import indexing
from sweep.vectorise.arrays import Array, View, as_array, fold, settled
from sweep.vectorise.code import Code
from sweep.vectorise.numbers import floor_and_rest, greatest, least
from sweep.vectorise.values import Decline, Kind, Num, Value, is_number, kind_of

_MOST_UNROLLED = 64


@dataclass(frozen=True)
class Counted:
    """A range, `zip`, `enumerate` or `reversed`: so many items, each found from its position."""

    count: Value
    item: Callable[[Value], Value]
    holds: tuple[Value, ...] = ()
    unrolled: bool = False  # Its items are not alike, so a position must be known.
    spent: bool = True  # Python would use it up, so it cannot be kept for a second loop.


class OfDict(tuple[Value, ...]):
    """A dict's keys, values or items. The dict must not change while this is in use."""

    holds: tuple[Value, ...]

    def __new__(cls, items: Iterable[Value], owner: Mapping[Any, Value]) -> "OfDict":
        made = super().__new__(cls, items)
        made.holds = (owner,)
        return made


def make_range(code: Code, *ends: Value) -> Counted:
    if not all(is_number(end) and kind_of(end) <= Kind.INT for end in ends):
        raise Decline("range takes whole numbers", "Write int(...) around it.")
    start, stop, step = (0, *ends, 1) if len(ends) == 1 else (*ends, 1)[:3]
    if isinstance(step, Num):
        code.doubt(abs(step) < 1)
        step = code.select(abs(step) < 1, 1, step)
    if not any(isinstance(each, Num) for each in (start, stop, step)):
        count = len(range(start, stop, step))
    elif not isinstance(step, Num) and abs(step) == 1:
        count = greatest(code, stop - start if step > 0 else start - stop, 0)
    else:
        count = greatest(code, -floor_and_rest(code, start - stop, step)[0], 0)
    return Counted(count, lambda k: start + k * step, spent=False)


def counted(code: Code, value: Value) -> Counted:
    if isinstance(value, Counted):
        return value
    if isinstance(value, range):
        return make_range(code, value.start, value.stop, value.step)
    if isinstance(value, OfDict):
        return Counted(len(value), value.__getitem__, value.holds, unrolled=True)
    if isinstance(value, tuple) and value and all(map(is_number, value)):
        value = as_array(code, value, exact=True)
    if isinstance(value, Array):
        array = settled(code, value)
        return Counted(array.shape[0], lambda k: _row(array, k), (array,))
    if not isinstance(value, tuple | Mapping | str) or len(value) > _MOST_UNROLLED:
        raise Decline(f"lanes cannot loop over this {type(value).__name__}", "Use an array.")
    items: tuple[Any, ...] = tuple(value)
    return Counted(len(items), items.__getitem__, items, unrolled=True)


def _row(array: View, k: Value) -> Value:
    offset = array.offset + k * array.strides[0]
    row = replace(
        array, shape=array.shape[1:], room=array.room[1:], offset=offset, strides=array.strides[1:]
    )
    return row if row.shape else row.at([])


def unpack(code: Code, value: Value, count: int | None = None) -> list[Value]:
    """The items of something whose length is known."""
    if isinstance(value, tuple):
        items = list(value)
    else:
        each = counted(code, value)
        if isinstance(each.count, Num) or each.count > _MOST_UNROLLED:
            raise Decline("only a short sequence of a known length can be unpacked")
        items = [each.item(k) for k in range(each.count)]
    code.fail(count is not None and len(items) != count)
    return items


def zipped(code: Code, *values: Value, strict: bool = False) -> Counted:
    parts = [counted(code, value) for value in values]
    count = parts[0].count
    for part in parts[1:]:
        if strict:
            code.doubt(abs(part.count - count) > 0)
        count = least(code, count, part.count)
    if any(part.holds for part in parts) and getattr(count, "wide", False):
        raise Decline("zip takes a range that differs between scenarios only with other ranges")
    unrolled = any(part.unrolled for part in parts)
    return Counted(count, lambda k: tuple(p.item(k) for p in parts), tuple(parts), unrolled)


def enumerated(code: Code, iterable: Value, start: Value = 0) -> Counted:
    inner = counted(code, iterable)
    return replace(inner, item=lambda k: (k + start, inner.item(k)), spent=True)


def backwards(code: Code, sequence: Value) -> Counted:
    inner = counted(code, sequence)
    return replace(inner, item=lambda k: inner.item(inner.count - 1 - k), spent=True)


def length(code: Code, value: Value) -> Value:
    if isinstance(value, indexing.Selected):
        return fold(code, value.chosen, lambda code, a, b: a + b, 0, None)
    if isinstance(value, Array):
        return value.shape[0]
    return value.count if isinstance(value, Counted) else len(value)


def as_list(code: Code, value: Value = ()) -> Value:
    if isinstance(value, Array) and len(value.shape) == 1:
        return indexing.list_of(code, value)
    return indexing.make_list(code, unpack(code, value))
