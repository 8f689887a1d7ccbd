import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import grid_scenario, open_unfinished, sampled, stopped
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.analysis.rows import Rows
from sweep.analysis.summary import value_range
from sweep.analysis.text_table import cells

ONE = {"mode": "constant", "growth_response": 0.6, "coefficients": "pollock-1"}


@pytest.fixture(autouse=True)
def terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")


@pytest.fixture(scope="module")
def result():
    return sweep.run(grid_scenario(4, ["final_biomass", "collapse_month", "biomass"]))


def words(text):
    return [line.split() for line in text.splitlines()]


def test_a_table_has_the_values_their_units_and_the_reasons_for_gaps():
    result = sweep.run(
        {
            "model": "biomass",
            "parameters": {"mode": "constant", "compensation": "none", "years": 8},
            "grid": {"constant_catch": [0, 100]},
            "output": {"variables": ["final_biomass", "collapse_month", "biomass"]},
        }
    )
    text = sweep.show(result)
    head, units, kept, lost = words(text)[:4]
    assert head == ["constant_catch", "final_biomass", "collapse_month", "status"]
    assert " ".join(units) == "kg km-2 month-1 kg km-2 month"
    assert float(kept[1]) == pytest.approx(result.final_biomass.item(0), rel=1e-4)
    assert kept[2:] == ["-", "ok"] and lost[3] == "collapsed"
    assert float(lost[2]) == result.collapse_month[1]
    assert "collapsed: the stock was lost" in text and "the stock does not collapse" in text
    assert "Not shown, along month: biomass" in text and repr(text) == text


def test_json_is_the_rows_that_pandas_finds(cli):
    result = sweep.run(sampled(grid_scenario(3), size=5), "r.nc")
    where = "final_biomass < 5000 and stress_response > 0.55"
    found = json.loads(cli("show", "r.nc", "--json", "--where", where, "--select=mode=mixed").out)
    mixed = result.sel(mode="mixed")
    expected = mixed.to_dataframe(mixed.status.dims).reset_index().query(where)
    assert 0 < len(expected) < mixed.status.size
    for name in "F", "sample", "stress_response", "final_biomass", "collapse_month":
        column = np.array([row[name] for row in found["rows"]], float)
        np.testing.assert_array_equal(column, expected[name])
    assert {row["status"] for row in found["rows"]} == {"ok", "collapsed"}
    assert found["units"]["final_biomass"] == "kg km-2"
    assert f"{len(expected)} of 150 rows meet" in sweep.show(mixed, where=where)


def test_series_come_when_asked_for_or_tested(result):
    assert json.loads(sweep.show(result, json=True))["not_shown"] == ["biomass"]
    both = json.loads(
        sweep.show(result, variable=["final_biomass", "biomass"], select=ONE, json=True)
    )
    assert [row["biomass"] for row in both["rows"]] == list(result.biomass.sel(ONE).values.flat)
    text = sweep.show(result, where="biomass < 3000")
    assert f"{int((result.biomass < 3000).sum()):,} of {result.biomass.size:,} rows meet" in text
    assert "final_biomass" not in text and len(text.splitlines()) < 50


def test_a_few_years_lie_side_by_side(result):
    part = result.sel(ONE).isel(month=[1, 2, 3])
    lines = words(sweep.show(part, variable="biomass", where="F > 0"))
    assert lines[4] == ["1", "2", "3"]
    table = np.array([line[:4] for line in lines[5:8]], float)
    np.testing.assert_allclose(table, np.c_[part.F, part.biomass][1:], rtol=1e-4)


def test_a_huge_grid_is_cut_short_and_not_worked_out():
    scenario = grid_scenario(10**6, ["final_biomass"])
    scenario["grid"]["stress_response"] = {"from": 0, "to": 1, "count": 10**5}
    huge = sweep.lazy(scenario)
    assert "The first 40 of 3,000,000,000,000 rows" in sweep.show(huge)
    assert "Over 500 of" in sweep.show(huge, where="final_biomass >= 0")
    with pytest.raises(sweep.InputError, match="at most 100,000 rows"):
        sweep.show(huge, json=True)


