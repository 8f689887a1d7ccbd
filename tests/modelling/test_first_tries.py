"""Functions as a new user writes them: what they take, and what they return."""

import enum
import functools
import json
import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import assert_same
from plain_calls import assert_as_plain
from scipy.optimize import brentq

import sweep
from sweep import status

CATCHES = [20.0, 35.5, 50.0, 80.0]
BACKENDS = ["vector", "scalar", "python"]


def cod(F, catches, curve: Literal["ricker", "beverton_holt"] = "ricker", ages=4):
    N, numbers = np.full(ages, 100.0), np.empty((len(catches), ages))
    catches *= 0.01  # Each scenario has a copy.
    for year, catch in enumerate(catches):
        stock = N.sum() / 400
        N[1:] = N[:-1] * np.exp(-F - catch)
        N[0] = 200 * stock * (np.exp(-stock) if curve == "ricker" else 1 / (1 + stock))
        numbers[year] = N
    return {"final": N.sum(), "numbers": numbers}


@pytest.mark.parametrize("backend", BACKENDS)
def test_arrays_choices_counts_and_named_dimensions(backend):
    grid = {"F": [0.1, 0.4], "curve": ["ricker", "beverton_holt"]}
    names = {"dims": {"numbers": ("year", "age")}, "coords": {"year": range(1990, 1994)}}
    result = assert_as_plain(cod, grid, backend, parameters={"catches": CATCHES}, **names)
    assert result.sweep_backend == backend
    assert result.numbers.dims == ("F", "curve", "year", "age") and result.year[0] == 1990
    assert json.loads(result.parameter_catches) == CATCHES


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("other", [[5, 5, 5, 5], [5, 5]])
def test_a_set_switches_an_array_that_may_come_from_a_table(tmp_path, backend, other):
    def total(F, catches: np.ndarray):
        return F * catches.sum() + len(catches)

    (tmp_path / "c.csv").write_text("year;catch\n1990;20,5\n1991;30\n1992;1\n1993;2\n")
    column = {"table": tmp_path / "c.csv", "column": "catch"}
    grid = {"F": [1, 2], "case": {"seen": {"catches": column}, "low": {"catches": other}}}
    model = sweep.model(backend=backend)(total)
    result = sweep.run({"model": model, "grid": grid}, tmp_path / "r.nc")
    low = [F * sum(other) + len(other) for F in (1, 2)]
    np.testing.assert_array_equal(result.total.T, [[57.5, 111], low])
    (tmp_path / "c.csv").unlink()
    assert_same(sweep.run(tmp_path / "r.nc", set={"model": model}), result)


def test_bad_arrays_are_refused_by_their_cause(tmp_path):
    (table := tmp_path / "c.csv").write_text("year,catch\n1990,some\n1991,3\n")
    (gappy := tmp_path / "gappy.csv").write_text("catch\n1\n\n3\n")
    for where, value, words in [
        ("parameters", {"table": gappy, "column": "catch"}, "Write NA in a gap"),
        ("parameters", {"table": table, "column": "cach"}, 'Did you mean "catch"'),
        ("parameters", {"table": table, "column": "catch"}, 'row 2 has "some"'),
        ("parameters", [1, "a"], 'not "a"'),
        ("parameters", [[1, 2], [3]], "a list of numbers"),
        ("parameters", 3, "a list of numbers"),
        ("grid", [1.0, 2.0], r"goes under \[parameters\]"),
    ]:
        with pytest.raises(sweep.InputError, match=words):
            sweep.run({"model": lambda catches=CATCHES: sum(catches), where: {"catches": value}})


def test_an_argument_annotated_as_an_array_can_still_be_swept():
    def surplus(stock: np.ndarray):
        return stock * (1 - stock)

    assert_as_plain(surplus, {"stock": [0.25, 0.5]})


def test_a_helper_keeps_the_rules_that_numba_was_given():
    ratio = numba.njit(error_model="numpy")(lambda a, b: a / b)
    assert_as_plain(lambda x: min(ratio(1.0, x), 5.0), {"x": range(-500, 501, 4)})


def test_a_default_of_none_stays_in_the_sets_that_are_silent():
    def fit(x, index=None, mode=None):
        return x if index is None else index.sum() * (2 if mode == "double" else 1)

    sets = {"none": {}, "given": {"index": [1.5, 2]}, "both": {"index": [3], "mode": "double"}}
    assert sweep.run({"model": fit, "grid": {"x": [7], "case": sets}}).fit.values.tolist() == [
        [7, 3.5, 6]
    ]
    assert sweep.run({"model": fit, "parameters": {"x": 7, "index": None}}).fit == 7


def test_gaps_in_an_array_are_kept():
    index = pd.Series([1.0, np.nan, 3.0])
    scenario = {"model": lambda index: np.isnan(index).sum(), "parameters": {"index": index}}
    assert sweep.run(scenario).value == 1


def test_a_whole_default_is_a_count_only_where_it_must_be():
    def stock(K=1, ages=3):
        N = np.full(ages, K)
        N[1:] = N[:-1] / 2  # This would be 0 if K were passed as a whole number.
        return N.sum()

    assert sweep.run({"model": stock}).stock == 2
    result = sweep.run({"model": stock, "grid": {"K": [0.5, 1], "ages": [2, 3]}})
    assert result.sweep_backend == "vector"
    np.testing.assert_array_equal(result.stock, [[0.75, 1], [1.5, 2]])


@pytest.mark.parametrize("backend", ["vector", "python"])
def test_a_count_that_only_a_rare_branch_needs(backend):
    def rare(x, years=3):
        return sum(x for _ in range(years)) if x == 777 else 0.0

    assert_as_plain(rare, {"x": range(1000)}, backend)


