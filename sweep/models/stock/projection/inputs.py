"""An assessment and a table of fits, as the arrays that the kernel takes."""

from __future__ import annotations

from dataclasses import replace
from math import expm1
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, located, spelt, warn
from sweep.modelling.declare import SCATTER, Floats, Number, Settings
from sweep.models.common import SPAWNING_TIMES
from sweep.models.stock.assessed import Assessed, assessed
from sweep.models.stock.curves import (
    COEFFICIENTS,
    CURVE,
    CURVE_PARAMETERS,
    check_coefficients,
    check_curves,
)
from sweep.models.stock.parameters import life_table

if TYPE_CHECKING:
    import pandas as pd

NO_START = "nothing checks the stock's growth, so there is no equilibrium to start from"
#: How many of an assessment's last years stand for the future, as ICES's guidelines have it.
USUAL_YEARS = 10
# fmt: off
SCATTER_PARAMETERS = (
    Number("recruitment_sd", "standard deviation of log recruitment", "1", 0.0, minimum=0,
           word="fits"),
    Number("recruitment_autocorrelation", "lag-one autocorrelation of log recruitment", "1", 0.0,
           above=-1, below=1, word="fits"),
)
# fmt: on


def read_fits(source: Any, **options: Any) -> pd.DataFrame:
    """The columns `curve`, `sr_a` to `sr_e` and any of the scatter, checked row by row."""
    from sweep.tables.columns import pick_columns, require_column
    from sweep.tables.names import fold
    from sweep.tables.reader import place, read_table

    frame = read_table(source, **options)
    with located(place(source)):
        table = pick_columns(frame, COEFFICIENTS[:1], COEFFICIENTS[1:]).reindex(
            columns=COEFFICIENTS
        )
        table = table.fillna({"sr_d": 0.0, "sr_e": 0.0})
        curves = frame[require_column(frame, "curve")].astype(str)
        table.insert(0, "curve", curves.map(lambda curve: spelt(curve, CURVE.labels)))
        for name, short in SCATTER.items():
            found = [header for header in frame if fold(header) in (fold(name), short)]
            if len(found) > 1:
                raise InputError(f'both "{found[0]}" and "{found[1]}" give {name}. Keep one.')
            if found and frame[found[0]].notna().any():
                table[name] = pick_columns(frame[found].set_axis([name], axis=1), [], [name])[name]
        for line, row in table.to_dict("index").items():
            with located(f"row {line}"):
                check_coefficients(row["curve"], {str(k): v for k, v in row.items()})
    table = table.reset_index(drop=True)
    table.attrs = {"stated": {name: "fits" for name in SCATTER if name in table}}
    return table


def read_stock(source: Any, **options: Any) -> pd.DataFrame:
    """An assessment, which also states the times of spawning if it has them."""
    from sweep.tables.assessment.read import read_as_table

    frame = read_as_table(source, **options)
    frame.attrs["stated"] |= {k.name: "assessment" for k in SPAWNING_TIMES if k.name in frame}
    return frame


def _has_equilibrium(row: dict[str, Any]) -> bool:
    """Whether recruits per spawner fall as the stock grows, so that something checks it."""
    curve, b = row["curve"], row["sr_b"]
    if curve == "natural_general":  # The slope of ln(S/R) at 0, over α.
        M1, t = row["sr_c"], row["sr_e"]
        return b * t - row["sr_d"] / M1 * expm1(-M1 * t) > 0
    otherwise = {
        "constant": True,
        "quadratic_ricker": row["sr_c"] > 0,
        "general": row["sr_d"] + row["sr_a"] * row["sr_e"] > 0,
    }
    return b < 1 if curve == "cushing" else b > 0 or otherwise.get(curve, False)


def _scatter_notes(settings: Settings, table: pd.DataFrame | None) -> dict[str, str]:
    notes = {}
    for each in SCATTER_PARAMETERS:
        own = _has_word(settings, each.name)
        if table is None or each.name not in table:
            if own:
                raise InputError(f'{each.name} is "fits", but no recruitment_replicates has it.')
        elif own:
            for row in np.flatnonzero(~each.allows(table[each.name]))[:1]:
                with located(f"recruitment_replicates: fit {row + 1}: {each.name}"):
                    each.check(table[each.name][row])
            notes[each.name] = f"Each replicate has the {each.name} of its own fit."
        else:
            notes[each.name] = f"{each.name} is given, so that of the fits is not used."
    return notes


def fits_of(settings: Settings) -> tuple[Floats, dict[str, str]]:
    """The kernel's `fits`, and notes. Each row has a curve, its coefficients and its scatter."""
    table, taken = settings.fixed["recruitment_replicates"], settings.taken
    columns, notes = ["curve", *COEFFICIENTS, *SCATTER], _scatter_notes(settings, table)
    if table is None:
        return np.empty((0, len(columns))), check_curves(settings)
    for parameter in CURVE_PARAMETERS:
        if parameter.name in settings.named:
            raise InputError(
                f"recruitment_replicates gives the curves; leave {parameter.name} out."
            )
    usable = [_has_equilibrium(row) for row in table.to_dict("records")]
    some = f"{usable.count(False)} of the {len(table)} recruitment_replicates"
    if "equilibrium" in taken["start"] or _has_word(settings, "limit_stock"):
        if not any(usable):
            raise InputError(f"in every row of recruitment_replicates, {NO_START}.")
        if not all(usable):
            warn(f"{some} are left out: in each, {NO_START}.")
            table = table[usable]
    elif not all(usable):
        warn(f"in {some} nothing checks the stock's growth. They can swamp a mean; use medians.")
    if len(table) > (replicates := settings.fixed["replicates"]):
        warn(f"only the first {replicates} of the {len(table)} recruitment_replicates are used.")
    table = table.assign(curve=table["curve"].map(CURVE.encode)).reindex(columns=columns)
    note = "recruitment_replicates gives the curves, in place of curve and sr_*."
    return np.array(table, np.float64, order="C"), {"curve": note} | notes


