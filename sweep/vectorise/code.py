"""LLVM IR as it is written: registers, loops, branches and the mask."""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from sweep.vectorise.cpu import WIDTH
from sweep.vectorise.values import (
    ALL,
    Decline,
    Kind,
    Num,
    Stop,
    Value,
    equal,
    is_wide,
    kind_of,
    llvm_type,
    negate,
    some,
)

_WORTH_SKIPPING = 40  # Lines. A shorter branch is run even if no lane takes it.


@dataclass
class Region:
    """The body of a loop or of a branch."""

    loop: Hashable = None  # What names the loop, in facts.
    trips: int | None = 1  # The most times that it runs, if that is known.
    lines: list[str] = field(default_factory=list)
    known: dict[str, Num] = field(default_factory=dict)
    end: str = ""


class Slot:
    """A variable. LLVM turns it into registers."""

    def __init__(self, code: Code, kind: Kind, wide: bool, first: Value = 0) -> None:
        self.code, self.kind, self.wide, self.name = code, kind, wide, code.fresh()
        self.type = llvm_type(kind, wide)
        code.head.append(f"{self.name} = alloca {self.type}")
        self.set(first)

    def get(self) -> Num:
        return self.code.emit(f"load {self.type}, {self.type}* {self.name}", self.kind, self.wide)

    def set(self, value: Value) -> None:
        stored = self.code.cast(value, self.kind, self.wide)
        self.code.line(f"store {stored}, {self.type}* {self.name}")


