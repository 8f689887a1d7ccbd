"""Text to rows of cells: CSV, TSV and aligned columns."""

import csv
import io
import re

from sweep.errors import InputError
from sweep.tables.cells import Rows, clean
from sweep.tables.limits import check_cells, check_words

# Comments, code fences, and the rules drawn under a header, each after its line's start.
_DECORATION = re.compile(r"\n *+(#++([ \t].*)?|```.*|[ |+:]*+[-=_]{3}[-=_ |+:]*+)$", re.MULTILINE)
_WORDS = re.compile(r'"([^"]*)"|(\S+)')
_PHRASES = re.compile(r'"([^"]*)"|(\S+(?: \S+)*)')
_SAMPLE = 1_000_000  # Letters in which the separator is looked for.


def split_text(text: str) -> tuple[Rows, str]:
    """The rows of a text, and their separator, which is a space for aligned columns."""
    if declared := re.match(r'"?sep=([^"\n])"?.*', text):
        return _delimited(text[declared.end() :], declared[1]), declared[1]
    head = _undecorated(text[:_SAMPLE]).split("\n", 500)[:500]
    sample = [re.sub('"[^"]*"', '""', line) for line in head if line.strip()]
    separator = next((mark for mark in "\t;|," if _separates(mark, sample)), " ")
    if separator not in " \t":
        return _delimited(text, separator), separator
    # Tabs may part the cells or only line them up; a space may part cells or words.
    tabbed = _delimited(text, "\t") if separator == "\t" else None
    if tabbed and _is_even(tabbed):
        return tabbed, "\t"
    check_words(text)
    words = _aligned(text, _WORDS)
    if _is_even(words):
        return words, " "
    if tabbed:
        return tabbed, "\t"
    phrases = _aligned(text, _PHRASES)
    return phrases if _is_even(phrases) else words, " "


def _undecorated(text: str) -> str:
    return _DECORATION.sub("\n", "\n" + text)[1:]


def _separates(mark: str, lines: list[str]) -> bool:
    """Whether `mark` runs through the table, whatever titles and notes lie around it."""
    having = [mark in line for line in lines]
    worded = any(re.search(r"(?<!\d),|,(?!\d)", line) for line in lines)
    if mark == "," and not worded and having[:1] != [True]:
        return False  # These are decimal commas, since no header has one.
    return 2 * sum(having) > len(having) or having[-2:] == [True, True]


def _is_even(rows: Rows) -> bool:
    widths = set(map(len, filter(any, rows.cells)))
    return len(widths) == 1 and widths != {1}


def _is_plain(text: str) -> bool:
    """Whether `clean` has nothing to do to a text's cells but strip them."""
    return text.isascii() and "\0" not in text


def _aligned(text: str, pattern: re.Pattern[str]) -> Rows:
    # A no-break space holds a number or a name together.
    lines = re.sub("[\xa0\u202f]", "\ue000", _undecorated(text)).split("\n")
    if pattern is _WORDS and _is_plain(text) and '"' not in text:
        cells = list(map(str.split, lines))
    else:
        cells = [
            [clean((a or b).replace("\ue000", " ")) for a, b in pattern.findall(line)]
            for line in lines
        ]
    return Rows(range(1, len(lines) + 1), cells)


def _delimited(text: str, separator: str) -> Rows:
    check_cells(text.count(separator) + text.count("\n"))
    text = _undecorated(text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
    lines, cells = [1], []
    try:
        for fields in reader:
            if reader.line_num > lines[-1] and any(_holds_rows(x, separator) for x in fields):
                raise InputError(f'row {lines[-1]}: a quotation mark (") is not closed.')
            cells.append(fields)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(f"row {lines[-1]}: {error}. Is a quotation mark not closed?") from None
    tidy = str.strip if _is_plain(text) else clean
    if tidy is clean or any(
        mark in text for mark in ' \t"\v\f\x1c\x1d\x1e\x1f' if mark != separator
    ):
        for fields in cells:
            fields[:] = map(tidy, fields)
    return Rows(lines[:-1], cells)


def _holds_rows(field: str, separator: str) -> bool:
    return re.search(rf"\n.*{re.escape(separator)} *[-\d]", field) is not None
