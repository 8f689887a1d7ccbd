import json
import os
import platform
import subprocess
import sys
import warnings
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq
from twin_biomass import SETS, simulate

import sweep
from sweep import status
from sweep.vectorise import cpu as host

pytestmark = pytest.mark.filterwarnings("ignore:.*(annual F|no effect)")

SUMMARIES = ["final_biomass", "min_biomass", "mean_biomass", "total_catch", "collapsed"]
SERIES = ["biomass", "catch", "exploitable"]
EQUILIBRIA = ["unstable_biomass", "stable_biomass"]


def run(variables, grid=None, **parameters):
    scenario = {"model": "biomass", "parameters": parameters, "grid": grid or {}}
    return sweep.run(scenario | {"output": {"variables": variables}})


def random_cases(count, seed):
    """Mostly ordinary values, with some far from the paper's in each parameter."""
    rng = np.random.default_rng(seed)

    def mostly(usual, low, high):
        return usual if rng.random() < 0.6 else rng.uniform(low, high)

    return {
        str(k): {
            "coefficients": str(rng.choice(list(SETS))),
            "mode": str(rng.choice(["constant", "mixed", "density"])),
            "compensation": str(rng.choice(["none", "stress", "growth", "both"])),
            "growth_form": str(rng.choice(["linear", "sqrt"], p=[0.8, 0.2])),
            "F": mostly(rng.uniform(0, 0.02), 0, 0.4),
            "constant_catch": mostly(rng.uniform(0, 60), 0, 900),
            "catch_cutoff": mostly(0.25, 0, 0.9),
            "initial_biomass": mostly(4200.0, 1000, 20000),
            "constant_predation": rng.uniform(0, 150),
            "predation_fraction": mostly(0.02, 0, 0.2),
            "predation_exponent": mostly(1.0, 0, 2.5),
            "spawning_loss": mostly(0.0, 0, 0.3),
            "growth_response": rng.uniform(0, 1.2),
            "stress_response": rng.uniform(0, 1.2),
            "stress_floor": k % 3 > 0,
        }
        for k in range(count)
    }


def assert_like_twin(result, cases):
    twins = np.array([simulate(**case) for case in cases.values()])
    biomass, catch, exploitable = twins.swapaxes(0, 1)
    lost = biomass[:, -1] == 0
    assert 0.1 < lost.mean() < 0.9
    # A stock in its last months is a small difference of large numbers.
    near = {"rtol": 1e-9, "atol": 1e-9}
    assert_allclose(result["biomass"], biomass, **near)
    assert_allclose(result["catch"], catch, **near)
    assert_allclose(result["exploitable"], exploitable, **near)
    assert_allclose(result["final_biomass"], biomass[:, -1], **near)
    assert_allclose(result["min_biomass"], biomass.min(axis=1), **near)
    assert_allclose(result["mean_biomass"], biomass.mean(axis=1), **near)
    assert_allclose(result["total_catch"], catch.sum(axis=1), **near)
    assert_array_equal(result["collapsed"], lost)
    assert_array_equal(result["status"], np.where(lost, status.COLLAPSED, status.OK))
    first = np.where(lost, (biomass == 0).argmax(axis=1), np.nan)
    assert_array_equal(result["collapse_month"], first)


@pytest.mark.parametrize(
    ("coefficients", "mode", "compensation", "loss", "expected"),
    [
        ("pollock-1", "density", "stress", 0, [4200, 1121.9, 0, 0]),
        ("pollock-1", "mixed", "both", 0, [8216.3, 12416.2, 17795.7, 24651.3]),
        ("yellowfin-1", "mixed", "growth", 0, [3628.7, 3412.3, 3200.1, 2992.1]),
        ("yellowfin-1", "mixed", "both", 0, [13408.8, 19189.1, 25641.8, 29388.2]),
        ("pollock-2", "density", "both", 0.09, [4200, 1699.0, 0, 0]),
        ("yellowfin-2", "density", "both", 0.09, [4200, 5297.3, 6464.2, 7701.8]),
    ],
)
def test_check_values(coefficients, mode, compensation, loss, expected):
    F = np.array([0, 0.006, 0.012, 0.018]) / (1 if "pollock" in coefficients else 2)
    settings = {"coefficients": coefficients, "mode": mode, "compensation": compensation}
    result = run(["final_biomass"], {"F": F}, spawning_loss=loss, **settings)
    assert_allclose(result.final_biomass, expected, atol=0.05, rtol=0)


