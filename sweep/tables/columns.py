"""Columns by their meaning, checked."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from sweep.errors import InputError, suggest
from sweep.tables.cells import as_text, is_missing
from sweep.tables.names import SYNONYMS, age_or_year, fold, spellings


def find_column(frame: pd.DataFrame, name: str) -> str | None:
    """The frame's column that means `name`. The name itself is preferred to its synonyms."""
    for found in (
        [column for column in frame.columns if column == name],
        [column for column in frame.columns if fold(column) == fold(name)],
        [column for column in frame.columns if fold(column) in spellings(name)],
    ):
        if len(found) > 1:
            raise InputError(
                f'both "{found[0]}" and "{found[1]}" could be the column "{name}". '
                f'Name one of them "{name}".'
            )
        if found:
            return str(found[0])
    return None


def require_column(frame: pd.DataFrame, name: str) -> str:
    if (column := find_column(frame, name)) is None:
        others = f" (or {', '.join(SYNONYMS[name][:3])})" if name in SYNONYMS else ""
        hint = suggest(name, frame.columns).replace("Choose from", "The columns are")
        raise InputError(f'there is no column "{name}"{others}. {hint}')
    return column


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
    values = []
    for line, cell in cells.items():
        try:
            value = math.nan if is_missing(cell) else float(cell)
        except ValueError:
            value = math.inf
        if math.isinf(value) or "_" in str(cell) or (math.isnan(value) and not is_missing(cell)):
            raise InputError(f'row {line}, column "{cells.name}": expected a number, not "{cell}".')
        values.append(value)
    return pd.Series(values, cells.index, "float64", cells.name)


def to_amounts(cells: pd.Series) -> pd.Series:
    """Catches, weights or rates. Codes for a missing value, such as -1 and 1e36, are refused."""
    values = to_numbers(cells)
    check(values, ~(values < 0), "0 or more (write NA for a missing value)")
    check(values, ~(values > 1e30), "at most 1e30 (write NA for a missing value)")
    return values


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
    labels = [age_or_year(cell) for cell in cells]
    plain = [float(label[0]) if label else cell for label, cell in zip(labels, cells, strict=True)]
    ages = pd.Series(plain, cells.index, object, cells.name)
    return ages, has_plus_group([label for label in labels if label])


def has_plus_group(labels: list[tuple[int, bool]]) -> bool:
    """Whether the oldest of these ages is marked with a plus. No other may be."""
    marked = [age for age, plus in labels if plus]
    if marked and min(marked) < (oldest := max(labels)[0]):
        raise InputError(f"age {min(marked)}+ is a plus group, but the ages go on to {oldest}.")
    return bool(marked)