def stock_of(settings: Settings) -> tuple[dict[str, Any], dict[str, str]]:
    """The kernel's arguments that describe the stock, and notes.

    `biology` has an age table's columns, the weight of landed fish and the share of M before
    spawning. `fishery` has a factor on that table's selectivity, the landed share and the share of
    F before spawning. Each has a table for each year to draw from, and then one of the means.
    """
    arguments: dict[str, Any] = {"discards": False, "usual_recruits": 0.0}
    arguments |= {"last_year": np.empty((0, 5)), "last_stocks": np.empty(0)}
    if settings.fixed["assessment"] is None:
        lists = {"mean_F_ages", "biology_years", "selectivity_years"}
        needs = sorted(settings.named & {*lists, "resample_biology", "resample_selectivity"})
        needs += [f'start = "{k}"' for k in set(settings.taken["start"]) - {"equilibrium"}]
        needs += [f'{k.name} = "assessment"' for k in SPAWNING_TIMES if _has_word(settings, k.name)]
        if needs:
            raise InputError(f"{needs[0]} needs an assessment.")
        table = life_table(settings)
        biology = np.column_stack([table, table[:, 4], np.zeros(len(table))])[None]
        fishery = np.tile([1.0, 1.0, 0.0], (1, len(table), 1))
        return arguments | {"biology": biology, "fishery": fishery}, {}
    if settings.fixed["stock"] is not None:
        raise InputError("assessment gives the stock by age; leave stock out.")
    found = assessed(settings)
    years = found.span("biology_years", settings.fixed["biology_years"], found.years[-USUAL_YEARS:])
    fished = found.span("selectivity_years", settings.fixed["selectivity_years"], years)
    biology, fishery = _biology(found, years), _fishery(found, fished)
    life_table(replace(settings, fixed={**settings.fixed, "stock": biology[-1]}))  # Its checks.
    discards = bool((fishery[..., 1] < 1).any() or (biology[..., 4] != biology[..., 6]).any())
    arguments |= {"biology": biology, "fishery": fishery, "discards": discards}
    for what, span in ("biology", years), ("selectivity", fished):
        how = {True: "drawn from", False: "the mean of"}
        ways = " or ".join(how[k] for k in dict.fromkeys(settings.taken[f"resample_{what}"]))
        found.notes[what] = f"Each year's {what} is {ways} the years {span[0]} to {span[-1]}."
    return arguments | _history(found, settings), found.notes


def _has_word(settings: Settings, name: str) -> bool:
    return bool(np.isnan(settings.taken[name]).any())


def _with_means(*columns: Any) -> Floats:
    by_year = np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float64)
    # Held within its values, the mean of what never changes is exactly that.
    means = by_year.mean(axis=0).clip(by_year.min(axis=0), by_year.max(axis=0))
    return np.ascontiguousarray([*by_year, means])


def _biology(found: Assessed, years: range) -> Floats:
    b = found.biology(years)
    table = b.M, b.maturity, b.stock_weight, b.catch_weight, 1.0
    return _with_means(found.ages, *table, b.landings_weight, b.M_before_spawning.mean(axis=0))


def _fishery(found: Assessed, years: range) -> Floats:
    fishery = found.fishery(years)
    table = _with_means(found.selectivity(years), fishery.landed_share, fishery.F_before_spawning)
    if fates := found.stock.catch_and_landings(years):  # The mean share is that of all the catch.
        caught = np.nan_to_num(fates[0])
        landed = (caught * fishery.landed_share).sum(axis=0)
        np.divide(landed, caught.sum(axis=0), table[-1, :, 1], where=caught.any(axis=0))
    return table


def _history(found: Assessed, settings: Settings) -> dict[str, Any]:
    """What the starts need. `last_year` has numbers, F, M, catch weight and mean F, by age."""
    starts, lag = set(settings.taken["start"]), found.ages[0]
    if starts == {"equilibrium"}:
        return {}
    recruits = found.recruits()[1]
    if not (known := recruits[lag:][recruits[lag:] >= 0]).any():
        raise InputError("the assessment has no recruits from the years of its own stock.")
    history: dict[str, Any] = {"usual_recruits": float(known.mean())}
    if "last_year" in starts:
        if starts == {"last_year"} and settings.is_given("initial_F"):
            raise InputError(
                'with start = "last_year" the assessment gives F; leave initial_F out.'
            )
        last, end = found.last_year(), found.years.stop
        weights = np.nan_to_num(found.stock.values("catch_weight", found.years[-1:], last.F > 0)[0])
        columns = np.broadcast_arrays(*last, weights, found.mean_F(last.F))
        history["last_year"] = np.column_stack(columns)
        if lag:
            history["last_stocks"] = np.array(found.stock.spawning_stock(range(end - lag, end)))
        found.notes["first_year"] = f"From the assessment's survivors, year 1 is {end}."
    return history
