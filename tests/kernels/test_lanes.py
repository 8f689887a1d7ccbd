"""The hand-written exp and log, against extended precision, as Lanes and as plain numbers."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sweep.kernels.elementary import exp, exp_near_zero, expm1, log, log1p, rate_that_removes
from sweep.kernels.jit import kernel
from sweep.kernels.lanes import WIDTH, load, put_lanes

TINY, HUGE = 5e-324, np.finfo(float).max
SPECIAL = np.array([0.0, -0.0, np.inf, -np.inf, np.nan, 1.0, -1.0, -2.0, TINY, -TINY, HUGE, -HUGE])
NAMES = ["exp", "exp_near_zero", "expm1", "log", "log1p", "rate"]


@kernel
def _apply(x, wide, plain):
    for at in range(0, plain.shape[1], WIDTH):
        v = load(x, at)
        found = exp(v), exp_near_zero(v), expm1(v), log(v), log1p(v), rate_that_removes(v, 1.0, 0.0)
        for k in range(6):
            put_lanes(wide[k], at, found[k])
    for i in range(plain.shape[1]):
        s = x[i]
        plain[:, i] = (
            exp(s),
            exp_near_zero(s),
            expm1(s),
            log(s),
            log1p(s),
            rate_that_removes(s, 1.0, 0.0),
        )


def ours(name, x):
    wide, plain = np.empty((2, 6, len(x)))
    _apply(np.append(x, np.zeros(WIDTH)), wide, plain)
    assert_array_equal(wide, plain)
    return wide[NAMES.index(name)]


def exact(name, x):
    def one(value):
        with localcontext(prec=40 + max(0, -value.adjusted()) * (name not in ("exp", "log"))):
            if name.startswith("exp"):
                return value.exp() - (name == "expm1")
            return {"log": value.ln, "log1p": (1 + value).ln, "rate": lambda: -(1 - value).ln()}[
                name
            ]()

    return np.array([float(one(Decimal(value))) for value in x])


def arguments(name):
    rng = np.random.default_rng(0)
    small = np.geomspace(1e-30, 0.999, 700)
    around_zero = np.concatenate([small, -small, rng.uniform(-0.2, 0.2, 700)])
    if name.startswith("exp"):
        edges = [709.782712893384, -708.4, -745.13, 0.125, 0.5 * np.log(2)]
        return np.concatenate([around_zero, rng.uniform(-745, 709.7, 1500), edges])
    everywhere = np.append(2.0 ** rng.uniform(-1074, 1024, 1500), [TINY, HUGE, 1e-290, 1e290])
    if name == "log":
        roots = np.sqrt([[0.5], [2.0]]) * (1 + 2.0**-52 * np.arange(-3, 4))
        return np.concatenate([everywhere, 1 + around_zero, roots.ravel()])
    return np.concatenate([around_zero, everywhere[::5]]) if name == "log1p" else abs(around_zero)


@pytest.mark.parametrize("name", NAMES)
def test_is_within_two_units_in_the_last_place_over_the_whole_range(name):
    x = arguments(name)
    expected = exact(name, x)
    assert np.max(abs(ours(name, x) - expected) / np.spacing(abs(expected))) <= 2


@pytest.mark.parametrize("name", NAMES[:5])
def test_special_values_are_numpys(name):
    x = np.append(SPECIAL, [709.79, 1e4, -745.2, -1e4])
    with np.errstate(all="ignore"):
        expected = getattr(np, name.removesuffix("_near_zero"))(x)
    np.testing.assert_allclose(ours(name, x), expected, rtol=4e-16, atol=0)
