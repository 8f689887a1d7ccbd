"""From a stock's files to reference points, through the commands."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.tables.at_age import read_at_age
from sweep.tables.reader import read_table

SCENARIO = """
model = "reference_points"
[parameters]
stock = "ages.csv"
plus_group = true
[grid]
fit = { table = "fits.csv" }
"""


def succeed(cli, line, *more):
    done = cli(*line.split(), *map(str, more))
    assert done.code == 0, done.err
    return done.out


def F_msy(cli, tmp_path, folder, terminal_F):
    succeed(cli, "vpa --plus-group -o vpa.nc --plot vpa.png --terminal-F", terminal_F, folder)
    succeed(cli, "fit recruitment vpa.nc --curve ricker --bootstrap 40 -o fits.csv --plot sr.svg")
    succeed(cli, "age-table --selectivity vpa.nc --mean-F-ages 3:6 -o ages.csv", folder)
    (tmp_path / "msy.toml").write_text(SCENARIO)
    succeed(cli, "run msy.toml -o msy.nc")
    assert (tmp_path / "vpa.png").read_bytes().startswith(b"\x89PNG")
    return xr.load_dataset(tmp_path / "msy.nc")["F_msy"]


def test_the_invented_stock_gives_back_the_curve_that_made_it(cli, tmp_path):
    succeed(cli, "example stock")
    assert np.isfinite(F_msy(cli, tmp_path, "stock", "stock/terminal-F.csv")).all()
    fit = json.loads(succeed(cli, "fit recruitment vpa.nc --curve ricker --json"))
    assert abs(fit["sr_a"] - 3) < 2 * fit["sr_a_se"]
    assert abs(fit["sr_b"] - 1e-5) < 2 * fit["sr_b_se"]
    assert (tmp_path / "ages.csv").read_text().splitlines()[-1].startswith("10+,0.2,1.0,")
    assert cli("example", "stock").code == 2


def test_plaice_from_its_lowestoft_folder(cli, tmp_path, reference):
    spread = F_msy(cli, tmp_path, reference / "lowestoft" / "north_sea_plaice", 0.2)
    assert 0.1 < spread.min() < spread.max() < 0.6


def test_fits_of_mortality_feed_a_scenario(cli, tmp_path):
    succeed(cli, "example stock")
    line = "fit catch-curve stock/survey.csv --years 2020:2024 --json --plot c.png --M 0.2 -o F.csv"
    fits = json.loads(succeed(cli, line))["fits"]
    written = pd.read_csv(tmp_path / "F.csv")
    assert list(written["F"]) == pytest.approx([fit["Z"] - 0.2 for fit in fits])
    line = "fit senescence stock/survey.csv --F 0.1 --senescence-age 5 --plot s.pdf -o laws.csv"
    assert "constant mortality is rejected" in succeed(cli, line, "--bootstrap", 5)
    grid = 'year = { table = "F.csv" }\nfit = { table = "laws.csv" }'
    (tmp_path / "s.toml").write_text(
        f'model = "senescence"\n[parameters]\nfirst_age = 3\nlast_age = 9\n[grid]\n{grid}'
    )
    succeed(cli, "run s.toml -o s.nc")
    assert xr.load_dataset(tmp_path / "s.nc")["final_numbers"].count() == 25


def test_a_groups_name_stays_text(cli, tmp_path):
    (tmp_path / "c.csv").write_text("site,1,2,3\n=1+1,90,30,10\n$x^$,80,40,20\n")
    succeed(cli, "fit catch-curve c.csv --M 0.1 -o F.csv --plot c.png")
    assert list(pd.read_csv(tmp_path / "F.csv")["fit"]) == ["$x^$", "'=1+1"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit recruitment sr.csv --curve rickr", 'Did you mean "ricker"'),
        ("fit recruitment sr.csv --curve beverton_holt -o x.csv", "x.csv was not written"),
        ("fit recruitment sr.csv --curve ricker -o c.csv", "--overwrite"),
        ("fit recruitment sr.csv --curve ricker -o sr.csv --overwrite", "also the input"),
        ("age-table sr.csv --selectivity c.csv -o c.csv --overwrite", "also the input"),
        ("age-table c.csv --selectivity c.csv", "holds one quantity. Give the others"),
        ("age-table sr.csv --selectivity c.csv", 'no column "age"'),
        ("fit recruitment sr.csv --bootstrap 5", "needs -o"),
        ("fit recruitment sr.csv --curve ricker --plot no/x.png", "there is no folder"),
        ("fit catch-curve sr.csv", 'no column "catch"'),
        ("fit catch-curve c.csv --ages 3:1", "first and the last of the ages"),
        ("fit catch-curve c.csv -o x.csv", "give --M"),
        ("fit senescence c.csv", "needs 5 ages"),
        ("vpa c.csv --terminal-F 0.3", "give M"),
        ("vpa c.csv --M 0.2 --terminal-F 0", "above 0"),
        ("age-table . --selectivity c.csv", "no file, such as nm.dat"),
    ],
)
def test_bad_input(cli, tmp_path, line, message):
    (tmp_path / "sr.csv").write_text("ssb,rec\n1,9\n2,7\n3,8\n4,5\n")
    (tmp_path / "c.csv").write_text("year,1,2,3\n2000,90,30,10\n")
    done = cli(*line.split())
    assert (done.code, message in done.err) == (2, True), done.err
    assert not (tmp_path / "x.csv").exists()


def test_a_workbook_goes_the_same_way_as_its_lowestoft_folder(cli, tmp_path):
    expected = F_msy(cli, tmp_path, sweep.example("stock")[0].parent, "stock/terminal-F.csv")
    files = {
        "natural_mortality": "nm",
        "maturity": "mo",
        "stock_weight": "sw",
        "catch_weight": "cw",
    }
    columns = [
        read_at_age(f"stock/{v}.dat", k).set_index(["year", "age"]) for k, v in files.items()
    ]
    with pd.ExcelWriter("cod.xlsx") as book:
        read_table("stock/cn.dat").to_excel(book, sheet_name="Catch", index=False)
        pd.concat(columns, axis=1).reset_index().to_excel(book, sheet_name="Bio", index=False)
    tables = " ".join(f"--{flag} cod.xlsx:Bio" for flag in ("M", "maturity", "stock-weight"))
    line = f"vpa cod.xlsx:Catch {tables} --terminal-F stock/terminal-F.csv --plus-group -o v.nc"
    succeed(cli, line)
    succeed(cli, "age-table cod.xlsx --sheet Bio --selectivity v.nc --mean-F-ages 3:6 -o a.csv")
    pd.testing.assert_frame_equal(pd.read_csv("a.csv"), pd.read_csv("ages.csv"), rtol=1e-12)
    pd.read_csv("a.csv").to_excel("ages.xlsx", sheet_name="Mean", index=False)
    again = sweep.run("msy.toml", set={"stock": "ages.xlsx:Mean"})
    np.testing.assert_allclose(again.F_msy, expected, rtol=1e-9)
    fitted = [succeed(cli, "fit catch-curve --json", s) for s in ("cod.xlsx:Catch", "stock/cn.dat")]
    assert fitted[0] == fitted[1]
    assert "twice" in cli("fit", "catch-curve", "cod.xlsx:Catch", "--sheet", "Bio").err


def test_a_fixed_break_and_years_to_leave_out(cli):
    succeed(cli, "example stock")
    line = "fit recruitment stock/assessment.csv --json --fixed-break 5e4 --exclude-years"
    fit = json.loads(succeed(cli, f"{line} 2001,2010:2012 --exclude-years 2015"))
    pairs = sweep.fit_recruitment("stock/assessment.csv", curve="constant")["n"]
    assert (fit["curve"], fit["sr_b"], fit["n"]) == ("hockey_stick", 5e4, pairs - 5)
    assert "Years of spawning left out: 2001, 2010, 2011, 2012, 2015." in fit["notes"]
    assert "the first year before the last" in cli(*line.split(), "2012:2010").err
