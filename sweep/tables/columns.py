"""Columns by their meaning, checked."""

import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, suggest, warn
from sweep.tables.cells import as_text, is_missing, is_number, number, refuse_unworked
from sweep.tables.names import LOOSER, SYNONYMS, ages_or_years, fold


def find_column(frame: pd.DataFrame, name: str) -> str | None:
    """The frame's column that means `name`. The name itself is preferred to its synonyms.

    A column of words, such as the names of stocks under "stock", gives way to one of numbers.
    """
    folded = {column: fold(column) for column in frame.columns}
    ranks = [[column for column in folded if column == name]]
    for words in ([name], SYNONYMS.get(name, ()), LOOSER.get(name, ())):
        keys = set(map(fold, words))
        ranks.append([column for column, key in folded.items() if key in keys])
    if name != "age" and len(rivals := set().union(*ranks)) > 1:
        numeric = {column for column in rivals if any(map(is_number, frame[column]))} or rivals
        ranks = [[column for column in found if column in numeric] for found in ranks]
    for found in filter(None, ranks):
        if len(found) > 1:
            raise InputError(
                f'both "{found[0]}" and "{found[1]}" could be the column "{name}". '
                f"Choose with {column_option(name)}."
            )
        return str(found[0])
    return None


def column_option(name: str) -> str:
    return f'--column {name}=HEADER (the option "columns")'


def require_column(frame: pd.DataFrame, name: str) -> str:
    if (column := find_column(frame, name)) is None:
        others = f" (or {', '.join(SYNONYMS[name][:3])})" if name in SYNONYMS else ""
        hint = suggest(name, frame.columns).replace("Choose from", "The columns are")
        raise InputError(
            f'there is no column "{name}"{others}. {hint} If it has another name, give '
            f"{column_option(name)}."
        )
    return column


def warn_of_unused(
    frame: pd.DataFrame, used: Iterable[str | None], pattern: str, where: str
) -> None:
    """Point out each other column of numbers, not all 0, whose name sounds as if it mattered."""
    for name in frame.columns.difference(list(filter(None, used)), sort=False):
        if re.search(pattern, fold(name)) and any(map(number, frame[name].tolist())):
            warn(
                f'{where}{": " * bool(where)}the column "{name}" is not used. If it holds '
                f"something that is, name it with {column_option('NAME')}."
            )


def telling_apart(frame: pd.DataFrame, keys: list[str]) -> list[str]:
    """The columns of a few labels, such as a season, that differ among rows with the same keys."""
    repeats = frame.duplicated(keys).sum()
    left = {
        name: frame.duplicated([*keys, name]).sum()
        for name in frame.columns[:50]
        if name not in keys and frame[name].nunique() <= max(2, len(frame) // 3)
    }
    return sorted((name for name in left if left[name] < repeats), key=left.__getitem__)


def pick_columns(
    frame: pd.DataFrame,
    required: Iterable[str],
    optional: Iterable[str] = (),
    *,
    allow_missing: bool = False,
) -> pd.DataFrame:
    """Columns of a frame from `read_table`, as numbers, under the names asked for.

    A required column must have every value, unless `allow_missing`. The oldest age may be written
    as 10+, which sets `attrs["plus_group"]`.
    """
    needed = {name: require_column(frame, name) for name in required}
    extra = {name: column for name in optional if (column := find_column(frame, name))}
    picked = pd.DataFrame(index=frame.index)
    for name, column in (needed | extra).items():
        cells = frame[column]
        if name == "age":
            cells, picked.attrs["plus_group"] = _without_plus(cells)
        picked[name] = to_numbers(cells)
        if name in needed and not allow_missing:
            check(picked[name], picked[name].notna(), "a number")
    return picked


def to_numbers(cells: pd.Series) -> pd.Series:
    """A column of a frame from `read_table` as float64, or a refusal that names the row."""
    values = _parsed(cells)
    for at in np.flatnonzero(np.isinf(values.to_numpy()))[:1]:
        raise InputError(fault(cells.index[at], cells.name, cells.iloc[at]))
    return values


def to_amounts(cells: pd.Series) -> pd.Series:
    """Catches, weights or rates. Codes for a missing value, such as -1 and 1e36, are refused."""
    values, bad = amounts_and_faults(cells)
    for line, cell in cells[bad].head(1).items():
        raise InputError(fault(line, cells.name, cell))
    return values


def amounts_and_faults(cells: pd.Series) -> tuple[pd.Series, Any]:
    """A column's amounts, and which of its cells hold something else. Those become NaN."""
    values = _parsed(cells)
    bad = ((values < 0) | (values > 1e30)).to_numpy()
    return values.mask(bad), bad


def fault(line: object, column: object, cell: Any) -> str:
    """Why a cell holds no amount."""
    try:
        refuse_unworked(cell)
    except InputError as error:
        return f'column "{column}": {error}'
    if math.isinf(value := _parse(cell)):
        return f'row {line}, column "{column}": expected a number, not "{cell}".'
    return (
        f'row {line}, column "{column}": expected {"0 or more" if value < 0 else "at most 1e30"} '
        f"(write NA for a missing value), not {as_text(value)}."
    )


def _parsed(cells: pd.Series) -> pd.Series:
    if cells.dtype == np.float64:
        return cells
    return pd.Series(list(map(_parse, cells.tolist())), cells.index, "float64", cells.name)


def _parse(cell: Any) -> float:
    """NaN if the cell is missing, and infinity if it holds no number."""
    if is_missing(cell):
        return math.nan
    try:
        value = float(cell)
    except ValueError:
        return math.inf
    return value if math.isfinite(value) and "_" not in str(cell) else math.inf


def check(values: pd.Series, good: Any, expected: str) -> None:
    """Refuse the first of `values` that is not `good`."""
    if not good.all():
        line, value = next(iter(values[~good].items()))
        found = "but the value is missing" if math.isnan(value) else f"not {as_text(value)}"
        raise InputError(f'row {line}, column "{values.name}": expected {expected}, {found}.')


def check_whole(values: pd.Series) -> None:
    """Ages and years are whole numbers."""
    check(values, (values % 1 == 0) & values.between(0, 9999), "a whole number from 0 to 9999")


def check_unique(keys: pd.DataFrame, advice: str = "") -> None:
    for line, *values in keys[keys.duplicated()].itertuples(name=None):
        what = ", ".join(f"{k} {as_text(v)}" for k, v in zip(keys.columns, values, strict=True))
        raise InputError(f"row {line}: {what} is there twice.{advice}")


def sorted_by(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """A table with one row for each of its ages or years, in order."""
    check_whole(table[key])
    check_unique(table[[key]])
    return table.sort_values(key)


def _without_plus(cells: pd.Series) -> tuple[pd.Series, bool]:
    if cells.dtype == np.float64:
        return cells, False
    labels = ages_or_years(written := cells.tolist())
    plain = [float(labels[cell][0]) if cell in labels else cell for cell in written]
    return pd.Series(plain, cells.index, object, cells.name), has_plus_group(list(labels.values()))


def has_plus_group(labels: list[tuple[int, bool]]) -> bool:
    """Whether the oldest of these ages is marked with a plus. No other may be, unless all are.

    In fresh water, 0+, 1+ and 2+ are fish in their first, second and third years.
    """
    marked = [age for age, plus in labels if plus]
    if len(marked) == len(labels) and len(set(marked)) > 1:
        return False
    if marked and min(marked) < (oldest := max(labels)[0]):
        raise InputError(f"age {min(marked)}+ is a plus group, but the ages go on to {oldest}.")
    return bool(marked)