def test_a_wide_table_wraps_and_a_reduction_explains_itself():
    reduced = sweep.run(grid_scenario(2, reduce_over=["growth_response", "coefficients"]))
    text = sweep.show(reduced)
    tables = [block for block in text.split("\n\n") if block.startswith("mode")]
    assert len(tables) > 1 and max(len(line) for t in tables for line in t.splitlines()) <= 100
    heads = {name for table in tables for name in words(table)[0]} - {"mode", "F"}
    assert heads == set(reduced.data_vars) - {"status_count", "final_biomass_missing"}
    assert "highest status" in text and "every value that was reduced over" in text
    assert "outcome" in sweep.show(reduced, variable="status_count")


def test_an_unfinished_run_says_what_is_missing(tmp_path):
    stopped(grid_scenario(4), tmp_path / "r.nc")
    text = sweep.show(open_unfinished(tmp_path / "r.nc"))
    assert words(text)[121][-3:] == ["-", "-", "unfinished"] and "has not reached" in text


def test_a_difference_has_no_statuses(result, cli):
    one = {"growth_response": 0.6, "coefficients": "pollock-1"}
    change = (result.sel(mode="mixed", drop=True) - result.sel(mode="constant", drop=True)).sel(one)
    change.to_netcdf("change.nc")
    for text in sweep.show(change), sweep.show(change.final_biomass), cli("show", "change.nc").out:
        rows = [line for line in words(text) if line and re.fullmatch(r"[\d.]+", line[0])]
        np.testing.assert_allclose([float(row[1]) for row in rows], change.final_biomass, 1e-3)
        assert "status" not in text.split()
    assert "final_biomass" in cli("describe", "change.nc").out


def test_labels_cannot_steer_a_terminal():
    text = sweep.show(xr.DataArray([1.0], {"site": ["a\x1b[2J\nb"]}))
    assert words(text) == [["site", "value"], [r"a\x1b[2J\nb", "1"]]


def test_bad_input_names_its_cause(cli):
    sweep.run(grid_scenario(2), "r.nc")
    for options, told in [
        (["--variable", "final_biomas"], 'Did you mean "final_biomass"'),
        (["--where", "final_biomas < 1"], 'Did you mean "final_biomass"'),
        (["--where", "mode == 1"], "has labels"),
        (["--where", ""], "is not a condition"),
    ]:
        done = cli("show", "r.nc", *options)
        assert done.code == 2 and told in done.err


def test_a_run_prints_its_values_only_if_they_are_few(cli):
    Path("one.toml").write_text('model = "biomass"\n[parameters]\nF = 0.01')
    lines = {line[0]: line[1:] for line in words(cli("run", "one.toml").out) if line}
    value, *rest = lines["final_biomass"]
    assert float(value) == pytest.approx(sweep.open_result("one.nc").final_biomass.item(), rel=1e-4)
    assert rest == ["kg", "km-2", "final", "biomass"]
    assert "final_biomass" not in cli("run", "rejuvenation").out


SOLVED = """model = "m.py:line"
[grid]
b = [-1.0, 0.25, 2.0]
gap = [0, 1]
[solve]
parameter = "x"
between = [0, 1]
variable = "y_mean"
equals = 0
[output]
reduce_over = ["gap"]
statistics = ["mean"]
"""
LINE = """import math, sweep
@sweep.model(backend="python", units={"x": "m"})
def line(x, b, gap):
    return {"y": x - b, "z": math.nan if gap else 1.0}
"""


def test_a_search_is_told_apart_from_its_scenarios(cli):
    Path("m.py").write_text(LINE)
    Path("s.toml").write_text(SOLVED)
    out = cli("run", "s.toml").out
    assert "Status of 3 searches for x: " in out and "1 always_above, 1 always_below" in out
    assert "from the statistics at the answers: z 1\n" in out
    assert "x: x at which y_mean first reaches 0, searched from 0 to 1." in out
    assert ["b", "x", "y_mean", "z_mean", "z_missing", "status"] in words(out)
    assert ["0.25", "0.25", "0", "1", "1"] in [line[:5] for line in words(out)]
    assert "no x was found" in out and '"-" in' not in out and "status_count" not in out
    assert "Status of 3 searches for x" in cli("describe", "s.nc").out
    table = cli("export", "s.nc", "-o", "-", "--variable", "z_mean").out.splitlines()
    assert table[:2] == ["b,x,z_mean,status,outcome", "-1.0,,,9,always_above"]
    many = cli("run", "s.toml", "-o", "many.nc", "--set", "b={from=0.5,to=1.5,count=101}").out
    assert "x, m: 0.5 to 1 (50 missing)" in many


