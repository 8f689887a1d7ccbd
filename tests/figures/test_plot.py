from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import grid_scenario, sampled
from matplotlib.collections import QuadMesh
from matplotlib.text import Text

import sweep
from sweep.scenario.bundled import bundled

FINE = {"from": 0.0, "to": 0.018, "count": 20}
MIXED = {"parameters": {"mode": "mixed"}}


def words(figure):
    figure.draw_without_rendering()
    texts = figure.findobj(Text)
    return " ".join(text.get_text() for text in texts).replace("\n", " ")


def overprinted(figure):
    """Of a figure that has been drawn, the texts that cover one another or leave it."""
    unused = set()
    for axes in figure.axes:
        for axis in axes.xaxis, axes.yaxis:
            low, high = sorted(axis.get_view_interval())
            used = [*axis.get_major_ticks(), *axis.get_minor_ticks()] * axes.axison
            for tick in [*axis.majorTicks, *axis.minorTicks]:
                if tick not in used or not low <= tick.get_loc() <= high:
                    unused |= {tick.label1, tick.label2}
    texts = [t for t in set(figure.findobj(Text)) - unused if t.get_visible() and t.get_text()]
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts]
    found = [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
    return found + [a for a, box in boxes if figure.bbox.count_contains(box.corners()) < 4]


def marked(axes):
    return [line.get_xydata() for line in axes.lines if line.get_gid() == "on_edge"]


def biomass(grid, variables=("final_biomass",), **output):
    return {"model": "biomass", "grid": grid, "output": {"variables": list(variables), **output}}


@pytest.mark.parametrize("name", bundled())
def test_every_bundled_scenario_runs_quietly_and_has_a_figure(cli, name):
    done = cli("run", name, "--plot", f"{name}.png")
    assert done.code == 0 and "warning" not in done.err
    assert Path(f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_trajectories_are_drawn_from_the_result_with_names_and_units():
    result = sweep.run("rejuvenation")
    figure = sweep.plot(result, select={"mode": "mixed", "coefficients": "yellowfin-1"})
    expected = result.biomass.sel(mode="mixed", coefficients="yellowfin-1")
    drawn = [[line.get_ydata() for line in axes.lines] for axes in figure.axes]
    np.testing.assert_array_equal(drawn, expected)
    for phrase in "biomass (kg\xa0km⁻²)", "F (month⁻¹)", "coefficients = yellowfin-1, mode = mixed":
        assert phrase in words(figure)


def test_a_map_of_a_trillion_scenarios_reads_one_slice_and_says_which():
    many = {"from": 0.0, "to": 1.0, "count": 10_001}
    grid = {"F": FINE | {"count": 10_001}, "growth_response": many, "stress_response": many}
    lazy = sweep.lazy(biomass(grid))
    figure = sweep.plot(lazy, select={"stress_response": 0.2})
    (mesh,) = figure.axes[0].findobj(QuadMesh)
    corner = lazy.final_biomass.sel(F=0.018, growth_response=1, stress_response=0.2)
    assert mesh.get_array().shape == (500, 500) and mesh.get_array()[-1, -1] == corner.values
    assert "edge of collapse" in words(figure) and "stress_response = 0.2" in words(figure)


@pytest.mark.parametrize(
    ("scenario", "phrase"),
    [
        ({"model": "biomass"}, "4200"),
        (biomass({"mode": ["mixed", "density"], "compensation": ["none", "both"]}), "density"),
        (biomass({"F": FINE}, ["collapse_month"]), "no values"),
        (biomass({"F": [0.01, 0.0, 0.005]}, ["final_biomass", "total_catch"]), "total catch"),
        (biomass({"F": FINE}, ["biomass"]), "10 of the 20 values of F"),
        (biomass({"F": FINE}, ["collapse_month"]), "missing: the stock does not collapse"),
        (biomass({"F": [0.010001, 0.010002]}, ["biomass"]) | MIXED, "0.010001 0.010002"),
        (biomass({"F": FINE}, ["biomass"], reduce_over=["month"]), "Statistics are over month"),
        (
            sampled(biomass({"F": FINE}, ["collapsed"], reduce_over=["sample"]) | MIXED),
            "risk of collapse",
        ),
        (sampled(biomass({}), mode={"choice": ["mixed", "density"]}), "density mixed"),
        (sampled(biomass({"mode": ["mixed"]})), "constant catch"),
        (sampled(biomass({"mode": ["mixed"]}), "morris"), "mean size of effect"),
        (sampled(biomass({"mode": ["mixed"], "F": FINE}), "saltelli"), "first order"),
        (sampled(biomass({"mode": ["mixed"]}, ["biomass"])), "bands from 5 to 95%"),
        (sampled(grid_scenario(20)), "bands from 5 to 95%"),
        (sampled(grid_scenario(20, reduce_over=["sample"])), "Bands run from min to max"),
        (biomass({"mode": ["mixed", "density"], "F": FINE}, reduce_over=["F"]), "Bands run"),
        (biomass({"F": FINE}, reduce_over=["F"]), "Bands run from min to max. Dots are means"),
        (biomass({"F": FINE, "initial_biomass": [25e3, 25001.0]}), "25001"),
        (
            sampled(
                biomass(
                    {"mode": ["mixed"], "F": FINE, "growth_response": FINE | {"to": 1}},
                    reduce_over=["sample"],
                )
            ),
            "half of the scenarios collapse",
        ),
    ],
)
def test_whatever_a_result_holds_has_a_figure(scenario, phrase):
    figure = sweep.plot(sweep.run(scenario))
    assert phrase in words(figure) and not overprinted(figure)


def test_users_text_stays_text(tmp_path):
    sets = {r"$\frac{$": {"constant_catch": 1}, "_a$b$": {"constant_catch": 50}}
    scenario = biomass({"site": sets, "F": FINE}) | {"title": "$5 or $6"}
    figure = sweep.plot(sweep.run(scenario, set={"mode": "mixed"}), tmp_path / "f.svg")
    assert len(figure.legends[0].texts) == 2
    for text in figure.findobj(Text):
        assert not text._preprocess_math(text.get_text())[1]


@pytest.mark.parametrize("count", [9, 24])
def test_no_text_covers_another_in_many_panels(count):
    sites = {f"a site with the long name {k}": {"constant_predation": 60 + k} for k in range(count)}
    grid = {"site": sites, "F": {"from": 0.0, "to": 0.01, "count": 6}}
    figure = sweep.plot(sweep.run(biomass(grid) | MIXED))
    figure.draw_without_rendering()
    assert len(figure.axes) == count and not overprinted(figure)
    assert sum(0 <= tick <= 0.01 for tick in figure.axes[0].get_xticks()) >= 3


def test_lone_numbers_are_drawn_with_their_intervals():
    output = {"reduce_over": ["F"], "statistics": ["q95", "q50", "q05"]}
    result = sweep.run(biomass({"F": FINE}, ["final_biomass", "total_catch"], **output) | MIXED)
    (axes,) = sweep.plot(result).axes  # They have the same unit.
    for name, dot, bar in zip(
        ["final_biomass", "total_catch"], axes.lines, axes.collections, strict=True
    ):
        assert dot.get_xdata() == result[f"{name}_q50"].values
        assert list(bar.get_segments()[0][:, 0]) == [result[f"{name}_{q}"] for q in ("q05", "q95")]


def test_sensitivity_bars_are_titled_by_their_variable():
    scenario = biomass({}, ["final_biomass", "total_catch"]) | MIXED | {"title": "Biomass"}
    result = sweep.run(sampled(scenario, "saltelli"))
    found = sweep.sensitivity(result, "total_catch")
    for figure in sweep.plot(result, variable="total_catch"), sweep.plot(found):
        assert figure.get_suptitle() == "Sensitivity of total catch"


def test_stock_and_recruits_carry_their_years():
    years, stock = np.arange(1990, 2002), np.linspace(10, 120, 12)
    table = pd.DataFrame({"year": years, "stock": stock, "recruits": stock**0.5 * (3 + years % 3)})
    figure = sweep.plot(sweep.fit_recruitment(table, curve="ricker", lag=2))
    named = {int(each.get_text()): each.xy for each in figure.axes[0].texts}
    assert named == {y: (stock[k], table.recruits[k + 2]) for k, y in enumerate(years[:-2])}
    assert "year of spawning" in words(figure) and not overprinted(figure)
    undated = sweep.fit_recruitment(table.drop(columns="year"), curve="ricker")
    assert "year" not in words(sweep.plot(undated))


def test_a_search_shows_its_answers_their_edges_and_why_some_are_missing():
    grid = {"growth_response": FINE | {"to": 1}, "stress_response": FINE | {"to": 1}}
    solve = {"parameter": "F", "between": [0, 0.018], "variable": "total_catch", "find": "max"}
    result = sweep.run(biomass(grid, ["total_catch"]) | MIXED | {"solve": solve})
    assert (
        "edge of collapse" not in (said := words(sweep.plot(result))) and "Hatched: on_edge" in said
    )
    line = result.isel(stress_response=-1)
    axes, edge = sweep.plot(line).axes[0], line.F[line.status == 11]
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), line.F)
    assert 0 < edge.size < 20
    np.testing.assert_array_equal(marked(axes)[0].T, [edge.growth_response, edge])
    solve = {"parameter": "F", "between": [0, 0.018], "variable": "collapsed", "equals": 0.5}
    result = sweep.run(biomass(grid, ["collapsed"]) | MIXED | {"solve": solve})
    figure = sweep.plot(result)
    answers, darker = (mesh.get_array() for mesh in figure.axes[0].findobj(QuadMesh))
    np.testing.assert_array_equal(answers.filled(np.nan).T, result.F)
    np.testing.assert_array_equal(~darker.mask.T, result.status == 10)
    assert "always_above (" in words(figure) and "always_below (" in words(figure)


