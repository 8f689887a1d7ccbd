"""Files in the shapes that people keep them in: each is read rightly, or the cause is named."""

import json
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sweep.errors import InputError
from sweep.tables import numbers
from sweep.tables.ages import read_age_table
from sweep.tables.folder import find_file

FIVE = pd.DataFrame(
    [[100, 200, 150, 80, 40], [110, 190, 140, 90, 45], [90, 210, 160, 70, 50]],
    pd.Index([2001, 2002, 2003], name="year"),
    [1, 2, 3, 4, 5],
)
RATES = {"M": 0.2, "terminal_F": 0.4}


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_plus_group_takes_the_older_catch_and_its_means_by_number():
    weight, mature = np.array([0.1, 0.5, 1, 2, 4]), np.array([0, 0.2, 0.6, 0.9, 1])
    biology = {"age": FIVE.columns, "stock_weight": weight, "maturity": mature}
    tables = {"stock_weight": biology, "maturity": biology}
    result = sweep.vpa(FIVE, ages=(1, 3), plus_group=True, **RATES, **tables)
    summed = sweep.vpa(FIVE[[1, 2]].assign(**{"3+": FIVE[[3, 4, 5]].sum(axis=1)}), **RATES)
    np.testing.assert_array_equal(result["numbers"], summed["numbers"])
    assert result["recruits"][0] == pytest.approx(881.61, abs=0.005)
    older = [np.average((weight * mature)[2:], weights=row[2:]) for row in FIVE.to_numpy()]
    N = result["numbers"].to_numpy()
    np.testing.assert_allclose(result["stock"], N[:, 1] * 0.1 + N[:, 2] * older)
    table = sweep.age_table(result, catch_weight=1.0, years=(2001, 2001))
    assert table["stock_weight"].iloc[-1] == pytest.approx((150 + 160 + 160) / 270)
    with pytest.warns(UserWarning, match="older than 3 are left out.*--plus-group"):
        sweep.vpa(FIVE, ages=(1, 3), **RATES, **tables)
    with pytest.raises(InputError, match=r"year 2002, age 5.*plus group"):
        sweep.vpa(FIVE.mask(FIVE == 45), ages=(1, 3), plus_group=True, **RATES)


def test_real_cod_is_summed_as_its_assessors_summed_it(reference):
    raw, taf = reference / "real" / "cod_lowestoft", reference / "real" / "cod_taf"
    mature = {"age": range(1, 7), "maturity": [0, 0.3, 0.7, 1, 1, 1]}
    ours = sweep.vpa(raw, terminal_F=0.4, maturity=mature, ages=(1, 6), plus_group=True)
    theirs = sweep.vpa(taf, terminal_F=0.4, maturity=mature)
    np.testing.assert_allclose(ours["numbers"], theirs["numbers"], rtol=1e-9)
    np.testing.assert_allclose(ours["stock"], theirs["stock"], rtol=1e-9)


@pytest.mark.parametrize("labels", [("27.1", "27.10"), ("007", "7"), ("1,234", "1e3")])
def test_labels_stay_as_they_were_written(save, labels):
    a, b = labels
    long = f"area;age;catch\n{a};2;900\n{a};3;400\n{a};4;210\n{b};5;800\n{b};6;700\n{b};7;560\n"
    across = f"area;2;3;4\n{a};900;400;210\n{b};800;700;560\n"
    for text in (long, across):
        found = sweep.fit_catch_curve(save(text), by="Area").estimates
        assert list(found["group"]) == [a, b]
        assert list(found["Z"]) == pytest.approx([0.7276, 0.1783], abs=5e-5)


FISH = [2] * 8 + [3] * 4 + [4] * 2 + [5]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "others",
    [
        {},
        {"tl": range(200, 216)},
        {"age1": 2, "age2": 3},
        {"fishID": range(16), "sex": list("mf" * 8), "net": 3},
    ],
)
def test_a_row_for_each_fish_is_counted(others):
    fit = sweep.fit_catch_curve(pd.DataFrame({"age": [*FISH, None], **others}))
    assert list(fit.points["y"]) == [8, 4, 2, 1]
    assert "15 were counted, and 1 unaged" in fit.notes[0]


def test_fish_are_counted_by_year_and_group_with_ages_that_have_none():
    fish = pd.DataFrame({"ring": [*FISH, 7] * 2, "lake": ["01"] * 16 + ["1"] * 16, "year": 2020})
    fit = sweep.fit_catch_curve(fish, by="lake", columns={"age": "ring"})
    assert list(fit.estimates["group"]) == ["01 2020", "1 2020"]
    assert list(fit.points["y"]) == [8, 4, 2, 1, 0, 1] * 2


def test_counts_under_an_odd_name_are_not_taken_for_single_fish():
    sites = {"site": list("aaabbb"), "age": [1, 2, 3] * 2, "Anzahl": [90, 30, 10, 80, 40, 20]}
    with pytest.raises(InputError, match=r'"Anzahl" counts the fish.*--column catch='):
        sweep.fit_catch_curve(sites)
    fit = sweep.fit_catch_curve(sites, by="site", columns={"catch": "Anzahl"})
    assert list(fit.estimates["Z"]) == pytest.approx(np.log([3, 2]))
    with pytest.warns(UserWarning, match='If "fish caught" is a count'):
        sweep.fit_catch_curve({"age": FISH, "tl": range(15), "fish caught": range(15)})


