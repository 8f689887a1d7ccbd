"""Lowestoft files and folders."""

import json

import numpy as np
import pytest

from sweep.errors import InputError
from sweep.fit.age_table import age_table
from sweep.tables.ages import read_age_table
from sweep.tables.folder import find_file
from sweep.tables.reader import read_table


def lowestoft(path, identifier, body):
    path.write_text(f"A title, with 2 numbers: 1\n1 2\n2001 2002\n1 3\n{identifier}\n{body}\n")
    return path


@pytest.mark.parametrize(
    ("identifier", "body", "values"),
    [
        (1, "1 2 3 #2001\n\n4,5,6,", [[1, 2, 3], [4, 5, 6]]),
        (1, "1 2\n3\n4 5\n6", [[1, 2, 3], [4, 5, 6]]),
        (1, "0,1 0,25 1\n1 NA 3", [[0.1, 0.25, 1], [1, np.nan, 3]]),
        (2, "1\t2\t3\t", [[1, 2, 3], [1, 2, 3]]),
        (3, "0.2", [[0.2] * 3] * 2),
        (3, "0,2", [[0.2] * 3] * 2),
        (5, "7\n8", [[7], [8]]),
        (5, "7 8", [[7], [8]]),
    ],
)
def test_identifiers(tmp_path, identifier, body, values):
    table = read_table(lowestoft(tmp_path / "x.dat", identifier, body)).set_index("year")
    assert list(table.index) == [2001, 2002]
    np.testing.assert_array_equal(table, values)


@pytest.mark.parametrize(
    ("identifier", "body", "message"),
    [
        (1, "1 2 3", "1 rows for the 2 years 2001 to 2002"),
        (1, "1 2 3\n4 5\n", "row 7 has 2 values, not 3"),
        (1, "1 2\n3 4 5 6\n", "row 6 has 2 values"),
        (1, "1,,3,4\n4,5,6", "row 6 has an empty cell"),
        (1, "1,200 2 3\n4 5 6", "row 6: its commas"),
        (2, "1 x 3", 'row 6: expected a number, not "x"'),
        (4, "1", "identifier 4"),
    ],
)
def test_refusals(tmp_path, identifier, body, message):
    with pytest.raises(InputError, match=message):
        read_table(lowestoft(tmp_path / "x.dat", identifier, body))


def test_the_four_real_sets(reference):
    root = reference / "lowestoft"
    checked = 0
    for stock, files in json.loads((root / "expected.json").read_text()).items():
        for name, expected in files.items():
            if total := expected.get("expanded_sum", expected.get("series_sum")):
                values = read_table(root / stock / name).set_index("year")
                assert values.sum().sum() == pytest.approx(total, rel=1e-12)
                assert [values.index[0], values.index[-1]] == expected["years"]
                checked += 1
            elif total == 0:
                assert not read_table(root / stock / name).set_index("year").any(axis=None)
                checked += 1
    assert checked == 30
    with pytest.raises(InputError, match="53 rows for the 54 years"):
        read_table(root / "west_of_scotland_herring" / "natmor.txt")


@pytest.fixture
def folder(tmp_path):
    lowestoft(tmp_path / "CODNM.DAT", 3, "0.2")
    lowestoft(tmp_path / "matprop.txt", 2, "0 0.5 1")
    lowestoft(tmp_path / "sw.dat", 1, "1 2 3\n2 4 5")
    lowestoft(tmp_path / "cw.dat", 1, "2 3 4\n4 5 6")
    return tmp_path


FISHING = {"age": [1, 2, "3+"], "F": [0.1, 0.3, 0.5]}


def test_a_folder_is_averaged(folder):
    table = age_table(folder, selectivity=FISHING, mean_F_ages=(2, 3))
    assert list(table["age"]) == ["1", "2", "3+"]
    expected = [[1, 0.2, 0, 1.5, 3, 0.25], [2, 0.2, 0.5, 3, 4, 0.75], [3, 0.2, 1, 4, 5, 1.25]]
    np.testing.assert_allclose(read_age_table(table), expected, rtol=1e-15)
    last = age_table(folder, selectivity=FISHING, years=(2002, 2002), M=0.1)
    assert last.iloc[1].tolist() == ["2", 0.1, 0.5, 4, 5, 0.6]


def test_what_a_folder_lacks_is_named_and_its_time_of_spawning_kept(folder):
    with pytest.raises(InputError, match=r"CODNM\.DAT: there is no value for year 2000"):
        age_table(folder, selectivity=FISHING, years=(2000, 2002))
    lowestoft(folder / "pf.dat", 3, "0.25")
    assert set(age_table(folder, selectivity=FISHING)["F_before_spawning"]) == {0.25}
    (folder / "cw.dat").unlink()
    with pytest.raises(InputError, match=r"such as cw\.dat or weca\.txt"):
        age_table(folder, selectivity=FISHING)


def test_an_index_file_names_the_others(tmp_path):
    (tmp_path / "index.txt").write_text("Cod\n1\none.txt\nTWO.TXT\n")
    assert find_file(tmp_path, "catch") is None
    catch = lowestoft(tmp_path / "two.txt", 3, "1")
    assert find_file(tmp_path, "catch") == catch
