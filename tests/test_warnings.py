"""Input that runs, but probably does not mean what the user thinks."""

import pandas as pd
import pytest

import sweep

SIMPLE = {"M": 0.2, "recruit_age": 1, "maturity_age": 3, "last_age": 10}


@pytest.mark.parametrize(
    ("model", "parameters", "words"),
    [
        ("biomass", {"F": 0.01, "mode": "constant"}, "F has no effect unless mode"),
        ("biomass", {"constant_catch": 10}, "constant_catch has no effect"),
        ("biomass", {"growth_response": 1, "growth_form": "sqrt"}, 'growth_form is "linear"'),
        ("senescence", {"M": 0.3}, "M has no effect"),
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
