import itertools
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, grid_scenario
from hypothesis import given
from hypothesis import strategies as st
from twin_biomass import simulate

import sweep
from sweep.engine.source import load_scenario

HEAD = 'model = "biomass"\n'
SITES = """
[grid.site]
shelf = { constant_predation = 95, predation_fraction = 0.020 }
slope = { constant_predation = 60, predation_fraction = 0.028 }
"""


def axis(value, name="growth_response"):
    return sweep.lazy({"model": "biomass", "grid": {name: value}})[name].values


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[grid]\nconstant_cach = [1]",
            '"constant_cach" in model "biomass". Did you mean "constant_catch"?',
        ),
        ('[grid]\nmode = ["mixd"]', 'Did you mean "mixed"?'),
        ("[parameters]\nf = 0.01", 'Did you mean "F"?'),
        ("[grids]\nF = [0.0]", 'Did you mean "grid"?'),
        ('[output]\nvariables = ["final_biomas"]', 'Did you mean "final_biomass"?'),
        ("[output]\nvariables = []", "empty"),
        ("[grid]\nF = []", "F: the axis is empty"),
        ("[grid]\nF = [0.01, 0.0, 0.010]", "0.01 is there twice"),
        ("[grid]\nF = [0.0, -0.0]", "0.0 is there twice"),
        ('[grid]\nmode = ["mixed", "mixed"]', '"mixed" is there twice'),
        ("[grid]\nF = [0.0, nan]", "not nan"),
        ("[grid]\nF = [inf]", "not inf"),
        ("[grid]\nF = [true]", "not true"),
        ("[grid]\nF = [[0.0, 0.01]]", "expected a number"),
        ('[grid]\nF = ["0.01"]', 'not "0.01"'),
        ("[grid]\nF = 0.01", "goes under [parameters]"),
        ("[parameters]\nF = [0.01]", "put it under [grid]"),
        ("[grid]\nF = { from = 0, to = 0.01, step = 0 }", "the step is 0"),
        ("[grid]\nF = { from = 0, to = 0.01, step = -0.001 }", "leads away"),
        ("[grid]\nF = { from = 0, to = 0.01 }", '"count" or "step"'),
        ("[grid]\nF = { from = 0, to = 0.01, count = 2, step = 0.01 }", '"count" or "step"'),
        ("[grid]\nF = { from = 0, to = 0.01, count = 1 }", "both ends"),
        ("[grid]\nF = { from = 0, to = 0.01, count = 2.5 }", "whole number"),
        ("[grid]\nF = { from = 0, too = 0.01, count = 2 }", 'Did you mean "to"?'),
        ('[grid]\nF = { from = 0, to = 0.01, count = 3, scale = "log" }', "above 0"),
        ("[grid]\nF = { from = -0.01, to = 0.01, count = 3 }", "at least 0, not -0.01"),
        ("[grid]\nF = { from = 0, to = 0.01, step = 1e-300 }", "may have 10,000,000"),
        ("[parameters]\npredation_fraction = 1.5", "at most 1, not 1.5"),
        ("[parameters]\ninitial_biomass = 0", "above 0"),
        ("[parameters]\nyears = 100000", "at most 1000"),
        ("[grid]\nyears = [4, 8]", "cannot be swept"),
        ('[grid]\ngrowth_rate = ["balanced", 0.06]', "sets with labels"),
        (
            "[parameters]\nF = 0.0\n[grid]\nF = [0.0]",
            '"F" is set twice: in [parameters] and in [grid]',
        ),
        ("[grid]\nconstant_predation = [9]" + SITES, "set twice: in [grid] and in [grid.site]"),
        ("[grid.site]\na = { F = -1 }", 'site: "a": F: expected'),
        ("[grid.month]\na = { F = 0 }", 'uses the name "month"'),
        ("[grid.F]\na = { F = 0 }", "a parameter's name"),
        ('[grid."a/b"]\na = { F = 0 }', "letters, digits"),
        ('[grid]\nsite = { table = "nowhere.csv" }', "nowhere.csv"),
        (
            '[grid]\ncoefficients = ["pollock-1"]\n[grid.s]\na = {}\nb = { growth_response = 1 }',
            "Give it in every set",
        ),
        ('[output]\nstatistics = ["mean"]', '"reduce_over"'),
        ('[grid]\nF = [0.0]\n[output]\nreduce_over = ["mode"]', 'no dimension "mode"'),
        ('[grid]\nF = [0.0]\n[output]\nreduce_over = ["F"]\nstatistics = ["q5"]', '"q05"'),
        ("[sample]\nsize = 4", "nothing is sampled"),
        ("[sample.parameters]\nF = { uniform = [0, 1] }", '"size" is missing'),
        ("[sample]\nsize = 4\nparameters.F = { uniform = [-1, 1] }", "at least 0"),
        ("[sample]\nsize = 4\nparameters.F = { uniform = [1, 0] }", "rising"),
        ("[sample]\nsize = 4\nparameters.F = { normal = [1, 0] }", "standard deviation"),
        ("[sample]\nsize = 4\nparameters.F = { unifrom = [0, 1] }", 'Did you mean "uniform"?'),
        ("[sample]\nsize = 4\nparameters.mode = { uniform = [0, 1] }", "only real numbers"),
        ("[grid\nF = [0.0]", "not valid TOML"),
        ("[grid]\nF = [0.0]\nF = [0.01]", "line 4"),
        ("grid = 3", "expected a table"),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_leaves_no_file(cli, text, words):
    Path("bad.toml").write_text(HEAD + text + "\n")
    done = cli("run", "bad.toml")
    assert (done.code, done.out) == (2, "")
    assert words in done.err and "bad.toml" in done.err
    assert [path.name for path in Path().iterdir()] == ["bad.toml"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.filterwarnings("ignore:.* was read as cp1252")
def test_toml_as_windows_saves_it(tmp_path, encoding):
    text = HEAD + '[grid.site]\n"Færøyene" = { F = 0.006 }\n'
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert sweep.run(tmp_path / "s.toml").sel(site="Færøyene").F == 0.006


@given(
    st.integers(-5000, 5000),
    st.integers(-300, 300).filter(bool),
    st.integers(1, 200),
    st.integers(0, 20),
)
def test_a_range_lands_on_the_decimals_that_a_user_would_type(first, step, steps, places):
    typed = [float(Decimal(first + k * step).scaleb(-places)) for k in range(steps + 1)]
    ends = {"from": typed[0], "to": typed[-1]}
    assert axis(ends | {"step": float(Decimal(step).scaleb(-places))}).tolist() == typed
    assert axis(ends | {"count": steps + 1}).tolist() == typed


def test_other_kinds_of_axis():
    log = {"from": 0.001, "to": 10, "count": 5, "scale": "log"}
    assert axis(log).tolist() == [0.001, 0.01, 0.1, 1, 10]
    assert axis(np.array([0.006, 0.1], np.float32)).tolist() == [0.006, 0.1]
    assert axis(range(3)).tolist() == axis(pd.Series([0, 1, 2])).tolist() == [0, 1, 2]
    assert axis(np.array(["mixed"]), "mode").tolist() == ["mixed"]
    with pytest.warns(UserWarning, match="the last is 0.9"):
        assert axis({"from": 0, "to": 1, "step": 0.3}).tolist() == [0, 0.3, 0.6, 0.9]


def test_each_cell_has_the_values_of_its_coordinates():
    result = sweep.run(grid_scenario(4))
    assert result.final_biomass.dims == ("mode", "F", "growth_response", "coefficients")
    for point in itertools.product(*(result[dim].values for dim in result.final_biomass.dims)):
        at = dict(zip(result.final_biomass.dims, point, strict=True))
        assert result.final_biomass.sel(at) == pytest.approx(simulate(**at)[0][-1], rel=1e-9)
    assert result.stress_response.sel(coefficients="yellowfin-2") == 0.65


def test_sets_inline_from_a_file_and_from_a_frame_are_the_same(tmp_path):
    (tmp_path / "inline.toml").write_text(HEAD + "parameters.F = 0.01" + SITES)
    (tmp_path / "t.toml").write_text(HEAD + 'parameters.F = 0.01\ngrid.site = { table = "s.csv" }')
    (tmp_path / "s.csv").write_text(
        "Site;Constant predation;predation_fraction\nshelf;95;0,02\nslope;60;0,028\n"
    )
    inline = sweep.run(tmp_path / "inline.toml")
    expected = simulate(F=0.01, constant_predation=60, predation_fraction=0.028)[0][-1]
    assert inline.final_biomass.sel(site="slope") == pytest.approx(expected, rel=1e-9)
    assert_same(inline, sweep.run(tmp_path / "t.toml"))
    columns = {"constant_predation": [95, 60], "predation_fraction": [0.02, 0.028]}
    frame = pd.DataFrame(columns, index=["shelf", "slope"])
    assert_same(inline, sweep.run({"model": "biomass", "grid": {"site": frame}}, set={"F": 0.01}))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("site,F\na,0.01\nb,\n", "row 3: F: the cell is empty"),
        ("site,F\na,0.01\na,0.02\n", 'row 3: the label "a"'),
        ("site,F\na,-0.01\n", "row 2: F: expected"),
        ("site,mood\na,mixed\n", 'Did you mean "mode"?'),
    ],
)
def test_a_bad_table_of_sets_is_refused_by_row(tmp_path, rows, words):
    (tmp_path / "s.csv").write_text(rows)
    with pytest.raises(sweep.InputError, match=words):
        sweep.run({"model": "biomass", "grid": {"site": {"table": tmp_path / "s.csv"}}})