def test_a_forecast_is_drawn_against_its_options():
    result = sweep.run("catch-options")
    (axes,) = [each for each in sweep.plot(result).axes if each.get_ylabel() == "spawning stock"]
    np.testing.assert_array_equal([line.get_ydata() for line in axes.lines], result.yearly_stock.T)


def test_a_difference_is_drawn_without_the_marks_of_a_result(tmp_path):
    grid = {"compensation": ["both", "growth"], "F": FINE}
    result = sweep.run(sampled(biomass(grid, reduce_over=["sample"]) | MIXED))
    change = result.isel(compensation=0) - result.isel(compensation=1)
    change.to_netcdf(path := tmp_path / "change.nc")
    for source in change, path, change.final_biomass_mean, change.drop_attrs():
        axes = sweep.plot(source).axes[0]
        np.testing.assert_array_equal(axes.lines[0].get_ydata(), change.final_biomass_mean)
        assert not axes.collections  # A difference of minima is no band.
    assert sweep.plot(result.drop_vars(["status", "status_count"])).axes[0].collections
    curves = sweep.run("depensatory-fold")
    assert "MSY" in words(sweep.plot(curves)) and "MSY" not in words(
        sweep.plot(curves * 2 - curves)
    )


@pytest.mark.parametrize("ending", ["svg", "html"])
def test_any_dataset_of_numbers_is_drawn_and_any_other_refused(tmp_path, ending):
    times = pd.date_range("2020", periods=3)
    data = xr.DataArray(np.arange(6).reshape(3, 2), {"t": times, "k": [1, np.nan]}, ("t", "k"))
    for source in data, data.stack(both=["t", "k"]), data.drop_vars(["t", "k"]) > 2:
        sweep.plot(source, out := tmp_path / f"drawn.{ending}")
        assert out.stat().st_size > 1000
    with pytest.raises(sweep.InputError, match='"t" has no values'):
        sweep.plot(data[:0] - data, out)
    with pytest.raises(sweep.InputError, match="no variable holds numbers"):
        sweep.plot(data.astype(str), out)


