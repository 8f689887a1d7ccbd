"""The months of a run, and their sums."""

from math import inf, nan

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import Lanes, any_lane, maximum, minimum, splat, where
from sweep.kernels.rows import set_row
from sweep.models.biomass.exposure import carried, next_exposure, reach_from, renewed
from sweep.models.biomass.month import (
    GENERAL,
    SERIES,
    STEADY,
    Factor,
    Stock,
    after_predation,
    after_spawning,
    catch_from,
    clear_step,
    exploitable_percent,
    grow,
    net_growth,
    quickest_path,
    step,
)

#: The years that have run, the biomass, its exposure, its least, and its sum over earlier months.
State = tuple[int, Lanes, Lanes, Lanes, Lanes]


@inline
def _clear_years(
    stock: Stock, years: int, path: int, curved: bool, steady: Factor, floor: Lanes, reach: Lanes
) -> State:
    """The first years, for as long as every lane stays above its floor. Most runs have no others.

    A year runs with no test in it, and is thrown away if it should not have. A caller that passes
    constants for `path` and for whether anything is `curved` gets a loop with nothing needless.
    """
    state = 0, stock.initial, stock.initial, stock.initial, splat(0.0)
    carries = curved and stock.curved_predation
    for year in range(1, years + 1):
        _, biomass, exposed, least, summed = state
        fishing, greatest = stock.F, splat(0.0)
        for _ in range(12):
            before, exposed = biomass, exposed if carries else biomass
            biomass, fishing = clear_step(stock, before, exposed, path, steady, curved)
            if carries:
                exposed, change = carried(stock, exposed, before, biomass)
                greatest = maximum(change, greatest)
            least, summed = minimum(least, biomass), summed + before
        biomass = after_spawning(stock, biomass, fishing)
        least = minimum(least, biomass)
        clear = (least > floor) & (biomass < inf)
        if carries:
            clear &= greatest <= reach
        if any_lane(~clear):
            break
        exposed = renewed(stock, exposed, biomass, year) if carries else biomass
        fall, state = state[1] - biomass, (year, biomass, exposed, least, summed)
        if any_lane(biomass - floor < 1.5 * fall):  # The next would likely be thrown away.
            break
    return state


@helper
def _other_years(
    stock: Stock, years: int, path: int, steady: Factor, reach: Lanes, state: State, track: Floats
) -> tuple[Lanes, ...]:
    done, biomass, exposed, least, summed = state
    survived = quotas = splat(12 * done)
    last = splat(0.0)  # What a lost stock had in its last month.
    if track.size:
        set_row(track[0], 0, stock.initial)
        set_row(track[2], 0, stock.exploitable)
    for month in range(12 * done + 1, 12 * years + 1):
        before = biomass
        biomass, fishing, alive, fished = step(stock, before, exposed, path, steady)
        exposed = next_exposure(stock, exposed, before, biomass, reach)
        if month % 12 == 0:
            biomass = after_spawning(stock, biomass, fishing)
            exposed = renewed(stock, exposed, biomass, month // 12)
        least = minimum(least, biomass)
        summed += where(alive, before, 0.0)
        last += where(alive, 0.0, before)
        survived += where(alive, 1.0, 0.0)
        quotas += where(fished, 1.0, 0.0)
        if track.size:
            sound = summed + last + biomass < inf
            catch = where(alive, catch_from(stock, before, where(fished, 1.0, 0.0)), 0.0)
            set_row(track[0], month, where(sound, biomass, nan))
            set_row(track[1], month, where(sound, catch, nan))
            set_row(track[2], month, where(sound & alive, exploitable_percent(stock, fishing), nan))
    return biomass, least, summed + last + biomass, catch_from(stock, summed, quotas), survived


@inline
def simulate(stock: Stock, years: int, track: Floats) -> tuple[Lanes, ...]:
    """The final, least and summed biomass, the summed catch, and the months survived.

    A `track` that is not empty is filled with each month's biomass, catch and exploitable share.
    """
    path, floor = quickest_path(stock)
    steady, tried = net_growth(stock, stock.F), 0 if track.size else years
    reach = splat(inf)
    if stock.curved_predation:
        reach = reach_from(stock, step(stock, stock.initial, stock.initial, GENERAL, steady)[0])
    if stock.curved_predation or stock.curved_growth:
        state = _clear_years(stock, tried, path, True, steady, floor, reach)
    elif path == STEADY:
        state = _clear_years(stock, tried, STEADY, False, steady, floor, reach)
    else:
        state = _clear_years(stock, tried, SERIES, False, steady, floor, reach)
    done, biomass, _, least, summed = state
    if done < years:
        return _other_years(stock, years, path, steady, reach, state, track)
    months = splat(12 * years)
    return biomass, least, summed + biomass, catch_from(stock, summed, months), months


@helper
def unfished(stock: Stock, years: int) -> Lanes:
    """The final biomass with no fishing of either kind, and so no spawning loss."""
    biomass = exposed = stock.initial
    factor = net_growth(stock, splat(0.0))
    reach = reach_from(stock, grow(after_predation(stock, biomass, exposed), factor))
    for year in range(1, years + 1):
        for _ in range(12):
            before, left = biomass, after_predation(stock, biomass, exposed)
            biomass = where(before < inf, where(left > 0.0, grow(left, factor), 0.0), inf)
            exposed = next_exposure(stock, exposed, before, biomass, reach)
        exposed = renewed(stock, exposed, biomass, year)
    return biomass