def test_columns_under_other_names(cli, save):
    save("Jahr,Alter,Anzahl,catch\n" + "".join(
        f"{year},{age},{n},1\n" for (year, age), n in FIVE.stack().items()
    ))  # fmt: skip
    save("Alter,Tod,x\n" + "".join(f"{age},0.2,1\n" for age in FIVE), "m.csv")
    assert "--column age=HEADER" in cli("fit", "catch-curve", "table.csv").err
    names = "--column year=Jahr --column age=alter --column catch=Anzahl --json"
    fits = json.loads(cli("fit", "catch-curve", "table.csv", *names.split()).out)["fits"]
    assert [fit["Z"] for fit in fits] == list(sweep.fit_catch_curve(FIVE).estimates["Z"])
    line = f"vpa table.csv --terminal-F 0.4 --M m.csv --column natural_mortality=Tod {names}"
    expected = sweep.vpa(FIVE, **RATES)["numbers"]
    np.testing.assert_array_equal(json.loads(cli(*line.split()).out)["numbers"], expected)
    columns = {"year": "Jahr", "age": "Alter", "catch": "Anzahl"}
    parameters = {"catch": {"table": "table.csv", "columns": columns}, **RATES}
    result = sweep.run({"model": "vpa", "parameters": parameters})
    np.testing.assert_array_equal(result["numbers"], expected)
    for command in ("fit catch-curve", "vpa --M 0.2 --terminal-F 0.4", "age-table"):
        assert 'mean "catch"' in cli(*command.split(), "table.csv", "--column", "cath=Anzahl").err
    for command in ("fit catch-curve", "vpa --M 0.2 --terminal-F 0.4", "fit recruitment"):
        assert 'mean "Jahr"' in cli(*command.split(), "table.csv", "--column", "year=Jar").err


@pytest.mark.parametrize(
    ("text", "groups", "last_age"),
    [
        ("age,year73,year74\n1,80,8\n2,40,4\n3,20,2\n", ["73", "74"], 3),
        ("year,1,2,3,+gp\n2001,80,40,20,30\n", ["2001"], 3),
        ("year,1,2,3,Plus group\n2001,80,40,20,30\n", ["2001"], 3),
        ("AGE 2001 2002\n1 80 8\n2 40 4\n3 20 2\n+gp 30 3\n", ["2001", "2002"], 3),
        ("age,catch\n1+,80\n2+,40\n3+,20\n", ["all"], 3),
        ("age,catch\n1,80\n2,40\n3,20\n+gp,30\n", ["all"], 3),
    ],
)
def test_headers_of_years_and_plus_groups(save, text, groups, last_age):
    found = sweep.fit_catch_curve(save(text)).estimates
    assert (list(found["group"]), set(found["last_age"])) == (groups, {last_age})
    assert list(found["Z"]) == pytest.approx([np.log(2)] * len(groups))


@pytest.mark.parametrize("code", [-1, -99, 1e36, "n.d.*"])
def test_a_code_for_a_missing_value_matters_only_where_it_is_used(code):
    coded = pd.concat([pd.DataFrame(code, pd.Index([2000], name="year"), FIVE.columns), FIVE])
    for analyse in (sweep.fit_catch_curve, lambda t, **more: sweep.vpa(t, **RATES, **more)):
        with pytest.raises(InputError, match='row 1, column "1": expected'):
            analyse(coded)
    result = sweep.vpa(coded, years=(2001, 2003), **RATES)
    np.testing.assert_array_equal(result["numbers"], sweep.vpa(FIVE, **RATES)["numbers"])
    fits = sweep.fit_catch_curve(coded, years=(2001, 2003)).estimates
    pd.testing.assert_frame_equal(fits, sweep.fit_catch_curve(FIVE).estimates)
    series = {"year": range(4), "ssb": [code, 1, 2, 3], "rec": [1, 2, 4, 8]}
    assert sweep.fit_recruitment(series, curve="constant", years=(1, 3))["sr_a"] == pytest.approx(4)


def test_a_formula_with_no_stored_value_is_refused_where_it_is_used(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["year", "age", "catch", "double"],
        *([2001, age, n, "=2*C2"] for age, n in enumerate([80, 40, 20])),
        *([2002, age, n, "=2*C2"] for age, n in enumerate([80, 40, "=C6/2", 10])),
        [None, None, "=SUM(C2:C8)"],
    ]:
        book.active.append(row)
    book.save(path := tmp_path / "a.xlsx")
    with warnings.catch_warnings(action="ignore"):
        assert sweep.fit_catch_curve(path, years=(2001, 2001))["Z"] == pytest.approx(np.log(2))
        with pytest.raises(InputError, match="cell C7 is a formula with no stored value"):
            sweep.fit_catch_curve(path)
        with pytest.raises(InputError, match="cell D2 is a formula"):
            sweep.fit_catch_curve(path, columns={"catch": "double"})
        with pytest.raises(InputError, match="cell D2 is a formula"):
            sweep.fit_catch_curve(path, by="double")


