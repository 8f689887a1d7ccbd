import json

import numpy as np
import pandas as pd
import pytest
import stock_twin as twin
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from stock_twin import DEPENSATORY, cases, curve_parameters, invented_stock, run

import sweep
from sweep import status
from sweep.models.stock.curves import CURVES

STOCK = {"stock": invented_stock(), "plus_group": True}
NOISE = {"recruitment_sd": 0.6, "recruitment_autocorrelation": 0.5}
NOISE |= {"F_sd": 0.25, "F_autocorrelation": -0.3}
RULE = {"F": 0.35, "trigger_stock": 200.0, "limit_stock": 120.0}
NOISY = STOCK | curve_parameters("beverton_holt") | NOISE | RULE
YEARLY = ["yearly_stock", "yearly_catch", "yearly_F"]


def project(parameters, variables=None, **grid):
    return run("projection", parameters, variables, **grid)


def numpy_projection(p, luck, miss, start_F):
    """Stock, catch and F by (replicate, year), for factors on recruitment and F of that shape."""
    M, spawning, weight, selectivity = twin.columns(p)
    lag, before = p["stock"]["age"][0], p.get("F_before_spawning", 0)
    H, _, N = twin.per_recruit(p, start_F)
    start = twin.roots(p, H, twin.peak_of_curve(p, 100.0))[1]
    N, F = np.tile(N * start / H, (len(luck), 1)), np.full((len(luck), 1), start_F)
    stock, catch, realised = np.empty((3, *luck.shape))
    for t in range(luck.shape[1]):
        if lag:
            N[:, 0] = twin.recruits(p, stock[:, t - lag] if t >= lag else start) * luck[:, t]
        seen = (N * np.exp(-before * F * selectivity)) @ spawning
        realised[:, t] = p["F"] * np.minimum(1, seen / p["trigger_stock"]) * miss[:, t]
        F = realised[:, [t]]
        stock[:, t] = (N * np.exp(-before * F * selectivity)) @ spawning
        if not lag:
            N[:, 0] = twin.recruits(p, stock[:, t]) * luck[:, t]
        Z = M + F * selectivity
        catch[:, t] = (N * F * selectivity / Z * (1 - np.exp(-Z))) @ weight
        survivors = N * np.exp(-Z)
        N[:, 1:] = survivors[:, :-1]
        N[:, -1] += survivors[:, -1] * p["plus_group"]
    return stock, catch, realised


def factors_drawn(**changes):
    """With one age and constant recruitment, the stock is the factor on recruitment."""
    p = {"M": 0.2, "recruit_age": 1, "maturity_age": 1, "last_age": 1, "F": 1.0}
    ds = project(p | NOISE | changes, YEARLY)
    return ds.yearly_stock.to_numpy(), ds.yearly_F.to_numpy()


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_without_noise_it_settles_on_the_equilibrium(first_age):
    p = {"stock": invented_stock(first_age), "F_before_spawning": 0.2, "M_before_spawning": 0.3}
    rows = [dict.fromkeys(twin.NAMES, 0.0) | curve_parameters(curve) for curve in CURVES]
    grid = {"case": cases(rows), "plus_group": [False, True], "F": [0.0, 0.06, 0.12]}
    expected = run("equilibrium", p, **grid)
    assert (expected.status == status.OK).all()
    p |= {"replicates": 1, "years": 1500}
    for start in {}, {"initial_scale": 0.6}, {"initial_scale": 1.5, "initial_F": 0.0}:
        ds = project(p | start, ["mean_catch", "mean_stock", "yearly_stock"], **grid)
        assert_allclose(ds.mean_catch, expected.catch, 1e-6)
        assert_allclose(ds.mean_stock, expected.stable_stock, 1e-6)
        departure = abs(ds.yearly_stock.sel(year=1) / expected.stable_stock - 1)
        assert (departure > 0.3).all() if start else (departure < 1e-11).all()


def test_the_simple_case_settles_whatever_its_ages():
    p = {"M": 0.2, "maturity_age": 0, "F": 0.3} | curve_parameters("beverton_holt")
    grid = {"recruit_age": [0, 2], "last_age": [2, 7], "plus_group": [False, True]}
    ds = project(p | {"replicates": 1, "initial_scale": 0.1}, **grid)
    expected = run("equilibrium", p, **grid)
    assert_allclose(ds.mean_stock, expected.stable_stock, 1e-9)
    assert_allclose(ds.mean_catch, expected.catch, 1e-9)


