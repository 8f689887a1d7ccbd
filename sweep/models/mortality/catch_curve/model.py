"""The bias of a catch curve when fishing has changed over the years."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, located
from sweep.modelling.declare import Model, Number, Output, Prepared, Settings, Table
from sweep.models.common import ages_between

if TYPE_CHECKING:
    import pandas as pd

#: Cushing's F on North Sea plaice, by the year in which each value began.
_PLAICE = {"year": [1938, 1940, 1946, 1955, 1964], "F": [0.7, 0.0, 0.5, 0.3, 0.2]}


def _read_history(source: Any, **options: Any) -> pd.DataFrame:
    from sweep.tables.columns import check, pick_columns, sorted_by
    from sweep.tables.reader import place, read_table

    frame = read_table(source, **options)
    with located(place(source)):
        table = pick_columns(frame, ["year", "F"])
        check(table["F"], table["F"] >= 0, "0 or more")
        return sorted_by(table, "year").reset_index(drop=True)


def _prepare(settings: Settings) -> Prepared:
    first, last = settings.fixed["first_age"], settings.fixed["last_age"]
    ages = ages_between(settings)
    history = settings.fixed["history"]
    if history is not None and "sample_year" not in settings.named:
        raise InputError("with your own history, give sample_year, the last year of sampling.")
    history = _PLAICE if history is None else history
    years, rates = (np.array(history[name], dtype=float) for name in ("year", "F"))
    taken = settings.taken
    if (recruited := taken["recruit_age"].min()) > first:
        raise InputError(f"recruit_age ({recruited:g}) must not be above first_age ({first}).")
    earliest = taken["sample_year"].min() - taken["pooled_years"].max() + 1
    earliest -= last - taken["recruit_age"].min()
    notes = {}
    if earliest < years[0]:
        notes["early_F"] = (
            f"The oldest fish were recruited in {earliest:g}, before the history starts; "
            f"F is taken as {rates[0]:g} until {years[0]:g}."
        )
    return Prepared(
        {"first_age": first, "last_age": last, "history_years": years, "history_F": rates},
        {"age": ages},
        notes,
    )


# fmt: off
MODEL = Model(
    "catch_curve",
    "The mortality that a catch curve shows when fishing has changed",
    reference="Cushing (1973), chapter 7",
    kernel="sweep.models.mortality.catch_curve.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        Table("history", "F from each year on (year, F)", _read_history, unset="Cushing's plaice"),
        Number("fishing_scale", "factor on the history of F", "1", 1.0,
               minimum=0, maximum=1000),
        Number("M", "natural mortality", "year-1", 0.1, minimum=0, maximum=1000),
        Number("recruit_age", "age at recruitment", "year", 4,
               minimum=0, maximum=1000, integer=True),
        Number("sample_year", "last year of sampling", "1", 1970,
               minimum=0, maximum=9999, integer=True),
        Number("pooled_years", "number of years pooled", "year", 7,
               minimum=1, maximum=100, integer=True),
        Number("first_age", "first age of the curve", "year", 16,
               minimum=0, maximum=200, integer=True, fixed=True),
        Number("last_age", "last age of the curve", "year", 31,
               minimum=1, maximum=200, integer=True, fixed=True),
    ),
    outputs=(
        Output("apparent_Z", "total mortality that the curve shows", "year-1", default=True),
        Output("true_Z", "mean total mortality since recruitment", "year-1", default=True),
        Output("bias", "apparent less true mortality", "year-1", default=True),
        Output("log_numbers", "log of numbers per recruit", "1", ("age",)),
    ),
    example_grid={"sample_year": "{ from = 1975, to = 2000, step = 1 }"},
)
# fmt: on
