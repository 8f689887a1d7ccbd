"""[solve] against closed forms, a fine grid, and the models that have their own solvers."""

import numpy as np
import pytest
from helpers import assert_part_of, assert_same, open_unfinished, sampled, stopped
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import sweep
from sweep.engine.search import Span, first_zero, greatest
from sweep.engine.source import load_scenario
from sweep.scenario.bundled import bundled
from sweep.status import ALWAYS_ABOVE, ALWAYS_BELOW, OK, ON_EDGE, UNDEFINED

pytestmark = pytest.mark.filterwarnings("ignore:.*(paper trusts|F .*above)")


def words(result):
    names = dict(zip(result.status.flag_values, result.status.flag_meanings.split(), strict=True))
    return [names[code] for code in result.status.values.ravel()]


def solved(model, grid, variable, between=(0, 2), parameter="F", **question):
    solve = {"parameter": parameter, "between": list(between), "variable": variable, **question}
    return sweep.run({"model": model, "grid": grid, "solve": solve})


def schaefer(F: float, r: float, K: float = 100.0):
    stock = max(K * (1 - F / r), 0.0)
    return {"stock": stock, "catch": F * stock, "lost": 1.0 if stock <= 0 else 0.0}


R = np.array([0.013, 0.3, 0.77, 1.9])


@pytest.mark.parametrize("backend", ["vector", "python"])
def test_a_level_a_step_and_a_floor_are_found_as_the_closed_form_has_them(backend):
    model = sweep.model(backend=backend)(schaefer)
    half = solved(model, {"r": R}, "stock", equals=50)
    assert_allclose(half.F, R / 2, rtol=1e-11)
    assert_allclose(half.catch, 25 * R, rtol=1e-10)
    assert_allclose(solved(model, {"r": R}, "lost", equals=1).F, R, rtol=1e-9)
    assert_allclose(solved(model, {"r": R}, "stock", equals=0).F, R, rtol=1e-9)
    assert half.attrs["sweep_backend"] == backend
    assert set(words(half)) == {"ok"}


def test_of_two_crossings_the_first_is_given_however_close_they_are():
    level = 25 * 0.77 * (1 - 1e-8)
    found = solved(schaefer, {"r": [0.77, 1.5]}, "catch", equals=level)
    assert_allclose(found.F, found.r / 2 * (1 - np.sqrt(1 - level / 25 / found.r)), rtol=1e-9)


def test_no_answer_is_nan_with_its_reason():
    found = solved(schaefer, {"r": [0.5, 5.0], "K": [10.0, 100.0, 20.0]}, "stock", equals=20)
    assert words(found) == [
        "always_below",
        "ok",
        "on_edge",
        "always_below",
        "always_above",
        "on_edge",
    ]
    assert_allclose(found.F, [[np.nan, 0.4, 0], [np.nan, np.nan, 0]])
    assert_array_equal(found.catch.isnull(), found.F.isnull())


def test_the_greatest_and_the_least_and_an_edge():
    best = solved(schaefer, {"r": [*R, 4.0, 9.0]}, "catch", find="max")
    assert_allclose(best.F, [*R / 2, 2, 2], rtol=1e-7)
    assert_allclose(best.catch[:4], 25 * R, rtol=1e-13)
    assert words(best) == ["ok"] * 4 + ["on_edge"] * 2
    assert_allclose(solved(schaefer, {"r": R}, "stock", find="min").F, R, rtol=1e-9)


def test_the_best_is_held_to_a_condition():
    grid = {"r": R, "K": [50.0, 100.0, 200.0]}
    best = solved(schaefer, grid, "catch", find="max", where="stock >= 70")
    assert_allclose(best.F, np.outer(R, [np.nan, 0.3, 0.5]), rtol=1e-7)
    assert words(best) == ["target_not_met", "ok", "ok"] * 4
    assert (best.stock[:, 1:] >= 70).all()
    most = solved(schaefer, {"r": R}, "F", find="max", where="stock > 20 and F < 1")
    assert_allclose(most.F, np.minimum(0.8 * R, 1), rtol=1e-9)


def test_an_exception_on_the_way_is_never_taken_for_an_answer():
    def holed(F: float, hole: float):
        if abs(F - hole) < 0.2:
            raise ValueError("no data")
        return F

    found = solved(holed, {"hole": [0.3, 1.0, 1.7]}, "holed", equals=1)
    assert words(found) == ["ok", "exception", "ok"]
    assert_allclose(found.F, [1, np.nan, 1])


def test_a_whole_parameter_has_a_whole_answer():
    scenario = {"model": "equilibrium", "parameters": {"recruit_age": 1, "maturity_age": 3}}
    scenario["grid"] = {"M": [0.01, 0.1, 0.3]}
    solve = {"parameter": "last_age", "between": [3, 900], "variable": "stock_per_recruit"}
    found = sweep.run(scenario | {"solve": solve | {"equals": 7}})
    every = sweep.run(scenario, set={"last_age": list(range(3, 901))}).stock_per_recruit >= 7
    assert_array_equal(found.last_age, every.idxmax("last_age").where(every.any("last_age")))
    assert words(found) == ["ok", "ok", "always_below"]


