"""Bootstrap replicates of a stock-recruitment fit."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.errors import warn
from sweep.fit.curves import Problem
from sweep.fit.optimum import solve
from sweep.fit.result import OK, aic, replicate_labels
from sweep.fit.spread import autocorrelations
from sweep.modelling.declare import Floats
from sweep.models.stock.curves import COEFFICIENTS

#: How many pairs are fitted at once, over all the resamples of a batch. It bounds the memory.
_BATCH = 2**16


def replicates(
    problems: list[Problem], years: Floats, count: int, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each resample of the pairs, with the curve that has the least AIC on it.

    With lognormal errors each has its own scatter, as in ICES's eqsim. The spread is that of its
    resample; the autocorrelation is that of the data about its curve.
    """
    telling = problems[0].stock * problems[0].recruits > 0
    size = max(_BATCH // len(telling), 1)
    batches = (
        np.array([_resample(telling, rng) for _ in range(min(size, count - start))])
        for start in range(0, count, size)
    )
    table = pd.concat([_best(problems, years, drawn) for drawn in batches])
    if limits := (table.pop("status") != OK).sum():
        warn(
            f"{limits} of {count} replicates have no finite optimum. Each is kept as the limit "
            "that its curve tends to, since the spread would be too narrow without them; their "
            "coefficients mean nothing one by one."
        )
    return table.reset_index(drop=True).assign(fit=replicate_labels(count))


def _resample(telling: NDArray[np.bool_], rng: np.random.Generator) -> NDArray[np.int64]:
    """It holds a pair with both a stock and recruits. What a seed draws here may never change."""
    drawn = rng.integers(len(telling), size=len(telling))
    while not telling[drawn].any():
        drawn = rng.integers(len(telling), size=len(telling))
    return drawn


def _best(problems: list[Problem], years: Floats, drawn: NDArray[np.int64]) -> pd.DataFrame:
    n = drawn.shape[1]
    fits = [(again, solve(again)) for again in (problem.taken(drawn) for problem in problems)]
    scores = np.array([aic(problem.rss(found), n, problem.unknowns) for problem, found in fits])
    # Curves tie where each is a straight line. A hockey stick then wins, since it alone levels off
    # past the data; otherwise the first does.
    order = np.argsort([problem.curve != "hockey_stick" for problem in problems], kind="stable")
    winners = order[np.argmax(scores[order] <= np.nanmin(scores, axis=0) + 1e-9, axis=0)]
    tables = []
    for k in np.unique(winners):
        won = np.flatnonzero(winners == k)
        problem, found = fits[k][0].taken(won), fits[k][1][won]
        columns = dict(zip(COEFFICIENTS, found.T, strict=False))
        columns |= {"curve": problem.curve, "status": problem.status(found)}
        if problem.lognormal:
            residuals = problems[k].residuals(found)
            columns["recruitment_sd"] = np.sqrt(problem.rss(found) / n)
            columns["recruitment_autocorrelation"] = autocorrelations(years, residuals)
        tables.append(pd.DataFrame(columns, index=won))
    return pd.concat(tables).sort_index()
