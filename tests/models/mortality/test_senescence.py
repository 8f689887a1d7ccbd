import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sweep
from sweep.status import IMPOSSIBLE, OK, UNDEFINED


def run(model, variables, grid=None, **parameters):
    scenario = {"model": model, "parameters": parameters, "grid": grid or {}}
    return sweep.run(scenario | {"output": {"variables": variables}})


def test_m1_is_solved_from_cushings_plaice():
    ds = sweep.run("plaice-senescence")
    assert_allclose(ds.gompertz_m1.sel(F=[0.1, 0.15]), [0.084, 0.069], atol=5e-4)
    assert_allclose(ds.numbers.sel(age=31), 0.5, rtol=1e-13)
    assert (ds.critical_age == 16).all()


def test_solving_allows_for_the_years_before_senescence():
    ds = run("senescence", ["final_numbers"], first_age=5, F=0.1, observed_numbers=1e-3)
    assert_allclose(ds.final_numbers, 1e-3, rtol=1e-13)


@pytest.mark.parametrize("M", [0.0, 0.05, 0.3])
def test_gompertz_starts_from_a_given_m(M):
    ds = run("senescence", ["natural_mortality"], M=M, senescence_age=20)
    assert_allclose(ds.natural_mortality, M * np.exp(0.0855 * np.maximum(ds.age - 20, 0)))


def test_plaices_m0_holds_only_where_no_m_plays_a_part():
    ds = run("senescence", ["natural_mortality"], {"senescence_age": [16, 17]})
    onsets = [ds.natural_mortality[0, 0], ds.natural_mortality[1, 1]]
    assert_allclose(onsets, [np.exp(0.078) * np.expm1(0.0855), 0.1])


def test_m1_is_solved_from_a_given_m_too():
    ds = run("senescence", ["final_numbers"], {"M": [1e-9, 0.1, 0.3, 0.31]}, observed_numbers=0.01)
    assert_allclose(ds.final_numbers, [0.01, 0.01, 0.01, np.nan], rtol=1e-12)
    assert ds.status[-1] == IMPOSSIBLE


def test_no_m1_fits_when_fishing_alone_kills_too_many():
    ds = run("senescence", ["gompertz_m1"], {"F": [0.2, 0.3]}, observed_numbers=0.5 / 34.3)
    assert list(ds.status) == [OK, IMPOSSIBLE]
    assert np.isnan(ds.gompertz_m1[1])


@given(F=st.floats(0, 1), m0=st.floats(-3, 1), m1=st.floats(0, 0.2), M0=st.floats(0.1, 100))
def test_laws_follow_their_closed_forms(F, m0, m1, M0):
    laws = {"law": ["constant", "gompertz", "linear", "density"]}
    ds = run("senescence", ["numbers"], laws, F=F, m0=m0, m1=m1, hatching_mortality=M0)
    t = np.arange(16)
    dying = np.minimum(1 - np.exp(-0.1) + 0.09 * t, 1)
    unfished = [
        np.exp(-0.1 * t),
        np.exp(np.exp(m0) - np.exp(m0 + m1 * t)),
        np.r_[1, np.cumprod(1 - dying)[:-1]],
        (1 + M0 * 16) / (1 + M0 * (16 + t)),
    ]
    assert_allclose(ds.numbers, np.exp(-F * t) * unfished, rtol=1e-11)


def test_an_infinite_mortality_is_missing_with_a_status():
    ds = run("senescence", ["natural_mortality", "numbers", "mean_Z"], law="linear")
    assert ds.status == UNDEFINED
    assert np.isnan(ds.mean_Z)
    assert (ds.natural_mortality.isnull() == (ds.age >= 27)).all()
    assert ((ds.numbers == 0) == (ds.age > 27)).all()