def test_a_column_that_sounds_as_if_it_mattered_is_pointed_out():
    names = ["natural_mortality", "maturity", "stock_weight", "catch_weight", "selectivity"]
    table = pd.DataFrame({"age": [1, 2], "spawn time": 0.5, "n": 9} | dict.fromkeys(names, 0.2))
    for read in (read_age_table, sweep.age_table):
        with pytest.warns(UserWarning, match='"spawn time" is not used'):
            read(table)
    named = read_age_table(table, columns={"M_before_spawning": "spawn time"})
    assert named.attrs["stated"] == {"M_before_spawning": 0.5}
    with pytest.warns(UserWarning, match="--by river"):
        sweep.fit_recruitment(
            {"S": range(1, 7), "R": [2] * 6, "river": list("aaabbb")}, curve="constant"
        )
    with pytest.warns(UserWarning, match='"N" is taken as the catch.*may be the stock'):
        sweep.fit_catch_curve({"age": [1, 2, 3], "N": [9, 3, 1], "F": [0.2] * 3})
    with pytest.warns(UserWarning, match='"landings" is taken as catch'):
        sweep.fit_catch_curve({"age": [1, 2, 3], "landings": [9, 3, 1]})


LOWESTOFT = "title\n1 2\n2001 2003\n1 3\n2\n0.2 0.5 1\n"


def test_lowestoft_names_with_words_around_them(save, tmp_path):
    catch, ogive = save(LOWESTOFT, "west_CANUM-2020.txt"), save(LOWESTOFT, "mo_raw.dat")
    save("not a table", "sw notes.txt")
    with pytest.warns(UserWarning, match="by its name"):
        assert [find_file(tmp_path, name) for name in ("catch", "maturity")] == [catch, ogive]
    assert find_file(tmp_path, "stock_weight") is None
    save(LOWESTOFT, "west_CANUM-2021.txt")
    with pytest.raises(InputError, match=r"both west_CANUM-2020\.txt and west_CANUM-2021\.txt"):
        find_file(tmp_path, "catch")
    landings = save(LOWESTOFT, "x-LANUM.txt")
    save("\n1\nC:\\far\\x-LATON.txt\n/far/x-LANUM.txt\n", "x-INDEX.txt")
    with pytest.warns(UserWarning, match="of the landings, is taken as catch.*2020.*2021"):
        assert find_file(tmp_path, "catch") == landings
    whole = save(LOWESTOFT, "x-CANUM.txt")
    assert find_file(tmp_path, "catch") == whole


def test_a_folder_without_maturity_gives_a_vpa_without_a_stock(save, tmp_path):
    for name in ("cn", "nm", "sw"):
        save(LOWESTOFT, f"{name}.dat")
    with pytest.warns(UserWarning, match=r"no spawning stock.*--maturity.*mo\.dat"):
        assert "stock" not in sweep.vpa(tmp_path, terminal_F=0.4)


CELLS = st.sampled_from(
    ["", "NA", "nan", "1", "25", "-3", "1.", ".5", "0.125", "1.234", "1,234", "12,5", "1.5e3",
     "1.234e2", "1234.567", "1e999", "1e", "e", "n", "1.2.3", "-", "+4", "1_0", "1\n2", 2.5]
)  # fmt: skip


@settings(max_examples=500)
@given(
    st.lists(st.lists(CELLS, min_size=2, max_size=2), min_size=1, max_size=2),
    st.sampled_from([None, ".", ","]),
    st.sampled_from(",;\t"),
)
def test_numbers_read_in_bulk_are_those_read_one_by_one(columns, decimal, separator):
    def read():
        try:
            with warnings.catch_warnings(action="ignore"):
                return str(numbers.read_numbers(columns, [2, 3], decimal, separator))
        except InputError as error:
            return str(error)

    fast = read()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numbers, "_in_bulk", lambda *arguments: None)
        assert fast == read()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_files_of_these_kinds(reference):
    real = reference / "real"
    for name in ("RockBassLO2", "StripedBass3"):
        points = sweep.fit_catch_curve(real / f"{name}.csv").points.query("y > 0")
        counts = pd.read_csv(real / f"{name}.csv")["age"].value_counts().to_dict()
        assert points.set_index("x")["y"].to_dict() == counts
    assert len(sweep.fit_catch_curve(real / "YPerchCB1.csv").estimates) == 16
    for name, options, pairs in [
        ("Hake", {}, 15),
        ("herdata", {"lag": 1}, 44),
        ("BSkateGB", {"by": "season"}, 31),
        ("WalleyeEL", {"columns": {"stock": "age5", "recruits": "age0"}}, 39),
    ]:
        fit = sweep.fit_recruitment(real / f"{name}.csv", curve="constant", **options)
        assert len(fit.points) == pairs
    assert sweep.vpa(real / "bluefin", terminal_F=0.3).attrs["parameter_F_before_spawning"] == 0.5
