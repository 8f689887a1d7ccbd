"""An edit to anything that a user's function reaches is noticed, and helpers are never shared."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import sweep
from sweep.engine.source import load_scenario
from sweep.modelling.identity import model_digest

#: What comes before the function, what it adds, and any other files. Each has one VALUE.
REACHED = {
    "constant": ("M = VALUE", "M", {}),
    "subpackage": (
        "import stock.life.rates",
        "stock.life.rates.M",
        {"stock/life/rates.py": "M = VALUE"},
    ),
    "helper": (
        "import stock as s",
        "s.M()",
        {"stock.py": "from more import M", "more.py": "M = lambda: VALUE"},
    ),
    "inner import": (
        "def M():\n    from stock import M\n    return M",
        "M()",
        {"stock.py": "M = VALUE"},
    ),
    "getattr": ("import stock", "getattr(stock, 'M'.upper())", {"stock.py": "M = VALUE"}),
    "ufunc": ("import numba\nM = numba.vectorize(lambda F: VALUE)", "M(F)", {}),
    "njit": ("import numba\nM = numba.njit(lambda F: VALUE)", "M(F)", {}),
    "np.vectorize": ("M = np.vectorize(lambda F: VALUE)", "M(F)", {}),
    "enum": ("import enum\nclass Cod(enum.Enum):\n    M = VALUE", "Cod.M.value", {}),
    "class": ("class Cod:\n    @property\n    def M(self):\n        return VALUE", "Cod().M", {}),
    "instance": ("import types\ncod = types.SimpleNamespace(M=VALUE)", "cod.M", {}),
    "dict": ("LIFE = {'M': [np.array([VALUE])]}", "LIFE['M'][0][0]", {}),
    "frame": ("import pandas\nLIFE = pandas.DataFrame({'M': [VALUE]})", "LIFE.M[0]", {}),
    "dataset": ("import xarray\nLIFE = xarray.Dataset({'M': VALUE})", "float(LIFE.M)", {}),
    "cache": ("import functools\nM = functools.cache(lambda: VALUE)", "M()", {}),
    "partial": ("import functools\nM = functools.partial(max, VALUE)", "M(0)", {}),
    "spline": (
        "from scipy.interpolate import interp1d\nM = interp1d([0, 1], [0, VALUE])",
        "M(1)",
        {},
    ),
}


def write(folder, case, value, remark=""):
    head, term, files = REACHED[case]
    model = (
        f"import numpy as np\n{remark}\n{head}\ndef Z(F):\n    {remark}\n    return F + {term}\n"
    )
    for name, text in (files | {"m.py": model}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.replace("VALUE", value))
        os.utime(folder / name, (1e9, 1e9))  # As an edit within one second would leave it.
    return {"model": f"{folder}/m.py:Z", "grid": {"F": [0.5]}}


@pytest.mark.parametrize("case", REACHED)
def test_an_edit_changes_the_digest_and_a_remark_does_not(tmp_path, case):
    def digest(*change):
        return model_digest(load_scenario(write(tmp_path, case, *change)).model)

    assert digest("0.25") == digest("0.25", '"""A remark."""') != digest("0.75")
    assert sweep.run(write(tmp_path, case, "0.25"), tmp_path / "r.nc").Z == 0.75
    edited = write(tmp_path, case, "0.75")
    with pytest.raises(sweep.InputError, match="code changed"):
        sweep.run(edited, tmp_path / "r.nc")
    assert sweep.run(edited).Z == 1.25


def test_an_object_that_cannot_be_looked_into_is_judged_by_the_values(tmp_path):
    lock, scenario = threading.Lock(), {"grid": {"F": [0.5]}}
    scenario["model"] = lambda F: F + lock.locked()
    assert sweep.run(scenario, tmp_path / "r.nc").value == 0.5
    assert sweep.run(scenario, tmp_path / "r.nc").value == 0.5
    with lock, pytest.raises(sweep.InputError, match="before a change"):
        sweep.run(scenario, tmp_path / "r.nc")


@pytest.mark.parametrize("case", ["helper", "subpackage", "inner import"])
def test_two_folders_never_share_a_helper(tmp_path, monkeypatch, case):
    cod, sprat = write(tmp_path / "cod", case, "1"), write(tmp_path / "sprat", case, "2")
    (tmp_path / "stock.py").write_text("M = 'of the script'")
    monkeypatch.syspath_prepend(tmp_path)
    if case != "subpackage":  # Python prefers a module anywhere to a folder with no __init__.py.
        own = __import__("stock")
    else:
        (tmp_path / "stock.py").unlink()
        own = None
    later = sweep.lazy(cod)
    assert sweep.run(sprat).Z == 2.5 and later.Z == 1.5
    assert sys.modules.pop("stock", None) is own


def python(folder, code, **environment):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | environment
    command = [sys.executable, "-c", f"import logging; logging.basicConfig(level=20)\n{code}"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "Compiling" in done.stderr


@pytest.mark.parametrize("backend", ["vector", "scalar"])
def test_a_second_process_compiles_nothing_unless_there_was_an_edit(tmp_path, backend):
    model = f"import sweep, life\n@sweep.model(backend='{backend}')\ndef Z(F):\n"
    (tmp_path / "m.py").write_text(model + "    return life.M(F)")
    code = "import sweep; print(sweep.run({'model': 'm.py:Z', 'grid': {'F': [1]}}).Z.item())"
    for value, compiles in (2, True), (2, False), (3, True):
        (tmp_path / "life.py").write_text(f"def M(F):\n    return {value} * F\n")
        assert python(tmp_path, code) == (f"{value}.0", compiles)
    for file in (tmp_path / "cache").glob("[vs]*/**/*"):
        if file.is_file():
            file.write_bytes(file.read_bytes()[:40])
    assert python(tmp_path, code) == ("3.0", True)


def test_a_hit_in_the_cache_runs_no_other_script(tmp_path):
    for name in "first", "second":
        (tmp_path / f"{name}.py").write_text(f"print('{name}')\ndef f(x):\n    return 2 * x")
        model = f"sweep.model(backend='scalar')({name}.f)"
        code = f"import sweep, {name}; sweep.run(dict(model={model}, grid=dict(x=[1])))"
        assert python(tmp_path, code)[0] == name


def test_an_upgrade_under_a_live_process_leaves_the_cache_clean(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(sweep.__file__).parent, tmp_path / "sweep", ignore=ignored)
    code = """
import pathlib, numpy as np, sweep.kernels.statistics as module
from sweep.engine.compiler import cached
path = pathlib.Path(module.__file__)
if "upgraded" not in path.read_text():
    path.write_text(path.read_text() + "\\n@kernel\\ndef tally(upgraded, b):\\n    return 2\\n")
print(cached(module.tally)(np.empty((0, 0), np.int8), np.empty((0, 8), np.int64)))
"""
    assert [python(tmp_path, code, PYTHONPATH="")[0] for _ in range(2)] == ["None", "2"]


def test_without_the_jit_a_function_runs_plainly_and_a_built_in_model_says_why_not(tmp_path):
    code = """
import sweep
scenario = {"model": lambda x: x + 1, "grid": {"x": [1, 2]}}
result = sweep.run(scenario | {"output": {"reduce_over": ["x"], "statistics": ["mean", "q50"]}})
print(result.sweep_backend, result.value_mean.item())
try:
    sweep.run("rejuvenation")
except sweep.InputError as error:
    print(error)
"""
    said, _ = python(tmp_path, code, NUMBA_DISABLE_JIT="1")
    assert said.startswith("python 2.5") and "Unset NUMBA_DISABLE_JIT" in said
