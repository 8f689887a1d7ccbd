"""Every model, over the whole declared range of every parameter, ends included.

Under `ok`, each output is finite or NaN for its documented reason, no amount is negative, and no
catch is more than was there. Under any status, nothing is infinite.
"""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from assessments import invented_stock as invented_assessment
from assessments import long_table
from stock_twin import CURVES, NAMES, invented_stock
from webs import chain

import sweep
from sweep.modelling.declare import Choice, Number, Preset, Switch
from sweep.models import find_model, model_names
from sweep.models.stock.curves import CURVE, coefficients_of
from sweep.status import COLLAPSED, OK

SIGNED = {"fishing_effect", "residual_stock", "bias", "log_numbers", "apparent_Z"}
SIGNED |= {"growth_response", "stress_response", "exploitable_response"}
SLACK, YEARLY = 1 + 1e-9, ("replicate", "year")
SEED, COUNT = 0, 4000


def draw(rng, each, usual, count):
    """A third each of ends, values spread evenly, and values spread over all magnitudes."""
    if isinstance(each, Switch):
        return rng.random(count) < 0.5
    if isinstance(each, Choice):
        return rng.choice(each.labels or ["all", "Cod", "Seals"], count)
    low = max(each.minimum, np.nextafter(each.above, np.inf))
    high = min(each.maximum, np.nextafter(each.below, -np.inf))
    high = min(high, 2.0**1000) if each.integer else high
    sign = rng.choice([-1, 1], count) if low < 0 else 1
    reach = rng.choice([1, 3, 12, 308], count)
    even = rng.uniform(max(low, -50), min(high, 1000 if high <= 1000 else 50), count)
    ways = [rng.choice([low, high, 0], count), even, sign * 10 ** rng.uniform(-reach, reach)]
    values = np.clip(np.choose(rng.integers(3, size=count), ways), low, high)
    values = np.round(values) if each.integer else values
    # Some scenarios are odd in one or two parameters, and some in nearly all.
    return np.where(rng.random(count) < np.resize([0.1, 0.3, 0.9], count), values, usual)


def stock_setups(**fixed):
    """Each curve and steepness, on a table and in the simple case."""
    usual = CURVES | {"scaled_ricker": (1.5, 300, 60), "natural_general": (3, 5e-4, 0.4, 1e-3, 2)}
    none = dict.fromkeys([*NAMES, "steepness", "unfished_recruits"])
    curves = [
        {"curve": curve} | dict(zip(coefficients_of(curve), usual[curve], strict=True))
        for curve in CURVE.labels
    ]
    steep = {"steepness": 0.7, "unfished_recruits": 100}
    curves += [steep | {"curve": curve} for curve in ("ricker", "beverton_holt")]
    ages = {"M": 0.2, "recruit_age": 1, "maturity_age": 3, "last_age": 9}
    yield fixed | {"curve": "ricker"}, none | curves[1] | ages | {"count": 32}  # Up to 1000 ages.
    for usual in curves:
        usual, curve = none | usual, {"curve": usual["curve"]}
        yield fixed | curve | {"stock": invented_stock()}, usual | dict.fromkeys(ages) | {"M": 0.2}
        yield fixed | curve | {"last_age": 9}, usual | ages


