"""DYNUMES's directed and random migration (Laevastu & Marasco 1982, appendix).

The report's upwind differences and smoothing are written as flows across the faces between sea
cells. What leaves one cell enters the next, so coasts and edges lose nothing.
"""

from math import ceil
from typing import Any, NamedTuple

from sweep.kernels.jit import Floats, helper
from sweep.kernels.lanes import Lanes, any_lane, maximum, where
from sweep.kernels.rows import add_to_row, row, set_row

_DAYS = 365.25 / 12
_MOST_STEPS = 1000


class Moves(NamedTuple):
    """Sub-steps in a month, and the share of a cell that crosses a face in each, by group."""

    steps: Floats
    along_x: Floats
    along_y: Floats
    at_random: Floats


@helper
def plan_moves(
    moves: Moves, j: int, lane: int, speed_x: float, speed_y: float, diffusivity: float, size: float
) -> bool:
    """Split the month so that no cell gives more than it has. False if that takes too long."""
    x, y, spread = speed_x * _DAYS / size, speed_y * _DAYS / size, diffusivity * _DAYS / size / size
    # Four would keep biomass positive; eight also keeps a chequered pattern from flickering.
    needed = abs(x) + abs(y) + 8.0 * spread
    steps = ceil(needed) if needed <= _MOST_STEPS else 0
    moves.steps[j, lane] = steps
    moves.along_x[j, lane] = x / steps if steps else 0.0
    moves.along_y[j, lane] = y / steps if steps else 0.0
    moves.at_random[j, lane] = spread / steps if steps else 0.0
    return needed <= _MOST_STEPS


@helper
def migrate(state: Floats, faces: Any, moves: Moves, heading: Lanes, before: Floats) -> None:
    """Move `state` (cells, groups, lanes) on by a month. A `heading` of −1 turns migrants back."""
    cells, groups, _ = state.shape
    for j in range(groups):
        x, y = heading * row(moves.along_x, j), heading * row(moves.along_y, j)
        spread, step = row(moves.at_random, j), 0
        while any_lane(row(moves.steps, j) > step):
            moving = row(moves.steps, j) > step
            for cell in range(cells):
                set_row(before, cell, row(state, cell * groups + j))
            for face in faces:
                speed = y if face.axis else x
                behind, ahead = row(before, face.behind), row(before, face.ahead)
                flow = speed * where(speed > 0.0, behind, ahead) + spread * (behind - ahead)
                flow = where(moving, flow, 0.0)
                add_to_row(state, face.behind * groups + j, -flow)
                add_to_row(state, face.ahead * groups + j, flow)
            for cell in range(cells):  # An emptied cell may round to just below zero.
                set_row(state, cell * groups + j, maximum(row(state, cell * groups + j), 0.0))
            step += 1
