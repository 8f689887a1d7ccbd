import numpy as np
import pytest
import stock_twin as twin
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from stock_twin import DEPENSATORY, cases, curve_parameters, invented_stock, run

import sweep
from sweep import status
from sweep.models.stock.curves import CURVES
from sweep.models.stock.recruitment import recruits_at

STOCK = {"stock": invented_stock(), "plus_group": True}
SIMPLE = {"M": 0.2, "recruit_age": 3, "maturity_age": 5, "last_age": 15}


def equilibrium(parameters, variables=None, **grid):
    return run("equilibrium", parameters, variables, **grid)


@pytest.mark.parametrize("curve", CURVES)
def test_each_curve_is_its_formula(curve):
    p, S = curve_parameters(curve), np.array([0.0, 1e-3, 1.0, 79.0, 500.0, 3000.0])
    coefficients = np.array([p.get(name, 0.0) for name in twin.NAMES])
    assert_allclose(recruits_at(CURVES.index(curve), coefficients, S), twin.recruits(p, S), 1e-13)


def test_the_depensatory_curve_has_two_branches_until_the_fold():
    ds = equilibrium(DEPENSATORY, F=[0, 0.2, 0.4, 0.5])
    assert_allclose(ds.unstable_stock, [np.nan, 0.752161, 4.826543, np.nan], atol=5e-7, rtol=0)
    assert_allclose(ds.stable_stock, [39.916754, 27.340706, 14.080864, np.nan], atol=5e-7, rtol=0)
    assert ds.status.values.tolist() == [status.OK] * 3 + [status.NO_EQUILIBRIUM]
    for prefix, S in ("", ds.stable_stock), ("unstable_", ds.unstable_stock):
        assert_allclose(ds[prefix + "recruits"], twin.recruits(DEPENSATORY, S), 1e-11)
        assert_allclose(ds[prefix + "catch"], ds[prefix + "recruits"] * ds.yield_per_recruit, 1e-14)
        assert_allclose(ds[prefix + "cpue"] * ds.F, ds[prefix + "catch"], 1e-14)


def test_cpue_at_no_fishing_is_its_limit():
    ds = equilibrium(DEPENSATORY, F=[0, 1e-9])
    assert ds.catch[0] == 0
    assert_allclose(ds.cpue[0], ds.catch[1] / 1e-9, 1e-7)


@pytest.mark.parametrize("curve", CURVES)
def test_random_curves_agree_with_scipy_at_any_scale_and_beside_the_fold(curve, count=40):
    rng, rows, expected = np.random.default_rng(CURVES.index(curve)), [], []
    H0 = twin.per_recruit(STOCK, 0.0)[0]
    for _ in range(count):
        scale = 10 ** rng.uniform(-3, 12)
        p = twin.random_curve(rng, curve, scale, H0)
        peak, rates = twin.peak_of_curve(p, scale), [0.0, rng.uniform(0, 1)]
        if curve == "cube_root_ricker":
            peak = scale * 1e-40
        least = peak / twin.recruits(p, peak)
        if curve not in ("constant", "cushing") and least < H0:
            fold = twin.solve(lambda F, H=least: twin.per_recruit(STOCK, F)[0] - H, 0, 100)
            rates += [max(fold + gap, 0) for gap in (-1e-2, -1e-5, 1e-5)]
        for F in rates:
            rows.append(p | {"F": F})
            expected.append(twin.roots(p, twin.per_recruit(STOCK, F)[0], peak))
    ds = equilibrium(STOCK, case=cases(rows))
    assert_allclose(np.transpose([ds.unstable_stock, ds.stable_stock]), expected, rtol=1e-8)
    assert_array_equal(ds.status, np.isnan(ds.stable_stock) * status.NO_EQUILIBRIUM)


@given(
    F=st.floats(0, 5),
    plus_group=st.booleans(),
    F_before_spawning=st.floats(0, 1),
    M_before_spawning=st.floats(0, 1),
)
def test_per_recruit_is_the_plain_sum(F, **timing):
    p = {"stock": invented_stock()} | timing
    ds = equilibrium(p | {"F": F})
    expected = twin.per_recruit(p, F)[:2]
    assert_allclose([ds.stock_per_recruit, ds.yield_per_recruit], expected, 1e-13, 1e-300)


