"""The numbers that the walk holds, and its two ways of giving up.

A number is a plain Python one if it is known now, and else a Num. A Num is wide, with a value in
each lane, or narrow, with one for all. The operators here check nothing; `numbers` has Python's.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import partialmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.vectorise.cpu import WIDTH

if TYPE_CHECKING:
    from sweep.vectorise.code import Code

ALL = 2**WIDTH - 1  # A mask is a narrow whole number with a bit for each lane.
LIMIT = 2.0**52  # Wide whole numbers are held as floats, which are exact far past this.
USES_NUMPY = "some of its numbers may be NumPy's"  # A fact.
_NO_CHANGE = {("add", 0), ("sub", 0), ("mul", 1), ("and", ALL)}

Value = Any


class Decline(Exception):
    """The function does something that cannot surely be done on lanes."""

    def __init__(self, reason: str, instead: str = "") -> None:
        super().__init__(reason, instead)
        self.reason, self.instead = reason, instead
        self.where: tuple[str, int] | None = None  # The user's file and line.

    def at(self, where: tuple[str, int] | None) -> Decline:
        self.where = self.where or where
        return self


class Stop(Exception):
    """No lane goes on from here."""


class Kind(IntEnum):
    BOOL = 0
    INT = 1
    EITHER = 2  # A whole number on some paths and a float on others; held as a float.
    FLOAT = 3


def is_number(value: Value) -> bool:
    return isinstance(value, Num | int | float | np.int64 | np.int32 | np.bool_)


def kind_of(value: Value) -> Kind:
    if isinstance(value, bool | np.bool_):
        return Kind.BOOL
    if isinstance(value, int | np.integer):
        return Kind.INT
    return Kind.FLOAT if isinstance(value, float) else value.kind


def is_wide(value: Value) -> bool:
    return getattr(value, "wide", False)


def llvm_type(kind: Kind, wide: bool) -> str:
    if wide:
        return f"<{WIDTH} x {'i1' if kind == Kind.BOOL else 'double'}>"
    return {Kind.BOOL: "i1", Kind.INT: "i64"}.get(kind, "double")


@dataclass(frozen=True, eq=False)
class Num:
    code: Code
    name: str
    kind: Kind
    wide: bool
    level: int  # How many regions deep it is worked out.

    def __str__(self) -> str:
        return f"{llvm_type(self.kind, self.wide)} {self.name}"

    def __bool__(self) -> bool:
        raise Decline("this value must be the same for the whole sweep")

    def _apply(self, name: str, other: Value) -> Value:
        if type(other) is int and self.kind == Kind.INT and (name, other) in _NO_CHANGE:
            return self
        return self.code.apply(name, self, other)

    def _reflect(self, name: str, other: Value) -> Value:
        if name != "sub" and (name, other) in _NO_CHANGE and type(other) is int:
            return self._apply(name, other)
        return self.code.apply(name, other, self)

    __array_ufunc__ = None  # So that NumPy's numbers give way.
    __add__, __radd__ = partialmethod(_apply, "add"), partialmethod(_reflect, "add")
    __sub__, __rsub__ = partialmethod(_apply, "sub"), partialmethod(_reflect, "sub")
    __mul__, __rmul__ = partialmethod(_apply, "mul"), partialmethod(_reflect, "mul")
    __truediv__, __rtruediv__ = partialmethod(_apply, "div"), partialmethod(_reflect, "div")
    __and__, __rand__ = partialmethod(_apply, "and"), partialmethod(_reflect, "and")
    __or__, __ror__ = partialmethod(_apply, "or"), partialmethod(_reflect, "or")
    __xor__, __rxor__ = partialmethod(_apply, "xor"), partialmethod(_reflect, "xor")
    __lt__, __le__ = partialmethod(_apply, "lt"), partialmethod(_apply, "le")
    __gt__, __ge__ = partialmethod(_apply, "gt"), partialmethod(_apply, "ge")

    def __neg__(self) -> Value:
        if self.kind <= Kind.INT:
            return 0 - self
        return self.code.pure(f"fneg {self}", self.kind, self)

    def __abs__(self) -> Value:
        if self.kind == Kind.BOOL or (self.kind == Kind.INT and not self.wide):
            return self.code.select(self < 0, -self, self + 0)
        return self.code.intrinsic("fabs", self, kind=self.kind)


def equal(a: Value, b: Value) -> Value:
    known = not isinstance(a, Num) and not isinstance(b, Num)
    return bool(a == b) if known else (a if isinstance(a, Num) else b).code.apply("eq", a, b)


def negate(test: Value) -> Value:
    return test ^ True if isinstance(test, Num) else not test


def some(mask: Value) -> Value:
    return negate(equal(mask, 0))
