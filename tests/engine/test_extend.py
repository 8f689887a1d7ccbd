"""An extended result against a fresh run of the grown scenario."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same, grid_scenario, sampled, stopped
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import sweep
from sweep.engine.execute import execute
from sweep.engine.source import load_scenario
from sweep.store.boxes import covering

pytestmark = pytest.mark.filterwarnings("ignore:.*(has no effect|yellowfin)")
OUTS = pytest.mark.parametrize("name", ["r.nc", "tiles/"])


def grown(scenario, **grid):
    return scenario | {"grid": scenario["grid"] | grid}


def resized(scenario, size):
    return scenario | {"sample": scenario["sample"] | {"size": size}}


def extended(before, after, out):
    """The number of scenarios that were worked out, once the result is seen to be a fresh run's."""
    if before:
        sweep.run(before, out).close()
    dataset, computed, _ = execute(load_scenario(after), out, None, None, False, extend=True)
    with dataset:
        fresh = sweep.run(after)
        assert_same(dataset, fresh)
        assert dataset.attrs.keys() == fresh.attrs.keys()
        for name in "title", "sweep_scenario", "sweep_code":
            assert dataset.attrs[name] == fresh.attrs[name]
    assert not Path(f"{Path(out)}.partial").exists()
    return computed


@given(st.lists(st.integers(1, 4), max_size=4), st.data())
def test_boxes_cover_a_run_in_order(shape, data):
    numbers = np.arange(np.prod(shape, dtype=int)).reshape(shape)
    start = data.draw(st.integers(0, numbers.size - 1))
    run = range(start, data.draw(st.integers(start + 1, numbers.size)))
    boxes = [numbers[np.ix_(*box)].ravel() for box in covering(run, tuple(shape))]
    assert np.concatenate(boxes).tolist() == list(run)
    assert len(boxes) <= max(1, 2 * len(shape) - 1)


WHOLE = {
    "mode": ["constant", "mixed", "density"],
    "F": [0.0, 0.003, 0.006, 0.012, 0.018],
    "coefficients": ["pollock-1", "yellowfin-2"],
    "web": {"a": {"catch_cutoff": 0.2}, "b": {"spawning_loss": 0.01}, "c": {}},
}


@settings(max_examples=16, phases=[Phase.generate])
@given(st.data(), st.sampled_from(["r.nc", "tiles/"]))
def test_any_axes_may_gain_values_in_any_order(tmp_path_factory, data, name):
    before, after = {}, {}
    for dim, values in WHOLE.items():
        after[dim] = data.draw(st.permutations(list(values)))
        before[dim] = data.draw(st.lists(st.sampled_from(after[dim]), min_size=1, unique=True))
    counts = [np.prod([len(each) for each in grid.values()]) for grid in (before, after)]
    for grid in before, after:
        grid["web"] = {label: WHOLE["web"][label] for label in grid["web"]}
    scenario = grid_scenario(variables=["final_biomass", "biomass"])
    out = f"{tmp_path_factory.mktemp('extend')}/{name}"
    computed = extended(scenario | {"grid": before}, scenario | {"grid": after}, out)
    assert (computed or 0) == counts[1] - counts[0]


@OUTS
def test_a_range_may_grow_finer_and_longer_under_a_new_title(tmp_path, name):
    before = grid_scenario(3001) | {"title": "Coarse"}
    after = grown(before, F={"from": 0.0, "to": 0.021, "step": 0.000003}) | {"title": "Fine"}
    assert extended(before, after, f"{tmp_path}/{name}") == 30 * (7001 - 3001)


def test_values_that_moved_by_rounding_are_worked_out_again(tmp_path):
    old, new = np.cumsum([0.001] * 11), np.arange(1, 15) / 1000
    kept = len(np.intersect1d(old, new))
    assert 0 < kept < 11
    before, after = (grown(grid_scenario(), F=values) for values in (old, new))
    assert extended(before, after, tmp_path / "r.nc") == 30 * (14 - kept)


@pytest.mark.parametrize(
    ("method", "rows"), [("random", 1), ("sobol", 1), ("saltelli", 4), ("morris", 3)]
)
def test_a_sample_may_gain_rows(tmp_path, method, rows):
    before = sampled(grid_scenario(2), method, 8)
    assert extended(before, resized(before, 32), tmp_path / "r.nc") == 60 * 24 * rows


@OUTS
@pytest.mark.parametrize("size", [64, 2**17])
def test_statistics_gain_cells(tmp_path, name, size, monkeypatch):
    monkeypatch.setattr("sweep.scenario.checked._MAX_EXACT", 2**16)
    scenario = grid_scenario(reduce_over=["sample"], statistics=["mean", "q05"])
    before = sampled(scenario | {"grid": {"F": [0.0, 0.01]}}, size=size)
    after = grown(before, F=[0.0, 0.005, 0.01, 0.015])
    assert extended(before, after, f"{tmp_path}/{name}") == 2 * size


def test_answers_gain_cells(tmp_path):
    solve = {"parameter": "F", "between": [0, 0.05], "variable": "collapsed", "equals": 1}
    before = {"model": "biomass", "grid": {"growth_response": [0.2, 0.6]}, "solve": solve}
    assert extended(before, grown(before, growth_response=[0.2, 0.4, 0.6]), tmp_path / "r.nc") == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["rejuvenation"])
def test_a_bundled_scenario_may_be_run_an_axis_at_a_time(tmp_path, name):
    after = load_scenario(name).plain
    before = copy.deepcopy(after)
    for axis in load_scenario(name).axes:
        before["grid"][axis.name] = axis.coordinate.values[:1].tolist()
    assert extended(before, after, tmp_path / "r.nc") == load_scenario(name).count - 1


