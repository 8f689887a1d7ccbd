"""The functions of floats on lanes, to the last places, and whatever their neighbours are."""

import numpy as np
import pytest

import sweep

_RNG = np.random.default_rng(1)
_EDGES = [0.0, 5e-324, 1e-310, 1e-17, 0.5, 1.0, 2.0, 8.0, 100.0, 1e3, 708.2, 709.7, 720.0, 745.0]
VALUES = np.concatenate(
    [_EDGES, [1e5, 3e7, 1.7e308], _RNG.uniform(0, 3, 1500), 10 ** _RNG.uniform(-300, 300, 500)]
)
VALUES = np.unique(np.concatenate([VALUES, -VALUES, _RNG.uniform(-750, 750, 1000)]))


def on_lanes(function, **grid):
    model = sweep.model(outputs="value", backend="vector")(function)
    return sweep.run({"model": model, "grid": grid}).value.values


def finite(values):
    return np.where(np.isfinite(values), values, np.nan)


@pytest.mark.parametrize(
    "name", ["exp", "expm1", "log", "log1p", "log2", "log10", "sin", "cos", "tanh", "arctan"]
)
def test_a_function_is_within_three_units_in_the_last_place(name):
    ufunc = getattr(np, name)
    found = on_lanes(lambda x: ufunc(x), x=VALUES)
    with np.errstate(all="ignore"):
        right = finite(ufunc(VALUES))
    np.testing.assert_array_equal(np.isnan(found), np.isnan(right))
    assert np.nanmax(abs(found - right) / np.spacing(abs(right))) <= 3
    order = _RNG.permutation(len(VALUES))
    np.testing.assert_array_equal(on_lanes(lambda x: ufunc(x), x=VALUES[order]), found[order])


def test_powers_of_every_sign_and_size():
    x, y = VALUES[::7], np.array([-17, -2, -0.5, 0, 0.3, 0.5, 1, 2, 3, 7.7, 40])
    x = np.union1d(x, [0.0, 1.0, -1.0, 4.0])
    found = on_lanes(lambda x, y: np.power(x, y), x=x, y=y)
    with np.errstate(all="ignore"):
        right = finite(x[:, None] ** y)
    np.testing.assert_allclose(found, right, 3e-13, 1e-307)
    assert found[x == 4, y == 0.5] == 2 and found[x == 4, y == 3] == 64


@pytest.mark.parametrize("divisor", [3.0, 0.1, 12.0, -7.3, 1e3, 1e-250, 1e305, 2.0, 1 / 3])
def test_a_quotient_by_a_fixed_number_has_the_bits_of_a_plain_one(divisor):
    x = np.union1d(VALUES[(abs(VALUES) > 1e-250) | (VALUES == 0)], np.arange(1000) * 0.1)
    scenario = {"grid": {"x": x}, "parameters": {"by": divisor}}
    found = sweep.run(scenario | {"model": lambda x, by: x / by})
    assert found.sweep_backend == "vector" or not 1e-200 < abs(divisor) < 1e200
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(found.value, finite(x / divisor))
