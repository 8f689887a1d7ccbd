"""PROBUB's equilibrium (Laevastu & Marasco 1982, appendix), for one scenario.

The report iterates. With the diet as given, the balance is linear in the biomasses,
B_j·(1 − e^−(g − m − φ)) = Σ_i B_i·r_i·π_ij, so it is solved directly.
"""

from math import expm1, inf, log1p
from typing import Any

import numpy as np

from sweep.kernels.jit import Floats, helper

#: Record arrays from `models.ecosystem`: a row for each group, and for each link of the diet.
#: A link's `group` is its predator among `menus` and its prey among `hunters`.
Web = Any
Links = Any


@helper
def _solve_in_place(matrix: Floats, right: Floats) -> bool:
    """Gauss's elimination, for a matrix with nothing positive off its diagonal.

    Such a system has a positive solution just when every pivot is positive, and needs no pivoting.
    """
    size = right.size
    for k in range(size):
        if not matrix[k, k] > 0.0:
            return False
        for row in range(k + 1, size):
            if matrix[row, k] != 0.0:
                factor = matrix[row, k] / matrix[k, k]
                right[row] -= factor * right[k]
                for column in range(k + 1, size):
                    matrix[row, column] -= factor * matrix[k, column]
    for k in range(size - 1, -1, -1):
        for column in range(k + 1, size):
            right[k] -= matrix[k, column] * right[column]
        right[k] /= matrix[k, k]
    return True


@helper
def equilibrium(
    web: Web,
    hunters: Links,
    growth_scale: float,
    ration_scale: float,
    biomass: Floats,
    eaten: Floats,
    growth: Floats,
) -> float:
    """Fill in each group's biomass, the share of it eaten in a month, and its growth rate.

    Gives the greatest such share among the free groups, or infinity if there is no equilibrium.
    """
    matrix = np.zeros((web.size, web.size))
    for j in range(web.size):
        group = web[j]
        growth[j] = growth_scale * (group.surplus + group.mortality + group.fishing)
        surplus = group.surplus + (growth[j] - growth[j] / growth_scale)
        matrix[j, j] = -expm1(-surplus) if group.solved else 1.0
        biomass[j] = 0.0 if group.solved else group.biomass
        eaten[j] = 0.0
    for link in hunters:
        if web[link.group].solved:
            demand = ration_scale * web[link.other].ration * link.share
            matrix[link.group, link.other] -= demand
    if not _solve_in_place(matrix, biomass):
        return inf
    for link in hunters:
        demand = ration_scale * web[link.other].ration * link.share
        eaten[link.group] += demand * biomass[link.other] / biomass[link.group]
    greatest = 0.0
    for j in range(web.size):
        if web[j].held:
            continue
        if not (0.0 < biomass[j] < inf and eaten[j] < 1.0):
            return inf
        greatest = max(greatest, eaten[j])
        if not web[j].solved:  # A top predator keeps its biomass, and grows as it must.
            growth[j] = web[j].mortality + web[j].fishing - log1p(-eaten[j])
    return greatest
