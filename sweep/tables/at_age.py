"""Tables of one quantity at age: long or wide, with the ages down or across."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.errors import InputError, located, warn
from sweep.tables.columns import (
    amounts_and_faults,
    check,
    check_unique,
    check_whole,
    fault,
    find_column,
    has_plus_group,
    pick_columns,
    require_column,
    telling_apart,
)
from sweep.tables.limits import MAX_YEARS, OLDEST_AGE
from sweep.tables.names import TOTAL, age_or_year, ages_or_years, fold, is_known, spellings
from sweep.tables.reader import Source, Written, open_table, place

_EARLIEST_YEAR = 1000  # Where no header says which, a smaller number is an age.
_LIKE_AN_AGE = re.compile(r"^\W*\d|\+|plus|older|^age.*\d", re.IGNORECASE)


@dataclass(frozen=True)
class Origin:
    """Where a table came from, and its cells that hold no amount, such as a code of -1.

    Those are refused only if they are used.
    """

    place: str
    #: The table's keys, then `line`, `column` and `cell`.
    faults: pd.DataFrame

    def __deepcopy__(self, memo: object) -> "Origin":
        return self  # pandas copies `attrs` at every step.

    def refuse_faults(self, used: pd.DataFrame | None = None) -> None:
        """Refuse the first fault, or the first at one of the years and ages in `used`."""
        faults = self.faults
        if used is not None and len(faults):
            keys = [name for name in ("year", "age") if name in faults and name in used]
            faults = faults.merge(used[keys].drop_duplicates()) if keys else faults[: len(used)]
        for row in faults.head(1).itertuples():
            raise InputError(fault(row.line, row.column, row.cell))


def read_at_age(
    source: Source, quantity: str, *, strict: bool = True, **options: Any
) -> pd.DataFrame:
    """`at_age` of a file or frame. If `strict`, a fault is refused wherever it is."""
    with located(place(source)):
        table = at_age(open_table(source, **options), quantity, where=place(source))
        if strict:
            table.attrs["origin"].refuse_faults()
        return table


def at_age(
    written: Written, quantity: str, by: Sequence[str] = (), where: str = ""
) -> pd.DataFrame:
    """A long table of `quantity`, which is 0 or more, or NaN where it is missing.

    Its other columns are those that the source has of `group` (the labels in the columns `by`),
    `year` and `age`. `attrs["plus_group"]` says whether the oldest age was marked with a plus, and
    `attrs["origin"]` is its Origin.
    """
    groups = group_columns(written, by)
    frame = written.frame(groups)
    if is_wide(written) and not (quantity in frame and "age" in frame):
        side, columns, plus = _from_wide(written, frame, groups)
    else:
        side, columns, plus = _from_long(written, frame, quantity, groups)
    pieces: list[pd.DataFrame] = []
    faults: list[pd.DataFrame] = []
    for name, label in columns.items():
        values, bad = amounts_and_faults(frame[name])
        pieces.append(side.assign(**label, **{quantity: values}))
        if bad.any() or not faults:
            faults.append(pieces[-1][bad].assign(column=name, cell=frame[name][bad].astype(object)))
    table = pd.concat(pieces)
    keys = [name for name in ("group", "year", "age") if name in table]
    if not keys:
        require_column(frame, "age")
    for name in {"year", "age"} & set(keys):
        check_whole(table[name])
    if "age" in keys:
        check(table["age"], table["age"] <= OLDEST_AGE, f"an age up to {OLDEST_AGE}")
    if table.duplicated(keys).any():
        check_unique(table[keys], _advice_on_repeats(frame, side, quantity, list(columns)))
    table = table[[*keys, quantity]].sort_values(keys)
    origin = Origin(where, pd.concat(faults).reset_index(names="line"))
    table.attrs = {"plus_group": plus, "origin": origin}
    return table


def is_wide(written: Written) -> bool:
    return any(map(age_or_year, written.columns))


def group_columns(written: Written, by: Sequence[str], but: str = "year") -> list[str]:
    """The headers of the columns `by`, other than the one that means `but`."""
    if not by:
        return []
    headers = written.headers()
    found = [written.header(name) or require_column(headers, name) for name in by]
    return [name for name in dict.fromkeys(found) if not but or name != find_column(headers, but)]


def group_labels(written: Written, groups: list[str]) -> list[str]:
    """Each row's label, as it was written: 27.1 and 27.10 are two areas."""
    rows = list(zip(*map(written.labels, groups), strict=True))
    joint = " " if len(set(map(" ".join, rows))) == len(set(rows)) else " / "
    return list(map(joint.join, rows))


def _advice_on_repeats(
    frame: pd.DataFrame, side: pd.DataFrame, quantity: str, values: list[str]
) -> str:
    rest = frame.drop(columns=values).assign(**{f" {name}": side[name] for name in side})
    apart = telling_apart(rest, [f" {name}" for name in side]) if len(side.columns) else []
    advice = "".join(f' The column "{name}" tells such rows apart.' for name in apart[:1])
    by = ' To fit each group of rows, give the option "by".'
    return advice + by * (
        quantity == "catch" and len(frame.columns) > len(side.columns) + len(values)
    )


#: The keys down the side, the key that each column of values adds, and whether there is a plus.
_Layout = tuple[pd.DataFrame, dict[str, dict[str, float]], bool]


