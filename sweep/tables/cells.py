"""What one cell holds: a number in either decimal convention, a missing value, or text."""

import math
import re
import unicodedata
from typing import NamedTuple

from sweep.errors import InputError, warn

#: Text as it was written, or a number that a spreadsheet or DataFrame stored as one.
Cell = str | float
MAX_CELLS = 5_000_000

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


def clean(text: str) -> str:
    """Text without the differences that cannot be seen."""
    if not text.isascii() or "\0" in text:
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE).replace("\xa0", " ")
    return text.strip()


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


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
    return number(cell, ".") is not None or number(cell, ",") is not None


def read_numbers(
    columns: list[list[Cell]], lines: list[int], decimal: str | None, separator: str
) -> list[list[float | None]]:
    """The number in each cell of a table, or None.

    Most numbers can be read in one way only. One like 1,234 is settled by `decimal`, or else by
    the other numbers in the table.
    """
    if decimal:
        return [[number(cell, decimal) for cell in column] for column in columns]
    marks, doubtful, values = set(), [], []
    for j, column in enumerate(columns):
        found = []
        for i, cell in enumerate(column):
            point, comma = number(cell, "."), number(cell, ",")
            if (point is None) != (comma is None):
                marks.add("." if comma is None else ",")
            elif point != comma:
                doubtful.append((j, i))
            found.append(comma if point is None else point)
        values.append(found)
    settled: dict[tuple[int, bool], str] = {}
    for j, i in doubtful:
        text = str(columns[j][i])
        if (kind := (j, "," in text)) not in settled:
            settled[kind] = _decimal_mark(text, lines[i], columns[j], marks, separator)
        values[j][i] = number(text, settled[kind])
    return values


def _decimal_mark(text: str, line: int, column: list[Cell], marks: set[str], separator: str) -> str:
    """The decimal mark of a number like 1,234 or 1.234, given the `marks` that others show."""
    # 1.234 beside 567 may be a count, written where a point parts the thousands.
    counts = any(isinstance(cell, str) and re.fullmatch(r"\d{2,3}", cell) for cell in column)
    if len(marks) == 1:
        return min(marks)
    if not marks and "." in text and (separator == "," or (separator != ";" and not counts)):
        return "."
    if not marks and separator == "," and counts:
        warn(f'row {line}: "{text}" was read as thousands. If it is not, give decimal = ",".')
        return "."
    raise InputError(
        f'row {line}: "{text}" is {number(text, "."):g} with a decimal point and '
        f'{number(text, ","):g} with a decimal comma. Give the option "decimal" as "." or ",".'
    )