def test_a_whole_default_is_a_count_only_if_the_function_needs_one():
    def total(rate, ages=10, K=1):
        return K * sum(rate**age for age in range(ages))

    ages = solved(total, {"rate": [0.9, 1.0]}, "total", (1, 100), "ages", equals=7.5)
    assert ages.ages.values.tolist() == [14, 8]  # 10 (1 - 0.9^n), and n.
    assert_allclose(solved(total, {"rate": [1.0]}, "total", (0, 9), "K", equals=7.5).K, 0.75)


@given(st.lists(st.floats(-3, 3), min_size=3, max_size=3), st.floats(0.1, 10))
def test_the_first_root_of_a_cubic(roots, scale):
    roots = np.sort(np.round(roots, 1)) + np.array([0.01, 0.02, 0.03])
    found = first_zero(lambda _, x: scale * np.prod(x[:, None] - roots, 1), 1, Span(-2, 2, False))
    inside = roots[abs(roots) < 2]
    if len(inside) == 3 and np.ptp(inside) < 0.3:  # Within one step of the scan, any may be met.
        assert abs(found.x - inside).min() < 1e-10
    elif len(inside):
        assert found.x[0] == pytest.approx(inside[0], abs=1e-10)
    else:
        assert found.status[0] == (ALWAYS_ABOVE if np.prod(-roots) > 0 else ALWAYS_BELOW)


@given(st.integers(0, 2**32), st.booleans())
def test_no_point_of_a_fine_grid_beats_the_greatest(seed, whole):
    waves = np.random.default_rng(seed).normal(size=(8, 3))

    def height(which, x):
        return (waves[which] * np.sin(np.outer(x, [1, 2, 3]) / 100 + 1)).sum(1), np.zeros(len(x))

    found, fine = (
        greatest(height, 8, Span(0, 500, whole)),
        np.arange(0, 500.01, 1 if whole else 0.25),
    )
    tops = [height(np.full(len(fine), k), fine)[0].max() for k in range(8)]
    assert (height(np.arange(8), found.x)[0] >= np.array(tops) - 1e-12).all()
    assert_array_equal(found.status, np.where(np.isin(found.x, [0, 500]), ON_EDGE, OK))
    assert not whole or (found.x % 1 == 0).all()


def test_a_crossing_hidden_in_a_gap_is_no_answer():
    found = first_zero(lambda _, x: np.where(abs(x - 1) < 0.2, np.nan, x - 1), 1, Span(0, 2, False))
    assert (found.status[0], np.isnan(found.x[0])) == (UNDEFINED, True)


STOCK = {
    "stock": str(bundled()["steepness"].with_name("invented-stock.csv")),
    "plus_group": True,
}


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
def test_equilibrium_solved_for_F_gives_the_reference_points(curve):
    common = {"parameters": STOCK | {"curve": curve}, "grid": {"steepness": [0.3, 0.45, 0.6]}}
    points = sweep.run(common | {"model": "reference_points"})
    asked = common | {"model": "equilibrium", "solve": {"parameter": "F", "between": [0, 5]}}
    best = sweep.run(asked, set={"solve.variable": "catch", "solve.find": "max"})
    assert_allclose(best.F, points.F_msy, rtol=1e-6)
    assert_allclose(best.catch, points.msy, rtol=1e-11)
    for lost_as_zero in False, True:
        question = {"solve.variable": "stable_stock", "solve.equals": 0}
        crash = sweep.run(asked, set=question | {"lost_as_zero": lost_as_zero})
        assert_allclose(crash.F, points.F_crash, rtol=1e-9)
        assert set(words(crash)) == {"ok"}


def test_projection_solved_for_a_risk_gives_F_p05():
    fixed = {"recruitment_sd": 0.6, "replicates": 64, "trigger_stock": 1200}
    fine = {"from": 0.0, "to": 0.6, "step": 0.002}
    points = sweep.harvest_points(sweep.run("harvest-rule", set=fixed | {"F": fine}))
    scenario = load_scenario("harvest-rule", fixed).plain | {"grid": {}}
    solve = {"parameter": "F", "between": [0, 0.6], "variable": "risk", "equals": 0.05}
    found = sweep.run(scenario | {"solve": solve})
    assert found.F.item() == pytest.approx(points.F_p05.item(), abs=0.002)
    assert found.risk.item() == pytest.approx(0.05, abs=5e-4)


COLLAPSE = {
    "model": "biomass",
    "parameters": {"mode": "mixed"},
    "grid": {
        "growth_response": {"from": 0.3, "to": 1.2, "count": 19},
        "stress_response": [0.4, 0.5, 0.6],
    },
    "solve": {"parameter": "F", "between": [0, 0.05], "variable": "collapsed", "equals": 1},
}


