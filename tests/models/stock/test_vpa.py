"""Virtual population analysis."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.errors import InputError
from sweep.fit.vpa import vpa
from sweep.status import OK, OVERFLOW, UNDEFINED


def table(values):
    return pd.DataFrame(values, 2000 + np.arange(len(values)), 1 + np.arange(len(values[0])))


def simulate(seed, heaviest=1.0):
    """Catch, M, F and numbers of a stock that is run forward by Baranov's equation."""
    rng = np.random.default_rng(seed)
    M, N = rng.uniform(0, 1, (6, 4)), rng.uniform(100, 1000, (6, 4))
    F = heaviest * 10 ** rng.uniform(-3, 0, (6, 4))
    for year in range(1, 6):
        N[year, 1:] = (N[year - 1] * np.exp(-F[year - 1] - M[year - 1]))[:-1]
    return table(N * F / (F + M) * -np.expm1(-F - M)), table(M), table(F), table(N)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([1e-6, 1, 30]))
def test_gulland_undoes_a_forward_run(seed, heaviest):
    catch, M, F, N = simulate(seed, heaviest)
    result = vpa(catch, M=M, terminal_F=F)
    np.testing.assert_allclose(result["numbers"], N, rtol=1e-12)
    np.testing.assert_allclose(result["F"], F, rtol=1e-12)


def test_pope_by_hand_with_a_plus_group():
    catch = pd.DataFrame({"year": [2000, 2001], "1": [50, 60], "2": [30, 40], "3+": [10, 20]})
    result = vpa(catch, M=0.2, terminal_F=0.5, method="pope")
    terminal = 40 * np.exp(0.1) / (1 - np.exp(-0.5))
    first = terminal * np.exp(0.2) + 50 * np.exp(0.1)
    plus = 10 * 0.7 / (0.5 * (1 - np.exp(-0.7)))
    np.testing.assert_allclose(result["numbers"][0], [first, terminal * 0.75, plus])
    np.testing.assert_allclose(result["F"][0], [np.log(first / terminal) - 0.2, 0.5, 0.5])


@pytest.mark.parametrize(("year", "method"), [(2009, "pope"), (2018, "gulland")])
def test_plaice_as_ices_published_it(reference, year, method):
    catch, M, F, N = (reference / "vpa" / f"ple4_{year}_{x}.csv" for x in ("catch", "m", "f", "n"))
    result = vpa(catch, M=M, terminal_F=F, method=method, plus_group=True)
    np.testing.assert_allclose(result["numbers"], pd.read_csv(N, index_col=0), rtol=2e-5)
    np.testing.assert_allclose(result["F"], pd.read_csv(F, index_col=0), rtol=2e-5)


def test_the_stock_recruits_and_mean_F():
    catch, M, F, N = simulate(1)
    maturity, weight = [0, 0.5, 1, 1], [np.nan, 2, 3, 4]
    parameters = {
        "catch": catch, "natural_mortality": M, "terminal_F_table": F, "mean_F_ages": [2, 3],
        "maturity": {"age": [1, 2, 3, 4], "mat": maturity},
        "stock_weight": {"age": [1, 2, 3, 4], "west": weight},
        "F_before_spawning": 0.2, "M_before_spawning": 0.3,
    }  # fmt: skip
    output = {"variables": ["stock", "recruits", "mean_F"]}
    result = sweep.run({"model": "vpa", "parameters": parameters, "output": output})
    stock = (N * np.exp(-0.2 * F - 0.3 * M) * maturity * weight).sum(axis=1)
    np.testing.assert_allclose(result["stock"], stock)
    np.testing.assert_allclose(result["recruits"], N[1])
    np.testing.assert_allclose(result["mean_F"], F[[2, 3]].mean(axis=1))


def test_a_sweep_is_each_single_analysis():
    catch = simulate(2)[0]
    grid = {"M": [0.1, 0.3, 900], "terminal_F": [0.2, 0.4], "terminal_F_scale": [1, 2]}
    swept = sweep.run({"model": "vpa", "parameters": {"catch": catch}, "grid": grid})
    single = vpa(catch, M=0.3, terminal_F=0.8)["numbers"]
    np.testing.assert_array_equal(swept["numbers"].sel(M=0.3)[1, 1], single)
    assert (swept["status"].sel(M=900) == OVERFLOW).all()


