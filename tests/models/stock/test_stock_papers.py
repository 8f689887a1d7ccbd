"""What the pages of `equilibrium` and `reference_points` say of Gómez-Muñoz and Cushing."""

import tomllib

import numpy as np
import pytest
import stock_twin as twin
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from stock_twin import run

import sweep
from sweep.scenario.bundled import bundled_text
from sweep.status import NO_EQUILIBRIUM

NATURAL = {"M": 0.2, "recruit_age": 3, "maturity_age": 5, "last_age": 15}
NATURAL |= {"curve": "natural_general", "sr_a": 1.0, "sr_c": 0.5, "sr_e": 3.0}


def points_of(scenario):
    return run("reference_points", tomllib.loads(bundled_text(scenario))["parameters"])


def survivors(S, k, M2):
    """The young of a stock S after three years, from the equation that his curve solves."""
    young = solve_ivp(lambda _, N: -(0.5 + k * S + M2 * N) * N, (0, 3), [S], rtol=1e-11, atol=0)
    return young.y[0, -1]


@pytest.mark.parametrize(
    ("k", "M2", "F", "root"),
    [
        (0.01, -0.03, 0.2, "unstable_stock"),
        (0.0, -0.03, 0.2, "unstable_stock"),
        (-0.01, 0.0, 0.2, "unstable_stock"),
        (-0.1, 0.01, 0.9, "unstable_stock"),  # Here M1 + kαS is below 0.
        (0.01, -0.005, 0.0, "stable_stock"),
    ],
)
def test_negative_natural_coefficients_give_a_stock_that_replaces_itself(k, M2, F, root):
    p = NATURAL | {"sr_b": k, "sr_d": M2, "F": F, "M": 0.1}
    ds = run("equilibrium", p)
    S = ds[root].item()
    assert_allclose(survivors(S, k, M2) * ds.stock_per_recruit, S, 1e-8)
    # They never give both of the paper's equilibria.
    assert ds.stable_stock.isnull() != ds.unstable_stock.isnull()


@pytest.mark.parametrize(("k", "M2"), [(0.01, -0.0105), (-0.001, 0.01)])
def test_a_natural_curve_that_falls_before_it_rises_has_a_stable_root(k, M2):
    p = NATURAL | {"sr_b": k, "sr_d": M2, "M": 0.1}
    ds = run("equilibrium", p, F=[0.02, 0.5])
    S, H = ds.stable_stock[0].item(), ds.stock_per_recruit[0].item()
    assert_allclose(survivors(S, k, M2) * H, S, 1e-8)
    assert survivors(1.01 * S, k, M2) * H < 1.01 * S
    assert ds.status[1] == NO_EQUILIBRIUM
    assert_allclose(run("projection", p | {"F": 0.02, "replicates": 1}).mean_stock, S, 1e-9)
    best = run("reference_points", p)
    near = run("equilibrium", p, F=best.F_msy.item() * np.array([0.999, 1, 1.001])).catch
    assert near.argmax("F") == 1


def test_the_calibrated_curve_has_his_threshold_f_msy_and_fold():
    points, ds = points_of("flemish-cap-cod"), sweep.run("flemish-cap-cod")
    assert_allclose([ds.unstable_stock[0], points.F_msy, points.F_crash], [0.6, 0.35, 0.45], 1e-3)


def test_cushings_plaice_yield_peaks_near_its_yield_per_recruit_and_falls_faster():
    points, ds = points_of("plaice-yield"), sweep.run("plaice-yield")
    assert_allclose([points.F_msy, points.F_max], [0.176, 0.209], atol=5e-4)
    assert_allclose(ds.stable_stock.sel(F=0.215), 1, 1e-3)
    left = (ds.sel(F=0.4) / ds.max("F"))[["catch", "yield_per_recruit"]].to_dataarray()
    assert_allclose(left, [0.34, 0.95], atol=5e-3)


def test_the_limiting_rate_of_exploitation_is_rickers():
    one_age = {"M": 0.0, "recruit_age": 4, "maturity_age": 4, "last_age": 4, "F_before_spawning": 1}
    a, names = np.array([0.5, 0.75, 2]), ["limiting_exploitation", "F_crash"]
    ds = run("reference_points", one_age | {"curve": "scaled_ricker", "sr_b": 7}, names, sr_a=a)
    assert_allclose(ds.limiting_exploitation, -np.expm1(-a))
    assert_allclose(ds.limiting_exploitation[:2], [0.40, 0.52], atol=0.01)  # As Cushing prints.


def test_with_many_ages_it_is_the_stock_per_recruit_lost_at_f_crash():
    ds = run("reference_points", twin.DEPENSATORY, ["limiting_exploitation", "F_crash"])
    H = run("equilibrium", twin.DEPENSATORY, F=[0, ds.F_crash.item()]).stock_per_recruit
    assert_allclose(ds.limiting_exploitation, 1 - H[1] / H[0])
    level = run("reference_points", {"stock": twin.invented_stock()}, ["limiting_exploitation"])
    assert_array_equal(level.limiting_exploitation, 1)
