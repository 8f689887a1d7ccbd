"""An xlsx workbook to rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from sweep.errors import InputError, suggest
from sweep.tables.cells import UNWORKED, Cell, Rows, clean, is_number
from sweep.tables.limits import MAX_BYTES, MAX_CELLS, check_cells

_FORMULA = re.compile(rb"[<:]f[ >/]")


def split_workbook(data: bytes, sheet: str | int | None) -> Rows:
    """The rows of the sheet with this name or place (from 1), or of the only one with a table."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            _check_sizes(archive)
            scans = _scan_sheets(archive, sheet is None)
            warnings.simplefilter("ignore")  # They are about styles and charts.
            import openpyxl

            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            return _choose(pages, sheet, partial(_rows, scans))
    except InputError:
        raise
    except Exception as error:  # A damaged file can raise anything from zip, zlib or XML.
        raise InputError(f"this is not an xlsx workbook, or it is damaged ({error}).") from None


def _check_sizes(archive: zipfile.ZipFile) -> None:
    """Sheets are read a row at a time, but text, styles and the like are held whole."""
    parts = archive.infolist()
    if sum(part.file_size for part in parts) > 10 * MAX_BYTES:
        raise InputError(f"unpacked, the workbook is over the limit of {MAX_BYTES // 10**5} MB.")
    for part in parts:
        if part.file_size > MAX_BYTES and not re.search("worksheets/|media/|pivot", part.filename):
            raise InputError(
                f"unpacked, its {part.filename} is over the limit of {MAX_BYTES // 10**6} MB."
            )


def _scan_sheets(archive: zipfile.ZipFile, all_are_read: bool) -> dict[str, tuple[int, bool]]:
    """Each sheet's count of cells, and whether it has formulas, in a hundredth of its parsing."""
    names = [name for name in archive.namelist() if re.search(r"worksheets/[^/]+$", name)]
    scans = {}
    for name in names:
        count, formulas, end = 0, False, b""
        with archive.open(name) as source:
            while count <= MAX_CELLS and (piece := source.read(2**20)):
                count, joined, end = count + piece.count(b"<c"), end + piece, piece[-2:]
                if not formulas and (b"<f" in joined or b":f" in joined):
                    formulas = _FORMULA.search(joined) is not None
        if all_are_read or len(names) == 1:
            check_cells(count, "a sheet")
        scans[name] = count, formulas
    return scans


def _choose(pages: dict[str, Any], sheet: str | int | None, read: Callable[[Any], Rows]) -> Rows:
    if sheet is not None:
        by_name = {str(place): page for place, page in enumerate(pages.values(), 1)}
        by_name |= {name.strip().casefold(): page for name, page in pages.items()}
        if (key := str(sheet).strip().casefold()) not in by_name:
            raise InputError(f'there is no sheet "{sheet}". {suggest(sheet, pages)}')
        return read(by_name[key])
    shown = {name: read(page) for name, page in pages.items() if page.sheet_state == "visible"}
    filled = [name for name, rows in shown.items() if rows.cells]
    tables = [name for name in filled if _has_table(shown[name])] or filled
    if len(tables) > 1:
        raise InputError(
            f'several sheets hold tables. Give the option "sheet" as one of: {", ".join(tables)}.'
        )
    return shown[tables[0]] if tables else Rows([], [])


def _has_table(rows: Rows) -> bool:
    return any(
        len(cells) - cells.count("") > 1 and any(map(is_number, cells)) for cells in rows.cells
    )


def _rows(scans: dict[str, tuple[int, bool]], page: Any) -> Rows:
    what, (count, has_formulas) = (
        f'sheet "{page.title}"',
        scans.get(page._worksheet_path, (0, True)),
    )
    check_cells(count, what)
    page.reset_dimensions()  # Some programs write the wrong size.
    rows, count = {}, 0
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        check_cells(count := count + len(values) + 1, what)
        if any(value is not None for value in values):
            rows[line] = [to_cell(value) for value in values]
    for line, column, address in _unworked(page) if has_formulas else ():
        cells = rows.setdefault(line, [])
        check_cells(count := count + max(column - len(cells), 0), what)
        cells += [""] * (column - len(cells))
        cells[column - 1] = UNWORKED + address
    width, lines = max(map(len, rows.values()), default=0), sorted(rows)
    check_cells(width * len(rows), what)
    return Rows(lines, [rows[line] + [""] * (width - len(rows[line])) for line in lines])


def _unworked(page: Any) -> Iterator[tuple[int, int, str]]:
    """The row, column and address of each formula that was saved without its value."""
    from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter
    from openpyxl.xml.functions import iterparse

    line = 0
    with page._get_source() as source:
        for _, row in iterparse(source):
            if not row.tag.endswith("}row"):
                continue
            line, column = int(row.get("r", line + 1)), 0
            for cell in row:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                # A formula that gives empty text has been worked out.
                stored = cell.findtext("{*}v") or cell.get("t") in ("str", "inlineStr")
                if cell.find("{*}f") is not None and not stored:
                    yield line, column, f"{get_column_letter(column)}{line}"
            row.clear()


def to_cell(value: object) -> Cell:
    """A value from a spreadsheet or a DataFrame, as a cell."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and abs(value) < 2**1023:
        return float(value)
    return "" if value is None else clean(str(value))