def test_a_set_that_is_silent_takes_the_built_in_value():
    sets = {"a": {}, "b": {"coefficients": "yellowfin-1"}, "c": {"growth_response": 0.1}}
    result = sweep.run({"model": "biomass", "grid": {"stock": sets}})
    assert result.growth_response.values.tolist() == [0.75, 0.95, 0.1]


def test_set_replaces_whatever_set_the_name_before(cli):
    changes = ["F=0.006", "mode=mixed,density", "years=2", "output.variables=[biomass]"]
    changes += ["constant_catch={from=10,to=30,step=10}", "compensation=both"]
    assert cli("run", "rejuvenation", *(f"--set={change}" for change in changes)).code == 0
    result = sweep.open_result("rejuvenation.nc")
    sizes = {"coefficients": 2, "mode": 2, "constant_catch": 3, "month": 25}
    assert list(result.biomass.sizes.items()) == list(sizes.items())
    expected = simulate(F=0.006, mode="mixed", constant_catch=20, months=24)[0]
    np.testing.assert_allclose(result.biomass[0, 0, 1], expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["F"], "NAME=VALUE"),
        (["F=0", "F=1"], "twice"),
        (["F=0,5"], "one number or two"),
        (["yeers=3"], 'Did you mean "years"?'),
        (["outpt.variables=catch"], 'Did you mean "output"?'),
    ],
)
def test_a_bad_set_is_refused(cli, changes, words):
    done = cli("run", "rejuvenation", *(f"--set={change}" for change in changes))
    assert done.code == 2 and words in done.err


