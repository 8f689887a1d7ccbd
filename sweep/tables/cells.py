"""What one cell holds: a number in either decimal convention, a missing value, or text."""

import gc
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from sweep.errors import InputError

#: Text as it was written, or a number that a spreadsheet or DataFrame stored as one.
Cell = str | float
#: This and the cell's address stand for a formula that was saved without its value.
UNWORKED = "=formula in "

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "nd", ".", "..", "-", "--"}
_MISSING |= {"–", "—", "?"}
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b"))
_SIGNS = str.maketrans({"−": "-", "’": "'"})
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*)(?:[{decimal}]\d*)?"
        rf"|[{decimal}]\d+)(?:[eEdD][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Rows(NamedTuple):
    """Many rows and their numbers, without an object for each."""

    lines: Sequence[int]
    cells: Sequence[list[Any]]

    def part(self, start: int, stop: int) -> list[Row]:
        return list(map(Row, self.lines[start:stop], self.cells[start:stop]))


@contextmanager
def without_collection() -> Iterator[None]:
    """Rows hold no cycles, and the garbage collector's search of them takes half of the reading."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def is_unworked(cell: object) -> bool:
    return isinstance(cell, str) and cell.startswith(UNWORKED)


def refuse_unworked(cell: object) -> None:
    if is_unworked(cell):
        raise InputError(
            f"cell {str(cell).removeprefix(UNWORKED)} is a formula with no stored value. Open the "
            "workbook in a spreadsheet and save it, so that its formulas are worked out."
        )


def clean(text: str) -> str:
    """Text without the differences that cannot be seen."""
    if not text.isascii() or "\0" in text:
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE).replace("\xa0", " ")
    return text.strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def is_missing(cell: Cell) -> bool:
    return cell.casefold() in _MISSING if isinstance(cell, str) else math.isnan(cell)


def number(cell: Cell, decimal: str = ".") -> float | None:
    """The finite number in a cell, given the decimal mark; None if it holds anything else."""
    if isinstance(cell, str):
        if not cell.isascii():
            # NFKC makes full-width digits plain, but would also make a footnote's ² a digit.
            if any(unicodedata.category(letter) == "No" for letter in cell):
                return None
            cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
        if not _NUMBER[decimal].fullmatch(cell):
            return None
        cell = float(cell.translate(_TO_PYTHON[decimal]))
    return cell if math.isfinite(cell) else None


def is_number(cell: Cell) -> bool:
    """Whether a cell counts as a number in finding a table's layout."""
    return number(cell, ".") is not None or number(cell, ",") is not None or is_unworked(cell)
