"""A result's values, as tables to read or as JSON."""

import json
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.rows import Columns, Rows, chosen, has_outcomes, outcome_words
from sweep.analysis.select import Selection, Source, as_dataset
from sweep.analysis.select import select as pick
from sweep.analysis.text_table import MISSING, Column, cells, plain, side_by_side, wrapped
from sweep.errors import InputError
from sweep.status import MEANINGS, OK

FEW = 40  # Rows that are printed unasked, and of a table that is too long.
MOST = 500  # Rows of a table that is printed whole.
MOST_IN_JSON = 100_000
_ACROSS = 3  # A model's own dimension runs across the page if it is no longer than this.
_COUNTED = 2**30  # Points that are all tested, only to count those that meet a condition.
_NARROW = "Narrow it with --select or --where, or write it all with `sweep export`."


class Text(str):
    """Text that a prompt or a notebook shows as it would be printed."""

    __repr__ = str.__str__


def show(
    result: Source,
    *,
    variable: str | Sequence[str] | None = None,
    select: Selection = None,
    where: str | None = None,
    json: bool = False,
) -> str:
    """A result's values as a table with units, and with the reasons for any that are missing.

    Variables along different dimensions get a table each. A table of over 500 rows is cut short,
    and says so.

    Args:
        result: A result, its path, or a dataset or array that was derived from results.
        variable: One name or several; all by default.
        select: For any dimension, a value, a list of values, or a slice that includes both ends.
        where: Keep the rows that meet a condition, such as "collapsed == 0 and F > 0.01".
        json: Give one table as JSON, with every digit: "rows", the "units" of their keys, and the
            variables along other dimensions that are "not_shown". NaN is null. It is never cut
            short; over 100,000 rows are refused.
    """
    whole, asked = as_dataset(result), variable is not None
    tables = _tables(pick(whole, select), variable, where)
    return Text(_as_json(tables, asked) if json else _as_text(tables, asked, _stood_for(whole)))


def few_values(result: xr.Dataset) -> str:
    """What `show` gives if that is short, and otherwise nothing. Then no value is read."""
    if result["status"].size > FEW:
        return ""
    tables = _tables(as_dataset(result), None, None)
    return _as_text(tables, asked=False) if tables[0].folded().rows.points <= FEW else ""


@dataclass(frozen=True)
class _Table:
    rows: Rows
    variables: list[str]
    across: str | None = None  # A dimension whose values lie side by side.

    @property
    def dataset(self) -> xr.Dataset:
        return self.rows.dataset

    @property
    def keys(self) -> list[str]:
        """What tells the rows apart."""
        tested = self.rows.condition.names if self.rows.condition else ()
        clutter = _stood_for(self.dataset) - set(tested)
        return [k for k in self.rows.coords if k not in clutter and self.dataset[k].ndim]

    @property
    def status(self) -> list[str]:
        fits = has_outcomes(self.dataset) and set(self.dataset["status"].dims) <= {*self.rows.dims}
        return ["status"] if fits else []

    def folded(self) -> "_Table":
        """With a row for each scenario, if each has few values, such as a forecast's years."""
        dataset, rows = self.dataset, self.rows
        if len(rows.dims) < 2 or not self.status:
            return self
        *others, last = rows.dims
        tested = rows.condition.names if rows.condition else ()
        if not 0 < dataset.sizes[last] <= _ACROSS or any(
            last in dataset[name].dims for name in ["status", *tested]
        ):
            return self
        return replace(self, rows=replace(rows, dims=tuple(others)), across=last)

    def read(self, most: int) -> Columns:
        """The first rows. With `across`, each variable has a column for each of its values."""
        if not self.across:
            return self.rows.first([*self.keys, *self.variables, *self.status], most)
        found = self.rows.first([*self.keys, *self.status], most)
        size = self.dataset.sizes[self.across]
        long = replace(self.rows, dims=(*self.rows.dims, self.across))
        values = long.first(self.variables, most * size)
        return found | {name: column.reshape(-1, size) for name, column in values.items()}