def setups(name):
    """Fixed parameters, and usual values for those without one. None leaves a parameter out."""
    if name in ("equilibrium", "reference_points", "projection"):
        run = {"years": 12, "replicates": 2} if name == "projection" else {}
        for k, (fixed, usual) in enumerate(stock_setups(**run)):
            usual |= {"stock_size": 50, "kept_years": 12, "F": 0.2, "senescence_age": 4}
            usual |= dict.fromkeys(["start", "resample_biology", "resample_selectivity"])
            yield fixed, usual | ({"m0": -1, "initial_F": 0.1, "limit_stock": 9} if k % 3 else {})
        if name == "projection":
            fixed = run | {"assessment": long_table(invented_assessment()), "mean_F_ages": [2, 4]}
            usual = dict.fromkeys([*NAMES, "unfished_recruits"])
            usual |= {"F": 0.3, "kept_years": 12, "sr_a": 2, "sr_b": 1e-3}
            usual |= {
                "catch_cap": 0.2,
                "recruitment_cutoff": 3,
                "management": "catch",
                "count": 400,
            }
            for more in {}, {"limit_stock": 300, "initial_catch": 200}:
                yield fixed | {"curve": "ricker"}, usual | more
    elif name == "ecosystem":
        box = chain() | {"years": 3, "temperature_anomalies": [-2, 50]}
        cells = {"x": [0, 1, 1], "y": [0, 0, 1], "temperature": [3, 4, 6], "Cod": [2, 1, 0]}
        yield box, {}
        yield box | {"cells": cells}, {"switching_limit": 2}
    elif name == "vpa":
        by_age = {"age": [1, 2, 3, 4], "maturity": [0, 1, 1, 1], "stock_weight": [1, 2, 3, 4]}
        for oldest, share in ("4", 1), ("4+", 1), ("4", 0.6), ("4+", 0.6):
            rng = np.random.default_rng(len(oldest))
            catch = rng.uniform(1, 99, (6, 4)) * (rng.random((6, 4)) < share)
            catch = pd.DataFrame(catch, range(2000, 2006), ["1", "2", "3", oldest])
            tables = {"catch": catch, "maturity": by_age, "stock_weight": by_age}
            yield tables, {"M": 0.2, "terminal_F": 0.4}
    elif name == "forecast":
        fixed = {"assessment": long_table(invented_assessment()), "mean_F_ages": [2, 4]}
        yield fixed, {"F": 0.3, "interim_F": 0.3, "recruits": 900, "M": 0.2}
        yield fixed, {"F_multiplier": 1, "interim_catch": 300, "recruits": 900}
        yield fixed, {"catch_target": 300, "interim_F": 0.3, "M": 0.2}
        yield fixed, {"stock_target": 500, "interim_catch": 300, "recruits": 900, "M": 0.2}
    elif name == "senescence":
        ages = {"first_age": 10, "last_age": 25}
        solved = {"observed_numbers": 1e-3, "m1": None}
        for usual in {}, {"m0": 0.1}, solved, solved | {"m0": 0.1}:
            yield ages | ({"senescence_age": 16} if "m1" in usual else {}), usual
    elif name == "biomass":
        yield {"years": 2}, {}
        yield {"years": 2}, {"growth_rate": 0.06, "F": 0.01}
    else:
        yield {}, {}


def sweep_of(name, fixed, usual, rng, count):
    model, table = find_model(name), {"case": [f"case {k}" for k in range(count)]}
    for preset in (each for each in model.parameters if isinstance(each, Preset)):
        usual = preset.sets[preset.default] | usual
    for each in model.parameters:
        if each.fixed or each.name in fixed:
            continue
        value = usual.get(each.name, each.default)
        if not isinstance(each, Number) and usual.get(each.name, True) is None:
            continue
        if not isinstance(each, Number) or not (value is None or isinstance(value, str)):
            table[each.name] = draw(rng, each, value, count)
    grid = {"case": {"table": pd.DataFrame(table)}}
    scenario = {"model": name, "parameters": fixed, "grid": grid}
    with warnings.catch_warnings(action="ignore"):
        variables = [output.name for output in model.outputs]
        return sweep.run(scenario | {"output": {"variables": variables}}, workers=1)


def excused(name, ds):
    """Where each output's documented reason for NaN holds, as far as the others can tell."""
    if name == "biomass":
        one_root = ds.unstable_biomass.notnull() | ds.stable_biomass.notnull()
        roots = dict.fromkeys(["unstable_biomass", "stable_biomass"], one_root)
        return roots | {"collapse_month": ds.collapsed == 0}
    if name == "equilibrium":
        return {k: ds.unstable_stock.isnull() for k in ds.data_vars if k.startswith("unstable")}
    if name == "ecosystem":
        land = (ds.x == 0) & (ds.y == 1)
        barren = {"ecotrophic_efficiency": ds.turnover == 0, "fluctuation_period": True}
        return barren | {"biomass_map": land, "final_relative_map": land}
    return {}


