"""The small kernels under the age-structured models, each against NumPy or a published value."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sweep.kernels.jit import kernel
from sweep.kernels.quantiles import quantile
from sweep.kernels.random import box_muller, uniform
from sweep.kernels.roots import FAILED, bracket, narrow, root, searching
from sweep.models.stock.per_recruit import survive_and_die


@kernel
def survival(Z):
    return survive_and_die(Z)


@kernel
def select(values, share):
    return quantile(values, share)


@kernel
def draws(key, counter, v):
    u = uniform(key, counter)
    return u, *box_muller(u, v)


@kernel
def search_for(target, power, hole):
    """Where x^power is `target`, from 0 to 1e15. Below `hole` the function has no value."""
    search = bracket(0.0, target, 1e15, target - 1e15**power)
    while searching(search):
        search = narrow(search, target - search.trial**power if search.trial > hole else np.nan)
    return root(search), search.steps


def test_survival_and_death_are_accurate_for_any_mortality():
    Z = np.r_[0, np.geomspace(1e-100, 1e100, 201), np.linspace(0, 20, 2001), 700]
    ours = np.transpose([survival(z) for z in Z])
    assert (abs(ours[0] - np.exp(-Z)) <= (2e-15 + 1e-16 * Z) * np.exp(-Z)).all()
    assert_allclose(ours[1], -np.expm1(-Z), 5e-15)


@given(st.integers(1, 5000), st.sampled_from([1, 3, 10**9]), st.floats(0, 1), st.booleans())
def test_a_quantile_is_numpys_with_or_without_ties(size, kinds, share, ordered):
    values = np.random.default_rng(size).integers(kinds, size=size).astype(float)
    values = np.sort(values) if ordered else values
    assert_allclose(select(values.copy(), share), np.quantile(values, share), 1e-12)


def test_a_stream_is_splitmix64():
    first = [6457827717110365317, 3203168211198807973, 9817491932198370423]  # From seed 1234567.
    ours = [draws(np.uint64(1234567), counter, 0.5)[0] for counter in range(3)]
    assert ours == [((bits >> 12) + 0.5) / 2**52 for bits in first]


@given(st.integers(0, 10**6), st.floats(0, 1))
def test_normals_are_box_and_mullers(counter, v):
    u, *pair = draws(np.uint64(1), counter, v)
    expected = np.sqrt(-2 * np.log(u)) * np.exp(2j * np.pi * v)
    assert_allclose(pair, [expected.real, expected.imag], rtol=0, atol=1e-14)


@given(st.floats(-12, 14), st.floats(0.2, 8))
def test_a_root_is_found_at_any_scale_within_the_bound(exponent, power):
    found, steps = search_for(10 ** (exponent * power), power, 0.0)
    assert_allclose(found, 10**exponent, 1e-12)
    assert steps < 200


def test_a_search_that_meets_no_value_says_that_it_failed():
    assert search_for(4.0, 2.0, 10.0)[0] == FAILED