def test_a_cohort_whose_last_catch_is_zero_starts_from_the_one_before():
    with pytest.warns(UserWarning, match="0 in 1 of the terminal cells"):
        result = vpa(table([[50, 30], [60, 0]]), M=0.2, terminal_F=0.5)
    assert result["numbers"][0, 0] == pytest.approx(50 * 0.7 / (0.5 * (1 - np.exp(-0.7))))
    assert result["numbers"][1, 1] == pytest.approx(result["numbers"][0, 0].item() * np.exp(-0.7))
    assert result["F"][1, 1] == 0


@pytest.mark.filterwarnings("ignore:the catch is 0")
@pytest.mark.parametrize("closed", [[3], [2, 3, 4], [7], [6, 7], [0]])
@pytest.mark.parametrize("by_age", [True, False])
def test_closed_years_have_no_fishing_and_keep_their_fish(closed, by_age):
    usual = 0.4 * np.array([0.1, 0.6, 1, 1, 1])
    F, N = np.outer(~np.isin(range(8), closed), usual), np.full((8, 5), 1000.0)
    for y in range(7):
        left = N[y] * np.exp(-F[y] - 0.2)
        N[y + 1, 1:] = *left[:3], left[3:].sum()
    catch = table(N * F / (F + 0.2) * -np.expm1(-F - 0.2))
    biology = {"age": [1, 2, 3, 4, 5], "maturity": [0, 0, 1, 1, 1], "stock_weight": [1] * 5}
    terminal_F = {"age": [1, 2, 3, 4, 5], "F": usual} if by_age else table(F)
    options = {"maturity": biology, "stock_weight": biology, "plus_group": True}
    result = vpa(catch, M=0.2, terminal_F=terminal_F, **options)
    np.testing.assert_allclose(result["F"], F, rtol=1e-10)
    known = result["numbers"].notnull().to_numpy()
    np.testing.assert_allclose(result["numbers"].to_numpy()[known], N[known], rtol=1e-10)
    assert known[F > 0].all() and result["status"] == (OK if known.all() else UNDEFINED)
    assert known.all() == (closed in ([3], [2, 3, 4]))
    stock = np.where(known[:, 2:].all(axis=1), N[:, 2:].sum(axis=1), np.nan)
    np.testing.assert_allclose(result["stock"], stock, rtol=1e-10)


def test_missing_is_not_zero():
    catch, M, F, N = simulate(3)
    with pytest.raises(InputError, match="catch: there is no value for year 2001, age 1"):
        vpa(catch.drop(index=2001), M=M, terminal_F=F)
    later = vpa(catch.drop(index=2001), M=M, terminal_F=F, years=(2002, 2005), ages=(2, 4))
    np.testing.assert_allclose(later["numbers"], N.iloc[2:, 1:])
    with pytest.raises(InputError, match="terminal_F_table: there is no value for year 2005"):
        vpa(catch, M=M, terminal_F=F.iloc[:-1])
    with pytest.raises(InputError, match="give the table stock_weight"):
        vpa(catch, M=M, terminal_F=F, maturity=F)


def test_a_result_repeats_with_its_plus_group(tmp_path):
    catch = simulate(4)[0].rename(columns={4: "4+"})
    with vpa(catch, M=0.2, terminal_F=0.4, out=tmp_path / "vpa.nc") as first:
        xr.testing.assert_equal(sweep.run(tmp_path / "vpa.nc")["F"], first["F"])
        assert (first["F"].sel(age=3) == 0.4).all()


def test_years_and_ages_mean_the_same_in_a_scenario_and_in_the_function():
    catch, M, F, N = simulate(2)
    part = {"years": [2001, 2004], "ages": [2, 4]}
    tables = {"catch": catch, "natural_mortality": M, "terminal_F_table": F}
    result = sweep.run({"model": "vpa", "parameters": tables | part})
    np.testing.assert_allclose(result["numbers"], N.loc[2001:2004, 2:4], rtol=1e-12)
    xr.testing.assert_equal(result["numbers"], vpa(catch, M=M, terminal_F=F, **part)["numbers"])
