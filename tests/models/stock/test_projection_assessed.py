"""`projection` from an assessment, from a table of fits, and under catch limits."""

import json

import numpy as np
import pandas as pd
import plan_twin as twin
import pytest
from assessments import long_table
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from stock_twin import curve_parameters, invented_stock, run

import sweep

YEARLY = ["yearly_stock", "yearly_catch", "yearly_landings", "yearly_F"]
CURVE = {"curve": "beverton_holt", "sr_a": 4.0, "sr_b": 0.003}
NOISE = {"recruitment_sd": 0.6, "recruitment_autocorrelation": 0.4}
ERRORS = {"F_sd": 0.2, "F_autocorrelation": 0.3, "stock_sd": 0.3, "stock_autocorrelation": 0.6}
SIZE = {"years": 16, "kept_years": 10, "replicates": 34}
PLAIN = {"stock": invented_stock(), "plus_group": True} | curve_parameters("beverton_holt")
ONE_AGE = {"M": 0.2, "recruit_age": 1, "maturity_age": 1, "last_age": 1}


def assessed(stock):
    return {"assessment": long_table(stock), "mean_F_ages": [2, 4]} | twin.SPANS | CURVE


def project(parameters, variables=YEARLY, **grid):
    return run("projection", parameters, variables, **grid)


@pytest.mark.parametrize(
    ("plan", "early"),
    [
        ({"management": "F"}, True),
        ({"management": "F"}, False),
        ({"advice_lag": 0, "catch_cap": 0.3}, True),
        ({"advice_lag": 1}, False),
        ({"advice_lag": 1, "catch_cap": 0.1, "max_F": 0.7}, True),
        ({"advice_lag": 2, "catch_cap": 0.15, "cap_below_trigger": False}, True),
        ({"advice_lag": 3, "catch_cap": 0.2, "initial_catch": 0.0}, False),
    ],
)
def test_given_the_same_draws_every_year_agrees_with_a_slow_twin(plan, early):
    stock = twin.stock_with(early)
    p = {"management": "catch", "start": "last_year", "F": 0.6, "trigger_stock": 700.0}
    p |= assessed(stock) | NOISE | ERRORS | SIZE | plan
    ds = project(p)
    expected = [twin.path(p, stock, *drawn) for drawn in zip(*twin.draws(p), strict=True)]
    assert_allclose(ds[YEARLY].to_dataarray(), np.swapaxes(expected, 0, 1), 1e-9)
    assert 0.1 < (ds.yearly_stock < 700).mean() < 0.95
    assert "max_F" not in plan or (ds.yearly_F == 0.7).any()


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_limits_equal_management_by_F_where_nothing_is_in_error_late_or_capped(first_age):
    p = PLAIN | NOISE | SIZE | {"stock": invented_stock(first_age), "trigger_stock": 200.0}
    grid = {"F": [0.0, 0.3, 1.5], "F_before_spawning": [0.0, 0.4], "F_sd": [0.0, 0.2]}
    limits = {"management": "catch", "advice_lag": 0, "max_F": 20}
    by_F, by_catch = (project(p | plan, **grid)[YEARLY].to_dataarray() for plan in ({}, limits))
    assert_allclose(by_catch, by_F, 1e-9)


def test_where_nothing_varies_late_and_capped_limits_settle_at_the_same_equilibrium():
    p = PLAIN | {"F": 0.25, "replicates": 1, "years": 400, "initial_F": 0.15}
    ds = project(p | {"management": "catch", "catch_cap": 0.2}, None, advice_lag=[0, 1, 2])
    assert_allclose(ds.mean_catch, run("equilibrium", PLAIN | {"F": 0.25}).catch, 1e-8)


@settings(max_examples=10)
@given(st.floats(0, 0.5), st.integers(0, 3), st.floats(0.3, 3))
def test_the_catch_keeps_within_its_cap_unless_F_is_at_its_ceiling(cap, lag, most):
    p = PLAIN | NOISE | ERRORS | SIZE | {"F": 0.3, "management": "catch", "max_F": most}
    ds = project(p | {"catch_cap": cap, "advice_lag": lag})
    C, free = ds.yearly_catch.values, ds.yearly_F.values < most
    assert (ds.yearly_F <= most).all()
    assert (abs(C[:, 1:] / C[:, :-1] - 1)[free[:, 1:] & free[:, :-1]] <= cap + 1e-9).all()


