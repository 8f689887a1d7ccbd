"""Stock-recruitment curves, fitted and compared."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, check_choice, located, warn
from sweep.fit.curves import Problem, coefficient_count
from sweep.fit.result import OK, Fit, aic, replicate_labels, resampler, t_95
from sweep.fit.series import read_pairs
from sweep.modelling.declare import Floats
from sweep.models.stock.curves import COEFFICIENTS, CURVES
from sweep.tables.reader import place

ERRORS = ("lognormal", "additive")
_MOST_PAIRS = 5000
_COLUMNS = ["curve", *(name + end for name in COEFFICIENTS for end in ("", "_se"))]
_COLUMNS += ["sigma", "rss", "aic", "delta_aic", "n", "converged", "status"]


@np.errstate(all="ignore")  # The search passes through curves that overflow.
def fit_recruitment(
    source: Any,
    *,
    curve: str | Sequence[str] = (),
    errors: str = "lognormal",
    lag: int | None = None,
    years: Sequence[int] | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    sheet: str | int | Sequence[str | int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit one curve, several or (by default) all, to a table or to the result of `vpa`.

    Recruits are counted `lag` years after they were spawned: 0 for a table and the first age for a
    VPA, unless given. `years` is the (first, last) year of spawning. Each bootstrap replicate
    resamples the pairs and takes the curve with the least AIC. `sheet` may be two: the stock's,
    then the recruits'.
    """
    curves = list(dict.fromkeys([curve] if isinstance(curve, str) else curve)) or list(CURVES)
    for name in curves:
        check_choice("curve", name, CURVES)
    check_choice("kind of errors", errors, ERRORS)
    rng, lognormal = resampler(bootstrap, seed), errors == "lognormal"
    pairs, notes = read_pairs(
        source, lag, years, lognormal, sheet=sheet, decimal=decimal, encoding=encoding
    )
    stock, recruits = (pairs[name].to_numpy(float, copy=True) for name in ("stock", "recruits"))
    with located(place(source)):
        if not 3 <= len(pairs) <= _MOST_PAIRS:
            raise InputError(f"a fit takes 3 to {_MOST_PAIRS} pairs, and there are {len(pairs)}.")
        if not (stock * recruits).any():
            raise InputError("no pair has both a stock and recruits above 0.")
    problems = {name: Problem(name, stock, recruits, lognormal) for name in curves}
    fits = [_fit(problem) for problem in problems.values()]
    estimates = pd.DataFrame([row for row, _ in fits], columns=_COLUMNS)
    estimates = estimates.sort_values("aic", kind="stable", ignore_index=True)
    estimates["delta_aic"] = estimates["aic"] - estimates["aic"].min()
    good = estimates[estimates["converged"]]
    if good.empty:
        warn(f"{estimates['curve'][0]}: {estimates['status'][0]}. There is no estimate.")
    parameters = good[["curve", *COEFFICIENTS]].assign(fit=good["curve"])
    if bootstrap and not good.empty:
        # A curve that was asked for by name competes even if it is at a limit for the whole data.
        rivals = estimates.dropna(subset="rss") if len(curve) else good
        parameters = _replicates([problems[name] for name in rivals["curve"]], int(bootstrap), rng)
    # A curve takes no notice of the coefficients that it lacks.
    parameters = parameters.reindex(columns=["fit", "curve", *COEFFICIENTS])
    parameters = parameters.dropna(axis=1, how="all").fillna(0.0)
    scale = "ln R, with no correction for bias" if lognormal else "R"
    notes.append(f"The errors are {errors}: sigma, rss and AIC are on the scale of {scale}.")
    if (good[list(COEFFICIENTS)] == 0).any(axis=None):
        notes.append("A coefficient of 0 is at the edge of its range, and has no standard error.")
    points = pd.DataFrame({"label": "data", "x": stock, "y": recruits, "used": True})
    lines = pd.concat([line for _, line in fits], ignore_index=True)
    return Fit("recruitment", estimates, parameters, points, lines, tuple(notes))


def _fit(problem: Problem) -> tuple[dict[str, Any], pd.DataFrame]:
    """A curve's row of estimates, and its line with a 95% band."""
    n, k = len(problem.stock), coefficient_count(problem.curve)
    row: dict[str, Any] = {"curve": problem.curve, "n": n, "converged": False, "aic": np.nan}
    line = pd.DataFrame(columns=["x", "y", "lower", "upper"], dtype=float).assign(label="")
    if n <= k or len(set(problem.stock) - {0.0}) < k:
        return row | {"status": f"too few different stocks for {k} coefficients"}, line
    coefficients = problem.solve()
    rss = _rss(problem, coefficients)
    row |= {"rss": rss, "status": problem.status(coefficients)}
    if row["status"] != OK:
        return row, line
    slopes, sizes = problem.slopes(coefficients, problem.stock)
    sigma = np.sqrt(rss / (n - k))
    spread = sigma * np.linalg.pinv(slopes)  # Its product with its transpose is the covariance.
    errors = sizes[sizes > 0] * np.linalg.norm(spread, axis=1)
    free = [f"{name}_se" for name, size in zip(COEFFICIENTS, sizes, strict=False) if size > 0]
    row |= dict(zip([*free, *COEFFICIENTS], [*errors, *coefficients], strict=False))
    row |= {"sigma": sigma, "aic": aic(rss, n, k), "converged": True}
    x = np.linspace(0, 1.1 * problem.stock.max(), 221)[1:]
    y = problem.predict(coefficients, x)
    half = t_95(n - k) * np.linalg.norm(problem.slopes(coefficients, x)[0] @ spread, axis=1)
    line = pd.DataFrame({"y": y, "lower": y - half, "upper": y + half})
    return row, (line.apply(np.exp) if problem.lognormal else line).assign(x=x, label=problem.curve)


def _rss(problem: Problem, coefficients: Floats) -> float:
    return float(np.sum(problem.residuals(coefficients) ** 2))


def _replicates(problems: list[Problem], count: int, rng: np.random.Generator) -> pd.DataFrame:
    stock, recruits = problems[0].stock, problems[0].recruits
    rows, limits = [], 0
    for label in replicate_labels(count):
        drawn = rng.integers(len(stock), size=len(stock))
        while not (stock * recruits)[drawn].any():
            drawn = rng.integers(len(stock), size=len(stock))
        again = [replace(p, stock=stock[drawn], recruits=recruits[drawn]) for p in problems]
        best, coefficients = min(
            ((problem, problem.solve()) for problem in again),
            key=lambda fit: aic(_rss(*fit), len(stock), len(fit[1])),
        )
        limits += best.status(coefficients) != OK
        values = dict(zip(COEFFICIENTS, coefficients, strict=False))
        rows.append({"fit": label, "curve": best.curve} | values)
    if limits:
        warn(
            f"{limits} of {count} replicates have no finite optimum. Each is kept as the limit "
            "that its curve tends to, since the spread would be too narrow without them; their "
            "coefficients mean nothing one by one."
        )
    return pd.DataFrame(rows)
