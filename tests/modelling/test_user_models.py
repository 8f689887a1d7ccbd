import json
import math
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from helpers import assert_same

import sweep
from sweep import status


def harvest(stock, F):
    return F * stock


@sweep.model(outputs=["final", "catch", "stock"], dims={"stock": "year"}, units={"F": "year-1"})
def logistic(r: float, F: float, K: float = 1.0, years: int = 20, fished: bool = True):
    """Schaefer's model."""
    stock, catch = np.empty(years + 1), 0.0
    stock[0] = K
    for year in range(years):
        taken = harvest(stock[year], F) if fished else 0.0
        stock[year + 1] = stock[year] * (1 + r * (1 - stock[year] / K)) - taken
        catch += taken
    return stock[-1], catch, stock


def test_the_compiled_model_gives_what_the_function_does():
    grid = {"r": [0.3, 0.8], "F": np.linspace(0, 0.4, 41), "fished": [True, False]}
    result = sweep.run({"model": logistic, "grid": grid, "parameters": {"years": 12}})
    assert result.stock.dims == ("r", "F", "fished", "year") and result.sizes["year"] == 13
    assert result.F.units == "year-1" and result.title == "Schaefer's model"
    for r in grid["r"]:
        for F in grid["F"][::10]:
            for fished in True, False:
                at = result.sel(r=r, F=F, fished=fished)
                final, catch, stock = logistic(r, F, years=12, fished=fished)
                np.testing.assert_allclose([at.final, at.catch, *at.stock], [final, catch, *stock])


def test_a_switch_is_a_boolean_axis_in_a_file_too(tmp_path):
    scenario = {"model": logistic, "parameters": {"r": 0.5, "F": 0.1}}
    result = sweep.run(scenario, tmp_path / "r.nc", set={"fished": [True, False]})
    assert result.catch.sel(fished=False) == 0 < result.catch.sel(fished=True)


def test_trouble_in_one_scenario_marks_that_one_alone():
    @sweep.model(outputs=["y", "z"])
    def touchy(x: float):
        if x == 1:
            raise ValueError("one")
        if x == 5:
            return np.zeros(2)[int(x)], x
        return math.sqrt(3.5 - x) * math.exp(1000.0 * (x == 3)) / (x - 2), x

    result = sweep.run({"model": touchy, "grid": {"x": [0, 1, 2, 3, 4, 5, -1]}})
    raised = status.EXCEPTION
    assert result.status.values.tolist() == [0, raised, raised, status.OVERFLOW, 3, raised, 0]
    assert result.y.notnull().values.tolist() == [True, *[False] * 5, True]
    np.testing.assert_array_equal(result.z, [0, np.nan, np.nan, 3, 4, np.nan, -1])


def test_a_changed_global_is_a_changed_model(tmp_path):
    scope = {"RATE": 2.0}
    exec("def f(x):\n    return RATE * x", scope)
    scenario = {"model": sweep.model(outputs=["y"])(scope["f"]), "grid": {"x": [3]}}
    assert sweep.run(scenario, tmp_path / "r.nc").y.values == 6
    scope["RATE"] = 5.0
    assert sweep.run(scenario).y.values == 15
    with pytest.raises(sweep.InputError, match="code changed"):
        sweep.run(scenario, tmp_path / "r.nc")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("y = x\n    return json.loads(y)", "m.py line 5 (return json.loads(y))"),
        ("return nowhere + x", "nowhere"),
        ("return np.zeros(5)[5]", "line 4 (return np.zeros(5)[5]) raised IndexError"),
        ("return x, x", "returns 2 values, but has 1"),
        ("return 'a'", "must return a real number"),
        ("x += 1", "must return a real number"),
        ("return np.zeros(3)", 'dims={"y": "year"}'),
        ("return (x", "line 4 raised SyntaxError"),
    ],
)
def test_a_function_that_cannot_run_gets_a_short_message(cli, body, words):
    head = "import sweep, json, numpy as np\n@sweep.model(outputs=['y'])\ndef f(x):\n    "
    Path("m.py").write_text(head + body + "\n")
    Path("s.toml").write_text('model = "m.py:f"\ngrid.x = [1, 2]')
    done = cli("run", "s.toml")
    assert done.code == 2 and words in done.err and len(done.err) < 450
    assert not list(Path().glob("s.nc*"))


def test_bad_declarations_and_uses_are_refused():
    for options, function, words in [
        ({"outputs": ["x"]}, lambda x: x, "used twice"),
        ({"outputs": ["y"]}, lambda *x: x, "ordinary argument"),
        ({"backend": "vectr"}, lambda x: x, 'Did you mean "vector"'),
        ({"dims": {"y": "t"}, "coords": {"t": [1, 1]}}, lambda x: x, "none twice"),
        ({"outputs": ["y"], "dims": {"yy": "t"}}, lambda x: x, 'Did you mean "y"'),
    ]:
        with pytest.raises(sweep.InputError, match=words):
            sweep.model(**options)(function)
    for scenario, words in [
        ({"model": logistic, "grid": {"r": [1]}}, '"F".*no default'),
        ({"model": lambda x: (x, x), "grid": {"x": [1]}}, "2 values with no names"),
        ({"model": logistic, "grid": {"r": [1], "F": [0], "years": [2, 3]}}, "one length"),
    ]:
        with pytest.raises(sweep.InputError, match=words):
            sweep.run(scenario)


def test_repeating_a_result_never_runs_code_that_it_names(cli):
    Path("m.py").write_text(
        "import sweep\nopen('ran', 'w').close()\n"
        "@sweep.model(outputs=['y'])\ndef f(x):\n    return 2 * x\n"
    )
    Path("s.toml").write_text('model = "m.py:f"\ngrid.x = [1, 2]')
    assert cli("run", "s.toml", "-o", "r.nc").code == 0
    Path("ran").unlink()
    done = cli("run", "r.nc", "-o", "again.nc")
    assert done.code == 2 and "--set model=" in done.err
    with netCDF4.Dataset("r.nc", "a") as file:  # Even if someone has written a file's name in it.
        file.sweep_scenario = json.dumps(json.loads(file.sweep_scenario) | {"model": "m.py:f"})
        file.sweep_model_origin = "built-in"
    assert cli("run", "r.nc", "-o", "again.nc").code == 2
    assert cli("describe", "r.nc").code == 0
    assert not Path("ran").exists()
    assert cli("run", "r.nc", "-o", "again.nc", "--set", "model=m.py:f").code == 0
    assert_same(sweep.open_result("again.nc"), sweep.open_result("r.nc"))


def test_a_series_of_another_length_marks_its_scenario():
    @sweep.model(outputs=["first", "series"], dims={"series": "step"})
    def ragged(x: float):
        return x, np.ones(5 if x == 1 else 2)

    result = sweep.run({"model": ragged, "grid": {"x": [0, 1, 2, 3, 4]}})
    assert result.status.values.tolist() == [0, status.EXCEPTION, 0, 0, 0]
    np.testing.assert_array_equal(result["first"], [0, np.nan, 2, 3, 4])