def test_values_left_out_along_a_models_own_dimension_are_counted(cli):
    Path("s.toml").write_text(
        'model = "biomass"\n[parameters]\nmode = "constant"\ncompensation = "none"\n'
        '[output]\nvariables = ["exploitable", "collapse_month"]\nreduce_over = ["month"]'
    )
    out = cli("run", "s.toml").out
    lost = 97 - int(sweep.open_result("s.nc").collapse_month)
    assert f"Values missing from the statistics: exploitable {lost}\n" in out
    assert "leave out, of 97; a value is missing where the stock has collapsed" in out


def test_catch_options_are_one_table_with_what_they_share_said_once():
    options = sweep.run("catch-options")
    table, shared = sweep.show(options).split("\n\nIn every row:\n")
    assert words(table)[2] == ["2026", "2027"] * 3 + ["2027"]
    later = [
        options[name].values[:, 1:] for name in ("yearly_catch", "yearly_landings", "yearly_F")
    ]
    expected = np.column_stack([options.F_multiplier, *later, options.yearly_stock[:, 2]])
    np.testing.assert_allclose(np.array(words(table)[3:], float), expected, rtol=1e-4)
    assert shared.startswith(f"  year 2025: yearly_catch {options.yearly_catch[0, 0]:.0f}, ")
    assert shared.endswith(f"year 2026: yearly_stock {options.yearly_stock[0, 1]:.0f}")
    assert ["M", "from", "assessment"] in words(sweep.describe(options))


def test_rows_that_are_cut_off_may_differ():
    many = sweep.run("catch-options", set={"F_multiplier": {"from": 0, "to": 1, "count": 600}})
    assert "In every row" not in sweep.show(many)


def test_stacked_dimensions_and_names_that_are_no_text(tmp_path):
    grid = xr.Dataset({7: (("a", "b"), [[1.0, 2.0]])}, {"a": ["p"], "b": [5, 6]})
    sweep.export(grid.stack(z=["a", "b"]), tmp_path / "z.nc")
    assert words(sweep.show(tmp_path / "z.nc"))[::2] == [["z", "a", "b", "7"], ["1", "p", "6", "2"]]


def test_describe_gives_each_range(result):
    line = next(x for x in sweep.describe(result).splitlines() if "month of collapse" in x)
    months = result.collapse_month
    assert f"{months.min():.0f} to {months.max():.0f} ({months.isnull().sum():d} missing)" in line
    ramp = xr.Variable(("a", "b"), np.arange(10_000.0).reshape(100, 100))
    assert value_range(ramp, most=800) == (0, 9999, 0, 800)


@given(st.lists(st.floats(allow_nan=False, width=32), min_size=1, max_size=6, unique=True))
def test_printed_numbers_keep_four_digits_and_keys_stay_apart(numbers):
    printed = [float(text) for text in cells(np.array(numbers))]
    np.testing.assert_allclose(printed, numbers, rtol=5.1e-4)
    assert len(set(cells(np.array(numbers), key=True))) == len(numbers)


@given(st.lists(st.integers(1, 4), min_size=3, max_size=3), st.integers(1, 30), st.integers(0, 9))
def test_rows_are_those_of_pandas_in_pieces_of_any_size(shape, at_once, level):
    draw = np.random.default_rng(level).integers
    dataset = xr.Dataset(
        {"x": (("a", "b", "c"), draw(0, 9, shape)), "y": (("c", "a"), draw(0, 9, shape[::-2]))}
    )
    where = f"y >= {level} and a < 3"
    rows, expected = Rows.along(dataset, "abc", where), dataset.to_dataframe(list("abc"))
    expected = expected.reset_index().query(where)
    pieces = list(rows.pieces(list(expected), at_once))
    assert rows.count() == len(expected)
    for name in expected:
        assert [value for piece in pieces for value in piece[name]] == list(expected[name])
