"""Changes that no digest sees, and models that differ from their stored values in all innocence."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import assert_same, grid_scenario, stopped

import sweep
from sweep.engine import earlier, recheck
from sweep.engine.evaluator import Evaluator
from sweep.store import provenance

GRID = {"r": {"from": 0.5, "to": 3.5, "count": 60}, "start": {"from": 0.1, "to": 0.9, "count": 20}}
OUTPUTS = [{}, {"reduce_over": ["start"]}, {"reduce_over": ["r", "start"], "statistics": ["q05"]}]


def ricker(rate=1.0, rounding=0.0):
    """Chaotic for r above 2.7. `rounding` stands for another CPU's exp."""

    @sweep.model(outputs=["final", "low"])
    def ricker(r, start):
        stock = start
        for _ in range(300):
            stock *= np.exp(r * (rate - stock)) * (1 + rounding)
        return stock, stock < 0.5

    return ricker


RICKER, EDITED, ELSEWHERE = ricker(), ricker(rate=1.001), ricker(rounding=2.0**-52)


@pytest.fixture
def blind(monkeypatch):
    """As if the change lay in a data file."""
    monkeypatch.setattr(provenance, "model_digest", lambda _: "same")


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("out", ["r.nc", "tiles/"])
@pytest.mark.parametrize("share", [0.5, 2])
def test_a_change_that_the_digest_misses_is_refused(blind, tmp_path, output, out, share):
    scenario, out = {"model": RICKER, "grid": GRID, "output": output}, f"{tmp_path}/{out}"
    stopped(scenario, out, share)
    with pytest.raises(sweep.InputError, match="and the model now gives"):
        sweep.run(scenario | {"model": EDITED}, out)
    assert_same(sweep.run(scenario, out), sweep.run(scenario))


def from_a_file(F):
    return F + float(Path("M.txt").read_text())


@pytest.mark.parametrize("output", [{}, {"reduce_over": ["F"]}])
def test_so_is_a_change_to_a_file_that_the_function_reads(cli, output):
    scenario = {"model": from_a_file, "grid": {"F": GRID["r"]}, "output": output}
    Path("M.txt").write_text("0.2")
    stopped(scenario, "r.nc")
    Path("M.txt").write_text("0.2000001")
    with pytest.raises(sweep.InputError, match="and the model now gives"):
        sweep.run(scenario, "r.nc")


def test_a_run_with_nothing_done_has_nothing_to_doubt(tmp_path):
    scenario = {"model": RICKER, "grid": GRID}
    stopped(scenario, tmp_path / "r.nc", 0)
    assert_same(sweep.run(scenario, tmp_path / "r.nc"), sweep.run(scenario))  # With no warning.


def test_overwrite_starts_again_after_such_a_change(blind, tmp_path):
    stopped({"model": RICKER, "grid": GRID}, tmp_path / "r.nc")
    edited = {"model": EDITED, "grid": GRID}
    assert_same(sweep.run(edited, tmp_path / "r.nc", overwrite=True), sweep.run(edited))


@pytest.mark.parametrize("output", OUTPUTS)
def test_chaos_on_another_cpu_is_no_change(blind, tmp_path, output):
    scenario = {"model": RICKER, "grid": GRID, "output": output}
    stopped(scenario, tmp_path / "r.nc", 0.9)
    with pytest.warns(UserWarning, match="could not be checked.*last bits"):
        assert (sweep.run(scenario | {"model": ELSEWHERE}, tmp_path / "r.nc").status == 0).all()


def test_one_wrong_value_in_a_small_result_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(earlier, "_SECONDS", 60)
    sweep.run(grid_scenario(), tmp_path / "r.nc").close()
    with netCDF4.Dataset(tmp_path / "r.nc", "a") as file:
        file["final_biomass"][1, 0, 3, 0] = 1.0
    words = "final_biomass at mode = mixed, F = 0.0, growth_response = 0.75, coefficients = poll"
    with pytest.raises(sweep.InputError, match=words):
        sweep.run(grid_scenario(), tmp_path / "r.nc")


