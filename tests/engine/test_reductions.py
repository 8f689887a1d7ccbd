import warnings

import numpy as np
import pytest
from helpers import assert_same, grid_scenario, sampled
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sweep
from sweep.engine.blocks import PartsOfCells
from sweep.engine.job import Job
from sweep.engine.source import load_scenario
from sweep.store.layout import layout_of
from sweep.store.memory import MemoryStore

STATISTICS = ["mean", "std", "min", "max", "q05", "median", "q975"]
VARIABLES = ["final_biomass", "collapse_month", "fishing_effect", "exploitable"]
DIMS = ["mode", "F", "growth_response", "coefficients"]


def assert_like_numpy(count, over, variables, quantile_error):
    whole = sweep.run(grid_scenario(count, variables))
    reduced = sweep.run(grid_scenario(count, variables, reduce_over=over, statistics=STATISTICS))
    with warnings.catch_warnings(action="ignore"):  # Of cells that are all NaN.
        for name in variables:
            data = whole[name]
            for statistic in "mean", "std", "min", "max":
                expected = getattr(data, statistic)(over)
                assert_allclose(reduced[f"{name}_{statistic}"], expected, rtol=1e-10, atol=1e-9)
            for statistic, share in ("q05", 0.05), ("median", 0.5), ("q975", 0.975):
                expected = data.quantile(share, over)
                assert_allclose(reduced[f"{name}_{statistic}"], expected, quantile_error, 1e-9)
            assert_array_equal(reduced[f"{name}_missing"], data.isnull().sum(over))
    assert_array_equal(reduced.status_count.sel(outcome="collapsed"), (whole.status == 1).sum(over))
    assert_array_equal(reduced.status, whole.status.max(over))
    return reduced


@settings(max_examples=15)
@given(st.integers(2, 40), st.lists(st.sampled_from(DIMS), min_size=1, unique=True))
def test_statistics_of_shallow_cells_are_numpys(count, over):
    reduced = assert_like_numpy(count, over, VARIABLES, 1e-13)
    assert reduced.final_biomass_q05.attrs["comment"].endswith("exact")


@pytest.mark.parametrize(("count", "variables"), [(150_001, VARIABLES[:3]), (4400, VARIABLES)])
def test_quantiles_of_deep_cells_are_within_their_stated_error(count, variables):
    reduced = assert_like_numpy(count, DIMS[1:], variables, 2.0**-10)
    assert reduced.final_biomass_q05.attrs["comment"].endswith("within 0.1%")


@pytest.mark.parametrize("count", [500, 5000])
@pytest.mark.parametrize("size", [777, 3000, 12_000, 10**6])
def test_the_size_and_order_of_blocks_change_no_bit(count, size):
    scenario = grid_scenario(count, VARIABLES, reduce_over=DIMS[1:], statistics=STATISTICS)
    job = Job(load_scenario(scenario))
    store = MemoryStore(layout_of(job.scenario))
    plan = PartsOfCells(job, store, lambda: size)
    blocks = list(plan)
    for position in np.random.default_rng(0).permutation(len(blocks)):
        plan.take(blocks[position], blocks[position].run(job, store).result)
    assert_same(store.dataset(), sweep.run(scenario))


def test_a_constant_has_its_own_value_as_mean_and_no_spread():
    scenario = grid_scenario(3, ["biomass"], reduce_over=["sample"])
    start = sweep.run(sampled(scenario, size=999), set={"initial_biomass": 4200.1}).sel(month=0)
    assert (start.biomass_mean == 4200.1).all() and (start.biomass_std == 0).all()


@sweep.model(outputs=["y"])
def product(size, x):
    return size * x**3


@pytest.mark.parametrize("count", [101, 4_200_001])  # One leaf, and leaves that differ in scale.
def test_statistics_hold_for_values_of_any_size(count):
    sizes = np.array([1e-300, 2.0**-395, 1.0, 2.0**402, -1e200, 1.7e308])
    grid = {"size": sizes, "x": {"from": 0, "to": 1, "count": count}}
    reduced = sweep.run({"model": product, "grid": grid, "output": {"reduce_over": ["x"]}})
    cubes = np.linspace(0, 1, count) ** 3
    assert_allclose(reduced.y_mean, sizes * cubes.mean(), rtol=1e-10)
    assert_allclose(reduced.y_std, abs(sizes) * cubes.std(), rtol=1e-10)


def test_the_summary_counts_scenarios_and_what_the_statistics_left_out(cli):
    done = cli("run", "rejuvenation", "--set", "output.reduce_over=[F,mode]")
    assert "103 ok, 65 collapsed" in done.out
    assert "collapse_month 103" in done.out


@pytest.mark.parametrize("over", [["month"], ["F", "month"], ["month", *DIMS]])
@pytest.mark.parametrize("held", [2**22, 2**9])
def test_a_models_own_dimension_is_reduced_as_xarray_would(over, held, monkeypatch):
    monkeypatch.setattr("sweep.scenario.checked._MAX_EXACT", held)
    variables = ["biomass", "fishing_effect", "final_biomass"]
    whole = sweep.run(grid_scenario(7, variables))
    reduced = sweep.run(grid_scenario(7, variables, reduce_over=over, statistics=STATISTICS))
    for name in variables:
        data, along = whole[name], [dim for dim in over if dim in whole[name].dims]
        if not along:
            assert_array_equal(reduced[name], data)
            continue
        error = 1e-12 if "exact" in reduced[f"{name}_q05"].comment else 1e-3
        with warnings.catch_warnings(action="ignore"):  # Of cells that are all NaN.
            for statistic in "mean", "std", "min", "max":
                expected = getattr(data, statistic)(along)
                assert_allclose(reduced[f"{name}_{statistic}"], expected, rtol=1e-10, atol=1e-9)
            # The error is in the values on either side, whose signs may differ.
            sides = [abs(data.quantile(0.05, along, method=way)) for way in ("lower", "higher")]
            off = abs(reduced[f"{name}_q05"] - (expected := data.quantile(0.05, along)))
        assert_array_equal(off <= error * np.maximum(*sides), expected.notnull())
        assert_array_equal(reduced[f"{name}_missing"], data.isnull().sum(along))


def test_one_of_two_own_dimensions_is_reduced_and_the_other_kept():
    changes = {"F": [0.1, 0.4], "trigger_stock": 0, "recruitment_sd": 0.4, "replicates": 40}
    changes["output.variables"] = ["yearly_stock"]
    whole = sweep.run("harvest-rule", set=changes).yearly_stock
    for dim in "replicate", "year":
        output = {"output.reduce_over": [dim], "output.statistics": ["mean", "q95"]}
        reduced = sweep.run("harvest-rule", set=changes | output)
        assert reduced.yearly_stock_mean.dims == whole.mean(dim).dims
        assert_allclose(reduced.yearly_stock_mean, whole.mean(dim), rtol=1e-12)
        assert_allclose(reduced.yearly_stock_q95, whole.quantile(0.95, dim), rtol=1e-12)
