"""A stock's numbers at age, and what a year does to them, for WIDTH replicates at once.

`ages` is as `Life.ages`, with the columns of `conditions.py`. `first` is the row of the first age.
A year's recruits are kept apart from the state until they are fished, since they may depend on it.
"""

from sweep.kernels.jit import Floats, helper, inline
from sweep.kernels.lanes import Lanes, fma, splat, where
from sweep.kernels.rows import entry, set_entry
from sweep.models.stock.per_recruit import (
    CATCH_WEIGHT,
    MORTALITY,
    SELECTIVITY,
    SPAWNING,
    Life,
    survive_and_die,
)
from sweep.models.stock.projection.conditions import EARLY, LANDED_SHARE, LANDED_WEIGHT

# The columns of the state, which has a row for each age. SPAWNS is the weight that spawns for
# each fish that starts the year.
NUMBERS, SPAWNS = range(2)


@helper
def settle(life: Life, first: int, F: Lanes, recruits: Lanes, state: Floats) -> None:
    """The numbers at equilibrium under F, but for this year's recruits."""
    N = recruits
    for row in range(first, len(state)):
        survival, dying = survive_and_die(
            entry(life.ages, row, MORTALITY) + F * entry(life.ages, row, SELECTIVITY)
        )
        if row == len(state) - 1:
            N = where(life.plus_group > 0.0, N / dying, N)
        set_entry(state, row, NUMBERS, N - recruits if row == first else N)
        N *= survival


@helper
def spawners(ages: Floats, first: int, F: Lanes, state: Floats) -> Lanes:
    """The stock without the recruits, after the fishing that precedes spawning."""
    S = splat(0.0)
    for row in range(first, len(state)):
        spawns = entry(ages, row, SPAWNING)
        if ages[row, EARLY, 0] > 0.0:
            early = ages[row, EARLY, 0] * F * entry(ages, row, SELECTIVITY)
            spawns *= survive_and_die(early)[0]
        set_entry(state, row, SPAWNS, spawns)
        S = fma(entry(state, row, NUMBERS), spawns, S)
    return S


@helper
def catch_at(
    ages: Floats, first: int, F: Lanes, recruits: Lanes, state: Floats
) -> tuple[Lanes, Lanes, Lanes]:
    """The catch that F would take this year, its slope against F, and the landings."""
    catch = slope = landings = splat(0.0)
    for row in range(first, len(state)):
        M, selectivity = entry(ages, row, MORTALITY), entry(ages, row, SELECTIVITY)
        Z = fma(F, selectivity, M)
        survival, dying = survive_and_die(Z)
        exposed = (entry(state, row, NUMBERS) + recruits) * selectivity
        recruits, inverse = splat(0.0), 1.0 / Z
        present, weight = dying * inverse, exposed * entry(ages, row, CATCH_WEIGHT)
        catch = fma(weight, present, catch)
        slope = fma(weight * inverse, fma(M, present, F * selectivity * survival), slope)
        landed = entry(ages, row, LANDED_SHARE) * entry(ages, row, LANDED_WEIGHT)
        landings = fma(exposed * present, landed, landings)
    return F * catch, slope, F * landings


@inline
def fish_and_age(
    ages: Floats,
    plus_group: Lanes,
    first: int,
    F: Lanes,
    recruits: Lanes,
    state: Floats,
    weighed: bool,
) -> tuple[Lanes, Lanes]:
    """Move every cohort on a year. Gives the catch, if `weighed`, and next year's `spawners`."""
    last = len(state) - 1
    catch = S = splat(0.0)
    N = entry(state, first, NUMBERS) + recruits
    set_entry(state, first, NUMBERS, S)
    for row in range(first, last + 1):
        selectivity = entry(ages, row, SELECTIVITY)
        Z = fma(F, selectivity, entry(ages, row, MORTALITY))
        survival, dying = survive_and_die(Z)
        if weighed:
            catch = fma(N * (selectivity * entry(ages, row, CATCH_WEIGHT)), dying / Z, catch)
        survivors = N * survival
        if row < last:
            N = entry(state, row + 1, NUMBERS)
            set_entry(state, row + 1, NUMBERS, survivors)
            S = fma(survivors, entry(state, row + 1, SPAWNS), S)
        else:
            N = plus_group * survivors
    set_entry(state, last, NUMBERS, entry(state, last, NUMBERS) + N)
    return F * catch, fma(N, entry(state, last, SPAWNS), S)
