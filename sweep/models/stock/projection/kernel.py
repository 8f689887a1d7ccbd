"""Stochastic projections under a harvest rule, summarised across replicates."""

from math import inf, isfinite, isnan, nan, sqrt

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, inline, kernel, put
from sweep.kernels.lanes import WIDTH, Lanes, any_lane, given, spill, splat, store, where
from sweep.kernels.quantiles import quantile
from sweep.kernels.rows import entry, row
from sweep.models.stock.life_table import load_curve, load_life, plain_curve
from sweep.models.stock.projection.noise import Noise, draw_factors
from sweep.models.stock.projection.start import Stock, cycles, living_start, pushes, settled
from sweep.models.stock.projection.years import CATCH, STOCK, Rule, fish_left, project
from sweep.models.stock.recruitment import Curve
from sweep.models.stock.replacement import find_fold
from sweep.status import (
    COLLAPSED,
    IMPOSSIBLE,
    NO_EQUILIBRIUM,
    OK,
    OVERFLOW,
    UNDEFINED,
)

#: The default limit, as a share of the unfished stock.
_LIMIT = 0.2
#: A stock has died out when it has fewer fish than this share of a year's unfished recruits.
_LOST = 1e-6
#: Recruitment that varies less than this may not move a stock off an unstable equilibrium.
_CALM = 0.01


@inline
def _replicate_curves(curves: Floats, at: int, replicates: int) -> Curve:
    """Replicates take the rows of `curves` in turn. Spare lanes repeat the last replicate's."""
    k = np.empty((6, WIDTH))
    for lane in range(WIDTH):
        for column in range(6):
            k[column, lane] = curves[min(at + lane, replicates - 1) % len(curves), column]
    return Curve(row(k, 0), row(k, 1), row(k, 2), row(k, 3), row(k, 4), row(k, 5))


@inline
def _any_alive(left: Lanes, few: Lanes, count: int) -> bool:
    """Whether any of the first `count` replicates has more than a few fish left."""
    return not spill(where(left < few, 1.0, 0.0))[:count].all()


@helper
def _keep(
    track: Floats, kept: int, limit: Lanes, at: int, count: int, pool: Floats, means: Floats
) -> None:
    """Note each replicate's mean stock, catch, change in catch and risk over the kept years."""
    stock = catch = change = below = splat(0.0)
    start = len(track) - kept
    for year in range(start, len(track)):
        S, C = entry(track, year, STOCK), entry(track, year, CATCH)
        stock += S
        catch += C
        change += abs(C - entry(track, max(year - 1, 0), CATCH))
        below += where(limit <= S, 0.0, 1.0)
        if pool.size:  # The next year's values overwrite those of any spare lanes.
            store(pool[STOCK], at * kept + (year - start) * count, S)
            store(pool[CATCH], at * kept + (year - start) * count, C)
    changes = min(kept, len(track) - 1)
    for what, lanes in enumerate((stock / kept, catch / kept, change / changes, below / kept)):
        store(means[what], at, lanes)


@helper
def _put_years(output: Floats, i: int, at: int, count: int, track: Floats, what: int) -> bool:
    """Copy one column of the track, if it was asked for. False if any of it overflowed."""
    finite = True
    for lane in range(count if output.size else 0):
        for year in range(len(track)):
            value = track[year, what, lane]
            finite &= isfinite(value)
            output[i, at + lane, year] = value if isfinite(value) else nan
    return finite


