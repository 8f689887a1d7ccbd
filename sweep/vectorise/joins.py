"""Where paths meet: after an `if`, at the top of a loop, or where `break` and `return` lead.

Along one path a name simply stands for its latest value, which is good for the lanes on that path.
At a join each arrival leaves its values in slots, in its own lanes. What a slot must be able to
hold is its Form, which is a fact.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

from sweep.vectorise import arrays
from sweep.vectorise.arrays import View
from sweep.vectorise.code import Code, Slot
from sweep.vectorise.indexing import Items, as_it_is, changes
from sweep.vectorise.memory import Buffer
from sweep.vectorise.numbers import common_kind
from sweep.vectorise.values import Decline, Kind, Num, Value, equal, is_number, kind_of

UNBOUND = object()
DICTS_CHANGE = "the function changes a dict"  # A fact.
HAS_VALUE, IS_NONE, IS_UNBOUND = range(3)


@dataclass(frozen=True, eq=False)
class Maybe:
    """A value that is None, or not yet set, on some paths."""

    value: Value
    state: Value


@dataclass(frozen=True, eq=False)
class Among:
    """One of some known things, such as the labels of a choice that is swept."""

    index: Num
    options: tuple[Any, ...]

    def pick(self, numbers: list[Value]) -> Value:
        """The number that goes with each lane's option."""
        kind, found = common_kind(*map(kind_of, numbers)), numbers[0]
        for position, number in enumerate(numbers):
            if not same(number, numbers[0]):
                found = self.index.code.select(equal(self.index, position), number, found, kind)
        return found


@dataclass(frozen=True)
class Form:
    what: str  # "known", "number", "label", "array" or "parts"
    detail: Any = None  # The value, the labels, the shape, or the type and keys.
    kind: Kind = Kind.BOOL
    wide: bool = False
    locked: str = ""


def same(a: Value, b: Value) -> bool:
    plain = isinstance(a, int | float | str | range) and type(a) is type(b)
    return a is b or (plain and repr(a) == repr(b))


def _parts(value: Value) -> dict[Any, Value]:
    return dict(value) if isinstance(value, Mapping) else dict(enumerate(value))


def users(values: Iterable[Value]) -> Counter[Any]:
    """How often these values reach each Buffer, and each dict by its id."""
    return Counter(_changeable(values))


def _changeable(values: Iterable[Value]) -> Iterator[Buffer | int]:
    for value in values:
        if isinstance(value, View):
            yield value.buffer
        elif isinstance(value, tuple | dict | MappingProxyType) and not hasattr(value, "holds"):
            yield from [id(value)] * isinstance(value, dict)
            yield from _changeable(_parts(value).values())
        elif isinstance(value, Maybe):
            yield from _changeable([value.value])
        elif type(value).__module__.startswith("sweep.vectorise"):
            yield from _changeable(getattr(value, "holds", ()))


def _form(value: Value) -> Form:
    if isinstance(value, Num):
        return Form("number", None, value.kind, value.wide)
    if isinstance(value, Among):
        return Form("label", tuple(map(_Known, value.options)), Kind.INT, value.index.wide)
    if isinstance(value, View) and value.is_fixed and not value.length:
        return Form(
            "array", (value.shape, value.listed), value.kind, value.wide, value.buffer.locked
        )
    if isinstance(value, tuple | Mapping) and not hasattr(value, "holds"):
        fixed = isinstance(value, Mapping) and type(value) is not dict
        return Form("parts", (MappingProxyType if fixed else type(value), tuple(_parts(value))))
    ours = type(value).__module__.startswith("sweep.vectorise")
    return Form("other") if ours else Form("known", _Known(value))


@dataclass(frozen=True, eq=False)
class _Known:
    value: Value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Known) and same(self.value, other.value)


def _widest(a: Form, b: Form) -> Form | None:
    if a == b and a.what != "other":
        return a
    a, b = _unknown(a), _unknown(b)
    if (
        a.what != b.what
        or a.what in ("other", "known")
        or (a.what != "label" and a.detail != b.detail)
    ):
        return None
    detail = (
        (*a.detail, *(x for x in b.detail if x not in a.detail)) if a.what == "label" else a.detail
    )
    return Form(a.what, detail, common_kind(a.kind, b.kind), a.wide or b.wide, a.locked or b.locked)


def _unknown(form: Form) -> Form:
    if form.what == "known" and is_number(form.detail.value):
        return Form("number", None, kind_of(form.detail.value))
    if form.what == "known":
        return Form("label", (form.detail,), Kind.INT)
    return form


