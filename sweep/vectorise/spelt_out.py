"""Functions of NumPy and `math`, spelt out in simpler ones. The walk takes them as helpers.

Each has the name and the arguments of the one that it stands for, or as many of them as lanes take.
"""

import math
from typing import Any

import numpy as np

X = Any


def clip(a: X, a_min: X = None, a_max: X = None, *, min: X = None, max: X = None) -> X:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    if low is None:
        return np.minimum(a, high)
    return np.maximum(a, low) if high is None else np.minimum(np.maximum(a, low), high)


def fmin(a: X, b: X) -> X:
    return np.where(np.less(b, a) | np.isnan(a), b, a)


def fmax(a: X, b: X) -> X:
    return np.where(np.greater(b, a) | np.isnan(a), b, a)


def sign(x: X) -> X:
    return np.where(np.greater(x, 0), 1, np.where(np.less(x, 0), -1, x))


def square(x: X) -> X:
    return np.multiply(x, x)


def nan_to_num(x: X, *, nan: X = 0.0) -> X:
    return np.where(np.isnan(x), nan, np.clip(x, -1.7976931348623157e308, 1.7976931348623157e308))


def isclose(a: X, b: X, rtol: X = 1e-5, atol: X = 1e-8) -> X:
    near = np.less_equal(np.abs(np.subtract(a, b)), atol + rtol * np.abs(b))
    return np.equal(a, b) | (near & np.isfinite(b))


def allclose(a: X, b: X, rtol: X = 1e-5, atol: X = 1e-8) -> X:
    return np.all(np.isclose(a, b, rtol, atol))


def _isclose(a: X, b: X, *, rel_tol: X = 1e-9, abs_tol: X = 0.0) -> X:
    gap = abs(a - b)
    return a == b or (gap < math.inf and gap <= max(rel_tol * max(abs(a), abs(b)), abs_tol))


def _divmod(a: X, b: X) -> X:
    return a // b, a % b


def count_nonzero(a: X, axis: X = None) -> X:
    return np.sum(np.not_equal(a, 0), axis)


def nansum(a: X, axis: X = None) -> X:
    return np.sum(np.where(np.isnan(a), 0, a), axis)


def nanmean(a: X, axis: X = None) -> X:
    return np.divide(np.nansum(a, axis), np.sum(np.equal(a, a), axis))


def nanmax(a: X) -> X:
    return np.nan if np.all(np.isnan(a)) else np.max(np.where(np.isnan(a), -np.inf, a))


def nanmin(a: X) -> X:
    return -np.nanmax(np.multiply(a, -1))


def stack(arrays: X) -> X:
    return np.array(arrays)


def average(a: X, *, weights: X = None) -> X:
    return np.mean(a) if weights is None else np.sum(np.multiply(a, weights)) / np.sum(weights)


def var(a: X, *, ddof: X = 0) -> X:
    gaps = np.subtract(a, np.mean(a))
    return np.divide(np.sum(gaps * gaps), max(gaps.size - ddof, 0))


def std(a: X, *, ddof: X = 0) -> X:
    return np.sqrt(np.var(a, ddof=ddof))


def argmax(a: X) -> X:
    place, best = 0, np.ravel(a)[0]
    for k, value in enumerate(np.ravel(a)):
        if value > best or (value != value and best == best):
            place, best = k, value
    return place


def argmin(a: X) -> X:
    return np.argmax(np.multiply(a, -1))


def diff(a: X) -> X:
    return np.asarray(a)[..., 1:] - np.asarray(a)[..., :-1]


def trapezoid(y: X, x: X = None, dx: X = 1.0) -> X:
    y = np.asarray(y)
    return np.sum((dx if x is None else np.diff(x)) * (y[..., 1:] + y[..., :-1]) / 2.0, -1)


def interp(x: X, xp: X, fp: X) -> X:
    found = np.where(np.isnan(x), x, float(fp[0]))
    for k in range(max(len(xp), len(fp)) - 1):
        slope = np.divide(fp[k + 1] - fp[k], xp[k + 1] - xp[k])
        between = np.where(np.greater(x, xp[k]), slope * np.subtract(x, xp[k]) + fp[k], fp[k])
        found = np.where(np.greater_equal(x, xp[k]), between, found)
    return np.where(np.greater_equal(x, xp[-1]), fp[-1], found)


def outer(a: X, b: X) -> X:
    return np.ravel(a)[:, None] * np.ravel(b)


def append(arr: X, values: X) -> X:
    return np.concatenate((np.ravel(arr), np.ravel(values)))


def roll(a: X, shift: int) -> X:
    cut = -shift % np.size(a)
    return np.reshape(np.append(np.ravel(a)[cut:], np.ravel(a)[:cut]), np.shape(a))


#: What each stands for.
SPELT_OUT: dict[Any, Any] = {math.isclose: _isclose, divmod: _divmod} | {
    getattr(np, name): function
    for name, function in globals().items()
    if getattr(function, "__module__", "") == __name__ and name[0] != "_"
}
