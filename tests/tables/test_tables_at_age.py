"""At-age tables in every layout, real files, and damaged ones."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.errors import InputError
from sweep.fit.catch_curve import fit_catch_curve
from sweep.tables.ages import read_age_table
from sweep.tables.at_age import read_at_age, to_matrix
from sweep.tables.reader import read_table

CATCH = np.array([[10, 20.5, 5], [np.nan, 30, 0]])
WIDE = "year,1,2,3+\n2001,10,20.5,5\n2002,NA,30,0\n"
LAYOUTS = {
    "wide": WIDE,
    "ages down": "Age;2001;2002\n1;10;\n2;20,5;30\n3+;5;0\n",
    "corner": "Table 2 Catch at age\nyear/age 1 2 3+\n2001 10 20.5 5\n2002 NA 30 0\n",
    "corner, ages down": "age\\year,2002,2001\n3+,0,5\n2,30,20.5\n1,NA,10\n",
    "corner names the row": WIDE.replace("year", "Age"),
    "no corner": ",1,2,3+\n2001,10,20.5,5\n2002,NA,30,0\n",
    "row names are ages": '"","2001","2002"\n"1",10,NA\n"2",20.5,30\n"3+",5,0\n',
    "printed by R": "      1    2 3+\n2001 10 20.5  5\n2002 NA   30  0\n",
    "through R": '"","Year","X1","X2","X3."\n"1",2001,10,20.5,5\n"2",2002,NA,30,0\n',
    "prefixes": "Age_1,Age_2,Age_3+,Total,Yr\n10,20.5,5,35.5,2001\nNA,30,0,30,2002\n",
    "long": "AGE,year,Number\n3+,2002,0\n1,2001,10\n2,2001,20.5\n2,2002,30\n3+,2001,5\n",
    "own name": "year,age,fish\n2002,3+,0\n2001,1,10\n2001,2,20.5\n2002,2,30\n2001,3+,5\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.filterwarnings("ignore:.* is taken as catch")
def test_every_layout_gives_the_same_matrix(tmp_path, layout):
    (tmp_path / "c.csv").write_text(LAYOUTS[layout])
    table = read_at_age(tmp_path / "c.csv", "catch")
    np.testing.assert_array_equal(to_matrix(table, [2001, 2002], [1, 2, 3]), CATCH)
    assert table.attrs["plus_group"]


def test_a_wide_frame_either_way_round():
    frame = pd.DataFrame(CATCH, [2001, 2002], [1, 2, 3])
    for source in (frame, frame.T):
        table = read_at_age(source, "catch")
        np.testing.assert_array_equal(to_matrix(table, [2001, 2002], [1, 2, 3]), CATCH)


def test_one_curve_written_across(tmp_path):
    (tmp_path / "c.csv").write_text("Age,1,2,3\nCatch,90,30,10\n")
    assert fit_catch_curve(tmp_path / "c.csv")["Z"] == pytest.approx(np.log(3))


def test_a_table_without_years_or_ages_holds_for_all():
    by_age = read_at_age({"age": [1, 2], "M": [0.3, 0.2]}, "natural_mortality")
    by_year = read_at_age({"year": [2001, 2002], "M": [0.3, 0.2]}, "natural_mortality")
    assert to_matrix(by_age, [2001, 2002], [1, 2]).tolist() == [[0.3, 0.2], [0.3, 0.2]]
    assert to_matrix(by_year, [2001, 2002], [1, 2]).tolist() == [[0.3, 0.3], [0.2, 0.2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",1,2,3\n5,1.5,2,3\n6,1.5,2,3\n", "cannot tell the ages from the years"),
        (WIDE.replace("2002", "2001"), "year 2001, age 1 is there twice"),
        (WIDE.replace("30", "-1"), 'row 3, column "2": expected 0 or more'),
        (WIDE.replace("30", "30*"), r'row 3, column "2": expected a number, not "30\*"'),
        (WIDE.replace(",2,", ",two,"), '"two" is among the ages'),
        (WIDE.replace("3+", ">2"), '">2" is among the ages'),
        (WIDE.replace("30", "1e36"), "at most 1e30"),
        ("age,mat\n1,0.5\n2,1\n", 'no column "catch"'),
        ("site,age,catch\na,1,5\nb,1,6\n", 'give the option "by"'),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_at_age(tmp_path / "c.csv", "catch")


@pytest.mark.parametrize(
    ("name", "sheet", "shape", "missing", "total"),
    [
        ("horse_mackerel_canum.csv", None, (26, 16), 38, 4338.2),
        ("greenland_cod_catage.csv", None, (42, 8), 16, 389303),
        ("cod_3ps_assessment.xlsx", "catch_at_age", (62, 12), 0, 1071817),
    ],
)
def test_real_catches(reference, name, sheet, shape, missing, total):
    table = read_at_age(reference / "raw" / name, "catch", sheet=sheet)
    assert (table["year"].nunique(), table["age"].nunique()) == shape
    assert table["catch"].isna().sum() == missing
    assert table["catch"].sum() == pytest.approx(total, rel=1e-12)


def test_other_real_files(reference):
    raw = reference / "raw"
    expected = json.loads((raw / "expected.json").read_text())
    with pytest.warns(UserWarning, match="row 38 was left out"):
        lengths = read_table(raw / "lofoten_cod_length_at_age.xlsx").set_index("Year/age")
    assert (lengths.shape, lengths.isna().sum().sum()) == ((34, 11), 108)
    assert lengths.sum().sum() == pytest.approx(22423.1, rel=1e-12)
    options = read_table(raw / "mackerel_f_options_decimal_comma.csv")
    assert options["Catch (2012)"].sum() == pytest.approx(17320874.14229, rel=1e-12)
    name = "baltic_herring_catch_history_cp1252.csv"
    with pytest.warns(UserWarning, match="cp1252"):
        history = read_table(raw / name)
    assert list(history.columns) == expected[name]["columns"]
    assert (len(history), history.iloc[0, 0], history.iloc[0, 4]) == (32, "1988*", 286000)


def _workbook():
    file = io.BytesIO()
    pd.DataFrame({"age": [1, 2, 3], "catch": [9, 5, 2]}).to_excel(file, index=False)
    return file.getvalue()


SOUND = [
    *(text.encode() for text in LAYOUTS.values()),
    WIDE.encode("utf-16"),
    b"age,catch\n1,50\n2,90\n3,40\n4,22\n5,9\n6+,7\n",
    b"age;M;mat;sw;cw;sel\n1;0,2;0;0,1;0,2;0,5\n2;0,2;1;0,4;0,5;1\n",
    b"Catch\n1 2\n2001 2002\n1 3\n1\n10 20 5\n8 30 1\n",
    b"M\n1 5\n2001 2002\n1 3\n3\n0.2\n",
    _workbook(),
]
JUNK = [b"", b"\n", b",", b";", b"\t", b" ", b'"', b"+", b"-", b".", b"0", b"NA", b"#", b"9999"]
JUNK += [b"1e999", b"1e300", b"age", b"year", b"Total", b"\0", b"\xff", "²٣".encode()]
EDITS = st.tuples(
    st.floats(0, 1), st.integers(0, 12), st.sampled_from(JUNK) | st.binary(max_size=3)
)


@settings(max_examples=300)
@given(data=st.sampled_from(SOUND), edits=st.lists(EDITS, min_size=1, max_size=4))
def test_a_damaged_file_gives_a_result_or_an_input_error(tmp_path_factory, data, edits):
    for where, cut, junk in edits:
        start = int(where * len(data))
        data = data[:start] + junk + data[start + cut :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(data)
    for read in (read_table, read_age_table, lambda path: fit_catch_curve(path).estimates):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                assert len(read(path)) > 0
            except InputError as error:
                assert "damaged.csv" in str(error)
