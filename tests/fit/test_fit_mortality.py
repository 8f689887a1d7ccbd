"""Catch curves and senescence."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import sweep
from sweep.errors import InputError
from sweep.fit.catch_curve import METHODS, fit_catch_curve
from sweep.fit.senescence import fit_senescence

#: Brook trout of Tobin Harbor (Quinlan 1999), the example in FSA's manual.
TROUT = {"age": [0, 1, 2, 3, 4, 5, 6], "catch": [39, 93, 112, 45, 58, 12, 8]}


@pytest.mark.parametrize(
    ("method", "Z", "se"),
    [("regression", 0.659987, 0.136741), ("weighted", 0.6430183, 0.1417433),
     ("chapman-robson", 0.7018264, 0.1412655)],
)  # fmt: skip
def test_the_example_in_fsas_manual(method, Z, se):
    fit = fit_catch_curve(TROUT, method=method)
    assert (fit["first_age"], fit["last_age"]) == (2, 6)
    assert (fit["Z"], fit["Z_se"]) == pytest.approx((Z, se), abs=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_real_curves_agree_with_fsa(reference, method):
    key = {"weighted": "weighted_regression", "regression": "regression"}
    key = key.get(method, "chapman_robson_smith_used_rows_only")
    folder = reference / "catch_curves"
    for case in json.loads((folder / "expected.json").read_text()).values():
        ages = case["age_min"], case["age_max"]
        fit, expected = (
            fit_catch_curve(folder / case["file"], ages=ages, method=method),
            case["FSA"],
        )
        wanted = expected[key]["Z"], expected[key]["SE"]
        assert (fit["Z"], fit["Z_se"]) == pytest.approx(wanted, rel=1e-12)


@pytest.mark.filterwarnings("ignore:the catch does not fall")
@given(st.lists(st.integers(1, 10**6), min_size=3, max_size=12))
def test_the_regression_is_scipys(catch):
    ages = np.arange(len(catch))
    fit = fit_catch_curve({"age": ages[::-1], "catch": catch[::-1]}, ages=(0, 20))
    line = stats.linregress(ages, np.log(catch))
    assert fit["Z"] == pytest.approx(-line.slope, abs=1e-12)
    half = stats.t.ppf(0.975, len(catch) - 2) * np.nan_to_num(line.stderr)
    assert fit["Z_upper"] == pytest.approx(-line.slope + half, abs=1e-6)


def test_a_plus_group_zeros_and_gaps_do_not_bend_the_line():
    curve = {"age": [1, 2, 3, 4, 6, 7, "8+"], "catch": [5, 640, 320, None, 40, 0, 900]}
    fit = fit_catch_curve(curve)
    assert (fit["Z"], fit["n"]) == (pytest.approx(np.log(2)), 3)
    for said in ("from the peak", "8+, was left out", "Zero catches", "no value"):
        assert said in str(fit)
    with pytest.raises(InputError, match="needs the catch at age 4"):
        fit_catch_curve(curve, method="chapman-robson")


def test_chapman_robson_pools_a_plus_group():
    curve = {"age": [0, 1, 2, "3+"], "catch": [400, 200, 100, 100]}
    assert fit_catch_curve(curve, method="chapman-robson")["Z"] == pytest.approx(np.log(2))


def test_chapman_robson_warns_of_numbers_that_are_not_counts():
    with pytest.warns(UserWarning, match="not whole numbers"):
        fit_catch_curve({"age": [1, 2, 3], "catch": [50.5, 20, 9]}, method="chapman-robson")


def test_each_group_is_fitted_or_says_why_not():
    table = pd.DataFrame({"Site": list("aaabbbccc"), "age": [1, 2, 3] * 3})
    fit = fit_catch_curve(table.assign(n=[9, 3, 1, 8, 4, 2, 5, 0, 0]), by="site")
    np.testing.assert_allclose(fit.estimates["Z"], [np.log(3), np.log(2), np.nan])
    assert "c: a regression needs 3 ages" in str(fit)
    assert fit.to_dict()["fits"][2]["Z"] is None


@pytest.mark.parametrize("oldest", [6, "6+"])
@pytest.mark.parametrize("method", METHODS)
def test_replicates_spread_as_the_standard_error_says(method, oldest):
    curve = TROUT | {"age": [*range(6), oldest]}
    options = {"method": method, "M": 0.0, "bootstrap": 2000, "ages": (1, 6)}
    fit = fit_catch_curve(curve, **options)
    assert fit.parameters["F"].mean() == pytest.approx(fit["Z"], rel=0.05)
    assert fit.parameters["F"].std() == pytest.approx(fit["Z_se"], rel=0.15)
    assert fit.parameters.equals(fit_catch_curve(curve, **options).parameters)


def cohort(**parameters):
    fixed = {"first_age": 3, "last_age": 12, "senescence_age": 5, "F": 0.15} | parameters
    scenario = {"model": "senescence", "parameters": fixed, "output": {"variables": ["numbers"]}}
    numbers = sweep.run(scenario)["numbers"]
    return pd.DataFrame({"age": numbers["age"], "catch": 1e4 * numbers.to_numpy()})


@pytest.mark.parametrize(
    "truth",
    [
        {"law": "linear", "M": 0.2, "stress_increase": 0.09},
        {"law": "gompertz", "M": 0.2, "m1": 0.25, "m0": np.log(0.2 / np.expm1(0.25))},
    ],
)
def test_the_fit_recovers_the_models_own_parameters(truth):
    fit = fit_senescence(cohort(**truth), F=0.15, senescence_age=5)
    assert fit["law"] == truth["law"]
    truth = {name: value for name, value in truth.items() if name != "law"}
    assert {name: fit[name] for name in truth} == pytest.approx(truth, rel=1e-7)
    assert "cannot separate F from M" in str(fit)
    assert fit.parameters.iloc[0][list(truth)].to_dict() == pytest.approx(truth, rel=1e-7)


def test_errors_and_the_test_against_constant_mortality():
    t = np.arange(12)
    law = lambda t, c, M, m1: c - M * np.expm1(m1 * t) / np.expm1(m1)  # noqa: E731
    y = law(t, 8, 0.3, 0.03) + np.random.default_rng(1).normal(0, 0.1, 12)
    fit = fit_senescence({"age": t, "catch": np.exp(y)}, law="gompertz", ages=(0, 11))
    best, covariance = optimize.curve_fit(law, t, y, [8, 0.3, 0.03])
    assert (fit["m1"], fit["m1_se"]) == pytest.approx((best[2], covariance[2, 2] ** 0.5), rel=1e-4)
    gain = np.polyfit(t, y, 1, full=True)[1][0] - fit["rss"]
    assert fit["p_value"] == pytest.approx(stats.f.sf(gain / (fit["rss"] / 9), 1, 9) / 2)


def test_falling_mortality_is_not_offered_as_senescence():
    t = np.arange(10)
    fit = fit_senescence({"age": t, "catch": np.exp(8 - 0.8 * t + 0.02 * t**2)})
    assert list(fit.parameters["law"]) == ["constant"]
    assert fit.estimates["m1"].isna().all()
    assert "gompertz: mortality does not rise with age" in str(fit)


def test_years_count_alike_whatever_their_size():
    t = np.arange(1, 9)
    shares = np.exp(-0.3 * t - 0.03 * t**2 + np.random.default_rng(2).normal(0, 0.1, (10, 8)))
    table = pd.DataFrame(shares, range(2000, 2010), t)
    even, uneven = (fit_senescence(table.mul(k, axis=0)) for k in (1, 3.0 ** np.arange(10)))
    assert uneven["M"] == pytest.approx(even["M"], rel=1e-6)
    with pytest.warns(UserWarning, match="fewer than ten years"):
        fit_senescence(table, years=(2000, 2003))


@pytest.mark.parametrize("unit", [1000, 1, 0.6, 0.45, 1e-3])
def test_chapman_robson_on_catch_rates_does_not_depend_on_their_unit(unit):
    rates = {"age": np.arange(2, 32), "catch": unit * np.exp(-0.5 * np.arange(30))}
    with pytest.warns(UserWarning, match="large sample"):
        assert fit_catch_curve(rates, method="chapman-robson")["Z"] == pytest.approx(0.5, rel=1e-5)
