"""A condition such as "risk <= 0.05 and F > 0". It is parsed, and never run as code."""

import math
import operator
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import reduce
from typing import Any

from sweep.errors import InputError, suggest
from sweep.modelling.declare import show

_OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
}
_CLAUSE = re.compile(r"([^<>=!]*?)\s*(<=|>=|==|<|>)\s*([^<>=\s]+)")


@dataclass(frozen=True)
class Clause:
    name: str
    sign: str
    level: float

    def holds(self, values: Any) -> Any:
        """False for NaN."""
        return _OPERATORS[self.sign](values, self.level)

    def __str__(self) -> str:
        return f"{self.name} {self.sign} {repr(self.level).removesuffix('.0')}"


@dataclass(frozen=True)
class Condition:
    clauses: tuple[Clause, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(clause.name for clause in self.clauses))

    def holds(self, values_of: Callable[[str], Any]) -> Any:
        """Where every clause holds, given each name's values as arrays that broadcast."""
        return reduce(operator.and_, (each.holds(values_of(each.name)) for each in self.clauses))

    def __str__(self) -> str:
        return " and ".join(map(str, self.clauses))


def parse_condition(text: Any, known: Collection[str]) -> Condition:
    """`known` holds the names that it may speak of."""
    if not isinstance(text, str):
        raise InputError(f'expected a condition such as "biomass < 100", not {show(text)}.')
    return Condition(tuple(_clause(part, known) for part in re.split(r"\s+and\s+", text.strip())))


def _clause(text: str, known: Collection[str]) -> Clause:
    found = _CLAUSE.fullmatch(text)
    if not found or not found[1]:
        raise InputError(
            f"{show(text)} is not a condition. Write NAME OP NUMBER, where OP is one of "
            f'{" ".join(_OPERATORS)}, and join several with "and".'
        )
    name, sign, number = found.groups()
    if name not in known:
        raise InputError(f"a condition cannot speak of {show(name)}. {suggest(name, known)}")
    try:
        level = float(number)
    except ValueError:
        level = math.nan
    if not math.isfinite(level):
        raise InputError(f"in {show(text)}, expected a number after {sign}, not {show(number)}.")
    return Clause(name, sign, level)
