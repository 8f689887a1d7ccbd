"""Sobol indices by the estimators of Saltelli et al. (2010), with SALib's values and intervals.

Each estimate is a ratio of means over the design's groups. So a bootstrap resample needs only how
often it takes each group, and all of them together are one product of matrices.
"""

from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from sweep.modelling.declare import Floats

_RESAMPLES = 100
_GROUPS_AT_ONCE = 4096


def resamples(groups: int) -> NDArray[np.uint8]:
    """How often each group is taken: by the design itself, and then by each resample."""
    counts = np.zeros((groups, 1 + _RESAMPLES), np.uint8)
    counts[:, 0], rng, columns = 1, np.random.default_rng(1), np.arange(1, 1 + _RESAMPLES)
    for start in range(0, groups, _GROUPS_AT_ONCE):
        taken = rng.integers(groups, size=(min(_GROUPS_AT_ONCE, groups - start), _RESAMPLES))
        np.add.at(counts.ravel(), (taken * counts.shape[1] + columns).ravel(), np.uint8(1))
    return counts


def sobol_indices(outputs: Floats, counts: NDArray[np.uint8]) -> dict[str, Floats]:
    """`outputs` lie in groups: A, then A with each parameter in turn from B, then B."""
    groups = ((outputs - outputs.mean()) / outputs.std()).reshape(len(counts), -1)
    means = np.zeros((counts.shape[1], 2 * groups.shape[1] - 2))
    for start in range(0, len(groups), _GROUPS_AT_ONCE):
        part = slice(start, start + _GROUPS_AT_ONCE)
        a, mixed, b = np.hsplit(groups[part], [1, -1])
        terms = np.hstack([(a + b) / 2, (a * a + b * b) / 2, b * (mixed - a), (mixed - a) ** 2 / 2])
        means += counts[part].T.astype(float) @ terms / len(groups)
    mean, square, parts = np.hsplit(means, [1, 2])
    variance = square - mean**2
    varies = variance > np.maximum(1e-13 * square, np.finfo(float).eps)
    shares = np.divide(parts, variance, out=np.zeros_like(parts), where=varies)
    half_widths = NormalDist().inv_cdf(0.975) * shares[1:].std(axis=0, ddof=1)
    (first, total), (first_conf, total_conf) = np.split(shares[0], 2), np.split(half_widths, 2)
    return {
        "first_order": first,
        "first_order_conf": first_conf,
        "total": total,
        "total_conf": total_conf,
    }
