"""Stochastic projections under a harvest rule, summarised across replicates."""

from math import inf, isfinite, isnan

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, helper, inline, kernel, put
from sweep.kernels.lanes import WIDTH, Lanes, any_lane, given, spill, splat, where
from sweep.kernels.quantiles import quantile
from sweep.kernels.rows import row, set_row
from sweep.models.stock.life_table import load_curve, plain_curve
from sweep.models.stock.per_recruit import per_recruit
from sweep.models.stock.projection.conditions import load_conditions, room_for
from sweep.models.stock.projection.management import Plan, Rule
from sweep.models.stock.projection.noise import (
    FACTORS,
    SIGHTINGS,
    Noise,
    draw_factors,
    draw_picks,
    plain_noise,
)
from sweep.models.stock.projection.start import (
    Stock,
    begin,
    begin_after,
    cycles,
    living_start,
    pushes,
    settled,
)
from sweep.models.stock.projection.summaries import (
    CHANGE,
    RISK,
    Kept,
    keep,
    mean_and_error,
    put_years,
)
from sweep.models.stock.projection.years import (
    CATCH,
    LANDINGS,
    REALISED_F,
    RECRUITS,
    STOCK,
    Before,
    Draws,
    Fish,
    fish_left,
    new_run,
    project,
)
from sweep.models.stock.recruitment import Curve
from sweep.models.stock.replacement import find_fold
from sweep.status import COLLAPSED, IMPOSSIBLE, NO_EQUILIBRIUM, OK, OVERFLOW, UNDEFINED

# Positions among the labels of `start`.
_EQUILIBRIUM, _MEAN_RECRUITS, _LAST_YEAR = range(3)
#: The default limit, as a share of the unfished stock.
_LIMIT = 0.2
#: A stock has died out when it has fewer fish than this share of a year's unfished recruits.
_LOST = 1e-6
#: Recruitment that varies less than this may not move a stock off an unstable equilibrium.
_CALM = 0.01


@helper
def _of_replicates(fits: Floats, column: int, at: int, replicates: int) -> Lanes:
    """Replicates take the rows of `fits` in turn. Spare lanes repeat the last replicate's."""
    values = np.empty(WIDTH)
    for lane in range(WIDTH):
        values[lane] = fits[min(at + lane, replicates - 1) % len(fits), column]
    return row(values, 0)


@inline
def _replicate_curves(fits: Floats, at: int, replicates: int) -> Curve:
    k = np.empty((6, WIDTH))
    for column in range(6):
        set_row(k, column, _of_replicates(fits, column, at, replicates))
    return Curve(row(k, 0), row(k, 1), row(k, 2), row(k, 3), row(k, 4), row(k, 5))


@inline
def _draw(p: Scenarios, i: int, fits: Floats, at: int, replicates: int, into: Draws) -> None:
    """The factors of a block of replicates. Where a parameter is NaN, each has that of its fit."""
    sd, rho = splat(p.recruitment_sd[i]), splat(p.recruitment_autocorrelation[i])
    if fits.size:
        sd = given(sd, _of_replicates(fits, fits.shape[1] - 2, at, replicates))
        rho = given(rho, _of_replicates(fits, fits.shape[1] - 1, at, replicates))
    luck = Noise(sd, rho, -0.5 * sd * sd * p.bias_correction[i], p.recruitment_cutoff[i] * sd)
    miss, seed = plain_noise(p.F_sd[i], p.F_autocorrelation[i]), int(p.seed[i])
    draw_factors(seed, at, int(FACTORS), luck, miss, into.factors)
    if into.sightings.size:
        error = plain_noise(p.stock_sd[i], p.stock_autocorrelation[i])
        draw_factors(seed, at, int(SIGHTINGS), error, error, into.sightings)


@inline
def _noise_key(p: Scenarios, i: int) -> tuple[float, ...]:
    """All that `_draw` takes from a scenario, with no NaN, so that it equals itself."""
    return (
        p.seed[i],
        given(p.recruitment_sd[i], inf),
        given(p.recruitment_autocorrelation[i], inf),
        given(p.recruitment_cutoff[i], inf),
        p.bias_correction[i],
        p.F_sd[i],
        p.F_autocorrelation[i],
        p.stock_sd[i],
        p.stock_autocorrelation[i],
    )


