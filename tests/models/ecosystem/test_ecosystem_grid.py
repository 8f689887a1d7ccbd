import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from webs import FLOWS, chain, kodiak, run

import sweep
from sweep.status import IMPOSSIBLE, OK

#: Nothing eats these fish and none die, so they only move.
DRIFTERS = {
    "groups": {"group": ["Fish"], "biomass": [1], "ration": [1]},
    "diet": {"prey": ["Import"], "Fish": [1]},
    "release": ["Fish"],
    "years": 1,
}


def grid_of(width, height, **columns):
    y, x = np.divmod(np.arange(width * height), width)
    return pd.DataFrame({"x": x, "y": y}).assign(**columns)


def test_one_cell_is_the_box_and_so_is_an_even_sea():
    settings = {"temperature_anomalies": [-1, 2], "fishing_scale": 1.2, "mode": "constant"}
    names = ["biomass", "total_catch", *FLOWS]
    box = run(kodiak(), names, years=5, **settings)
    one = run(kodiak(), names, years=5, cells={"x": [3], "y": [7]}, speed_x=5, **settings)
    even = run(kodiak(), names, years=5, cells=grid_of(3, 2), diffusivity=50, **settings)
    for name in names:
        assert_array_equal(one[name], box[name])
        assert_allclose(even[name], box[name], rtol=1e-11)


def test_each_cell_has_its_own_temperature():
    ds = run(chain(), ["biomass_map"], cells=grid_of(2, 1, temperature=[2.5, None]), years=3)
    cold = run(chain(), ["biomass"], temperature_anomalies=[-1.5] * 3, years=3)
    assert_allclose(ds.biomass_map.sel(y=0, x=0), cold.biomass)
    assert_allclose(ds.biomass_map.sel(y=0, x=1, year=3), chain()["groups"]["biomass"])


@given(st.floats(-30, 30), st.floats(-30, 30), st.floats(0, 500), st.integers(0, 1000))
def test_migration_conserves_biomass_around_any_coast(x, y, diffusivity, seed):
    random = np.random.default_rng(seed)
    cells = grid_of(6, 5, land=1 * (random.random(30) < 0.25), Fish=random.random(30))
    ds = run(DRIFTERS, ["biomass_map"], cells=cells, speed_x=x, speed_y=y, diffusivity=diffusivity)
    before, after = ds.biomass_map.sum(["group", "y", "x"])
    assert_allclose(after, before, rtol=1e-13)
    assert_array_equal(ds.biomass_map[1].isnull().values.ravel(), cells.land)
    assert ds.biomass_map.min() >= 0


@pytest.mark.parametrize("axis", ["x", "y"])
def test_a_patch_moves_and_spreads_at_the_set_rates(axis):
    cells = grid_of(*(201, 1)[:: 1 if axis == "x" else -1], Fish=1 * (np.arange(201) == 100))
    speeds = [-6, 0, 0.5, 4]  # A cell a month is 1.6 km a day.
    grid = {"migration": ["steady", "seasonal"], f"speed_{axis}": speeds}
    ds = run(DRIFTERS, ["final_relative_map"], grid, cells=cells, diffusivity=20)
    patch, km = ds.final_relative_map.squeeze(), 50.0 * (ds[axis] - 100)
    travelled = (patch * km).sum(axis)
    assert_allclose(travelled, [365.25 * np.array(speeds), np.zeros(4)], atol=1e-8)
    assert_allclose((patch * km**2).sum(axis)[0, 1], 2 * 20 * 365.25)
    alone = run(
        DRIFTERS, ["final_relative_map"], cells=cells, diffusivity=20, **{f"speed_{axis}": 0.5}
    )
    assert_array_equal(alone.final_relative_map, ds.final_relative_map[0, 2])


def test_the_budget_closes_on_a_grid():
    cells = grid_of(3, 3, temperature=np.arange(9.0) - 1, land=[0, 0, 0, 0, 1, 0, 0, 0, 0])
    ds = run(kodiak(), ["monthly_biomass", *FLOWS], cells=cells, speed_y=2, years=3)
    change = ds.monthly_growth - ds.monthly_predation - ds.monthly_deaths - ds.monthly_catch
    assert_allclose(ds.monthly_biomass.diff("month"), change[1:], atol=1e-12)


def test_fish_starve_where_there_is_no_plankton():
    ds = run(chain(), ["starvation"], cells=grid_of(2, 1, Plankton=[0, 1]), years=1)
    assert_allclose(ds.starvation.sel(month=1, group="Herring"), 0.5)


def test_a_speed_past_all_sub_steps_gets_a_status():
    ds = run(DRIFTERS, ["biomass"], {"speed_x": [1, 1e4, 1e308]}, cells=grid_of(2, 1))
    assert list(ds.status) == [OK, IMPOSSIBLE, IMPOSSIBLE]
    assert ds.biomass[1:].isnull().all()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (grid_of(2, 1, land=1), "every cell is land"),
        (grid_of(2, 1, x=0), "x 0, y 0 is there twice"),
        (grid_of(2, 1, x=[0, 50]), "no two sea cells touch"),
        (grid_of(2, 1, temperature=277), "°C"),
        (grid_of(2, 1, Fishes=1), '"Fishes" is not a group. Did you mean "Fish"'),
    ],
)
def test_refusals(cells, message):
    with pytest.raises(sweep.InputError, match=message):
        run(DRIFTERS, ["biomass"], cells=cells)
