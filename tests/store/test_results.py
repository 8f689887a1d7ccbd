"""What a result holds, and what a run does to the files that are there."""

import os
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import assert_same, grid_scenario, sampled

import sweep

REDUCED = sampled(
    grid_scenario(3, ["biomass", "collapsed"], reduce_over=["sample"], statistics=["mean", "q05"])
)
HUGE = {"from": 0.0, "to": 0.018, "count": 1_000_000}


@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
@pytest.mark.parametrize(
    "scenario", ["rejuvenation", {"model": "biomass"}, sampled(grid_scenario(3)), REDUCED]
)
def test_a_stored_result_equals_one_in_memory_and_repeats_itself(tmp_path, scenario, out):
    memory, stored = sweep.run(scenario), sweep.run(scenario, f"{tmp_path}/{out}")
    assert_same(memory, stored)
    for name in memory.variables:
        np.testing.assert_equal(memory[name].attrs, stored[name].attrs)
    assert_same(memory, sweep.run(tmp_path / out))
    assert_same(memory, sweep.run(memory))
    assert [path.name for path in tmp_path.iterdir()] == [out.rstrip("/")]


def test_plain_xarray_reads_it(cli):
    done = cli("run", "rejuvenation")
    assert "168 scenarios" in done.out and "103 ok, 65 collapsed" in done.out
    with xr.open_dataset("rejuvenation.nc") as result:
        at = {"coefficients": "pollock-1", "compensation": "both", "month": 96}
        assert result.sel(mode="mixed", F=0.006).biomass.sel(at) == pytest.approx(12416.2, abs=0.05)
        assert result.attrs["parameter_constant_catch"] == 32
        assert result.biomass.encoding["contiguous"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("scenario", ["rejuvenation", sampled(grid_scenario(3)), REDUCED])
def test_the_cf_checker_has_no_complaint(tmp_path, scenario):
    from compliance_checker.runner import CheckSuite

    sweep.run(scenario, tmp_path / "r.nc").close()
    suite = CheckSuite()
    suite.load_all_available_checkers()
    groups, errors = suite.run_all(suite.load_dataset(str(tmp_path / "r.nc")), ["cf:1.11"])[
        "cf:1.11"
    ]
    messages = [message for g in groups if g.value[0] < g.value[1] for message in g.msgs]
    messages += [str(error) for error, _ in errors.values()]
    assert messages == []


def test_values_are_the_same_for_any_number_of_workers(tmp_path):
    scenario = grid_scenario(20_001)
    one = sweep.run(scenario, workers=1)
    assert_same(one, sweep.run(scenario, workers=5))
    assert_same(one, sweep.run(scenario, tmp_path / "r.nc", workers=3))


@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
def test_a_result_is_replaced_only_on_request(cli, out):
    assert cli("run", "rejuvenation", "-o", out).code == 0
    written = os.stat(out).st_mtime_ns
    again = cli("run", "rejuvenation", "-o", out)
    assert again.code == 0 and "Already done" in again.out
    other = cli("run", "rejuvenation", "-o", out, "--set", "years=2")
    assert other.code == 2 and "parameters.years was 8 and is now 2" in other.err
    assert os.stat(out).st_mtime_ns == written
    assert cli("run", "rejuvenation", "-o", out, "--set", "years=2", "--overwrite").code == 0
    assert sweep.open_result(out).sizes["month"] == 25
    assert os.listdir() == [out.rstrip("/")]


@pytest.mark.skipif(os.name == "nt", reason="there a file that is replaced is gone")
@pytest.mark.parametrize("opener", [xr.open_dataset, sweep.open_result])
def test_a_notebook_that_holds_the_old_result_keeps_it(tmp_path, opener):
    sweep.run("rejuvenation", tmp_path / "r.nc").close()
    with opener(tmp_path / "r.nc") as held:
        new = sweep.run("rejuvenation", tmp_path / "r.nc", set={"years": 1}, overwrite=True)
        for each in new, sweep.open_result(tmp_path / "r.nc"):
            assert_same(each, sweep.run("rejuvenation", set={"years": 1}))
        assert_same(held, sweep.run("rejuvenation"))


def test_other_peoples_files_are_safe(cli):
    Path("notes.nc").write_text("mine")
    Path("folder").mkdir()
    Path("folder/notes.txt").write_text("mine")
    for out, words in [
        ("notes.nc", "is not the result of a run"),
        ("folder/", "tiles need a new folder"),
        ("notes.nc/", "is not a folder"),
        ("nowhere/r.nc", "there is no folder"),
        ("r.csv", "sweep export"),
        ("r.nc.partial", "name the finished result"),
    ]:
        done = cli("run", "rejuvenation", "-o", out)
        assert done.code == 2 and words in done.err
    assert cli("run", "rejuvenation", "-o", "folder/", "--overwrite").code == 2
    assert cli("run", "rejuvenation", "-o", "tiles/").code == 0
    Path("tiles/notes.txt").write_text("mine")
    assert cli("run", "rejuvenation", "-o", "tiles/", "--overwrite").code == 0
    for name in "notes.nc", "folder/notes.txt", "tiles/notes.txt":
        assert Path(name).read_text() == "mine"


def test_what_cannot_fit_is_refused_at_once(tmp_path):
    scenario = {"model": "biomass", "grid": {"F": HUGE, "growth_response": HUGE}}
    with pytest.raises(sweep.InputError, match=r"49 TB of memory.*out="):
        sweep.run(scenario)
    with pytest.raises(sweep.InputError, match=r"49 TB.*disk.*reduce_over"):
        sweep.run(scenario, tmp_path / "r.nc")
    assert not list(tmp_path.iterdir())
    scenario["grid"] |= {"stress_response": HUGE, "spawning_loss": HUGE}
    with pytest.raises(sweep.InputError, match="1e24 scenarios"):
        sweep.lazy(scenario)
    many = {f"set{k}": {"only": {}} for k in range(25)}
    with pytest.raises(sweep.InputError, match="25 dimensions"):
        sweep.run({"model": "biomass", "grid": many})


def test_a_dry_run_gives_the_size_and_writes_nothing(cli):
    done = cli("run", "rejuvenation", "--dry-run")
    assert done.code == 0 and "168" in done.out and "Time:" in done.out and not os.listdir()
    scenario = grid_scenario(5000)
    sweep.run(scenario, "r.nc")
    assert sweep.dry_run(scenario).bytes == pytest.approx(os.path.getsize("r.nc"), rel=0.02)


def test_files_that_are_not_results_are_refused(tmp_path):
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    (tmp_path / "text.nc").write_text("no")
    sweep.run("rejuvenation", tmp_path / "r.nc").close()
    (tmp_path / "cut.nc").write_bytes((tmp_path / "r.nc").read_bytes()[:100_000])
    with netCDF4.Dataset(tmp_path / "r.nc", "a") as file:
        file.sweep_format = 99
    for name, words in [
        ("other.nc", "not a result"),
        ("text.nc", "cannot be read"),
        ("cut.nc", "cannot be read"),
        ("none.nc", "no such file"),
        ("r.nc", "Upgrade"),
    ]:
        with pytest.raises(sweep.InputError, match=words):
            sweep.open_result(tmp_path / name)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_reads_it(tmp_path):
    if subprocess.run(["Rscript", "-e", "library(ncdf4)"], capture_output=True).returncode:
        pytest.skip("needs R's ncdf4")
    sweep.run("rejuvenation", tmp_path / "rejuvenation.nc").close()
    page = (Path(__file__).parents[2] / "docs" / "scenarios.md").read_text()
    lines = page.partition("```r\n")[2].partition("```")[0]
    (tmp_path / "read.R").write_text(lines)
    assert "12416" in subprocess.check_output(["Rscript", "read.R"], cwd=tmp_path, text=True)