def at(scenario, **values):
    return sweep.run({key: each for key, each in scenario.items() if key != "solve"}, set=values)


def test_the_stock_is_lost_at_the_F_of_collapse_and_not_just_below():
    found = sweep.run(COLLAPSE)
    assert {"ok", "always_below"} <= set(words(found))
    for cell in found.stack(cell=found.F.dims).isel(cell=slice(None, None, 5)).F:
        F = [0.05] if np.isnan(cell) else [cell.item() * (1 - 1e-9), cell.item()]
        where = {name: cell[name].item() for name in found.F.dims}
        assert at(COLLAPSE, F=F, **where).collapsed.values.tolist() == [0, 1][: len(F)]


def test_the_F_at_a_risk_is_that_quantile_of_each_draws_own():
    each = sampled(COLLAPSE | {"grid": {"growth_response": [0.35, 0.45]}}, size=200)
    risk = {
        "output.reduce_over": ["sample"],
        "solve.variable": "collapsed_mean",
        "solve.equals": 0.05,
    }
    found = sweep.run(each, set=risk)
    assert_allclose(found.F, np.sort(sweep.run(each).F, axis=1)[:, 9], rtol=1e-9)
    assert found.collapsed_mean.values.tolist() == [0.05, 0.05]
    assert words(found) == ["ok", "ok"]


def test_a_statistic_of_a_series_can_be_solved_for():
    question = {
        "output.reduce_over": ["month"],
        "solve.variable": "biomass_min",
        "solve.equals": 1000,
    }
    found = sweep.run(COLLAPSE, set=question | {"growth_response": 0.35, "stress_response": 0.4})
    series = at(
        COLLAPSE,
        F=found.F.item(),
        growth_response=0.35,
        stress_response=0.4,
        **{"output.variables": ["biomass"]},
    )
    assert series.biomass.min().item() == pytest.approx(1000, rel=1e-9)


@pytest.mark.parametrize("name", ["r.nc", "tiles/"])
def test_the_answer_is_the_same_however_the_run_is_cut(tmp_path, name):
    whole, out = sweep.run(COLLAPSE), f"{tmp_path}/{name}"
    stopped(COLLAPSE, out)
    assert 0 < assert_part_of(open_unfinished(out), whole) < 57
    assert_same(sweep.run(COLLAPSE, out), whole)
    assert_same(sweep.run(out), whole)
    assert_same(
        sweep.lazy(COLLAPSE).isel(growth_response=[7, 2]), whole.isel(growth_response=[7, 2])
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solve.parameter": "mode"}, "set twice|is not a number"),
        ({"solve.parameter": "growth_response"}, r"set twice: in \[grid\] and in \[solve\]"),
        ({"solve.between": [0.05, 0]}, "a low end and then a higher one"),
        ({"solve.between": [-1, 1]}, "between"),
        ({"solve.between": 1}, r"expected \[low, high\]"),
        ({"solve.variable": "colapsed"}, 'Did you mean "collapsed"'),
        ({"solve.variable": "biomass"}, "a value for each month"),
        ({"solve.variable": "collapsed_mean"}, "needs reduce_over"),
        ({"output.reduce_over": ["stress_response"]}, "name a statistic"),
        ({"solve.where": "total_catch > 1"}, 'goes with "find"'),
        ({"solve.equals": "much"}, "equals"),
        ({"solve.tolerance": 1}, "tolerance"),
    ],
)
def test_a_bad_question_is_refused_by_name(change, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(COLLAPSE, set=change)


@pytest.mark.parametrize(
    ("shape", "root"),
    [
        (lambda x: (abs(x - 1.5) < 1) - 0.5, 0.5),  # Level at every even point.
        (lambda x: np.where(x < 2, x * (2 - x), x - 50) - 0.75, 0.5),  # It crosses again at 50.
        (lambda x: np.where(x > 0, (x - 0.5) * (x - 50), np.nan), 0.5),
        (lambda x: np.where((x > 0) & (x < 2), 0.5 - x, np.nan), 0.5),
        (lambda x: (x >= 50) - 0.5, 50),
    ],
)
def test_the_first_zero_is_found_within_the_first_step_of_a_wide_range(shape, root):
    for beside in shape, lambda x: x, lambda x: x - 99:
        found = first_zero(
            lambda k, x, other=beside: np.where(k == 0, shape(x), other(x)), 2, Span(0, 100, False)
        )
        assert found.status[0] == OK
        assert found.x[0] == pytest.approx(root, rel=1e-9)


def test_a_condition_of_equality_is_met_where_a_curve_passes_through_it():
    found = solved(schaefer, {"r": R}, "catch", find="max", where="stock == 70")
    assert_allclose(found.F, 0.3 * R, rtol=1e-9)
    assert (found.status == OK).all()