def test_agrees_with_the_twin_in_every_mode():
    cases = random_cases(1500, seed=1)
    assert_like_twin(run([*SERIES, *SUMMARIES, "collapse_month"], {"case": cases}), cases)


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 CPUs")
@pytest.mark.parametrize(("cpu", "features"), [("haswell", "+avx2,+fma"), ("x86-64", "")])
def test_is_right_on_a_cpu_without_avx512(cpu, features, tmp_path):
    cases = random_cases(300, seed=2)
    scenario = {"model": "biomass", "grid": {"case": cases}}
    scenario["output"] = {"variables": [*SERIES, *SUMMARIES, "collapse_month"]}
    code = "import json, sys, sweep; sweep.run(json.load(sys.stdin), sys.argv[1])"
    subprocess.run(
        [sys.executable, "-c", code, tmp_path / "r.nc"],
        input=json.dumps(scenario).encode(),
        env=os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features},
        check=True,
    )
    assert_like_twin(sweep.open_result(tmp_path / "r.nc"), cases)


def test_a_value_depends_on_neither_its_neighbours_nor_the_other_outputs():
    cases = random_cases(200, seed=3)
    for case in list(cases.values())[:100]:  # Whole groups on the short paths, too.
        case |= {"mode": "density", "predation_exponent": 1.0, "growth_form": "linear", "F": 0.01}
    names = [*SUMMARIES, *EQUILIBRIA, "fishing_effect"]
    together = run([*SERIES, *names], {"case": cases})
    order = np.random.default_rng(0).permutation(list(cases))
    for labels in list(cases), order, order[:1], order[7:8], ["0"]:
        apart = run(names, {"case": {label: cases[label] for label in labels}})
        for name in names:
            assert_array_equal(apart[name], together[name].sel(case=labels))


@pytest.mark.parametrize("exponent", [1.0, 0.7, 1.3])
@pytest.mark.parametrize("form", ["linear", "sqrt"])
@pytest.mark.parametrize("mode", ["mixed", "density"])
def test_a_year_has_the_same_bits_on_the_quick_path_and_off_it(exponent, form, mode):
    """Neighbours are alike, so whole groups stay on the quick path, or leave it in some year."""
    grid = {"spawning_loss": [0, 0.09], "catch_cutoff": [0.01, 0.25]}
    grid |= {"stress_response": np.linspace(0, 0.9, 8), "F": np.linspace(0, 0.018, 32)}
    settings = {"predation_exponent": exponent, "growth_form": form, "mode": mode, "years": 12}
    quick = run(SUMMARIES, grid, **settings)
    tracked = run([*SUMMARIES, "biomass"], grid, **settings)  # No year of this is quick.
    for name in [*SUMMARIES, "status"]:
        assert_array_equal(quick[name], tracked[name])


@pytest.mark.parametrize("exponent", [0, 0.01, 0.5, 1.5, 2.5, 7, 40])
def test_a_carried_power_is_right_to_rounding_up_to_its_reach_and_past_it(exponent):
    """The second month's predation shows the power that was carried through the first."""
    growth = 0.0175 + np.log(2) + np.linspace(-0.1, 0.1, 201) / max(1, exponent / 2)
    settings = {"constant_predation": 0, "predation_fraction": 0.5, "initial_biomass": 1.0}
    result = run(["biomass"], {"growth_rate": growth}, predation_exponent=exponent, **settings)
    for first, second in result.biomass.values[:, 1:3].tolist():
        left = Decimal(first) - Decimal(first) ** Decimal(exponent) / 2
        assert second == pytest.approx(float(left * 2 * Decimal(first)), rel=1e-15, abs=0)


