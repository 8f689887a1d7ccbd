"""What a user does in a first week, in a folder with a name that is not ASCII. Needs no pytest."""

import os
import platform
import runpy
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import sweep

SWEEP = [sys.executable, "-m", "sweep"]
PIPES = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
SLOW = """
model = "biomass"
title = "Torsk på Røst"
parameters = { years = 1000, mode = "mixed", predation_exponent = 0.5 }
grid.F = { from = 0.0, to = 0.018, count = 300_000 }
output.variables = ["final_biomass"]
"""
OWN = """
import math
import sweep

@sweep.model(outputs=["final"], backend="{backend}")
def cod(F):
    stock = 0.5
    for _ in range(50):
        stock *= math.exp(0.8 * (1 - stock) - F)
    return stock
"""
EDGE = """
model = "biomass"
parameters = { mode = "mixed", stress_response = 0.4 }
grid.sted = { "Røst" = { growth_response = 0.35 }, "鱈" = { growth_response = 0.55 } }
grid.constant_catch = [32]
solve = { parameter = "F", between = [0, 0.018], variable = "collapsed", equals = 1 }
"""


def command(*words, code=0):
    done = subprocess.run([*SWEEP, *map(str, words)], **PIPES)
    said = done.stdout.decode(errors="replace")
    assert done.returncode == code and "Traceback" not in said, said
    return said


def same(left, right):
    xr.testing.assert_equal(left.compute(), right.compute())


def run_plot_and_export(here):
    assert "103 ok, 65 collapsed" in command("run", "rejuvenation", "-o", here / "sjø.nc")
    assert "Already done" in command("run", "rejuvenation", "-o", here / "sjø.nc")
    result = sweep.open_result(here / "sjø.nc")
    at = {"coefficients": "pollock-1", "compensation": "both", "mode": "mixed", "F": 0.006}
    assert abs(result.final_biomass.sel(at) - 12416.2) < 0.05
    command("plot", here / "sjø.nc", "-o", here / "sjø.png")
    assert (here / "sjø.png").read_bytes().startswith(b"\x89PNG")
    command("plot", here / "sjø.nc", "-o", here / "sjø.html")
    assert "biomass (kg" in (here / "sjø.html").read_text("utf-8")
    command("export", here / "sjø.nc", "-o", here / "sjø.csv", "--variable", "final_biomass")
    table = pd.read_csv(here / "sjø.csv")
    np.testing.assert_allclose(table.final_biomass, result.final_biomass.values.ravel(), 1e-12)
    sweep.export(result, here / "små.nc")
    same(sweep.open_result(here / "små.nc"), result)


def run_a_notebook_cell_again(here):
    for out in here / "cell.nc", f"{here}/cell/":
        first = sweep.run("rejuvenation", out, overwrite=True)
        first.final_biomass.load()
        second = sweep.run("rejuvenation", out, set={"years": 2}, overwrite=True)
        same(second, sweep.run("rejuvenation", set={"years": 2}))
        with suppress(sweep.InputError):  # Its own values, or a refusal.
            same(first, sweep.run("rejuvenation"))
    with xr.open_dataset(here / "cell.nc", engine="sweep"):
        sweep.run("rejuvenation", "cell.nc", overwrite=True)
    with open("cell.nc", "rb"):  # As another program would hold it.
        try:
            sweep.run("rejuvenation", "cell.nc", overwrite=True)
        except sweep.InputError as error:
            assert os.name == "nt" and "is open" in str(error)
    assert not list(here.glob("cell*.partial"))


