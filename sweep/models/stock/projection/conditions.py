"""The biology and the fishery that a stock meets: their means, and years drawn from the past."""

from math import isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.jit import Floats, Scenarios, helper
from sweep.kernels.lanes import WIDTH, any_lane, given, splat
from sweep.kernels.outlined import exp
from sweep.kernels.rows import entry, set_entry
from sweep.models.stock.life_table import load_life
from sweep.models.stock.per_recruit import CATCH_WEIGHT, MORTALITY, SELECTIVITY, SPAWNING, Life

# What a projection adds to the columns of `Life.ages`. EARLY is the share of F before spawning.
LANDED_WEIGHT, LANDED_SHARE, EARLY, COLUMNS = range(4, 8)
#: For each year, which of the past years of biology, and which of the fishery, each lane meets.
Picks = NDArray[np.uint16]


class Conditions(NamedTuple):
    """`usual` and `now` are as `Life.ages`: the means, and the year that is being run."""

    usual: Floats
    now: Floats
    past: Floats  # By age, column and past year.
    varies: NDArray[np.bool_]  # For each column, whether it is drawn from the past.


@helper
def room_for(biology: Floats, fishery: Floats) -> Conditions:
    rows, years = biology.shape[1], max(len(biology), len(fishery))
    usual, now = np.empty((rows, COLUMNS, WIDTH)), np.empty((rows, COLUMNS, WIDTH))
    return Conditions(usual, now, np.empty((rows, COLUMNS, years)), np.zeros(EARLY, np.bool_))


@helper
def load_conditions(
    p: Scenarios, i: int, biology: Floats, fishery: Floats, into: Conditions
) -> tuple[Life, bool]:
    """Fill `into` for one scenario. Gives its usual life, and whether that is possible.

    Both tables are by year, age and column, as `inputs.py` makes them, and end with the means.
    """
    ages, now, past, varies = into
    possible = False
    for year in range(len(biology)):
        table = biology[year]
        possible = any_lane(load_life(p, i, True, table, ages)[1])
        for row in range(len(table)):
            set_entry(ages, row, LANDED_WEIGHT, splat(table[row, 6]))
            if isnan(p.M_before_spawning[i]):
                alive = exp(-table[row, 7] * entry(ages, row, MORTALITY))
                set_entry(ages, row, SPAWNING, entry(ages, row, SPAWNING) * alive)
            for column in MORTALITY, SPAWNING, CATCH_WEIGHT, LANDED_WEIGHT:
                past[row, column, year] = ages[row, column, 0]
    early = spawning = 0.0
    for row in range(len(ages)):
        for year in range(len(fishery)):
            past[row, SELECTIVITY, year] = ages[row, SELECTIVITY, 0] * fishery[year, row, 0]
            past[row, LANDED_SHARE, year] = fishery[year, row, 1]
        for column in SELECTIVITY, LANDED_SHARE:
            set_entry(ages, row, column, splat(past[row, column, len(fishery) - 1]))
        set_entry(ages, row, EARLY, splat(given(p.F_before_spawning[i], fishery[-1, row, 2])))
        early += ages[row, SPAWNING, 0] * ages[row, EARLY, 0]
        spawning += ages[row, SPAWNING, 0]
        for column in range(COLUMNS):
            set_entry(now, row, column, entry(ages, row, column))
    for column in range(len(varies)):
        fished = column in (SELECTIVITY, LANDED_SHARE)
        wanted = p.resample_selectivity[i] if fished else p.resample_biology[i]
        varies[column] = False
        for year in range(len(fishery if fished else biology) - 1 if wanted else 0):
            for row in range(len(ages)):
                varies[column] |= past[row, column, year] != ages[row, column, 0]
    # Only the equilibrium of the start needs one share for all ages.
    before = given(p.F_before_spawning[i], early / spawning if spawning > 0.0 else 0.0)
    return Life(ages, splat(p.plus_group[i]), splat(before)), possible


@helper
def draw_year(conditions: Conditions, picks: Picks, year: int, weighed: bool) -> None:
    """Fill `now` from the years that were picked; its catch's columns only if it is `weighed`."""
    _, now, past, varies = conditions
    for column in range(len(varies) if weighed else CATCH_WEIGHT):
        if varies[column]:
            which = np.uint64(column in (SELECTIVITY, LANDED_SHARE))
            at, k = np.uint64(year), np.uint64(column)  # numba tests signed indices for wrapping.
            for row in range(np.uint64(len(now))):
                for lane in range(WIDTH):
                    now[row, k, lane] = past[row, k, picks[at, which, lane]]
