"""Tables with a row for every age: a stock's age table, and weights at age."""

from itertools import pairwise
from typing import Any

import pandas as pd

from sweep.errors import InputError, located
from sweep.tables.columns import check, find_column, pick_columns, sorted_by
from sweep.tables.reader import Source, place, read_table

COLUMNS = ("age", "natural_mortality", "maturity", "stock_weight", "catch_weight", "selectivity")


def read_age_table(source: Source, **options: Any) -> pd.DataFrame:
    """The COLUMNS, checked and sorted by age. `attrs["plus_group"]` says if an age had a plus."""
    frame = read_table(source, **options)
    with located(place(source)):
        table = pick_columns(frame, COLUMNS)
        for name in COLUMNS[1:]:
            check(table[name], table[name] >= 0, "0 or more")
        check(table["maturity"], table["maturity"] <= 1, "a proportion from 0 to 1")
        return _by_age(table)


def read_weights(source: Source, **options: Any) -> pd.DataFrame:
    """`age` and `weight`, which an age table has as `stock_weight`."""
    frame = read_table(source, **options)
    with located(place(source)):
        name = "stock_weight" if find_column(frame, "stock_weight") else "weight"
        table = pick_columns(frame, ["age", name])
        check(table[name], table[name] > 0, "a weight above 0")
        return _by_age(table).rename(columns={name: "weight"})


def _by_age(table: pd.DataFrame) -> pd.DataFrame:
    table = sorted_by(table, "age")
    for (_, before), (line, age) in pairwise(table["age"].items()):
        if age > before + 1:
            raise InputError(
                f"row {line}: the ages jump from {before:g} to {age:g}. Give a row for every age."
            )
    return table.reset_index(drop=True)
