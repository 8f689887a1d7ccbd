"""One stock in every form of assessment gives one age table and one series of recruits."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from assessments import (
    PACKERS,
    SLOTS,
    YEARS,
    flstock,
    invented_stock,
    long_table,
    r_bytes,
    r_list,
    r_numbers,
    wide,
    write_taf,
)

import sweep
from sweep.scenario.user_tables import plain_table
from sweep.tables.assessment.read import read_as_table, read_assessment

STOCK = invented_stock()
BIOLOGY = ["natural_mortality", "maturity", "stock_weight", "catch_weight"]
EARLY = np.exp(-0.6 * STOCK["F"] - 0.25 * STOCK["natural_mortality"])
SPAWNERS = (STOCK["numbers"] * STOCK["maturity"] * STOCK["stock_weight"] * EARLY).sum(axis=1)


def saved(path, content):
    path.write_bytes(content)
    return path


def as_slots(folder):
    table = long_table(STOCK).melt(["year", "age"], var_name="slot", value_name="data")
    table["slot"] = table["slot"].map({name: slot for slot, name in SLOTS.items()})
    table.loc[len(table)] = [2001, "all", "catch", 5.0]
    table.assign(unit="unique", iter=1).to_csv(folder / "slots.csv")
    return folder / "slots.csv"


def in_a_list(folder):
    stocks = r_list({"other": flstock({"F": STOCK["F"]}), "cod": flstock(STOCK)})
    return f"{saved(folder / 'a.rda', r_bytes({'x': r_numbers([1]), 'stocks': stocks}))}:cod"


FORMS = {
    **{
        f"rds, {packer}": lambda f, packer=packer: saved(
            f / "a.rds", r_bytes(flstock(STOCK), packer)
        )
        for packer in PACKERS
    },
    "RData": lambda f: saved(f / "a.RData", r_bytes({"cod": flstock(STOCK)})),
    "one of several": in_a_list,
    "TAF": lambda f: write_taf(f, STOCK),
    "long": lambda f: long_table(STOCK).sample(frac=1, random_state=1).reset_index(drop=True),
    "slots": as_slots,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_means_and_pairs(tmp_path, form):
    source = FORMS[form](tmp_path)
    table = sweep.age_table(source, mean_F_ages=None if ".r" in str(source).lower() else (2, 4))
    mean = {name: values[-5:].mean(axis=0) for name, values in STOCK.items()}
    assert list(table["age"]) == ["1", "2", "3", "4", "5", "6+"]
    for name in (*BIOLOGY, "landings_weight", "F_before_spawning", "M_before_spawning"):
        np.testing.assert_allclose(table[name], mean[name], rtol=1e-12)
    np.testing.assert_allclose(table["selectivity"], mean["F"] / mean["F"][1:4].mean())
    np.testing.assert_allclose(table["landed_share"], mean["landings_n"] / mean["catch_n"])
    points = sweep.fit_recruitment(source, curve="constant").points
    order = np.argsort(SPAWNERS[:-1])
    np.testing.assert_allclose(points["x"], SPAWNERS[:-1][order], rtol=1e-12)
    np.testing.assert_allclose(points["y"], STOCK["numbers"][1:, 0][order], rtol=1e-12)


def test_an_assessment_comes_back_whole_from_what_a_result_keeps(tmp_path):
    path = saved(tmp_path / "a.rds", r_bytes(flstock(STOCK)))
    kept = json.loads(json.dumps(plain_table(read_as_table(path)), allow_nan=False))
    again = read_assessment(pd.DataFrame(kept))
    assert (again.plus_group, again.mean_F_ages) == (True, range(2, 5))
    np.testing.assert_allclose(again.spawning_stock(YEARS), SPAWNERS, rtol=1e-15)
    assert plain_table(again.to_frame()) == kept


@pytest.mark.filterwarnings("error")
def test_our_own_vpa_is_an_assessment(tmp_path):
    folder = write_taf(tmp_path / "taf", STOCK)
    out = tmp_path / "vpa.nc"
    history = sweep.vpa(folder, terminal_F=wide(STOCK["F"]), mean_F_ages=(2, 4), out=out)
    expected = sweep.age_table(folder, selectivity=history, mean_F_ages=(2, 4))
    for source in (history, out, read_as_table(out)):
        table = sweep.age_table(source)
        pd.testing.assert_frame_equal(table, expected[table.columns], check_exact=False)
        assert table["F_before_spawning"][0] == 0.6
    np.testing.assert_allclose(read_assessment(out).spawning_stock(YEARS), history["stock"])


def test_a_swept_vpa_gives_the_M_of_the_scenario_that_is_taken():
    parameters = {"catch": wide(STOCK["catch_n"]), "terminal_F": 0.4, "M_scale": 2}
    swept = sweep.run({"model": "vpa", "parameters": parameters, "grid": {"M": [0.1, 0.15]}})
    assert set(read_assessment(swept.sel(M=0.15)).values("natural_mortality", YEARS).flat) == {0.3}
    with pytest.raises(sweep.InputError, match="swept over M"):
        read_assessment(swept)


def test_tables_of_different_years_and_ages_give_what_they_share(tmp_path):
    write_taf(tmp_path, STOCK)
    wide(STOCK["F"][:-1], YEARS[:-1]).to_csv(tmp_path / "output" / "fatage.csv")
    wide(STOCK["maturity"][:, :4]).to_csv(tmp_path / "data" / "maturity.csv")
    with pytest.warns(UserWarning, match="share the ages 1 to 4.*1 to 4 for maturity"):
        table = sweep.age_table(tmp_path)
    assert "share the years 2001 to 2011: 2001 to 2011 for F" in table.attrs["notes"][1]
    for name, numbers in (("stock_weight", "numbers"), ("catch_weight", "catch_n")):
        older = np.average(STOCK[name][-6:-1, 3:], axis=1, weights=STOCK[numbers][-6:-1, 3:])
        assert table[name].iloc[-1] == pytest.approx(older.mean())
    assert table["age"].iloc[-1] == "4+"


def test_what_is_missing_is_named_with_the_option_that_supplies_it(cli, tmp_path):
    lacking = {k: v for k, v in STOCK.items() if k not in ("natural_mortality", "maturity")}
    write_taf(tmp_path / "taf", lacking)
    saved(tmp_path / "a.rds", r_bytes(flstock(lacking)))
    long_table(lacking).to_csv("long.csv", index=False)
    wide(STOCK["maturity"]).to_csv("ogive.csv")
    for source, cause in [("taf", "natmort.csv"), ("a.rds", "slot m "), ("long.csv", "--column")]:
        for command in (["age-table"], ["fit", "recruitment", "--curve", "constant"]):
            error = cli(*command, source).err
            assert all(words in error for words in (cause, "give --M", "give --maturity")), error
            assert cli(*command, source, "--M", 0.2, "--maturity", "ogive.csv").code == 0


def test_a_folder_without_an_assessment_is_told_which_files_it_lacks(cli, tmp_path):
    (tmp_path / "empty").mkdir()
    error = cli("age-table", "empty").err
    assert "holds no assessment" in error and "natage.csv" in error


def test_wide_tables_make_an_age_table(cli):
    for name in ("stock_weight", "catch_weight", "maturity", "F"):
        wide(STOCK[name]).to_csv("wstock.csv" if name == "stock_weight" else f"{name}.csv")
    line = "age-table wstock.csv --M 0.2 --maturity maturity.csv --selectivity F.csv --json"
    assert "give --catch-weight" in cli(*line.split()).err
    table = json.loads(cli(*line.split(), "--catch-weight", "catch_weight.csv").out)
    for name in BIOLOGY[1:]:
        assert table[name] == pytest.approx(STOCK[name][-5:].mean(axis=0))


def test_a_gap_or_a_code_is_refused_only_in_a_year_that_is_used():
    table = long_table(STOCK)
    table.loc[3, "stock_weight"], table.loc[9, "natural_mortality"] = -1, np.nan
    pd.testing.assert_frame_equal(sweep.age_table(table), sweep.age_table(long_table(STOCK)))
    assert sweep.fit_recruitment(table, curve="constant", years=(2003, 2011))["n"] == 9
    with pytest.raises(sweep.InputError, match=r'row 4, column "stock_weight".*not -1'):
        sweep.fit_recruitment(table, curve="constant")
    with pytest.raises(sweep.InputError, match=r"natural_mortality: .* year 2002, age 4"):
        sweep.age_table(table, years=(2002, 2005))


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (flstock(STOCK, unit=2), "", r"2 units \(1, 2\)"),
        (flstock(STOCK, season=4), "", "4 seasons"),
        (flstock(STOCK, area=2), "", "2 areas"),
        (flstock(STOCK, iter=9), "", r"9 iterations.*iter\(\)"),
        (flstock(STOCK, units="hr"), "", 'units "hr"'),
        (flstock(STOCK, quant="len"), "", "by length"),
        ({"x": r_numbers([1])}, "", "no FLStock in it. It holds: x"),
        ({"a": flstock(STOCK), "b": flstock(STOCK)}, "", "2 stocks: a, b"),
        ({"cod": flstock(STOCK)}, ":cdo", 'Did you mean "cod"'),
        (flstock(STOCK)[:-30], "", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_stock_that_cannot_be_used_is_refused_by_name(tmp_path, content, name, message):
    with pytest.raises(sweep.InputError, match=rf"a\.rda.*{message}"):
        sweep.age_table(f"{saved(tmp_path / 'a.rda', r_bytes(content))}{name}")


def test_a_last_year_of_survivors_without_recruits_is_not_used():
    table = long_table(STOCK)
    table.loc[(table["year"] == 2012) & (table["age"] == "1"), "numbers"] = np.nan
    assert sweep.fit_recruitment(table, curve="constant")["n"] == 10


def test_an_empty_time_of_spawning_is_taken_as_0_aloud(tmp_path):
    stock = flstock({name: STOCK[name] for name in STOCK if name != "F_before_spawning"})
    with pytest.warns(UserWarning, match=r"harvest\.spwn is empty"):
        assert "F_before_spawning" not in sweep.age_table(saved(tmp_path / "a.rds", r_bytes(stock)))


def test_a_long_table_of_several_areas_is_refused_by_name():
    for column in ("area", "sex"):
        both = pd.concat([long_table(STOCK).assign(**{column: x}) for x in "ab"], ignore_index=True)
        with pytest.raises(sweep.InputError, match=column):
            sweep.age_table(both)


def test_a_plus_group_that_is_not_marked_is_noticed(tmp_path):
    path = saved(tmp_path / "a.rds", r_bytes(flstock(STOCK, plusgroup=np.nan)))
    with pytest.warns(UserWarning, match="age 6 is not marked.*--plus-group"):
        assert sweep.age_table(path)["age"].iloc[-1] == 6
    assert sweep.age_table(path, plus_group=True)["age"].iloc[-1] == "6+"
    with warnings.catch_warnings(action="error"):
        sweep.age_table(long_table(STOCK).query("age != '6+'"))


def test_landings_above_the_catch_are_pointed_out():
    with pytest.warns(UserWarning, match="do not add up"):
        sweep.age_table(long_table(STOCK).assign(discards_n=1000.0))


def test_a_closed_year_changes_neither_selectivity_nor_catch_weights():
    steady = long_table({name: np.tile(values[0], (12, 1)) for name, values in STOCK.items()})
    closed = steady.copy()
    closed.loc[closed["year"] == 2010, ["F", "catch_weight", "catch_n", "landings_n"]] = 0.0
    table = sweep.age_table(closed)
    pd.testing.assert_frame_equal(table, sweep.age_table(steady))
    assert "no fishing in 2010" in table.attrs["notes"][1]
    with pytest.raises(sweep.InputError, match="Choose years with fishing"):
        sweep.age_table(closed, years=(2010, 2010))


@pytest.mark.filterwarnings("ignore:.*landed_share is not used")
def test_the_plus_group_and_the_time_of_spawning_reach_the_scenario(cli, tmp_path):
    assert cli("age-table", write_taf(tmp_path / "taf", STOCK), "-o", "ages.csv").code == 0

    def scenario(stock, grid=None, **parameters):
        parameters |= {"stock": stock, "curve": "beverton_holt", "steepness": 0.7}
        return {"model": "reference_points", "parameters": parameters, "grid": grid or {}}

    bare = pd.read_csv("ages.csv", dtype=str).iloc[:, :6]  # As text, so that no digit is lost.
    times = {"F_before_spawning": 0.6, "M_before_spawning": 0.25}
    typed = sweep.run(scenario(bare, plus_group=True, **times))["F_msy"].item()
    late = sweep.run(scenario(bare, M_before_spawning=0.25))["F_msy"].item()
    assert late > 1.05 * typed
    assert sweep.run(scenario("ages.csv"), "a.nc")["F_msy"] == typed
    assert sweep.run("a.nc")["F_msy"] == typed
    assert sweep.run(scenario("ages.csv", F_before_spawning=0))["F_msy"] == late
    for grid in ({"F_before_spawning": [0, 0.6]}, {"s": {"a": {"F_before_spawning": 0}, "b": {}}}):
        assert list(sweep.run(scenario("ages.csv", grid))["F_msy"]) == [late, typed]
    with pytest.warns(UserWarning, match="count the discards too"):
        sweep.lazy(scenario("ages.csv"))


@pytest.mark.parametrize(("stock", "file"), [("plaice", "ple4.RData"), ("saithe", "saithe.rds")])
def test_real_stocks_give_the_pairs_and_series_that_R_does(reference, stock, file):
    folder = reference / "assessments" / f"north_sea_{stock}"
    pairs = pd.read_csv(folder / "stock_recruit_pairs.csv").sort_values("stock")
    for name in (file, "at_age.csv"):
        points = sweep.fit_recruitment(folder / name, curve="constant").points
        np.testing.assert_allclose(points[["x", "y"]], pairs[["stock", "recruits"]], rtol=1e-8)
    read, series = read_assessment(folder / file), pd.read_csv(folder / "series.csv")
    F = read.values("F", series["year"])[:, np.isin(read.ages, read.mean_F_ages)]
    np.testing.assert_allclose(F.mean(axis=1), series["Fbar"], rtol=1e-8)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_other_real_assessments(reference):
    for name, oldest in {"codIS": 6, "saiIC": "14+", "codWS": 7}.items():
        table = sweep.age_table(f"{reference}/assessments/three_stocks.rda:{name}")
        assert table["age"].iloc[-1] == oldest
    cod = reference / "real" / "cod_taf"
    summary = pd.read_csv(cod / "summary.csv")
    stock = read_assessment(cod).spawning_stock(summary["Year"])
    np.testing.assert_allclose(stock, summary["SSB"], rtol=1e-3)