def test_plaice_at_f_msy_gives_flbrps_msy(reference):
    stored = json.loads((reference / "stocks/expected.json").read_text())["ple4"]
    p = {"stock": str(reference / "stocks/ple4.csv"), "plus_group": True, "curve": "ricker"}
    p |= {f"sr_{k}": stored["stock_recruit"][k] for k in "ab"}
    msy = stored["expected"]["msy"]
    ds = project(p | {"F": msy["harvest"], "replicates": 1}, initial_scale=[1.0, 0.2])
    assert_allclose(ds.mean_catch, msy["yield"], 1e-6)


def test_it_starts_at_the_equilibrium_of_the_rule():
    p = STOCK | curve_parameters("ricker") | {"trigger_stock": 300, "replicates": 1}
    ds = project(p, YEARLY, F=[0.05, 0.5, 3.0])
    S = ds.yearly_stock.isel(year=0)
    assert abs(ds.yearly_stock / S - 1).max() < 1e-9
    assert abs(ds.yearly_F - ds.F * np.minimum(1, S / 300)).max() < 1e-9
    assert S[0] > 300 > S[1] > S[2] > 0


def test_a_stock_below_the_unstable_root_or_past_the_fold_is_lost():
    p = DEPENSATORY | {"replicates": 1, "years": 2000}
    ds = project(p, F=[0.4, 0.5], initial_scale=np.array([0.99, 1.01]) * 4.826543 / 14.080864)
    assert_allclose(ds.mean_stock, [[0, 14.080864], [0, 0]], atol=1e-6)
    assert_array_equal(ds.risk, [[1, 0], [1, 1]])
    assert (ds.status[1] == status.COLLAPSED).all()


@pytest.mark.parametrize(("first_age", "before"), [(0, 0.0), (0, 0.4), (1, 0.0), (3, 0.4)])
def test_given_the_same_draws_every_year_agrees_with_numpy(first_age, before):
    p = NOISY | {"stock": invented_stock(first_age), "F_before_spawning": before}
    p["stock"]["maturity"][0] = 0.1
    size = {"replicates": 37, "years": 60}
    ds = project(p | size | {"initial_F": 0.1}, YEARLY)
    expected = numpy_projection(p, *factors_drawn(**size), start_F=0.1)
    assert_allclose(ds[YEARLY].to_dataarray(), expected, 1e-10)


def test_with_its_own_draws_numpy_agrees_within_monte_carlo_error():
    rng, n = np.random.default_rng(0), 2000

    def factors(sd, rho):
        r = sd * rng.standard_normal((n, 200))
        for t in range(1, 200):
            r[:, t] = rho * r[:, t - 1] + np.sqrt(1 - rho**2) * r[:, t]
        return np.exp(r)

    S, C, _ = numpy_projection(NOISY, factors(0.6, 0.5), factors(0.25, -0.3), 0.2)
    ds = project(NOISY | {"replicates": n})
    assert 0.05 < ds.risk < 0.5
    for name, values in {"mean_stock": S, "mean_catch": C, "risk": S < 120}.items():
        means = values[:, -50:].mean(axis=1)
        assert abs(ds[name] - means.mean()) < 3 * np.sqrt(2) * stats.sem(means)


def test_the_draws_have_the_stated_spread_and_autocorrelation():
    luck, miss = np.log(factors_drawn(replicates=2000))
    for r, sd, rho in (luck, 0.6, 0.5), (miss, 0.25, -0.3):
        assert abs(r.mean()) < 0.01 * sd
        assert_allclose(r.std(), sd, 0.005)
        assert_allclose(np.corrcoef(r[:, 1:].ravel(), r[:, :-1].ravel())[0, 1], rho, atol=0.005)
        assert stats.kstest(r[:, 0] / sd, "norm").pvalue > 0.01  # Stationary from the first year.
        assert abs(np.corrcoef(r[1:].ravel(), r[:-1].ravel())[0, 1]) < 0.007
    assert abs(np.corrcoef(luck.ravel(), miss.ravel())[0, 1]) < 0.005
    corrected = np.log(factors_drawn(replicates=2000, bias_correction=True)[0])
    assert_allclose(corrected, luck - 0.18, atol=1e-13)


