import numpy as np
import pytest
from numpy.testing import assert_allclose
from stock_twin import DEPENSATORY, curve_parameters, invented_stock, run

import sweep


def drawn(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def test_both_branches_msy_and_the_fold_are_where_the_model_puts_them():
    ds = run("equilibrium", DEPENSATORY, F=np.linspace(0.5, 0, 101))
    catch, stock = sweep.plot(ds).axes
    assert_allclose(drawn(catch, "MSY"), [[[0.363566, 14.61919]]], 1e-3)
    assert_allclose(drawn(stock, "unstable")[0][::-1, 1], ds.unstable_stock)
    assert_allclose(drawn(stock, "last F before the fold")[0][:, 0], 0.43)


@pytest.mark.parametrize(
    ("changes", "top", "labels"),
    [
        ({}, 0.3, {"stable", "unstable"}),
        ({"sr_a": 1.0, "sr_c": 0.0}, 1.0, {"stable", "MSY"}),
        ({"sr_a": 0.001}, 1.0, set()),
    ],
)
def test_nothing_is_marked_that_the_grid_does_not_show(changes, top, labels):
    ds = run("equilibrium", DEPENSATORY | changes, F=np.linspace(0, top, 51))
    assert {line.get_label() for line in sweep.plot(ds).axes[0].lines} == labels


def test_a_harvest_rules_marks_are_its_points():
    p = {"stock": invented_stock(), "replicates": 30, "limit_stock": 80} | curve_parameters(
        "ricker"
    )
    grid = {"trigger_stock": [0, 100], "recruitment_sd": [0.3, 0.6], "F": np.arange(21) / 40}
    ds = run("projection", p, **grid)
    points = sweep.harvest_points(ds).isel(recruitment_sd=1)
    _, catch, _, risk = sweep.plot(ds).axes
    assert_allclose(np.array(drawn(catch, "greatest mean catch"))[:, 0, 0], points.F_msy)
    assert_allclose(np.array(drawn(risk, "F at 5% risk"))[:, 0, 0], points.F_p05)
    assert_allclose(drawn(risk, "5% risk")[0][:, 1], 0.05)
    one = ds.isel(trigger_stock=0, recruitment_sd=0)
    (band,) = sweep.plot(one, variable="median_stock").axes[0].collections
    assert set(band.get_paths()[0].vertices[:, 1]) == {*one.stock_q05.values, *one.stock_q95.values}


def test_catch_per_effort_has_a_panel_where_it_is_picked():
    ds = sweep.run("flemish-cap-cod")
    *_, cpue = sweep.plot(ds).axes
    assert cpue.get_ylabel() == "catch per unit of F"
    assert_allclose(drawn(cpue, "stable")[0][:, 1], ds.cpue)
    assert_allclose(drawn(cpue, "unstable")[0][:, 1], ds.unstable_cpue)


def test_an_equilibrium_that_the_stock_cycles_around_is_marked():
    p = {"M": 0.7, "recruit_age": 3, "maturity_age": 3, "last_age": 5, "curve": "ricker"}
    ds = run("equilibrium", p | {"sr_a": 6, "sr_b": 1}, F=np.linspace(0, 2, 41))
    assert 0 < ds.locally_stable.mean() < 1
    marked = drawn(sweep.plot(ds).axes[0], "cycles")[0][:, 1]
    assert_allclose(marked, ds.catch.where(ds.locally_stable == 0))


def test_species_side_by_side_keep_within_their_own_f():
    figure = sweep.plot(sweep.run("rejuvenation-spawning"))
    curves = [sum(np.isfinite(x.get_ydata()).any() for x in axes.lines) for axes in figure.axes]
    assert curves == [7, 4]


def test_a_cohort_and_a_catch_curve_are_drawn_as_logarithms_against_age():
    assert sweep.plot(sweep.run("plaice-senescence")).axes[0].get_yscale() == "log"
    (axes,) = sweep.plot(sweep.run("plaice-catch-curve")).axes
    assert axes.get_xlabel().startswith("age") and axes.get_ylabel().startswith("log of numbers")


def test_reference_points_share_an_axis_of_f_with_the_range_of_msy():
    ds = run("reference_points", {"stock": invented_stock()} | curve_parameters("ricker"))
    rates = sweep.plot(ds).axes[0]
    names = [label.get_text().partition(":")[0] for label in rates.get_yticklabels()]
    assert names == ["F_msy", "F_01", "F_max", "F_spr", "F_crash"]
    assert_allclose([line.get_xdata()[0] for line in rates.lines], [ds[name] for name in names])
    assert_allclose(rates.collections[0].get_segments()[0][:, 0], [ds.F_msy_lower, ds.F_msy_upper])
