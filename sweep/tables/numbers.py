"""The numbers in a table's columns, whose decimal mark the whole table settles."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError, warn
from sweep.tables.cells import Cell, number

_USUAL_GAPS = dict.fromkeys(("", "NA", "NaN"), "nan")
_PLAIN = dict.fromkeys(map(ord, "0123456789.,eE+-\nna"))
_TWO_READINGS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}(?:[eE].*)?$"
_DOUBTFUL = re.compile(rf"\n({_TWO_READINGS})", re.MULTILINE)
_CERTAIN = re.compile(rf"\n(?!{_TWO_READINGS}).*[.,]", re.MULTILINE)


class _Column(NamedTuple):
    #: The decimal marks that its numbers with one reading show.
    marks: set[str]
    #: The first cell with two readings, by the mark that is written in it.
    doubtful: dict[str, str]
    #: Its numbers, given the decimal mark for each written mark.
    read: Callable[[dict[str, str]], NDArray[Any]]


def read_numbers(
    columns: Sequence[Sequence[Cell]], lines: Sequence[int], decimal: str | None, separator: str
) -> list[NDArray[Any]]:
    """The number in each cell of a table, or NaN.

    Most numbers can be read in one way only. One like 1,234 is settled by `decimal`, or else by
    the other numbers in the table.
    """
    found = [_in_bulk(cells, decimal) or _cell_by_cell(cells, decimal) for cells in columns]
    marks = set().union(*(column.marks for column in found))
    return [
        column.read(
            {
                written: _decimal_mark(text, lines[cells.index(text)], cells, marks, separator)
                for written, text in column.doubtful.items()
            }
        )
        for cells, column in zip(columns, found, strict=True)
    ]


def _cell_by_cell(cells: Sequence[Cell], decimal: str | None) -> _Column:
    marks, values = set(), {}
    doubtful: dict[str, dict[str, None]] = {}
    for cell in dict.fromkeys(cells):
        point, comma = number(cell, decimal or "."), number(cell, decimal or ",")
        if (point is None) != (comma is None):
            marks.add("." if comma is None else ",")
        elif point != comma:
            doubtful.setdefault("," if "," in str(cell) else ".", {})[str(cell)] = None
        values[cell] = comma if point is None else point

    def read(settled: dict[str, str]) -> NDArray[Any]:
        for written, texts in doubtful.items():
            values.update({text: number(text, settled[written]) for text in texts})
        return np.array(list(map(values.get, cells)), float)

    return _Column(marks, {written: next(iter(texts)) for written, texts in doubtful.items()}, read)


def _in_bulk(cells: Sequence[Any], decimal: str | None) -> _Column | None:
    """What `_cell_by_cell` gives, many times as fast, if the column is of plain numbers."""
    mark, text = "", ""
    try:
        if set(map(type, cells)) == {float}:
            values = np.array(cells)
        else:
            float(_USUAL_GAPS.get(cells[0], str(cells[0])).replace(",", "."))
            plain: list[Any] = list(map(_USUAL_GAPS.get, cells, cells))
            text = "\n" + "\n".join(plain)
            mark = "." * ("." in text) + "," * ("," in text)
            if text.translate(_PLAIN) or mark not in ("", *(decimal or ".,")):
                return None
            plain = [cell.replace(",", ".") for cell in plain] if mark == "," else plain
            values = np.fromiter(map(float, plain), float, len(cells))
    except (TypeError, ValueError):
        return None
    if np.isinf(values).any():
        return None
    if decimal or not mark:
        return _Column(set(), {}, lambda settled: values)

    def read(settled: dict[str, str]) -> NDArray[Any]:
        as_written = settled.get(mark, mark) == mark
        return values if as_written else _cell_by_cell(cells, None).read(settled)

    doubt = _DOUBTFUL.search(text)
    return _Column(
        {mark} if _CERTAIN.search(text) else set(), {mark: doubt[1]} if doubt else {}, read
    )


def _decimal_mark(
    text: str, line: int, column: Sequence[Cell], marks: set[str], separator: str
) -> str:
    """The decimal mark of a number like 1,234 or 1.234, given the `marks` that others show."""
    if len(marks) == 1:
        return min(marks)
    if not marks and "." in text and separator == ",":
        return "."
    # 1.234 beside 567 may be a count, written where a point parts the thousands.
    counts = any(isinstance(cell, str) and 1 < len(cell) < 4 and cell.isdigit() for cell in column)
    if not marks and "." in text and separator != ";" and not counts:
        return "."
    if not marks and separator == "," and counts:
        warn(f'row {line}: "{text}" was read as thousands. If it is not, give decimal = ",".')
        return "."
    raise InputError(
        f'row {line}: "{text}" is {number(text, ".") or 0:g} with a decimal point and '
        f'{number(text, ",") or 0:g} with a decimal comma. Give the option "decimal" as "." or ",".'
    )