def test_the_draws_of_years_and_of_the_stock_seen_are_as_stated():
    luck, miss, error, b, c = twin.draws(NOISE | ERRORS | {"years": 100, "replicates": 1000})
    v = np.log(error)
    assert_allclose([v.mean(), v.std(), v[:, 0].std()], [0, 0.3, 0.3], atol=0.015)
    assert_allclose(np.corrcoef(v[:, 1:].ravel(), v[:, :-1].ravel())[0, 1], 0.6, atol=0.01)
    assert (set(b.flat), set(c.flat)) == (set(range(8, 12)), set(range(6, 11)))
    pairs = np.unique(100 * b + c, return_counts=True)[1]
    assert len(pairs) == 20 and stats.chisquare(pairs).pvalue > 0.01
    series = [each.ravel() for each in (np.log(luck), np.log(miss), v, b, np.roll(b, 1), c)]
    assert abs(np.corrcoef(series) - np.eye(6)).max() < 0.02


def test_without_resampling_it_is_the_stock_of_the_means():
    stock = twin.stock_with(early=False)
    k = twin.conditions(stock)
    table = {"age": range(1, 7), "natural_mortality": k.M, "maturity": 1.0 * (k.mature > 0)}
    table |= {"stock_weight": np.where(k.mature > 0, k.mature, 1.0), "selectivity": k.s}
    p = {"F": 0.3, "resample_biology": False, "resample_selectivity": False, "replicates": 1}
    ds = project(assessed(stock) | p, None, start=["equilibrium", "mean_recruits", "last_year"])
    for ours, weight in (ds.mean_catch, k.weight), (ds.mean_landings, k.landed):
        same = {"stock": table | {"catch_weight": weight}, "plus_group": True, "F": 0.3}
        assert_allclose(ours, run("equilibrium", same | CURVE).catch, 1e-9)


def test_a_start_from_mean_recruits_is_their_survivorship():
    stock = twin.stock_with()
    k, N = twin.conditions(stock), np.zeros(6)
    for _ in range(200):
        N = twin.aged(N, 0.3 * k.s + k.M, stock["numbers"][1:, 0].mean())
    p = {"F": 0.3, "resample_biology": False, "resample_selectivity": False} | SIZE
    ds = project(assessed(stock) | p | {"start": "mean_recruits"})
    N[0] = twin.recruits(CURVE, twin.spawning(N, 0.3, k))
    assert_allclose(ds.yearly_stock[:, 0], twin.spawning(N, 0.3, k), 1e-12)


def test_the_new_summaries_are_those_of_the_kept_years():
    p = assessed(twin.stock_with()) | NOISE | SIZE | {"F": 0.6, "limit_stock": 500.0}
    p |= {"start": "last_year", "initial_scale": 0.2}
    names = ["mean_landings", "landings_q05", "median_landings", "landings_q95"]
    ds, years = project(p, [*names, "risk", "worst_risk"]), project(p, [*YEARLY, "yearly_risk"])
    L, low = years.yearly_landings.values[:, -10:], (years.yearly_stock < 500).mean("replicate")
    assert_allclose(ds[names].to_dataarray(), [L.mean(), *np.quantile(L, [0.05, 0.5, 0.95])], 1e-13)
    assert_allclose(years.yearly_risk, low)
    assert ds.risk < ds.worst_risk == low[-10:].max() < low.max()
    names = ["recruits_q05", "median_recruits", "recruits_q95", "stock_q05", "median_stock"]
    ds = project(ONE_AGE | NOISE | SIZE, [*names, "median_landings", "median_catch"], F=[0.2])
    assert_array_equal(ds[names[:2]].to_dataarray(), ds[names[3:]].to_dataarray())
    assert ds.median_landings == ds.median_catch > 0


@pytest.mark.parametrize("names", [("sigma", "rho"), tuple(NOISE)])
def test_each_fit_has_its_own_scatter_unless_the_parameter_is_named(names):
    rows = [(0.2, 0.7), (0.9, -0.3)]
    fits = pd.DataFrame(rows, columns=names).assign(**curve_parameters("beverton_holt"))
    p = {"stock": invented_stock(), "plus_group": True, "recruitment_replicates": fits} | SIZE
    for named in {}, {"recruitment_sd": 0.0}, {"recruitment_autocorrelation": 0.1}:
        ds = project(p | named | {"F": 0.1})
        for k, row in enumerate(rows):
            same = project(PLAIN | SIZE | dict(zip(NOISE, row, strict=True)) | named | {"F": 0.1})
            assert_array_equal(ds.yearly_stock[k::2], same.yearly_stock[k::2])
        assert sweep.run(ds).equals(ds)