def test_set_reaches_into_labelled_sets_and_ranges(tmp_path):
    (path := tmp_path / "s.toml").write_text(HEAD + "grid.F = { from = 0, to = 0.01, count = 2 }\n")
    assert sweep.run(path, set={"grid.F.count": 3}).F.values.tolist() == [0, 0.005, 0.01]
    path.write_text(HEAD + SITES)
    with pytest.raises(sweep.InputError, match=r"set grid\.site\.LABEL\.constant_predation"):
        sweep.run(path, set={"constant_predation": 70})
    more = {"grid.site.slope.constant_predation": 70, "grid.site.bay": {"constant_predation": 5}}
    assert sweep.run(path, set=more).constant_predation.values.tolist() == [95, 70, 5]


def test_running_leaves_the_users_dict_as_it_was():
    scenario = grid_scenario(3)
    sweep.run(scenario, set={"F": 0.01, "output.variables": ["catch"], "years": 1})
    assert scenario == grid_scenario(3)


KEYS = re.findall(
    r"\w+", "F mode years from to count step table uniform size parameters variables x"
)
junk = st.recursive(
    st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=3)),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(KEYS),
            inner,
            max_size=4,
        )
    ),
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("key", ["model", "title", "parameters", "grid", "sample", "output"])
@given(value=junk)
def test_junk_gives_a_scenario_or_an_input_error(key, value):
    try:
        scenario = load_scenario({"model": "biomass", key: value})
    except sweep.InputError as error:
        assert str(error)
    else:
        assert load_scenario(scenario.plain).plain == scenario.plain
