"""The age-structured models where a stock is lost, cycles, or has no margin."""

import numpy as np
import pytest
import stock_twin as twin
from numpy.testing import assert_allclose, assert_array_equal
from stock_twin import cases, curve_parameters, invented_stock, run

import sweep
from sweep.status import COLLAPSED, NO_EQUILIBRIUM, OK, UNDEFINED

STOCK = {"stock": invented_stock(), "plus_group": True}
HOCKEY = STOCK | {"curve": "hockey_stick", "sr_a": 0.4, "sr_b": 80}
STEEP = {"M": 0.7, "recruit_age": 3, "maturity_age": 3, "last_age": 5, "F": 0.2}
STEEP |= {"curve": "ricker", "sr_a": 40.0, "sr_b": 1e-3}


def crash(parameters):
    return run("reference_points", parameters, ["F_crash"]).F_crash.item()


@pytest.mark.parametrize(
    "curve", [HOCKEY, curve_parameters("ricker"), curve_parameters("beverton_holt")]
)
def test_a_random_stock_lives_on_past_f_crash_from_any_start(curve):
    F = crash(STOCK | curve) * np.array([0.97, 0.99999, 1.00001, 1.03])
    p = STOCK | curve | {"recruitment_sd": 0.7, "replicates": 64, "years": 400}
    own = run("projection", p, ["mean_catch"], F=F)
    assert (own.status == OK).all() and (own.mean_catch > 0).all()
    assert_allclose(own.mean_catch[1], own.mean_catch[2], 1e-3)
    for initial_F in 0.0, 9.0:
        other = run("projection", p | {"initial_F": initial_F}, ["mean_catch"], F=F)
        assert_allclose(own.mean_catch, other.mean_catch, 0.02)


def test_chance_can_keep_a_stock_that_has_no_unfished_equilibrium():
    a = 0.97 / twin.per_recruit(STOCK, 0.0)[0]
    p = HOCKEY | {"sr_a": a, "replicates": 32, "years": 6000}
    ds = run("projection", p, ["mean_stock"], recruitment_sd=[0, 0.8])
    assert_array_equal(ds.status, [COLLAPSED, OK])
    assert ds.mean_stock[1] > 80


@pytest.mark.parametrize("start", [{}, {"initial_F": 0.0}, {"initial_F": 5.0}])
def test_a_stock_that_dies_out_has_collapsed_from_any_start(start):
    p = STOCK | curve_parameters("ricker") | start | {"replicates": 1}
    ds = run("projection", p, ["yearly_stock", "risk_se"], F=[3.0], recruitment_sd=[0, 0.5])
    assert (ds.status == COLLAPSED).all()
    assert (ds.yearly_stock.sel(year=1) > 1).all()


def largest_eigenvalue(p, S):
    """Of the Jacobian of a Leslie step on all ages from 1, for Ricker's curve."""
    M, spawning, _, selectivity = twin.columns(p)
    first, fishing = p["stock"]["age"][0], p["F"] * selectivity
    survival = np.r_[np.ones(first - 1), np.exp(-M - fishing)]
    step = np.diag(survival[:-1], -1)
    step[-1, -1] += survival[-1] * p["plus_group"]
    slope = p["sr_a"] * np.exp(-p["sr_b"] * S) * (1 - p["sr_b"] * S)
    step[0, first - 1 :] += slope * spawning * np.exp(-p["F_before_spawning"] * fishing)
    return abs(np.linalg.eigvals(step)).max()


@pytest.mark.parametrize("first_age", [1, 2, 5])
def test_local_stability_is_that_of_the_eigenvalues(first_age):
    rng, fixed = np.random.default_rng(first_age), {"stock": invented_stock(first_age)}
    rows = [
        {"sr_a": 10 ** rng.uniform(1, 3), "sr_b": 0.01, "F": rng.uniform(0, 1)}
        | {"plus_group": bool(rng.integers(2)), "F_before_spawning": rng.random()}
        for _ in range(300)
    ]
    ds = run("equilibrium", fixed | {"curve": "ricker"}, case=cases(rows))
    stocks = ds.stable_stock.values
    radius = [largest_eigenvalue(fixed | row, S) for row, S in zip(rows, stocks, strict=True)]
    assert_array_equal(ds.locally_stable, np.less(radius, 1))
    assert 0.03 < ds.locally_stable.mean() < 0.97


def test_a_single_age_cycles_past_rickers_bound_of_two():
    p = {"M": 0.2, "maturity_age": 0, "curve": "scaled_ricker", "sr_b": 1}
    ages = cases([{"recruit_age": age, "last_age": age} for age in (0, 1, 4)])
    ds = run("equilibrium", p, case=ages, sr_a=[1.99, 2.01])
    assert_array_equal(ds.locally_stable, [[1, 0]] * 3)


def test_a_projection_cycles_just_where_the_equilibrium_is_unstable():
    grid = {"sr_a": [3.0, 5.0, 10.0, 40.0], "plus_group": [False, True]}
    p = {name: value for name, value in STEEP.items() if name not in grid}
    steady, ds = run("equilibrium", p, **grid), run("projection", p | {"replicates": 64}, **grid)
    assert 0 < steady.locally_stable.mean() < 1
    assert_array_equal(ds.stock_q95 / ds.stock_q05 < 1 + 1e-9, steady.locally_stable)
    assert 0.2 < ds.risk.sel(sr_a=40, plus_group=False) < 0.3


