import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_same, grid_scenario, sampled

import sweep


def test_a_csv_has_a_row_for_each_point_with_every_digit(tmp_path):
    result = sweep.run(sampled(grid_scenario(4, ["final_biomass", "biomass"]), size=7))
    sweep.export(result, tmp_path / "r.csv")  # More rows than are written at once.
    names = ["final_biomass", "biomass", "constant_catch", "stress_response", "F"]
    table = pd.read_csv(tmp_path / "r.csv", converters=dict.fromkeys(names, float))
    expected = result.to_dataframe(result.biomass.dims).reset_index()
    pd.testing.assert_frame_equal(
        table[expected.columns], expected, check_dtype=False, rtol=0, atol=0
    )
    assert set(table.outcome[table.status == 1]) == {"collapsed"}


def test_selections(cli):
    cli("run", "rejuvenation", "-o", "r.nc")
    picks = ["mode=mixed,density", "F=0.006:0.012", "compensation=both"]
    options = ["--variable", "final_biomass", *(f"--select={pick}" for pick in picks)]
    assert cli("export", "r.nc", "-o", "r.csv", *options).code == 0
    table = pd.read_csv("r.csv").set_index(["coefficients", "mode", "F"])
    assert len(table) == 12 and set(table.compensation) == {"both"}
    assert table.final_biomass["pollock-1", "mixed", 0.006] == pytest.approx(12416.2, abs=0.05)
    for pick, words in [
        ("F=0.007", "the nearest is 0.006"),
        ("F=1:2", "no value lies"),
        ("F=x", "expected a number"),
        ("mode=mixd", 'Did you mean "mixed"'),
        ("mood=mixed", 'Did you mean "mode"'),
    ]:
        done = cli("export", "r.nc", "-o", "bad.csv", "--select", pick)
        assert done.code == 2 and words in done.err
    for out in "r.nc", "r.csv", "r.xls":
        assert cli("export", "r.nc", "-o", out).code == 2
    assert sorted(path.name for path in Path().iterdir()) == ["r.csv", "r.nc"]


def test_labels_stay_text_in_a_spreadsheet(tmp_path):
    labels = ["=1+1", "+a", "-b", "@c", 'd, "é"']
    sets = {label: {"growth_response": -0.5} for label in labels}
    result = sweep.run({"model": "biomass", "grid": {"site": sets}})
    for select, expected in (None, 5), ({"site": "=1+1"}, 1):
        sweep.export(result, tmp_path / "r.csv", select=select, overwrite=True)
        rows = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
        assert [row["site"] for row in rows] == ["'=1+1", "'+a", "'-b", "'@c", 'd, "é"'][:expected]
        assert rows[0]["growth_response"] == "-0.5"


@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
def test_compressed_netcdf_is_smaller_and_still_a_result(tmp_path, out):
    result = sweep.run(sampled(grid_scenario(40, ["biomass"]), size=5), f"{tmp_path}/{out}")
    sweep.export(result, tmp_path / "small.nc", select={"mode": ["constant"]})
    with xr.open_dataset(tmp_path / "small.nc") as small:
        assert_same(small, result.sel(mode=["constant"]))
        assert (tmp_path / "small.nc").stat().st_size < small.nbytes / 2
    assert "Status of 2,000" in sweep.describe(tmp_path / "small.nc")


def test_part_of_a_lazy_grid_and_a_reduction_export(tmp_path):
    scenario = grid_scenario(1_000_001, ["collapsed"], reduce_over=["growth_response"])
    sweep.export(sweep.lazy(scenario), tmp_path / "r.csv", select={"F": 0.018, "mode": "mixed"})
    table = pd.read_csv(tmp_path / "r.csv")
    expected = sweep.run(grid_scenario(2, ["collapsed"])).collapsed.sel(F=0.018, mode="mixed")
    np.testing.assert_allclose(table.collapsed_mean, expected.mean("growth_response"))


def test_an_export_never_replaces_its_own_source(cli):
    cli("run", "rejuvenation", "-o", "r.nc")
    done = cli("export", "r.nc", "-o", "./r.nc", "--overwrite", "--select", "mode=mixed")
    assert done.code == 2 and "also the input" in done.err
    with pytest.raises(sweep.InputError, match="also the input"):
        sweep.export(sweep.open_result("r.nc").sel(mode="mixed"), "r.nc", overwrite=True)
    assert sweep.open_result("r.nc").sizes["mode"] == 3


