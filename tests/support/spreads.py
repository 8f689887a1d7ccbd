"""For each built-in model, scenarios that reach its branches and its edges. All are invented.

Their values are stored by `revisions.py`, so add spreads and never edit one.
"""

import random

import pandas as pd
from stock_twin import CURVES, NAMES, invented_stock
from webs import chain


def spread(count, fixed=None, rows=({},), **ranges):
    """`count` scenarios that take `rows` in turn, and draw from each (low, high) or [choices]."""

    def draws(name, among):
        shares = random.Random(name).random  # Python keeps this stream the same for good.
        if isinstance(among, list):
            return [among[int(shares() * len(among))] for _ in range(count)]
        return [among[0] + shares() * (among[1] - among[0]) for _ in range(count)]

    table = pd.DataFrame([rows[k % len(rows)] for k in range(count)], range(count))
    table = table.assign(**{name: draws(name, among) for name, among in ranges.items()})
    table.insert(0, "case", [f"case {k}" for k in range(count)])
    return {"parameters": fixed or {}, "grid": {"case": {"table": table}}}


# fmt: off
_CURVES = [
    {"curve": curve} | dict(zip(NAMES, (*values, 0, 0, 0, 0), strict=False))
    for curve, values in (
        CURVES | {"scaled_ricker": (1.5, 300, 60), "natural_general": (3, 5e-4, 0.4, 1e-3, 2)}
    ).items()
]
_LAWS = ["constant", "gompertz", "linear", "density"]
_TABLE = {"stock": invented_stock(), "senescence_age": 4}
_LIFE = {
    "plus_group": [False, True], "F_before_spawning": [0, 0.3], "M_before_spawning": [0, 0.4],
    "M_scale": (0.7, 1.3), "capture_age": [0, 2.5], "law": ["constant"] * 4 + _LAWS,
}
_SIMPLE = {
    "M": (0.1, 0.6), "recruit_age": [0, 1, 3], "maturity_age": [3, 4], "last_age": [5, 12],
    "curve": ["ricker", "beverton_holt"], "steepness": (0.3, 1),
}
_NATURAL = {
    "M": 0.1, "recruit_age": 3, "maturity_age": 5, "last_age": 15, "stock_size": 5,
    "curve": "natural_general", "sr_a": 1, "sr_c": 0.5, "sr_e": 3,
}
_STEEP = {"curve": "ricker", "sr_b": 0.01}
_RUN = {"years": 6, "kept_years": 3, "replicates": 2}
_NOISE = {
    "F": [0, 0.1, 0.3, 1.5], "recruitment_sd": [0, 0.5], "recruitment_autocorrelation": (-0.5, 0.8),
    "F_sd": [0, 0.2], "F_autocorrelation": (0, 0.5), "bias_correction": [False, True],
}
_WEB = {
    "fishing_scale": [0, 1, 3, 40], "mode": ["constant", "density"], "target": ["all", "Cod"],
    "switching": [1, 2, 2.5], "crowding": [0.2, 0.5], "predation_limit": [0.09, 0.5],
    "growth_scale": [1, 1.1], "ration_scale": [0.9, 1], "growth_season": [0, 0.5],
    "ration_season": [0, 0.3], "food_for_growth": [0, 2], "start": ["equilibrium", "table"],
}
_ONE_YEAR = chain() | {"years": 1, "temperature_anomalies": [-2]}
_CELLS = {"x": [0, 1, 1], "y": [0, 0, 1], "temperature": [3, 4, 6], "Cod": [2, 1, 0]}
_CATCH = {"year": [1, 2, 3, 4], "1": [21, 34, 15, 26], "2": [48, 39, 61, 28], "3": [22, 25, 20, 33]}
_CLOSED = {"year": [1, 2, 3], "1": [9, 7, 0], "2": [8, 6, 0], "3": [4, 5, 0], "4+": [2, 3, 0]}
_VPA = {
    "maturity": {"age": [1, 2, 3, 4], "maturity": [0, 0.5, 1, 1]},
    "stock_weight": {"age": [1, 2, 3, 4], "stock_weight": [1, 2, 3, 4]},
}
_ASSUMED = {
    "method": ["gulland", "pope"], "M": (0, 0.5), "terminal_F": (0.1, 1), "M_scale": (0.5, 2),
    "terminal_F_scale": (0.5, 2), "F_before_spawning": (0, 1), "M_before_spawning": (0, 1),
}
_LAST_YEARS = {
    "year": [1] * 3 + [2] * 3, "age": [1, 2, 3] * 2, "numbers": [800, 450, 420, 900, 500, 400],
    "F": [0.1, 0.2, 0.5, 0.1, 0.3, 0.4], "natural_mortality": [0.3, 0.2, 0.2, 0.4, 0.2, 0.1],
    "maturity": [0, 0.5, 1] * 2, "stock_weight": [0.1, 0.5, 1.4, 0.1, 0.6, 1.2],
    "catch_weight": [0.2, 0.7, 1.5] * 2, "landed_share": [0.2, 0.7, 1, 0.1, 0.9, 1],
    "F_before_spawning": [0.3] * 6, "M_before_spawning": [0.4] * 6,
}
_TARGETS = ["interim_F", "interim_catch", "F", "F_multiplier", "catch_target", "stock_target"]
_OPTIONS = [
    dict.fromkeys(_TARGETS, "none") | {"M": "table"} | option for option in (
        {"F": 0.2}, {"F_multiplier": 0.5, "interim_catch": 200}, {"catch_target": 150, "M": 0.1},
        {"stock_target": 400, "interim_F": 0.1}, {"stock_target": 5000}, {"interim_catch": 5000},
    )
]

