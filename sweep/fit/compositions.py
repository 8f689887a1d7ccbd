"""The catch at age that catch curves and senescence are fitted to."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from sweep.errors import InputError, located
from sweep.tables.at_age import at_age, first_and_last, span
from sweep.tables.cells import as_text
from sweep.tables.columns import require_column
from sweep.tables.fish import count_fish
from sweep.tables.reader import Source, checked_columns, open_table, place


def read_compositions(
    source: Source,
    by: str | Sequence[str],
    years: Sequence[int] | None,
    ages: Sequence[int] | None,
    plus_group: bool,
    **options: Any,
) -> tuple[dict[str, pd.Series], float | None, list[str]]:
    """The catch by age of each year or group, the age of the plus group if any, and notes.

    A cell that holds no amount is refused, unless it lies outside these `years` or `ages`.
    """
    by = [by] if isinstance(by, str) else by
    checked_columns(options["columns"], ("year", "age", "catch"))
    with located(place(source)):
        written = open_table(source, **options)
        table, *notes = count_fish(written, by) or (at_age(written, "catch", by),)
        if "age" not in table:
            require_column(written.headers(), "age")
        if years is not None:
            if "year" not in table:
                raise InputError("years were chosen, but the table has none.")
            table = table[table["year"].isin(span(table["year"], years, "years"))]
            if table.empty:
                raise InputError("the table has none of the years chosen.")
        if origin := table.attrs.get("origin"):
            chosen = (
                table
                if ages is None
                else table[table["age"].between(*first_and_last(ages, "ages"))]
            )
            origin.refuse_faults(chosen)
    plus = float(table["age"].max()) if plus_group or table.attrs["plus_group"] else None
    keys = [name for name in ("group", "year") if name in table]
    groups: Any = table.groupby(keys) if keys else [(("all",), table)]
    curves = {" ".join(map(as_label, key)): rows.set_index("age")["catch"] for key, rows in groups}
    return curves, plus, notes


def as_label(key: Any) -> str:
    return key if isinstance(key, str) else as_text(float(key))


def peak_age(catch: pd.Series, plus: float | None) -> float:
    """The youngest true age with the largest catch."""
    true = catch[(catch.index != plus) & (catch > 0)]
    if true.empty:
        raise InputError("there is no catch")
    return float(true.index[int(true.argmax())])


def listed(values: Sequence[Any]) -> str:
    """A few ages or labels, for a note."""
    return ", ".join(map(as_label, values[:8])) + (", ..." if len(values) > 8 else "")