def test_the_cutoff_clips_recruits_and_does_not_feed_back():
    free, cut = (
        np.log(project(ONE_AGE | NOISE | SIZE | more).yearly_stock)
        for more in ({}, {"recruitment_cutoff": 1.5})
    )
    assert abs(free).max() > 0.9
    assert_allclose(cut, free.clip(-0.9, 0.9), atol=1e-14)


def test_a_cell_does_not_depend_on_its_neighbours_and_is_repeated():
    p = assessed(twin.stock_with()) | NOISE | SIZE | {"F": 0.4, "catch_cap": 0.2}
    grid = {"management": ["F", "catch"], "seed": [1, 2], "stock_sd": [0.0, 0.2]}
    grid |= {"resample_biology": [False, True], "resample_selectivity": [False, True]}
    ds = project(p, **grid)
    backwards = project(p, **{name: grid[name][::-1] for name in reversed(grid)})
    assert backwards.transpose(*ds.yearly_F.dims).reindex(grid).equals(ds)
    assert sweep.run(ds).equals(ds)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        (PLAIN | {"catch_cap": 0.2}, 'catch_cap is for catch limits. Give management = "catch"'),
        (PLAIN | {"start": "last_year"}, "needs an assessment"),
        (PLAIN | {"biology_years": [2001, 2002]}, "biology_years needs an assessment"),
        (PLAIN | {"recruitment_sd": "fits"}, "no recruitment_replicates has it"),
        ({"stock": invented_stock()}, "leave stock out"),
        ({"selectivity_years": [1990, 2002]}, "selectivity_years: .*2001"),
        ({"start": "last_year", "initial_F": 0.1}, "leave initial_F out"),
    ],
)
def test_bad_input_is_refused_with_its_cause(parameters, message):
    base = {} if "curve" in parameters else assessed(twin.stock_with())
    with pytest.raises(sweep.InputError, match=message):
        project(base | parameters)


@pytest.mark.parametrize("stock", ["north_sea_plaice", "north_sea_saithe"])
def test_with_eqsims_fits_it_gives_eqsims_answers(reference, stock):
    folder = reference / "assessments" / stock
    answers = json.loads((folder / "answers.json").read_text())
    runs = {name: answers["runs"][name] for name in ("msy", "rule", "flim")}
    points = {}
    for name, theirs in runs.items():
        s = theirs["settings"]
        p = {"assessment": folder / "at_age.csv", "mean_F_ages": answers["Fbar_ages"]}
        p |= {"recruitment_replicates": folder / "bootstrap_fits.csv", "recruitment_cutoff": 3}
        p |= {"biology_years": s["bio.years"], "limit_stock": s["Blim"]}
        p |= {"F_sd": s["Fcv"] / np.sqrt(1 - s["Fphi"] ** 2), "F_autocorrelation": s["Fphi"]}
        ds = project(p | {"trigger_stock": s["Btrigger"]}, None, F=[*s["Fscan"], 0.9])
        points[name] = sweep.harvest_points(ds, statistic="median", landings=True)
        if name != "flim":
            landings = np.array(theirs["by_F"]["landings_p50"]["mean"])
            high = landings > 0.8 * landings.max()
            assert_allclose(ds.median_landings[:-1][high], landings[high], 0.015)
    for name, point, theirs in [
        ("msy", "F_msy", "Refs2.lanF.medianMSY"),
        ("msy", "F_msy_lower", "Refs2.lanF.Medlower"),
        ("msy", "F_msy_upper", "Refs2.lanF.Medupper"),
        ("msy", "F_p05", "Refs.catF.F05"),
        ("rule", "F_p05", "Refs.catF.F05"),
        ("flim", "F_lim", "Refs.catF.F50"),
    ]:
        assert_allclose(points[name][point], runs[name]["points"][theirs]["mean"], atol=0.01)


def test_a_cap_in_percent_is_warned_of():
    with pytest.warns(UserWarning, match="so 20 allows a change of 2,000%"):
        project(assessed(twin.stock_with()) | {"management": "catch", "catch_cap": 20})
