"""A file past the limits is refused before it is parsed, and so in little memory."""

import gzip
import io
import tracemalloc
import zipfile

import pandas as pd
import pytest
from assessments import PACKERS, ints, r_bytes, r_sequence

from sweep.errors import InputError
from sweep.tables.assessment.read import read_assessment
from sweep.tables.r_file import read_r_file
from sweep.tables.reader import read_table


def swollen_workbook(part, filling):
    small, large = io.BytesIO(), io.BytesIO()
    pd.DataFrame({"age": [1], "catch": [2]}).to_excel(small, index=False)
    with (
        zipfile.ZipFile(small) as old,
        zipfile.ZipFile(large, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</", filling + b"</", part in name))
    return large.getvalue()


def swollen_sheet():
    return swollen_workbook("sheet1", b"<c/>" * 5_100_000)


LARGE = {
    "two columns.csv": (lambda: b"age,catch\n" + b"1,2\n" * 3_000_000, "5,000,000 cells"),
    "one column.csv": (lambda: b"age\n" + b"1\n" * 6_000_000, "5,000,000 cells"),
    "aligned.txt": (lambda: b"a b c\n" + b"1 2 3\n" * 2_000_000, "5,000,000 cells"),
    "wide.csv": (lambda: b"a," * 20_000 + b"\n" + b"1," * 20_000, "16,384 columns"),
    "one row.csv": (lambda: b'"' * 10**7, "1,000,000 letters"),
    "years.dat": (lambda: b"t\n1 2\n1000 9999\n0 500\n3\n5\n", "years 1000 to 9999 cannot be"),
    "huge years.dat": (lambda: b"t\n1 2\n1 2000000000\n1 9\n3\n5\n", "years 1 to 2000000000"),
    "ages.dat": (lambda: b"t\n1 2\n2001 2002\n0 500\n3\n5\n", "ages 0 to 500 cannot be"),
    "values.dat": (lambda: b"t\n1 2\n2001 2002\n1 2\n1\n" + b"1 2\n" * 10**6, "far more values"),
    "sheet.xlsx": (swollen_sheet, "5,000,000 cells"),
    "styles.xlsx": (lambda: swollen_workbook("styles", b" " * 51_000_000), "limit of 50 MB"),
    "zeros.rds": (lambda: gzip.compress(bytes(10**7), 1) * 100, "unpacked.*limit of 50 MB"),
    "zeros.rda": (lambda: PACKERS["bzip2"](bytes(10**6)) * 1000, "unpacked.*limit of 50 MB"),
    "twice.rds": (lambda: gzip.compress(gzip.compress(bytes(10**6))), "not a file from R"),
    "sequence.rds": (lambda: r_bytes(r_sequence(2e9)), "5,000,000 values"),
    "vector.rds": (lambda: r_bytes(ints(14, 2**31 - 1)), "5,000,000 values"),
    "list.rds": (lambda: r_bytes(ints(19, 10**6) + ints(254) * 10**6), "200,000 objects"),
    "code.rds": (lambda: r_bytes(ints(21, 2**31 - 1, 254)), "200,000 objects"),
    "deep.rds": (lambda: r_bytes(ints(19, 1) * 10**4), "damaged"),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_file_past_the_limits(tmp_path, name):
    content, message = LARGE[name]
    (tmp_path / name).write_bytes(content())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            (read_assessment if ".rd" in name else read_table)(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 150e6
    finally:
        tracemalloc.stop()


def test_a_short_sequence_is_written_out(tmp_path):
    (tmp_path / "a.rds").write_bytes(r_bytes(r_sequence(3, first=7)))
    assert list(read_r_file(tmp_path / "a.rds").numbers()) == [7, 8, 9]
