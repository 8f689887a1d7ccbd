"""No file is trusted by its name: held datasets, copies, tiles, and files that are not ours."""

import os
import pickle
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import assert_part_of, assert_same, grid_scenario, open_unfinished, sampled, stopped
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.store import held, single
from sweep.store.files import new_file

ONE = sampled(grid_scenario(6, ["final_biomass", "biomass"]), size=4)
OTHER = ONE | {"parameters": {"years": 8, "constant_predation": 60}}
outs = pytest.mark.parametrize("out", ["r.nc", "tiles/"])


@pytest.fixture(scope="module")
def whole():
    return sweep.run(ONE)


@outs
@pytest.mark.parametrize("fate", ["closed", "crowded out", "pickled"])
def test_a_held_dataset_never_shows_another_files_values(cli, monkeypatch, whole, out, fate):
    monkeypatch.setattr(held, "_MOST_SPARES", 2)
    old = sweep.run(ONE, out)
    if fate == "closed":
        old.close()
    elif fate == "pickled":
        old = pickle.loads(pickle.dumps(old))
    _others = [sweep.open_result(out) for _ in range(3)]
    assert_same(old.isel(F=1), whole.isel(F=1))
    sweep.run(OTHER, out, overwrite=True)
    with pytest.raises(sweep.InputError, match="has been replaced"):
        old.final_biomass.values  # noqa: B018


def test_nor_when_another_is_copied_over_it_in_place(cli):
    old = sweep.run(ONE, "r.nc")
    sweep.run(OTHER, "other.nc")
    shutil.copyfile("other.nc", "r.nc")
    with pytest.raises(sweep.InputError, match="has been replaced"):
        old.load()


@outs
def test_a_reader_of_a_run_outlasts_its_end(cli, whole, out):
    stopped(ONE, out)
    part = open_unfinished(out)
    part.close()
    assert_same(sweep.run(ONE, out), whole)
    assert 0 < assert_part_of(part, whole) < whole.status.size


@pytest.mark.parametrize("blanked", [True, False])
def test_a_copy_made_front_to_back_claims_nothing_that_it_lacks(cli, monkeypatch, whole, blanked):
    """Its front is of an earlier moment than its back, wherever they meet."""
    monkeypatch.setattr(single, "_ALWAYS_BLANKED", 2**30 * blanked)
    monkeypatch.setattr(single, "_BLANKED_A_SECOND", 0)
    stopped(ONE, "r.nc", 0.2)
    early = Path("r.nc.partial").read_bytes()
    sweep.run(ONE, "r.nc").close()
    late, opened = Path("r.nc").read_bytes(), 0
    for cut in np.geomspace(1000, len(early), 12).astype(int):
        Path("copy.nc.partial").write_bytes(early[:cut] + late[cut:])
        try:
            assert_part_of(open_unfinished("copy.nc"), whole)
        except sweep.InputError as error:
            assert "cannot be read" in str(error)
        else:
            opened += 1
            assert_same(sweep.run(ONE, "copy.nc"), whole)
            os.remove("copy.nc")
    assert opened > 4


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (lambda tile: os.remove(tile), "missing: tile-1.nc"),
        (lambda tile: os.truncate(tile, os.path.getsize(tile) - 1), "cut short or damaged: tile-1"),
        (lambda tile: os.truncate(tile, 0), "cut short or damaged: tile-1.nc"),
        (lambda tile: shutil.copy("other/tile-1.nc", tile), "of another run: tile-1.nc"),
        (lambda tile: shutil.copy("tiles/tile-2.nc", tile), "of other cells: tile-1.nc"),
        (lambda tile: os.rename(tile, "tiles/tile-77.nc"), "no part of this result: tile-77.nc"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is whole")
def test_a_bad_tile_is_named_and_redone_and_kept(cli, whole, harm, words):
    stopped(ONE, "tiles/", 2, blocks=3)
    stopped(OTHER, "other/", 2, blocks=3)
    harm("tiles/tile-1.nc")
    before = {file.read_bytes() for file in Path("tiles").iterdir()}
    with pytest.warns(UserWarning, match=words):
        assert assert_part_of(sweep.open_result("tiles"), whole) == whole.status.size * 2 // 3
    assert_same(sweep.run(ONE, "tiles/"), whole)
    assert before <= {file.read_bytes() for file in Path("tiles").iterdir()}


def test_a_checkpoint_of_another_run_is_not_taken_up(cli):
    output = {"output": {"variables": ["final_biomass"], "reduce_over": [*ONE["grid"], "sample"]}}
    stopped(ONE | output, "r.nc")
    stopped(OTHER | output, "other.nc")
    shutil.copy("other.nc.partial.cell", "r.nc.partial.cell")
    stopped(ONE | output, "r.nc", 2)
    assert_same(sweep.open_result("r.nc"), sweep.run(ONE | output))


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_nothing_is_deleted_or_replaced_without_overwrite(cli):
    sweep.run(OTHER, "bare/").close()
    os.remove("bare/sweep.index")
    sweep.run(OTHER, "cut/").close()
    os.truncate("cut/sweep.index", 100)
    shutil.copytree("bare", "beside.partial")
    for name in "mine.nc.partial", "mine.nc.lock":
        Path(name).write_text("mine")
    before = files()
    for out in "bare/", "cut/", "beside/", "mine.nc":
        with pytest.raises(sweep.InputError, match="--overwrite"):
            sweep.run(ONE, out)
    assert files() == before


def test_a_file_that_appears_meanwhile_is_kept(cli, monkeypatch, whole):
    put = single.FileStore.put
    monkeypatch.setattr(
        single.FileStore, "put", lambda *given: (put(*given), Path("r.nc").write_text("mine"))
    )
    with pytest.raises(RuntimeError, match="appeared during the run"):
        sweep.run(ONE, "r.nc")
    os.rename("r.nc", "mine")
    assert_same(sweep.run(ONE, "r.nc"), whole)
    with pytest.raises(sweep.InputError, match="appeared"), new_file(Path("r.csv")) as draft:
        draft.write_text("ours")
        Path("r.csv").write_text("mine")
    assert Path("mine").read_text() == Path("r.csv").read_text() == "mine"


@pytest.mark.parametrize("blanked", [True, False])
def test_an_unfinished_run_says_so_to_other_programs(cli, monkeypatch, whole, blanked):
    monkeypatch.setattr(single, "_ALWAYS_BLANKED", 2**30 * blanked)
    monkeypatch.setattr(single, "_BLANKED_A_SECOND", 0)
    stopped(ONE, "r.nc")
    with xr.open_dataset("r.nc.partial", engine="netcdf4") as plain:
        assert "UNFINISHED" in plain.attrs["comment"] and plain.attrs["sweep_unfinished"] == "true"
        left = plain.status == -1
        assert left.any() and plain.biomass.where(left).isnull().all()
        shown = ~left & (blanked | (whole.biomass != 0))
        np.testing.assert_array_equal(plain.biomass, whole.biomass.where(shown))
        assert_part_of(open_unfinished("r.nc"), whole)  # While netCDF4 has it open.
    if shutil.which("Rscript"):
        code = 'cat(sum(is.na(ncdf4::ncvar_get(ncdf4::nc_open("r.nc.partial"), "final_biomass"))))'
        said = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)
        assert "no package called" in said.stderr or int(said.stdout) >= left.sum()
    sweep.run(ONE, "r.nc").close()
    with xr.open_dataset("r.nc") as plain:
        assert_same(plain, whole)
        assert not {"comment", "sweep_unfinished"} & plain.attrs.keys()


