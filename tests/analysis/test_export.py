import csv
from pathlib import Path

import numpy as np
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
    for out in "r.nc", "r.csv", "r.xlsx":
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
    assert ["mode", "mixed"] in rows and ["F", "0.006"] in rows