def _tables(dataset: xr.Dataset, variable: Any, where: str | None) -> list[_Table]:
    """One for each set of dimensions, with the fewest dimensions first."""
    names = chosen(dataset, variable)
    if variable is None:  # The others would only be repeated along the condition's dimensions.
        tested = set(Rows.along(dataset, (), where).dims)
        names = [name for name in names if tested <= set(dataset[name].dims)] or names
    if (solved := dataset.attrs.get("sweep_solved")) in dataset.data_vars:
        names = list(dict.fromkeys([str(solved), *names]))
    tables: dict[frozenset[str], _Table] = {}
    for name in names:
        is_status = name == "status" and has_outcomes(dataset)
        if not is_status or len(names) == 1:
            rows = Rows.along(dataset, dataset[name].dims, where)
            table = tables.setdefault(frozenset(rows.dims), _Table(rows, []))
            table.variables.extend([] if is_status else [name])
    found = list(tables.values())
    return found if variable else sorted(found, key=lambda table: len(table.rows.dims))


def _is_number(values: Any) -> bool:
    return values.dtype.kind in "fiu"


def _unit(values: xr.DataArray) -> str:
    """Nothing for a pure number."""
    units = plain(values.attrs.get("units", ""))
    return "" if units == "1" else units


def _stood_for(dataset: xr.Dataset) -> set[str]:
    """The numbers that labels stand for, which would only clutter a table."""
    labelled = {d for d in dataset.dims if d in dataset.coords and not _is_number(dataset[d])}
    along = {str(k) for k, c in dataset.coords.items() if c.ndim and set(c.dims) <= labelled}
    return along - set(dataset.dims)


def _as_json(tables: list[_Table], asked: bool) -> str:
    """One table: the first, or all that was asked for."""
    table, left = tables[0], [name for other in tables[1:] for name in other.variables]
    if asked:
        dims = tuple(dict.fromkeys(dim for each in tables for dim in each.rows.dims))
        table, left = _Table(replace(table.rows, dims=dims), table.variables + left), []
    dataset, names = table.dataset, [*table.rows.coords, *table.variables, *table.status]
    too_many = not table.rows.condition and table.rows.points > MOST_IN_JSON
    found = {} if too_many else table.rows.first(names, MOST_IN_JSON + 1)
    if too_many or len(found[names[0]]) > MOST_IN_JSON:
        raise InputError(f"JSON is given for at most {MOST_IN_JSON:,} rows. {_NARROW}")
    found |= {name: outcome_words(found[name]) for name in table.status}
    columns = [map(_for_json, found[name].tolist()) for name in names]
    content = {
        "units": {k: str(dataset[k].attrs["units"]) for k in names if "units" in dataset[k].attrs},
        "not_shown": left,
        "rows": [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)],
    }
    return json.dumps(content, indent=2, allow_nan=False)


