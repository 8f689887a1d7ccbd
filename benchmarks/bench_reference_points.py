"""All ten points, on invented stocks; SciPy takes a sample."""

import math

import numpy as np
from harness import Row, agree, in_turn, race
from scipy.optimize import brentq, minimize_scalar
from ten_ages import PARAMETERS, per_recruit

import sweep

ALSO_WITHOUT_AVX512 = True


def scipy_points(M: float, steepness: float) -> dict[str, float]:
    """Beverton and Holt's curve, with one recruit when unfished."""
    H0 = per_recruit(0.0, M)[1]
    a = 4 * steepness / ((1 - steepness) * H0)
    b = (5 * steepness - 1) / ((1 - steepness) * H0)

    def catch(F):
        _, H, Y = per_recruit(F, M)
        return (a * H - 1) / (b * H) * Y

    def slope(F):
        return (per_recruit(F + 1e-6, M)[2] - per_recruit(F - 1e-6, M)[2]) / 2e-6

    def peak(function, top):
        return minimize_scalar(lambda F: -function(F), bounds=(0, top), options={"xatol": 1e-8}).x

    crash = brentq(lambda F: math.log(a * per_recruit(F, M)[1]), 0, 20, xtol=1e-10)
    F_msy, F_max = peak(catch, crash), peak(lambda F: per_recruit(F, M)[2], 3.0)
    msy, tenth = catch(F_msy), 0.1 * slope(0.0)
    return {
        "F_msy": F_msy,
        "msy": msy,
        "stock_msy": (a * per_recruit(F_msy, M)[1] - 1) / b,
        "F_msy_lower": brentq(lambda F: catch(F) - 0.95 * msy, 0, F_msy, xtol=1e-10),
        "F_msy_upper": brentq(lambda F: catch(F) - 0.95 * msy, F_msy, crash, xtol=1e-10),
        "F_01": brentq(lambda F: slope(F) - tenth, 0, F_max, xtol=1e-8),
        "F_max": F_max,
        "F_spr": brentq(lambda F: per_recruit(F, M)[1] - 0.3 * H0, 0, crash, xtol=1e-10),
        "F_crash": crash,
        "unfished_stock": H0,
    }


def measure(quick: bool) -> list[Row]:
    side, step = (40, 10) if quick else (1000, 50)
    M, steepness = np.linspace(0.1, 0.3, side), np.linspace(0.5, 0.9, side)
    scenario = {
        "model": "reference_points",
        "parameters": PARAMETERS | {"curve": "beverton_holt"},
        "grid": {"M": M, "steepness": steepness},
    }
    pairs = [(m, h) for m in M[::step].tolist() for h in steepness[::step].tolist()]
    (ours, theirs), (result, points) = in_turn(
        lambda: sweep.run(scenario, workers=1),
        lambda: [scipy_points(*pair) for pair in pairs],
        rounds=1,
    )
    for name in points[0]:
        agree(result[name][::step, ::step], [point[name] for point in points], rtol=1e-5)
    case = f"{side**2:,} ten-age stocks"
    return [race(case, ours / side**2, "`brentq` and `minimize_scalar`", theirs / len(pairs))]
