"""Tables of one quantity at age: long or wide, with the ages down or across."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.errors import InputError, located, warn
from sweep.tables.cells import as_text
from sweep.tables.columns import (
    check,
    check_unique,
    check_whole,
    find_column,
    has_plus_group,
    pick_columns,
    require_column,
    to_amounts,
)
from sweep.tables.names import TOTAL, age_or_year, fold, is_known, spellings
from sweep.tables.reader import Source, place, read_table

_EARLIEST_YEAR = 1000  # Where no header says which, a smaller number is an age.
_OLDEST_AGE = 300
_LIKE_AN_AGE = re.compile(r"^\W*\d|\+|plus|older|^age.*\d", re.IGNORECASE)


def read_at_age(
    source: Source, quantity: str, by: Sequence[str] = (), **options: Any
) -> pd.DataFrame:
    """A long table of `quantity`, which is 0 or more, or NaN where it is missing.

    Its other columns are those that the source has of `group` (the labels in the columns `by`),
    `year` and `age`. `attrs["plus_group"]` says whether the oldest age was marked with a plus.
    """
    frame = read_table(source, **options)
    with located(place(source)):
        groups = [require_column(frame, name) for name in by]
        groups = [name for name in groups if name != find_column(frame, "year")]
        if any(age_or_year(name) for name in frame.columns):
            table, plus = _from_wide(frame, quantity, groups)
        else:
            table, plus = _from_long(frame, quantity, groups)
        keys = [name for name in ("group", "year", "age") if name in table]
        if not keys:
            require_column(frame, "age")
        for name in {"year", "age"} & set(keys):
            check_whole(table[name])
        if "age" in keys:
            check(table["age"], table["age"] <= _OLDEST_AGE, f"an age up to {_OLDEST_AGE}")
        check_unique(table[keys], ' To fit each group of rows, give the option "by".' * (
            quantity == "catch" and len(frame.columns) > len(keys) + 1
        ))  # fmt: skip
        table = table[[*keys, quantity]].sort_values(keys)
        table.attrs = {"plus_group": plus}
        return table


def _labels(frame: pd.DataFrame, groups: list[str]) -> list[str]:
    return [" ".join(map(as_text, row)) for row in frame[groups].to_numpy(object)]


def _from_long(frame: pd.DataFrame, quantity: str, groups: list[str]) -> tuple[pd.DataFrame, bool]:
    table = pick_columns(frame, [name for name in ("year", "age") if find_column(frame, name)])
    if groups:
        table["group"] = _labels(frame, groups)
    # A column with a name of its own is the quantity, if it can be nothing else.
    others = [name for name in frame.columns if not is_known(name) and name not in groups]
    alone = len(others) == 1 and len(frame.columns) == len(table.columns) + 1
    if alone and not any(fold(others[0]).startswith(w) for w in spellings(quantity) if len(w) > 2):
        warn(f'the column "{others[0]}" is taken as {quantity}, since there is no other.')
    table[quantity] = to_amounts(frame[others[0] if alone else require_column(frame, quantity)])
    return table, table.attrs.get("plus_group", False)


def _has_ages_down(frame: pd.DataFrame) -> bool:
    """A corner that says "age" may name the column under it, or the row beside it."""
    column = find_column(frame, "age")
    label = age_or_year(frame[column].iloc[0]) if column else None
    return label is not None and label[0] < _EARLIEST_YEAR


def _from_wide(frame: pd.DataFrame, quantity: str, groups: list[str]) -> tuple[pd.DataFrame, bool]:
    across = {name: label for name in frame.columns if (label := age_or_year(name))}
    others = [name for name in frame.columns if name not in across and name not in groups]
    first, *_, last = [frame.columns.get_loc(name) for name in across] * 2
    for name in others:
        # Leaving out a mistyped age would lose its data in silence.
        inside = name in frame.columns[first:last]
        if (inside or _LIKE_AN_AGE.search(name)) and not TOTAL.fullmatch(fold(name)):
            raise InputError(f'the column "{name}" is among the ages or years, but is neither.')
    years_across = min(across.values())[0] >= _EARLIEST_YEAR or _has_ages_down(frame)
    key, other_key = ("age", "year") if years_across else ("year", "age")
    down = find_column(frame, key)
    if down is None and others and others[0] == frame.columns[0]:
        down = others[0]
    side = pd.DataFrame(index=frame.index)
    dated = down is not None and down == find_column(frame, "year")
    if down is not None and (years_across or dated or any(map(age_or_year, frame[down]))):
        side = pick_columns(frame[[down]].set_axis([key], axis=1), [key])
        if not (years_across or dated) and side[key].min() < _EARLIEST_YEAR:
            raise InputError(
                'cannot tell the ages from the years. Name the first column "age" or "year".'
            )
    elif down is not None and not groups:
        groups = [down]
    if groups:
        side["group"] = _labels(frame, groups)
    pieces = [
        side.assign(**{other_key: float(label[0])}).assign(**{quantity: to_amounts(frame[name])})
        for name, label in across.items()
    ]
    plus = side.attrs.get("plus_group", False) or has_plus_group(list(across.values()))
    return pd.concat(pieces), plus


def to_matrix(table: pd.DataFrame, years: Sequence[int], ages: Sequence[int]) -> NDArray[Any]:
    """A table from `read_at_age` by year and age. One without years, or ages, holds for all."""
    if "group" in table:
        raise InputError(f'expected years down the side, not "{table["group"].iloc[0]}".')
    cells = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    wanted = cells.to_frame(index=False).astype(float)
    values = wanted.merge(table, how="left")[table.columns[-1]]
    return values.to_numpy(float, copy=True).reshape(len(years), len(ages))


def check_complete(
    missing: NDArray[np.bool_], years: Sequence[int], ages: Sequence[int], advice: str = ""
) -> None:
    """Refuse a matrix with `missing` cells, naming the first."""
    for i, j in np.argwhere(missing):
        more = f" (and {missing.sum() - 1} more)" if missing.sum() > 1 else ""
        raise InputError(f"there is no value for year {years[i]}, age {ages[j]}{more}.{advice}")


def span(values: Any, chosen: Sequence[float] | None, what: str) -> range:
    """The whole numbers that `values` run over, or those from `chosen`'s first to its last."""
    least, most = int(min(values)), int(max(values))
    if chosen is None:
        return range(least, most + 1)
    first, last = first_and_last(chosen, what)
    if first < least or last > most:
        raise InputError(f"the {what} run from {least} to {most}, not from {first} to {last}.")
    return range(first, last + 1)


def first_and_last(chosen: Any, what: str) -> tuple[int, int]:
    """The ends of a range of ages or years, given as a pair, a `range` or a single one."""
    try:
        chosen = (chosen, chosen) if isinstance(chosen, int | np.integer) else chosen
        first, last = (chosen[0], chosen[-1]) if isinstance(chosen, range) else chosen
        if int(first) == first <= last == int(last):
            return int(first), int(last)
    except (TypeError, ValueError, IndexError, OverflowError):
        pass
    raise InputError(f"expected the first and the last of the {what}, not {chosen}.")
