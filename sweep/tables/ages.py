"""Tables with a row for every age: a stock's age table, and weights at age."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, located, warn
from sweep.tables.columns import check, find_column, pick_columns, sorted_by, warn_of_unused
from sweep.tables.names import fold
from sweep.tables.reader import Source, checked_columns, place, read_table

COLUMNS = ("age", "natural_mortality", "maturity", "stock_weight", "catch_weight", "selectivity")
SPAWNING_TIMES = ("F_before_spawning", "M_before_spawning")


def read_age_table(source: Source, **options: Any) -> pd.DataFrame:
    """The COLUMNS, checked and sorted by age.

    `attrs["stated"]` has the parameters that it gives: a plus group and the time of spawning.
    """
    checked_columns(options.get("columns"), [*COLUMNS, *SPAWNING_TIMES, "landed_share"])
    frame = read_table(source, **options)
    with located(place(source)):
        table = pick_columns(frame, COLUMNS)
        for name in COLUMNS[1:]:
            check(table[name], table[name] >= 0, "0 or more")
        check(table["maturity"], table["maturity"] <= 1, "a proportion from 0 to 1")
        stated = {"plus_group": True} if table.attrs["plus_group"] else {}
        extra = pick_columns(frame, [], [*SPAWNING_TIMES, "landed_share"])
        for name in (name for name in SPAWNING_TIMES if name in extra):
            check(extra[name], extra[name].between(0, 1), "a proportion from 0 to 1")
            stated[name] = one_share(extra[name], table["maturity"], name, place(source))
        if "landed_share" in extra and (extra["landed_share"] < 1).any():
            warn(
                "the stock's landed_share is not used: this model's catch and yield count the "
                "discards too."
            )
        # A table with the selectivity of landings has settled what its catch_weight counts.
        parted = "landingsselectivity" in map(fold, frame.columns)
        used = [find_column(frame, name) for name in (*COLUMNS, *extra)]
        warn_of_unused(
            frame,
            used,
            "spa?wn|fecund|plus|retain|retention" + "|disc" * (not parted),
            place(source),
        )
        _warn_of_weights_of_0(table, place(source))
        table = _by_age(table)
    table.attrs["stated"] = stated
    return table


def one_share(shares: Any, maturity: Any, name: str, where: str) -> Any:
    """The time of spawning as the models take it: one number, for the fish that spawn."""
    shares, maturity = (np.ravel(each) for each in np.broadcast_arrays(shares, maturity))
    weights = maturity if maturity.any() else np.ones(len(shares))
    mean = round(float(np.average(shares, weights=weights)), 12)
    if np.ptp(shares[weights > 0]) > 1e-9:
        where += ": " * bool(where)
        warn(f"{where}{name} varies, but is one number here: its mean, {mean:.4g}.")
    return mean


def _warn_of_weights_of_0(table: pd.DataFrame, where: str) -> None:
    for name, share, fish in [
        ("stock_weight", "maturity", "mature"),
        ("catch_weight", "selectivity", "caught"),
    ]:
        if len(ages := table["age"][(table[name] == 0) & (table[share] > 0)]):
            warn(
                f"{where or 'stock'}: {name} is 0 at age {', '.join(f'{a:g}' for a in ages[:9])}, "
                f"where fish are {fish}. If weights of 0 stand for missing values, fill them in."
            )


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