SPREADS = {
    "biomass": {
        "all": spread(
            24, {"years": 2}, coefficients=["pollock-1", "pollock-2", "yellowfin-1", "yellowfin-2"],
            mode=["constant", "mixed", "density"], F=[0, 0.006, 0.018, 0.2],
            compensation=["none", "stress", "growth", "both"], constant_catch=[32, 400],
            predation_exponent=[1, 1, 1.8], spawning_loss=[0, 0.09], growth_form=["linear", "sqrt"],
            constant_predation=[20, 95, 95, 95, 5000], catch_cutoff=[0, 0.25],
        ),
        "unfloored": spread(4, {"years": 1, "stress_floor": False}, F=(0.02, 0.1)),
    },
    "catch_curve": {
        "all": spread(
            12, {"last_age": 21}, fishing_scale=(0, 2), M=(0, 0.5), recruit_age=[0, 4, 16, 17],
            sample_year=[1950, 1970, 1990], pooled_years=[1, 7],
        ),
    },
    "ecosystem": {
        "box": spread(8, _ONE_YEAR, **_WEB),
        "hungry": spread(
            2, _ONE_YEAR | {"years": 3}, switching_limit=(1, 1.1), year_class_rhythm=(0.3, 1),
        ),
        "grid": spread(
            3, _ONE_YEAR | {"cells": _CELLS}, speed_x=(-1, 1), speed_y=(-1, 1), diffusivity=(0, 30),
            migration=["steady", "seasonal"],
        ),
    },
    "equilibrium": {
        "table": spread(44, _TABLE, _CURVES, F=[0, 0.1, 0.3, 1, 900], stock_size=(0, 500), **_LIFE),
        "simple": spread(12, F=(0, 0.5), stock_size=(0, 2), **_SIMPLE),
        "natural": spread(
            16, _NATURAL, F=(0, 0.1), sr_b=(-0.005, 0.02), sr_d=(-0.03, 0.01),
            lost_as_zero=[False, True],
        ),
        "steep": spread(8, _TABLE | _STEEP | {"stock_size": 1}, sr_a=(5, 500), F=(0, 1)),
    },
    "fishmo": {
        "all": spread(
            24, species=["pollock", "yellowfin"], recruitment=["constant", "adjusted"], F=(0, 1),
            stress_increase=(0, 0.2), partial_recruitment=(0, 1), slope_limit=(0.1, 1),
        ),
    },
    "forecast": {
        "options": spread(
            24, {"assessment": _LAST_YEARS, "mean_F_ages": [2, 3]}, _OPTIONS, recruits=(0, 900),
            plus_group=[False, True],
        ),
    },
    "larvae": {
        "all": spread(
            12, {"days": 5}, larval_density=(0.1, 30), food_density=[0, 100, 500, 1e5],
            food_renewal=[0, 0.5], predator_length=(1, 4), initial_weight=(0.5, 3),
        ),
        "starving": spread(3, {"days": 3}, food_density=(0, 8), starvation_mortality=(0, 1)),
    },
    "match_mismatch": {
        "all": spread(
            8, {"days": 8}, step_days=(0.5, 5), grazing_start=(0.1, 0.9), grazing_excess=(0.1, 2),
            feeding_day=(-5, 40), feeding_sd=(1, 10),
        ),
    },
    "projection": {
        "table": spread(22, _TABLE | _RUN, _CURVES, trigger_stock=[0, 200], **_NOISE, **_LIFE),
        "simple": spread(8, _RUN, initial_F=[0, 0.1], initial_scale=(0.5, 2), **_NOISE, **_SIMPLE),
        "steep": spread(4, _TABLE | _STEEP | _RUN, sr_a=[5, 500], F=(0, 1)),
        "assessed": spread(
            12, {"assessment": _LAST_YEARS, "mean_F_ages": [2, 3], "sr_a": 2} | _STEEP | _RUN,
            start=["equilibrium", "mean_recruits", "last_year"], management=["F", "catch"],
            advice_lag=[0, 1, 2], catch_cap=(0, 0.5), stock_sd=[0, 0.3], trigger_stock=[0, 200],
            resample_biology=[False, True], recruitment_cutoff=(1, 3), **_NOISE,
        ),
    },
    "reference_points": {
        "table": spread(44, _TABLE, _CURVES, spr_target=(0.1, 0.6), **_LIFE),
        "simple": spread(12, **_SIMPLE),
    },
    "salmon_cycles": {
        "all": spread(
            10, {"years": 12, "kept_years": 4}, fry_compensation=(0, 3), depensation=(0, 2),
            F=[0, 0.5, 9], late_fraction=(0, 0.5), initial_spawners=(0.1, 3), seed=[1, 2],
        ),
    },
    "senescence": {
        "plaice": spread(4, {"initial_numbers": 34.3, "observed_numbers": 0.5}, F=(0, 0.35)),
        "own": spread(
            16, {"first_age": 2, "last_age": 8}, law=_LAWS, F=(0, 1), M=(0, 0.5), m1=(0, 0.3),
            senescence_age=[2, 5], stress_increase=(0, 0.4), growth_K=(0.05, 0.5),
        ),
    },
    "vpa": {
        "fished": spread(6, _VPA | {"catch": _CATCH | {"4+": [9, 12, 8, 10]}}, **_ASSUMED),
        "closed": spread(2, _VPA | {"catch": _CLOSED}, **_ASSUMED),
        "gaps": spread(4, _VPA | {"catch": _CATCH | {"4": [9, 0, 8, 0]}}, **_ASSUMED),
    },
}
# fmt: on