@given(st.integers(1, 70), st.integers(1, 12), st.sampled_from([0.0, 0.35]), st.booleans())
def test_the_summaries_are_those_of_the_kept_years(replicates, kept, F, level):
    p = NOISY | {"replicates": replicates, "years": 12, "kept_years": kept, "F": F}
    p |= {"recruitment_sd": 0.0} if level else {}
    ds, years = project(p), project(p, YEARLY)
    S, C = years.yearly_stock.values[:, -kept:], years.yearly_catch.values[:, -kept:]
    for name, values in ("stock", S), ("catch", C):
        ours = [ds[k] for k in (f"mean_{name}", f"{name}_q05", f"median_{name}", f"{name}_q95")]
        assert_allclose(ours, [values.mean(), *np.quantile(values, [0.05, 0.5, 0.95])], 1e-13)
    change = abs(np.diff(years.yearly_catch))[:, -kept:].mean()
    assert_allclose(ds.catch_variation, change / C.mean() if F else 0, 1e-12)
    assert_allclose(ds.risk, (S < 120).mean())
    if replicates > 1:
        assert_allclose(ds.risk_se, stats.sem((S < 120).mean(axis=1)), atol=1e-15)
    else:
        assert np.isnan(ds.risk_se)
        assert ds.status == status.UNDEFINED


def test_risk_se_is_the_spread_between_seeds():
    ds = project(NOISY | {"replicates": 64, "years": 80}, ["risk", "risk_se"], seed=range(200))
    assert_allclose(ds.risk.std(), ds.risk_se.mean(), 0.15)


def test_draws_depend_on_the_seed_and_the_replicate_alone():
    p = {name: value for name, value in NOISY.items() if name != "F"}
    many = project(p | {"replicates": 70}, YEARLY, F=[0.1, 0.35], seed=[5, 6])
    few = project(NOISY | {"replicates": 3, "years": 50, "seed": 6}, YEARLY)
    assert_array_equal(few.yearly_catch, many.yearly_catch[1, 1, :3, :50])
    assert (many.yearly_catch[1, 0] != many.yearly_catch[1, 1]).all()
    risk = project(p | {"replicates": 20}, ["risk"], F=np.linspace(0, 1, 60)).risk
    assert (risk.diff("F") >= 0).all()


def test_the_default_limit_is_a_fifth_of_the_unfished_stock():
    p = {name: value for name, value in NOISY.items() if name != "limit_stock"}
    limit = 0.2 * (1.5 * twin.per_recruit(STOCK, 0.0)[0] - 1) / 0.01
    assert 0 < project(p).risk == project(p | {"limit_stock": limit}).risk < 1


def test_replicates_take_a_fits_curves_in_turn(tmp_path):
    curves = [curve_parameters(curve) for curve in ("ricker", "shepherd", "general")]
    rows = [*curves, {"curve": "cushing", "sr_a": 1.0, "sr_b": 1.2}]
    pd.DataFrame(rows, ["001", "002", "003", "004"]).to_csv(
        tmp_path / "fits.csv", index_label="fit"
    )
    p = STOCK | NOISE | RULE | {"replicates": 40, "years": 50}
    with pytest.warns(UserWarning, match="1 of the 4 recruitment_replicates are left out"):
        ds = project(p | {"recruitment_replicates": str(tmp_path / "fits.csv")}, YEARLY)
    for k, curve in enumerate(curves):
        assert_array_equal(ds.yearly_stock[k::3], project(p | curve, YEARLY).yearly_stock[k::3])


def test_each_outcome_has_its_status():
    rows = [(0.01, 50, 0.5), (0.0, 50, 0.5), (-1.0, 50, 0.5), (0.01, 300, 0.5), (0.01, 50, 900)]
    table = [dict(zip(("sr_b", "kept_years", "recruitment_sd"), r, strict=True)) for r in rows]
    ds = project(STOCK | {"curve": "beverton_holt", "sr_a": 1, "replicates": 4}, case=cases(table))
    codes = status.OK, status.NO_EQUILIBRIUM, status.IMPOSSIBLE, status.IMPOSSIBLE, status.OVERFLOW
    assert_array_equal(ds.status, codes)
    assert_array_equal(ds.risk.notnull(), ds.status == status.OK)


def _fits(curve, sr_b):
    return {"recruitment_replicates": {"curve": [curve], "sr_a": [1.0], "sr_b": [sr_b]}}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"years": 30}, r"kept_years \(50\) is more than years \(30\)"),
        ({"replicates": 10**6}, "sweep seed"),
        (_fits("riker", 1.0), r'row \d: there is no curve "riker". Did you mean "ricker"'),
        (_fits("shepherd", 1.0), r'row \d: curve "shepherd" needs sr_c'),
        (_fits("ricker", 0.0), "in every row"),
        (_fits("ricker", 1.0) | {"sr_a": 2}, "leave sr_a out"),
    ],
)
def test_bad_input_is_refused_with_its_cause(parameters, message):
    with pytest.raises(sweep.InputError, match=message):
        project(STOCK | parameters)
