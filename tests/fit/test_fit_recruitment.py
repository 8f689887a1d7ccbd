"""Stock-recruitment fits."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from sweep import plot
from sweep.errors import InputError
from sweep.fit.recruitment import ERRORS, fit_recruitment
from sweep.models.stock.curves import COEFFICIENTS, CURVES


def general(S, a, b, c, d, e):
    return a * S * np.exp(-b * S) * (1 + b * c * S) / (1 + d * S + a * e * S * np.exp(-b * S))


FORMS = {
    "constant": (lambda S, a: a + 0 * S, [40]),
    "ricker": (lambda S, a, b: a * S * np.exp(-b * S), [3, 0.02]),
    "beverton_holt": (lambda S, a, b: a * S / (1 + b * S), [3, 0.05]),
    "cushing": (lambda S, a, b: a * S**b, [5, 0.4]),
    "quadratic_ricker": (lambda S, a, b, c: a * S * np.exp(-b * S - c * S**2), [3, 0.01, 2e-4]),
    "hockey_stick": (lambda S, a, b: a * np.minimum(S, b), [2, 41]),
    "shepherd": (lambda S, a, b, c: a * S / (1 + (S / b) ** c), [3, 40, 2.5]),
    "general": (general, [0.5, 0.05, 8, 0.01, 0.2]),
    "cube_root_ricker": (lambda S, a, b: a * S * np.exp(-b * np.cbrt(S)), [9, 0.6]),
}
STOCK = np.linspace(3, 120, 30)
NOISE = np.random.default_rng(3).normal(size=30)


def series(curve, noise):
    form, truth = FORMS[curve]
    return pd.DataFrame({"stock": STOCK, "recruits": form(STOCK, *truth) * np.exp(noise * NOISE)})


@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize("curve", CURVES)
def test_every_curve_reaches_the_optimum_that_scipy_finds_from_the_truth(curve, errors):
    (form, truth), scale = FORMS[curve], np.log if errors == "lognormal" else np.asarray
    data = series(curve, 1e-5 if curve == "general" else 0.1)
    best, covariance = optimize.curve_fit(
        lambda S, *p: scale(form(S, *p)),
        STOCK,
        scale(data["recruits"]),
        truth,
        xtol=1e-14,
        ftol=1e-14,
    )
    fit, names = fit_recruitment(data, curve=curve, errors=errors), COEFFICIENTS[: len(truth)]
    assert [fit[name] for name in names] == pytest.approx(best, rel=1e-6)
    standard_errors = np.sqrt(np.diag(covariance))
    assert [fit[f"{name}_se"] for name in names] == pytest.approx(standard_errors, rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*no finite optimum")
@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_real_series_agree_with_rs_nls(reference, curve, errors):
    folder = reference / "stock_recruit"
    for case in json.loads((folder / "expected.json").read_text()).values():
        fit = fit_recruitment(folder / case["file"], curve=curve, errors=errors)
        nls = case[f"{curve}_{errors}"]
        assert fit["converged"] == nls["converged"]
        assert fit["rss"] == pytest.approx(nls.get("rss") or nls["rss_infimum"], rel=1e-6)
        if nls["converged"]:
            found = [fit[name] for name in ("sr_a", "sr_b", "sr_a_se", "sr_b_se")]
            assert found == pytest.approx([nls[k] for k in ("a", "b", "a_SE", "b_SE")], rel=1e-6)


def test_the_band_and_aic_of_a_ricker_curve_are_those_of_its_linear_regression():
    data = series("ricker", 0.3)
    fit = fit_recruitment(data, curve="ricker")
    y, x = np.log(data["recruits"] / STOCK), fit.lines["x"]
    line = stats.linregress(STOCK, y)
    half = stats.t.ppf(0.975, 28) * line.stderr * np.sqrt(STOCK.var() + (x - STOCK.mean()) ** 2)
    upper = x * np.exp(line.intercept + line.slope * x + half)
    np.testing.assert_allclose(fit.lines["upper"], upper, rtol=1e-6)
    residuals = y - line.intercept - line.slope * STOCK
    likelihood = stats.norm.logpdf(residuals, scale=np.std(residuals)).sum()
    assert fit["aic"] == pytest.approx(6 - 2 * likelihood)


@settings(max_examples=15)
@given(st.integers(-6, 9), st.integers(-6, 9), st.sampled_from(ERRORS))
def test_the_fit_does_not_depend_on_the_units(stock_power, recruit_power, errors):
    data, units = series("shepherd", 0.2), [10.0**stock_power, 10.0**recruit_power]
    plain, scaled = (
        fit_recruitment(d, curve="shepherd", errors=errors) for d in (data, data * units)
    )
    assert scaled["sr_b"] == pytest.approx(plain["sr_b"] * units[0], rel=1e-6)
    assert scaled["sr_c"] == pytest.approx(plain["sr_c"], rel=1e-6)


def test_the_true_curve_wins():
    fit = fit_recruitment(series("ricker", 0.05))
    assert (fit["curve"], fit["delta_aic"]) == ("ricker", 0)
    assert set(fit.estimates["curve"]) == set(CURVES)


@pytest.mark.parametrize(
    ("curve", "power", "limit"),
    [("beverton_holt", -0.3, "constant"), ("hockey_stick", -0.3, "constant"),
     ("beverton_holt", 1.3, "proportion"), ("ricker", 1.3, "proportion"),
     ("hockey_stick", 1.3, "proportion"), ("shepherd", 0.5, "do not settle")],
)  # fmt: skip
def test_a_fit_with_no_optimum_offers_no_estimate(curve, power, limit):
    with pytest.warns(UserWarning, match=limit):
        fit = fit_recruitment({"stock": STOCK, "recruits": STOCK**power}, curve=curve, bootstrap=3)
    assert fit.to_dict()["sr_a"] is None
    assert fit.parameters.empty
    assert fit.lines.empty


def test_a_lag_pairs_by_year_not_by_row():
    data = series("ricker", 0).assign(year=range(1990, 2020))
    data["recruits"] = data["recruits"].shift(2)
    fit = fit_recruitment(data.drop(index=10).iloc[::-1], curve="ricker", lag=2)
    assert (fit["sr_a"], fit["sr_b"], fit["n"]) == pytest.approx((3, 0.02, 26))
    with pytest.raises(InputError, match='needs a column "year"'):
        fit_recruitment(data.drop(columns="year"), lag=2)


def test_stock_and_recruits_on_two_sheets(reference):
    book = reference / "raw" / "cod_3ps_assessment.xlsx"
    fit = fit_recruitment(book, sheet=["ssb", "recruits"], lag=2, curve="cushing")
    assert fit["n"] == 61
    assert fit.points.set_index("x")["y"][233.7] == 128.28


def test_no_recruits_have_no_logarithm():
    data = series("ricker", 0.1)
    data.loc[4, "recruits"] = 0
    with pytest.raises(InputError, match=r'row 5.*"additive"'):
        fit_recruitment(data)
    assert fit_recruitment(data, curve="ricker", errors="additive")["n"] == 30


def test_replicates_are_seeded_and_spread_as_the_standard_error_says():
    data = series("ricker", 0.3)
    fit = fit_recruitment(data, curve="ricker", bootstrap=200)
    assert fit.parameters["sr_b"].std() == pytest.approx(fit["sr_b_se"], rel=0.35)
    draws = [fit_recruitment(data, curve="ricker", bootstrap=3, seed=s) for s in (1, 1, 2)]
    assert draws[0].parameters.equals(draws[1].parameters)
    assert not draws[0].parameters.equals(draws[2].parameters)


@pytest.mark.parametrize("errors", ERRORS)
def test_the_limits_of_rickers_peak_are_those_of_its_coefficient(errors):
    fit = fit_recruitment(series("ricker", 0.3), curve="ricker", errors=errors)
    reach = stats.t.ppf(0.975, 28) * fit["sr_b_se"]
    found = [fit[f"peak_stock{end}"] for end in ("_upper", "", "_lower")]
    assert found == pytest.approx(1 / (fit["sr_b"] + np.array([-reach, 0, reach])), rel=1e-5)
    assert "ricker: recruits peak at a stock of" in repr(fit)


def test_a_peak_may_have_no_upper_limit_and_a_curve_no_peak():
    data = {"stock": STOCK, "recruits": STOCK * np.exp(0.5 * NOISE - 0.005 * STOCK)}
    fit = fit_recruitment(data, curve="ricker")
    assert fit["sr_b"] < 2 * fit["sr_b_se"]
    assert (fit["peak_stock_upper"], fit.to_dict()["peak_stock_upper"]) == (np.inf, None)
    assert np.isnan(
        fit_recruitment(series("beverton_holt", 0.1), curve="beverton_holt")["peak_stock"]
    )


def test_the_limits_of_shepherds_peak_hold_the_truth_as_often_as_they_claim():
    rng, (form, (a, b, c)), held = np.random.default_rng(1), FORMS["shepherd"], []
    for _ in range(40):
        recruits = form(STOCK, a, b, c) * rng.lognormal(0, 0.1, 30)
        fit = fit_recruitment({"stock": STOCK, "recruits": recruits}, curve="shepherd")
        assert fit["peak_stock"] == pytest.approx(
            fit["sr_b"] / (fit["sr_c"] - 1) ** (1 / fit["sr_c"])
        )
        held.append([fit[f"peak_stock{end}"] for end in ("_lower", "", "_upper")])
    lower, peak, upper = np.transpose(held)
    truth = b / (c - 1) ** (1 / c)
    assert np.mean((lower < truth) & (truth < upper)) > 0.87
    assert np.mean(upper - lower) == pytest.approx(4.1 * peak.std(), rel=0.3)


def test_repeated_years_are_pooled_aloud_or_fitted_by_group(tmp_path):
    one = series("ricker", 0.1).assign(year=range(1990, 2020), area="27.1")
    other = one.assign(recruits=one["recruits"] * 2, area="27.10")
    pd.concat([one, other, one[:2].assign(area="few")]).to_csv(
        path := tmp_path / "a.csv", index=False
    )
    with pytest.warns(UserWarning, match="32 rows repeat a year.*--by area"):
        fit_recruitment(path, curve="ricker")
    with pytest.raises(InputError, match=r"twice.*--by area"):
        fit_recruitment(path, curve="ricker", lag=1)
    fit, alone = (
        fit_recruitment(path, curve="ricker", by="area"),
        fit_recruitment(one, curve="ricker"),
    )
    assert list(fit.estimates["sr_a"][:2]) == pytest.approx([alone["sr_a"], 2 * alone["sr_a"]])
    assert "there are 2" in fit.estimates["status"][2]
    assert list(fit.parameters["fit"]) == ["27.1 ricker", "27.10 ricker"]
    assert [axes.get_title() for axes in plot(fit).axes[1:3]] == ["27.10: ricker", "few: no fit"]
    with pytest.raises(InputError, match="each with its own"):
        fit["sr_a"]


@pytest.mark.parametrize("stated", [{"RecruitmentAge": 2}, {"age": 2}, {}])
def test_the_age_of_the_recruits_is_pointed_out(stated):
    data = series("ricker", 0.1).assign(year=range(1990, 2020), **stated)
    data = data if stated else data.rename(columns={"recruits": "Recruits (age 2)"})
    with pytest.warns(UserWarning, match="of age 2.*--lag 2"):
        fit_recruitment(data, curve="ricker")
    with warnings.catch_warnings(action="error"):
        fit_recruitment(data, curve="ricker", lag=0)


@pytest.mark.parametrize("header", ["SSB", "spawn.biomass"])
def test_a_column_of_names_is_not_taken_for_the_stock(header):
    data = series("ricker", 0).rename(columns={"stock": header}).assign(stock="cod.27.1")
    assert fit_recruitment(data, curve="ricker")["sr_b"] == pytest.approx(0.02)
