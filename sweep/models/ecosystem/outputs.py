"""From the ecosystem model's rows of Lanes to its outputs, which run by scenario."""

from math import inf, nan
from typing import Any

from sweep.kernels.jit import Codes, Floats, helper, inline
from sweep.status import COLLAPSED, OK

#: A reversal smaller than this share of the equilibrium biomass is not a turn.
_LEAST_TURN = 1e-3


@inline
def is_sound(code: int) -> bool:
    return code in (OK, COLLAPSED)


@helper
def put_groups(output: Floats, at: int, codes: Codes, time: int, rows: Floats, cells: int) -> None:
    """Set `output[scenario, time, group]` to the mean of sums over `cells`."""
    if output.size:
        for lane in range(codes.size):
            if is_sound(codes[lane]):
                for j in range(len(rows)):
                    mean = rows[j, lane] / cells
                    output[at + lane, time, j] = mean if mean < inf else nan


@helper
def put_map(output: Floats, sea: Any, state: Floats, lane: int) -> None:
    """Set `output[group, y, x]` from one lane of `state`."""
    for j in range(len(output)):
        for cell in range(sea.size):
            output[j, sea[cell].y, sea[cell].x] = state[cell, j, lane]


@helper
def fluctuations(history: Floats, j: int, lane: int) -> tuple[float, float, float]:
    """The period, half range and mean yearly change of a group's relative biomass.

    The period is twice the mean time from one turn to the next.
    """
    low = high = extreme = history[0, j, lane]
    change = heading = 0.0
    extreme_year = first_turn = last_turn = turns = 0
    for year in range(1, len(history)):
        value = history[year, j, lane]
        change += abs(value - history[year - 1, j, lane])
        low, high = min(low, value), max(high, value)
        if heading == 0.0:
            if high - low > _LEAST_TURN:
                heading, extreme, extreme_year = 1.0 if value == high else -1.0, value, year
        elif heading * (value - extreme) > 0.0:
            extreme, extreme_year = value, year
        elif heading * (extreme - value) > _LEAST_TURN:
            turns, last_turn = turns + 1, extreme_year
            first_turn = first_turn or extreme_year
            heading, extreme, extreme_year = -heading, value, year
    period = 2.0 * (last_turn - first_turn) / (turns - 1) if turns > 1 else nan
    return period, 0.5 * (high - low), change / (len(history) - 1)