def test_bad_requests_are_refused(cli):
    cli("run", "rejuvenation", "-o", "r.nc")
    before = Path("r.nc").read_bytes()
    assert 'Did you mean "biomass"' in cli("plot", "r.nc", "--variable", "biomas").err
    assert cli("plot", "r.nc", "-o", "r.nc").code == 2 and Path("r.nc").read_bytes() == before
    assert cli("plot", "r.nc", "-o", "nowhere/f.png").code == 2
    assert cli("plot", "none.nc").code == 2


@pytest.mark.parametrize("figure", ["nowhere/f.png", "f.doc", ""])
def test_a_figure_that_cannot_be_written_is_refused_before_the_run(cli, figure):
    done = cli("run", "rejuvenation", "--plot", figure)
    assert done.code == 2 and "cannot write" in done.err and not list(Path().iterdir())


def test_one_vpa_has_the_same_figure_however_it_was_reached():
    swept = sweep.run("vpa-assumptions", set={"output.variables": ["recruits", "F"]})
    point = {"M": 0.3, "terminal_F_scale": 0.5}
    figure = sweep.plot(swept, select=point)
    (mesh,) = figure.axes[1].findobj(QuadMesh)
    np.testing.assert_array_equal(mesh.get_array().T, swept.F.sel(point))
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), swept.recruits.sel(point))
    assert "M = 0.3" in words(figure)
    assert sweep.plot(swept[["F"]].sel(point)).axes[0].findobj(QuadMesh)


def test_a_fit_takes_no_selection(tmp_path):
    sweep.example(tmp_path)
    fit = sweep.fit_catch_curve(tmp_path / "survey.csv")
    with pytest.raises(sweep.InputError, match="has one figure"):
        sweep.plot(fit, select={"year": 2024})


def test_a_difference_says_that_it_is_derived(cli):
    one, other = (sweep.run(biomass({"F": FINE}), set={"years": years}) for years in (1, 2))
    for derived in other - one, other.final_biomass - one.final_biomass:
        assert sweep.plot(derived).get_suptitle().startswith("Derived from results")
    stored = sweep.run(biomass({"F": FINE}), "stored.nc")
    for part in one, one.isel(F=slice(5)), one.final_biomass, stored, stored.final_biomass:
        assert "Derived" not in words(sweep.plot(part))
    (other - one).to_netcdf("difference.nc")
    assert "Derived from results" in cli("describe", "difference.nc").out


def test_a_statistic_of_only_some_scenarios_says_so(tmp_path):
    grid = {"F": FINE, "growth_response": [0.0, 0.1, 0.75]}
    outputs = "final_biomass", "collapse_month"
    result = sweep.run(biomass(grid, outputs, reduce_over=["growth_response"]) | MIXED)
    assert set(result.collapse_month_missing.values) == {1, 2}  # Of the three.
    note = "Statistics leave out the values that are missing: see collapse_month_missing"
    assert note in words(sweep.plot(result, variable="collapse_month_mean"))
    assert "leave out" not in words(sweep.plot(result, variable="final_biomass_mean"))
    sweep.plot(result, tmp_path / "page.html")
    assert note in (tmp_path / "page.html").read_text("utf-8")
