"""A chunk's parameters, worked out from its place in the grid."""

import numpy as np
from numpy.typing import NDArray

from sweep.kernels.jit import Floats, helper, kernel


@helper
def _copy(target: Floats, source: Floats) -> None:
    for i in range(target.size):
        target[i] = source[i]


@kernel
def expand(rows: Floats, plan: NDArray[np.int64], values: Floats, start: int, count: int) -> None:
    """Fill rows with the values that scenarios `start` onwards take.

    Each line of `plan` is a row, where its axis's values begin in `values`, how many there are,
    and for how many scenarios each one holds.
    """
    for line in range(len(plan)):
        row, axis = rows[plan[line, 0]], values[plan[line, 1] : plan[line, 1] + plan[line, 2]]
        stride = plan[line, 3]
        position, period = (start // stride) % axis.size, min(count, stride * axis.size)
        if stride == 1:
            head = min(period, axis.size - position)
            _copy(row[:head], axis[position:])
            _copy(row[head:period], axis)
        else:
            done, run = 0, stride - start % stride
            while done < period:
                row[done : min(done + run, period)] = axis[position]
                done, run = done + run, stride
                position = position + 1 if position + 1 < axis.size else 0
        while period < count:  # A short axis costs no more than a long one.
            _copy(row[period : min(2 * period, count)], row)
            period *= 2