@given(K=st.floats(0.02, 1), t0=st.floats(-2, 2))
def test_the_critical_age_is_the_last_peak_of_biomass(K, t0):
    age = np.arange(max(np.floor(t0) + 1, 0), 2000)
    biomass = np.expm1(-K * (age - t0)) ** 3 / -(1 + 19 * age)
    rising = np.flatnonzero(np.diff(biomass) > 0)
    ds = run("senescence", ["critical_age"], growth_K=K, growth_t0=t0)
    assert_allclose(ds.critical_age, age[rising[-1] + 1] if rising.size else np.nan)
    assert ds.status == (OK if rising.size else UNDEFINED)


def test_a_catch_curve_is_right_under_steady_fishing():
    history = {"year": [1900], "F": [0.3]}
    ds = run("catch_curve", ["apparent_Z", "true_Z"], history=history, sample_year=2000, M=0.2)
    assert_allclose([ds.apparent_Z, ds.true_Z], 0.5, rtol=1e-13)


@given(st.lists(st.floats(0, 2), min_size=20, max_size=20), st.integers(0, 3))
def test_a_catch_curve_matches_a_simulated_population(F, recruit_age):
    numbers = np.ones((21, 10))
    for year, rate in enumerate(F):
        numbers[year + 1, recruit_age + 1 :] = numbers[year, recruit_age:-1] * np.exp(-rate - 0.1)
    curve = np.log(numbers[-4:, 3:].mean(axis=0))
    ds = run(
        "catch_curve",
        ["apparent_Z", "log_numbers"],
        history={"year": list(range(2000, 2020)), "F": F},
        sample_year=2020,
        pooled_years=4,
        recruit_age=recruit_age,
        first_age=3,
        last_age=9,
    )
    assert_allclose(ds.log_numbers, curve, atol=1e-12)
    assert_allclose(ds.apparent_Z, -np.polyfit(ds.age, curve, 1)[0], atol=1e-12)


@pytest.mark.parametrize(
    ("ages", "apparent", "true"),
    [
        ((16, 21), [0.574, 0.548], [0.425, 0.415]),
        ((16, 31), [0.414, 0.437], [0.429, 0.428]),
        ((22, 31), [0.292, 0.314], [0.432, 0.435]),
    ],
)
def test_the_documented_plaice_curves(ages, apparent, true):
    grid = {"recruit_age": [3, 4]}
    ds = run("catch_curve", ["apparent_Z", "true_Z"], grid, first_age=ages[0], last_age=ages[1])
    assert_allclose([ds.apparent_Z, ds.true_Z], [apparent, true], atol=5e-4)


def test_the_reading_that_gives_cushings_curve_of_all_ages():
    years, ages = np.arange(1938, 1971), np.arange(22, 37)
    Z = 0.1 + np.array([0.7, 0, 0.5, 0.3, 0.2])[np.digitize(years, [1940, 1946, 1955, 1964])]
    lost = dict(zip(years, np.cumsum(Z) - Z, strict=True))
    born = [[b for b in range(1934, 1943) if 1964 <= b + age <= 1970] for age in ages]
    pooled = [
        np.mean([np.exp(lost[b + 4] - lost[b + age]) for b in each])
        for age, each in zip(ages, born, strict=True)
    ]
    slope = np.polyfit(ages, np.log(pooled), 1)[0]
    assert_allclose([-slope, Z[2:].mean()], [0.263, 0.377], atol=5e-4)


def test_a_curve_cannot_start_before_recruitment():
    ds = run("catch_curve", ["bias"], {"recruit_age": [16, 17]})
    assert list(ds.status) == [OK, IMPOSSIBLE]


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        ("senescence", {"last_age": 10}, "must be above first_age"),
        ("senescence", {"observed_numbers": 0.1, "m1": 0.1}, "not both"),
        ("senescence", {"observed_numbers": 0.1, "law": "linear"}, "gompertz"),
        ("senescence", {"observed_numbers": 0.1, "senescence_age": 5}, "senescence_age"),
        ("catch_curve", {"history": {"year": [1990], "F": [0.2]}}, "give sample_year"),
        ("catch_curve", {"history": {"year": [1, 2], "F": [0.2, -1]}}, "row 2"),
    ],
)
def test_refusals(model, parameters, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run({"model": model, "parameters": parameters})
