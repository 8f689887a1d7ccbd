"""Stock-recruitment curves, fitted and compared."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, choose, located, warn
from sweep.fit import peak
from sweep.fit.bootstrap import replicates
from sweep.fit.curves import Problem
from sweep.fit.optimum import solve
from sweep.fit.result import OK, Fit, aic, resampler, t_95
from sweep.fit.series import read_pairs
from sweep.modelling.declare import SCATTER, Number
from sweep.models.stock.curves import COEFFICIENTS, CURVES
from sweep.tables.display import readable
from sweep.tables.reader import Columns, place

ERRORS = ("lognormal", "additive")
_BREAK = Number("fixed_break", "stock at the break", "1", above=0)
_MOST_PAIRS, _MOST_GROUPS = 5000, 1000
_COLUMNS = ["curve", *(name + end for name in COEFFICIENTS for end in ("", "_se"))]
_COLUMNS += ["sigma", "rss", "aic", "delta_aic", "n", "converged", "status", *peak.COLUMNS]


@np.errstate(all="ignore")  # The search passes through curves that overflow.
def fit_recruitment(
    source: Any,
    *,
    curve: str | Sequence[str] = (),
    fixed_break: float | None = None,
    errors: str = "lognormal",
    lag: int | None = None,
    years: Sequence[int] | None = None,
    exclude_years: int | Iterable[int] | None = None,
    by: str | Sequence[str] = (),
    M: Any = None,
    maturity: Any = None,
    stock_weight: Any = None,
    plus_group: bool = False,
    bootstrap: int = 0,
    seed: int = 1,
    sheet: str | int | Sequence[str | int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns = None,
) -> Fit:
    """Fit one curve, several or (by default) all, to a table or to an assessment.

    Recruits are counted `lag` years after they were spawned: 0 for a table and the first age for an
    assessment, unless given. `years` is the (first, last) year of spawning, and `exclude_years`
    lists each one to leave out. `fixed_break` fits a hockey stick that breaks at that stock, beside
    any other curves named. Each group of rows with the same labels in the columns `by` is fitted by
    itself. `M`, `maturity` and `stock_weight` replace an assessment's. Each bootstrap replicate
    resamples the pairs and takes the curve with the least AIC. `sheet` may be two: the stock's,
    then the recruits'.
    """
    typed = [curve] if isinstance(curve, str) else curve
    named: dict[str, float | None] = {choose("curve", name, CURVES): None for name in typed}
    if fixed_break is not None:
        with located("fixed_break"):
            named["hockey_stick"] = fixed_break = float(_BREAK.check(fixed_break))
    errors = choose("kind of errors", errors, ERRORS)
    rng, lognormal = resampler(bootstrap, seed), errors == "lognormal"
    by = [by] if isinstance(by, str) else by
    supplied = {"natural_mortality": M, "maturity": maturity, "stock_weight": stock_weight}
    options = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "columns": columns}
    if isinstance(sheet, list | tuple) and len(sheet) == 1:
        options["sheet"] = sheet[0]
    pairs, notes = read_pairs(
        source, lag, years, exclude_years, by, lognormal, supplied, plus_group, **options
    )
    fit_pairs = partial(_fit_pairs, named, lognormal, int(bootstrap), rng)
    with located(place(source)):
        fit = _each_group(pairs, fit_pairs) if by else fit_pairs(pairs, "")
    scale = "ln R, with no correction for bias" if lognormal else "R"
    notes.append(f"The errors are {errors}: sigma, rss and AIC are on the scale of {scale}.")
    if fixed_break:
        notes.append(f"The hockey stick's break, sr_b, is fixed at {readable(fixed_break)}.")
        least, most = pairs["stock"].min(), pairs["stock"].max()
        if not least / 10 < fixed_break < most:
            warn(
                f"the stocks run from {readable(least)} to {readable(most)}, so a break at "
                f"{readable(fixed_break)} leaves recruits "
                f"{'constant' if fixed_break < most else 'in proportion to the stock'} "
                "in all the data. Is it in the stock's unit?"
            )
    if (fit.estimates[list(COEFFICIENTS)] == 0).any(axis=None):
        notes.append("A coefficient of 0 is at the edge of its range, and has no standard error.")
    if bootstrap and (lost := [name for name in SCATTER if fit.parameters[name].isna().any()]):
        why = "too few years are known to be in a row" if lognormal else "errors are additive"
        notes.append(f"The replicates have no {' or '.join(lost)} where {why}.")
    # A curve takes no notice of the coefficients that it lacks.
    parameters = fit.parameters.dropna(axis=1, how="all").fillna(0.0)
    return replace(fit, parameters=parameters, notes=tuple(notes))


def _each_group(pairs: pd.DataFrame, fit_pairs: Callable[[pd.DataFrame, str], Fit]) -> Fit:
    """The groups' fits as one, in which each table starts with the column `group`."""
    if not 0 < (count := pairs["group"].nunique()) <= _MOST_GROUPS:
        raise InputError(f"a fit takes 1 to {_MOST_GROUPS} groups, and there are {count}.")
    fits, estimates = {}, {}
    for group, rows in pairs.groupby("group"):
        try:
            fits[group] = fit_pairs(rows, f"{group} ")
            estimates[group] = fits[group].estimates
        except InputError as error:
            cause = str(error).removesuffix(".")
            row = {"curve": "-", "n": len(rows), "converged": False, "status": cause}
            estimates[group] = pd.DataFrame([row])
    if not fits:
        raise InputError(f"in no group is there a fit: {cause}.")

    def joined(tables: dict[Any, pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(tables, names=["group", None]).reset_index("group").reset_index(drop=True)

    parameters, points, lines = (
        joined({group: getattr(fit, name) for group, fit in fits.items()})
        for name in ("parameters", "points", "lines")
    )
    table = joined(estimates)[["group", *_COLUMNS]]
    return Fit("recruitment", table, parameters.drop(columns="group"), points, lines, ())


def _fit_pairs(
    named: dict[str, float | None],
    lognormal: bool,
    bootstrap: int,
    rng: np.random.Generator,
    pairs: pd.DataFrame,
    prefix: str,
) -> Fit:
    """The curves named, with any fixed break, or else all. Their labels start with `prefix`."""
    stock, recruits = (pairs[name].to_numpy(float, copy=True) for name in ("stock", "recruits"))
    if not 3 <= len(pairs) <= _MOST_PAIRS:
        raise InputError(f"a fit takes 3 to {_MOST_PAIRS} pairs, and there are {len(pairs)}.")
    if not (stock * recruits).any():
        raise InputError("no pair has both a stock and recruits above 0.")
    problems = {
        name: Problem(name, stock, recruits, lognormal, named.get(name)) for name in named or CURVES
    }
    fits = [_fit(problem) for problem in problems.values()]
    estimates = pd.DataFrame([row for row, _ in fits], columns=_COLUMNS)
    estimates = estimates.sort_values("aic", kind="stable", ignore_index=True)
    estimates["delta_aic"] = estimates["aic"] - estimates["aic"].min()
    good = estimates[estimates["converged"]]
    if good.empty:
        warn(f"{prefix}{estimates['curve'][0]}: {estimates['status'][0]}. There is no estimate.")
    parameters = good[["curve", *COEFFICIENTS]].assign(fit=good["curve"])
    if bootstrap and not good.empty:
        # A curve that was asked for by name competes even if it is at a limit for the whole data.
        rivals = estimates.dropna(subset="rss") if named else good
        years = pairs["spawned"].to_numpy(float)
        parameters = replicates([problems[k] for k in rivals["curve"]], years, bootstrap, rng)
    parameters = parameters.reindex(columns=["fit", "curve", *COEFFICIENTS, *SCATTER])
    parameters["fit"] = [prefix + label for label in parameters["fit"]]
    points = pd.DataFrame({"label": "data", "x": stock, "y": recruits, "used": True})
    points["year"] = pairs["spawned"].to_numpy(float)
    lines = pd.concat([line for _, line in fits], ignore_index=True)
    return Fit("recruitment", estimates, parameters, points, lines, ())


def _fit(problem: Problem) -> tuple[dict[str, Any], pd.DataFrame]:
    """A curve's row of estimates, and its line with a 95% band."""
    n, k = len(problem.stock), problem.unknowns
    row: dict[str, Any] = {"curve": problem.curve, "n": n, "converged": False, "aic": np.nan}
    line = pd.DataFrame(columns=["x", "y", "lower", "upper"], dtype=float).assign(label="")
    if n <= k or len(set(problem.stock) - {0.0}) < k:
        return row | {"status": f"too few different stocks for {k} coefficients"}, line
    coefficients = solve(problem)
    rss = float(problem.rss(coefficients))
    row |= {"rss": rss, "status": str(problem.status(coefficients))}
    if row["status"] != OK:
        return row, line
    slopes, sizes = problem.slopes(coefficients, problem.stock)
    sigma = np.sqrt(rss / (n - k))
    spread = np.zeros(slopes.T.shape)  # Its product with its transpose is the covariance.
    spread[sizes > 0] = sigma * np.linalg.pinv(slopes[:, sizes > 0])
    errors = np.where(sizes > 0, sizes * np.linalg.norm(spread, axis=1), np.nan)
    for name, value, error in zip(COEFFICIENTS, coefficients, errors, strict=False):
        row |= {name: value, f"{name}_se": error}
    row |= {"sigma": sigma, "aic": aic(rss, n, k), "converged": True}
    row |= peak.peak(problem, coefficients, t_95(n - k) * spread)
    x = np.linspace(0, 1.1 * problem.stock.max(), 221)[1:]
    y = problem.predict(coefficients, x)
    half = t_95(n - k) * np.linalg.norm(problem.slopes(coefficients, x)[0] @ spread, axis=1)
    line = pd.DataFrame({"y": y, "lower": y - half, "upper": y + half})
    return row, (line.apply(np.exp) if problem.lognormal else line).assign(x=x, label=problem.curve)