@pytest.mark.parametrize("loss", [0.0, 0.09])
def test_a_carried_power_does_not_drift_in_a_thousand_years(loss):
    case = {"mode": "mixed", "F": 0.004, "constant_predation": 40.0, "spawning_loss": loss}
    exponents = [1.1, 1.4, 2, 3]
    result = run(["biomass"], {"predation_exponent": exponents}, years=1000, **case)
    twins = [simulate(**case, predation_exponent=each, months=12000)[0] for each in exponents]
    assert (result.biomass > 0).all()
    assert_allclose(result.biomass, twins, rtol=2e-13)


def test_a_stock_that_starts_in_balance_carries_no_power():
    """Rounding alone moves it. These are the values of stored results, which must resume."""
    if "+fma" not in host.FEATURES.split(","):
        pytest.skip("the released values were made with fused multiplies")
    exponents = {"predation_exponent": [0.3, 0.5]}
    result = run(["final_biomass", "fishing_effect"], exponents, initial_biomass=500)
    assert_allclose(result.final_biomass, [500.0006168, 500.0004322], rtol=2e-10)
    assert (result.fishing_effect == 0).all()


def test_no_fishing_has_no_effect_at_all():
    grid = {"predation_exponent": [0.5, 1, 1.4], "growth_rate": [0.06, 0.065, 0.2]}
    assert (run(["fishing_effect"], grid, years=25).fishing_effect == 0).all()


def test_a_stock_with_curved_predation_stays_lost():
    grid = {"predation_exponent": np.linspace(0, 12, 49), "constant_catch": [500, 4000, 5000]}
    settings = {"mode": "constant", "compensation": "none", "catch_cutoff": 0}
    result = run(["biomass"], grid, constant_predation=0, **settings)
    assert (result.biomass.sel(month=slice(24, None)) == 0).all()


@given(
    F=st.floats(0, 0.03),
    p=st.floats(0, 1),
    r=st.floats(0, 1),
    n=st.floats(0, 0.1),
    constant=st.floats(20, 150),
)
def test_density_mode_follows_its_closed_form(F, p, r, n, constant):
    result = run(
        ["biomass", "unstable_biomass"],
        F=F,
        growth_response=p,
        stress_response=r,
        predation_fraction=n,
        constant_predation=constant,
    )
    g = 0.0175 - np.log(1 - constant / 4200 - n)
    factor = np.exp(g + p * F - max(0.0175 - r * F, 0) - F)
    slope = (1 - n) * factor
    fixed_point = constant * factor / (slope - 1)
    expected = fixed_point + (4200 - fixed_point) * slope ** np.arange(97)
    assert_allclose(result.biomass, np.maximum(expected, 0), rtol=1e-9, atol=1e-6)
    assert_allclose(result.unstable_biomass, fixed_point if slope > 1 else np.nan, rtol=1e-9)


def twin_roots(case):
    """Every sign change of the map's gain on a fine grid, and whether the gain rises there."""
    months = 12 if case.get("spawning_loss") else 1

    def gain(B):
        return simulate(**case, months=months, start=B)[0][-1] / B - 1

    grid = np.geomspace(1, 1e8, 3000)
    signs = np.sign([gain(B) for B in grid])
    changes = np.flatnonzero(signs[1:] != signs[:-1])
    return [(brentq(gain, grid[k], grid[k + 1], rtol=1e-14), signs[k] < 0) for k in changes]


@pytest.mark.parametrize("loss", [0.0, 0.09])
@pytest.mark.parametrize("mode", ["constant", "mixed", "density"])
@pytest.mark.parametrize(("exponent", "compensation"), [(1, "both"), (1.4, "both"), (2, "growth")])
def test_equilibria_agree_with_scipy(mode, loss, exponent, compensation):
    case = {"mode": mode, "F": 0.004, "spawning_loss": loss, "predation_exponent": exponent}
    case |= {"compensation": compensation, "constant_predation": 40.0, "constant_catch": 10.0}
    roots, result = twin_roots(case), run(EQUILIBRIA, **case)
    for name, rises in ("unstable_biomass", True), ("stable_biomass", False):
        lowest = next((root for root, rising in roots if rising == rises), np.nan)
        assert_allclose(result[name], lowest, rtol=1e-9)


