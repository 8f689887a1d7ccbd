"""A table gives the same frame however it was saved, or a message that names the cause."""

import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweep.errors import InputError
from sweep.tables.ages import read_age_table
from sweep.tables.columns import pick_columns
from sweep.tables.limits import MAX_BYTES
from sweep.tables.reader import read_table
from sweep.tables.text import read_text, spreadsheet_safe

CLEAN = "age,catch,weight\n1,12345.5,0.125\n2,1200,1.25\n3,NA,2.5\n"
VALUES = [[1, 12345.5, 0.125], [2, 1200, 1.25], [3, np.nan, 2.5]]
NAMES = ["age", "catch", "weight"]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("12345", "12.345").replace("1200", "1.200"),
    "thousands spaces": EUROPEAN.replace("12345", "12\xa0345").replace("1200", "1 200"),
    "thousands commas": CLEAN.replace("12345.5", '"12,345.5"').replace("1200", '"1,200"'),
    "declared separator": "sep=;\n" + EUROPEAN,
    "aligned": "age    catch  weight\n  1  12345.5   0.125\n  2     1200    1.25\n 3 NA 2.5",
    "aligned commas": EUROPEAN.replace(";", "  "),
    "aligned with tabs": "age\t\tcatch\tweight\n1\t12345.5\t0.125\n2\t\t1200 1.25\n3\tNA\t2.5\n",
    "markdown": "|age|catch|weight|\n|---|---|---|\n|1|12345.5|.125|\n|2|1200|1.25|\n|3|NA|2.5|",
    "title": "Cod, North Sea\n\n" + CLEAN,
    "title as wide": "Table 3,Cod,North Sea\n" + CLEAN,
    "export details": "Exported,2024-03-01\nRows,3\nYear,2020\n\n" + CLEAN,
    "groups above": ",Landed,\n" + CLEAN,
    "units below": CLEAN.replace("\n", "\nyears,numbers,kg\n", 1),
    "comments": "# cod\n" + CLEAN.replace("\n2", "\n# revised\n2"),
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "empty columns": "".join(f",{line},\n" for line in CLEAN.split()),
    "spaces": CLEAN.replace(",", " , "),
    "write.csv": '"","age","catch","weight"\n"1",1,12345.5,0.125\n"2",2,1200,1.25\n"3",3,NA,2.5',
    "write.table": '"age" "catch" "weight"\n"1" 1 12345.5 0.125\n"2" 2 1200 1.25\n"3" 3 NA 2.5',
    "write.table commas": '"age","catch","weight"\n"1",1,12345.5,.125\n"2",2,1200,1.25\n3,3,NA,2.5',
    "exponents": CLEAN.replace("1200", "1.2E+03").replace("2.5", "0.25D1"),
    **{f"missing {na}": CLEAN.replace("NA", na) for na in ("", "n/a", "NaN", "#N/A", "-", ".")},
}