def test_a_slow_model_is_asked_little(tmp_path, monkeypatch):
    sweep.run(grid_scenario(), tmp_path / "r.nc").close()
    evaluate, now = Evaluator.evaluate, [0.0]

    def slowly(self, numbers, *more):
        now[0] += 10 * len(numbers)
        return evaluate(self, numbers, *more)

    monkeypatch.setattr(Evaluator, "evaluate", slowly)
    monkeypatch.setattr(recheck, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    sweep.run(grid_scenario(), tmp_path / "r.nc")
    assert now == [20]


@pytest.mark.parametrize("out", [None, "r.nc", "tiles/"])
def test_the_first_exception_is_kept_through_a_resume(tmp_path, out):
    def touchy(x):
        if 100 < x < 200 or x > 900:
            raise ValueError(f"på {x}")
        return x

    scenario, out = {"model": touchy, "grid": {"x": range(1000)}}, out and f"{tmp_path}/{out}"
    if out:
        stopped(scenario, out)
    text = sweep.run(scenario, out).attrs["sweep_exception"]
    assert text.startswith("at x = 101.0, test_recheck.py line") and text.endswith("på 101.0")


class TestADatasetThatHasBeenChanged:
    SCENARIO = grid_scenario(4)
    CHANGES = (
        lambda d: xr.concat([d, d.assign_coords(F=d.F + 0.1)], "F"),
        lambda d: xr.concat([d, d], "run"),
        lambda d: d.isel(F=[0, 2]),
        lambda d: d.isel(F=1),
        lambda d: d.isel(F=slice(None, None, -1)),
        lambda d: d.assign_coords(F=d.F * 12),
        lambda d: d.rename(F="effort"),
        lambda d: d.mean("mode", keep_attrs=True),
        lambda d: d.assign_attrs(parameter_constant_catch=1.0),
    )

    @pytest.mark.parametrize("change", CHANGES)
    def test_is_not_repeated(self, tmp_path, change):
        changed = change(sweep.run(self.SCENARIO))
        changed.to_netcdf(tmp_path / "saved.nc")
        for source in changed, tmp_path / "saved.nc":
            for changes in None, {"years": 2}:
                with pytest.raises(sweep.InputError, match="has been changed since it was run"):
                    sweep.run(source, set=changes)

    @pytest.mark.parametrize("change", CHANGES[:-1])
    def test_is_not_already_done(self, tmp_path, change):
        change(sweep.run(self.SCENARIO)).to_netcdf(tmp_path / "saved.nc")
        with pytest.raises(sweep.InputError, match="does not hold what its scenario gives"):
            sweep.run(self.SCENARIO, tmp_path / "saved.nc")

    def test_nor_if_its_values_were(self):
        whole = sweep.run(self.SCENARIO)
        changed = whole.assign(final_biomass=whole.final_biomass / 1000)
        with pytest.raises(sweep.InputError, match="changed since it was run: its final_biomass"):
            sweep.run(changed)
        assert_same(sweep.run(json.loads(changed.attrs["sweep_scenario"])), whole)

    @pytest.mark.filterwarnings("ignore:.*unfinished run")
    def test_but_one_that_still_holds_its_scenario_is(self, cli):
        whole = sweep.run(self.SCENARIO)
        stopped(self.SCENARIO, "r.nc")
        sweep.export(whole, "all.nc")
        for source in (
            whole[["final_biomass"]].assign(tonnes=whole.final_biomass / 1000),
            whole.transpose().chunk(),
            sweep.open_result("r.nc"),
            sweep.lazy(self.SCENARIO),
            Path("all.nc"),
        ):
            assert_same(sweep.run(source), whole)
        sweep.export(whole, "part.nc", select={"mode": "mixed"})
        with pytest.warns(UserWarning, match="all of its scenario will be run"):
            assert_same(sweep.run("part.nc"), whole)