def test_the_simple_case_is_a_geometric_series_for_any_ages():
    grid = {"recruit_age": [0, 3, 9], "maturity_age": [0, 4, 9], "last_age": [3, 9, 40]}
    ds = equilibrium({"M": 0.2, "F": 0.1}, plus_group=[False, True], **grid)
    s, waiting = np.exp(-0.3), np.maximum(ds.maturity_age - ds.recruit_age, 0)
    beyond = s ** (ds.last_age + 1 - ds.recruit_age) * ~ds.plus_group
    possible = (ds.recruit_age <= ds.last_age) & (ds.maturity_age <= ds.last_age)
    for name, expected in {
        "stock_per_recruit": (s**waiting - beyond) / (1 - s),
        "yield_per_recruit": (1 - beyond) / 3,
    }.items():
        expected = expected.where(possible).broadcast_like(ds[name])
        assert_allclose(ds[name], expected, 1e-13)
    assert ((ds.status == status.IMPOSSIBLE) == ~possible).all()


def test_no_natural_mortality_is_possible_only_without_a_plus_group():
    ds = equilibrium(SIMPLE | {"M": 0.0}, plus_group=[False, True], F=[0.0, 0.5])
    assert_allclose(ds.stock_per_recruit[0, 0], 11)
    assert_allclose(ds.cpue[0], [13, (1 - np.exp(-6.5)) / 0.5])
    assert (ds.status[1] == status.IMPOSSIBLE).all()


GOMPERTZ = np.exp(-1 + 0.2 * np.arange(3)) * np.expm1(0.2)


