"""Each bootstrap fit's spread and autocorrelation, and what scenarios do with them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stock_twin import invented_stock

import sweep
from sweep.engine.source import load_scenario

YEARS = np.delete(np.arange(1970, 2011), 17)
FITS = {"fit": ["a", "b"], "curve": ["ricker"] * 2, "sr_a": [1.0, 2.0], "sr_b": [0.004] * 2}


def series():
    rng = np.random.default_rng(3)
    stock, luck = rng.uniform(20, 400, len(YEARS)), np.cumsum(rng.normal(0, 0.2, len(YEARS)))
    recruits = 2 * stock * np.exp(luck - 0.004 * stock)
    return pd.DataFrame({"year": YEARS, "stock": stock, "recruits": recruits})


def test_each_replicate_has_the_scatter_about_its_own_curve():
    data = series()
    fit = sweep.fit_recruitment(data.sort_values("recruits"), curve="ricker", bootstrap=60)
    for row in fit.parameters.itertuples():
        e = np.log(data.recruits / (row.sr_a * data.stock)).to_numpy() + row.sr_b * data.stock.array
        next_year = np.diff(YEARS) == 1
        expected = np.corrcoef(e[:-1][next_year], e[1:][next_year])[0, 1]
        assert_allclose(row.recruitment_autocorrelation, expected, 1e-9)
    spreads = fit.parameters["recruitment_sd"]
    assert spreads.nunique() == 60
    assert_allclose((spreads**2).mean(), fit["rss"] / 40 * 38 / 40, 0.08)


@pytest.mark.parametrize(
    ("data", "errors", "kept"),
    [(series(), "additive", []), (series().drop(columns="year"), "lognormal", ["recruitment_sd"])],
)
def test_scatter_that_cannot_be_known_is_left_out_with_a_note(data, errors, kept):
    fit = sweep.fit_recruitment(data, curve="ricker", errors=errors, bootstrap=3)
    assert list(fit.parameters) == [*FITS, *kept]
    assert any("The replicates have no" in note for note in fit.notes)


@pytest.mark.parametrize(
    "names", [("recruitment_sd", "recruitment_autocorrelation"), ("sigma", "rho")]
)
def test_as_a_dimension_the_scatter_goes_only_where_it_is_wanted(names):
    fits = {"table": pd.DataFrame(FITS | dict(zip(names, ([0.3, 0.5], [0.1, 0.2]), strict=True)))}

    def taken(model, parameters, **grid):
        parameters = parameters | {"stock": invented_stock()}
        document = {"model": model, "parameters": parameters, "grid": {"fit": fits} | grid}
        found = load_scenario(document).plain["grid"]["fit"]["b"]
        return found.get("recruitment_sd"), found.get("recruitment_autocorrelation")

    assert taken("reference_points", {}) == (None, None)
    assert taken("projection", {}) == (0.5, 0.2)
    assert taken("projection", {"recruitment_sd": 0.0}) == (None, 0.2)
    assert taken("projection", {}, recruitment_autocorrelation=[0.0, 0.6]) == (0.5, None)
