"""The one reader behind every table that the product takes."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.errors import InputError, located, suggest
from sweep.tables.cells import (
    Cell,
    Rows,
    as_text,
    is_missing,
    is_number,
    refuse_unworked,
    without_collection,
)
from sweep.tables.delimited import split_text
from sweep.tables.layout import find_table
from sweep.tables.limits import check_lines
from sweep.tables.lowestoft import is_lowestoft, split_lowestoft
from sweep.tables.names import age_or_year, fold
from sweep.tables.numbers import read_numbers
from sweep.tables.r_file import is_r_file
from sweep.tables.text import decode, read_bytes, without_apostrophe
from sweep.tables.workbook import split_workbook, to_cell

Source: TypeAlias = str | Path | pd.DataFrame | Mapping[str, Any]
#: The header of each column that goes by another name than ours.
Columns: TypeAlias = Mapping[str, str] | None


@dataclass(frozen=True)
class Written:
    """A table's cells as they were written, before it is settled which columns are labels."""

    columns: dict[str, list[Cell]]
    lines: Sequence[int]
    separator: str
    decimal: str | None

    def header(self, wanted: str) -> str | None:
        """The column that the user means by a header, typed exactly or roughly."""
        for key in (str, str.casefold, fold):
            found = [name for name in self.columns if key(name) == key(wanted)]
            if len(found) > 1:
                raise InputError(f'both "{found[0]}" and "{found[1]}" could be "{wanted}".')
            if found:
                return found[0]
        return None

    def renamed(self, columns: Columns) -> "Written":
        """With our names for the user's headers. Another column with such a name gives way."""
        names: dict[str, str] = {}
        for name, wanted in checked_columns(columns).items():
            if (header := self.header(wanted)) is None:
                raise InputError(f'there is no column "{wanted}". {suggest(wanted, self.columns)}')
            if header in names:
                raise InputError(f'the column "{header}" is given as {names[header]} and {name}.')
            names[header] = name
        taken = set(names.values())
        for header in (taken & set(self.columns)) - set(names):
            names[header] = f"{header}, unused"
        return replace(self, columns={names.get(k, k): v for k, v in self.columns.items()})

    def headers(self) -> pd.DataFrame:
        """The first rows, untyped, in which to look for a column."""
        return pd.DataFrame({k: cells[:20] for k, cells in self.columns.items()}, dtype=object)

    def only(self, names: Iterable[str]) -> "Written":
        return replace(self, columns={name: self.columns[name] for name in names})

    def labels(self, name: str) -> list[str]:
        cells: list[Any] = self.columns[name]
        if set(map(type, cells)) != {str}:
            cells = list(map(as_text, cells))
        if "=" in (text := "".join(cells)):
            for cell in cells:
                refuse_unworked(cell)
        return list(map(without_apostrophe, cells)) if "'" in text else cells

    def frame(self, labels: Collection[str] = ()) -> pd.DataFrame:
        """The table indexed by row number, in which `labels` stay as they were written.

        A column of numbers is float64, with NaN for missing. Any other is text, in which a number
        is spelled so that `float` reads it.
        """
        cells = {name: column for name, column in self.columns.items() if name not in labels}
        numbers = read_numbers(list(cells.values()), self.lines, self.decimal, self.separator)
        typed = dict(zip(cells, map(_typed, cells.values(), numbers), strict=True))
        table = {name: typed[name] if name in typed else self.labels(name) for name in self.columns}
        return pd.DataFrame(table, index=np.array(self.lines))


class Opener:
    """Opens the several tables of one command, each with those of the `columns` that it has."""

    def __init__(self, columns: Columns, names: Collection[str] | None, **options: Any) -> None:
        self.columns, self.options = checked_columns(columns, names), options
        self.unused, self.seen = dict(self.columns), list[str]()

    def open(self, source: Source, sheet: str | int | None = None) -> Written:
        written = open_table(source, sheet=sheet, **self.options)
        return written.renamed(self.among(written))

    def among(self, written: Written) -> dict[str, str]:
        found = {name: header for name, header in self.columns.items() if written.header(header)}
        self.unused = {name: header for name, header in self.unused.items() if name not in found}
        self.seen += written.columns
        return found

    def refuse_unused(self) -> None:
        for header in self.unused.values():
            raise InputError(f'there is no column "{header}". {suggest(header, self.seen)}')