class Gear(enum.Enum):
    trawl = 0.5
    net = 0.25


class Caught(NamedTuple):
    catch: float
    left: float


@dataclass
class Fleet:
    power: float

    def __call__(self, F, gear=Gear.trawl, *, cap=None, limit=math.inf, rule=min):
        catch = rule(self.power * F * gear.value, limit if cap is None else cap)
        return Caught(catch, 1 - catch)


def test_any_callable_with_any_defaults():
    fleet, grid = Fleet(2.0), {"F": [0.1, 0.9]}
    assert list(assert_as_plain(fleet, grid).data_vars) == ["catch", "left", "status"]
    assert_as_plain(functools.partial(fleet.__call__, limit=0.5), grid)
    assert_as_plain(fleet, grid | {"cap": [0.2, 0.3]})
    sets = {"free": {"gear": "net"}, "capped": {"cap": 0.2}}
    result = sweep.run({"model": fleet, "grid": grid | {"plan": sets}})
    np.testing.assert_allclose(result.catch, [[0.05, 0.1], [0.45, 0.2]])


def test_scipy_runs_and_the_command_says_what_kept_it_slow(cli):
    code = "def F_eq(M):\n    return brentq(lambda F: 1 - M - F, 0, 5)"
    Path("m.py").write_text("from scipy.optimize import brentq\n" + code)
    Path("s.toml").write_text('model = "m.py:F_eq"\ngrid.M = [0.1, 0.3, 9]')
    for done in cli("run", "s.toml", "--dry-run"), cli("run", "s.toml"):
        assert done.code == 0 and "python. Not vector: at m.py line 3 (return brentq(" in done.out
        assert "A bisection in a while loop runs on lanes" in done.out
    first = "at M = 9.0, m.py line 3 (return brentq(lambda F: 1 - M - F, 0, 5)) raised ValueError"
    assert first in done.err and first in cli("describe", "s.nc").out
    result = sweep.open_result("s.nc")
    assert result.sweep_exception.startswith(first)
    assert result.F_eq[1] == brentq(lambda F: 1 - 0.3 - F, 0, 5)
    scenarios, _, _ = estimate = sweep.dry_run("s.toml")
    assert scenarios == 3 and estimate.backend == "python" and "line 3" in estimate.backend_reason


@pytest.mark.parametrize("backend", BACKENDS)
def test_statuses_are_the_same_on_every_backend(backend, caplog):
    def touchy(x):
        values = np.array([0.0, 1.0])
        if x == 1:
            return math.log(x - 1), 1.0
        if x == 2:
            return (1 - x) ** 0.5, 1.0
        if x == 3:
            return values[1] / values[0], 1.0
        if x == 4:
            return x**1000, (values / values[0])[0]
        if x == 5:
            return float(int(math.sqrt(-x))), 1.0
        return 1 / (1 + math.exp(1000 * x)), 1.0

    model = sweep.model(outputs=["y", "z"], backend=backend)(touchy)
    with caplog.at_level(logging.WARNING, "sweep"):
        result = sweep.run({"model": model, "grid": {"x": range(7)}})
    raised, overflow = status.EXCEPTION, status.OVERFLOW
    assert result.status.values.tolist() == [0, overflow, 3, raised, overflow, raised, 0]
    np.testing.assert_array_equal(result.z, [1, 1, 1, np.nan, np.nan, np.nan, 1])
    assert "in 2 scenarios. The first: at x = 3.0" in caplog.text
    assert "raised ZeroDivisionError" in result.sweep_exception


def test_the_run_fails_if_every_scenario_raises(cli):
    code = "import sweep\n@sweep.model(outputs='y')\ndef f(x):\n    return [1.0][int(x) + 1]\n"
    Path("m.py").write_text(code)
    Path("s.toml").write_text('model = "m.py:f"\ngrid.x = { from = 0, to = 9, count = 2000 }')
    for _ in range(2):
        done = cli("run", "s.toml")
        assert done.code == 2 and "every scenario. The first: at x = 0.0, m.py line 4" in done.err


def test_a_function_that_answers_differently_gets_a_warning():
    def unseeded(sigma):
        return np.random.default_rng().normal(0, sigma)

    with pytest.warns(UserWarning, match="two answers"):
        sweep.run({"model": unseeded, "grid": {"sigma": [0.0, 0.2]}})


def test_a_number_tested_against_text_gets_a_warning():
    def curve(mode):
        return 1.0 if mode == "ricker" else 2.0

    with pytest.warns(UserWarning, match='tests "mode" against text'):
        sweep.run({"model": curve, "grid": {"mode": [0, 1]}})
    result = sweep.run({"model": curve, "grid": {"mode": ["ricker", "other"]}})
    assert result.curve.values.tolist() == [1, 2]


@pytest.mark.parametrize("backend", BACKENDS)
def test_samples_statistics_tiles_and_lazy_grids(backend, tmp_path):
    model = sweep.model(backend=backend)(lambda a, b: {"y": a + b})
    sample = {"size": 500, "parameters": {"b": {"uniform": [0, 1]}}}
    scenario = {"model": model, "grid": {"a": [0, 10]}, "sample": sample}
    whole = sweep.run(scenario, f"{tmp_path}/tiles/")
    np.testing.assert_array_equal(whole.y, whole.a + whole.b)
    assert sweep.lazy(scenario).y[1, 77] == whole.y[1, 77]
    reduced = sweep.run(scenario | {"output": {"reduce_over": ["sample"]}})
    np.testing.assert_allclose(reduced.y_mean, whole.y.mean("sample"))
