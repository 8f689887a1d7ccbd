"""What each format stored. These files are never made again: each release must open them."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import netCDF4
import pytest
import xarray as xr
from helpers import assert_part_of, open_unfinished
from public_surface import surface

import sweep
from sweep.modelling.declare import Number
from sweep.models import find_model
from sweep.scenario import load
from sweep.store import released

STORED = Path(__file__).parents[1] / "stored"
formats = pytest.mark.parametrize("form", ["format-1", "format-2"])
UNFINISHED = {"unfinished.nc.partial": "unfinished.nc", "unfinished-tiles": "unfinished-tiles/"}
#: Runs that were stopped part of the way: a scenario, and its output.
STOPPED = [("own", "own.nc"), ("own", "own/"), ("deep", "deep.nc"), ("own-deep", "own-deep/")]


@pytest.fixture
def here(form, cli):
    """A copy of the format's files, in the working folder."""
    for name in form, f"{form}-stopped":
        shutil.copytree(STORED / name, ".", dirs_exist_ok=True)


def change_biomass(monkeypatch, **changes):
    changed = replace(find_model("biomass"), **changes)
    monkeypatch.setattr(load, "find_model", lambda _: changed)


@formats
@pytest.mark.parametrize("name", ["result.nc", "tiles", "reduced.nc"])
def test_a_result_opens_whole_and_repeats(form, name):
    stored = sweep.open_result(STORED / form / name)
    xr.testing.assert_allclose(stored, sweep.run(STORED / form / name), rtol=1e-9)
    assert "Status of" in sweep.describe(stored)
    if name != "tiles":
        xr.testing.assert_identical(
            stored.drop_attrs(deep=False),
            xr.load_dataset(STORED / form / name).drop_attrs(deep=False),
        )


@formats
@pytest.mark.parametrize("name", UNFINISHED)
def test_an_unfinished_run_opens_with_its_gaps(form, name):
    whole = sweep.open_result(STORED / form / "result.nc")
    assert 0 < assert_part_of(open_unfinished(STORED / form / name), whole) < whole.status.size


@formats
def test_a_scenario_gives_the_same_values(form):
    stored = sweep.open_result(STORED / form / "result.nc")
    xr.testing.assert_allclose(stored, sweep.run(STORED / form / "scenario.toml"), rtol=1e-9)


@formats
@pytest.mark.parametrize("grown", [False, True])
def test_runs_carry_on_though_the_model_has_gained_a_parameter_and_an_output(
    here, cli, monkeypatch, grown
):
    whole, model = sweep.open_result("result.nc"), find_model("biomass")
    if grown:
        change_biomass(
            monkeypatch,
            parameters=(*model.parameters, Number("novelty", "a new number", "1", 0.0)),
            outputs=tuple(replace(output, default=True) for output in model.outputs),
        )
    for out in "result.nc", "tiles/":
        assert "Already done" in cli("run", "scenario.toml", "-o", out).out
    for out in UNFINISHED.values():
        assert "Resuming" in cli("run", "scenario.toml", "-o", out).err
        xr.testing.assert_allclose(sweep.open_result(out), whole, rtol=1e-9)
    assert "Resuming" in cli("run", "deep.toml").err  # This one names no variables.
    assert "Already done" in cli("run", "deep.toml").out
    assert len([name for name in sweep.open_result("deep.nc") if name.endswith("_missing")]) == 6
    fewer = cli("run", "deep.toml", "--set", "output.variables=[collapsed]")
    assert fewer.code == 2 and "another scenario" in fewer.err


@formats
@pytest.mark.filterwarnings("ignore:F reaches")
@pytest.mark.parametrize("out", ["result.nc", "tiles/"])
def test_a_result_can_be_extended(here, out):
    more = {"compensation": ["growth", "none", "both"], "sample.size": 3}
    extended = sweep.run("scenario.toml", out, set=more, extend=True)
    xr.testing.assert_allclose(extended, sweep.run("scenario.toml", set=more), rtol=1e-9)


@formats
def test_a_corrected_model_carries_on_no_run(here, cli, monkeypatch):
    change_biomass(monkeypatch, revision=2)
    for scenario, out in *(("scenario", out) for out in UNFINISHED.values()), ("deep", "deep.nc"):
        done = cli("run", f"{scenario}.toml", "-o", out)
        assert done.code == 2 and "the model's code has changed" in done.err
    assert "made with other model code" in cli("run", "scenario.toml", "-o", "result.nc").err


@formats
@pytest.mark.parametrize(("name", "out"), STOPPED)
def test_a_stopped_run_carries_on(here, cli, form, name, out, monkeypatch):
    if form == "format-2" and name.startswith("own"):  # Its digest is of one Python's bytecode.
        stored = open_unfinished(out).attrs["sweep_code"]
        monkeypatch.setattr("sweep.engine.earlier.code_digest", lambda _: stored)
    done = cli("run", f"{name}.toml", "-o", out)
    assert done.code == 0 and "Resuming" in done.err and "could not be checked" not in done.err
    found, whole = sweep.open_result(out), sweep.run(f"{name}.toml")
    if "outcome" in found.dims:
        whole = whole.sel(outcome=found.outcome)
    xr.testing.assert_allclose(found, whole[list(found)], rtol=1e-9)
    assert "Already done" in cli("run", f"{name}.toml", "-o", out).out


