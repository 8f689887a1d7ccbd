"""The one reader behind every table that the product takes."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from sweep.errors import InputError, located
from sweep.tables.cells import Cell, Row, as_text, is_missing, is_number, read_numbers
from sweep.tables.delimited import split_text
from sweep.tables.layout import find_table
from sweep.tables.lowestoft import is_lowestoft, split_lowestoft
from sweep.tables.names import age_or_year
from sweep.tables.text import decode, read_bytes, without_apostrophe
from sweep.tables.workbook import split_workbook, to_cell

Source: TypeAlias = str | Path | pd.DataFrame | Mapping[str, Any]


def place(source: object) -> str:
    """What to call a source in a message: its path, if it has one."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else ""


def read_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    text_columns: int = 0,
) -> pd.DataFrame:
    """A text file, workbook, DataFrame or dict of columns as a tidy frame, indexed by row number.

    A column of numbers is float64, with NaN for missing. Any other is text, in which a number is
    spelled so that `float` reads it. The first `text_columns` stay as they were written.
    """
    with located(place(source)):
        if decimal not in (None, ".", ","):
            raise InputError(f'the option "decimal" is "." or ",", not "{decimal}".')
        if isinstance(source, str | os.PathLike):
            names, rows, separator = _split_file(Path(source), sheet, encoding)
        else:
            names, rows, separator = *_split_frame(source), ""
        lines = [row.line for row in rows]
        columns = [list(column) for column in zip(*(row.cells for row in rows), strict=True)]
        table = _named(names, columns, text_columns)
        cells = list(table.values())
        numbers = read_numbers(cells[text_columns:], lines, decimal, separator)
        labels = [[without_apostrophe(as_text(c)) for c in label] for label in cells[:text_columns]]
        typed = labels + list(map(_typed, cells[text_columns:], numbers))
        return pd.DataFrame(dict(zip(table, typed, strict=True)), index=lines)


def _split_file(
    path: str | Path, sheet: str | int | None, encoding: str | None
) -> tuple[list[str], list[Row], str]:
    if named := re.fullmatch(r"(.+\.xls[xm]):(.+)", str(path), re.IGNORECASE):
        if sheet is not None:
            raise InputError("the sheet is named twice.")
        path, sheet = named[1], named[2]
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument" in data[:100]:
        raise InputError("xls, ods and locked workbooks are not read. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return *find_table(split_workbook(data, sheet), "", path), ""
    if sheet is not None:
        raise InputError(f'this is not a workbook, so it has no sheet "{sheet}".')
    text = decode(data, encoding, path)
    if is_lowestoft(text):
        return *split_lowestoft(text), ""
    rows, separator = split_text(text)
    if separator == "," and text.startswith('"'):
        rows = _with_name_over_row_names(rows)
    return *find_table(rows, separator, path), separator


def _with_name_over_row_names(rows: list[Row]) -> list[Row]:
    """With commas, only R's quoted header tells its row names from commas inside numbers."""
    header, *body = rows
    if {len(row.cells) for row in body if row.cells} == {len(header.cells) + 1}:
        return (
            [Row(header.line, ["", *header.cells]), *body] if body[0].cells[-1:] != [""] else rows
        )
    return rows


def _split_frame(source: object) -> tuple[list[str], list[Row]]:
    if not isinstance(source, pd.DataFrame | pd.Series | Mapping):
        raise InputError(f"expected a path or a DataFrame, not {type(source).__name__}.")
    try:
        frame = pd.DataFrame(source)
    except (ValueError, TypeError):
        raise InputError("expected columns that are lists of the same length.") from None
    if frame.empty:
        raise InputError("the table is empty.")
    # An index of plain integers only counts the rows, unless ages or years run across.
    named = any(name is not None and name not in frame for name in frame.index.names)
    labelled = not pd.api.types.is_integer_dtype(frame.index) and not any(frame.index.names)
    wide = all(age_or_year(str(name)) for name in frame.columns)
    if named or labelled or (wide and not frame.index.equals(pd.RangeIndex(len(frame)))):
        frame = frame.reset_index(
            names=[name or "" for name in frame.index.names], allow_duplicates=True
        )
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [Row(line, [to_cell(value) for value in row]) for line, row in enumerate(values, 1)]
    return [as_text(to_cell(name)) for name in frame.columns], rows


def _named(names: list[str], columns: list[list[Cell]], labels: int) -> dict[str, list[Cell]]:
    """The columns by name, without empty unnamed ones or a count of the rows."""
    names = ["" if name == "Unnamed: 0" else without_apostrophe(name) for name in names]
    pairs = enumerate(zip(names, columns, strict=True), 1)
    kept = [(name, j, cells) for j, (name, cells) in pairs if name or any(c != "" for c in cells)]
    if len(kept) > 1 and not kept[0][0] and _counts_rows(kept[0][2]):
        name, _, cells = kept[1]
        has_labels = len(set(cells)) == len(cells) and not all(map(is_number, cells))
        if not age_or_year(name) and (has_labels or not labels):
            del kept[0]
    table = [(name or f"column {j}", cells) for name, j, cells in kept]
    for name, count in Counter(name for name, _ in table).items():
        if count > 1:
            raise InputError(f'{count} columns are named "{name}".')
    return dict(table)


def _counts_rows(cells: list[Cell]) -> bool:
    written = [as_text(cell) for cell in cells]
    return any(written == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _typed(cells: list[Cell], numbers: list[float | None]) -> list[Any]:
    pairs = list(zip(cells, numbers, strict=True))
    if all(value is not None or is_missing(cell) for cell, value in pairs):
        return [math.nan if value is None else value for value in numbers]
    return [without_apostrophe(as_text(cell if value is None else value)) for cell, value in pairs]