@helper
def _mean_and_error(values: Floats) -> tuple[float, float]:
    total = squares = 0.0
    for value in values:
        total += value
    mean = total / values.size
    for value in values:
        squares += (value - mean) * (value - mean)
    return mean, sqrt(squares / (values.size - 1) / values.size)


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    table: Floats,
    curves: Floats,
    years: int,
    replicates: int,
    mean_catch: Floats,
    risk: Floats,
    risk_se: Floats,
    mean_stock: Floats,
    catch_variation: Floats,
    median_catch: Floats,
    catch_q05: Floats,
    catch_q95: Floats,
    median_stock: Floats,
    stock_q05: Floats,
    stock_q95: Floats,
    yearly_stock: Floats,
    yearly_catch: Floats,
    yearly_F: Floats,
) -> None:
    p, blocks = scenarios, (replicates + WIDTH - 1) // WIDTH
    quantiles = (median_catch, catch_q05, catch_q95, median_stock, stock_q05, stock_q95)
    pooled = most_kept = 0
    for output in quantiles:
        pooled += output.size
    for i in range(status.size):
        most_kept = max(most_kept, min(int(p.kept_years[i]), years))
    pool = np.empty((2, most_kept * replicates + WIDTH if pooled else 0))
    ages, state = np.empty((len(table), 4, WIDTH)), np.empty((len(table), 2, WIDTH))
    track, means = np.empty((years, 4, WIDTH)), np.empty((4, blocks * WIDTH))
    factors = np.empty((blocks, years, 2, WIDTH))
    drawn = (-1, Noise(0.0, 0.0, 0.0), Noise(0.0, 0.0, 0.0))  # What `factors` were drawn for.
    for i in range(status.size):
        life, lives = load_life(p, i, True, table, ages)
        curve, sound = load_curve(p, i, True, life)
        kept = int(p.kept_years[i])
        if any_lane(~lives) or kept > years:
            status[i] = IMPOSSIBLE
            continue
        lag = int(given(p.recruit_age[i], table[0, 0]))
        first = len(table) - 1 - (int(given(p.last_age[i], table[-1, 0])) - lag)
        rule, sd = Rule(p.F[i], p.trigger_stock[i]), p.recruitment_sd[i]
        noisy = sd > 0.0 or p.F_sd[i] > 0.0
        noise = (
            int(p.seed[i]),
            Noise(sd, p.recruitment_autocorrelation[i], -0.5 * sd * sd * p.bias_correction[i]),
            Noise(p.F_sd[i], p.F_autocorrelation[i], 0.0),
        )
        if noise != drawn:
            drawn = noise
            draw_factors(noise[0], noise[1], noise[2], factors)
        first_catch = 0 if yearly_catch.size else years - kept - 1

        outcome, finite = COLLAPSED, True
        limit = splat(p.limit_stock[i])
        F = S = R = few = unstable = splat(0.0)
        for at in range(0, replicates, WIDTH):
            if curves.size:
                curve, sound = plain_curve(_replicate_curves(curves, at, replicates))
            if curves.size or at == 0:
                fish = Stock(life, curve, find_fold(curve))
                _, unfished, recruits = settled(fish, splat(0.0))
                F, S, R = living_start(fish, rule, unfished, p.initial_F[i], noisy)
                if any_lane(~sound | (inf == fish.fold.H) | ~(unfished + S >= 0.0)):
                    outcome = IMPOSSIBLE if any_lane(~sound) else NO_EQUILIBRIUM
                    break
                if sd < _CALM and p.initial_scale[i] == 1.0:
                    unstable = cycles(fish, first, lag, rule, (F, S, R), state)
                few = _LOST * where(recruits > 0.0, recruits, R)
                if isnan(p.limit_stock[i]):
                    limit = where(unfished > 0.0, _LIMIT * unfished, inf)
            scale = 1.0 + unstable * pushes(at) if any_lane(unstable > 0.0) else splat(1.0)
            scale *= p.initial_scale[i]
            start, block = (F, S * scale, R * scale), factors[at // WIDTH]
            project(life, first, lag, curve, rule, start, block, first_catch, state, track)
            count = min(WIDTH, replicates - at)
            if outcome != OK and _any_alive(fish_left(first, lag, state, track), few, count):
                outcome = OK
            _keep(track, kept, limit, at, count, pool, means)
            for what, series in enumerate((yearly_stock, yearly_catch, yearly_F)):
                finite &= _put_years(series, i, at, count, track, what)
        status[i] = outcome if finite else OVERFLOW
        if outcome != OK and outcome != COLLAPSED:
            continue

        stock = _mean_and_error(means[0, :replicates])[0]
        catch = _mean_and_error(means[1, :replicates])[0]
        if not isfinite(stock + catch):
            status[i] = OVERFLOW
            continue
        put(mean_stock, i, stock)
        put(mean_catch, i, catch)
        change = _mean_and_error(means[2, :replicates])[0]
        put(catch_variation, i, change / catch if catch > 0.0 else 0.0)
        share, error = _mean_and_error(means[3, :replicates])
        put(risk, i, share)
        differ = noisy or curves.size > 0 or (replicates > 1 and any_lane(unstable > 0.0))
        put(risk_se, i, error if differ else 0.0)
        if outcome == OK and risk_se.size and isnan(risk_se[i]):
            status[i] = UNDEFINED
        for k, output in enumerate(quantiles):
            if output.size:
                values = pool[CATCH if k < 3 else STOCK, : kept * replicates]
                output[i] = quantile(values, (0.5, 0.05, 0.95)[k % 3])
