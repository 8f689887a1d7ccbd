import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

import sweep
from sweep.status import COLLAPSED


def run(model, variables, grid=None, **parameters):
    scenario = {"model": model, "parameters": parameters, "grid": grid or {}}
    return sweep.run(scenario | {"output": {"variables": variables}})


def test_a_larvas_first_day_worked_by_hand():
    ds = run("larvae", ["survival", "weight"], larval_density=1e-9, food_density=50).sel(day=1)
    # At 1 mg it is 0.77473 cm long, swims at 3.8076 cm/s and searches 0.17731 m³.
    assert_allclose(ds.weight, 1 + 0.05 * (50 * 0.17731 * 0.057 - 0.08), rtol=1e-5)
    # The predator reaches 15 − 3·3.8076 cm, at 7.5 cm/s.
    assert_allclose(ds.survival, np.exp(-0.005 * np.pi * 3.5772**2 * 7.5 * 0.0504), rtol=1e-5)


def test_sated_larvae_grow_at_the_greatest_ration_and_unfed_ones_waste():
    ds = run("larvae", ["weight"], {"food_density": [1e6, 0]})
    assert_allclose(ds.weight[0], (1 + 0.05 * (1.4 - 0.08)) ** ds.day)
    assert_allclose(ds.weight[1, 1], 1 - (0.072 - 0.032 * 0.465 ** (1 / 3)))


@given(st.floats(0.01, 100), st.floats(0, 1e4))
def test_larvae_gain_no_more_than_the_food_that_goes(larvae, food):
    ds = run("larvae", ["food", "weight", "survival"], larval_density=larvae, food_density=food)
    eaten = -np.diff(ds.food) * 0.057
    gained = np.diff(ds.weight) * ds.survival.values[:-1] * larvae
    assert (ds.food >= 0).all()
    assert (gained <= 0.05 * eaten + 1e-12).all()


def test_crowding_kills_larvae_only_through_their_food():
    grid = {"food_density": [500, 1e7], "larval_density": [0.5, 2.8, 10]}
    scarce, ample = run("larvae", ["final_survival"], grid).final_survival.values
    assert (np.diff(scarce) < -0.02).all()
    assert_allclose(ample, ample[0], rtol=1e-3)


def test_larvae_starve_by_the_share_of_their_ration_that_they_miss():
    alone = {"larval_density": 1e-9, "predator_density": 0, "starvation_mortality": 0.2}
    ds = run("larvae", ["survival"], {"food_density": [0, 4, 500]}, **alone)
    assert_allclose(ds.survival[0], np.exp(-0.2 * ds.day))
    assert_allclose(ds.survival[1, 1], np.exp(-0.2 * (1 - 4 * 0.17731 * 0.057 / 0.08)), rtol=1e-5)
    assert (ds.survival[2] == 1).all()


def test_the_calibrated_larvae_meet_cushings_table():
    ds = sweep.run("plaice-larvae-calibrated").sel(larval_density=[0.5, 2.8, 10])
    assert_allclose(ds.final_survival, [0.552, 0.159, 0.046], atol=5e-4)


def test_dominance_appears_with_depensation_and_not_without():
    grid = {"depensation": [0, 1], "seed": list(range(100))}
    ds = run("salmon_cycles", ["dominance", "line_share"], grid)
    assert ds.dominance[0].max() < 0.4
    assert ds.dominance[1].min() > 0.8
    assert (ds.line_share[1, :, 1] > ds.line_share[1, :, 2]).all()
    assert_allclose(ds.line_share.sum("line"), 1)


@given(st.floats(0.6, 1.8), st.floats(0, 0.4), st.floats(0, 0.1))
def test_equal_lines_settle_on_rickers_equilibrium(a, F, depensation):
    calm = {"stream_sd": 0, "ocean_sd": 0, "smolt_predation": 0, "years": 4000}
    ds = run(
        "salmon_cycles", ["mean_spawners"], fry_compensation=a, F=F, depensation=depensation, **calm
    )
    assert_allclose(ds.mean_spawners, 1 - (F + 0.75 * depensation) / a, rtol=1e-8)


def test_a_huge_run_leaves_the_floor_and_overfishing_leaves_nothing():
    calm = {"stream_sd": 0, "ocean_sd": 0, "depensation": 0, "late_fraction": 0}
    ds = run("salmon_cycles", ["spawners"], {"F": [0, 3]}, initial_spawners=100, **calm)
    assert_allclose(ds.spawners[0, 4:6], [0.5, 0.5 * np.exp(-0.1 * 0.5)])
    assert ds.status[1] == COLLAPSED


def test_the_summary_needs_whole_cycles():
    with pytest.raises(sweep.InputError, match="multiple of 4"):
        run("salmon_cycles", ["dominance"], kept_years=10)


def test_a_slower_bloom_is_later_and_higher():
    steps = np.array([2, 2.5, 3, 3.5, 4])
    ds = run("match_mismatch", ["peak_day", "peak_algae", "algae"], {"step_days": steps})
    # R − G is 0.1, 0.2, 0.3, and then 0.35·(1 − R)/0.65 for R from 0.4 to 0.9.
    assert_allclose(ds.peak_algae, np.exp(steps * (0.6 + 0.35 * 2.1 / 0.65)))
    assert_allclose(ds.peak_algae, ds.algae.max("day"))
    assert_allclose(ds.peak_day, 9.5 * steps)


@given(st.integers(1, 6), st.floats(-10, 70), st.floats(1, 15))
def test_bloom_and_overlap_match_a_fine_integration(step, mean, sd):
    t = np.arange(300_000) / 1000
    ramp = (np.floor((t + 5e-4) / step) + 1) / 10
    rate = np.minimum(ramp, 1) - np.clip((ramp - 0.35) / 0.65, 0, 1.25)
    algae, larvae = np.exp(np.r_[0, np.cumsum(rate)[:-1]] / 1000), norm.pdf(t, mean, sd)
    names = ["algae", "overlap", "mean_food"]
    ds = run("match_mismatch", names, step_days=step, feeding_day=mean, feeding_sd=sd)
    assert_allclose(ds.algae, algae[:81_000:1000], rtol=1e-9)
    shared = np.minimum(algae / np.trapezoid(algae, t), larvae)
    assert_allclose(ds.overlap, np.trapezoid(shared, t), atol=1e-4)
    food = np.trapezoid(algae * larvae, t) + norm.cdf(0, mean, sd)
    assert_allclose(ds.mean_food, food, rtol=1e-4)
