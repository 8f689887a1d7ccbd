"""The short-term forecast: what each option for next year's fishing takes and leaves."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sweep.errors import InputError, located, warn
from sweep.modelling.declare import (
    Coordinate,
    Floats,
    Items,
    Model,
    Number,
    Output,
    Prepared,
    Settings,
    Switch,
)
from sweep.models.stock.assessed import ASSESSMENT, MEAN_F_AGES, WHOLE, Assessed, assessed
from sweep.status import TARGET_NOT_MET

_INTERIM, _ADVICE = (
    ("interim_F", "interim_catch"),
    ("F", "F_multiplier", "catch_target", "stock_target"),
)


def _share_with_none(settings: Settings, names: tuple[str, ...], year: str) -> Fraction:
    """Of the scenarios, as far as that can be told. It refuses two of `names` that must meet."""
    shares = {
        name: Fraction(int(np.isfinite(settings.taken[name]).sum()), len(settings.taken[name]))
        for name in names
        if settings.is_given(name)
    }
    if sum(shares.values()) > 1:
        raise InputError(
            f"the {year} year takes one of {', '.join(names)}, but a scenario has more among "
            f"{' and '.join(shares)}. To compare them, give each a label, as in [grid.option] "
            f"low = {{ {names[0]} = 0.1 }}."
        )
    return Fraction(1) - sum(shares.values())


def _mean_recruits(stock: Assessed) -> float:
    from sweep.tables.display import readable

    years, recruits = stock.recruits()
    for (y,) in np.argwhere(recruits == 0):
        raise InputError(
            f"there are no recruits in {years[y]}, so their geometric mean is 0. Give recruits."
        )
    for (y,) in np.argwhere(np.isnan(recruits))[:1]:
        warn(f"years without recruits, such as {years[y]}, are left out of their geometric mean.")
    mean = math.exp(np.nanmean(np.log(recruits)))
    stock.notes["recruits"] = (
        f"Recruits are {readable(mean)} a year, the geometric mean of {years[0]} to {years[-1]}."
    )
    return mean


def _warn_of_units(given: Floats, stock: Assessed) -> None:
    from sweep.tables.display import readable

    given, seen = (each[each > 0] for each in (given, stock.recruits()[1]))
    if given.size and seen.size and not seen.min() / 30 < np.median(given) < 30 * seen.max():
        warn(
            f"the assessed recruits run from {readable(seen.min())} to {readable(seen.max())}, and "
            f"recruits is {readable(np.median(given))}. Is it in the unit of the numbers at age?"
        )


def _prepare(settings: Settings) -> Prepared:
    usual_interim = _share_with_none(settings, _INTERIM, "interim")
    usual_advice = _share_with_none(settings, _ADVICE, "advice")
    stock = assessed(settings)
    years = stock.span("biology_years", settings.fixed["biology_years"], stock.years[-3:])
    with located("assessment"):
        life, fishery, last = stock.biology(years), stock.fishery(years), stock.last_year()
        recruits = _mean_recruits(stock) if np.isnan(settings.taken["recruits"]).any() else math.nan
    _warn_of_units(settings.taken["recruits"], stock)
    F, last_F, year = fishery.F.mean(axis=0), float(stock.mean_F(last.F)), stock.years[-1]
    if stock.mean_F(F) == 0:
        raise InputError(
            f"mean F is 0 from {years[0]} to {years[-1]}, so there is no selectivity. "
            "Give biology_years with fishing."
        )
    notes = stock.notes
    notes["advice_year"] = f"The interim year is {year + 1}, and the advice year {year + 2}."
    notes["biology_years"] = f"Biology and selectivity are means of {years[0]} to {years[-1]}."
    if usual_interim:
        notes["interim_F"] = f"The interim F is {last_F:.4g}, that of {year}."
        if last_F == 0 and settings.is_given("F_multiplier"):
            warn("the interim F is 0, so every F_multiplier gives 0. Give F, or interim_F.")
    if usual_advice == 1:
        notes["advice"] = "There is no target, so the interim F goes on."
    if (stock.stock.values("numbers", [year + 1], False) > 0).any():
        notes["survivors"] = (
            f"The numbers of {year + 1} are worked out from those of {year}, and the assessment's "
            "own are not used."
        )
    arguments = {
        "last_numbers": last.numbers,
        "last_F": last.F,
        "last_M": last.M,
        "selectivity": F / stock.mean_F(F),
        "table_M": life.M.mean(axis=0),
        "catch_weight": life.catch_weight.mean(axis=0),
        "landed_weight": fishery.landed_share.mean(axis=0) * life.landings_weight.mean(axis=0),
        "mature_weight": life.maturity.mean(axis=0) * life.stock_weight.mean(axis=0),
        "F_before_spawning": fishery.F_before_spawning.mean(axis=0),
        "M_before_spawning": life.M_before_spawning.mean(axis=0),
    }
    return Prepared(
        {name: np.array(by_age, np.float64) for name, by_age in arguments.items()}
        | {"last_mean_F": last_F, "mean_recruits": recruits},
        {"year": Coordinate(year + np.arange(1, 4), "calendar year", "1")},
        notes,
    )


def _yearly(name: str, long_name: str, units: str = "1") -> Output:
    missing = "a target is not met"
    return Output(f"yearly_{name}", long_name, units, ("year",), default=True, missing=missing)


# fmt: off
MODEL = Model(
    "forecast",
    "Catch options for next year, from an assessment",
    reference="Baranov (1918)",
    kernel="sweep.models.stock.forecast.kernel:evaluate",
    prepare=_prepare,
    statuses=(TARGET_NOT_MET,),
    parameters=(
        replace(ASSESSMENT, required=True),
        MEAN_F_AGES,
        Items("biology_years", "first and last year to average", WHOLE, unset="the last three"),
        Number("recruits", "recruits in each year", "1", "geometric mean", minimum=0),
        Number("interim_F", "mean F in the interim year", "year-1", "none", minimum=0,
               unset="the last year's, without interim_catch"),
        Number("interim_catch", "catch in the interim year", "1", "none", minimum=0),
        Number("F", "mean F in the advice year", "year-1", "none", minimum=0),
        Number("F_multiplier", "factor on the interim F", "1", "none", minimum=0,
               unset="1, without another target"),
        Number("catch_target", "catch in the advice year", "1", "none", minimum=0),
        Number("stock_target", "spawning stock in the year after", "1", "none", minimum=0),
        Number("M", "natural mortality at every age", "year-1", "table", minimum=0,
               unset="from assessment"),
        Switch("plus_group", "whether the last age holds all older fish"),
    ),
    outputs=(
        _yearly("catch", "catch"),
        _yearly("landings", "landings"),
        _yearly("F", "mean fishing mortality", "year-1"),
        _yearly("stock", "spawning stock"),
    ),
    example_parameters={
        "assessment": """{ year = [2024, 2024, 2024], age = ["1", "2", "3+"], \
numbers = [900, 500, 400], F = [0.1, 0.3, 0.4], natural_mortality = [0.3, 0.2, 0.2], \
maturity = [0, 0.5, 1], stock_weight = [0.1, 0.5, 1.4], catch_weight = [0.2, 0.7, 1.5] }""",
        "mean_F_ages": "[2, 3]",
    },
    example_grid={"F_multiplier": "{ from = 0.0, to = 2.0, step = 0.25 }"},
)
# fmt: on
