"""From an assessment to reference points, by the procedure that ICES follows with eqsim."""

import logging
import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.advice import (
    CONSTANT_F,
    EXACT_F,
    POINTS,
    PROJECTION,
    RULE,
    RUNS,
    VARIABLES,
    advice_of,
)
from sweep.engine.execute import execute
from sweep.engine.run import check_workers
from sweep.engine.source import load_scenario
from sweep.errors import InputError, located, warn
from sweep.fit.recruitment import fit_recruitment
from sweep.fit.result import Fit
from sweep.fit.vpa_result import loaded
from sweep.modelling.declare import Floats, Number
from sweep.models.stock.projection.inputs import read_stock
from sweep.store.target import Target
from sweep.tables.assessment.stock import CORE
from sweep.tables.assessment.vpa import is_result
from sweep.tables.at_age import first_and_last
from sweep.tables.display import readable
from sweep.tables.reader import Columns, place

CURVES = ("ricker", "hockey_stick", "beverton_holt")
#: How many fits are projected, and how many of them choose the values of F.
_REPLICATES, _FEW = 2000, 256
_YEARS, _KEPT_YEARS, _CUTOFF = 200, 50, 3.0
#: ICES's usual error in F. Its 0.212 is the spread of the yearly innovation, not of the error.
_F_ERROR = {"F_sd": 0.212 / math.sqrt(1 - 0.423**2), "F_autocorrelation": 0.423}
#: The trigger over the limit: a stock seen there with a CV of 0.2 is 95% sure to be above it.
_BUFFER = math.exp(1.645 * 0.2)
_STOCK = Number("stock", "spawning stock", "1", minimum=0)
_DECADE = np.r_[100:200:5, 200:500:10, 500:1000:25]
#: Round values of F from 0.005 to 5, each 2 to 5% above the last. Every tenth is tried first.
_LADDER = np.concatenate([_DECADE / 10**k for k in (5, 4, 3, 2)])[50:261]


def msy(
    assessment: Any,
    *,
    limit_stock: float,
    trigger_stock: float | None = None,
    years: Sequence[int] | None = None,
    mean_F_ages: Sequence[int] | None = None,
    curve: str | Sequence[str] = (),
    fixed_break: float | None = None,
    exclude_years: int | Iterable[int] | None = None,
    seed: int = 1,
    plus_group: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
) -> xr.Dataset:
    """F_msy and its range, msy, F_p05, F_lim and F_advised of an assessed stock.

    It returns a result of `projection`, with each point and its NAME_status as further variables,
    and the attribute `assumptions`. `out` gets the result alone. `years` is the (first, last) of
    biology and selectivity, by default the last ten. `trigger_stock` is by default 1.39 times
    `limit_stock`. `curve`, `fixed_break` and `exclude_years` are as in `fit_recruitment`; if no
    curve is asked for, Ricker's, a hockey stick and Beverton and Holt's compete.
    """
    check_workers(workers, None)
    limit, trigger = _limit_and_trigger(limit_stock, trigger_stock)
    if out is not None:
        Target.of(out, overwrite)
    options = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "columns": columns}
    table = read_stock(loaded(assessment), plus_group=plus_group, **options)
    if lacking := [name for name in CORE if name not in table]:
        with located(place(assessment)):
            raise InputError(f"it has no {' and no '.join(lacking)}. Add what it lacks, by age.")
    parameters: dict[str, Any] = {"assessment": table, "limit_stock": limit, "seed": seed}
    for name, chosen in {"biology_years": years, "mean_F_ages": mean_F_ages}.items():
        if chosen is not None:
            parameters[name] = list(first_and_last(chosen, name.removeprefix("biology_")))
    curves = curve if curve or fixed_break is not None else CURVES
    with located(place(assessment)):
        fit = fit_recruitment(
            table,
            curve=curves,
            fixed_break=fixed_break,
            exclude_years=exclude_years,
            bootstrap=_REPLICATES,
            seed=seed,
        )
        if fit.parameters.empty:
            raise InputError("no curve of recruitment fits. Name others with --curve.")
    _warn_of_units(limit, fit.points["x"])
    few = parameters | {"recruitment_replicates": fit.parameters[:_FEW]}
    parameters["recruitment_replicates"] = fit.parameters
    with warnings.catch_warnings(action="ignore"):  # The second run gives the same.
        try:
            rough = _project(few, trigger, np.r_[0, _LADDER[::10]], None, False, workers)
        except InputError as error:
            said = str(error).replace("Give mean_F_ages", "Give mean_F_ages (--mean-F-ages)")
            raise InputError(said.replace("biology_years", "years")) from None
    result = _project(parameters, trigger, _finer(rough), out, overwrite, workers)
    points = advice_of(result)
    _warn_of_points(points)
    assumptions = _assumptions(result, fit, trigger, trigger_stock is None)
    if is_result(assessment) and exclude_years is None:
        assumptions["VPA"] = "Its last recruits rest on its terminal F: consider --exclude-years."
    text = "\n".join(f"{name:<13}{said}" for name, said in assumptions.items())
    return result.assign(points.data_vars).assign_attrs(assumptions=text)


def _limit_and_trigger(limit: Any, trigger: Any) -> tuple[float, float]:
    with located("limit_stock"):
        limit = float(Number("limit", "spawning stock", "1", above=0).check(limit))
    with located("trigger_stock"):
        trigger = float(_STOCK.check(_BUFFER * limit if trigger is None else trigger))
    if 0 < trigger < limit:
        warn("trigger_stock is below limit_stock, so F is cut too late. Are they swapped?")
    return limit, trigger


