"""The age table of a stock."""

from itertools import pairwise
from typing import Any

import pandas as pd

from sweep.errors import InputError, located
from sweep.tables.columns import check, check_unique, check_whole, pick_columns
from sweep.tables.reader import Source, place, read_table

COLUMNS = ("age", "natural_mortality", "maturity", "stock_weight", "catch_weight", "selectivity")


def read_age_table(source: Source, **options: Any) -> pd.DataFrame:
    """The COLUMNS, checked and sorted by age. `attrs["plus_group"]` says if an age had a plus."""
    frame = read_table(source, **options)
    with located(place(source)):
        table = pick_columns(frame, COLUMNS)
        check_whole(table["age"])
        check_unique(table[["age"]])
        for name in COLUMNS:
            check(table[name], table[name] >= 0, "0 or more")
        check(table["maturity"], table["maturity"] <= 1, "a proportion from 0 to 1")
        table = table.sort_values("age")
        for (_, before), (line, age) in pairwise(table["age"].items()):
            if age > before + 1:
                raise InputError(
                    f"row {line}: the ages jump from {before:g} to {age:g}. "
                    "Give a row for every age."
                )
        return table.reset_index(drop=True)