def test_what_an_export_selected_is_described(cli):
    cli("run", "rejuvenation", "-o", "r.nc")
    cli("export", "r.nc", "-o", "part.nc", "--select", "mode=mixed", "--select", "F=0.006")
    fixed = cli("describe", "part.nc").out.partition("Fixed values")[2]
    rows = [line.split() for line in fixed.splitlines()]
    assert ["mode", "mixed"] in rows and ["F", "0.006", "month-1"] in rows


def test_standard_output_has_only_the_rows_that_meet_a_condition(cli):
    sets = {"=é": {"stress_response": 0.6}, "b": {"stress_response": 0.1}}
    scenario = grid_scenario(5)
    scenario["grid"]["site"] = sets
    result = sweep.run(scenario, "r.nc")
    where = ["--where", "collapse_month <= 80", "--where", "F > 0"]
    done = cli("export", "r.nc", "-o", "-", "--variable", "final_biomass", *where)
    table = pd.read_csv(io.StringIO(done.out))
    expected = result.to_dataframe().reset_index().query("collapse_month <= 80 and F > 0")
    assert 0 < len(table) == len(expected) < result.status.size
    np.testing.assert_allclose(table[["F", "final_biomass"]], expected[["F", "final_biomass"]])
    assert set(table.site) == {"'=é", "b"} and "collapse_month" not in table
    assert not Path("-").exists()
    done = cli("export", "r.nc", "-o", "-", "--where", "F > 1")
    assert done.out.count("\n") == 1 and "no row meets F > 1" in done.err
    assert "NetCDF has none" in cli("export", "r.nc", "-o", "w.nc", "--where", "F > 0").err


def test_a_workbook_has_every_digit_and_its_text_is_text(tmp_path):
    labels = ["=1+1", "#N/A", "007", "é"]
    scenario = grid_scenario(3)
    scenario["grid"]["site"] = {label: {"stress_response": 0.6} for label in labels}
    result = sweep.run(scenario | {"title": "=A1"})
    sweep.export(result, tmp_path / "r.xlsx", select={"mode": "mixed"})
    values, about = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert {cell.data_type for sheet in (values, about) for row in sheet for cell in row} == {*"ns"}
    header, *rows = values.values
    table = pd.DataFrame(rows, columns=header)
    expected = result.sel(mode="mixed").to_dataframe(result.status.dims[1:]).reset_index()
    assert list(table.site) == list(expected.site)
    for name in "F", "final_biomass", "collapse_month", "status":
        np.testing.assert_array_equal(table[name].astype(float), expected[name])
    told = {row[:2]: row[2:4] for row in about.values}
    assert told["column", "final_biomass"] == (None, "kg km-2")
    assert told["fixed", "initial_biomass"] == (4200, "kg km-2")
    assert told["fixed", "mode"][0] == "mixed" and told["source", "title"][0] == "=A1"
    assert told["status", "collapsed"][0] == 1


def test_a_workbook_holds_what_xml_cannot(tmp_path):
    odd = xr.DataArray([np.inf, 1.0], {"site": ["a\x07", "_x0041_"]}, name="ratio")
    sweep.export(odd.to_dataset().assign_attrs(parameter_c="1," * 20_000), tmp_path / "r.xlsx")
    values, about = openpyxl.load_workbook(tmp_path / "r.xlsx")
    unescape = openpyxl.utils.escape.unescape
    assert [(unescape(site), x) for site, x in values.values][1:] == [
        ("a\x07", "inf"),
        ("_x0041_", 1),
    ]
    assert "".join(row[2] for row in about.values if row[1] == "c") == "1," * 20_000


def test_more_rows_than_excel_holds_are_refused_unless_a_condition_thins_them(tmp_path):
    many = xr.DataArray(np.arange(2**20), dims="n", name="x")
    with pytest.raises(sweep.InputError, match=r"1,048,576 rows, .* holds 1,048,575"):
        sweep.export(many, tmp_path / "r.xlsx")
    assert not list(tmp_path.iterdir())
    sweep.export(many, tmp_path / "r.xlsx", where="x >= 1048574")
    assert pd.read_excel(tmp_path / "r.xlsx").n.tolist() == [1048574, 1048575]


@pytest.mark.parametrize("out", ["d.csv", "d.xlsx", "d.nc"])
def test_a_difference_exports_without_the_difference_of_its_statuses(tmp_path, out):
    result = sweep.run(grid_scenario(3))
    change = result.sel(mode="mixed", drop=True) - result.sel(mode="constant", drop=True)
    sweep.export(change, tmp_path / out)
    read = {"d.csv": pd.read_csv, "d.xlsx": pd.read_excel, "d.nc": xr.load_dataset}[out]
    found = read(tmp_path / out)
    np.testing.assert_allclose(np.ravel(found.final_biomass), np.ravel(change.final_biomass))
    assert "status" not in found and "outcome" not in found
