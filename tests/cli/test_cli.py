import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from helpers import SWEEP

import sweep
from sweep.modelling.declare import Scalar
from sweep.modelling.identity import _imported
from sweep.models import find_model, model_names
from sweep.scenario.bundled import bundled


@pytest.mark.parametrize("name", model_names())
def test_each_model_is_listed_described_and_has_a_scenario_that_runs(cli, name):
    model = find_model(name)
    assert model.name == name and model.title in cli("list").out
    described = cli("describe", name).out
    assert all(each.name in described for each in (*model.parameters, *model.outputs))
    Path("new.toml").write_text(cli("new", name).out, encoding="utf-8")
    done = cli("run", "new.toml")
    assert done.code == 0 and "warning" not in done.err and " ok" in done.out
    assert cli("run", "new.nc", "-o", "again.nc").code == 0
    assert sweep.open_result("again.nc").equals(sweep.open_result("new.nc"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", bundled())
def test_a_printed_bundled_scenario_is_the_same_in_any_folder(cli, name):
    assert name not in model_names()
    Path("copy.toml").write_text(cli("new", name).out, encoding="utf-8")
    assert sweep.lazy("copy.toml").sweep_scenario == sweep.lazy(name).sweep_scenario


@pytest.mark.parametrize("name", model_names())
def test_a_declaration_has_real_units_and_no_name_twice(name):
    from cf_units import Unit

    model = find_model(name)
    swept = [p.name for p in model.parameters if isinstance(p, Scalar) and not p.fixed]
    dims = {dim for output in model.outputs for dim in output.dims}
    names = [*swept, *dims, *(output.name for output in model.outputs)]
    assert len(set(names)) == len(names)
    for each in (*model.parameters, *model.outputs):
        assert not Unit(getattr(each, "units", "1")).is_unknown()


@pytest.mark.filterwarnings("ignore:sqrt_growth_response has no effect")
def test_the_commented_defaults_of_a_new_scenario_are_the_defaults():
    text = sweep.new("biomass")
    shown = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    del shown["grid"]["coefficients"]
    assert len(shown["parameters"]) > 10
    plain = sweep.run(tomllib.loads(text)).sel(coefficients="pollock-1")
    assert (sweep.run(shown).final_biomass == plain.final_biomass).all()


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["list"], ["new", "biomass"], ["run", "rejuvenation", "--set", "F=-1"]],
)
def test_quick_answers_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", *SWEEP[1:], *arguments]
    imported = re.findall(
        r"\| +(\w+)$", subprocess.run(command, capture_output=True, text=True).stderr, re.M
    )
    assert "click" in imported and not {"numba", "xarray", "dask", "matplotlib"} & set(imported)


def run_apart(tmp_path, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [*SWEEP, "run", "plaice-catch-curve", "--overwrite"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_only_a_first_run_compiles_and_only_the_model_in_use(tmp_path):
    cache = tmp_path / "cache"
    assert run_apart(tmp_path, cache).startswith("Compiling")
    assert run_apart(tmp_path, cache) == ""
    assert {path.name.split("-")[0] for path in cache.iterdir()} == {
        "models.mortality.catch_curve.kernel"
    }
    for file in cache.rglob("*.nb?"):
        file.write_bytes(b"damaged")
    assert run_apart(tmp_path, cache).startswith("Compiling")


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert run_apart(tmp_path, tmp_path / "file" / "cache").startswith("Compiling")
    assert not list(Path(sweep.__file__).parent.rglob("*.nbi"))


def test_the_digest_of_a_kernel_sees_all_that_it_imports():
    compiled = [
        p for p in Path(sweep.__file__).parent.rglob("*.py") if "\n@inline" in p.read_text()
    ]
    assert len(compiled) > 20
    for path in compiled:
        statements = re.findall(r"^\s*(?:from|import) (?:sweep|\.).*", path.read_text(), re.M)
        assert all(list(_imported(statement.encode())) for statement in statements), path


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar(tmp_path):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 120))
    changes = ["years=1000", "output.variables=final_biomass", "F={from=0,to=0.01,count=5000}"]
    command = [*SWEEP, "run", "rejuvenation", "--workers=1", *(f"--set={c}" for c in changes)]
    subprocess.run(command, cwd=tmp_path, stderr=theirs, stdout=subprocess.DEVNULL, check=True)
    assert re.search(
        r"\d+%.*<\d\d:\d\d, .* scenarios/s", os.read(ours, 65536).decode(errors="replace")
    )


def test_misuse_exits_2_with_a_hint(cli):
    for arguments, words in [
        (["rn"], 'Did you mean "run"'),
        (["run", "rejuvination"], 'Did you mean "rejuvenation"'),
        (["run", "biomass"], "sweep new biomass"),
        (["run", "rejuvenation", "--workers", "0"], "at least 1"),
        (["describe", "biomas"], 'Did you mean "biomass"'),
        (["new", "biomas"], 'Did you mean "biomass"'),
    ]:
        done = cli(*arguments)
        assert done.code == 2 and words in done.err


def test_every_public_name_resolves_and_has_a_docstring():
    assert all(getattr(sweep, name).__doc__ for name in sweep.__all__)
    assert issubclass(sweep.InputError, ValueError)
