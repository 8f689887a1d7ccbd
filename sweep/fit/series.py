"""Pairs of stock and recruits, from a table or from a VPA's result."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sweep.errors import InputError, located
from sweep.fit.vpa_result import is_result, read_result
from sweep.modelling.declare import Number
from sweep.tables.at_age import span
from sweep.tables.columns import (
    check,
    find_column,
    pick_columns,
    sorted_by,
    to_amounts,
)
from sweep.tables.reader import place, read_table

_LAG = Number("lag", "lag", "year", minimum=0, maximum=100, integer=True)
_NAMES = ("stock", "recruits")


def read_pairs(
    source: Any, lag: int | None, years: Sequence[int] | None, lognormal: bool, **options: Any
) -> tuple[pd.DataFrame, list[str]]:
    """Each spawning year's `stock` and the `recruits` that it gave, and notes on the pairing."""
    notes = []
    if is_result(source):
        result = read_result(source, _NAMES)
        if lag is None and "age" not in result.coords:
            raise InputError("the result does not hold the age of its recruits, so give the lag.")
        lag = int(result["age"][0]) if lag is None else lag
        frames = [read_table({name: result[name].to_numpy() for name in ("year", *_NAMES)})] * 2
        if years is None:
            notes.append("A VPA's last recruits rest on its terminal F: consider fewer years.")
    else:
        frames = _read_sheets(source, **options)
    with located("lag"):
        lag = int(_LAG.check(lag or 0))
    with located(place(source)):
        dated = bool(lag) or years is not None or frames[0] is not frames[1]
        stock, recruits = (_series(frames, name, dated) for name in _NAMES)
        recruits["year"] -= lag
        pairs = stock.merge(recruits, on="year", suffixes=("_stock", "_recruits"))
        if years is not None:
            pairs = pairs[pairs["year"].isin(span(stock["year"], years, "years"))]
        complete = pairs.dropna().sort_values(list(_NAMES))
        for name in _NAMES if lognormal else ():
            values = complete.set_index(f"line_{name}")[name]
            check(values, values > 0, 'more than 0, unless the errors are "additive"')
    if lag:
        notes.insert(0, f"Each year's stock is paired with the recruits of that year + {lag}.")
    else:
        notes.insert(0, "Stock and recruits were paired as they stand, with no lag.")
    if len(complete) < len(pairs):
        notes.append(f"Pairs left out for a missing value: {len(pairs) - len(complete)}.")
    return complete, notes


def _read_sheets(source: str | Path, sheet: Any = None, **options: Any) -> list[pd.DataFrame]:
    """The tables with the stock and with the recruits, which are mostly the same one."""
    sheets = list(sheet) if isinstance(sheet, list | tuple) else [sheet]
    if len(sheets) not in (1, 2):
        raise InputError("give one sheet, or two: the stock's, then the recruits'.")
    frames = [read_table(source, sheet=name, **options) for name in sheets]
    return [frames[0], frames[-1]]


def _series(frames: list[pd.DataFrame], name: str, dated: bool) -> pd.DataFrame:
    """One column, with its row numbers and its years; a row's number does for an unused year."""
    frame = frames[_NAMES.index(name)]
    table = pick_columns(frame, [name], allow_missing=True).assign(line=frame.index)
    table[name] = to_amounts(table[name])
    if not dated:
        return table.assign(year=frame.index)
    if not find_column(frame, "year"):
        raise InputError('a lag, a choice of years or a second sheet needs a column "year".')
    table["year"] = pick_columns(frame, ["year"])["year"]
    return sorted_by(table, "year")
