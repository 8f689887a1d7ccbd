"""The biomass model through time (Laevastu & Marasco 1983)."""

from math import inf, nan

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, inline, kernel
from sweep.kernels.lanes import (
    WIDTH,
    Lanes,
    isnan,
    minimum,
    put_lanes,
    put_status,
    splat,
    where,
)
from sweep.kernels.rows import set_row
from sweep.models.biomass.equilibria import equilibria
from sweep.models.biomass.month import (
    GENERAL,
    SERIES,
    STEADY,
    Stock,
    after_predation,
    after_spawning,
    exploitable_percent,
    grow,
    load_stock,
    net_growth,
    quickest_path,
    step,
)
from sweep.status import COLLAPSED, IMPOSSIBLE, NO_EQUILIBRIUM, OK, OVERFLOW


@inline
def _simulate(stock: Stock, years: int, path: int, track: Floats | None) -> tuple[Lanes, ...]:
    """The final, least and summed biomass, the summed catch, and the months survived.

    Each caller passes constants for `path` and for whether there is a `track`, and so gets a
    loop of its own with nothing in it that it does not need.
    """
    biomass = least = total = stock.initial
    caught = survived = splat(0.0)
    fishing, factor = stock.F, net_growth(stock, stock.F)
    for year in range(years):
        for month in range(1, 13):
            biomass, catch, fishing, alive = step(stock, biomass, path, factor)
            if month == 12:
                biomass = after_spawning(stock, biomass, fishing)
            least = minimum(least, biomass)
            total += biomass
            caught += catch
            survived += alive
            if track is not None:
                at, sound = 12 * year + month, total < inf
                percent = where(alive > 0.0, exploitable_percent(stock, fishing), nan)
                set_row(track[0], at, where(sound, biomass, nan))
                set_row(track[1], at, where(sound, catch, nan))
                set_row(track[2], at, where(sound, percent, nan))
    return biomass, least, total, caught, survived


@helper
def _unfished(stock: Stock, years: int) -> Lanes:
    """The final biomass with no fishing of either kind, and so no spawning loss."""
    biomass, factor = stock.initial, net_growth(stock, splat(0.0))
    for _ in range(12 * years):
        left = after_predation(stock, biomass, GENERAL)
        biomass = where(biomass < inf, where(left > 0.0, grow(left, factor), 0.0), inf)
    return biomass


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
            path = quickest_path(stock)
            if series:
                set_row(track[0], 0, stock.initial)
                set_row(track[2], 0, stock.exploitable)
                final, least, total, caught, survived = _simulate(stock, years, GENERAL, track)
            elif path == SERIES:
                final, least, total, caught, survived = _simulate(stock, years, SERIES, None)
            elif path == STEADY:
                final, least, total, caught, survived = _simulate(stock, years, STEADY, None)
            else:
                final, least, total, caught, survived = _simulate(stock, years, GENERAL, None)
            lost, sound = survived < months, possible & (total < inf)
            outcome = where(sound, where(lost, COLLAPSED, outcome), OVERFLOW)
            put_lanes(final_biomass, at, where(sound, final, nan))
            put_lanes(min_biomass, at, where(sound, least, nan))
            put_lanes(mean_biomass, at, where(sound, total / (months + 1), nan))
            put_lanes(total_catch, at, where(sound, caught, nan))
            put_lanes(collapsed, at, where(sound, where(lost, 1.0, 0.0), nan))
            put_lanes(collapse_month, at, where(sound & lost, survived + 1.0, nan))
            if fishing_effect.size:
                effect = final - _unfished(stock, years)
                put_lanes(fishing_effect, at, where(sound & (abs(effect) < inf), effect, nan))
                outcome = where(abs(effect) < inf, outcome, OVERFLOW)
        put_status(status, at, where(possible, outcome, IMPOSSIBLE))
        if series:
            _put_series(biomass, at, track[0], status)
            _put_series(catch, at, track[1], status)
            _put_series(exploitable, at, track[2], status)
