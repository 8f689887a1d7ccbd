import json

import numpy as np
import pytest
import stock_twin as twin
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from stock_twin import DEPENSATORY, cases, curve_parameters, invented_stock, run

from sweep import status
from sweep.models.stock.curves import CURVES

STOCK = {"stock": invented_stock(), "plus_group": True}
STOCK |= {"F_before_spawning": 0.2, "M_before_spawning": 0.3}


def points(parameters, variables=None, **grid):
    return run("reference_points", parameters, variables, **grid)


def catch_at(parameters, F):
    return run("equilibrium", parameters, ["catch"], F=F).catch.fillna(0).to_numpy()


def test_plaice_agrees_with_flbrp(reference):
    stored = json.loads((reference / "stocks/expected.json").read_text())["ple4"]
    curve = {"curve": "ricker"} | {f"sr_{k}": stored["stock_recruit"][k] for k in "ab"}
    ds = points({"stock": str(reference / "stocks/ple4.csv"), "plus_group": True} | curve)
    where = {
        "F_msy": ("msy", "harvest"),
        "msy": ("msy", "yield"),
        "stock_msy": ("msy", "ssb"),
        "F_01": ("f0.1", "harvest"),
        "F_max": ("fmax", "harvest"),
        "F_spr": ("spr.30", "harvest"),
        "F_crash": ("crash", "harvest"),
        "unfished_stock": ("virgin", "ssb"),
    }
    for name, (point, quantity) in where.items():
        assert_allclose(ds[name], stored["expected"][point][quantity], 1e-5, err_msg=name)
    assert ds.status == status.OK


def test_the_depensatory_curve_folds_and_its_yield_per_recruit_never_peaks():
    ds = points(DEPENSATORY)
    assert_allclose([ds.F_crash, ds.F_msy], [0.433478, 0.363566], atol=5e-7, rtol=0)
    assert_allclose(ds.msy, 14.61919, atol=5e-6, rtol=0)
    assert np.isnan(ds.F_max)
    assert ds.status == status.UNDEFINED
    assert points(DEPENSATORY, ["F_msy", "F_crash"]).status == status.OK


def test_the_points_per_recruit_agree_with_scipy():
    def slope(F):
        return twin.per_recruit(STOCK, F + 1e-30j)[1].imag / 1e-30

    def ratio(F):
        return twin.per_recruit(STOCK, F)[0] / twin.per_recruit(STOCK, 0.0)[0]

    ds = points(STOCK, spr_target=[0.02, 0.3, 0.99])
    assert_allclose(ds.F_max, twin.solve(slope, 0, 2), 1e-11)
    assert_allclose(ds.F_01, twin.solve(lambda F: slope(F) - 0.1 * slope(0), 0, 2), 1e-11)
    assert_allclose([ratio(F) for F in ds.F_spr.values], ds.spr_target, 1e-11)
    assert_array_equal(ds.F_msy, ds.F_max)  # Recruitment is constant unless a curve is named.
    assert ds.F_crash.isnull().all()


@pytest.mark.parametrize("curve", CURVES)
def test_random_curves_agree_with_scipy(curve, count=6):
    rng, rows, expected = np.random.default_rng(CURVES.index(curve)), [], []
    H0 = twin.per_recruit(STOCK, 0.0)[0]
    while len(rows) < count:
        scale = 10 ** rng.uniform(-3, 12)
        p = twin.random_curve(rng, curve, scale, H0)
        peak = scale * 1e-40 if curve == "cube_root_ricker" else twin.peak_of_curve(p, scale)
        least = peak / twin.recruits(p, peak)
        if least >= H0 or (curve == "cushing" and p["sr_b"] < 0):
            continue

        def catch(F, p=p, peak=peak):
            H, Y, _ = twin.per_recruit(STOCK, F)
            return np.nan_to_num(twin.roots(p, H, peak)[1]) / H * Y

        crash, top = np.nan, 5.0
        if curve not in ("constant", "cushing"):
            crash = top = twin.solve(lambda F, H=least: twin.per_recruit(STOCK, F)[0] - H, 0, 100)
        F = twin.greatest(catch, 0, top)
        most = catch(F)
        ends = [
            twin.solve(lambda x, y=most: catch(x) - 0.95 * y, F, end) for end in (0, 1.01 * top)
        ]
        rows.append(p)
        expected.append([F, most, *ends, crash, twin.roots(p, H0, peak)[1]])
    ds = points(STOCK, case=cases(rows))
    names = ["F_msy", "msy", "F_msy_lower", "F_msy_upper", "F_crash", "unfished_stock"]
    assert_allclose(ds[names].to_dataarray().T, expected, rtol=1e-6)  # SciPy's peak is the coarser.