@outs
@pytest.mark.filterwarnings("ignore:.*unfinished run")
def test_xarray_opens_tiles_and_unfinished_runs_with_our_engine(cli, whole, out):
    stopped(ONE, out)
    assert 0 < assert_part_of(xr.open_dataset(out, engine="sweep"), whole) < whole.status.size
    sweep.run(ONE, out).close()
    assert_same(xr.open_dataset(out, engine="sweep", chunks={"F": 2}), whole)
    assert "biomass" not in xr.open_dataset(out, engine="sweep", drop_variables="biomass")


@outs
@pytest.mark.parametrize(("F", "claims"), [([0.01, 0.0], True), ([0.01, 0.0, 0.02], False)])
def test_an_unsorted_axis_keeps_its_order_and_claims_no_cf(cli, out, F, claims):
    result = sweep.run({"model": "biomass", "grid": {"F": F}}, out)
    assert result.F.values.tolist() == F and ("Conventions" in result.attrs) == claims
    sweep.export(sweep.run({"model": "biomass", "grid": {"F": sorted(F)}}).sel(F=F), "part.nc")
    assert ("Conventions" in sweep.open_result("part.nc").attrs) == claims


def test_netcdf4_can_add_to_a_result(cli, whole):
    sweep.run(ONE, "r.nc").close()
    with netCDF4.Dataset("r.nc", "a") as file:
        file.createVariable("effort", "f8", ["F"])[:] = 2.0
        file.author = "Bjørn"
    result = sweep.open_result("r.nc")
    assert_same(result.drop_vars("effort"), whole)
    assert (result.effort == 2).all() and result.attrs["author"] == "Bjørn"


@pytest.fixture(scope="module")
def kept(tmp_path_factory, whole):
    """The same result in each way that one can be kept."""
    folder = tmp_path_factory.mktemp("kept") / "Bjørn 鱈"
    folder.mkdir()
    stopped(ONE, f"{folder}/tiles/", 2, blocks=40)
    sweep.export(sweep.run(ONE, folder / "r.nc"), folder / "small.nc")
    return [sweep.open_result(folder / name) for name in ("r.nc", "tiles", "small.nc")]


@given(st.data())
def test_any_selection_from_a_file_is_that_from_memory(kept, whole, data):
    picks = {}
    for dim, size in whole.biomass.sizes.items():
        at = st.integers(-size, size - 1)
        some = st.lists(at, min_size=3, max_size=3)
        ways = at, some, st.slices(size).filter(range(size).__getitem__)
        picks[dim] = data.draw(st.one_of(*ways, some.map(lambda v: xr.Variable("point", v))))
    for each in kept:
        assert_same(each.isel(picks), whole.isel(picks))