def test_a_function_is_called_for_little_but_the_new_values(cli):
    Path("m.py").write_text(
        "def f(x):\n    with open('calls', 'a') as file:\n        file.write('.')\n"
        "    __import__('time').sleep(0.012)\n    return 1 / (x - 3)\n"
    )
    Path("s.toml").write_text('model = "m.py:f"\n[grid]\nx = { from = 1, to = 100, step = 1 }')
    assert cli("run", "s.toml", "--workers", 1).code == 0
    Path("calls").unlink()
    more = "--set", "x={ from = 1, to = 110, step = 1 }", "--workers", 1
    assert "Scenarios: 10 of 110" in cli("run", "s.toml", *more, "--extend", "--dry-run").out
    Path("calls").unlink()
    assert "Ran 10 of 110 scenarios" in cli("run", "s.toml", *more, "--extend").out
    assert len(Path("calls").read_text()) <= 10 + 20  # Some learn its outputs, or check it.
    with sweep.open_result("s.nc") as result, np.errstate(divide="ignore"):
        np.testing.assert_array_equal(result.f, (1 / (result.x - 3)).where(result.x != 3))
        assert "ZeroDivisionError" in result.attrs["sweep_exception"]
    assert "Already done" in cli("run", "s.toml", *more, "--extend").out


@OUTS
def test_the_old_result_stays_until_a_stopped_extension_is_finished(tmp_path, name):
    before, out = grid_scenario(41), f"{tmp_path}/{name}"
    after = grown(before, F={"from": 0.0, "to": 0.018, "count": 81})
    sweep.run(before, out).close()
    stopped(after, out, share=0.2, extend=True)
    with sweep.open_result(out) as old:
        assert_same(old, sweep.run(before))
    with pytest.raises(sweep.InputError, match="unfinished run that cannot be carried on"):
        sweep.run(grown(after, growth_response=[0.1, 0.4, 0.6, 0.75, 0.9, 1]), out, extend=True)
    assert 0 < extended(None, after, out) < 30 * 40


def test_with_nothing_to_extend_it_is_a_plain_run(tmp_path):
    assert extended(None, grid_scenario(2), tmp_path / "r.nc") == 60
    with pytest.raises(sweep.InputError, match="needs the result to extend"):
        sweep.run(grid_scenario(2), extend=True)


SMALL = sampled(grid_scenario() | {"grid": {"F": [0.0, 0.01], "web": WHOLE["web"]}}, size=4)
MORE = grown(SMALL, F=[0.0, 0.01, 0.02])
REDUCED = SMALL | {"output": {"reduce_over": ["F", "sample"]}}
LHS = SMALL | {"sample": SMALL["sample"] | {"method": "lhs"}}


@pytest.mark.parametrize(
    ("before", "after", "why"),
    [
        (SMALL, grown(SMALL, F=[0.0, 0.02, 0.03]), "F no longer has 0.01"),
        (SMALL, grown(SMALL, web={"a": {}, "d": {}}), 'web no longer has "b"'),
        (SMALL, grown(MORE, web=WHOLE["web"] | {"a": {"catch_cutoff": 0.3}}), "was 0.2 and is"),
        (SMALL, MORE | {"parameters": {"years": 9}}, "parameters.years was 8 and is now 9"),
        (SMALL, grown(MORE, mode=["mixed"]), "grid.mode was not set"),
        (SMALL, MORE | {"output": {"variables": ["catch"]}}, "output.variables"),
        (SMALL, resized(SMALL, 2), "sample.size has shrunk from 4 to 2"),
        (SMALL, MORE | {"sample": SMALL["sample"] | {"seed": 2}}, "sample.seed was 1"),
        (LHS, resized(LHS, 8), "every row of an lhs sample changes"),
        (REDUCED, resized(REDUCED, 8), "statistics over sample"),
        (REDUCED, grown(REDUCED, F=[0.0, 0.01, 0.02]), "statistics over F"),
    ],
)
def test_any_other_change_is_refused_and_not_offered(tmp_path, before, after, why):
    sweep.run(before, out := tmp_path / "r.nc").close()
    kept = out.read_bytes()
    with pytest.raises(sweep.InputError, match=f"cannot be extended: .*{why}"):
        sweep.run(after, out, extend=True)
    with pytest.raises(sweep.InputError, match="holds another scenario") as refusal:
        sweep.run(after, out)
    assert "extend" not in str(refusal.value).removeprefix(str(out))
    assert out.read_bytes() == kept
    assert_same(sweep.run(after, out, extend=True, overwrite=True), sweep.run(after))


def test_the_refusal_of_a_grown_grid_offers_it(cli):
    assert cli("run", "rejuvenation").code == 0
    values = json.dumps([*load_scenario("rejuvenation").columns["F"].encoded.tolist(), 0.5])
    assert "--extend" in cli("run", "rejuvenation", "--set", f"F={values}").err
    stopped(grid_scenario(20), "part.nc")
    with pytest.raises(sweep.InputError, match="finished as it was begun"):
        sweep.run(grid_scenario(39), "part.nc", extend=True)


def test_values_that_the_model_no_longer_gives_are_not_mixed_in(cli):
    Path("k.txt").write_text("2")
    Path("m.py").write_text(
        "def f(x):\n    with open('k.txt') as k:\n        return x * int(k.read())"
    )
    Path("s.toml").write_text('model = "m.py:f"\n[grid]\nx = [1, 2]')
    assert cli("run", "s.toml").code == 0
    Path("k.txt").write_text("3")
    refusal = cli("run", "s.toml", "--set", "x=[1,2,3]", "--extend")
    assert "cannot be extended" in refusal.err
    assert "the model now gives 6" in refusal.err
