"""The invented ten-age stock, with a plus group, that the age-structured benchmarks use."""

import numpy as np

AGES = np.arange(1, 11)
M = 0.2
WEIGHT = 5.0 * (1.0 - np.exp(-0.25 * AGES)) ** 3
MATURITY = np.clip((AGES - 1.5) / 3.0, 0.0, 1.0)
SELECTIVITY = 1.0 / (1.0 + np.exp(-1.5 * (AGES - 3.0)))

PARAMETERS = {
    "stock": {
        "age": AGES.tolist(),
        "natural_mortality": [M] * len(AGES),
        "maturity": MATURITY.tolist(),
        "stock_weight": WEIGHT.tolist(),
        "catch_weight": WEIGHT.tolist(),
        "selectivity": SELECTIVITY.tolist(),
    },
    "plus_group": True,
}


def per_recruit(F, M=M):
    """Numbers at age, stock and yield for one recruit. F and M are numbers or columns."""
    fishing = F * SELECTIVITY
    Z = M + fishing
    dying = -np.expm1(-Z)
    N = np.exp(Z - Z.cumsum(axis=-1))
    N[..., -1] /= dying[..., -1]
    return N, N @ _SPAWNING, (N * fishing / Z * dying) @ WEIGHT


_SPAWNING = MATURITY * WEIGHT
