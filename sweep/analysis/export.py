"""A selection from a result, as a tidy table or as compressed NetCDF."""

import codecs
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from sweep.analysis.rows import Columns, Rows, chosen, has_outcomes, outcome_words
from sweep.analysis.select import Selection, Source, as_dataset
from sweep.analysis.select import select as pick
from sweep.errors import InputError, warn
from sweep.store.boxes import parts
from sweep.store.files import check_file, new_file
from sweep.store.provenance import EXPORTED
from sweep.store.writing import write_compressed
from sweep.tables.text import spreadsheet_safe

STANDARD_OUTPUT = "-"


def export(
    result: Source,
    out: str | os.PathLike[str],
    *,
    variables: str | Sequence[str] | None = None,
    select: Selection = None,
    where: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write part of a result, a piece at a time, as ".csv", ".xlsx" or compressed ".nc".

    Args:
        result: A result, its path, or a dataset or array that was derived from results.
        out: The file to write, or "-" for CSV on standard output. A table has a row for each point
            and a column for each variable. A workbook has the units and the fixed parameters on a
            second sheet.
        variables: Those to write; all by default. `status` always comes too.
        select: For any dimension, a value, a list of values, or a slice that includes both ends.
        where: Keep the rows of a table that meet a condition, such as "collapsed == 0".
        overwrite: Replace `out` if it is there.
    """
    dataset, suffix, path = as_dataset(result), Path(out).suffix.lower(), None
    if out != STANDARD_OUTPUT:
        path = check_file(out, (".csv", ".xlsx", ".nc"), overwrite, dataset.encoding.get("source"))
    dataset = pick(dataset, select)
    wanted = list(dict.fromkeys([*chosen(dataset, variables), *["status"] * has_outcomes(dataset)]))
    if path and suffix == ".nc":
        if where is not None:
            raise InputError("a condition picks rows, and NetCDF has none. Write .csv or .xlsx.")
        part = dataset if variables is None else dataset[wanted]
        with new_file(path) as draft, draft.open("w+b") as file:
            write_compressed(file, part.assign_attrs({EXPORTED: "true"}))
        return
    rows = Rows.along(dataset, _widest(dataset, wanted), where)
    stored = [*rows.coords, *wanted]
    worded = has_outcomes(dataset) and "outcome" not in stored
    header, pieces = [*stored, *["outcome"] * worded], _pieces(rows, stored, worded)
    if path is None:
        _print_csv(header, pieces)
    elif suffix == ".csv":
        encoding = _encoding(dataset, stored)
        with new_file(path) as draft, draft.open("w", encoding=encoding, newline="") as table:
            _write_csv(header, pieces, table, "\r\n")
    else:
        from sweep.analysis.workbook import check_fits, write_workbook

        check_fits(rows)
        with new_file(path) as draft:
            write_workbook(rows, header, pieces, draft)


def _widest(dataset: xr.Dataset, wanted: list[str]) -> tuple[Any, ...]:
    widest = max((dataset[name] for name in wanted), key=lambda variable: variable.ndim)
    for name in wanted:
        if not set(dataset[name].dims) <= set(widest.dims):
            raise InputError(
                f'"{name}" and "{widest.name}" lie along different dimensions, so they do not '
                "make one table. Name the variables to write."
            )
    return widest.dims


def _pieces(rows: Rows, names: list[str], worded: bool) -> Iterator[Columns]:
    piece = None
    for piece in rows.pieces(names):
        yield piece | ({"outcome": outcome_words(piece["status"])} if worded else {})
    if piece is None and rows.condition:
        warn(f"no row meets {rows.condition}, so the table has only its header.")


def _is_text(values: Any) -> bool:
    return values.dtype.kind in "OUT"


def _encoding(dataset: xr.Dataset, names: list[str]) -> str:
    """Excel takes a file for UTF-8 only if it has the mark."""
    texts = [each for k, each in dataset.variables.items() if k in names and _is_text(each)]
    pieces = (
        each[box].values.ravel().tolist() for each in texts for box in parts(each.shape, 2**16)
    )
    plain = all("".join(map(str, piece)).isascii() for piece in chain([names], pieces))
    return "utf-8" if plain else "utf-8-sig"


def _print_csv(header: list[str], pieces: Iterable[Columns]) -> None:
    """In UTF-8, whatever the console's code page, unless the stream takes only text."""
    sys.stdout.flush()
    binary = getattr(sys.stdout, "buffer", None)
    _write_csv(header, pieces, codecs.getwriter("utf-8")(binary) if binary else sys.stdout, "\n")
    sys.stdout.flush()


def _write_csv(header: list[str], pieces: Iterable[Columns], file: Any, line_end: str) -> None:
    def write(table: pd.DataFrame, header: bool) -> None:
        file.write(table.to_csv(index=False, header=header, lineterminator=line_end))

    write(pd.DataFrame(columns=[spreadsheet_safe(name) for name in header]), header=True)
    for piece in pieces:
        write(pd.DataFrame({name: _safe(values) for name, values in piece.items()}), header=False)


def _safe(values: Any) -> Any:
    if not _is_text(values):
        return values
    return [spreadsheet_safe(each) if isinstance(each, str) else each for each in values.tolist()]
