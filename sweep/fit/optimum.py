"""Least squares for a stock-recruitment curve, with no starting values from the user.

Every curve is sr_a times a shape. The best sr_a for a shape has a closed form, so the search is
over the other coefficients only: a grid first, then descent from its best points. A shape with one
coefficient is found for all series at once, which is what makes a bootstrap fast.
"""

from itertools import product

import numpy as np
from scipy.optimize import least_squares
from scipy.optimize.elementwise import find_minimum

from sweep.fit.curves import Problem
from sweep.modelling.declare import Floats

_GRID_POINTS, _DESCENTS = {1: 24, 2: 10, 4: 5}, {2: 3, 4: 8}
#: A search only comes close to a rate of 0, so a point below this on its axis is taken as 0.
_NO_RATE = 1e-4


def solve(problem: Problem) -> Floats:
    """The coefficients with the least sum of squares, or close to a limit that has it."""
    if problem.stock.ndim == 1:
        return solve(problem.taken(None))[0]
    count = len(problem.stock)
    if not problem.axes:
        shapes = np.tile([problem.fixed_break] if problem.fixed_break else [], (count, 1))
    elif problem.curve == "hockey_stick":
        shapes = _break(problem)[:, None]
    elif len(problem.axes) == 1:
        shapes = _shape(problem, _line_search(problem)[:, None])
    else:
        shapes = _shape(problem, np.array([_descend(problem.taken(i)) for i in range(count)]))
    coefficients = np.column_stack([_profile(problem, shapes)[0], shapes])
    if problem.curve == "general":
        coefficients[:, 4] /= coefficients[:, 0]
    return coefficients


def _shape(problem: Problem, point: Floats) -> Floats:
    """The coefficients after sr_a, at a point on the curve's axes."""
    largest, shape = problem.stock.max(axis=-1), np.empty(point.shape)
    for j, axis in enumerate(problem.axes):
        shape[..., j] = axis.value(point[..., j]) * largest**axis.power
    return shape


def _profile(problem: Problem, shape: Floats) -> tuple[Floats, Floats]:
    """The best sr_a for a shape, and the residuals, made independent of the recruits' unit."""
    ones, R = np.ones((*shape.shape[:-1], 1)), problem.observed
    form = problem.predict(np.concatenate([ones, shape], axis=-1), problem.stock)
    if problem.lognormal:
        gaps = R - form
        mean = gaps.mean(axis=-1, keepdims=True)
        a, residuals = np.exp(mean), gaps - mean
    else:
        a = (np.vecdot(form, R) / np.vecdot(form, form))[..., None]
        residuals = (R - a * form) / R.mean(axis=-1, keepdims=True)
    a = a[..., 0]
    residuals[~((a > 0) & (a < np.inf))] = 1e6
    return a, residuals


def _cost(problem: Problem, point: Floats) -> Floats:
    residuals = _profile(problem, _shape(problem, point))[1]
    return np.vecdot(residuals, residuals)


def _line_search(problem: Problem) -> Floats:
    """Each series' best point on the curve's one axis."""
    (axis,), rows = problem.axes, np.arange(len(problem.stock))

    def cost(u: Floats, rows: Floats) -> Floats:
        return _cost(problem.taken(rows), u[:, None])

    # A point close to each bound tells an optimum that is near it from one that is on it.
    low, high = axis.bounds
    coarse, fine = np.linspace(low, high, 14), np.linspace(*axis.grid, _GRID_POINTS[1])
    outer = coarse[(coarse < fine[0] - 0.1) | (coarse > fine[-1] + 0.1)]
    grid = np.sort([*fine, *outer, low + _NO_RATE, high - 0.1])
    best = np.argmin([_cost(problem, np.full((len(rows), 1), u)) for u in grid], axis=0)
    points, inner = grid[best], rows[(best > 0) & (best < len(grid) - 1)]
    if len(inner):
        u = find_minimum(cost, [grid[best[inner] + k] for k in (-1, 0, 1)], args=(inner,)).x
        u = np.where(np.isnan(u), points[inner], u)
        # Comparing costs settles half of the digits. The vertex of a wider parabola has more.
        h = 1e-5
        below, at, above = (cost(u + step, inner) for step in (-h, 0, h))
        vertex = u + h * (below - above) / (2 * (below - 2 * at + above))
        better = (abs(vertex - u) < h) & (cost(vertex, inner) <= at * (1 + 1e-12))
        points[inner] = np.where(better, vertex, u)
    return points


def _descend(problem: Problem) -> Floats:
    """One series' best point on the curve's several axes."""
    axes = problem.axes
    grid = np.array(list(product(*(np.linspace(*x.grid, _GRID_POINTS[len(axes)]) for x in axes))))
    descents = [
        least_squares(
            lambda point: _profile(problem, _shape(problem, point))[1],
            start,
            "3-point",
            np.transpose([axis.bounds for axis in axes]),
            ftol=1e-15,
            xtol=1e-12,
            gtol=1e-14,
        )
        for start in grid[np.argsort(_cost(problem, grid), kind="stable")[: _DESCENTS[len(axes)]]]
    ]
    best = min(descents, key=lambda descent: descent.cost).x
    return np.where([axis.scale == "rate" for axis in axes] & (best < _NO_RATE), 0.0, best)


def _break(problem: Problem) -> Floats:
    """Each series' best break for a hockey stick, exactly.

    Between two neighbouring stocks it is where the fits of the two arms cross, or else the nearer
    of those stocks. Running sums give each such candidate and its sum of squares.
    """
    order = np.argsort(problem.stock, axis=1)
    S, R = (np.take_along_axis(each, order, 1) for each in (problem.stock, problem.recruits))
    n = S.shape[1]
    rising, level = np.arange(1, n), np.arange(n - 1, 0, -1)

    def left(values: Floats) -> Floats:
        return np.cumsum(values, axis=1)[:, :-1]

    def right(values: Floats) -> Floats:
        return np.cumsum(values[:, ::-1], axis=1)[:, -2::-1]

    def between(crossings: Floats) -> Floats:
        return np.fmin(np.fmax(crossings, S[:, :-1]), S[:, 1:])

    if problem.lognormal:
        unit = S[:, -1:]
        x, y = np.log(S / unit), np.log(R / R.mean(axis=1, keepdims=True))
        breaks = between(unit * np.exp(right(y) / level - left(y - x) / rising))
        b = np.log(breaks / unit)
        squares = left((y - x) ** 2) + right(y**2) - 2 * b * right(y) + level * b**2
        costs = squares - (left(y - x) + right(y) - level * b) ** 2 / n
    else:
        breaks = between(right(R) / level * left(S * S) / left(S * R))
        costs = -((left(S * R) + breaks * right(R)) ** 2) / (left(S * S) + level * breaks**2)
    return breaks[np.arange(len(S)), np.argmin(np.where(breaks > 0, costs, np.inf), axis=1)]
