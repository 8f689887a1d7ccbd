"""An xlsx workbook to rows of cells."""

import io
import warnings
import zipfile
from typing import Any

from sweep.errors import InputError, suggest
from sweep.tables.cells import MAX_CELLS, Cell, Row, clean, is_number
from sweep.tables.text import MAX_BYTES


def split_workbook(data: bytes, sheet: str | int | None) -> list[Row]:
    """The rows of the sheet with this name or place (from 1), or of the only one with a table."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(part.file_size for part in archive.infolist()) > 10 * MAX_BYTES:
                raise InputError(f"unpacked, the workbook is over {MAX_BYTES // 10**5} MB.")
            warnings.simplefilter("ignore")  # They are about styles and charts.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _choose({page.title: page for page in book.worksheets}, sheet)
    except InputError:
        raise
    except Exception as error:  # A damaged file can raise anything from zip, zlib or XML.
        raise InputError(f"this is not an xlsx workbook, or it is damaged ({error}).") from None


def _choose(pages: dict[str, Any], sheet: str | int | None) -> list[Row]:
    if sheet is not None:
        by_name = {str(place): page for place, page in enumerate(pages.values(), 1)}
        by_name |= {name.strip().casefold(): page for name, page in pages.items()}
        if (key := str(sheet).strip().casefold()) not in by_name:
            raise InputError(f'there is no sheet "{sheet}". {suggest(sheet, pages)}')
        return _rows(by_name[key])
    shown = {name: _rows(page) for name, page in pages.items() if page.sheet_state == "visible"}
    filled = [name for name, rows in shown.items() if rows]
    tables = [name for name in filled if _has_table(shown[name])] or filled
    if len(tables) > 1:
        raise InputError(
            f'several sheets hold tables. Give the option "sheet" as one of: {", ".join(tables)}.'
        )
    return shown[tables[0]] if tables else []


def _has_table(rows: list[Row]) -> bool:
    return any(
        sum(cell != "" for cell in row.cells) > 1 and any(map(is_number, row.cells)) for row in rows
    )


def _rows(page: Any) -> list[Row]:
    page.reset_dimensions()  # Some programs write the wrong size.
    rows, count = [], 0
    for line, values in enumerate(page.iter_rows(values_only=True), 1):
        if (count := count + len(values) + 1) > MAX_CELLS:
            raise InputError(f'sheet "{page.title}" is over the limit of {MAX_CELLS:,} cells.')
        if any(value is not None for value in values):
            rows.append(Row(line, [to_cell(value) for value in values]))
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f'sheet "{page.title}" is over the limit of {MAX_CELLS:,} cells.')
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def to_cell(value: object) -> Cell:
    """A value from a spreadsheet or a DataFrame, as a cell."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float) and abs(value) < 2**1023:
        return float(value)
    return "" if value is None else clean(str(value))
