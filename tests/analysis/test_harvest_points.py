import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from stock_twin import curve_parameters, invented_stock, run

import sweep

NAMES = ["F_p05", "F_msy", "msy", "F_msy_lower", "F_msy_upper"]
STOCK = {"stock": invented_stock(), "plus_group": True} | curve_parameters("ricker")


def curves(F, catch, risk):
    return xr.Dataset({"mean_catch": ("F", catch), "risk": ("F", risk)}, {"F": F})


def parabola(F):
    F = np.asarray(F)
    return curves(F, F * (0.6 - F), F / 5)


def statuses(points):
    return [points[f"{name}_status"].item() for name in NAMES]


@given(st.integers(0, 2**32))
def test_a_parabola_is_found_on_any_grid_in_any_order(seed):
    rng = np.random.default_rng(seed)
    F = rng.permutation(np.linspace(0, 0.6, 61) + rng.uniform(0, 0.008, 61))
    points, half = sweep.harvest_points(parabola(F)), 0.3 * np.sqrt(0.05)
    assert_allclose([points.F_p05, points.F_msy, points.msy], [0.25, 0.3, 0.09], 1e-10)
    assert_allclose([points.F_msy_lower, points.F_msy_upper], [0.3 - half, 0.3 + half], atol=7e-4)


@pytest.mark.parametrize(
    ("ends", "expected"),
    [
        ((0.0, 0.2), ["above_range", "above_range", "undefined", "undefined", "above_range"]),
        ((0.27, 0.33), ["below_range", "ok", "ok", "below_range", "above_range"]),
        ((0.35, 0.6), ["below_range", "below_range", "undefined", "below_range", "undefined"]),
    ],
)
def test_a_point_beyond_the_grid_is_not_given_as_its_edge(ends, expected):
    points = sweep.harvest_points(parabola(np.linspace(*ends, 11)))
    assert statuses(points) == expected
    assert [bool(points[name].notnull()) for name in NAMES] == [s == "ok" for s in expected]


def test_a_peak_beside_a_collapse_is_marked_as_coarse():
    points = sweep.harvest_points(curves([0.1, 0.2, 0.3, 0.4], [5, 9, 10, 0], [0, 0, 0, 1.0]))
    assert (points.F_msy, points.msy) == (0.3, 10)
    assert statuses(points) == ["ok", *["coarse"] * 4]


def test_landings_and_the_point_of_even_risk_are_read_too():
    ds = parabola(F := np.linspace(0, 0.6, 13))
    ds = ds.assign(mean_landings=("F", F * (0.4 - F)), risk=("F", F * 1.6))
    points = sweep.harvest_points(ds, landings=True)
    assert_allclose([points.F_msy, points.msy, points.F_lim], [0.2, 0.04, 0.5 / 1.6])
    assert "landings" in points.msy.long_name
    assert sweep.harvest_points(parabola(F)).F_lim_status == "above_range"


def test_smoothing_finds_the_top_of_a_flat_curve_that_wavers():
    F, rng = np.geomspace(0.05, 2, 120), np.random.default_rng(0)
    catch = (F * np.exp(-F / 0.4)) ** 0.2 * rng.normal(1, 4e-4, (50, F.size))
    ds = xr.Dataset({"mean_catch": (("draw", "F"), catch)}, {"F": F})
    rough, smooth = (sweep.harvest_points(ds, smooth=k).F_msy / 0.4 - 1 for k in (False, True))
    assert abs(smooth).max() < 0.025 < 0.05 < abs(rough).max()


def test_smoothing_leaves_a_sharp_peak_alone():
    F = np.linspace(0, 0.6, 61)
    ds = curves(F, np.where(F < 0.405, F, 0), F)
    assert sweep.harvest_points(ds, smooth=True).identical(sweep.harvest_points(ds))


def test_a_curve_with_a_gap_has_no_points():
    ds = parabola(np.linspace(0, 0.6, 7))
    assert statuses(sweep.harvest_points(ds.where(ds.F < 0.55))) == ["undefined"] * 5


@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_without_noise_the_points_are_the_equilibriums(statistic):
    grid = {"F": np.linspace(0, 0.6, 121), "M_scale": [0.8, 1.0]}
    points = sweep.harvest_points(
        run("projection", STOCK | {"replicates": 1}, **grid), statistic=statistic
    )
    expected = run("reference_points", STOCK, M_scale=[0.8, 1.0])
    assert statistic in points.F_msy.long_name
    for name in NAMES[1:]:
        assert_allclose(points[name], expected[name], 1e-3)


@pytest.mark.parametrize(
    ("ds", "statistic", "message"),
    [
        (parabola([0, 0.1]), "mean", "at least 3 values"),
        (parabola([0, 0.1, 0.2]), "median", 'no "median_catch"'),
        (parabola([0, 0.1, 0.2]), "medain", 'Did you mean "median"'),
    ],
)
def test_a_result_that_cannot_give_the_points_is_refused(ds, statistic, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.harvest_points(ds, statistic=statistic)


@pytest.mark.parametrize("grid", [{}, {"trigger_stock": [0.0, 100.0]}])
def test_the_command_prints_the_points_and_their_definitions(cli, grid):
    p = STOCK | {"recruitment_sd": 0.5, "replicates": 30, "limit_stock": 250}
    scenario = {"model": "projection", "parameters": p, "grid": grid | {"F": np.arange(9) / 40}}
    sweep.run(scenario, out="rule.nc", workers=1).close()
    points = sweep.harvest_points(Path("rule.nc"))
    shown = cli("harvest-points", "rule.nc").out
    assert f"{points.F_p05.values.flat[0]:.5g}" in shown
    assert "> 0.2" in shown
    assert "F_msy: F that gives the greatest value of the mean yearly catch" in shown
    rows = json.loads(cli("harvest-points", "rule.nc", "--json").out)["points"]
    assert [row["F_p05"] for row in rows] == points.F_p05.values.ravel().tolist()
    assert (rows[0]["F_msy"], rows[0]["F_msy_status"]) == (None, "above_range")
    assert cli("harvest-points", "absent.nc").code == 2
