"""Finds the header and the data among a file's titles, units, totals and notes."""

import re
from itertools import compress, pairwise, zip_longest

from sweep.errors import InputError, warn
from sweep.tables.cells import Cell, Row, Rows, as_text, is_missing, is_number, is_unworked
from sweep.tables.limits import check_cells, check_columns
from sweep.tables.names import TOTAL, age_or_year, fold, is_known, is_plus_group

_SEARCHED = 100  # Rows in which the header is looked for.
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%].*|.*-1|per .*|'?000s?|units?|y|yrs?|years?|months?|k?g|k?t|tonnes|tons"
    r"|[cm]m|thousands|millions|numbers?|n|no\.?|fish|count|proportion|fraction|text",
    re.IGNORECASE,
)


def find_table(rows: Rows, separator: str, name: object) -> tuple[list[str], Rows]:
    """The column names, and the rows of data, each at least as long as the names."""
    check_columns(max(map(len, rows.cells), default=0))
    # A spreadsheet's 0 is false, but is no empty cell.
    if not all(map(any, rows.cells)):
        kept = [cells.count("") < len(cells) for cells in rows.cells]
        rows = Rows(list(compress(rows.lines, kept)), list(compress(rows.cells, kept)))
    if not rows.cells:
        raise InputError("the file is empty.")
    top = rows.part(0, _SEARCHED + 2)
    start, stop = _header_place(top[:_SEARCHED]) + 1, len(rows.cells)
    header = top[start - 1]
    if stop - start > 1 and _is_units(top[start]) and _heads_numbers(top[start], top[start + 1]):
        start += 1
    while stop - start > 1 and _is_footer(rows.part(max(start, stop - _SEARCHED), stop)):
        stop -= 1
        if len(rows.cells) - stop > _SEARCHED:
            raise InputError(f"row {rows.lines[stop]}: over {_SEARCHED} rows of notes follow.")
        warn(f"{name}: row {rows.lines[stop]} was left out, as a total or a note under the table.")
    if stop == start:
        raise InputError(f"there are no rows of data under the header in row {header.line}.")
    body = Rows(rows.lines[start:stop], rows.cells[start:stop])
    names = [as_text(cell) for cell in header.cells]
    named = _filled(header)[-1] + 1
    # R's write.table puts no name over its row names.
    if separator != "," and all(len(row) > len(names) and row[-1] != "" for row in body.cells):
        names, named = ["", *names], named + 1
    if set(map(len, body.cells)) != {len(names)}:
        for line, cells in zip(*body, strict=True):
            if len(cells) < named or any(cell != "" for cell in cells[len(names) :]):
                raise InputError(
                    f"row {line} has {len(cells)} cells, but the header in row {header.line} "
                    f"has {named}. " + _advice(len(cells) < named, separator)
                )
        check_cells(len(names) * len(body.cells))
        for cells in body.cells:
            cells += [""] * (len(names) - len(cells))
    return names, body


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
    return all(len(word) < 200 and _UNIT.fullmatch(word) for word in words)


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
        sums = all(is_unworked(last.cells[j]) for j in _filled(last))
        return (apart or sums) and all(_filled(row)[0] == first for row in above)
    if is_number(label) or is_missing(label) or age_or_year(label) or is_plus_group(label):
        return False
    wordy = not any(map(is_number, last.cells[first + 1 :]))
    if _is_numeric([row.cells[first] for row in above if len(row.cells) > first]):
        return wordy or fold(label) in ("mean", "average")
    return apart and len(_filled(last)) == 1 and " " in as_text(label)
