"""Both roots of a depensatory curve, on invented stocks."""

import numpy as np
from harness import Row, agree, in_turn, race
from scipy.optimize.elementwise import find_root
from ten_ages import PARAMETERS, per_recruit

import sweep

ALSO_WITHOUT_AVX512 = True

A, B, C = 0.15, 0.1, 8.0
BLOCK = 16_384  # Arrays that stay in the cache make SciPy faster.


def excess(S, H):
    return A * H * np.exp(-B * S) * (1 + B * C * S) - 1


def scipy_roots(F: np.ndarray, M: np.ndarray) -> np.ndarray:
    """The stable and the unstable stock. SciPy is told where the peak between them lies."""
    peak, roots = (1 - 1 / C) / B, np.full((2, F.size), np.nan)
    for at in range(0, F.size, BLOCK):
        block = slice(at, at + BLOCK)
        H = per_recruit(F[block, None], M[block, None])[1]
        for row, ends in enumerate([(peak, 15 / B), (0.0, peak)]):
            found = find_root(excess, ends, args=(H,), tolerances={"xrtol": 1e-12})
            roots[row, block] = np.where(found.success, found.x, np.nan)
    return roots


def measure(quick: bool) -> list[Row]:
    side = 100 if quick else 1000
    M, F = np.linspace(0.15, 0.25, side), np.linspace(0.0, 0.25, side)
    scenario = {
        "model": "equilibrium",
        "parameters": PARAMETERS | {"curve": "general", "sr_a": A, "sr_b": B, "sr_c": C},
        "grid": {"M": M, "F": F},
        "output": {"variables": ["stable_stock", "unstable_stock"]},
    }
    (ours, theirs), (result, roots) = in_turn(
        lambda: sweep.run(scenario, workers=1),
        lambda: scipy_roots(np.tile(F, side), np.repeat(M, side)),
    )
    agree(result.stable_stock, roots[0], rtol=1e-8)
    agree(result.unstable_stock, roots[1], rtol=1e-8)
    case = f"{side**2:,} ten-age stocks"
    return [race(case, ours / side**2, "SciPy's `find_root`", theirs / side**2)]
