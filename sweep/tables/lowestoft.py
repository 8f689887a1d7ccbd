"""ICES's Lowestoft files: a title, a sex and type, the years, the ages, an identifier, values."""

import re
from collections.abc import Iterator
from itertools import islice

from sweep.errors import InputError
from sweep.tables.cells import Cell, Row, Rows, is_missing, number
from sweep.tables.limits import MAX_YEARS, OLDEST_AGE

_SHAPES = {
    1: "a row for each year",
    2: "one row for all years",
    3: "one value",
    5: "one value for each year",
}


def _fields(line: str) -> list[str]:
    return re.findall(r"[^\s,;]+", line.partition("#")[0])


def _content(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines under the title, without blank ones."""
    number, place = 1, 0
    for match in re.finditer(r"\n(?:[^\S\n]|[,;])*+([^\s#].*)", text):
        number, place = number + text.count("\n", place, match.start(1)), match.start(1)
        yield number, match[0][1:]


def _leading_integers(line: str) -> list[int]:
    """A line's whole numbers, up to a remark in words."""
    match = re.fullmatch(r"((?:[0-9]{1,18} )+)(?:[^-+.\d].*)?", " ".join(_fields(line)) + " ")
    return [int(field) for field in match[1].split()] if match else []


def is_lowestoft(text: str) -> bool:
    start = "\n".join(text[:100_000].split("\n", 20)[:20])
    head = [_leading_integers(line) for _, line in islice(_content(start), 4)]
    return [len(numbers) for numbers in head[1:]] == [2, 2, 1] and bool(head[0])


def split_lowestoft(text: str) -> tuple[list[str], Rows]:
    """A row for each year: the year, then a value for each age (identifier 5: just one value)."""
    content = _content(text)
    head = list(islice(content, 4))
    (first, last), (young, old), (identifier,) = (_leading_integers(t) for _, t in head[1:])
    if identifier not in _SHAPES:
        known = "; ".join(f"{code}, {shape}" for code, shape in _SHAPES.items())
        raise InputError(f"row {head[3][0]}: identifier {identifier} is not one of: {known}.")
    years, ages = range(first, last + 1), range(young, old + 1)
    if not (0 < len(years) <= MAX_YEARS and last <= 9999):
        raise InputError(
            f"row {head[1][0]}: the years {first} to {last} cannot be right. The limit is "
            f"{MAX_YEARS} years."
        )
    if not young <= old <= OLDEST_AGE:
        raise InputError(
            f"row {head[2][0]}: the ages {young} to {old} cannot be right. The limit is age "
            f"{OLDEST_AGE}."
        )
    width = len(ages) if identifier in (1, 2) else 1
    rows, room = [], 2 * len(years) * len(ages) + 1000
    for line, row in content:
        if (room := room - len(_fields(row))) < 0:
            raise InputError(f"row {line}: there are far more values than years and ages.")
        rows.append(_values(line, row, width))
    if identifier == 5 and len(rows) == 1:
        rows = [Row(rows[0].line, [cell]) for cell in rows[0].cells]
    rows = _unwrapped(rows, width)
    if len(rows) != (len(years) if identifier in (1, 5) else 1):
        raise InputError(
            f"there are {len(rows)} rows for the {len(years)} years {first} to {last}, but "
            f"identifier {identifier} means {_SHAPES[identifier]}."
        )
    if identifier in (2, 3):
        rows = [Row(rows[0].line, rows[0].cells * (len(ages) // width))] * len(years)
    names = ["value"] if identifier == 5 else [str(age) for age in ages]
    dated = [[float(year), *row.cells] for year, row in zip(years, rows, strict=True)]
    return ["year", *names], Rows([row.line for row in rows], dated)


def _values(line: int, text: str, width: int) -> Row:
    text = text.partition("#")[0]
    if re.search(r"[,;]\s*[,;]\s*[^\s,;]", text):
        raise InputError(f"row {line} has an empty cell. Write NA where a value is missing.")
    fields, decimal = _fields(text), "."
    if len(fields) > width == len(spaced := re.findall(r"[^\s;]+", text)) and "." not in text:
        if all(re.fullmatch(r"\d{1,3}(,\d{3})*", field) for field in spaced):
            raise InputError(f"row {line}: its commas may be decimal marks or part thousands.")
        fields, decimal = spaced, ","
    cells: list[Cell] = []
    for field in fields:
        value = number(field, decimal)
        if value is None and not is_missing(field):
            raise InputError(f'row {line}: expected a number, not "{field}".')
        cells.append("" if value is None else value)
    return Row(line, cells)


def _unwrapped(rows: list[Row], width: int) -> list[Row]:
    """Rows of `width` values. Old files wrap every year's values over the same number of lines."""
    count = lines = 0
    while count < width and lines < len(rows):
        count, lines = count + len(rows[lines].cells), lines + 1
    lines = lines if count == width else 1
    whole = []
    for start in range(0, len(rows), lines):
        cells = [cell for row in rows[start : start + lines] for cell in row.cells]
        if len(cells) != width:
            raise InputError(f"row {rows[start].line} has {len(cells)} values, not {width}.")
        whole.append(Row(rows[start].line, cells))
    return whole
