"""Age samples with a row for each fish, counted into a catch at age."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.errors import InputError, warn
from sweep.tables.at_age import group_columns, group_labels
from sweep.tables.cells import is_missing
from sweep.tables.columns import check, check_whole, column_option, find_column, pick_columns
from sweep.tables.limits import OLDEST_AGE, check_cells
from sweep.tables.names import age_or_year, fold
from sweep.tables.reader import Written

#: Headers, as `fold` leaves them, of what is written down for one fish, and for many.
_OF_ONE = re.compile(r"(tl|fl|sl|l|w|wt|id)(mm|cm|in|g|kg)?|.*(len|weight|mass|tag|otolith|id$).*")
_OF_MANY = re.compile(
    r"n(o|r|at.*|fish)?|.*(num|count(?![yr])|catch|caught|freq|cpue?|abund|total$).*"
)
_UNAGED = {"unaged", "not aged", "unknown", "unk", "unreadable", "u", "x"}


def count_fish(written: Written, by: Sequence[str]) -> tuple[pd.DataFrame, str] | None:
    """The table that `at_age` would give of the counts, and a note; None for another kind."""
    headers = written.headers()
    age, year = find_column(headers, "age"), find_column(headers, "year")
    # Beside an age, age1 and age2 are two readers' counts of rings.
    across = [
        name for name in written.columns if age_or_year(name) and not fold(name).startswith("age")
    ]
    if not age or across or find_column(headers, "catch"):
        return None
    groups = group_columns(written, by)
    frame = written.frame(groups)
    frame["group "] = group_labels(written, groups) if groups else ""
    keys = ["group ", *filter(None, [year]), age]
    unaged = np.array([is_missing(c) or str(c).casefold() in _UNAGED for c in frame[age].tolist()])
    others = [name for name in frame.columns if name not in (*keys, *groups)]
    if not _has_a_row_for_each_fish(frame[~unaged], keys, others):
        return None
    option = column_option("catch")
    for name in (name for name in others if _OF_MANY.fullmatch(fold(name))):
        warn(f'each row is taken as one fish. If "{name}" is a count, give {option}.')
    fish = pick_columns(frame[~unaged], ["year", "age"] if year else ["age"])
    plus = fish.attrs["plus_group"]
    for name in fish.columns:
        check_whole(fish[name])
    check(fish["age"], fish["age"] <= OLDEST_AGE, f"an age up to {OLDEST_AGE}")
    if groups:
        fish.insert(0, "group", frame["group "])
    table = _counted(fish)
    table.attrs = {"plus_group": plus}
    note = f"Each row is one fish: {len(fish)} were counted, and {unaged.sum()} unaged left out."
    return table, note


def _has_a_row_for_each_fish(frame: pd.DataFrame, keys: list[str], others: list[str]) -> bool:
    """Ages repeat among fish, but also among the sites of a table whose count has an odd name."""
    repeats = frame.duplicated(keys).sum()
    rest = [name for name in others if not _OF_ONE.fullmatch(fold(name))]
    if not repeats or (len(rest) == len(others) > 0 and 2 * repeats < len(frame)):
        return False
    numeric = [name for name in rest if frame[name].dtype == np.float64]
    for name in numeric[:50]:
        strata = [c for c in others if c != name and 2 * frame[c].nunique() <= len(frame)]
        strata = [c for c in strata if c in rest or frame[c].dtype != np.float64]
        if strata and not frame.duplicated([*keys, *strata]).any():
            raise InputError(
                f"no column is named as the catch, and each age is there once for each "
                f'"{strata[0]}". If "{name}" counts the fish, give {column_option("catch")} and '
                'the option "by". If each row is one fish, leave that column out.'
            )
    return True


def _counted(fish: pd.DataFrame) -> pd.DataFrame:
    """An age between a group's youngest and oldest fish that has none gets a count of 0."""
    keys = [name for name in fish.columns if name != "age"]
    ends = fish.groupby(keys or np.zeros(len(fish)))["age"].agg(["min", "max"]).reset_index()
    check_cells(int((ends["max"] - ends["min"] + 1).sum()))
    ends["age"] = [np.arange(a, b + 1) for a, b in zip(ends["min"], ends["max"], strict=True)]
    every = ends[[*keys, "age"]].explode("age").astype({"age": float})
    counts = fish.value_counts().rename("catch").reset_index()
    return every.merge(counts, how="left").fillna({"catch": 0}).astype({"catch": float})