@pytest.fixture
def save(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def assert_clean(frame):
    assert list(frame.columns) == NAMES
    np.testing.assert_array_equal(frame.to_numpy(float), VALUES)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_table(save, way):
    assert_clean(read_table(save(SAVED[way])))


@pytest.mark.parametrize("footer", ["Total,13545.5,3.875", "\n,6772,1.3", "Source: a survey"])
def test_a_total_or_a_note_is_left_out_with_a_warning(save, footer):
    with pytest.warns(UserWarning, match="row [56] was left out"):
        assert_clean(read_table(save(CLEAN + footer)))


def test_a_label_is_not_taken_for_a_total_or_a_unit(save):
    table = read_table(save("site,set\na-1,pollock-1\nmean,pollock-2\n"), text_columns=1)
    assert list(table["site"]) == ["a-1", "mean"]


@pytest.mark.parametrize(
    ("label", "codec"), [("Île – été", "cp1252"), ("Баренцево море", "cp1251")]
)
def test_a_code_page_is_guessed_aloud_or_given(save, label, codec):
    path = save(f"site,F\n{label},0.5\n".encode(codec))
    with pytest.warns(UserWarning, match=f"read as {codec}.*encoding"):
        assert read_table(path)["site"].item() == label
    assert read_table(path, encoding=codec)["site"].item() == label


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [("age;n\n1;1,234\n", 1234, 1.234), ("age;n\n1;1.234\n", 1.234, 1234),
     ("age\tn\n1\t1.234\n2\t567\n", 1.234, 1234), ('age,n\n1,"1,234"\n', 1234, 1.234)],
)  # fmt: skip
def test_a_number_with_two_readings_needs_the_option(save, text, point, comma):
    with pytest.raises(InputError, match=r'row 2: .* Give the option "decimal"'):
        read_table(save(text))
    assert read_table(save(text), decimal=".")["n"][2] == point
    assert read_table(save(text), decimal=",")["n"][2] == comma


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("age,catch\n", "no rows of data"),
        ("1,2.5\n2,3.5\n", "no row above names the columns"),
        ("age,catch\n1,1,234\n2,1,100\n", "row 2 has 3 cells"),
        ("age catch weight\n1 2 3\n2 3\n", "row 3 has 2 cells.*NA"),
        ("age,catch,catch\n1,2,3\n", '2 columns are named "catch"'),
        ('age,catch\n1,"2\n2,3\n3,4\n', "row 2: a quotation mark"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_refusal_names_the_file_and_the_cause(save, content, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        read_table(save(content))


def test_paths_that_cannot_be_read(save, tmp_path):
    save(CLEAN)
    with pytest.raises(InputError, match=r'no such file. Did you mean "table\.csv"'):
        read_table(tmp_path / "tabel.csv")
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path)
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 50 MB"):
        read_table(tmp_path / "large.csv")


def test_sheets(tmp_path):
    rows = [["Cod"], [], NAMES, [1, "12,345.5", 0.125], [2, 1200, "1.25"], [3, None, 2.5]]
    table = read_table(workbook(tmp_path / "a.xlsx", notes=[["Read me"]], data=rows))
    assert_clean(table)
    assert list(table.index) == [4, 5, 6]
    both = workbook(tmp_path / "b.xlsx", other=[["a", "b"], [1, 2]], Cod=rows)
    with pytest.raises(InputError, match='"sheet" as one of: other, Cod'):
        read_table(both)
    with pytest.raises(InputError, match='Did you mean "Cod"'):
        read_table(both, sheet="code")
    assert_clean(read_table(both, sheet="cod"))
    assert_clean(read_table(both, sheet=2))


def test_frames():
    frame = pd.DataFrame(VALUES, columns=NAMES)
    for source in (frame, frame.set_index("age"), frame.convert_dtypes(), frame.to_dict("list")):
        assert_clean(read_table(source))
    assert_clean(read_table(read_table(frame.set_axis([7, 3, 5]))))


def test_labels_stay_as_written_and_safe_ones_come_back(save):
    labels = ["001", "NA", "=1+1", "-5 °C", "@home"]
    text = "site,F\n" + "".join(f"{spreadsheet_safe(label)},0.5\n" for label in labels)
    assert not any(line.startswith(tuple("=+-@")) for line in text.split("\n"))
    assert list(read_table(save(text), text_columns=1)["site"]) == labels


def test_text_is_read_without_pandas(save):
    assert read_text(save("a = 1\r\nb = 2\r".encode("utf-16"))) == "a = 1\nb = 2\n"
    code = "import sys, sweep.tables.text; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_columns_are_found_by_synonym_in_any_case(save):
    frame = read_table(save("YEAR;SSB (t);Rec;Age\n2000;1,5;7;9\n2001;2;8;10+\n"))
    picked = pick_columns(frame, ["stock", "recruits", "age"], ["year", "maturity"])
    assert picked.to_dict("list") == {
        "stock": [1.5, 2], "recruits": [7, 8], "age": [9, 10], "year": [2000, 2001],
    }  # fmt: skip
    assert picked.attrs["plus_group"]
    with pytest.raises(InputError, match='both "ssb" and "spawners"'):
        pick_columns(read_table({"ssb": [1], "spawners": [2]}), ["stock"])


AGES = "Age,M,mat,west,weca,sel\n2,0.2,0.5,0.4,0.5,0.8\n3+,0.2,1,0.9,1.1,1\n1,0.3,0,0.1,0.2,0.1\n"


def test_an_age_table_is_sorted_and_can_be_read_again(save):
    table = read_age_table(save(AGES))
    assert list(table["age"]) == [1, 2, 3]
    assert list(table["catch_weight"]) == [0.2, 0.5, 1.1]
    pd.testing.assert_frame_equal(read_age_table(table), table)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sel", "other", 'no column "selectivity"'),
        ("3+", "5+", "row 3: the ages jump from 2 to 5"),
        ("\n1,", "\n2,", "row 4: age 2 is there twice"),
        ("\n2,", "\n2+,", r"2\+ is a plus group"),
        ("\n2,", "\n2.5,", "row 2.*whole number"),
        ("0.9", "-0.9", 'row 3, column "stock_weight": expected 0 or more, not -0.9'),
        ("0.9", "", "row 3.*missing"),
        ("0.9", "inf", 'row 3.*not "inf"'),
        ("0.9", "9²", 'row 3.*not "9²"'),
        ("0.2,0.5,", "0.2,50,", "row 2.*from 0 to 1"),
    ],
)
def test_a_bad_age_table_is_refused(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_age_table(save(AGES.replace(old, new)))


@given(
    rows=st.lists(st.tuples(st.floats(-1e9, 1e9), st.floats(0, 1)), min_size=1, max_size=5),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    codec=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_pandas_writes_is_read_exactly(tmp_path_factory, rows, marks, codec):
    frame = pd.DataFrame([(0.5, 0.25), *rows], columns=["first", "second"])
    path = tmp_path_factory.getbasetemp() / "written.txt"
    frame.to_csv(path, sep=marks[0], decimal=marks[1], encoding=codec)
    np.testing.assert_array_equal(read_table(path), frame)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("0.9,", "0,", "stock_weight is 0 at age 3"), ("1.1", "0", "catch_weight is 0 at age 3")],
)
def test_a_weight_of_0_where_it_counts_is_pointed_out(save, old, new, words):
    with pytest.warns(UserWarning, match=words):
        read_age_table(save(AGES.replace(old, new)))
