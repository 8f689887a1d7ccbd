import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sweep
from sweep.status import IMPOSSIBLE, OK

#: Laevastu (1983), Tables 2 and 3: pollock A and B, then yellowfin A and B; F from 0 to 0.4.
TABLES = {
    "growth_percent": (0.22, [
        [4.1, 4.7, 5.3, 5.8, 6.3], [4.1, 4.4, 4.8, 5.1, 5.4],
        [4.4, 4.9, 5.3, 5.5, 5.8], [4.4, 4.7, 5.0, 5.3, 5.5]]),
    "adult_percent": (1.2, [
        [70.0, 63.1, 56.4, 50.1, 44.5], [70.0, 67.5, 64.6, 61.3, 57.7],
        [45.0, 37.3, 31.0, 26.0, 22.0], [45.0, 40.0, 35.1, 30.5, 26.4]]),
    "stress_percent": (1.2, [
        [25.4, 20.3, 16.2, 12.9, 10.3], [24.5, 20.8, 17.6, 14.8, 12.4],
        [12.3, 8.4, 5.6, 3.7, 2.4], [11.8, 8.4, 5.9, 4.0, 2.7]]),
}  # fmt: skip
SLOPES = ["growth_response", "stress_response", "exploitable_response"]
OWN = {
    "weights": {"age": [2, 3, 4], "weight": [0.5, 1.0, 2.0]},
    "recruit_age": 3,
    "first_stress": 0.2,
    "immature_classes": 1,
    "unfished_adult_percent": 50,
    "unfished_growth_percent": 4,
}


def run(variables, grid=None, **parameters):
    scenario = {"model": "fishmo", "parameters": parameters, "grid": grid or {}}
    return sweep.run(scenario | {"output": {"variables": list(variables)}})


@pytest.mark.parametrize("name", TABLES)
def test_the_papers_tables(name):
    tolerance, printed = TABLES[name]
    ours = sweep.run("fishmo-tables")[name].sel(F=[0, 0.1, 0.2, 0.3, 0.4])
    assert_allclose(ours.values.reshape(4, 5), printed, atol=tolerance, rtol=0)


def test_a_stock_of_two_classes_worked_by_hand():
    ds = run([*TABLES, "F_total", "F_exploitable"], F=0.1, stress_increase=0.1, **OWN)
    # Numbers are 1, 0.8, 0.56 unfished and 1, 0.7, 0.42 fished.
    juveniles, first, second, growth = 0.9 + 1.36, 0.85, 1.12, np.log(2) / 12
    total = juveniles + first + second
    assert_allclose(ds.adult_percent, 100 * (first + second) / total)
    assert_allclose(ds.stress_percent, 100 * second * 0.3 * 0.95 / total)
    assert_allclose(ds.growth_percent, 100 * (0.08 * juveniles + (first - 0.9) * growth) / total)
    assert_allclose([ds.F_total, ds.F_exploitable], [0.24 / total, 0.24 / (first + second)])


@given(st.sampled_from(["pollock", "yellowfin"]), st.sampled_from(["constant", "adjusted"]))
def test_slopes_are_least_squares_lines_through_the_unfished_stock(species, recruitment):
    grid = {"F": [0, 0.1, 0.2, 0.3, 0.4]}
    names = [*TABLES, *SLOPES, "F_total", "stress_mortality"]
    ds = run(names, grid, species=species, recruitment=recruitment)
    change = ds - ds.isel(F=0)
    rises = np.c_[change.growth_percent / 100, -change.stress_percent / 1200, -change.adult_percent]
    fitted = np.linalg.lstsq(ds.F_total.values[:, None] / 12, rises)[0][0]
    assert_allclose([ds[name][0] for name in SLOPES], fitted)
    assert_allclose(ds.stress_mortality, ds.stress_percent[0].item() / 1200)


@given(st.floats(1e-6, 1e6), st.floats(0, 0.8))
def test_the_unit_of_weight_does_not_matter(unit, F):
    scaled = OWN | {"weights": {"age": [3, 4], "stock_wt": [unit, 2 * unit]}}
    assert_allclose(
        run(TABLES, F=F, **scaled).to_dataarray(), run(TABLES, F=F, **OWN).to_dataarray()
    )


def test_the_catch_cannot_be_of_fish_that_stress_has_killed():
    ds = run(TABLES, {"species": ["pollock", "yellowfin"], "F": [0.78, 0.79, 0.87, 0.88]})
    assert ds.status.values.tolist() == [[OK, *[IMPOSSIBLE] * 3], [*[OK] * 3, IMPOSSIBLE]]
    assert run(SLOPES, slope_limit=0.9).status == IMPOSSIBLE
    assert run(TABLES, slope_limit=0.9).status == OK


def test_a_catch_above_the_mean_biomass_is_warned_of():
    with pytest.warns(UserWarning, match="mean biomass"):
        assert run(["F_exploitable"], F=0.6).F_exploitable > 1


def test_juveniles_cannot_shrink():
    ds = run(TABLES, {"unfished_growth_percent": [4.1, 0.5]})
    assert list(ds.status) == [OK, IMPOSSIBLE]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"weights": OWN["weights"]}, "give first_stress, immature_classes"),
        (OWN | {"weights": {"age": [3, 5], "weight": [1, 2]}}, "row 2: the ages jump"),
        (OWN | {"weights": {"age": [3, 4], "weight": [1, -2]}}, "row 2.*above 0"),
        (OWN | {"recruit_age": 4}, "at least one more"),
        ({"recruit_age": 4}, "none are given"),
    ],
)
def test_refusals(parameters, message):
    with pytest.raises(sweep.InputError, match=message):
        run(TABLES, **parameters)
