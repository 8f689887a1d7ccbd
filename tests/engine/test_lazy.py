import dask
import numpy as np
import pytest
import xarray as xr
from helpers import assert_same, grid_scenario, sampled
from hypothesis import given, settings
from hypothesis import strategies as st
from twin_biomass import simulate

import sweep
from sweep.engine import execute
from sweep.engine.evaluator import Evaluator
from sweep.engine.source import load_scenario

SCENARIO = sampled(grid_scenario(7, ["final_biomass", "biomass"]), size=6)
WIDE = {"from": 0.0, "to": 0.02, "count": 10_001}
TRILLION = {
    "model": "biomass",
    "grid": dict.fromkeys(["F", "spawning_loss", "growth_response"], WIDE),
}


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """One result as each kind of lazy array, and in memory."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(execute, "MAX_BLOCK_BYTES", 70_000)
        tiles = sweep.run(SCENARIO, f"{tmp_path_factory.mktemp('lazy')}/tiles/")
    return sweep.lazy(SCENARIO), tiles, sweep.run(SCENARIO)


def indexers(size):
    position = st.integers(-size, size - 1)
    # xarray's own file reader fails on an empty slice that runs backwards.
    slices = st.slices(size).filter(lambda s: (s.step or 1) > 0 or range(size)[s])
    return position | slices | st.lists(position, min_size=1, max_size=4)


@given(st.data())
def test_any_selection_is_that_of_the_whole(twins, data):
    *lazies, whole = twins
    picks = {dim: data.draw(indexers(size)) for dim, size in whole.sizes.items()}
    for lazy in lazies:
        assert_same(lazy.isel(picks), whole.isel(picks))


def test_pointwise_selection_and_dask_chunks(twins):
    *lazies, whole = twins
    points = {dim: xr.DataArray([0, 1, -1], dims="point") for dim in ("F", "mode", "month")}
    for lazy in lazies:
        assert_same(lazy.isel(points), whole.isel(points))
        with dask.config.set(scheduler="threads"):
            assert_same(lazy.chunk(F=2).compute(), whole)


def test_only_what_is_selected_is_worked_out(monkeypatch):
    counts, evaluate = [], Evaluator.evaluate

    def counting(self, numbers, *more):
        counts.append(len(numbers))
        return evaluate(self, numbers, *more)

    monkeypatch.setattr(Evaluator, "evaluate", counting)
    grid = sweep.lazy(TRILLION)
    line = grid.sel(F=0.006, spawning_loss=0.01).isel(growth_response=slice(None, None, 1000))
    assert grid.status.size > 1e12 and repr(grid) and repr(line) and not counts
    expected = [
        simulate(F=0.006, spawning_loss=0.01, growth_response=p)[0][-1]
        for p in line.growth_response.values
    ]
    np.testing.assert_allclose(line.final_biomass.values, expected, rtol=1e-9)
    scattered = np.random.default_rng(0).integers(10_001, size=(3, 1000))
    points = {d: xr.DataArray(at, dims="point") for d, at in zip(grid.dims, scattered, strict=True)}
    assert grid.final_biomass.isel(points).values.shape == (1000,)
    assert counts == [11, 1000]


def test_loading_too_much_is_refused():
    with pytest.raises(sweep.InputError, match="Select less"):
        sweep.lazy(TRILLION).load()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([1, 2, 7, 90, 5000, 9001]), min_size=3, max_size=3), st.data())
def test_any_run_of_scenarios_has_the_values_of_its_places(sizes, data):
    grid = {name: np.arange(size) for name, size in zip("abc", sizes, strict=True)}
    model = sweep.model(backend="vector")(lambda a, b, c: {"x": a, "y": b, "z": c})
    scenario = load_scenario({"model": model, "grid": grid})
    start = data.draw(st.integers(0, scenario.count - 1))
    numbers = range(start, min(scenario.count, start + data.draw(st.sampled_from([1, 40, 20000]))))
    found = Evaluator(scenario).evaluate(numbers)
    np.testing.assert_array_equal([found[k] for k in "xyz"], np.unravel_index(numbers, sizes))