@formats
@pytest.mark.parametrize(("name", "out"), [each for each in STOPPED if each[0] != "deep"])
def test_an_edited_function_carries_on_no_run(here, cli, name, out):
    Path("own.py").write_text(Path("own.py").read_text().replace("= 0.8", "= 0.7"))
    done = cli("run", f"{name}.toml", "-o", out)
    assert done.code == 2 and "code has changed" in done.err


@pytest.mark.parametrize("form", ["format-1"])
def test_a_released_function_that_draws_unseeded_numbers_carries_on(here, cli, monkeypatch):
    """Its values prove nothing, so its digest must."""
    attrs = open_unfinished("noisy.nc").attrs
    if sys.version_info[:2] != (3, 11):  # Which made it.
        monkeypatch.setattr(released, "user_digest", lambda _: attrs["sweep_code"])
    else:
        Path("own.py").write_text((text := Path("own.py").read_text()).replace("0.3)", "0.4)"))
        assert cli("run", "noisy.toml").code == 2
        Path("own.py").write_text(text)
    before = open_unfinished("noisy.nc").load()
    done = cli("run", "noisy.toml")
    assert done.code == 0 and "Resuming" in done.err and "could not be checked" in done.err
    assert assert_part_of(before, sweep.open_result("noisy.nc")) > 0


@pytest.mark.parametrize("form", ["format-1"])
def test_a_released_run_carries_on_where_there_is_no_room_for_a_copy(here, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(0, 0, 0))
    finished = sweep.run("scenario.toml", "unfinished.nc")
    xr.testing.assert_allclose(finished, sweep.open_result("result.nc"), rtol=1e-9)
    xr.testing.assert_allclose(finished, xr.load_dataset("unfinished.nc"))


@pytest.mark.parametrize("form", ["format-1"])
def test_a_released_tile_is_known_by_its_coordinates_and_parameters(here):
    whole = sweep.open_result("result.nc")
    shutil.copy("tiles/tile-0.nc", "tiles/tile-1.nc")
    with netCDF4.Dataset("tiles/tile-0.nc", "a") as file:
        file.parameter_constant_catch = 1.0
    with pytest.warns(UserWarning, match="another run or place: tile-0.nc, tile-1.nc"):
        assert assert_part_of(sweep.open_result("tiles"), whole) == 0
    xr.testing.assert_allclose(sweep.run("scenario.toml", "tiles/"), whole, rtol=1e-9)


@pytest.fixture
def questions(cli):
    shutil.copytree(STORED / "format-2-questions", ".", dirs_exist_ok=True)


@pytest.mark.filterwarnings("ignore:F reaches")
@pytest.mark.parametrize("name", ["solve", "best", "plan", "options"])
def test_searches_plans_and_forecasts_open_whole_repeat_and_carry_on(questions, cli, name):
    stored = xr.load_dataset(f"{name}.nc")
    xr.testing.assert_equal(sweep.open_result(f"{name}.nc"), stored)
    xr.testing.assert_allclose(sweep.run(f"{name}.nc"), stored, rtol=1e-6)
    assert "Already done" in cli("run", f"{name}.toml", "-o", f"{name}.nc").out
    if name != "options":
        assert "Resuming" in cli("run", f"{name}.toml", "-o", f"{name}-stopped.nc").err
        xr.testing.assert_allclose(sweep.open_result(f"{name}-stopped.nc"), stored, rtol=1e-6)


def test_a_stopped_extension_carries_on(questions):
    more = {"F": [0.0, 0.006, 0.012, 0.018, 0.003, 0.009, 0.015], "sample.size": 6}
    whole = sweep.run("grown.toml", set=more)
    old = whole.isel(F=slice(4), sample=slice(4))
    xr.testing.assert_allclose(xr.load_dataset("grown.nc"), old, rtol=1e-9)
    with open_unfinished("grown.nc.partial") as part:
        part.load()
    extended = sweep.run("grown.toml", "grown.nc", set=more, extend=True)
    assert 0 < assert_part_of(part, extended) < whole.status.size
    xr.testing.assert_allclose(extended, whole, rtol=1e-9)


def test_stored_advice_repeats_and_is_drawn(questions):
    xr.testing.assert_allclose(sweep.run("msy.nc"), xr.load_dataset("msy.nc"), rtol=1e-6)
    assert len(sweep.plot("msy.nc").axes) == 4


def test_the_public_names_are_all_still_there_and_all_listed():
    listed, now = set((STORED / "surface.txt").read_text().splitlines()), set(surface())
    optional = {line.split(" = ")[0] + ")" for line in now}  # It may have been required.
    assert listed - now - optional == set(), "these have been released, and must keep working"
    assert now - listed == set(), "add these to surface.txt, if they are to stay for good"
