"""Rows as an Excel workbook, with a second sheet that says what they are."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from sweep.analysis.rows import Columns, Rows, has_outcomes
from sweep.analysis.summary import fixed_values
from sweep.errors import InputError
from sweep.status import MEANINGS
from sweep.store.provenance import UNFINISHED_MARK

MOST_ROWS = 2**20 - 1  # Excel's limit, less the header.
_MOST_LETTERS = 32_767  # In a cell.
#: What XML cannot hold, and text that Excel would take for the escape of such a letter.
_ESCAPED = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def check_fits(rows: Rows) -> None:
    if rows.points > MOST_ROWS and (count := rows.count()) > MOST_ROWS:
        raise InputError(
            f"this is {count:,} rows, and a sheet of Excel holds {MOST_ROWS:,} under its header. "
            "Choose fewer with --select or --where, or write .csv or .nc."
        )


def write_workbook(rows: Rows, header: list[str], pieces: Iterable[Columns], path: Path) -> None:
    book = Workbook(write_only=True)
    values = (
        row for piece in pieces for row in zip(*(piece[k].tolist() for k in header), strict=True)
    )
    _add_sheet(book, "values", {name: max(len(name) + 3, 12) for name in header}, values)
    widths = {"kind": 10, "name": 26, "value": 26, "unit": 16, "meaning": 60, "missing": 60}
    _add_sheet(book, "about", widths, _about(rows, header))
    book.save(path)


def _add_sheet(book: Any, title: str, widths: dict[str, int], rows: Iterable[Any]) -> None:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for number, width in enumerate(widths.values(), 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    heads = [_cell(sheet, name) for name in widths]
    for head in heads:
        head.font = Font(bold=True)
    sheet.append(heads)
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: Any) -> Any:
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float) and not math.isinf(value):
        if math.isnan(value):
            return None
        text, kind = repr(value), "n"  # Given a float, openpyxl would round off its last digit.
    else:
        text, kind = _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)), "s"
        if len(text) > _MOST_LETTERS:
            raise InputError(f'"{text[:40]}..." is too long for a cell of Excel. Write .csv.')
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = kind  # Else text that starts with "=" would be a formula.
    return cell


def _about(rows: Rows, header: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    dataset = rows.dataset
    for name in header:
        attrs = dataset[name].attrs if name in dataset.variables else {}
        comment = None if name == "status" else attrs.get("comment")
        yield "column", name, None, attrs.get("units"), attrs.get("long_name"), comment
    for name, (value, units, meaning) in fixed_values(dataset).items():
        yield from (("fixed", name, piece, units, meaning) for piece in _in_cells(value))
    if rows.condition:
        yield "rows", "where", str(rows.condition)
    for code in dataset["status"].attrs["flag_values"].tolist() if has_outcomes(dataset) else ():
        yield "status", MEANINGS[code][0], code, None, MEANINGS[code][1]
    for name, value in dataset.attrs.items():
        told = name in ("title", "source", "references", "history", UNFINISHED_MARK)
        if told or name.startswith("note_"):
            yield from (("source", name, piece) for piece in _in_cells(value))


def _in_cells(value: Any) -> list[Any]:
    """A long text, such as an array's, goes on in the next row."""
    if not isinstance(value, str):
        return [value.item() if getattr(value, "ndim", None) == 0 else value]
    return [value[at : at + 30_000] for at in range(0, len(value) or 1, 30_000)]