@inline
def _any_alive(left: Lanes, few: Lanes, count: int) -> bool:
    """Whether any of the first `count` replicates has more than a few fish left."""
    return not spill(where(left < few, 1.0, 0.0))[:count].all()


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    biology: Floats,
    fishery: Floats,
    discards: bool,
    last_year: Floats,
    last_stocks: Floats,
    usual_recruits: float,
    fits: Floats,
    years: int,
    replicates: int,
    mean_catch: Floats,
    risk: Floats,
    risk_se: Floats,
    worst_risk: Floats,
    mean_stock: Floats,
    mean_landings: Floats,
    catch_variation: Floats,
    median_stock: Floats,
    stock_q05: Floats,
    stock_q95: Floats,
    median_catch: Floats,
    catch_q05: Floats,
    catch_q95: Floats,
    median_landings: Floats,
    landings_q05: Floats,
    landings_q95: Floats,
    median_recruits: Floats,
    recruits_q05: Floats,
    recruits_q95: Floats,
    yearly_stock: Floats,
    yearly_catch: Floats,
    yearly_landings: Floats,
    yearly_F: Floats,
    yearly_risk: Floats,
) -> None:
    p, blocks, table = scenarios, (replicates + WIDTH - 1) // WIDTH, biology[-1]
    quantiles = (  # In the order of the track's columns.
        (median_stock, stock_q05, stock_q95),
        (median_catch, catch_q05, catch_q95),
        (median_landings, landings_q05, landings_q95),
        (median_recruits, recruits_q05, recruits_q95),
    )
    landed = LANDINGS if discards else CATCH
    wanted, pooled = np.zeros(RECRUITS + 1, np.bool_), False
    most_kept = most_lag = 0
    for what in range(len(wanted)):
        asked = quantiles[what][0].size + quantiles[what][1].size + quantiles[what][2].size > 0
        wanted[what] = discards if what == LANDINGS else asked or what != RECRUITS
        pooled |= asked
    for i in range(status.size):
        most_kept = max(most_kept, min(int(p.kept_years[i]), years))
        most_lag = max(most_lag, int(given(p.recruit_age[i], table[0, 0])))
    pool = np.empty((len(wanted), most_kept * replicates + WIDTH if pooled else 0))
    means, below = np.empty((RISK + 1, blocks * WIDTH)), np.empty((years, WIDTH))
    conditions, run = room_for(biology, fishery), new_run(len(table), years, most_lag)
    factors, sightings = np.empty((blocks, years, 2, WIDTH)), np.empty((blocks, years, 2, WIDTH))
    picks = np.empty((blocks, years, 2, WIDTH), np.uint16)
    fresh, drawn, picked = True, _noise_key(p, 0), -1.0  # What they were made for.
    for i in range(status.size):
        life, lives = load_conditions(p, i, biology, fishery, conditions)
        curve, sound = load_curve(p, i, True, life)
        kept, start = int(p.kept_years[i]), p.start[i]
        if not lives or kept > years:
            status[i] = IMPOSSIBLE
            continue
        lag = int(given(p.recruit_age[i], table[0, 0]))
        first = len(table) - 1 - (int(given(p.last_age[i], table[-1, 0])) - lag)
        fish = Fish(life, conditions, first, lag, discards)
        rule, sd = Rule(p.F[i], p.trigger_stock[i]), p.recruitment_sd[i]
        by_catch, always = p.management[i] > 0.0, p.cap_below_trigger[i] > 0.0
        plan = Plan(by_catch, int(p.advice_lag[i]), p.catch_cap[i], always, p.max_F[i])
        sighted = years if p.stock_sd[i] > 0.0 else 0
        resampled = years if conditions.varies.any() else 0
        noisy = sd != 0.0 or p.F_sd[i] > 0.0 or sighted + resampled > 0
        redraw = fresh or _noise_key(p, i) != drawn
        repick = resampled > 0 and p.seed[i] != picked
        for block in range(blocks if redraw or repick else 0):
            draws = Draws(factors[block], sightings[block][:sighted], picks[block])
            if redraw:
                _draw(p, i, fits, block * WIDTH, replicates, draws)
            if repick:
                counts = len(biology) - 1, len(fishery) - 1
                draw_picks(int(p.seed[i]), block * WIDTH, counts, draws.picks)
        fresh, drawn, picked = False, _noise_key(p, i), p.seed[i] if repick else picked
        first_catch = 0 if yearly_catch.size + yearly_landings.size else years - kept - 1
        first_risk = 0 if yearly_risk.size else years - kept
        for year in range(first_risk, years):
            set_row(below, year, splat(0.0))

        outcome, finite = COLLAPSED, True
        limit, unstable = splat(p.limit_stock[i]), splat(0.0)
        F, R = splat(given(p.initial_F[i], rule.F)), splat(usual_recruits)
        S, few = R * per_recruit(life, F)[0] if start == _MEAN_RECRUITS else R, _LOST * R
        for block in range(blocks):
            at = block * WIDTH
            if fits.size:
                curve, sound = plain_curve(_replicate_curves(fits, at, replicates))
            if any_lane(~sound):
                outcome = IMPOSSIBLE
                break
            if (fits.size or at == 0) and (start == _EQUILIBRIUM or isnan(p.limit_stock[i])):
                stock = Stock(life, curve, find_fold(curve))
                _, unfished, recruits = settled(stock, splat(0.0))
                if start == _EQUILIBRIUM:
                    F, S, R = living_start(stock, rule, unfished, p.initial_F[i], noisy)
                    few = _LOST * where(recruits > 0.0, recruits, R)
                if any_lane((inf == stock.fold.H) | ~(unfished + S >= 0.0)):
                    outcome = NO_EQUILIBRIUM
                    break
                if start == _EQUILIBRIUM and sd < _CALM and p.initial_scale[i] == 1.0:
                    unstable = cycles(stock, fish, rule, (F, S, R))
                if isnan(p.limit_stock[i]):
                    limit = where(unfished > 0.0, _LIMIT * unfished, inf)
            scale = 1.0 + unstable * pushes(at) if any_lane(unstable > 0.0) else splat(1.0)
            scale *= p.initial_scale[i]
            if start == _LAST_YEAR:
                before = begin_after(fish, curve, last_year, last_stocks, p.M[i], scale, run)
            else:
                before = begin(fish, curve, (F, S * scale, R * scale), by_catch, run)
            before = Before(before.F, before.recruits, given(p.initial_catch[i], before.limit))
            draws = Draws(factors[block], sightings[block][:sighted], picks[block][:resampled])
            project(fish, curve, rule, plan, before, draws, first_catch, run)
            count = min(WIDTH, replicates - at)
            if outcome != OK and _any_alive(fish_left(fish, run), few, count):
                outcome = OK
            keep(run.track, kept, first_risk, limit, at, count, Kept(wanted, means, pool, below))
            columns = (STOCK, CATCH, landed, REALISED_F)
            for k, series in enumerate((yearly_stock, yearly_catch, yearly_landings, yearly_F)):
                finite &= put_years(series, i, at, count, run.track, columns[k])
        status[i] = outcome if finite else OVERFLOW
        if outcome != OK and outcome != COLLAPSED:
            continue

        total = 0.0
        for what in range(len(wanted)):
            total += mean_and_error(means[what, :replicates])[0]
        if not isfinite(total):
            status[i] = OVERFLOW
            continue
        catch = mean_and_error(means[CATCH, :replicates])[0]
        put(mean_catch, i, catch)
        put(mean_stock, i, mean_and_error(means[STOCK, :replicates])[0])
        put(mean_landings, i, mean_and_error(means[landed, :replicates])[0])
        change = mean_and_error(means[CHANGE, :replicates])[0]
        put(catch_variation, i, change / catch if catch > 0.0 else 0.0)
        share, error = mean_and_error(means[RISK, :replicates])
        put(risk, i, share)
        differ = noisy or fits.size > 0 or (replicates > 1 and any_lane(unstable > 0.0))
        put(risk_se, i, error if differ else 0.0)
        if outcome == OK and risk_se.size and isnan(risk_se[i]):
            status[i] = UNDEFINED
        worst = 0.0
        for year in range(first_risk, years):
            share = below[year].sum() / replicates
            worst = max(worst, share) if year >= years - kept else worst
            put(yearly_risk, (i, year), share)
        put(worst_risk, i, worst)
        for what in range(len(quantiles)):
            column = landed if what == LANDINGS else what
            for k in range(3):
                output, same = quantiles[what][k], quantiles[column][k]
                if output.size and column != what and same.size:
                    output[i] = same[i]
                elif output.size:
                    output[i] = quantile(pool[column, : kept * replicates], (0.5, 0.05, 0.95)[k])
