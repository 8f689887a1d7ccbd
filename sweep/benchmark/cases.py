"""The biomass model three ways: built in, as a plain function, and in NumPy.

The last two are written for mixed mode with linear predation, and so are spared the choices that
the built-in kernel has to make.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sweep.modelling.declare import Floats

MONTHS, START, CUTOFF = 96, 4200.0, 1050.0
STRESS, CONSTANT_PREDATION, FRACTION = 0.0175, 95.0, 0.02
GROWTH = STRESS - math.log(1 - CONSTANT_PREDATION / START - FRACTION)
BLOCK = 4096  # Scenarios that a peer takes at a time, so that its arrays stay in cache.
#: The swept parameters, in the order that the peers take them.
ENDS = {
    "F": (0.0, 0.018),
    "constant_catch": (5.0, 50.0),
    "growth_response": (0.35, 0.95),
    "stress_response": (0.4, 0.85),
}
SERIES = ["biomass", "catch"]
SERIES_BYTES = len(SERIES) * (MONTHS + 1) * 8 + 1  # Of a scenario, with its status.


def scenario(counts: Sequence[int], mode: str = "mixed", **output: Any) -> dict[str, Any]:
    """Every scenario differs, and a few in a hundred collapse."""
    ends = dict(ENDS)
    if mode == "density":  # There the constant catch has no effect.
        del ends["constant_catch"]
    grid = {
        name: {"from": low, "to": high, "count": count}
        for (name, (low, high)), count in zip(ends.items(), counts, strict=True)
    }
    return {"model": "biomass", "parameters": {"mode": mode}, "grid": grid, "output": output}


def biomass(
    F: float, constant_catch: float, growth_response: float = 0.65, stress_response: float = 0.6
) -> dict[str, float]:
    """Mixed mode as a plain function of one scenario, as a scientist would first write it."""
    B = least = total = START
    caught, collapse_month = 0.0, 0
    for month in range(1, MONTHS + 1):
        left = (1 - FRACTION) * B - CONSTANT_PREDATION
        taken = constant_catch if B > CUTOFF else 0.0
        if left <= 0 or taken >= B:
            B = least = 0.0
            collapse_month = month
            break
        f = F + math.log(B / (B - taken))
        growth = GROWTH + growth_response * f
        stress = max(STRESS - stress_response * f, 0.0)
        caught += B - (B - taken) * math.exp(-F)
        B = left * math.exp(growth - stress - f)
        least = min(least, B)
        total += B
    return {
        "final": B,
        "least": least,
        "mean": total / (MONTHS + 1),
        "catch": caught,
        "collapse_month": collapse_month,
    }


def numpy_blocks(F: Floats, K: Floats, p: Floats, r: Floats) -> Floats:
    """The six default summaries, by whole-array steps with no branch on any scenario."""
    out = np.empty((6, F.size))
    for start in range(0, F.size, BLOCK):
        at = slice(start, start + BLOCK)
        fishing, quota, p_less_1, easing = F[at], K[at], p[at] - 1, r[at]
        escape = np.exp(-fishing)
        B = np.full(fishing.size, START)
        least, total = B.copy(), B.copy()
        caught, survived = np.zeros((2, B.size))
        with np.errstate(all="ignore"):
            for _ in range(MONTHS):
                left = (1 - FRACTION) * B - CONSTANT_PREDATION
                taken = quota * (B > CUTOFF)
                alive = (left > 0) & (taken < B)
                spared = B - taken
                f = fishing + np.log(B / spared)
                x = GROWTH + p_less_1 * f - np.maximum(STRESS - easing * f, 0)
                caught += (B - spared * escape) * alive
                B = np.where(alive, left * np.exp(x), 0)
                np.minimum(least, B, out=least)
                total += B
                survived += alive
        lost = survived < MONTHS
        when = np.where(lost, survived + 1, np.nan)
        out[:, at] = B, least, total / (MONTHS + 1), caught, lost, when
    return out