def _for_json(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value if isinstance(value, int | float | str | None) else str(value)


def _as_text(tables: list[_Table], asked: bool, clutter: Collection[str] = ()) -> str:
    dataset, paragraphs, notes = tables[0].dataset, [], []
    if selected := [k for k, c in dataset.coords.items() if not c.ndim and k not in clutter]:
        texts = {name: cells(dataset[name].values[None], key=True)[0] for name in selected}
        each = (f"{plain(k)} = {text} {_unit(dataset[k])}".rstrip() for k, text in texts.items())
        paragraphs.append(["At " + ", ".join(each)])
    for number, table in enumerate(map(_Table.folded, tables)):
        if number and not asked and table.rows.points > FEW:
            listed = ", ".join(map(plain, table.variables))
            more = [plain(d) for d in tables[number].rows.dims if d not in tables[0].rows.dims]
            notes.append(f"Not shown, along {' and '.join(more)}: {listed}. Ask with --variable.")
            continue
        found = table.read(MOST + 1)
        read = len(next(iter(found.values())))
        shown = read if read <= MOST else FEW
        found = {name: values[:shown] for name, values in found.items()}
        if not asked:  # A reduction's counts of missing values matter only if there are some.
            idle = [
                k for k in table.variables if _counts_missing(dataset, k) and not found[k].any()
            ]
            table = replace(table, variables=[k for k in table.variables if k not in idle])
        listed_down = shown == 1 and not table.rows.dims
        lines = (_down if listed_down else _across)(table, found) if shown else []
        paragraphs.append([*lines, *_how_many(table.rows, read, shown)])
        notes += _reasons(table, found)
    paragraphs.append(list(dict.fromkeys(notes)))
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _counts_missing(dataset: xr.Dataset, name: str) -> bool:
    counted = (each.attrs.get("ancillary_variables") for each in dataset.data_vars.values())
    return has_outcomes(dataset) and name in counted


def _status_cells(table: _Table, found: Columns) -> list[str]:
    """None if all is well, and there are values to show."""
    if table.status and (not table.variables or (found["status"] != OK).any()):
        return list(outcome_words(found["status"]))
    return []


def _down(table: _Table, found: Columns) -> list[str]:
    """A lone row, with a line for each variable."""
    rows = [
        (plain(k), cells(found[k])[0], _unit(each), plain(each.attrs.get("long_name", "")))
        for k in table.variables
        for each in [table.dataset[k]]
    ]
    rows += [("status", word, "", "") for word in _status_cells(table, found)]
    columns = [Column((), each, left=n != 1) for n, each in enumerate(zip(*rows, strict=True))]
    return [line.rstrip() for line in side_by_side([c for c in columns if any(c.cells)])]


def _across(table: _Table, found: Columns) -> list[str]:
    dataset = table.dataset

    def column(name: str, key: bool = False) -> Column:
        heads, values = [plain(name), _unit(dataset[name])], found[name]
        if not table.across or key:
            return Column(heads, cells(values, key), left=not _is_number(values))
        labels = cells(dataset[table.across].values, key=True)
        texts = np.reshape(cells(values.ravel()), values.shape).T.tolist()
        inner = [Column([label], each) for label, each in zip(labels, texts, strict=True)]
        top, *lines = (f"  {line}" for line in side_by_side(inner))
        by = f"{heads[1]}, by {plain(table.across)}".removeprefix(", ")
        return Column([heads[0], by, top], lines)

    words = _status_cells(table, found)
    keys = [column(name, key=True) for name in table.keys]
    last = [Column(["status"], words, left=True)] if words else []
    return list(wrapped(keys, [column(name) for name in table.variables], last))


def _how_many(rows: Rows, read: int, shown: int) -> list[str]:
    if not rows.condition:
        cut = [f"The first {shown} of {rows.points:,} rows. {_NARROW}"]
        return cut if shown < read else [] if read else ["There are no rows."]
    if shown == read:
        return [f"{read:,} of {rows.points:,} rows meet {rows.condition}."]
    met = f"{rows.count():,}" if rows.points <= _COUNTED else f"Over {MOST}"
    return [
        f"{met} of {rows.points:,} rows meet {rows.condition}.",
        f"These are the first {shown}. {_NARROW}",
    ]


def _reasons(table: _Table, found: Columns) -> Iterator[str]:
    """What each status that is shown means, and why each missing value is missing."""
    dataset = table.dataset
    codes = [code for code in np.unique(found["status"]) if code != OK] if table.status else []
    if codes and "status_count" in dataset:
        yield f"status is the {dataset['status'].long_name}; --variable status_count counts each."
    yield from ("{}: {}.".format(*MEANINGS[code]) for code in codes)
    why: dict[str, list[str]] = {}
    for name in [*table.keys, *table.variables]:
        if pd.isna(found[name]).any():
            why.setdefault(_why_missing(table, name, bool(codes)), []).append(plain(name))
    yield from (f'"{MISSING}" in {", ".join(names)}: {text}.' for text, names in why.items())


def _why_missing(table: _Table, name: str, flagged: bool) -> str:
    attrs, by_status = table.dataset[name].attrs, "status gives a reason"
    if name in table.variables and not table.status:
        return "no value; the statuses of the results that this came from may say why"
    if attrs.get("ancillary_variables", "").endswith("_missing"):
        return "no scenario that was reduced over has a value"
    comment = plain(attrs.get("comment", by_status)).removeprefix("NaN where ")
    return comment if flagged else comment.removesuffix(f", or {by_status}")