def _from_long(written: Written, frame: pd.DataFrame, quantity: str, groups: list[str]) -> _Layout:
    side = pick_columns(frame, [name for name in ("year", "age") if find_column(frame, name)])
    if groups:
        side["group"] = group_labels(written, groups)
    # A column with a name of its own is the quantity, if it can be nothing else.
    others = [name for name in frame.columns if not is_known(name) and name not in groups]
    if len(others) == 1 and len(frame.columns) == len(side.columns) + 1:
        column = others[0]
        if not any(fold(column).startswith(w) for w in spellings(quantity) if len(w) > 2):
            warn(f'the column "{column}" is taken as {quantity}, since there is no other.')
    else:
        column = require_column(frame, quantity)
        if quantity == "catch" and fold(column) != "catch":
            _warn_of_other_catches(frame, column)
    return side, {column: {}}, side.attrs.get("plus_group", False)


def _warn_of_other_catches(frame: pd.DataFrame, column: str) -> None:
    """In an assessment's table, "numbers" are the fish in the sea."""
    rivals = [name for name in ("landings_n", "discards_n", "F") if find_column(frame, name)]
    if rivals and fold(column) in spellings("numbers"):
        warn(
            f'the column "{column}" is taken as the catch, though beside '
            f'"{find_column(frame, rivals[0])}" it may be the stock. Choose with --column catch=.'
        )


def _has_years_across(frame: pd.DataFrame, across: dict[Any, tuple[int, bool]]) -> bool:
    """A corner that says "age" may name the column under it, or the row beside it."""
    if min(across.values())[0] >= _EARLIEST_YEAR:
        return True
    column = find_column(frame, "age")
    label = age_or_year(first := frame[column].iloc[0]) if column else None
    if label is None or label[0] >= _EARLIEST_YEAR:
        return False
    return isinstance(first, str) or all(name[0] in "yY" for name in across)


def _from_wide(written: Written, frame: pd.DataFrame, groups: list[str]) -> _Layout:
    across: dict[Any, tuple[int, bool]] = ages_or_years(written.columns)
    across = {name: label for name, label in across.items() if name not in groups}
    if not across:
        raise InputError('the option "by" leaves no column of values.')
    others = [name for name in frame.columns if name not in across and name not in groups]
    first, *_, last = [frame.columns.get_loc(name) for name in across] * 2
    for name in others:
        # Leaving out a mistyped age would lose its data in silence.
        inside = name in frame.columns[first:last]
        if (inside or _LIKE_AN_AGE.search(name)) and not TOTAL.fullmatch(fold(name)):
            raise InputError(f'the column "{name}" is among the ages or years, but is neither.')
    years_across = _has_years_across(frame, across)
    key, other_key = ("age", "year") if years_across else ("year", "age")
    if len(across) > (most := MAX_YEARS if years_across else OLDEST_AGE + 1):
        raise InputError(f"the table is over the limit of {most} {other_key}s.")
    down = find_column(frame, key)
    if down is None and others and others[0] == frame.columns[0]:
        down = others[0]
    side = pd.DataFrame(index=frame.index)
    dated = down is not None and down == find_column(frame, "year")
    if down is not None and (years_across or dated or ages_or_years(written.columns[down])):
        side = pick_columns(frame[[down]].set_axis([key], axis=1), [key])
        if not (years_across or dated) and side[key].min() < _EARLIEST_YEAR:
            raise InputError(
                'cannot tell the ages from the years. Name the first column "year", or write '
                "the years in full."
            )
    elif down is not None and not groups:
        groups = [down]
    if groups:
        side["group"] = group_labels(written, groups)
    plus = side.attrs.get("plus_group", False) or has_plus_group(list(across.values()))
    return side, {name: {other_key: float(label[0])} for name, label in across.items()}, plus


def to_matrix(
    table: pd.DataFrame, years: Sequence[int], ages: Sequence[int], needed: Any = True
) -> NDArray[Any]:
    """A table from `at_age` by year and age. One without years, or ages, holds for all.

    A fault in one of the `needed` cells is refused.
    """
    if "group" in table:
        raise InputError(f'expected years down the side, not "{table["group"].iloc[0]}".')
    cells = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    wanted = cells.to_frame(index=False).astype(float)
    if origin := table.attrs.get("origin"):
        origin.refuse_faults(wanted[np.broadcast_to(needed, (len(years), len(ages))).ravel()])
    how: Any = "left" if len(table.columns) > 1 else "cross"
    values = wanted.merge(table, how=how)[table.columns[-1]]
    return values.to_numpy(float, copy=True).reshape(len(years), len(ages))


def place_of(table: pd.DataFrame) -> str:
    return table.attrs["origin"].place if "origin" in table.attrs else ""


def oldest_age(table: pd.DataFrame) -> int:
    """The last age that a table has. One without ages has them all."""
    return int(table["age"].max()) if "age" in table else OLDEST_AGE


def age_labels(ages: Sequence[int], plus_group: bool) -> list[Any]:
    """Ages as they are stored, in which a plus group is spelled 10+."""
    oldest = max(ages)
    return [f"{a:g}" + "+" * bool(a == oldest) for a in ages] if plus_group else list(ages)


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
    first, last = (least, most) if chosen is None else first_and_last(chosen, what)
    if last - first >= MAX_YEARS:
        raise InputError(f"the {what} run from {first} to {last}, and the limit is {MAX_YEARS}.")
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
