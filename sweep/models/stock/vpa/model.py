"""Virtual population analysis: numbers and fishing mortality at age, from catches."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, located, warn
from sweep.modelling.declare import (
    Choice,
    Coordinate,
    Floats,
    Items,
    Model,
    Number,
    Output,
    Prepared,
    Settings,
    Switch,
    Table,
)
from sweep.models.common import M_SCALE, SPAWNING_TIMES

if TYPE_CHECKING:
    import pandas as pd

_WHOLE = Number("limit", "age or year", "1", minimum=0, maximum=9999, integer=True)


def _read(quantity: str, source: Any, **options: Any) -> pd.DataFrame:
    """A long table. A plus group is spelled 10+, so that the table still says so when stored."""
    from sweep.tables.at_age import age_labels, read_at_age
    from sweep.tables.reader import checked_columns

    checked_columns(options.get("columns"), ("year", "age", quantity))
    table = read_at_age(source, quantity, strict=False, **options)
    if table.attrs["plus_group"]:
        table["age"] = age_labels(table["age"].tolist(), plus_group=True)
    return table.reset_index(drop=True)


def _numeric(table: pd.DataFrame) -> pd.DataFrame:
    """A table from `_read` with numbers for its ages."""
    if "age" not in table:
        return table
    return table.assign(age=[float(str(age).rstrip("+")) for age in table["age"]])


def _matrix(
    settings: Settings,
    name: str,
    years: range,
    ages: range,
    plus: bool,
    needed: Any,
    advice: str = "",
) -> Floats:
    """A table by year and age, with a value in each `needed` cell.

    A plus group takes the catch of all the older ages, and their means by the numbers caught.
    """
    from sweep.tables.at_age import check_complete, place_of, to_matrix
    from sweep.tables.plus_group import pooled

    if (table := settings.fixed[name]) is None:
        if np.any(needed):
            raise InputError(f"give the table {name}{advice}")
        return np.full((len(years), len(ages)), np.nan)
    with located(name), located(place_of(table)):
        if plus and np.any(needed) and name != "terminal_F_table":
            weights = settings.fixed["stock_weight"] if name == "maturity" else None
            per = None if weights is None else _numeric(weights)
            catch = _numeric(settings.fixed["catch"])
            values = pooled(_numeric(table), years, ages, catch, needed, per)
        else:
            values = to_matrix(_numeric(table), years, ages, needed)
        advice = " Missing is not zero: fill it in, or choose other years or ages."
        check_complete(np.isnan(values) & needed, years, ages, advice)
    return values


def _extent(settings: Settings) -> tuple[range, range, bool]:
    """The years and ages of the analysis, and whether the last age is a plus group."""
    from sweep.tables.at_age import span

    fixed, table = settings.fixed, _numeric(settings.fixed["catch"])
    if "year" not in table or "age" not in table:
        raise InputError("catch: expected a table by year and age.")
    years = span(table["year"], fixed["years"], "years")
    ages = span(table["age"], fixed["ages"], "ages")
    oldest, marked = table["age"].max(), table.attrs["plus_group"]
    plus = fixed["plus_group"] or (marked and ages[-1] == oldest)
    if not plus and ages[-1] < oldest and "stock" in settings.variables:
        warn(
            f"fish older than {ages[-1]} are left out, and so are not in the stock. To sum them "
            "into that age, give plus_group (--plus-group)."
        )
    if len(ages) - plus < 2:
        raise InputError("catch: a cohort needs two ages or more, besides a plus group.")
    return years, ages, bool(plus)


def _prepare(settings: Settings) -> Prepared:
    from sweep.tables.at_age import span

    years, ages, plus = _extent(settings)
    true_ages = len(ages) - plus
    matrix = partial(_matrix, settings, years=years, ages=ages, plus=plus)
    catch = matrix("catch", needed=True)
    terminal = np.zeros(catch.shape, bool)
    terminal[-1, :true_ages] = terminal[:, true_ages - 1] = True
    if zeros := np.count_nonzero(catch[terminal] == 0):
        warn(
            f"the catch is 0 in {zeros} of the terminal cells. Those cohorts start from their "
            "last catch, with F = 0 after it; fewer ages may give a better analysis."
        )
    from_table = {name: np.isnan(settings.taken[name]).any() for name in ("M", "terminal_F")}
    table_M = matrix("natural_mortality", needed=from_table["M"], advice=", or the number M.")
    needed = terminal & from_table["terminal_F"]
    table_F = matrix("terminal_F_table", needed=needed, advice=", or the number terminal_F.")
    for y, a in np.argwhere(needed & (table_F == 0) & (catch > 0)):
        raise InputError(f"terminal_F_table: year {years[y]}, age {ages[a]} must be above 0.")
    spawning, why = "stock" in settings.variables, ', which the variable "stock" needs.'
    maturity = matrix("maturity", needed=spawning, advice=why)
    if (maturity > 1).any():
        raise InputError(f"maturity: expected proportions up to 1, not {np.nanmax(maturity):g}.")
    weight = matrix("stock_weight", needed=spawning & (maturity != 0), advice=why)
    with located("mean_F_ages"):
        averaged = span(ages, settings.fixed["mean_F_ages"] or ages[:true_ages], "ages")
    arguments = {
        "catch": catch,
        "table_M": table_M,
        "table_F": table_F,
        "mature_weight": np.where(maturity == 0, 0.0, maturity * weight),
        "true_ages": true_ages,
        "mean_from": averaged.start - ages.start,
        "mean_to": averaged.stop - ages.start,
    }
    dimensions = {
        "year": Coordinate(np.array(years), "calendar year", "1"),
        "age": Coordinate(np.array(ages), "age", "year"),
    }
    notes = {
        "oldest_age": f"Age {ages[-1]} is " + ("a plus group." if plus else "a true age."),
        "averaged_ages": f"mean_F is over ages {averaged[0]} to {averaged[-1]}.",
    }
    if plus and ages[-1] < (oldest := _numeric(settings.fixed["catch"])["age"].max()):
        notes["oldest_age"] += f" It has the catch of ages {ages[-1]} to {oldest:g}."
    if settings.is_given("terminal_F"):
        notes["terminal_F"] = (
            "One terminal F holds at every age. If the gear takes few young fish, that makes the "
            "last years' recruits too few: give a table of F at age."
        )
    return Prepared(arguments, dimensions, notes)


# fmt: off
MODEL = Model(
    "vpa",
    "Numbers and fishing mortality at age, worked back from catches",
    reference="Cushing (1973), chapter 6",
    revision=2,
    kernel="sweep.models.stock.vpa.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        Table("catch", "catch in numbers, by year and age", partial(_read, "catch"), required=True),
        Choice("method", "method", ("gulland", "pope"), "gulland"),
        Switch("plus_group", "the oldest age used is a plus group, and takes any older catch",
               fixed=True),
        Number("M", "natural mortality, in place of natural_mortality", "year-1", "table",
               minimum=0, unset="from natural_mortality"),
        Table("natural_mortality", "natural mortality by year, age or both",
              partial(_read, "natural_mortality"), unset="from M"),
        M_SCALE,
        Number("terminal_F", "F in every terminal cell, in place of terminal_F_table", "year-1",
               "table", above=0, unset="from terminal_F_table"),
        Table("terminal_F_table", "F by year, age or both, of which the terminal cells are used",
              partial(_read, "F"), unset="from terminal_F"),
        Number("terminal_F_scale", "factor on F in the terminal cells", "1", 1.0, above=0),
        Table("stock_weight", "weight in the stock by year, age or both",
              partial(_read, "stock_weight"), unset="no spawning stock"),
        Table("maturity", "proportion mature by year, age or both", partial(_read, "maturity"),
              unset="no spawning stock"),
        Table("catch_weight", "weight in the catch, which the result only keeps for later steps",
              partial(_read, "catch_weight")),
        *SPAWNING_TIMES,
        Items("years", "first and last year to use", _WHOLE, unset="all"),
        Items("ages", "first and last age to use", _WHOLE, unset="all"),
        Items("mean_F_ages", "first and last age in mean_F", _WHOLE, unset="all true ages"),
    ),
    outputs=(
        Output("stock", "spawning stock, in the unit of catch times weight", "1", ("year",),
               missing="the year has no catch, and a mature cohort is never caught"),
        Output("recruits", "numbers at the first age, in the unit of the catch", "1", ("year",),
               default=True, missing="the cohort is never caught"),
        Output("mean_F", "mean fishing mortality", "year-1", ("year",), default=True),
        Output("numbers", "numbers on 1 January, in the unit of the catch", "1", ("year", "age"),
               default=True, missing="the cohort is never caught"),
        Output("F", "fishing mortality", "year-1", ("year", "age"), default=True),
    ),
    example_parameters={
        "catch": "{ year = [2001, 2002, 2003, 2004], 1 = [210, 340, 150, 260], "
                 "2 = [480, 390, 610, 280], 3 = [220, 250, 200, 330] }",
    },
    example_grid={"M": "[0.1, 0.2, 0.3]", "terminal_F": "{ from = 0.2, to = 0.8, count = 4 }"},
)
# fmt: on
