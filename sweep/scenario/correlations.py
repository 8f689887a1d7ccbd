"""Rank correlations between sampled parameters, as the weights of a Gaussian copula."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError, choose, located
from sweep.modelling.declare import Floats, Number, show
from sweep.scenario.distributions import Discrete, Distribution
from sweep.scenario.shapes import is_list

_CORRELATION = Number("", "", "1", minimum=-1, maximum=1)
_MOST_STEPS = 200  # With more values than this, ties are too rare to count.


def read_correlations(
    value: Any, distributions: Mapping[str, Distribution]
) -> tuple[Floats, list[list[Any]]]:
    """The weights of independent normal scores in each parameter's score, and the plain form."""
    names, plain = list(distributions), []
    seen: set[tuple[str, str]] = set()
    items: Any = value if is_list(value) else [None]
    matrix = np.eye(len(names))
    for item in items:
        if not is_list(item) or len(item) != 3:
            raise InputError(f'expected a list such as [["a", "b", 0.7]], not {show(value)}.')
        *pair, wanted = item
        first, second = (choose("sampled parameter", name, names) for name in pair)
        with located(f"{first} and {second}"):
            if first == second or {(first, second), (second, first)} & seen:
                raise InputError("name two different parameters, and each pair once.")
            seen.add((first, second))
            plain.append([first, second, wanted := float(_CORRELATION.check(wanted))])
            i, j = names.index(first), names.index(second)
            matrix[i, j] = matrix[j, i] = _of_scores(
                distributions[first], distributions[second], wanted
            )
    return _cholesky(matrix, names), plain


def _steps(distribution: Distribution) -> tuple[Floats, Floats, float]:
    """Its rank, scaled to a variance of 1, as steps in a normal score: where each is, its
    height, and how closely that score follows the parameter's own.

    Ties share their middle rank. Without ties, the rank Φ(z) is the mean of one step in
    (z − w)/√2, where w is another normal.
    """
    from scipy.special import ndtri

    if isinstance(distribution, Discrete):
        if distribution.is_labels:
            raise InputError("labels have no ranks.")
        options = distribution.options
        counts = Counter(options[: _MOST_STEPS + 1] if isinstance(options, range) else options)
        if len(counts) == 1:
            raise InputError("a parameter with one value has no ranks.")
        if len(counts) <= _MOST_STEPS:
            shares = np.array(list(counts.values())) / len(options)
            spread = math.sqrt((1 - (shares**3).sum()) / 12)
            return ndtri(shares.cumsum()[:-1]), (shares[1:] + shares[:-1]) / 2 / spread, 1.0
    return np.zeros(1), np.array([math.sqrt(12)]), math.sqrt(0.5)


def _of_scores(first: Distribution, second: Distribution, wanted: float) -> float:
    """The correlation of normal scores that gives this one of ranks: 2·sin(πρ/6), if none tie."""
    from scipy.optimize import brentq

    (s, rises, near), (t, others, also) = _steps(first), _steps(second)
    s, t, (nodes, weights) = s[:, None, None], t[:, None], np.polynomial.legendre.leggauss(48)

    def of_ranks(correlation: float) -> float:
        """The covariance of two steps is the integral of the normal density over correlations."""
        top = math.asin(correlation * near * also)
        angles = top * (nodes + 1) / 2
        density = np.exp(-((s - t * np.sin(angles)) ** 2) / (2 * np.cos(angles) ** 2) - t * t / 2)
        return float(rises @ (density @ weights) @ others) * top / (4 * math.pi)

    least, most = of_ranks(-1), of_ranks(1)
    if not least - 1e-9 <= wanted <= most + 1e-9:
        raise InputError(f"their ties allow only correlations from {least:.3f} to {most:.3f}.")
    if not least + 1e-9 < wanted < most - 1e-9:
        return math.copysign(1, wanted)
    # Rounded, so that every machine finds the same.
    return round(brentq(lambda each: of_ranks(each) - wanted, -1, 1, xtol=1e-15), 9)


def _cholesky(matrix: Floats, names: list[str]) -> Floats:
    """Unlike LAPACK's, it takes correlations of 1, and has the same bits on every machine."""
    lower = np.zeros_like(matrix)
    for i, j in zip(*np.tril_indices(len(matrix)), strict=True):
        rest = matrix[i, j] - math.fsum(lower[i, :j] * lower[j, :j])
        if i == j and rest > 1e-12:
            lower[i, j] = math.sqrt(rest)
        elif i != j and lower[j, j]:
            lower[i, j] = rest / lower[j, j]
        elif abs(rest) > 1e-8:
            linked = (np.count_nonzero(matrix[: i + 1, : i + 1], axis=1) > 1).nonzero()[0]
            raise InputError(
                f"those among {', '.join(names[k] for k in linked)} are impossible together, or "
                "too nearly so. A pair that is not listed has a correlation of 0."
            )
    return lower