def bounds(name, ds, fixed):
    """Pairs of an amount and the most that it can be."""
    match name:
        case "biomass":
            return [(ds.catch, ds.biomass.shift(month=1)), (ds.exploitable, 100)]
        case "ecosystem":
            there = ds.monthly_biomass.shift(month=1) + ds.monthly_growth
            return [(ds.monthly_catch, there), (ds.monthly_predation, there), (ds.starvation, 1)]
        case "equilibrium":
            heaviest = 4 if "stock" in fixed else 1
            return [(ds.yield_per_recruit, heaviest), (ds.catch, ds.recruits * heaviest)]
        case "reference_points":
            order = [ds.F_msy_lower, ds.F_msy, ds.F_msy_upper, ds.F_crash]
            return [*pairwise(order), (ds.F_01, ds.F_max), (ds.limiting_exploitation, 1)]
        case "projection":
            order = [ds.catch_q05, ds.median_catch, ds.catch_q95, ds.yearly_catch.max(YEARLY)]
            return [*pairwise(order), (ds.risk, ds.worst_risk), (ds.worst_risk, 1)]
        case "vpa":
            return [(xr.DataArray(fixed["catch"].values, dims=("year", "age")), ds.numbers)]
        case "forecast":
            year = ds.year[0] + 1
            met = [(ds.yearly_catch.sel(year=year), ds.get("catch_target", np.inf))]
            return [
                *met,
                (ds.get("stock_target", ds.status * 0), ds.yearly_stock.sel(year=year + 1)),
            ]
        case "fishmo":
            shares = [(ds.adult_percent, 100), (ds.stress_percent, 100)]
            return [*shares, (ds.F + ds.first_stress + 0 * ds.F_total, 1)]
        case "senescence":
            return [(ds.numbers, ds.numbers.shift(age=1))]
        case "larvae":
            return [(ds.survival, ds.survival.shift(day=1)), (ds.food, ds.food_density)]
        case "salmon_cycles":
            return [(ds.line_share, ds.dominance), (ds.dominance, 1)]
        case "match_mismatch":
            return [(ds.overlap, 1), (ds.algae, ds.peak_algae)]
        case "catch_curve":
            return [(np.exp(ds.log_numbers), 1)]


def faults(name, ds, fixed):
    """Each rule's name, and where it is broken."""
    reasons, ok = excused(name, ds), ds.status == OK
    for output in find_model(name).outputs:
        values = ds[output.name]
        assert output.missing or output.name not in reasons
        yield f"{output.name} is infinite", np.isinf(values)
        unexplained = np.logical_not(reasons.get(output.name, False))
        yield f"{output.name} is NaN", ok & values.isnull() & unexplained
        if output.name not in SIGNED:
            yield f"{output.name} is negative", values < 0
    for amount, most in bounds(name, ds, fixed):
        over = amount > SLACK * most + 1e-300
        yield f"{amount.name} is too great", ds.status.isin([OK, COLLAPSED]) & over


@pytest.mark.parametrize("name", model_names())
def test_every_value_is_sound_or_has_its_reason(name):
    rng, found, sound = np.random.default_rng(SEED), {}, 0
    cases = list(setups(name))
    for fixed, usual in cases:
        ds = sweep_of(name, fixed, usual, rng, usual.get("count", COUNT // len(cases)))
        sound += int((ds.status == OK).sum())
        with np.errstate(all="ignore"):
            for rule, broken in faults(name, ds, fixed):
                if broken.any():
                    where = broken.any(set(broken.dims) - {"case"})
                    found[rule] = ds.isel(case=where.argmax("case")).coords
    assert not found, "\n".join(f"{rule}: {case}" for rule, case in found.items())
    assert sound > COUNT / 20
