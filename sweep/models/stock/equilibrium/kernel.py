"""Equilibrium stock and yield on both branches (Gómez-Muñoz 1986)."""

from math import inf, nan

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, kernel
from sweep.kernels.lanes import WIDTH, any_lane, given, isnan, load, put_status, splat, where
from sweep.models.stock.equilibrium.stability import returns
from sweep.models.stock.life_table import load_curve, load_life, report
from sweep.models.stock.per_recruit import per_recruit
from sweep.models.stock.recruitment import recruits_from
from sweep.models.stock.replacement import (
    find_fold,
    is_lost,
    recruits_of_root,
    stable_root,
    unstable_root,
)
from sweep.status import IMPOSSIBLE, NO_EQUILIBRIUM, OK


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    table: Floats,
    catch: Floats,
    stable_stock: Floats,
    recruits: Floats,
    cpue: Floats,
    unstable_catch: Floats,
    unstable_stock: Floats,
    unstable_recruits: Floats,
    unstable_cpue: Floats,
    stock_per_recruit: Floats,
    yield_per_recruit: Floats,
    residual_stock: Floats,
    locally_stable: Floats,
) -> None:
    ages = np.empty((len(table), 4, WIDTH))
    lower = unstable_catch.size + unstable_stock.size + unstable_recruits.size + unstable_cpue.size
    roots = lower + catch.size + stable_stock.size + recruits.size + cpue.size + locally_stable.size
    for at in range(0, status.size, WIDTH):
        life, lives = load_life(scenarios, at, False, table, ages)
        curve, sound = load_curve(scenarios, at, False, life)
        F = load(scenarios.F, at)
        H, cpue_per_recruit, _, _ = per_recruit(life, F)
        outcome = where(lives & sound, OK, IMPOSSIBLE)
        if roots:
            fold = find_fold(curve)
            S, damping = stable_root(curve, fold, H)
            R = recruits_of_root(curve, S, H)
            outcome = where((outcome == OK) & isnan(S), NO_EQUILIBRIUM, outcome)
            if locally_stable.size:
                steady, steep = splat(1.0), damping > 2.0  # Only R falling faster than 1/S cycles.
                if any_lane(steep):
                    last = given(load(scenarios.last_age, at), table[-1, 0])
                    steady = where(steep, returns(life, last, F, H, 1.0 - damping), steady)
                outcome = report(locally_stable, at, where(S >= 0.0, steady, nan), outcome)
            zeroed = load(scenarios.lost_as_zero, at) > 0.0
            if any_lane(zeroed):
                zeroed &= is_lost(curve, fold, H, S)
                S, R = where(zeroed, 0.0, S), where(zeroed, 0.0, R)
            outcome = report(stable_stock, at, S, outcome)
            outcome = report(recruits, at, R, outcome)
            outcome = report(cpue, at, R * cpue_per_recruit, outcome)
            outcome = report(catch, at, R * cpue_per_recruit * F, outcome)
            if lower:
                S = unstable_root(curve, fold, H)
                outcome = report(unstable_stock, at, S, outcome)
                outcome = report(unstable_recruits, at, S / H, outcome)
                outcome = report(unstable_cpue, at, S / H * cpue_per_recruit, outcome)
                outcome = report(unstable_catch, at, S / H * cpue_per_recruit * F, outcome)
        outcome = report(stock_per_recruit, at, H, outcome)
        outcome = report(yield_per_recruit, at, cpue_per_recruit * F, outcome)
        if residual_stock.size:
            S = load(scenarios.stock_size, at)
            residual = given(recruits_from(curve, S) * H - S, inf)  # NaN is ∞/∞, or ∞·0.
            outcome = report(residual_stock, at, residual, outcome)
        put_status(status, at, outcome)