def kill_and_resume(here):
    (here / "slow.toml").write_text(SLOW, "utf-8")
    whole = sweep.run(here / "slow.toml")
    for out in str(here / "drept.nc"), f"{here}/fliser/":
        words = ["run", "slow.toml", "-o", out, "--workers", "1"]
        with subprocess.Popen([*SWEEP, *words], **PIPES) as process:
            while not done(part := look(out)):
                assert process.poll() is None, process.communicate()
            try:
                sweep.run("slow.toml", out)
            except sweep.InputError as error:
                assert "another run is writing" in str(error)
            process.kill()
        assert 0 < done(part) < whole.status.size
        if out.endswith(".nc"):
            with netcdf4_open(Path(out + ".partial")) as plain:
                assert "UNFINISHED" in plain.attrs["comment"] and done(look(out))
        with subprocess.Popen([*SWEEP, *words], **PIPES) as process:
            while process.poll() is None:  # Looking at a live run never harms it.
                if (live := look(out)) is not None:
                    right = live.final_biomass == whole.final_biomass
                    assert (right | (live.status == -1)).all()
            said = process.stdout.read()
        assert process.returncode == 0 and b"Resuming" in said, said
        same(xr.open_dataset(out, engine="sweep"), whole)
        same(part.final_biomass, whole.final_biomass.where(part.status != -1))
    command("export", here / "fliser", "-o", here / "én.nc")
    same(sweep.open_result("én.nc"), whole)


def netcdf4_open(path):
    """By a relative name, as on Windows netCDF4 cannot spell this folder's."""
    import netCDF4

    return xr.open_dataset(xr.backends.NetCDF4DataStore(netCDF4.Dataset(path.name)))


def look(out):
    time.sleep(0.2)
    with suppress(sweep.InputError), warnings.catch_warnings(action="ignore"):
        return sweep.open_result(out)


def done(part):
    return 0 if part is None else int((part.status != -1).sum())


def own_model_on_each_backend(here):
    for backend in "vector", "scalar", "python":
        (here / "torsk.py").write_text(OWN.format(backend=backend))
        (here / "torsk.toml").write_text('model = "torsk.py:cod"\ngrid.F = [0.0, 0.1, 0.2, 0.4]')
        command("run", here / "torsk.toml", "-o", here / f"{backend}.nc")
        result, cod = sweep.open_result(f"{backend}.nc"), runpy.run_path("torsk.py")["cod"]
        assert result.attrs["sweep_backend"] == backend
        np.testing.assert_allclose(result.final, [cod(F) for F in result.F.values], 1e-12)
        same(sweep.run("torsk.toml"), result)


def ask_and_share(here):
    (here / "kant.toml").write_text(EDGE, "utf-8")
    for out in "kant.nc", "kant/":
        assert "0.0048747" in command("run", "kant.toml", "-o", out)
        held = sweep.open_result(out).load()  # As a notebook would.
        more = {"constant_catch": [20, 32]}
        same(sweep.run("kant.toml", out, set=more, extend=True), sweep.run("kant.toml", set=more))
        same(sweep.open_result(out).sel(constant_catch=[32]), held)
    assert "always_below" in command("show", "kant.nc")
    assert "鱈,20" in command("export", "kant.nc", "-o", "-", "--variable", "F")
    command("export", "kant.nc", "-o", here / "kant.xlsx")
    assert set(pd.read_excel("kant.xlsx").sted) == {"Røst", "鱈"}
    command("plot", "kant.nc", "-o", here / "side.html")
    assert (here / "side.html").read_text("utf-8").lower().startswith("<!doctype html>")
    assert "coverage" in command("discover", "sjø.nc", "--where", "collapsed == 1", "--json")


def give_advice(here):
    command("example", here / "bestand")
    points = sweep.msy(here / "bestand" / "assessment.csv", limit_stock=50000)
    assert 0.15 < points["F_msy"] < 0.22
    assert "yearly_catch" in command("run", "catch-options")


if __name__ == "__main__":
    print(f"fishsweep {sweep.__version__}, Python {platform.python_version()} on {sys.platform}")
    with tempfile.TemporaryDirectory(prefix="Bjørn 鱈 ") as folder, chdir(folder):
        steps = run_plot_and_export, run_a_notebook_cell_again, kill_and_resume
        for step in *steps, own_model_on_each_backend, ask_and_share, give_advice:
            step(Path(folder))
            print("ok:", step.__name__.replace("_", " "), flush=True)
