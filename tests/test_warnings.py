"""Input that runs, but probably does not mean what the user thinks."""

from pathlib import Path

import pandas as pd
import pytest
from helpers import open_unfinished

import sweep

SIMPLE = {"M": 0.2, "recruit_age": 1, "maturity_age": 3, "last_age": 10}


@pytest.mark.parametrize(
    ("model", "parameters", "words"),
    [
        ("biomass", {"F": 0.01, "mode": "constant"}, "F has no effect unless mode"),
        ("biomass", {"constant_catch": 10}, "constant_catch has no effect"),
        ("biomass", {"growth_response": 1, "growth_form": "sqrt"}, 'growth_form is "linear"'),
        ("senescence", {"M": 0.3, "m0": 0.1}, "M has no effect"),
        ("senescence", {"m1": 0.1, "law": "linear"}, 'm1 has no effect while law is "linear"'),
        (
            "equilibrium",
            SIMPLE | {"plus_group": True, "law": "gompertz", "senescence_age": 5},
            "the law stops there",
        ),
    ],
)
def test_a_parameter_that_does_less_than_it_seems_to(model, parameters, words):
    with pytest.warns(UserWarning, match=words):
        sweep.lazy({"model": model, "parameters": parameters})


def test_a_catch_curve_cannot_start_before_recruitment():
    with pytest.raises(sweep.InputError, match=r"recruit_age \(4\)"):
        sweep.lazy({"model": "catch_curve", "parameters": {"first_age": 1, "last_age": 10}})


def test_a_column_taken_for_the_catch_is_named():
    with pytest.warns(UserWarning, match='"length" is taken as catch'):
        sweep.fit_catch_curve(pd.DataFrame({"age": [1, 2, 3, 4], "length": [80, 40, 20, 9]}))


def test_an_age_table_with_another_M_than_its_vpa(cli):
    cli("example", "stock")
    cli("vpa", "stock", "--terminal-F", 0.3, "--plus-group", "--M", 0.3, "-o", "v.nc")
    assert "assumed M = 0.3" in cli("age-table", "stock", "--selectivity", "v.nc").err
    assert "assumed" not in cli("age-table", "stock", "--selectivity", "v.nc", "--M", 0.3).err


def test_no_one_of_several_catch_curves_passes_for_the_estimate(tmp_path):
    sweep.example(tmp_path)
    with pytest.raises(sweep.InputError, match=r"each with its own .*estimates"):
        sweep.fit_catch_curve(tmp_path / "survey.csv")["Z"]


@pytest.mark.parametrize("model", ["equilibrium", "reference_points", "projection"])
def test_a_missing_curve_is_noted(cli, model):
    stock = "M = 0.2\nrecruit_age = 1\nmaturity_age = 2\nlast_age = 5"
    Path("s.toml").write_text(f'model = "{model}"\n[parameters]\n{stock}')
    assert "per recruit" in cli("run", "s.toml").err
    assert "recruitment is constant" in sweep.lazy("s.toml", set={"sr_a": 2}).note_curve
    assert "note_curve" not in sweep.lazy("s.toml", set={"curve": "constant"}).attrs


def test_one_terminal_F_for_all_ages_is_noted(cli):
    cli("example", "stock")
    assert "recruits too few" in cli("vpa", "stock", "--terminal-F", 0.3).err
    assert "too few" not in cli("vpa", "stock", "--terminal-F", "stock/terminal-F.csv").err


def test_a_near_miss_gets_the_right_form(cli):
    assert "{from=0,to=0.01,count=11}" in cli("run", "rejuvenation", "--set", "F=0:0.01").err
    with pytest.raises(sweep.InputError, match=r'fit = \{ table = "fits.csv" \}'):
        sweep.run({"model": "biomass", "grid": {"fit": "fits.csv"}})


def test_sensitivity_blames_an_unfinished_run_for_its_gaps():
    stored = Path(__file__).parent / "stored" / "format-1" / "unfinished.nc.partial"
    part = open_unfinished(stored).isel(sample=0)
    with pytest.raises(sweep.InputError, match="The run is unfinished"):
        sweep.sensitivity(part, "collapse_month")
