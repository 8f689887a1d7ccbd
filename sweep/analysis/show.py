"""A result's values, as tables to read or as JSON."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from sweep.analysis.rows import outcome_words
from sweep.analysis.select import Selection, Source, as_dataset
from sweep.analysis.select import select as pick
from sweep.analysis.show_tables import Table, stood_for, tables_of
from sweep.analysis.show_text import FEW, NARROW, as_text
from sweep.errors import InputError

MOST_IN_JSON = 100_000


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
    tables = tables_of(pick(whole, select), variable, where)
    return Text(_as_json(tables, asked) if json else as_text(tables, asked, stood_for(whole)))


def few_values(result: xr.Dataset) -> str:
    """What `show` gives if that is short, and otherwise nothing. Then no value is read."""
    if result["status"].size > FEW:
        return ""
    tables = tables_of(as_dataset(result), None, None)
    return as_text(tables, asked=False) if tables[0].folded().rows.points <= FEW else ""


def _as_json(tables: list[Table], asked: bool) -> str:
    """One table: the first, or all that was asked for."""
    table, left = tables[0], [name for other in tables[1:] for name in other.variables]
    if asked:
        dims = tuple(dict.fromkeys(dim for each in tables for dim in each.rows.dims))
        table, left = Table(replace(table.rows, dims=dims), table.variables + left), []
    dataset, names = table.dataset, [*table.rows.coords, *table.variables, *table.status]
    too_many = not table.rows.condition and table.rows.points > MOST_IN_JSON
    found = {} if too_many else table.rows.first(names, MOST_IN_JSON + 1)
    if too_many or len(found[names[0]]) > MOST_IN_JSON:
        raise InputError(f"JSON is given for at most {MOST_IN_JSON:,} rows. {NARROW}")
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
