"""Text to rows of cells: CSV, TSV and aligned columns."""

import csv
import io
import re

from sweep.errors import InputError
from sweep.tables.cells import MAX_CELLS, Cell, Row, clean

# Comments, code fences, and the rules drawn under a header.
_DECORATION = re.compile(r"^ *(#+([ \t].*)?|```.*|[ |+:]*[-=_]{3}[-=_ |+:]*)$", re.MULTILINE)
_WORDS = re.compile(r'"([^"]*)"|(\S+)')
_PHRASES = re.compile(r'"([^"]*)"|(\S+(?: \S+)*)')


def split_text(text: str) -> tuple[list[Row], str]:
    """The rows of a text, and their separator, which is a space for aligned columns."""
    text = _DECORATION.sub("", text)
    if declared := re.match(r'"?sep=([^"\n])"?.*', text):
        return _delimited(text[declared.end() :], declared[1]), declared[1]
    lines = text.split("\n")
    sample = [re.sub('"[^"]*"', '""', line) for line in lines[:500] if line.strip()]
    separator = next((mark for mark in "\t;|," if _separates(mark, sample)), " ")
    if separator not in " \t":
        return _delimited(text, separator), separator
    # Tabs may part the cells or only line them up; a space may part cells or words.
    readings = [(_aligned(lines, pattern), " ") for pattern in (_WORDS, _PHRASES)]
    if separator == "\t":
        tabbed = _delimited(text, "\t")
        if not _is_even(readings[0][0]) or _is_even(tabbed):
            return tabbed, "\t"
    return next((reading for reading in readings if _is_even(reading[0])), readings[0])


def _separates(mark: str, lines: list[str]) -> bool:
    """Whether `mark` runs through the table, whatever titles and notes lie around it."""
    having = [mark in line for line in lines]
    worded = any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines)
    if mark == "," and not worded and having[:1] != [True]:
        return False  # These are decimal commas, since no header has one.
    return 2 * sum(having) > len(having) or having[-2:] == [True, True]


def _is_even(rows: list[Row]) -> bool:
    widths = {len(row.cells) for row in rows if any(row.cells)}
    return len(widths) == 1 and widths != {1}


def _aligned(lines: list[str], pattern: re.Pattern[str]) -> list[Row]:
    # A no-break space holds a number or a name together.
    joined = (re.sub("[\xa0\u202f]", "\ue000", line) for line in lines)
    return [
        Row(i, [clean((a or b).replace("\ue000", " ")) for a, b in pattern.findall(line)])
        for i, line in enumerate(joined, 1)
    ]


def _delimited(text: str, separator: str) -> list[Row]:
    if text.count(separator) > MAX_CELLS:
        raise InputError(f"the table is over the limit of {MAX_CELLS:,} cells.")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    rows, line = [], 1
    try:
        for fields in reader:
            if reader.line_num > line and any(_holds_rows(field, separator) for field in fields):
                raise InputError(f'row {line}: a quotation mark (") is not closed.')
            cells: list[Cell] = [clean(field) for field in fields]
            rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {line}: {error}. Is a quotation mark not closed?") from None
    return rows


def _holds_rows(field: str, separator: str) -> bool:
    return re.search(rf"\n.*{re.escape(separator)} *[-\d]", field) is not None