def test_finds_two_equilibria_that_nearly_touch():
    # With γ = 2 and no compensation the equilibria solve a quadratic.
    a, constant, g = 0.02 / 4200, 60.0, 0.06
    fold = g - 0.0175 + np.log(1 - 2 * np.sqrt(a * constant))
    F = fold + np.array([-1e-3, -1e-6, -1e-10, 1e-10])
    settings = {"predation_exponent": 2, "constant_predation": constant, "growth_rate": g}
    result = run(EQUILIBRIA, {"F": F}, compensation="none", **settings)
    b = -np.expm1(F[:3] + 0.0175 - g)
    gap = np.sqrt(b * b - 4 * a * constant)
    assert_allclose(result.unstable_biomass, [*((b - gap) / (2 * a)), np.nan], rtol=1e-9)
    assert_allclose(result.stable_biomass, [*((b + gap) / (2 * a)), np.nan], rtol=1e-9)
    assert result.status.values.tolist() == [0, 0, 0, status.NO_EQUILIBRIUM]


def test_a_stock_that_is_neutral_everywhere_has_no_invented_equilibrium():
    result = run(EQUILIBRIA, constant_predation=0)
    assert result.unstable_biomass.isnull() and result.stable_biomass.isnull()
    assert result.status == status.NO_EQUILIBRIUM


def test_a_stock_can_settle_on_the_cutoff_of_the_constant_catch():
    settings = {"mode": "constant", "compensation": "none", "constant_predation": 0}
    result = run(
        ["stable_biomass", "final_biomass"],
        **settings,
        predation_exponent=2,
        constant_catch=200,
        years=30,
    )
    assert_allclose(result.stable_biomass, 1050, rtol=1e-12)
    assert abs(result.final_biomass - 1050) < 200


def test_overflow_and_impossible_values_are_told_from_collapse():
    cases = {
        "fine": {},
        "lost": {"F": 0.018, "compensation": "none"},
        "boundless": {"growth_rate": 10.0},
        "eaten at once": {"constant_predation": 4200},
    }
    result = run([*SUMMARIES, *SERIES], {"case": cases})
    codes = [status.OK, status.COLLAPSED, status.OVERFLOW, status.IMPOSSIBLE]
    assert result.status.values.tolist() == codes
    for name in SUMMARIES:
        assert result[name].isnull().values.tolist() == [False, False, True, True]
    assert result.biomass.sel(case="eaten at once").isnull().all()
    boundless = result.biomass.sel(case="boundless").values
    assert (boundless[:60] > 0).all() and np.isnan(boundless[80:]).all()


def test_fishing_effect_is_the_difference_from_no_fishing():
    cases = random_cases(60, seed=4)
    unfished = [simulate(**case | {"mode": "density", "F": 0})[0][-1] for case in cases.values()]
    result = run(["fishing_effect", "final_biomass"], {"case": cases})
    assert_allclose(result.final_biomass - result.fishing_effect, unfished, rtol=1e-8, atol=1e-6)


def test_an_annual_F_gets_a_warning():
    with pytest.warns(UserWarning, match="per month.*annual F"):
        run(["final_biomass"], F=0.2)


@pytest.mark.parametrize(
    ("parameters", "limit"),
    [
        ({"coefficients": "pollock-2"}, 0.019),
        ({"coefficients": "yellowfin-1"}, 0.011),
        ({"coefficients": "yellowfin-2", "shared_F": True}, 0.011),
        ({"exploitable_percent": 50, "exploitable_response": 2000}, 0.025),
    ],
)
def test_an_F_past_the_species_range_gets_a_warning(parameters, limit):
    with warnings.catch_warnings(action="error"):
        run(["final_biomass"], F=limit, **parameters)
    with pytest.warns(UserWarning, match=rf"past the range of .* \({limit}\)"):
        run(["final_biomass"], F=1.01 * limit, **parameters)