def place(source: object) -> str:
    """What to call a source in a message: its path, if it has one."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else ""


def checked_columns(columns: Columns, names: Collection[str] | None = None) -> dict[str, str]:
    """The option `columns`. It may hold only these `names`, if they are given."""
    if columns is None:
        return {}
    if not isinstance(columns, Mapping) or not all(
        isinstance(name, str) and isinstance(header, str | int) for name, header in columns.items()
    ):
        raise InputError('the option "columns" gives a header for each name: {"stock": "SSB"}.')
    for name in columns:
        if names is not None and name not in names:
            raise InputError(f'no column is read as "{name}" here. {suggest(name, names)}')
    return {name: str(header) for name, header in columns.items()}


def read_table(source: Source, *, text_columns: int = 0, **options: Any) -> pd.DataFrame:
    """The frame of `open_table`, whose first `text_columns` are labels."""
    with located(place(source)):
        written = open_table(source, labelled=text_columns > 0, **options)
        return written.frame(list(written.columns)[:text_columns])


@without_collection()
def open_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns = None,
    labelled: bool = False,
    numbered: bool = False,
) -> Written:
    """A text file, workbook, DataFrame or dict of columns. Errors do not name the file.

    An unnamed count of the rows is dropped, unless the table is `numbered`, or is `labelled` and
    has no other labels.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'the option "decimal" is "." or ",", not "{decimal}".')
    if isinstance(source, str | os.PathLike):
        names, rows, separator = _split_file(Path(source), sheet, encoding)
    else:
        names, rows, separator = *_split_frame(source), ""
    cells = [list(map(itemgetter(j), rows.cells)) for j in range(len(names))]
    table = _named(names, cells, labelled, numbered)
    return Written(table, rows.lines, separator, decimal).renamed(columns)


def _split_file(
    path: str | Path, sheet: str | int | None, encoding: str | None
) -> tuple[list[str], Rows, str]:
    if named := re.fullmatch(r"(.+\.xls[xm]):(.+)", str(path), re.IGNORECASE):
        if sheet is not None:
            raise InputError("the sheet is named twice.")
        path, sheet = named[1], named[2]
    if is_r_file(path):
        raise InputError("R's files are read as assessments, and a table is wanted here.")
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument" in data[:100]:
        raise InputError("xls, ods and locked workbooks are not read. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return *find_table(split_workbook(data, sheet), "", path), ""
    if sheet is not None:
        raise InputError(f'this is not a workbook, so it has no sheet "{sheet}".')
    text = decode(data, encoding, path)
    check_lines(text)
    if is_lowestoft(text):
        return *split_lowestoft(text), ""
    rows, separator = split_text(text)
    if separator == "," and text.startswith('"'):
        _name_row_names(rows.cells)
    return *find_table(rows, separator, path), separator


def _name_row_names(rows: Sequence[list[Cell]]) -> None:
    """With commas, only R's quoted header tells its row names from commas inside numbers."""
    header, *body = rows
    if set(map(len, body)) - {0} == {len(header) + 1} and body[0][-1:] != [""]:
        header.insert(0, "")


def _split_frame(source: object) -> tuple[list[str], Rows]:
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
    values = frame.astype(object).to_numpy(copy=True)
    for j, kind in enumerate(frame.dtypes):
        if kind != np.float64 or frame.iloc[:, j].hasnans:
            gaps = frame.iloc[:, j].isna().tolist()
            values[:, j] = [
                "" if gap else to_cell(x) for x, gap in zip(values[:, j], gaps, strict=True)
            ]
    names = [as_text(to_cell(name)) for name in frame.columns]
    return names, Rows(range(1, len(frame) + 1), values.tolist())


def _named(
    names: list[str], columns: list[list[Cell]], labelled: bool, numbered: bool
) -> dict[str, list[Cell]]:
    """The columns by name, without empty unnamed ones or a count of the rows."""
    for name in names:
        refuse_unworked(name)
    names = ["" if name == "Unnamed: 0" else without_apostrophe(name) for name in names]
    pairs = enumerate(zip(names, columns, strict=True), 1)
    kept = [(name, j, cells) for j, (name, cells) in pairs if name or any(c != "" for c in cells)]
    if len(kept) > 1 and not (kept[0][0] or numbered) and _counts_rows(kept[0][2]):
        name, _, cells = kept[1]
        if not age_or_year(name) and (not labelled or are_labels(cells)):
            del kept[0]
    table = [(name or f"column {j}", cells) for name, j, cells in kept]
    for name, count in Counter(name for name, _ in table).items():
        if count > 1:
            raise InputError(f'{count} columns are named "{name}".')
    return dict(table)


def are_labels(cells: list[Cell]) -> bool:
    return len(set(cells)) == len(cells) and not all(map(is_number, cells))


def _counts_rows(cells: list[Cell]) -> bool:
    return any(all(as_text(c) == str(i) for i, c in enumerate(cells, start)) for start in (0, 1))


def _typed(cells: list[Cell], numbers: NDArray[Any]) -> Any:
    others = {cells[i] for i in np.flatnonzero(np.isnan(numbers)).tolist()}
    if all(map(is_missing, others)):
        return numbers
    texts = {cell: without_apostrophe(as_text(cell)) for cell in others}
    pairs = zip(cells, numbers.tolist(), strict=True)
    return [texts[cell] if cell in texts else as_text(value) for cell, value in pairs]
