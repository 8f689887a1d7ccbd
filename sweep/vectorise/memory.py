"""Room for arrays' elements. Every element is held as a float, whatever its kind."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from sweep.vectorise.code import Code
from sweep.vectorise.cpu import WIDTH
from sweep.vectorise.values import Decline, Kind, Num, Value, is_wide, llvm_type

_MOST_SCRATCH = 2**24  # Floats for each thread.


class Buffer:
    """Elements in a row. Each has WIDTH floats if the buffer is wide."""

    def __init__(self, code: Code, size: int, kind: Kind, wide: bool, data: Any = None) -> None:
        """`data` are the elements, if they come with the program and are not worked out."""
        self.code, self.size, self.kind, self.wide = code, size, kind, wide
        self.site: Hashable = code.place
        self.born, self.mask, self.since = code.level, code.mask, code.written
        self.version = 0  # Counts the function's writes.
        self.known: Any = None  # The elements, if the program may rely on their values.
        self.appended = 0  # The most elements that a list can have by now.
        self.exact = True  # Whether it surely has that many, once the open loops have ended.
        self.locked = ""  # Why a write could not be done rightly.
        if data is None:
            self._base, self._start = "%scratch", code.scratch
            code.scratch += -(-max(size, 1) * (WIDTH if wide else 1) // 8) * 8
            if code.scratch > _MOST_SCRATCH:
                raise Decline("its arrays are too large for lanes")
        else:
            self._base, self._start = "%data", sum(map(len, code.data))
            code.data.append(np.append(np.asarray(data, np.float64), 0.0))
            self.born = 0

    @classmethod
    def at_pointer(cls, code: Code, pointer: str) -> "Buffer":
        """Floats that the kernel's caller provides."""
        buffer = cls(code, 0, Kind.FLOAT, False)
        buffer._base, buffer._start = pointer, 0
        return buffer

    @property
    def level(self) -> int:
        """The outermost level at which a read gives what it gives here."""
        for level in range(self.code.level, self.born, -1):
            loop = self.code.regions[level].loop
            ours = loop == "ours" and self._base != "%data"
            if ours or ("written", self.site, loop) in self.code.facts:
                return level
        return self.born

    @property
    def origins(self) -> set[Hashable]:
        """The sites of the arrays, still in use, that this may be a copy of and stand for."""
        return self.code.facts.get(("origins", self.site), set())  # type: ignore[no-any-return]

    def may_be(self, other: "Buffer") -> bool:
        ours, theirs = self.origins, other.origins
        return other is not self and bool(
            ours & theirs or self.site in theirs or other.site in ours
        )

    def touch(self) -> None:
        """Note a write, in every loop that began after this buffer."""
        self.version, self.known = self.version + 1, None
        for region in self.code.regions[self.born + 1 :]:
            if region.loop not in (None, "ours"):
                self.code.learn(("written", self.site, region.loop))

    def address(self, position: Value, wide: bool = False) -> str:
        """Of one float, or of WIDTH from it."""
        place = self.code.cast(position + self._start, Kind.INT)
        one = self.code.raw(f"getelementptr double, double* {self._base}, {place}")
        type_ = llvm_type(Kind.FLOAT, wide)
        return f"{type_}* {self.code.raw(f'bitcast double* {one} to {type_}*')}"

    def read(self, position: Value, wide: bool = False) -> Num:
        text = f"load {llvm_type(Kind.FLOAT, wide)}, {self.address(position, wide)}, align 8"
        return self.code.emit(text, Kind.FLOAT, wide)

    def write(self, position: Value, value: Value, wide: bool = False) -> None:
        value = self.code.cast(value, Kind.FLOAT, wide)
        self.code.line(f"store {value}, {self.address(position, wide)}, align 8")

    def position(self, index: Value, lane: Value = 0) -> Value:
        return index * WIDTH + lane if self.wide else index

    def get(self, index: Value) -> Value:
        """An element. The index must be in range in every lane, running or not."""
        code = self.code
        if self.known is not None and not isinstance(index, Num):
            return self.known.flat[index] if self.size else 0
        with code.at(code.outermost(self, index)):
            if not is_wide(index):
                return code.cast(self.read(self.position(index), self.wide), self.kind)
            found = by_lane(
                code, lambda lane, i: self.read(self.position(code.cast(i, Kind.INT), lane)), index
            )
            return code.cast(found, self.kind)

    def set(self, index: Value, value: Value, only: Value = True) -> None:
        """Set an element, in the lanes where `only` holds."""
        code = self.code
        if only is not True:
            value = code.select(only, value, self.get(index))
        if not is_wide(index):
            return self.write(self.position(index), value, self.wide)

        def one(lane: Num, i: Num, x: Num) -> Num:
            self.write(self.position(code.cast(i, Kind.INT), lane), x)
            return x

        by_lane(code, one, index, value)

    def writers(self) -> Value:
        """The lanes that may be written here: all, if no other lane can read this buffer."""
        return self.code.has_all_of(self.mask, self.since) or self.code.lanes(self.code.mask)


def by_lane(code: Code, function: Callable[..., Value], *values: Value) -> Num:
    """The floats `function(lane, *values)`, worked out one lane at a time."""
    room = Buffer(code, len(values) + 1, Kind.FLOAT, True)
    for row, value in enumerate(values, 1):
        room.write(row * WIDTH, value, wide=True)
    with code.count(WIDTH) as lane:
        inputs = [room.read(lane + row * WIDTH) for row in range(1, room.size)]
        room.write(lane, function(lane, *inputs))
    return room.read(0, wide=True)