def test_a_projection_shows_the_cycles_that_a_trigger_causes():
    p = {"M": 0.1, "recruit_age": 1, "maturity_age": 2, "last_age": 2, "sr_a": 100.0}
    ds = run("projection", p | {"trigger_stock": 1000, "replicates": 1}, F=[5, 500])
    # ln S′ = ln 100 − 0.1 − F·S/1000, which cycles once F·S/1000 passes 1.
    assert ds.stock_q95[0] / ds.stock_q05[0] < 1 + 1e-9
    assert ds.stock_q95[1] / ds.stock_q05[1] > 2


def test_a_stock_with_no_spawners_left_has_no_recruits():
    p = {"M": 0.2, "recruit_age": 3, "maturity_age": 5, "last_age": 15, "F": 400}
    ds = run("equilibrium", p | {"curve": "cushing", "sr_a": 5.0}, sr_b=[0.5, 0.0])
    assert_array_equal(ds.recruits, [0, 5])
    assert_allclose(ds.catch, [0, 5 * 400 / 400.2])


def test_a_lost_stock_can_count_as_zero_but_an_unchecked_one_cannot():
    rows = [(1.0, 0.004), (0.01, 0.004), (0.01, 0.0), (1.0, 0.0)]
    fits = cases([{"sr_a": a, "sr_b": b} for a, b in rows])
    for model, name in ("equilibrium", "cpue"), ("reference_points", "msy"):
        ds = run(model, STOCK | {"curve": "ricker"}, [name], case=fits, lost_as_zero=[False, True])
        alive = ds[name].values[0, 0]
        assert_array_equal(ds[name].T, [[alive, *[np.nan] * 3], [alive, 0, 0, np.nan]])
        assert_array_equal(ds.status.T, [[OK, *[NO_EQUILIBRIUM] * 3]] * 2)


def test_the_band_of_yield_counts_the_fits_that_lose_their_stock():
    a, F = np.linspace(0.5, 1.5, 21), 0.45
    H, Y, _ = twin.per_recruit(STOCK, F)
    expected = np.maximum(np.log(a * H), 0) / 0.004 / H * Y
    assert 2 < (expected == 0).sum() < 19
    p = STOCK | {"curve": "ricker", "sr_b": 0.004, "F": F, "lost_as_zero": True}
    output = {"variables": ["catch"], "reduce_over": ["sr_a"], "statistics": ["q05", "q50"]}
    ds = sweep.run({"model": "equilibrium", "parameters": p, "grid": {"sr_a": a}, "output": output})
    assert_allclose([ds.catch_q05, ds.catch_q50], np.quantile(expected, [0.05, 0.5]))


def test_an_f_msy_with_no_margin_is_not_ok():
    p = {name: value for name, value in HOCKEY.items() if name != "sr_a"}
    ds = run("reference_points", p, ["F_msy", "F_crash"], sr_a=[0.4, 4])
    assert_array_equal(ds.F_msy == ds.F_crash, [True, False])
    assert_array_equal(ds.status, [UNDEFINED, OK])
    assert "no margin" in ds.note_margin


def test_a_peak_is_given_though_the_yield_climbs_higher_at_an_absurd_f():
    cod = {  # Averaged from SAM's North Sea cod, and rounded.
        "age": [1, 2, 3, 4, 5, 6],
        "natural_mortality": [1.214, 0.92, 0.235, 0.2, 0.2, 0.2],
        "maturity": [0.043, 0.317, 0.663, 0.847, 0.927, 1],
        "catch_weight": (weight := [0.369, 0.943, 2.287, 4.163, 6.252, 8.536]),
        "stock_weight": weight,
        "selectivity": [0.161, 0.79, 1.233, 0.977, 0.918, 0.918],
    }
    p = {"stock": cod, "plus_group": True}
    peak = twin.greatest(lambda F: twin.per_recruit(p, F)[1], 0, 1)
    assert twin.per_recruit(p, 80.0)[1] > twin.per_recruit(p, peak)[1]
    ds = run("reference_points", p, ["F_max", "F_msy"])
    assert_allclose([ds.F_max, ds.F_msy], peak, 1e-6)
    assert ds.status == OK


@pytest.mark.filterwarnings("ignore:a plus group keeps")
def test_gompertz_senescence_starts_from_the_stocks_own_m():
    p = {"M": 0.3, "recruit_age": 1, "maturity_age": 3, "last_age": 20}
    law = {"law": "gompertz", "senescence_age": 5}
    tied = run("equilibrium", p | law).stock_per_recruit
    given = run("equilibrium", p | law | {"m0": np.log(0.3 / np.expm1(0.0855))}).stock_per_recruit
    assert_allclose([tied, given], 1.9541237, 1e-7)
    by_m1 = run("equilibrium", STOCK | law, m1=[0, 0.01, 0.3]).stock_per_recruit
    assert_allclose(by_m1[0], twin.per_recruit(STOCK, 0.0)[0])
    assert (by_m1.diff("m1") < 0).all()