class Join:
    def __init__(self, code: Code, name: str, entry: Mapping[str, Value], varying: bool) -> None:
        """`entry` has the values before the paths part. If `varying`, lanes arrive separately."""
        self.code, self.key, self.entry, self.varying = (
            code,
            (code.place, name),
            dict(entry),
            varying,
        )
        self.level, self.arrivals = code.level, 0
        self.lanes = Slot(code, Kind.INT, False)  # Those that have come by break or return.
        self._slots: dict[Hashable, tuple[Form, Any]] = {}
        self._names: dict[str, None] = {}

    def arrive(self, values: Mapping[str, Value], held: list[Value], only: Value = True) -> None:
        """Leave values, in the lanes where `only` holds. `held` is all else in use."""
        self.arrivals += 1
        self._names |= dict.fromkeys(values)
        self._users = users([*values.values(), *held])
        self._moves: list[tuple[View, View]] = []
        for name, value in values.items():
            if value is not (before := self.entry.get(name, UNBOUND)) and not same(value, before):
                self.code.learn((self.key, "changes", name))
            if (self.key, "changes", name) in self.code.facts:
                self._put((self.key, name), value, only)
        # Arrays may change places, so none is overwritten until all have been read.
        targets = [target.buffer for target, _ in self._moves]
        sources = [arrays.copy(self.code, s) if s.buffer in targets else s for _, s in self._moves]
        for (target, _), source in zip(self._moves, sources, strict=True):
            target.buffer.touch()
            arrays.fill(self.code, target, source, only)

    def _put(self, path: tuple[Any, ...], value: Value, only: Value) -> None:
        code = self.code
        state = IS_NONE if value is None else IS_UNBOUND if value is UNBOUND else HAS_VALUE
        if isinstance(value, Maybe):
            value, state = value.value, value.state
        if isinstance(value, View) and value.length:
            value = as_it_is(code, value)
        if state is not HAS_VALUE:
            code.learn((path, "maybe"))
        if (path, "maybe") in code.facts:
            self._put((*path, "state"), state, only)
        if value is None or value is UNBOUND:
            return
        if isinstance(value, Items) and value and all(map(is_number, value)):
            if value.site is not None:
                changes(code, value)
            value = replace(arrays.as_array(code, value, exact=True), listed=True)  # type: ignore[call-arg]
            value.buffer.locked = "this list outlives the call"
        form = self._learn(path, value)
        if form.what == "parts":
            for key, each in _parts(value).items():
                self._put((*path, key), each, only)
        elif form.what == "array":
            if value is not (slot := self._slot(path)):
                self._moves.append((slot, value))
        elif form.what != "known":
            if form.what == "label":
                codes = [
                    form.detail.index(_Known(each)) for each in getattr(value, "options", [value])
                ]
                value = value.pick(codes) if isinstance(value, Among) else codes[0]
            slot = self._slot(path)
            slot.set(value if only is True else code.select(only, value, slot.get(), form.kind))

    def _learn(self, path: tuple[Any, ...], value: Value) -> Form:
        form: Form | None = _form(value)
        assert form
        if self._users[id(value)] > 1 and DICTS_CHANGE in self.code.facts:
            raise Decline(f'"{path[1]}" may be the same dict as another, or may not')
        if isinstance(value, View):
            self._note_origins(path, value.buffer)
        if not (form := _widest(self.code.facts.get(path, form), form)):
            raise Decline(
                f'"{path[1] or "the result"}" has no one type and shape on all the paths to here',
                "Give it one before the paths part.",
            )
        if (written := self.code.facts.get(("kind", path))) is not None:  # To a list.
            form = replace(form, kind=common_kind(form.kind, written))
        if self.varying and form.what not in ("known", "parts"):
            form = replace(form, wide=True)
        self.code.learn(path, form)
        return form

    def _note_origins(self, path: Hashable, source: Buffer) -> None:
        """A slot holds a copy of an array. That is as good as the array itself unless one of the
        two is written while the other is still in use."""
        code, sites = self.code, set(source.origins)
        if self._users[source] > 1:
            fresh = source.born > self.level  # Then only other slots can have it afterwards.
            sites.add((self.key, self.arrivals, source.site) if fresh else source.site)
        if sites and not code.stale:
            code.learn(("origins", path), sites | code.facts.get(("origins", path), set()))

    def _slot(self, path: tuple[Any, ...]) -> Any:
        code, form = self.code, self.code.facts[path]
        if self._slots.get(path, (None,))[0] != form:
            place, code.place = code.place, path
            with code.at(self.level):
                if form.what == "array":
                    shape, listed = form.detail
                    slot: Any = arrays.room_for(code, arrays.frame(*shape), form.kind, form.wide)
                    slot = replace(slot, listed=listed)
                    slot.buffer.mask = None
                    slot.buffer.locked = form.locked
                else:
                    slot = Slot(code, form.kind, form.wide)
            code.place, self._slots[path] = place, (form, slot)
        return self._slots[path][1]

    def values(self) -> dict[str, Value]:
        found = {
            name: self._get((self.key, name))
            if (self.key, "changes", name) in self.code.facts
            else self.entry.get(name, UNBOUND)
            for name in self._names
        }
        for form, slot in self._slots.values():
            if form.what == "array":
                slot.buffer.mask = self.code.mask
        return found

    def _get(self, path: tuple[Any, ...]) -> Value:
        form, value = self.code.facts.get(path), None
        if form is None:
            pass
        elif form.what == "known":
            value = form.detail.value
        elif form.what == "parts":
            kind, keys = form.detail
            parts = [self._get((*path, key)) for key in keys]
            if issubclass(kind, Mapping):
                value = kind(dict(zip(keys, parts, strict=True)))
            else:
                value = getattr(kind, "_make", kind)(parts)
        elif form.what == "array":
            value = self._slot(path)
        else:
            number = self._slot(path).get()
            value = (
                Among(number, tuple(x.value for x in form.detail))
                if form.what == "label"
                else number
            )
        if (path, "maybe") not in self.code.facts:
            return value
        state = self._get((*path, "state"))
        return Maybe(value, state) if isinstance(state, Num) else [value, None, UNBOUND][state]
