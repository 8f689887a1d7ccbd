"""Ricker, Beverton-Holt and hockey-stick curves on each resample of 60 invented pairs. The peer
regresses for the first, gives the second to SciPy, and scans and refines the break of the third.
"""

import warnings

import numpy as np
from harness import Row, agree, in_turn, race
from scipy.optimize import minimize_scalar

import sweep

SHAPES = {
    "ricker": lambda S, b: S * np.exp(-b * S),
    "beverton_holt": lambda S, b: S / (1 + b * S),
    "hockey_stick": np.minimum,
}


def least_variance(S, R):
    """Of the residuals in ln R, among the three curves."""

    def variance(b, curve):
        return np.log(R / SHAPES[curve](S, b)).var(axis=-1)

    ricker = variance(max(-np.polyfit(S, np.log(R / S), 1)[0], 0), "ricker")
    holt = minimize_scalar(lambda u: variance(np.exp(u), "beverton_holt"), bounds=(-20, 20)).fun
    breaks = np.union1d(S, np.linspace(S.min(), S.max(), 100))
    k = np.argmin(scan := variance(breaks[:, None], "hockey_stick"))
    ends = breaks[max(k - 1, 0)], breaks[min(k + 1, len(breaks) - 1)]
    stick = minimize_scalar(variance, bounds=ends, args=("hockey_stick",)).fun
    return min(ricker, holt, stick, scan[k])


def measure(quick: bool) -> list[Row]:
    count, rng = 10 if quick else 1000, np.random.default_rng(1)
    S = np.sort(rng.lognormal(0, 0.5, 60))
    R = 3 * S / (1 + 2 * S) * rng.lognormal(0, 0.4, 60)
    rng = np.random.default_rng(1)
    resamples = [(S[k], R[k]) for k in (rng.integers(60, size=60) for _ in range(count))]
    data = {"stock": S, "recruits": R}
    with warnings.catch_warnings(action="ignore"):
        (ours, theirs), (fit, least) = in_turn(
            lambda: sweep.fit_recruitment(data, curve=list(SHAPES), bootstrap=count, seed=1),
            lambda: [least_variance(*pairs) for pairs in resamples],
            rounds=1 if quick else 3,
        )
    found = [
        np.log(R / (row.sr_a * SHAPES[row.curve](S, row.sr_b))).var()
        for row, (S, R) in zip(fit.parameters.itertuples(), resamples, strict=True)
    ]
    agree(found, np.minimum(found, least), rtol=1e-7)  # The peer's scan can miss the best break.
    agree(np.quantile(np.divide(least, found), 0.99), 1, rtol=1e-4)
    return [race(f"{count:,} bootstrap fits of three curves", ours, "a loop over SciPy", theirs)]
