"""Finds the header and the data among a file's titles, units, totals and notes."""

import re
from itertools import pairwise, zip_longest

from sweep.errors import InputError, warn
from sweep.tables.cells import Cell, Row, as_text, is_missing, is_number
from sweep.tables.names import TOTAL, age_or_year, fold, is_known

_SEARCHED = 100  # Rows in which the header is looked for.
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%].*|.*-1|per .*|'?000s?|units?|y|yrs?|years?|months?|k?g|k?t|tonnes|tons"
    r"|[cm]m|thousands|millions|numbers?|n|no\.?|fish|count|proportion|fraction|text",
    re.IGNORECASE,
)


def find_table(rows: list[Row], separator: str, name: object) -> tuple[list[str], list[Row]]:
    """The column names, and the rows of data, each as long as the names."""
    rows = [row for row in rows if _filled(row)]
    if not rows:
        raise InputError("the file is empty.")
    start = _header_place(rows[:_SEARCHED])
    header, body = rows[start], rows[start + 1 :]
    if len(body) > 1 and _is_units(body[0]) and _heads_numbers(body[0], body[1]):
        body = body[1:]
    while len(body) > 1 and _is_footer(body):
        warn(f"{name}: row {body.pop().line} was left out, as a total or a note under the table.")
    if not body:
        raise InputError(f"there are no rows of data under the header in row {header.line}.")
    names = [as_text(cell) for cell in header.cells]
    named = _filled(header)[-1] + 1
    # R's write.table puts no name over its row names.
    if separator != "," and all(len(r.cells) == _filled(r)[-1] + 1 > len(names) for r in body):
        names, named = ["", *names], named + 1
    for row in body:
        if len(row.cells) < named or _filled(row)[-1] >= len(names):
            raise InputError(
                f"row {row.line} has {len(row.cells)} cells, but the header in row {header.line} "
                f"has {named}. " + _advice(len(row.cells) < named, separator)
            )
    return names, [Row(line, (cells + [""] * len(names))[: len(names)]) for line, cells in body]


def _advice(short: bool, separator: str) -> str:
    if short:
        return "Write NA where a value is missing."
    if separator in (",", " "):
        return f'Put quotation marks round a name or number with "{separator}" in it.'
    return "Give each column a name."


def _filled(row: Row) -> list[int]:
    return [j for j, cell in enumerate(row.cells) if cell != ""]


def _is_numeric(column: list[Cell] | tuple[Cell, ...]) -> bool:
    present = [cell for cell in column if not is_missing(cell)]
    return 2 * sum(map(is_number, present)) > len(present)


def _header_place(rows: list[Row]) -> int:
    """Of the rows above the first that is plainly data, the one most like a header."""
    lower = list(zip_longest(*(row.cells for row in rows[len(rows) // 2 :]), fillvalue=""))
    numeric = {j for j, column in enumerate(lower) if _is_numeric(column)}
    used = {j for j, column in enumerate(lower) if 2 * column.count("") <= len(column)}
    side = min(used, default=0)
    scores: dict[int, tuple[bool, float, bool, bool, bool]] = {}
    for place, row in enumerate(rows):
        filled = _filled(row)
        numbers = sum(j in numeric and is_number(row.cells[j]) for j in filled)
        headed = any(score[0] for score in scores.values())
        # Under a header, a label and rising numbers are data, unless numbers run down the side.
        wide = _is_wide_header(row, len(lower), side, side in numeric or not headed)
        if wide or not numbers:
            words = [row.cells[j] for j in filled if not is_missing(row.cells[j])]
            scores[place] = (
                len(words) > 1,
                1.0 if wide else sum(map(is_known, words)) / len(filled) * bool(numeric),
                len(set(words)) >= len(used),
                not _is_units(row),
                place + 1 == len(rows) or rows[place + 1].line == row.line + 1,
            )
        elif 2 * numbers > len(numeric) and (headed or len(filled) >= len(used) > 2):
            break
    if not scores:
        raise InputError(f"row {rows[0].line} holds numbers, but no row above names the columns.")
    # Units such as "years" and "numbers" are also names, but they never come first.
    for place in list(scores):
        if scores.get(place - 1, (False,))[0] and scores[place - 1][1] and _is_units(rows[place]):
            del scores[place]
    return max(scores, key=scores.__getitem__)


def _is_wide_header(row: Row, width: int, side: int, any_corner: bool) -> bool:
    """Whether a row is a run of ages or years, beside a corner that is no age or year."""
    labels = [age_or_year(row.cells[j]) for j in _filled(row)]
    run = [label[0] for label in labels if label]
    if len(set(run)) < 2 or 2 * len(run) < len(labels):
        return False
    if labels[0]:
        steady = len({b - a for a, b in pairwise(run)}) == 1
        return steady and (_filled(row)[0] > side or len(row.cells) == width - 1)
    corner = as_text(row.cells[_filled(row)[0]])
    if is_known(corner):
        return True
    return any_corner and not re.search(r"\d", corner) and run == sorted(set(run))


def _is_units(row: Row) -> bool:
    words = [as_text(cell) for cell in row.cells if not is_missing(cell)]
    return all(_UNIT.fullmatch(word) for word in words)


def _heads_numbers(row: Row, below: Row) -> bool:
    """Whether a row has a word over a number, or nothing but dashes: it is not one of labels."""
    pairs = zip(row.cells, below.cells, strict=False)
    return set(row.cells) <= {"", "-"} or any(not is_missing(a) and is_number(b) for a, b in pairs)


def _is_footer(body: list[Row]) -> bool:
    last, above = body[-1], body[-_SEARCHED:-1]
    apart = last.line > above[-1].line + 1
    first = min(_filled(row)[0] for row in above)
    label = last.cells[_filled(last)[0]]
    if any(TOTAL.fullmatch(fold(cell)) for cell in last.cells if isinstance(cell, str)):
        return not any(TOTAL.fullmatch(fold(c)) for row in above[-20:] for c in row.cells)
    if _filled(last)[0] > first:
        return apart and all(_filled(row)[0] == first for row in above)
    if is_number(label) or is_missing(label) or age_or_year(label):
        return False
    wordy = not any(map(is_number, last.cells[first + 1 :]))
    if _is_numeric([row.cells[first] for row in above if len(row.cells) > first]):
        return wordy or fold(label) in ("mean", "average")
    return apart and len(_filled(last)) == 1 and " " in as_text(label)
