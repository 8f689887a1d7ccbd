"""The biomass model through time (Laevastu & Marasco 1983)."""

from math import inf, nan

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, kernel
from sweep.kernels.lanes import WIDTH, isnan, put_lanes, put_status, splat, where
from sweep.models.biomass.course import simulate, unfished
from sweep.models.biomass.equilibria import equilibria
from sweep.models.biomass.month import load_stock
from sweep.status import COLLAPSED, IMPOSSIBLE, NO_EQUILIBRIUM, OK, OVERFLOW


@helper
def _put_series(output: Floats, at: int, track: Floats, status: Codes) -> None:
    """Turn months by lanes into scenarios by months."""
    for i in range(at, min(at + WIDTH, len(output))):
        if status[i] != IMPOSSIBLE:
            for month in range(output.shape[1]):
                output[i, month] = track[month, i - at]


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    years: int,
    final_biomass: Floats,
    min_biomass: Floats,
    mean_biomass: Floats,
    total_catch: Floats,
    collapsed: Floats,
    collapse_month: Floats,
    fishing_effect: Floats,
    biomass: Floats,
    catch: Floats,
    exploitable: Floats,
    unstable_biomass: Floats,
    stable_biomass: Floats,
) -> None:
    months = 12 * years
    series = biomass.size + catch.size + exploitable.size > 0
    summaries = final_biomass.size + min_biomass.size + mean_biomass.size + total_catch.size
    summaries += collapsed.size + collapse_month.size + fishing_effect.size
    track = np.zeros((3, months + 1 if series else 0, WIDTH))
    for at in range(0, status.size, WIDTH):
        stock = load_stock(scenarios, at)
        possible = stock.growth < inf
        outcome = splat(OK)
        if unstable_biomass.size or stable_biomass.size:
            unstable, stable = equilibria(stock, stable_biomass.size > 0)
            put_lanes(unstable_biomass, at, where(possible, unstable, nan))
            put_lanes(stable_biomass, at, where(possible, stable, nan))
            none = isnan(stable) & (isnan(unstable) | (unstable_biomass.size == 0))
            outcome = where(none, NO_EQUILIBRIUM, OK)
        if series or summaries:
            final, least, total, caught, survived = simulate(stock, years, track)
            lost, sound = survived < months, possible & (total < inf)
            outcome = where(sound, where(lost, COLLAPSED, outcome), OVERFLOW)
            put_lanes(final_biomass, at, where(sound, final, nan))
            put_lanes(min_biomass, at, where(sound, least, nan))
            put_lanes(mean_biomass, at, where(sound, total / (months + 1), nan))
            put_lanes(total_catch, at, where(sound, caught, nan))
            put_lanes(collapsed, at, where(sound, where(lost, 1.0, 0.0), nan))
            put_lanes(collapse_month, at, where(sound & lost, survived + 1.0, nan))
            if fishing_effect.size:
                effect = final - unfished(stock, years)
                put_lanes(fishing_effect, at, where(sound & (abs(effect) < inf), effect, nan))
                outcome = where(abs(effect) < inf, outcome, OVERFLOW)
        put_status(status, at, where(possible, outcome, IMPOSSIBLE))
        if series:
            _put_series(biomass, at, track[0], status)
            _put_series(catch, at, track[1], status)
            _put_series(exploitable, at, track[2], status)
