import json
import math
import warnings

import numpy as np
import pytest
from helpers import grid_scenario, sampled
from numpy.testing import assert_allclose
from SALib.analyze import sobol

import sweep


@sweep.model(outputs=["y"])
def ishigami(x1: float, x2: float, x3: float, a: float = 7.0, b: float = 0.1):
    return math.sin(x1) + a * math.sin(x2) ** 2 + b * x3**4 * math.sin(x1)


@sweep.model(outputs=["y"])
def plane(u: float, v: float, w: float, cross: float = 0.0):
    return 3 * u - 2 * v + cross * u * v


def test_ishigami_has_its_analytic_indices_at_each_grid_point():
    ranges = {name: {"uniform": [-math.pi, math.pi]} for name in ("x1", "x2", "x3")}
    result = sweep.run(
        sampled({"model": ishigami, "grid": {"a": [7, 2]}}, "saltelli", 8192, **ranges)
    )
    found = sweep.sensitivity(result, "y")
    for a in 7, 2:
        v1, v2, v13 = 0.5 * (1 + 0.1 * math.pi**4 / 5) ** 2, a * a / 8, 0.08 * math.pi**8 / 225
        here, variance = found.sel(a=a), v1 + v2 + v13
        assert_allclose(here.first_order, np.array([v1, v2, 0]) / variance, atol=0.01)
        assert_allclose(here.total, np.array([v1 + v13, v2, v13]) / variance, atol=0.01)
    assert (found.total_conf > 0).all() and (found.total_conf < 0.1).all()


@pytest.mark.parametrize("size", [2, 4, 64, 8192])
@pytest.mark.parametrize("step", [False, True])
def test_sobol_indices_and_their_intervals_are_salibs(size, step):
    ranges = {"u": {"lognormal": [0, 1]}, "v": {"integers": [0, 2]}, "w": {"beta": [2, 2]}}
    scenario = {"model": plane, "parameters": {"cross": 1}}
    result = sweep.run(sampled(scenario, "saltelli", size, **ranges))
    result["y"] = (result.y > result.y.quantile(0.7).item()) * 1.0 if step else result.y + 1e4
    problem = {"num_vars": 3, "names": list(ranges)}
    with warnings.catch_warnings(action="ignore"):
        theirs = sobol.analyze(problem, result.y.values, calc_second_order=False, seed=1)
    found = sweep.sensitivity(result, "y")
    for ours, name in ("first_order", "S1"), ("total", "ST"):
        assert_allclose(found[ours], theirs[name], rtol=1e-9, atol=1e-10)
        assert_allclose(found[f"{ours}_conf"], theirs[f"{name}_conf"], rtol=1e-9, atol=1e-10)


def steps(word: str = "z", on=False, count=0, same=0):
    return 3.0 * (word == "a") + on + 0.5 * count + same


def test_labels_switches_and_whole_numbers_have_measures_and_figures(tmp_path):
    drawn = {
        "word": {"choice": ["z", "a"]},
        "on": {"choice": [False, True]},
        "count": {"integers": [1, 4]},
        "same": {"choice": [7]},
    }
    result = sweep.run(sampled({"model": steps}, "saltelli", 1024, **drawn), tmp_path / "r.nc")
    variances = np.array([9 / 4, 1 / 4, 5 / 16, 0])
    assert_allclose(sweep.sensitivity(result, "steps").total, variances / sum(variances), atol=0.01)
    result = sweep.run(sampled({"model": steps}, "morris", 8, **drawn))
    assert_allclose(sweep.sensitivity(result, "steps").mu, [6, 2, 2, 0], atol=1e-12)
    words, switch, *_ = sweep.plot(sweep.run(sampled({"model": steps}, **drawn))).axes
    assert [tick.get_text() for tick in words.get_xticklabels()] == ["a", "z"]
    assert len(switch.get_xticks()) == 2