class TestThePapersStatements:
    """Laevastu and Marasco (1983), sections 6 and 7, at the paper's own four levels of F."""

    @staticmethod
    def curves(scenario, coefficients, **labels):
        F = [0, 0.006, 0.012, 0.018] if "pollock" in coefficients else [0, 0.003, 0.006, 0.009]
        return sweep.run(scenario).sel(coefficients=coefficients, F=F, **labels)

    def series_1(self, coefficients, mode, compensation):
        return self.curves("rejuvenation", coefficients, mode=mode, compensation=compensation)

    def test_the_unfished_stock_is_in_balance(self):
        unfished = sweep.run("rejuvenation").biomass.sel(mode="density", F=0)
        assert_allclose(unfished, 4200, rtol=1e-12)

    def test_uncompensated_pollock_falls_faster_than_yellowfin(self):
        pollock, yellowfin = (
            self.series_1(name, "mixed", "none").mean_biomass.values
            for name in ("pollock-1", "yellowfin-1")
        )
        assert (np.diff(pollock) < 0).all() and (pollock[1:] < yellowfin[1:]).all()
        # The paper has pollock fall less under the constant catch alone; a balanced g does not.
        assert pollock[0] == pytest.approx(yellowfin[0], rel=1e-9)

    @pytest.mark.parametrize("name", ["pollock-1", "yellowfin-1"])
    def test_each_compensation_lessens_the_loss_and_the_spread(self, name):
        at = {
            (mode, kind): self.series_1(name, mode, kind).biomass.sel(month=24).values
            for mode in ("mixed", "density")
            for kind in ("none", "stress", "growth")
        }
        for kind in "stress", "growth":
            assert (at["mixed", kind] > at["mixed", "none"]).all()
            assert np.ptp(at["mixed", kind]) < np.ptp(at["mixed", "none"])
            assert (at["density", kind] > at["mixed", kind]).all()
        assert (at["density", "growth"][1:] > at["density", "stress"][1:]).all()

    @pytest.mark.parametrize("name", ["pollock-1", "yellowfin-1"])
    def test_the_more_you_fish_the_more_there_is(self, name):
        mixed, density = (self.series_1(name, mode, "both") for mode in ("mixed", "density"))
        assert (mixed.biomass.diff("month") > 0).all()
        assert (mixed.final_biomass.diff("F") > 0).all()
        assert (density.final_biomass.diff("F") > 0).all()
        assert (density.final_biomass < mixed.final_biomass).all()

    def test_pollock_spreads_less_than_yellowfin_only_without_the_floor(self):
        pollock, yellowfin = (
            self.series_1(name, "mixed", "both").final_biomass
            for name in ("pollock-1", "yellowfin-1")
        )
        assert_allclose(yellowfin, [13409, 19189, 26739, 36559], atol=0.5, rtol=0)
        floored = run(
            ["final_biomass"], {"F": [0, 0.009]}, coefficients="yellowfin-1", mode="mixed"
        )
        spreads = [np.ptp(each.values) for each in (floored.final_biomass, pollock, yellowfin)]
        assert_allclose(spreads, [15979, 16435, 23150], atol=0.5, rtol=0)

    def test_when_fishing_lowers_recruitment_only_yellowfin_still_gains(self):
        pollock, yellowfin = (
            self.curves("rejuvenation-recruitment", name, compensation="both").mean_biomass
            for name in ("pollock-2", "yellowfin-2")
        )
        assert (pollock.diff("F") < 0).all() and (yellowfin.diff("F") > 0).all()

    def test_the_spawning_loss_costs_yellowfin_more_than_pollock(self):
        loss = {
            name: self.curves("rejuvenation-recruitment", name, compensation="both").final_biomass
            - self.curves("rejuvenation-spawning", name).final_biomass
            for name in ("pollock-2", "yellowfin-2")
        }
        assert (loss["yellowfin-2"].values[1:] > loss["pollock-2"].values[1:]).all()


def test_a_catch_that_takes_the_last_fish_in_a_spawning_month_is_a_collapse():
    settings = {"mode": "constant", "compensation": "none", "catch_cutoff": 0.0}
    settings |= {"spawning_loss": 0.09, "constant_predation": 0.0}
    catches = np.linspace(300, 450, 61)
    result = run(["collapse_month"], {"constant_catch": catches}, **settings)
    expected = [simulate(constant_catch=K, **settings)[0].index(0) for K in catches]
    assert 12 in expected
    assert_array_equal(result.collapse_month, expected)
