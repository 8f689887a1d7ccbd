"""Many stock-recruitment fits at once, against a search of each by itself."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from sweep import fit_recruitment
from sweep.errors import InputError
from sweep.fit.curves import Problem
from sweep.fit.optimum import solve
from sweep.fit.recruitment import ERRORS
from sweep.models.stock.curves import CURVES
from sweep.models.stock.recruitment import recruits_at

pytestmark = pytest.mark.filterwarnings("ignore:.*no finite optimum", "ignore::RuntimeWarning")
RATES = np.append(0, np.geomspace(1e-5, 1e9, 1500))
#: Each curve's shape, and values of its sr_b to try when the largest stock is 1.
SHAPES = {
    "ricker": (lambda S, b: S * np.exp(-b * S), RATES[RATES < 300]),
    "beverton_holt": (lambda S, b: S / (1 + b * S), RATES),
    "hockey_stick": (np.minimum, np.geomspace(1e-4, 1, 6000)),
    "cushing": (np.power, np.linspace(-10, 10, 1500)),
    "cube_root_ricker": (lambda S, b: S * np.exp(-b * np.cbrt(S)), RATES[RATES < 300]),
}
THREE = ["ricker", "hockey_stick", "beverton_holt"]


def least_rss(curve, S, R, lognormal):
    """By a dense scan, and then Brent's method."""
    shape, tried = SHAPES[curve]

    def rss(b):
        form = shape(S / S.max(), np.reshape(b, (-1, 1)))
        if lognormal:
            return len(S) * np.log(R / form).var(axis=1)
        a = form @ R / (form**2).sum(axis=1)
        return ((R - a[:, None] * form) ** 2).sum(axis=1)

    k = np.nanargmin(scan := rss(tried))
    ends = tried[max(k - 1, 0)], tried[min(k + 1, len(tried) - 1)]
    return min(scan[k], minimize_scalar(lambda b: rss(b)[0], bounds=ends).fun)


def invented(rng, n):
    """Domed, level, straight or bent, in any unit and with any scatter."""
    S = rng.lognormal(rng.uniform(-3, 12), rng.uniform(0.1, 1), n)
    x = S / S.mean()
    means = [x * np.exp(-x), x / (1 + 3 * x), x**0, x, np.minimum(x, 0.8)]
    return S, means[rng.integers(5)] * rng.lognormal(rng.uniform(-3, 12), rng.uniform(0.05, 1), n)


@pytest.mark.parametrize("curve", CURVES)
def test_a_fit_has_the_models_own_curve(curve):
    S, values = np.linspace(0.1, 9, 20), np.array([3, 0.4, 1.7, 0.2, 0.6])
    problem = Problem(curve, S, S, lognormal=False)
    found = problem.predict(values[: problem.unknowns], S)
    assert_allclose(found, recruits_at(CURVES.index(curve), values, S), rtol=1e-12)


@pytest.mark.parametrize("lognormal", [True, False])
@pytest.mark.parametrize("curve", SHAPES)
def test_no_search_finds_a_better_optimum(curve, lognormal):
    rng = np.random.default_rng(4)
    for n in (8, 30):
        S, R = np.transpose([invented(rng, n) for _ in range(30)], (1, 0, 2))
        S[::2, 0] = S[::2, 1]  # As in a resample.
        if not lognormal and curve != "cushing":
            S[::3, 2] = R[::5, 3] = 0
        problem = Problem(curve, S, R, lognormal)
        searched = [least_rss(curve, *pairs, lognormal) for pairs in zip(S, R, strict=True)]
        ratio = problem.rss(solve(problem)) / searched
        assert ratio.max() < 1 + 1e-8
        assert ratio.min() > 1 - 1e-4


@pytest.mark.parametrize("errors", ERRORS)
def test_each_replicate_is_the_best_fit_to_the_resample_that_its_seed_always_drew(errors):
    S, noise = np.random.default_rng(2).lognormal(0, [[0.7], [0.3]], (2, 25))
    data = pd.DataFrame({"stock": S, "recruits": S / (1 + 2 * S) * noise})
    table = fit_recruitment(data, curve=THREE, errors=errors, bootstrap=20, seed=7).parameters
    assert table["curve"].nunique() == 3
    rng, data = np.random.default_rng(7), data.sort_values("stock")
    for row in table.itertuples():
        S, R = data.to_numpy()[rng.integers(25, size=25)].T
        fitted = row.sr_a * SHAPES[row.curve][0](S, row.sr_b)
        rss = np.sum((np.log(R / fitted) if errors == "lognormal" else R - fitted) ** 2)
        assert rss <= min(least_rss(c, S, R, errors == "lognormal") for c in THREE) * (1 + 1e-8)


