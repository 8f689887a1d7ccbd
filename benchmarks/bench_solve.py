"""The F at which `biomass` collapses, to 1e-9 of itself, in mixed mode. SciPy's function is
NumPy in blocks, and works out nothing but the collapse."""

import warnings

import numpy as np
from harness import Row, agree, in_turn, race
from scipy.optimize.elementwise import find_root

import sweep
from sweep.benchmark import cases

ALSO_WITHOUT_AVX512 = True

BETWEEN = 0.0, 0.05
ENDS = {"constant_catch": (5, 30), "growth_response": (0.35, 0.55), "stress_response": (0.3, 0.4)}
BLOCK = 8192


def lost(F, quota, p, r):
    """A half if the stock collapses, and minus a half if not."""
    B, alive = np.full(F.shape, cases.START), np.ones(F.shape, bool)
    with np.errstate(all="ignore"):
        for _ in range(cases.MONTHS):
            left = (1 - cases.FRACTION) * B - cases.CONSTANT_PREDATION
            taken = quota * (B > cases.CUTOFF)
            alive &= left > 0
            f = F + np.log(B / (B - taken))
            B = left * np.exp(cases.GROWTH + (p - 1) * f - np.maximum(cases.STRESS - r * f, 0))
    return 0.5 - alive


def with_scipy(grid):
    sets = [each.ravel() for each in np.meshgrid(*grid.values(), indexing="ij")]
    roots = np.empty(sets[0].size)
    for at in range(0, roots.size, BLOCK):
        some = [each[at : at + BLOCK] for each in sets]
        found = find_root(lost, BETWEEN, args=some, tolerances={"xrtol": 1e-9})
        roots[at : at + BLOCK] = np.where(found.success, found.x, np.nan)
    return roots


def measure(quick: bool) -> list[Row]:
    warnings.filterwarnings("ignore", "F reaches")
    side = 10 if quick else 100
    grid = {name: np.linspace(*ends, side) for name, ends in ENDS.items()}
    scenario = {
        "model": "biomass",
        "parameters": {"mode": "mixed"},
        "grid": grid,
        "solve": {"parameter": "F", "between": BETWEEN, "variable": "collapsed", "equals": 1},
    }
    (ours, theirs), (result, roots) = in_turn(
        lambda: sweep.run(scenario, workers=1), lambda: with_scipy(grid), rounds=1 if quick else 3
    )
    agree(result.F, roots, rtol=2e-9)  # Each is within 1e-9.
    case = f"{side**3:,} coefficient sets"
    return [race(case, ours / side**3, "SciPy's `find_root`", theirs / side**3)]
