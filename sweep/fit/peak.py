"""The stock that gives the most recruits, with its limits (Cushing 1973, chapter 5)."""

from functools import partial

import numpy as np
from scipy.optimize import brentq

from sweep.fit.curves import Problem
from sweep.modelling.declare import Floats

COLUMNS = ("peak_stock", "peak_stock_lower", "peak_stock_upper")
_DOMED = ("ricker", "quadratic_ricker", "shepherd", "general", "cube_root_ricker")
_STEP = 1e-4


def peak(problem: Problem, coefficients: Floats, spread: Floats) -> dict[str, float]:
    """The peak, and the ends of the stocks around it at which the curve may be level.

    The product of `spread` and its transpose is the covariance of the changes in `Problem.slopes`,
    scaled to the limits wanted. For Ricker's curve they are 1/(b ± t·se). A curve that may never
    fall has no upper limit, and one without a peak gives nothing.
    """
    if problem.curve not in _DOMED:
        return {}
    logs = Problem(problem.curve, problem.stock, problem.recruits, lognormal=True)

    def rise(side: float, stock: Floats | float) -> Floats:
        """The slope of ln R on ln S, or one of its limits."""
        above, below = (np.atleast_1d(stock) * np.exp(step) for step in (_STEP, -_STEP))
        slope = logs.predict(coefficients, above) - logs.predict(coefficients, below)
        changes = (
            logs.slopes(coefficients, above, _STEP)[0] - logs.slopes(coefficients, below, _STEP)[0]
        )
        return (slope + side * np.linalg.norm(changes @ spread, axis=1)) / (2 * _STEP)

    def crossing(side: float, k: int) -> float:
        level = partial(rise, side)
        return float(brentq(lambda S: level(S)[0], grid[k], grid[k + 1], xtol=1e-9 * grid[k]))

    grid = problem.stock.max() * np.geomspace(1e-4, 1e4, 801)
    slopes = rise(0, grid)
    turns = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0) & np.isfinite(slopes[1:]))
    if not len(turns) or not (slopes < -1e-6).any():
        return {}
    k = turns[np.argmax(logs.predict(coefficients, grid[turns]))]
    rising = np.flatnonzero(rise(-1, grid[: k + 1]) > 0)
    falling = k + np.flatnonzero(rise(1, grid[k + 1 :]) < 0)
    lower = crossing(-1, rising[-1]) if len(rising) else 0.0
    upper = crossing(1, falling[0]) if len(falling) else np.inf
    return dict(zip(COLUMNS, (crossing(0, k), lower, upper), strict=True))
