"""Estimators of total mortality Z from the catch at each age, as R's FSA defines them."""

from collections.abc import Callable
from math import exp, expm1, log, sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sweep.errors import InputError
from sweep.fit.result import t_95
from sweep.modelling.declare import Floats


class Mortality(NamedTuple):
    Z: float
    se: float
    #: Standard errors on each side of a 95% interval.
    reach: float
    #: The log of the fitted catch at age 0.
    intercept: float
    #: Z from one bootstrap replicate.
    resample: Callable[[np.random.Generator], float]


def regression(ages: Floats, catch: Floats, weighted: bool) -> Mortality:
    """Minus the slope of ln catch on age. The weights are a first fit's ln catch, floored at 0."""
    if len(ages) < 3:
        raise InputError(f"a regression needs 3 ages with a catch, and there are {len(ages)}")
    y, weights = np.log(catch), np.ones(len(ages))
    if weighted:
        weights = np.maximum(np.polyval(np.polyfit(ages, y, 1), ages), 0.0)
        if np.count_nonzero(weights) < 3:
            raise InputError("weighting needs 3 ages with a fitted catch above 1; give counts")
    ages, y, weights = ages[weights > 0], y[weights > 0], weights[weights > 0]
    centre, df = np.average(ages, weights=weights), len(ages) - 2
    # The slope is the product of `lever` and the logs, once both are scaled by their weights.
    lever = np.sqrt(weights) * (ages - centre) / (weights @ (ages - centre) ** 2)
    Z = -float(lever @ (np.sqrt(weights) * y))
    intercept = float(np.average(y, weights=weights) + Z * centre)
    residuals = np.sqrt(weights) * (y - intercept + Z * ages)
    pool = (residuals - residuals.mean()) * sqrt(len(ages) / df)
    se = sqrt(residuals @ residuals / df * (lever @ lever))
    return Mortality(
        Z, se, t_95(df), intercept, lambda rng: Z - float(lever @ rng.choice(pool, len(y)))
    )


def chapman_robson(ages: Floats, catch: Floats, plus_group: bool) -> Mortality:
    """Chapman and Robson's Z, corrected for bias, with Smith et al.'s (2012) overdispersed error.

    With a plus group it is Robson and Chapman's (1961) maximum-likelihood form. So it is for
    catch rates or shares, whose sum is no sample size: that form does not depend on their unit.
    """
    if len(ages) < 2 or catch[0] == 0 or not catch[1:].any():
        raise InputError("Chapman-Robson needs a catch at the first age used, and at an older one")
    x, n = ages - ages[0], float(catch.sum())
    unbiased = not plus_group and not (catch % 1).any()
    if n <= 2 and not (catch % 1).any():
        raise InputError(f"Chapman-Robson needs counts of fish, and these add up to {n:g}")
    T = float(x @ catch)
    survival = T / (n + T - (catch[-1] if plus_group else unbiased))
    if not 0 < survival < 1:
        raise InputError("Chapman-Robson cannot use catches that differ so much in size")
    Z = -log(survival) - ((n - 1) / n * (n - 2) / (T + 1) / (n + T - 1) if unbiased else 0.0)
    expected = np.maximum(catch[0] * survival**x, 1e-100)
    variance = expm1(-Z) ** 2 / (n * exp(-Z))
    if plus_group:
        expected[-1] /= 1 - survival
        variance /= 1 - survival ** x[-1]
    se = sqrt(variance * np.sum((catch - expected) ** 2 / expected) / (len(x) - 1))
    intercept = log(n * (1 - survival)) + Z * ages[0]
    # Resampling the fish would ignore the overdispersion, so replicates are drawn from a gamma law.
    shape = (Z / max(se, 1e-12)) ** 2
    return Mortality(
        Z, se, float(ndtri(0.975)), intercept, lambda rng: Z * rng.gamma(shape) / shape
    )
