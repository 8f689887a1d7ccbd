"""An assessment as the models take it."""

import numpy as np
import pandas as pd
import pytest
from assessments import YEARS, invented_stock, long_table

import sweep
from sweep.errors import InputError
from sweep.modelling.declare import Settings
from sweep.models.stock.assessed import assessed
from sweep.tables.assessment.read import read_as_table


def taken_in(source, mean_F_ages=(2, 4), M=np.nan):
    frame = read_as_table(source)
    taken = {"M": np.array([M]), "plus_group": np.array([frame.attrs["stated"]["plus_group"]])}
    fixed = {"assessment": frame, "mean_F_ages": mean_F_ages}
    return assessed(Settings(fixed, taken, frozenset(), ()))


def test_the_invented_assessment_holds_together(tmp_path):
    sweep.example(tmp_path)
    stock = taken_in(tmp_path / "assessment.csv", None)
    assert (stock.years, stock.mean_F_ages) == (range(1990, 2025), range(3, 8))
    life, (F, landed, _) = stock.biology(stock.years), stock.fishery(stock.years)
    N, Z = stock.stock.values("numbers", stock.years), F + life.M
    survivors = (N * np.exp(-Z))[:-1]
    survivors[:, -2] += survivors[:, -1]
    np.testing.assert_allclose(N[1:, 1:], survivors[:, :-1], rtol=1e-5)
    caught = stock.stock.catch_and_landings(stock.years)[0]
    np.testing.assert_allclose(caught, N * F / Z * -np.expm1(-Z), rtol=1e-5)
    thrown = (1 - landed) * stock.stock.values("discards_weight", stock.years)
    np.testing.assert_allclose(landed * life.landings_weight + thrown, life.catch_weight, rtol=1e-4)
    np.testing.assert_allclose(stock.selectivity(stock.years)[:, 2:7].mean(axis=1), 1)


def test_an_unmarked_oldest_age_is_told_by_its_numbers():
    stock = invented_stock()
    assert "taken as a plus group" in taken_in(long_table(stock, False)).notes["oldest_age"]
    N, Z = stock["numbers"], stock["F"] + stock["natural_mortality"]
    N[1:, -1] = (N * np.exp(-Z))[:-1, -2].round()
    assert "taken as a true age" in taken_in(long_table(stock, False)).notes["oldest_age"]
    assert taken_in(long_table(stock)).notes["oldest_age"] == "Age 6 is a plus group."


def test_recruits_outlast_the_other_tables():
    stock = invented_stock()
    stock["F"][:5] = stock["stock_weight"][-1] = np.nan
    taken = taken_in(long_table(stock))
    assert taken.years == YEARS[5:-1] and "share the years 2006 to 2011" in taken.notes["years"]
    assert taken.recruits()[1].tolist() == stock["numbers"][:-1, 0].tolist()
    assert taken.last_year().numbers.tolist() == stock["numbers"][-2].tolist()


def test_a_weight_of_0_and_a_catch_of_0_take_the_other_years():
    stock = invented_stock()
    stock["stock_weight"][-1, 3] = stock["catch_n"][-1, 0] = stock["landings_n"][-1, 0] = 0
    taken = taken_in(long_table(stock))
    with pytest.warns(UserWarning, match="stock_weight at age 4 in 2012"):
        weights = taken.biology(YEARS[-3:]).stock_weight[:, 3]
    landed = taken.fishery(YEARS[-3:]).landed_share[:, 0]
    assert [weights[2], landed[2]] == pytest.approx([weights[:2].mean(), landed[:2].mean()])


def test_what_is_lacking_is_named():
    table = long_table(invented_stock())
    with pytest.raises(InputError, match="no maturity and no catch_weight"):
        taken_in(table.drop(columns=["maturity", "catch_weight"]))
    with pytest.raises(InputError, match="Give the number M"):
        taken_in(table.drop(columns="natural_mortality"))
    assert pd.isna(taken_in(table.drop(columns="natural_mortality"), M=0.2).last_year().M).all()
    with pytest.raises(InputError, match=r"Give mean_F_ages, .* among 1 to 6"):
        taken_in(table, None)
    with pytest.raises(InputError, match="mean_F_ages: the ages run from 1 to 6"):
        taken_in(table, (2, 7))
    with pytest.raises(InputError, match="expected a proportion"):
        taken_in(table.assign(maturity=table["maturity"] * 100)).biology(YEARS)