@pytest.mark.parametrize(
    ("change", "column", "values"),
    [
        ({"M": 0.3, "M_scale": 0.5}, "natural_mortality", [0.15] * 8),
        ({"M_scale": 2}, "natural_mortality", [0.8, 0.6, 0.4, 0.4, 0.4, 0.4, 0.4, 0.5]),
        ({"capture_age": 3.25}, "selectivity", [0, 0, 0.675, 1.1, 1, 0.9, 0.8, 0.8]),
        (
            {"law": "gompertz", "senescence_age": 6, "m0": -1, "m1": 0.2},
            "natural_mortality",
            [0.4, 0.3, 0.2, 0.2, 0.2, *GOMPERTZ],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:a plus group keeps")
def test_a_swept_change_to_the_table_is_the_changed_table(change, column, values):
    changed = STOCK | {"stock": invented_stock() | {column: values}}
    ds = equilibrium(STOCK | change | {"F": 0.3})
    expected = twin.per_recruit(changed, 0.3)[:2]
    assert_allclose([ds.stock_per_recruit, ds.yield_per_recruit], expected, 1e-13)


@pytest.mark.filterwarnings("ignore:a plus group keeps")
def test_a_linear_law_that_kills_every_fish_ends_the_life():
    law = {"law": "linear", "senescence_age": 5, "stress_increase": 0.6, "plus_group": True}
    ds = equilibrium(SIMPLE | law)
    s = np.exp(-0.2)
    assert_allclose(ds.stock_per_recruit, s**2 + s**3 + s**3 * (s - 0.6), 1e-13)


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt"])
@given(steepness=st.floats(0.21, 1), M=st.floats(0.05, 1))
def test_steepness_is_the_share_of_recruits_at_a_fifth_of_the_stock(curve, steepness, M):
    p = STOCK | {"curve": curve, "steepness": steepness, "unfished_recruits": 700, "M": M}
    ds = equilibrium(p)
    assert_allclose(ds.recruits, 700, 1e-12)
    fifth = float(ds.stable_stock) / 5
    residual = equilibrium(p | {"stock_size": fifth}, ["residual_stock"]).residual_stock
    assert_allclose((residual + fifth) / ds.stock_per_recruit, 700 * steepness, 1e-12)


def test_other_ways_to_write_a_curve_give_the_same_residual_stock():
    S = np.linspace(0, 60, 7)

    def recruits(curve, *values):
        p = SIMPLE | {"curve": curve} | dict(zip(twin.NAMES, values, strict=False))
        ds = equilibrium(p, ["residual_stock", "stock_per_recruit"], stock_size=S)
        return (ds.residual_stock + S) / ds.stock_per_recruit

    assert_allclose(recruits("scaled_ricker", 1.5, 20), S * np.exp(1.5 * (1 - S / 20)))
    assert_allclose(recruits("scaled_ricker", 1.5, 20, 7), 7 * S / 20 * np.exp(1.5 * (1 - S / 20)))
    alpha, k, M1, M2, t = 4.0, 0.01, 0.1, 0.002, 3.0
    A, B, C = alpha * np.exp(-M1 * t), k * alpha * t, 1 / (M1 * t)
    general = twin.FORMULAS["general"](S, A, B, C, (B + alpha * M2 * t) / (M1 * t), -M2 / M1)
    assert_allclose(recruits("natural_general", alpha, k, M1, M2, t), general)


def test_the_general_curve_holds_ricker_and_beverton_holt():
    def stock(curve, *values):
        p = STOCK | {"curve": curve} | dict(zip(twin.NAMES, values, strict=False))
        return equilibrium(p, F=[0, 0.2, 3]).stable_stock

    assert_allclose(stock("general", 1, 0.01, 3, 0.03), stock("ricker", 1, 0.01), 1e-11)
    assert_allclose(stock("general", 2, 0, 3, 0.01, 0.02), stock("beverton_holt", 2, 0.05), 1e-11)


def test_a_scenario_gives_the_same_bits_alone_as_among_other_curves():
    rows = [dict.fromkeys(twin.NAMES, 0.0) | curve_parameters(curve) for curve in CURVES]
    together = equilibrium(STOCK, case=cases(rows), F=[0.0, 0.2, 0.45])
    for k, row in enumerate(rows):
        alone = equilibrium(STOCK | row | {"F": 0.45})
        for name in alone.data_vars:
            assert_array_equal(alone[name], together[name][k, 2])


def test_each_outcome_has_its_status():
    rows = {
        ("ricker", 1.0, -0.01, 0.0): status.IMPOSSIBLE,
        ("general", 1.0, 0.01, -0.1): status.IMPOSSIBLE,  # The denominator passes through 0.
        ("ricker", 1.0, 0.0, 0.0): status.NO_EQUILIBRIUM,
        ("cushing", 1.0, 1.0, 0.0): status.NO_EQUILIBRIUM,
        ("cushing", 100.0, 0.999, 0.0): status.OVERFLOW,
        ("cushing", 0.01, 2.0, 0.0): status.NO_EQUILIBRIUM,
    }
    table = [dict(zip(("curve", "sr_a", "sr_b", "sr_e"), row, strict=True)) for row in rows]
    ds = equilibrium(STOCK | {"sr_c": 1.0}, case=cases(table))
    assert ds.status.values.tolist() == list(rows.values())
    assert ds.stable_stock.isnull().all()
    assert_allclose(ds.unstable_stock[-1], 100 / ds.stock_per_recruit[-1])


def _broken(column, row, value):
    stock = invented_stock()
    stock[column][row] = value
    return {"stock": stock}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"M": 0.2}, "Missing: recruit_age, maturity_age, last_age"),
        (SIMPLE | {"maturity_age": 20}, r"maturity_age \(20\) is above last_age \(15\)"),
        (STOCK | {"last_age": 5}, "last_age is for a stock without a table"),
        (STOCK | {"curve": "ricker", "sr_a": 1}, 'curve "ricker" needs sr_b, or steepness'),
        (STOCK | {"curve": "ricker", "sr_a": 1, "sr_b": -1}, "sr_b must be a number, at least 0"),
        (STOCK | curve_parameters("ricker") | {"sr_c": 1}, "has no coefficient sr_c"),
        (STOCK | curve_parameters("ricker") | {"steepness": 0.7}, "not both"),
        (STOCK | curve_parameters("ricker") | {"unfished_recruits": 7}, "goes with steepness"),
        (STOCK | curve_parameters("cushing") | {"steepness": 0.7}, "steepness is for"),
        (STOCK | {"curve": "beverton_holt", "steepness": 1.2}, "at most 1"),
        (STOCK | {"sr_a": 1, "sr_b": 0.1}, "sr_b needs a curve"),
        (_broken("age", 7, 10), r"row \d+: the ages jump from 7 to 10"),
        (_broken("stock_weight", 2, -1), r'row \d+, column "stock_weight"'),
        ({"stock": {"age": [1, 2], "maturity": [0, 1]}}, 'no column "natural_mortality"'),
    ],
)
def test_bad_input_is_refused_with_its_cause(parameters, message):
    with pytest.raises(sweep.InputError, match=message):
        equilibrium(parameters)


def test_residual_stock_needs_a_stock_size():
    with pytest.raises(sweep.InputError, match="needs stock_size"):
        equilibrium(DEPENSATORY, ["residual_stock"])


@pytest.mark.parametrize(
    ("idle", "message"),
    [
        ({"m1": 0.1}, "no effect"),
        ({"law": "linear"}, "no fish senesces"),
        ({"stock_size": 1}, "only"),
    ],
)
@pytest.mark.filterwarnings("ignore:a plus group keeps")
def test_a_parameter_that_does_nothing_draws_a_warning(idle, message):
    with pytest.warns(UserWarning, match=message):
        equilibrium(STOCK | idle)
