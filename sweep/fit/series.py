"""Pairs of stock and recruits, from a table, an assessment or a VPA's result."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, located, warn
from sweep.fit.vpa_result import loaded
from sweep.modelling.declare import Number
from sweep.tables.assessment.read import has_numbers_at_age, is_assessment, read_assessment
from sweep.tables.assessment.stock import OPTIONS, Assessment
from sweep.tables.assessment.vpa import is_result
from sweep.tables.at_age import group_columns, group_labels, span
from sweep.tables.cells import as_text
from sweep.tables.columns import (
    check,
    check_unique,
    check_whole,
    column_option,
    find_column,
    pick_columns,
    require_column,
    telling_apart,
    to_amounts,
)
from sweep.tables.names import fold
from sweep.tables.reader import Opener, Written, checked_columns, open_table, place

_LAG = Number("lag", "lag", "year", minimum=0, maximum=100, integer=True)
_YEAR = Number("year", "year", "year", integer=True)
_NAMES = ("stock", "recruits")
_AGE_OF_RECRUITS = re.compile(r"(r|rec|recruit|recruits|recruitment)?age|age(at|of)?rec.*|lag")


def read_pairs(
    source: Any,
    lag: int | None,
    years: Sequence[int] | None,
    exclude_years: Any,
    by: Sequence[str],
    lognormal: bool,
    supplied: Mapping[str, Any],
    plus_group: bool,
    **options: Any,
) -> tuple[pd.DataFrame, list[str]]:
    """Each spawning year's `group`, `stock` and the `recruits` that it gave, and notes.

    `spawned` is that year, or NaN if the table does not say.
    """
    if lag is not None:
        with located("lag"):
            lag = int(_LAG.check(lag))
    with located("exclude_years"):
        excluded = _listed_years(exclude_years)
    supplied = {name: value for name, value in supplied.items() if value is not None}
    notes = []
    if is_result(source) and years is None:
        notes.append("A VPA's last recruits rest on its terminal F: consider fewer years.")
    if is_result(source) and not supplied and not options["columns"]:
        tables, lag = _from_vpa(source, lag)
    elif is_assessment(source) or not (tables := _open_sheets(source, **options)):
        stock = read_assessment(loaded(source), supplied, plus_group=plus_group, **options)
        lag = stock.ages[0] if lag is None else lag
        tables, said = _from_assessment(stock, lag, years, excluded)
        notes += said
    elif supplied:
        raise InputError(f"{OPTIONS[next(iter(supplied))]} is for an assessment, not for a series.")
    with located(place(source)):
        if lag is None:
            _warn_of_the_age_of_recruits(tables[1], options["columns"])
        pairs = _pairs(tables, lag or 0, years, excluded, by)
        complete = pairs.dropna(subset=list(_NAMES)).sort_values(["group", *_NAMES])
        for name in _NAMES if lognormal else ():
            values = complete.set_index(f"line_{name}")[name]
            check(values, values > 0, 'more than 0, unless the errors are "additive"')
    if lag:
        notes.insert(0, f"Each year's stock is paired with the recruits of that year + {lag}.")
    else:
        notes.insert(0, "Stock and recruits were paired as they stand, with no lag.")
    if excluded:
        notes.append(f"Years of spawning left out: {', '.join(map(str, excluded))}.")
    if len(complete) < len(pairs):
        notes.append(f"Pairs left out for a missing value: {len(pairs) - len(complete)}.")
    return complete, notes


def _listed_years(years: Any) -> list[int]:
    if years is None:
        return []
    listed = years if isinstance(years, Iterable) and not isinstance(years, str) else [years]
    return sorted({int(_YEAR.check(year)) for year in listed})


def _from_vpa(source: Any, lag: int | None) -> tuple[list[Written], int]:
    result = loaded(source, _NAMES)
    if lag is None and "age" not in result.coords:
        raise InputError("the result does not hold the age of its recruits, so give the lag.")
    written = open_table({name: result[name].to_numpy() for name in ("year", *_NAMES)})
    return [written] * 2, int(result["age"][0]) if lag is None else lag


def _from_assessment(
    stock: Assessment, lag: int, years: Sequence[int] | None, excluded: list[int]
) -> tuple[list[Written], list[str]]:
    """Recruits are the numbers at the first age, in every year that has them."""
    shared, notes = stock.years(stock.spawning_needs())
    counted = stock.years(["numbers"])[0]
    with located(stock.place):
        if shared is None or counted is None:
            raise InputError("the numbers at age have no years.")
        spawned = np.setdiff1d(span(shared, years, "years"), excluded)
    used = np.isin(shared, spawned) & np.isin(np.add(shared, lag), counted)
    first_age = np.outer(
        np.isin(np.subtract(counted, lag), spawned), np.equal(stock.ages, stock.ages[0])
    )
    series: list[dict[str, Any]] = [
        {"year": shared, "stock": stock.spawning_stock(shared, used)},
        {"year": counted, "recruits": stock.values("numbers", counted, first_age)[:, 0]},
    ]
    # A message then names a value by its year.
    return [replace(open_table(pd.DataFrame(s)), lines=list(s["year"])) for s in series], notes


def _open_sheets(source: Any, sheet: Any, columns: Any, **options: Any) -> list[Written]:
    """The tables with the stock and with the recruits, mostly the same; none for an assessment."""
    sheets = list(sheet) if isinstance(sheet, list | tuple) else [sheet]
    if len(sheets) not in (1, 2):
        raise InputError("give one sheet, or two: the stock's, then the recruits'.")
    with located(place(source)):
        tables = [open_table(source, sheet=name, **options) for name in sheets]
        opener = Opener(columns, None)
        tables = [table.renamed(opener.among(table)) for table in tables]
        if len(tables) == 1 and has_numbers_at_age(tables[0].headers()):
            return []
        opener.refuse_unused()
        checked_columns(columns, ("year", *_NAMES))
    return [tables[0], tables[-1]]


def _warn_of_the_age_of_recruits(table: Written, columns: Mapping[str, str] | None) -> None:
    """It is not taken for the lag, since a table that states it may be lagged already."""
    header = str((columns or {}).get("recruits") or find_column(table.headers(), "recruits"))
    stated = dict.fromkeys([header], re.findall(r"age[ _.]?(\d+)", header, re.IGNORECASE))
    for name in (name for name in table.columns if _AGE_OF_RECRUITS.fullmatch(fold(name))):
        stated[name] = [as_text(cell) for cell in dict.fromkeys(table.columns[name])]
    for name, cells in stated.items():
        if ages := [cell for cell in cells if re.fullmatch(r"[1-9]\d?", cell)]:
            warn(
                f'the column "{name}" says that the recruits are of age {ages[0]}, but no lag was '
                f"used. Give --lag {ages[0]}, or --lag 0 if the rows are already paired."
            )
            return


def _pairs(
    tables: list[Written],
    lag: int,
    years: Sequence[int] | None,
    excluded: list[int],
    by: Sequence[str],
) -> pd.DataFrame:
    """The values are checked last, so that a code such as -1 may stand in a year that is unused."""
    dated = bool(lag or excluded) or years is not None or tables[0] is not tables[1]
    stock, recruits = (_series(t, name, dated, by) for t, name in zip(tables, _NAMES, strict=True))
    recruits["year"] -= lag
    pairs = stock.merge(recruits, on=["group", "year"], suffixes=("_stock", "_recruits"))
    if unknown := sorted(set(excluded) - set(stock["year"])):
        raise InputError(
            f"there is no year {unknown[0]} to leave out: the years of spawning run from "
            f"{stock['year'].min():g} to {stock['year'].max():g}."
        )
    for year in sorted(set(excluded) - set(pairs["year"]))[:1]:
        warn(
            f"leaving out {year} changes nothing, as it has no recruits in {year + lag}. Name the "
            f"year of spawning: for the recruits of {year}, that is {year - lag}."
        )
    if years is not None:
        pairs = pairs[pairs["year"].isin(span(stock["year"], years, "years"))]
    pairs = pairs[~pairs["year"].isin(excluded)]
    amounts = {name: to_amounts(pairs.set_index(f"line_{name}")[name]) for name in _NAMES}
    return pairs.assign(**{name: values.to_numpy() for name, values in amounts.items()})


def _series(written: Written, name: str, dated: bool, by: Sequence[str]) -> pd.DataFrame:
    """One column, with its row numbers, groups and years; a row's number can do for a year."""
    groups = group_columns(written, by, but="")
    frame = written.frame(groups)
    values = frame.drop(columns=groups)
    table = pd.DataFrame({name: values[require_column(values, name)], "line": frame.index})
    table["group"] = group_labels(written, groups) if groups else ""
    year = find_column(frame, "year") if dated or name == "stock" else None
    if dated and not year:
        raise InputError(
            'a lag, a choice of years or a second sheet needs a column "year". If it has another '
            f"name, give {column_option('year')}."
        )
    advice = ""
    if year and len(again := frame[year][frame.duplicated([year, *groups])].dropna()):
        apart = telling_apart(frame, [year, *groups]) or ["COLUMN"]
        advice = f" To fit each group of rows by itself, give --by {apart[0]}."
        if not dated:
            warn(
                f"{len(again)} rows repeat a year, such as {as_text(again.iloc[0])}, and all are "
                f"pooled in one fit.{advice}"
            )
    elif not year and name == "stock":
        words = values.select_dtypes(exclude="number").drop(
            columns=require_column(values, name), errors="ignore"
        )
        for label in [c for c in words if 1 < words[c].nunique() <= len(words) // 3][:1]:
            warn(f'rows of each "{label}" are pooled in one fit. To part them, give --by {label}.')
    if name == "stock":
        table["spawned"] = pd.to_numeric(frame[year], errors="coerce") if year else np.nan
    if not dated:
        return table.assign(year=frame.index)
    table["year"] = pick_columns(frame, ["year"])["year"]
    check_whole(table["year"])
    check_unique(table[["group", "year"] if groups else ["year"]], advice)
    return table