class Code:
    """One pass over a function.

    A pass can learn a fact too late, such as that a variable becomes wide further down a loop.
    It is then `stale`, and another starts with the same `facts`. Facts only ever grow.
    """

    def __init__(self, facts: dict[Hashable, Any]) -> None:
        self.facts, self.stale = facts, False
        self.head: list[str] = []
        self.declarations: dict[str, None] = {}
        self.regions = [Region()]
        self.data: list[Any] = []  # The arrays that %data holds, end to end.
        self.scratch = 0  # Floats at %scratch.
        self.place: tuple[Hashable, ...] = ()  # Where the walk is; the same in every pass.
        self.mask: Value = ALL  # The lanes that are at this point.
        self.where: tuple[str, int] | None = None  # The user's file and line.
        self.given_up: tuple[str, int] | None = None  # Where all lanes first went to a plain call.
        self.outside: dict[int, tuple[Any, Value]] = {}  # Objects from outside, by their id.
        self.in_use: Callable[[], Iterable[Any]] = tuple  # The buffers that names can reach.
        self.written = 0  # Registers. It also tells which of two things came first.
        #: For a mask that lacks only lanes which returned: the one before, and its call's start.
        self.returned: dict[Value, tuple[Value, int]] = {}
        #: The lanes that raised an exception, and those to leave to a plain call.
        self.raised, self.unsure = Slot(self, Kind.INT, False), Slot(self, Kind.INT, False)

    def learn(self, key: Hashable, fact: Any = True) -> None:
        if self.facts.get(key) != fact:
            self.facts[key], self.stale = fact, True

    @contextmanager
    def within(self, name: Hashable) -> Iterator[None]:
        """Tell apart two things that are done at one place."""
        place, self.place = self.place, (*self.place, name)
        try:
            yield
        finally:
            self.place = place

    @property
    def level(self) -> int:
        return len(self.regions) - 1

    def times_since(self, level: int) -> float:
        """The most times that this point is passed for each pass of an outer one."""
        trips = [region.trips for region in self.regions[level + 1 :]]
        return math.inf if None in trips else math.prod(trips)  # type: ignore[arg-type]

    def fresh(self) -> str:
        self.written += 1
        if self.written > 200_000:
            raise Decline("with its helpers written out, it is too long")
        return f"%v{self.written}"

    def line(self, text: str) -> None:
        self.regions[-1].lines.append(text)

    def raw(self, text: str) -> str:
        self.line(f"{(name := self.fresh())} = {text}")
        return name

    def emit(self, text: str, kind: Kind, wide: bool) -> Num:
        return Num(self, self.raw(text), kind, wide, self.level)

    def outermost(self, *needs: Value) -> int:
        """The level at which to work out what has these inputs: outside any loop that it can be."""
        level = min(max((getattr(each, "level", 0) for each in needs), default=0), self.level)
        while level < self.level and self.regions[level + 1].loop is None:
            level += 1
        return level

    @contextmanager
    def at(self, level: int) -> Iterator[None]:
        """Write just before the open regions that are deeper than `level`, for every lane."""
        regions, mask = self.regions, self.mask
        self.regions, self.mask = regions[: level + 1], mask if level >= self.level else ALL
        try:
            yield
        finally:
            self.regions, self.mask = regions, mask

    def pure(self, text: str, kind: Kind, *inputs: Value, wide: bool | None = None) -> Num:
        """An instruction with no effect but its result, which is harmless whatever the inputs."""
        level = self.outermost(*inputs)
        region, key = self.regions[level], f"{text} {kind}"
        if key not in region.known:
            wide = any(map(is_wide, inputs)) if wide is None else wide
            region.known[key] = Num(self, self.fresh(), kind, wide, level)
            region.lines.append(f"{region.known[key].name} = {text}")
        return region.known[key]

    def cast(self, value: Value, kind: Kind, wide: bool = False) -> Num:
        """As a Num of this kind, and wide if either says so. A float must be in range for INT."""
        if not isinstance(value, Num):
            value = self._constant(value, Kind.EITHER if wide and kind == Kind.INT else kind)
        if kind == Kind.BOOL and value.kind != kind:
            value = negate(equal(value, 0))
        wide = wide or value.wide
        if wide and not value.wide:
            one = self.cast(value, Kind.BOOL if kind == Kind.BOOL else Kind.FLOAT)
            vector = llvm_type(one.kind, True)
            first = self.pure(f"insertelement {vector} undef, {one}, i32 0", kind, one, wide=True)
            everywhere = f"<{WIDTH} x i32> zeroinitializer"
            return self.pure(f"shufflevector {first}, {vector} undef, {everywhere}", kind, first)
        had, wanted = llvm_type(value.kind, wide), llvm_type(kind, wide)
        if had == wanted:
            return Num(self, value.name, kind, wide, value.level)
        how = {"i64": "zext" if had == "i1" else "fptosi"}.get(wanted)
        how = how or ("sitofp" if had == "i64" else "uitofp")
        return self.pure(f"{how} {value} to {wanted}", kind, value)

    def _constant(self, value: Any, kind: Kind) -> Num:
        if kind_of(value) == Kind.INT and abs(value) > (2**62 if kind == Kind.INT else 1e300):
            raise Decline("this whole number is too large")
        if kind >= Kind.EITHER:
            text = "0x" + struct.pack(">d", value).hex()
        else:
            text = str(int(value) if kind == Kind.INT else int(bool(value)))
        return Num(self, text, kind, False, 0)

    def _alike(self, kind: Kind, *values: Value, wide: bool = False) -> list[Num]:
        return [self.cast(each, kind, wide or any(map(is_wide, values))) for each in values]

    def apply(self, name: str, a: Value, b: Value) -> Value:
        """One of LLVM's operations on two numbers."""
        kind = max(kind_of(a), kind_of(b))
        if name not in ("and", "or", "xor"):
            kind = Kind.FLOAT if name == "div" else max(kind, Kind.INT)
        x, y = self._alike(kind, a, b)
        real = "double" in str(x).partition("%")[0]
        if hasattr(operator, name) and name[0] in "elg":  # NaN passes no comparison.
            test = f"fcmp o{name}" if real else f"icmp {'' if name == 'eq' else 's'}{name}"
            return self.pure(f"{test} {x}, {y.name}", Kind.BOOL, x, y)
        return self.pure(f"{'f' * real}{name} {x}, {y.name}", kind, x, y)

    def select(self, test: Value, yes: Value, no: Value, kind: Kind | None = None) -> Value:
        if not isinstance(test, Num):
            return yes if test else no
        kind = max(kind_of(yes), kind_of(no)) if kind is None else kind
        x, y = self._alike(kind, yes, no, wide=test.wide)
        return self.pure(f"select {test}, {x}, {y}", kind, test, x, y)

    def intrinsic(self, name: str, *values: Value, kind: Kind = Kind.FLOAT) -> Num:
        """One of LLVM's functions of floats."""
        inputs = self._alike(Kind.FLOAT, *values)
        type_ = llvm_type(Kind.FLOAT, inputs[0].wide)
        function = f"{type_} @llvm.{name}.{f'v{WIDTH}' * inputs[0].wide}f64"
        self.declarations[f"declare {function}({', '.join([type_] * len(inputs))})"] = None
        return self.pure(f"call {function}({', '.join(map(str, inputs))})", kind, *inputs)

    def bits(self, test: Value) -> Value:
        """The mask of the lanes in which a test holds."""
        if not is_wide(test):
            return self.select(test, ALL, 0)
        packed = self.pure(f"bitcast {test} to i{WIDTH}", Kind.INT, test, wide=False)
        return self.pure(f"zext i{WIDTH} {packed.name} to i64", Kind.INT, packed)

    def lanes(self, mask: Value) -> Num:
        """The reverse of `bits`."""
        mask = self.cast(mask, Kind.INT)
        packed = self.pure(f"trunc {mask} to i{WIDTH}", Kind.INT, mask)
        text = f"bitcast i{WIDTH} {packed.name} to <{WIDTH} x i1>"
        return self.pure(text, Kind.BOOL, packed, wide=True)

    def has_all_of(self, mask: Value, since: int) -> bool:
        """Whether the mask has every lane of an earlier one that can use what was made then."""
        now = self.mask
        while now is not mask and now in self.returned and self.returned[now][1] <= since:
            now = self.returned[now][0]
        return now is mask or now is ALL

    def running(self) -> Value:
        """The lanes at this point that have met no trouble."""
        return self.mask & ((self.raised.get() | self.unsure.get()) ^ ALL)

    def doubt(self, test: Value) -> None:
        """Leave the lanes in which `test` holds to a plain call."""
        if test is True:
            self.given_up = self.given_up or self.where
        if isinstance(test, Num) or test:
            with self.if_any(test):
                self.unsure.set(self.unsure.get() | (self.bits(test) & self.mask))

    def fail(self, test: Value) -> None:
        """The lanes in which `test` holds raise an exception. They run on, but count no more."""
        if isinstance(test, Num) or test:
            with self.if_any(test):
                hit = self.bits(test) & self.mask & (self.unsure.get() ^ ALL)
                self.raised.set(self.raised.get() | hit)
        if not isinstance(test, Num) and test:
            raise Stop

    @contextmanager
    def region(self, region: Region, close: Callable[[list[str]], list[str]]) -> Iterator[Region]:
        self.regions = [*self.regions, region]
        try:
            yield region
        finally:
            self.regions = self.regions[:-1]
            self.regions[-1].lines += close(region.lines)

    def when(self, test: Value, *, only_for_speed: bool = False, rarely: bool = False) -> Any:
        """A region that runs if a narrow test holds."""
        test, body, end = self.cast(test, Kind.BOOL), self.fresh(), self.fresh()

        def close(lines: list[str]) -> list[str]:
            if only_for_speed and len(lines) < _WORTH_SKIPPING and ":" not in "".join(lines):
                return lines
            odds = ', !prof !{!"branch_weights", i32 1, i32 1000}' * rarely
            start = [f"br {test}, label {body}, label {end}{odds}", f"{body[1:]}:"]
            return [*start, *lines, f"br label {end}", f"{end[1:]}:"]

        return self.region(Region(), close)

    def if_any(self, test: Value) -> Any:
        """A region that is skipped unless a test holds in some lane, which it seldom does."""
        return self.when(some(self.bits(test)), rarely=True)

    def forever(self, name: Hashable, trips: int | None) -> Any:
        """A region that repeats until `go_on` ends it."""
        top, end = self.fresh(), self.fresh()
        again = f"br label {top}"
        return self.region(
            Region(name, trips, end=end),
            lambda lines: [again, f"{top[1:]}:", *lines, again, f"{end[1:]}:"],
        )

    def go_on(self, test: Value) -> None:
        test, on = self.cast(test, Kind.BOOL), self.fresh()
        self.line(f"br {test}, label {on}, label {self.regions[-1].end}\n{on[1:]}:")

    @contextmanager
    def count(self, stop: Value) -> Iterator[Num]:
        """A loop of our own from 0, with the same trips in every lane."""
        counter = Slot(self, Kind.INT, False)
        with self.forever("ours", stop if isinstance(stop, int) else None):
            self.go_on((index := counter.get()) < stop)
            yield index
            counter.set(index + 1)
