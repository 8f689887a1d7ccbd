"""Stochastic projections of an age-structured stock under a harvest rule."""

from __future__ import annotations

from math import expm1
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, located, warn
from sweep.modelling.declare import (
    SEED,
    Coordinate,
    Floats,
    Model,
    Number,
    Output,
    Prepared,
    Settings,
    Switch,
    Table,
)
from sweep.models.common import F
from sweep.models.stock.curves import (
    COEFFICIENTS,
    CURVE,
    CURVE_PARAMETERS,
    check_coefficients,
    check_curves,
)
from sweep.models.stock.parameters import EXAMPLE_STOCK, STOCK_PARAMETERS, life_table

if TYPE_CHECKING:
    import pandas as pd

#: Each worker holds the draws and the kept values of one scenario: at most 32 bytes for each.
_MOST_REPLICATE_YEARS = 20_000_000
_NO_START = "nothing checks the stock's growth, so there is no equilibrium to start from"


def _read_curves(source: Any, **options: Any) -> pd.DataFrame:
    """The columns `curve` and `sr_a` to `sr_e`, checked row by row."""
    from sweep.tables.columns import pick_columns, require_column
    from sweep.tables.reader import place, read_table

    frame = read_table(source, **options)
    with located(place(source)):
        table = pick_columns(frame, COEFFICIENTS[:1], COEFFICIENTS[1:]).reindex(
            columns=COEFFICIENTS
        )
        table = table.fillna({"sr_d": 0.0, "sr_e": 0.0})
        table.insert(0, "curve", frame[require_column(frame, "curve")].astype(str))
        for line, row in table.to_dict("index").items():
            with located(f"row {line}"):
                check_coefficients(row["curve"], {str(k): v for k, v in row.items()})
    return table.reset_index(drop=True)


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


def _curves(settings: Settings) -> tuple[Floats, dict[str, str]]:
    """The kernel's `curves`, with a row for each replicate's curve or with none; and notes."""
    table = settings.fixed["recruitment_replicates"]
    if table is None:
        return np.empty((0, 6)), check_curves(settings)
    for parameter in CURVE_PARAMETERS:
        if parameter.name in settings.named:
            raise InputError(
                f"recruitment_replicates gives the curves; leave {parameter.name} out."
            )
    usable = [_has_equilibrium(row) for row in table.to_dict("records")]
    if not any(usable):
        raise InputError(f"in every row of recruitment_replicates, {_NO_START}.")
    if not all(usable):
        warn(
            f"{usable.count(False)} of the {len(table)} recruitment_replicates are left out: in "
            f"each, {_NO_START}."
        )
        table = table[usable]
    if len(table) > (replicates := settings.fixed["replicates"]):
        warn(f"only the first {replicates} of the {len(table)} recruitment_replicates are used.")
    curves = np.array(table.assign(curve=table["curve"].map(CURVE.encode)), np.float64, order="C")
    return curves, {"curve": "recruitment_replicates gives the curves, in place of curve and sr_*."}


def _prepare(settings: Settings) -> Prepared:
    years, replicates = settings.fixed["years"], settings.fixed["replicates"]
    table, (curves, notes) = life_table(settings), _curves(settings)
    arguments = {"table": table, "curves": curves, "years": years, "replicates": replicates}
    if (kept := settings.taken["kept_years"].min()) > years:
        raise InputError(f"kept_years ({kept:g}) is more than years ({years}).")
    if years * replicates > _MOST_REPLICATE_YEARS:
        raise InputError(
            f"years × replicates is {years * replicates:,}, and may be at most "
            f"{_MOST_REPLICATE_YEARS:,}. For more replicates, sweep seed."
        )
    if "recruitment_sd" not in settings.named:
        notes["recruitment_sd"] = "recruitment_sd is not given, so recruits follow the curve."
    if "limit_stock" not in settings.named and "risk" in settings.variables:
        notes["limit_stock"] = "limit_stock is not given, so it is a fifth of the unfished stock."
    dimensions = {
        "replicate": Coordinate(np.arange(replicates), "replicate", "1"),
        "year": Coordinate(np.arange(1, years + 1), "year of the projection", "year"),
    }
    return Prepared(arguments, dimensions, notes)


def _amount(name: str, long_name: str, dims: tuple[str, ...] = ()) -> Output:
    long_name += ", in the stock's units"
    return Output(name, long_name, "1", dims, default=not dims, missing=_NO_START)


_YEARLY = ("replicate", "year")
# fmt: off
MODEL = Model(
    "projection",
    "Yield and risk of an age-structured stock under a harvest rule",
    reference="the method of ICES's eqsim",
    revision=2,
    kernel="sweep.models.stock.projection.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        F,
        Number("trigger_stock", "stock below which F is cut, in the stock's units", "1", 0.0,
               minimum=0),
        Number("limit_stock", "stock that defines risk, in the stock's units", "1",
               "0.2 unfished", minimum=0),
        Number("recruitment_sd", "standard deviation of log recruitment", "1", 0.0, minimum=0),
        Number("recruitment_autocorrelation", "lag-one autocorrelation of log recruitment", "1",
               0.0, above=-1, below=1),
        Switch("bias_correction", "whether the curve is mean recruitment, not the median"),
        Number("F_sd", "standard deviation of the error in log F", "1", 0.0, minimum=0),
        Number("F_autocorrelation", "lag-one autocorrelation of the error in log F", "1", 0.0,
               above=-1, below=1),
        *CURVE_PARAMETERS,
        Table("recruitment_replicates", "a curve for each replicate: curve, sr_a, sr_b and so on",
              _read_curves),
        *STOCK_PARAMETERS,
        Number("initial_F", "F at whose equilibrium the run starts", "year-1", "rule", minimum=0),
        Number("initial_scale", "factor on the numbers at the start", "1", 1.0, above=0),
        Number("years", "length of the run", "year", 200,
               minimum=2, maximum=10_000, integer=True, fixed=True),
        Number("kept_years", "last years, over which the summaries are taken", "year", 50,
               minimum=1, maximum=10_000, integer=True),
        Number("replicates", "number of replicates", "1", 1000,
               minimum=1, integer=True, fixed=True),
        SEED,
    ),
    outputs=(
        _amount("mean_catch", "mean yearly catch"),
        Output("risk", "share of years with the stock below its limit", "1", default=True,
               missing=_NO_START),
        Output("risk_se", "Monte Carlo standard error of risk", "1", default=True,
               missing="there is one replicate, or no risk"),
        _amount("mean_stock", "mean spawning stock"),
        Output("catch_variation", "mean yearly change in catch over the mean catch", "1",
               default=True, missing=_NO_START),
        _amount("median_catch", "median yearly catch"),
        _amount("catch_q05", "5% quantile of the yearly catch"),
        _amount("catch_q95", "95% quantile of the yearly catch"),
        _amount("median_stock", "median spawning stock"),
        _amount("stock_q05", "5% quantile of the spawning stock"),
        _amount("stock_q95", "95% quantile of the spawning stock"),
        _amount("yearly_stock", "spawning stock", _YEARLY),
        _amount("yearly_catch", "catch", _YEARLY),
        Output("yearly_F", "realised fishing mortality", "year-1", _YEARLY, missing=_NO_START),
    ),
    example_parameters=EXAMPLE_STOCK | {
        "steepness": "0.7", "unfished_recruits": "1000.0", "recruitment_sd": "0.6",
        "limit_stock": "1500.0", "replicates": "200",
    },
    example_grid={
        "trigger_stock": "[0.0, 3000.0]",
        "F": "{ from = 0.0, to = 0.6, count = 25 }",
    },
)
# fmt: on