@pytest.mark.filterwarnings("ignore:.*catch_weight is 0")
def test_the_higher_of_two_peaks_is_taken_whichever_comes_first():
    def stock(young_weight):
        return {
            "age": [1, 2, 3, 4, 5, 6],
            "natural_mortality": [0.1] * 6,
            "maturity": [0, 0, 1, 1, 1, 1],
            "stock_weight": [1] * 6,
            "catch_weight": [0, young_weight, 0, 0, 0, 30],
            "selectivity": [0.01, 0.1, 1, 1, 1, 1],
        }

    F, found = np.geomspace(0.01, 90, 20_001), []
    for young_weight in 2.0, 2.2, 2.4, 2.6, 2.8, 3.0:
        p = {"stock": stock(young_weight)}
        Y = twin.per_recruit(p, F[:, None])[1]
        assert ((Y[1:-1] > Y[:-2]) & (Y[1:-1] > Y[2:])).sum() == 2
        ds = points(p)
        assert_allclose([ds.F_max, ds.F_msy], F[Y.argmax()], 5e-4)
        inside = (ds.F_msy_lower.item() < F) & (ds.F_msy_upper.item() > F)
        assert Y[inside].min() == pytest.approx(0.95 * ds.msy.item(), rel=1e-3)
        found.append(ds.F_max.item())
    assert min(found) < 1 < 10 < max(found)


@given(st.integers(0, 2**32), st.sampled_from(CURVES), st.booleans())
def test_no_f_gives_more_than_msy_for_any_table(seed, curve, plus_group):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 25)
    stock = {"age": np.arange(n), "natural_mortality": rng.uniform(0.02, 0.8, n)}
    stock |= {"maturity": np.r_[0, rng.random(n - 1)], "stock_weight": rng.lognormal(0, 1, n)}
    stock |= {"catch_weight": rng.lognormal(0, 2, n).cumsum(), "selectivity": rng.random(n) ** 3}
    p = {"stock": {k: v.tolist() for k, v in stock.items()}, "plus_group": plus_group}
    p |= twin.random_curve(rng, curve, 1e4, twin.per_recruit(p, 0.0)[0])
    ds = points(p)
    catch = catch_at(p, np.geomspace(1e-4, 100, 3000) / stock["selectivity"].max())
    if np.isnan(ds.F_crash):  # A last climb to the end of the search is no peak.
        falls = np.flatnonzero(np.diff(catch) < -1e-9 * catch.max())
        catch = catch[: falls[-1] + 1] if falls.size else catch[:0]
    if np.isnan(ds.F_msy):
        assert not catch.any()
    else:
        assert catch.max(initial=0) <= ds.msy * (1 + 1e-9)
        assert_allclose(catch_at(p, [ds.F_msy.item()]), ds.msy, 1e-9)


def test_a_hockey_stick_can_peak_at_the_collapse():
    p = STOCK | {"curve": "hockey_stick", "sr_a": 0.4, "sr_b": 80}
    ds = points(p)
    assert ds.F_msy == ds.F_crash == ds.F_msy_upper < ds.F_max
    assert_allclose(ds.stock_msy, 80, 1e-11)
    assert_allclose(catch_at(p, [ds.F_msy.item(), ds.F_msy.item() + 1e-9]), [ds.msy, 0], 1e-11)


@given(st.floats(-6, 9), st.floats(-3, 3))
def test_no_point_depends_on_the_unit_of_the_stock_or_of_selectivity(size, effort):
    stock = invented_stock()
    stock["selectivity"] = [s * 10**effort for s in stock["selectivity"]]
    p = {"curve": "general", "sr_a": 0.4, "sr_c": 6.0}
    plain = points(STOCK | p | {"sr_b": 1.0})
    scaled = points(STOCK | p | {"sr_b": 10**-size, "stock": stock})
    for name in set(plain.data_vars) - {"status"}:
        factor = 10**-effort if name.startswith("F_") else 10**size
        assert_allclose(scaled[name], plain[name] * factor, 1e-10, err_msg=name)


def test_a_point_is_the_same_bits_alone_as_in_a_batch():
    rows = [dict.fromkeys(twin.NAMES, 0.0) | curve_parameters(curve) for curve in CURVES]
    together = points(STOCK, case=cases(rows), M_scale=[0.5, 1.0, 3.0])
    for k, row in enumerate(rows):
        alone = points(STOCK | row)
        for name in alone.data_vars:
            assert_array_equal(alone[name], together[name][k, 1])
    for name in set(together.data_vars) - {"status"}:
        assert_array_equal(points(STOCK | rows[7], [name])[name], together[name][7, 1])


def test_a_stock_that_cannot_persist_keeps_its_points_per_recruit():
    ds = points(STOCK | {"curve": "ricker", "sr_a": 0.01, "sr_b": 1})
    assert ds.status == status.NO_EQUILIBRIUM
    known = {name for name in ds.data_vars if np.isfinite(ds[name])}
    assert known == {"F_01", "F_max", "F_spr", "status"}


@pytest.mark.parametrize("M", [0.0, 0.2])
def test_the_end_of_the_search_is_never_given_as_a_point(M):
    # Every fish spawns before it can be caught, and none gains weight.
    p = {"M": M, "recruit_age": 1, "maturity_age": 1, "last_age": 3}
    ds = points(p | {"curve": "hockey_stick", "sr_a": 1e3, "sr_b": 1})
    missing = {name for name in ds.data_vars if np.isnan(ds[name])}
    assert missing >= {"F_msy", "msy", "stock_msy", "F_msy_upper", "F_max", "F_crash"}
    assert ds.status == status.UNDEFINED


def test_a_stock_that_is_never_fished_has_no_f():
    ds = points(STOCK | curve_parameters("ricker") | {"capture_age": 20})
    assert {name for name in ds.data_vars if np.isfinite(ds[name])} == {"unfished_stock", "status"}
    assert ds.status == status.UNDEFINED