def test_morris_effects_of_a_plane_are_its_slopes_times_the_ranges():
    ranges = {"u": {"uniform": [0, 2]}, "v": {"uniform": [1, 2]}, "w": {"normal": [0, 1]}}
    found = sweep.sensitivity(sweep.run(sampled({"model": plane}, "morris", 20, **ranges)), "y")
    assert_allclose(found.mu, [6, -2, 0], atol=1e-12)
    assert_allclose(found.mu_star, [6, 2, 0], atol=1e-12)
    assert_allclose(found.sigma, 0, atol=1e-12)


def test_a_full_grid_has_exact_shares():
    grid = dict.fromkeys("uvw", (-1, 1))
    result = sweep.run({"model": plane, "grid": grid, "parameters": {"cross": 4}})
    found = sweep.sensitivity(result, "y")
    assert_allclose(found.first_order, np.array([9, 4, 0]) / 29, atol=1e-15)
    assert_allclose(found.total, np.array([25, 20, 0]) / 29, atol=1e-15)
    assert sweep.sensitivity(result, "y", select={"v": 1}).total.values.tolist() == [1, 0]


def test_nan_and_constant_outputs_are_counted_and_never_silent(cli):
    scenario = {"model": "biomass", "grid": {"F": [0.0, 0.002, 0.018]}}
    ranges = {"growth_response": {"uniform": [0, 0.9]}, "stress_response": {"uniform": [0, 0.9]}}
    result = sweep.run(sampled(scenario, "saltelli", 64, **ranges), "r.nc")
    done = cli("sensitivity", "r.nc", "--variable", "final_biomass", "--json")
    found = json.loads(done.out)
    assert "constant at 1 of 3 points" in done.err and found["constant"] == [True, False, False]
    assert found["total"]["growth_response"][0] is None and found["grid"] == {
        "F": [0, 0.002, 0.018]
    }
    table = cli("sensitivity", "r.nc", "--variable", "final_biomass").out
    assert "the output is constant" in table and "nan" not in table
    gaps = int(result.collapse_month.isnull().sum())
    done = cli("sensitivity", "r.nc", "--variable", "collapse_month")
    assert done.code == 2 and f"{gaps} of 768" in done.err and "does not collapse" in done.err
    done = cli("sensitivity", "r.nc", "--variable=final_biomass", "--select=F=0.018", "--json")
    assert json.loads(done.out)["total"]["growth_response"] == found["total"]["growth_response"][2]


def test_a_design_that_cannot_be_analysed_is_refused():
    with pytest.raises(sweep.InputError, match='"saltelli" or "morris"'):
        sweep.sensitivity(sweep.run(sampled(grid_scenario(2))), "final_biomass")
    result = sweep.run(sampled(grid_scenario(2), "saltelli"))
    with pytest.raises(sweep.InputError, match="needs all of them"):
        sweep.sensitivity(result, "final_biomass", select={"sample": slice(0, 99)})
    with pytest.raises(sweep.InputError, match='Did you mean "final_biomass"'):
        sweep.sensitivity(result, "final")


@pytest.mark.parametrize("method", ["saltelli", "morris"])
def test_a_design_that_was_put_in_another_order_is_refused(method):
    result = sweep.run(sampled(grid_scenario(2), method)).sortby("stress_response")
    with pytest.raises(sweep.InputError, match="in their order"):
        sweep.sensitivity(result, "final_biomass")


def test_the_bundled_studies():
    ranks = sweep.sensitivity(sweep.run("what-matters"), "final_biomass").total
    assert (ranks.idxmax("parameter") == "growth_response").all()
    effect = sweep.run("more-fishing-more-fish").fishing_effect.sel(F=0.006)
    margin = (
        effect.growth_response + effect.stress_response - 1
    )  # Fishing costs 1, and gives p + r.
    assert ((np.sign(effect) == np.sign(margin)) | (abs(margin) < 1e-9)).all()
