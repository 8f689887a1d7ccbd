from pathlib import Path

import numpy as np
import pytest
from helpers import grid_scenario, sampled
from matplotlib.collections import QuadMesh
from matplotlib.text import Text

import sweep
from sweep.scenario.bundled import bundled

FINE = {"from": 0.0, "to": 0.018, "count": 20}


def words(figure):
    figure.draw_without_rendering()
    cells = [c for axes in figure.axes for table in axes.tables for c in table.get_celld().values()]
    texts = [*figure.findobj(Text), *(cell.get_text() for cell in cells)]
    return " ".join(text.get_text() for text in texts).replace("\n", " ")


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
        (sampled(biomass({"mode": ["mixed"]})), "constant catch"),
        (sampled(biomass({"mode": ["mixed"]}), "morris"), "mean size of effect"),
        (sampled(biomass({"mode": ["mixed"], "F": FINE}), "saltelli"), "first order"),
        (sampled(biomass({"mode": ["mixed"]}, ["biomass"])), "bands from 5 to 95%"),
        (sampled(grid_scenario(20)), "bands from 5 to 95%"),
        (sampled(grid_scenario(20, reduce_over=["sample"])), "Bands run from min to max"),
        (biomass({"mode": ["mixed", "density"], "F": FINE}, reduce_over=["F"]), "Bands run"),
        (biomass({"F": FINE}, reduce_over=["F"]), "maximum of final biomass"),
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
    assert phrase in words(sweep.plot(sweep.run(scenario)))


def test_users_text_stays_text(tmp_path):
    sets = {r"$\frac{$": {"constant_catch": 1}, "_a$b$": {"constant_catch": 50}}
    scenario = biomass({"site": sets, "F": FINE}) | {"title": "$5 or $6"}
    figure = sweep.plot(sweep.run(scenario, set={"mode": "mixed"}), tmp_path / "f.svg")
    assert len(figure.legends[0].texts) == 2
    for text in figure.findobj(Text):
        assert not text._preprocess_math(text.get_text())[1]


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
    with pytest.raises(sweep.InputError, match="a fit has one figure"):
        sweep.plot(fit, select={"year": 2024})