def test_a_replicate_does_not_depend_on_how_many_are_fitted_with_it():
    S, R = invented(np.random.default_rng(12), 3000)
    few, many = (
        fit_recruitment({"stock": S, "recruits": R}, curve=THREE, bootstrap=count).parameters
        for count in (10, 30)
    )
    pd.testing.assert_frame_equal(few, many[:10], rtol=1e-9)
    assert many["sr_a"].is_unique


def test_of_curves_that_are_the_same_straight_line_the_one_with_a_ceiling_wins():
    S = np.arange(1.0, 9)
    data = {"stock": S, "recruits": np.where(S < 8, S**1.5, 3)}
    table = fit_recruitment(data, curve=THREE, bootstrap=30).parameters
    assert (table["sr_b"] > 0).all()
    assert ((table["curve"] == "hockey_stick") & (table["sr_b"] == 7)).any()


@pytest.fixture
def dated():
    S, R = invented(np.random.default_rng(12), 25)
    return pd.DataFrame({"year": range(1990, 2015), "stock": S, "recruits": R})


@pytest.mark.parametrize("quantile", [0, 0.4])
def test_a_fixed_break_leaves_the_mean_of_the_logs_to_estimate(dated, quantile):
    at = 0.9 * dated["stock"].quantile(quantile)
    fit = fit_recruitment(dated, fixed_break=at)
    logs = np.log(dated["recruits"] / dated["stock"].clip(upper=at))
    a = np.exp(logs.mean())
    found = [fit[name] for name in ("sr_a", "sr_b", "sigma", "sr_a_se")]
    assert found == pytest.approx([a, at, logs.std(), a * logs.sem()])
    assert fit["aic"] == pytest.approx(25 * (np.log(2 * np.pi * logs.var(ddof=0)) + 1) + 4)
    assert np.isnan(fit["sr_b_se"])
    table = fit_recruitment(dated, fixed_break=at, bootstrap=400).parameters
    assert (table["sr_b"] == at).all()
    assert table["sr_a"].std() == pytest.approx(fit["sr_a_se"], rel=0.15)
    rivals = fit_recruitment(dated, curve="ricker", fixed_break=at).estimates["curve"]
    assert set(rivals) == {"ricker", "hockey_stick"}


def test_a_break_that_makes_no_sense_is_pointed_out(dated):
    for at in (0, -1, np.nan, np.inf, "low"):
        with pytest.raises(InputError, match="fixed_break"):
            fit_recruitment(dated, fixed_break=at)
    for factor in (1e-3, 1e3):
        with pytest.warns(UserWarning, match="in the stock's unit"):
            fit_recruitment(dated, fixed_break=factor * dated["stock"].median())


def test_years_are_left_out_by_spawning_and_may_hold_anything(dated):
    kept = dated[~dated["year"].isin([1993, 2001])]
    late = dated.assign(recruits=dated["recruits"].shift(2))
    late.loc[[3, 11], "stock"] = late.loc[[5, 13], "recruits"] = -1
    fit = fit_recruitment(late, curve="ricker", lag=2, exclude_years=np.array([2001, 1993]))
    assert fit["sr_b"] == fit_recruitment(kept[:-2], curve="ricker")["sr_b"]
    assert "left out: 1993, 2001." in repr(fit)
    assert fit_recruitment(dated, curve="ricker", exclude_years=1993)["n"] == 24
    with pytest.warns(UserWarning, match="2014 changes nothing.*that is 2012"):
        assert fit_recruitment(dated, curve="ricker", lag=2, exclude_years=2014)["n"] == 23
    for years, cause in ([1899], "no year 1899"), ([1993.5], "whole"), ("1993:1995", "exclude_"):
        with pytest.raises(InputError, match=cause):
            fit_recruitment(dated, exclude_years=years)
    with pytest.raises(InputError, match='needs a column "year"'):
        fit_recruitment(dated.drop(columns="year"), exclude_years=[3])
