"""The short-term forecast."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from assessments import YEARS, flstock, invented_stock, long_table, r_bytes, write_taf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import sweep
from sweep.errors import InputError
from sweep.status import IMPOSSIBLE, OK, TARGET_NOT_MET

OUTPUTS = ["yearly_F", "yearly_catch", "yearly_landings", "yearly_stock"]
INTERIM, ADVICE, AFTER = range(YEARS.stop, YEARS.stop + 3)


def forecast(stock=None, grid=None, **parameters):
    source = long_table(stock or invented_stock())
    parameters = {"assessment": source, "mean_F_ages": [2, 4]} | parameters
    return sweep.run({"model": "forecast", "parameters": parameters, "grid": grid or {}}, workers=1)


def twin(stock, rows=slice(-3, None), plus_group=True, **given):
    """The four outputs by year."""
    stock = stock | {"landed": stock["landings_n"] / stock["catch_n"]}
    mean = {name: values[rows].mean(axis=0) for name, values in stock.items()}
    selectivity, M = mean["F"] / mean["F"][1:4].mean(), given.get("M", mean["natural_mortality"])
    recruits = given.get("recruits", stock["numbers"][:, 0].prod() ** (1 / len(YEARS)))

    def older(N, Z):
        left = N * np.exp(-Z)
        return np.array([recruits, *left[:-2], left[-2] + plus_group * left[-1]])

    def run(interim, advice):
        N, years = older(stock["numbers"][-1], stock["F"][-1] + stock["natural_mortality"][-1]), []
        for mean_F in interim, advice, advice:
            F = mean_F * selectivity
            caught = N * F / (F + M) * (1 - np.exp(-F - M))
            spawning = N * np.exp(-mean["F_before_spawning"] * F - mean["M_before_spawning"] * M)
            landings = caught * mean["landed"] @ mean["landings_weight"]
            spawners = spawning * mean["maturity"] @ mean["stock_weight"]
            years.append([mean_F, caught @ mean["catch_weight"], landings, spawners])
            N = older(N, F + M)
        return np.transpose(years)

    def solved(gap):
        return brentq(gap, 0, 10, xtol=1e-15)

    interim = given.get("interim_F", stock["F"][-1, 1:4].mean())
    if "interim_catch" in given:
        interim = solved(lambda F: run(F, 0)[1, 0] - given["interim_catch"])
    advice = given.get("F", interim * given.get("F_multiplier", 1))
    if "catch_target" in given:
        advice = solved(lambda F: run(interim, F)[1, 1] - given["catch_target"])
    if "stock_target" in given:
        advice = solved(lambda F: run(interim, F)[3, 2] - given["stock_target"])
    return run(interim, advice)


@pytest.mark.parametrize(
    "assumed",
    [{}, {"plus_group": False, "recruits": 700, "M": 0.15, "biology_years": [2003, 2007]}],
)
def test_every_kind_of_target_agrees_with_the_twin(assumed):
    stock = invented_stock()
    stock["F_before_spawning"] *= np.random.default_rng(1).random(stock["F"].shape)
    interims = {"usual": {}, "F": {"interim_F": 0.2}, "catch": {"interim_catch": 400}}
    options = {"usual": {}, "F": {"F": 0.7}, "half": {"F_multiplier": 0.5}, "none": {"F": 0}}
    options |= {"catch": {"catch_target": 300}, "stock": {"stock_target": 350}}
    result = forecast(stock, {"interim": interims, "option": options}, **assumed)
    assert (result.status == OK).all() and list(result.year) == [INTERIM, ADVICE, AFTER]
    rows = slice(2, 7) if assumed else slice(-3, None)
    for i, o in ((i, o) for i in interims for o in options):
        found = result[OUTPUTS].sel(interim=i, option=o).to_dataarray()
        assert_allclose(found, twin(stock, rows, **assumed, **interims[i], **options[o]), 1e-10)


@settings(max_examples=3)
@given(st.integers(-6, 9), st.floats(0, 2, allow_subnormal=False), st.floats(1e-3, 9))
def test_catch_and_stock_targets_invert_F_in_any_unit(power, interim, F):
    stock = invented_stock()
    stock["numbers"] *= 10.0**power
    ahead = forecast(stock, {"F": [0, F]}, interim_F=interim)
    for name, targets in (
        ("catch_target", ahead.yearly_catch.sel(year=ADVICE)),
        ("stock_target", ahead.yearly_stock.sel(year=AFTER)),
    ):
        back = forecast(
            stock, {name: targets.values}, interim_catch=ahead.yearly_catch.values[0, 0]
        )
        assert_allclose(back[OUTPUTS].to_dataarray(), ahead[OUTPUTS].to_dataarray(), 1e-8)


@pytest.mark.parametrize("source", ["ple4.RData", "at_age.csv"])
def test_the_published_plaice_forecast_is_matched_and_inverted(reference, source):
    folder = reference / "assessments" / "plaice_forecast_2008"
    table = pd.read_csv(folder / "catch_options.csv")[:-1].astype(float)
    plaice = {"assessment": folder / source, "mean_F_ages": [2, 6]}
    if source == "at_age.csv":  # It has the last three years only.
        plaice["recruits"] = np.exp(np.log(pd.read_csv(folder / "recruits.csv").recruits).mean())
    result = forecast(grid={"F_multiplier": table.F_multiplier.to_numpy()}, **plaice)
    assert_allclose(result.yearly_catch, table.filter(regex=r"catch_\d"), rtol=0, atol=0.5)
    assert_allclose(result.yearly_stock[:, 1:], table.filter(regex=r"ssb_\d"), rtol=0, atol=0.5)
    for name, column in ("catch_target", "catch_2010"), ("stock_target", "ssb_2011"):
        back = forecast(grid={name: table[column].to_numpy()}, interim_catch=106368, **plaice)
        assert_allclose(back.yearly_F, result.yearly_F, rtol=0, atol=1e-5)


@pytest.mark.parametrize("early", [0, 1])
def test_a_target_out_of_reach_has_a_status_and_keeps_what_came_before(early):
    stock = invented_stock()
    stock["F_before_spawning"] *= early
    unfished, fished_out = twin(stock, F=0), twin(stock, F=10)
    options = {
        "too much": {"catch_target": fished_out[1, 1] * 1.001},
        "too large": {"stock_target": unfished[3, 2] * 1.000001},
        "too small": {"stock_target": fished_out[3, 2] * 0.999},
        "overfished": {"interim_catch": 1e6},
    }
    result = forecast(stock, {"option": options})
    assert (result.status == TARGET_NOT_MET).all()
    assert "target_not_met" in result.status.attrs["flag_meanings"]
    expected = np.full((4, 4, 3), np.nan)
    expected[:, :3, 0] = unfished[:, :1]
    if not early:  # The stock at spawning does not then rest on that year's F.
        expected[3, :3, 1], expected[3, 3, 0] = unfished[3, 1], unfished[3, 0]
    assert_allclose(result[OUTPUTS].to_dataarray(), expected)


def test_two_targets_for_one_year_are_never_settled_in_silence():
    for parameters, grid in (
        ({"F": 0.2, "F_multiplier": 1}, {}),
        ({"interim_F": 0.2}, {"interim_catch": [1, 2]}),
        ({"F": 0.2}, {"option": {"a": {"catch_target": 9}, "b": {}}}),
        ({}, {"option": {"a": {"F": 0.1}, "b": {"F": 0.2, "stock_target": 9}}}),
    ):
        with pytest.raises(InputError, match="year takes one of"):
            forecast(grid=grid, **parameters)
    options = {"a": {}, "b": {"F": 0.2, "stock_target": 9}}
    assert list(forecast(grid={"option": options}).status) == [OK, IMPOSSIBLE]


def test_the_options_may_be_rows_of_a_file(tmp_path):
    file = tmp_path / "options.csv"
    file.write_text("option,F,catch_target\nlow,0.1,\nquota,,300\n")
    with pytest.raises(InputError, match=r'row 3: F: the cell is empty.*write "none"'):
        forecast(grid={"option": {"table": file}})
    file.write_text("option,F,catch_target\nlow,0.1,none\nquota,none,300\n")
    expected = [twin(invented_stock(), **each)[1] for each in ({"F": 0.1}, {"catch_target": 300})]
    assert_allclose(forecast(grid={"option": {"table": file}}).yearly_catch, expected)


def test_a_sample_of_recruits_gives_the_quantiles_of_the_catch_and_counts_misses():
    quartile = twin(invented_stock(), F=0, recruits=250)[3, 2]
    scenario = {
        "model": "forecast",
        "parameters": {"assessment": long_table(invented_stock()), "mean_F_ages": [2, 4]},
        "grid": {"option": {"F": {"F": 0.3}, "stock": {"stock_target": quartile}}},
        "sample": {
            "size": 512,
            "method": "sobol",
            "parameters": {"recruits": {"uniform": [0, 1e3]}},
        },
        "output": {"reduce_over": ["sample"], "statistics": ["q25"]},
    }
    result = sweep.run(scenario, workers=1)
    expected = twin(invented_stock(), F=0.3, recruits=250)[1]
    assert_allclose(result.yearly_catch_q25.sel(option="F"), expected, 1e-3)
    assert list(result.status_count.sel(outcome="target_not_met")) == [0, 128]


def test_each_form_of_an_assessment_gives_one_forecast_that_can_be_repeated(tmp_path):
    stock = invented_stock()
    (tmp_path / "cod.rds").write_bytes(r_bytes(flstock(stock)))
    expected = forecast(stock, catch_target=200)
    for source in tmp_path / "cod.rds", write_taf(tmp_path / "taf", stock):
        found = forecast(assessment=source, catch_target=200)
        xr.testing.assert_allclose(found, expected, rtol=1e-12)
    scenario = {"model": "forecast", "parameters": {"assessment": str(tmp_path / "cod.rds")}}
    first = sweep.run(scenario, tmp_path / "first.nc").load()
    (tmp_path / "cod.rds").unlink()
    xr.testing.assert_equal(sweep.run(tmp_path / "first.nc"), first)


def test_a_vpa_is_an_assessment_and_lands_all_its_catch(tmp_path):
    sweep.example(tmp_path)
    history = sweep.vpa(tmp_path, terminal_F=tmp_path / "terminal-F.csv", plus_group=True)
    result = forecast(assessment=history, mean_F_ages=[3, 7])
    assert_allclose(result.yearly_F, history.F.sel(year=2024, age=slice(3, 7)).mean())
    assert_allclose(result.yearly_landings, result.yearly_catch)


def test_a_stock_in_equilibrium_stays_there():
    stock = {name: np.tile(values[0], (len(YEARS), 1)) for name, values in invented_stock().items()}
    Z = stock["F"][0] + stock["natural_mortality"][0]
    stock["numbers"][:] = 1000 * np.exp(Z - Z.cumsum())
    stock["numbers"][:, -1] /= 1 - np.exp(-Z[-1])
    catch = stock["numbers"][0] * stock["F"][0] / Z * (1 - np.exp(-Z)) @ stock["catch_weight"][0]
    assert_allclose(forecast(stock).yearly_catch, catch, 1e-12)


def test_closed_years_and_gaps_are_named():
    stock = invented_stock()
    stock["F"][-3:] = 0
    with (
        pytest.warns(UserWarning, match="mean F is 0 in 2012, its last year.*leave its F empty"),
        pytest.raises(InputError, match=r"mean F is 0 from 2010 to 2012.*biology_years"),
    ):
        forecast(stock)
    with (
        pytest.warns(UserWarning, match="every F_multiplier gives 0"),
        pytest.warns(UserWarning, match="taken as a closure"),
    ):
        forecast(stock, biology_years=[2008, 2012], F_multiplier=2)
    with pytest.raises(InputError, match=r"biology_years.*2001 to 2012"):
        forecast(biology_years=[2011, 2013])
    stock = invented_stock()
    stock["numbers"][2, 0] = np.nan
    with pytest.warns(UserWarning, match="such as 2003"):
        assert np.isfinite(forecast(stock).yearly_stock).all()
    stock["numbers"][2, 0] = 0
    with pytest.raises(InputError, match=r"no recruits in 2003.*Give recruits"):
        forecast(stock)
    assert forecast(stock, recruits=900).status == OK


def test_a_flaw_in_the_assessment_is_pointed_out_once(cli):
    stock = invented_stock()
    stock["landings_n"] *= 1000
    long_table(stock).to_csv("flawed.csv", index=False)
    done = cli("run", "catch-options", "--set", "assessment=flawed.csv", "--set=mean_F_ages=[2,4]")
    assert (done.code, done.err.count("do not add up")) == (0, 1)


def test_a_last_year_with_numbers_only_is_the_interim_year():
    stock = invented_stock()
    stock["F"][-1] = np.nan
    result = forecast(stock)
    assert result.year[0] == YEARS[-1]
    assert "own are not used" in result.attrs["note_survivors"]


@pytest.mark.parametrize("name", ["stock_weight", "catch_weight", "landings_weight"])
def test_weights_in_another_unit_are_warned_of(name):
    stock = invented_stock()
    stock[name] = 1000 * stock[name]
    with pytest.warns(UserWarning, match="Is the unit the same") as said:
        forecast(stock)
    assert name in str(said[0].message)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_recruits_in_another_unit_are_warned_of(factor):
    with pytest.warns(UserWarning, match="Is it in the unit of the numbers at age"):
        forecast(recruits=factor * invented_stock()["numbers"][:, 0].mean())


def test_a_gap_in_the_last_year_says_how_to_go_on():
    stock = invented_stock()
    stock["numbers"][-1, 3] = np.nan
    with pytest.raises(InputError, match=r"2012.*fill the gap or take the year out"):
        forecast(stock)