def _warn_of_units(limit: float, stocks: pd.Series) -> None:
    if not stocks.min() / 10 < limit < 2 * stocks.max():
        warn(
            f"the assessed stocks run from {readable(stocks.min())} to {readable(stocks.max())}, "
            f"and limit_stock is {readable(limit)}. Is it in the unit of numbers times weights?"
        )


def _warn_of_points(points: xr.Dataset) -> None:
    why = {
        "below_range": "the risk is higher even without fishing",
        "above_range": f"it is not reached by F = {points.attrs['swept_F'][-1]:g}",
        "undefined": "the curves do not give it",
    }
    for status, cause in why.items():
        if names := [name for name in POINTS if points[f"{name}_status"] == status]:
            warn(f"no value for {', '.join(names)}: {cause}.")


def _project(
    parameters: Mapping[str, Any],
    trigger: float,
    F: Floats,
    out: str | os.PathLike[str] | None,
    overwrite: bool,
    workers: int | None,
) -> xr.Dataset:
    """The three projections as one sweep, in memory."""
    no_error = dict.fromkeys(_F_ERROR, 0.0)
    settings = (
        _F_ERROR | {"trigger_stock": 0.0},
        _F_ERROR | {"trigger_stock": trigger},
        no_error | {"trigger_stock": 0.0},
    )
    replicates = len(parameters["recruitment_replicates"])
    size = {"replicates": replicates, "years": _YEARS, "kept_years": _KEPT_YEARS}
    method = {"start": "mean_recruits", "recruitment_cutoff": _CUTOFF}
    scenario = load_scenario({
        "model": "projection",
        "title": "Long-term yield and risk",
        "parameters": {**parameters, **size, **method},
        "grid": {PROJECTION: dict(zip(RUNS, settings, strict=True)), "F": F.tolist()},
        "output": {"variables": list(VARIABLES)},
    })  # fmt: skip

    def is_news(record: logging.LogRecord) -> bool:  # The notes go among the assumptions.
        return record.getMessage() not in scenario.prepared.notes.values()

    (log := logging.getLogger("sweep")).addFilter(is_news)
    try:
        with execute(scenario, out, workers, None, overwrite).dataset as result:
            return result.load()
    finally:
        log.removeFilter(is_news)


def _finer(rough: xr.Dataset) -> Floats:
    """Every step of the ladder where a point may lie, and wider steps from 0 to past them all."""

    def between(run: str, name: str, low: float, high: float) -> NDArray[np.bool_]:
        """The steps within each interval of the rough F in which a curve can enter this band."""
        values = rough[name].sel({PROJECTION: run}).to_numpy()
        values = values / (np.fmax.reduce(values, initial=1e-300) if name != "risk" else 1.0)
        ends = np.sort([values[:-1], values[1:]], axis=0)
        meets = (ends[0] <= high) & (ends[1] >= low)
        return np.array(meets[np.searchsorted(rough["F"], _LADDER) - 1])

    step, peak = np.arange(_LADDER.size), between(CONSTANT_F, "median_landings", 0.92, 1.0)
    near = peak & (step % (1 + peak.sum() // 50) == 0)  # A broad peak needs fewer.
    near |= between(RULE, "risk", 0.025, 0.09) | between(EXACT_F, "risk", 0.4, 0.6)
    # A risk that stays low must be followed to the end.
    safe = (rough["risk"].sel({PROJECTION: [RULE, EXACT_F]})[:, -1] < [0.09, 0.6]).any()
    within = step[near] if near.any() else step
    wide = (step % 10 == 0) | (step % 5 == 0) & (step > within[0] - 40)
    return np.r_[0, _LADDER[near | wide & (bool(safe) | (step <= within[-1] + 10))]]


def _assumptions(result: xr.Dataset, fit: Fit, trigger: float, usual: bool) -> dict[str, str]:
    attrs, fits = result.attrs, fit.parameters
    notes = {k[5:]: text for k, text in attrs.items() if k.startswith("note_")}
    shares = fits["curve"].value_counts(normalize=True).reindex(fit.estimates["curve"]).fillna(0)
    scatter = fits.reindex(columns=["recruitment_sd", "recruitment_autocorrelation"])
    sd, rho = scatter.fillna(0).median()
    oldest = notes.pop("oldest_age").split(". ")[0].rstrip(".")
    said = {
        "Limit": f"{readable(attrs['parameter_limit_stock'])}.",
        "Trigger": f"{readable(trigger)}{f', or {_BUFFER:.2f} times the limit' * usual}. "
        "Below it the rule cuts F in proportion.",
        "Ages": f"{notes.pop('averaged_ages')} {oldest}.",
        "Biology": notes.pop("biology"),
        "Selectivity": notes.pop("selectivity"),
        "Yield": f"The median of yearly landings. {notes.pop('landings', '')}".strip(),
        "Pairs": " ".join(
            [f"{len(fit.points)} of stock and recruits."]
            + [note for note in fit.notes if not note.startswith(("The errors", "A coefficient"))]
        ),
        "Curves": f"The best on each of {len(fits)} resamples: "
        + ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
        + ".",
        "Recruits": f"Lognormal about the curve, cut off at {_CUTOFF:g} sd. Each fit has its own "
        f"sd (median {sd:.2f}) and autocorrelation ({rho:.2f}).",
        "Error in F": "Lognormal, with sd {F_sd:.3f} and autocorrelation {F_autocorrelation}. "
        "None in the stock seen.".format_map(_F_ERROR),
        "Runs": f"{_YEARS} years from the mean recruits, of which the last {_KEPT_YEARS} count, at "
        f"{result.sizes['F']} values of F up to {float(result['F'][-1]):g}. "
        f"Seed {attrs['parameter_seed']}.",
    }
    rest = [text for k, text in notes.items() if k != "curve" and not k.startswith("recruitment_")]
    return said | ({"Data": " ".join(rest)} if rest else {})
