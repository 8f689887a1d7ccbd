"""The age-structured models written the slow and obvious way, and helpers to run the real ones."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

import sweep

#: Gómez-Muñoz's simple case, with a depensatory curve.
DEPENSATORY = {"curve": "general", "sr_a": 0.5, "sr_b": 0.1, "sr_c": 8.0}
DEPENSATORY |= {"M": 0.2, "recruit_age": 3, "maturity_age": 5, "last_age": 15}

FORMULAS = {
    "constant": lambda S, a, b, c, d, e: a + 0 * S,
    "ricker": lambda S, a, b, c, d, e: a * S * np.exp(-b * S),
    "beverton_holt": lambda S, a, b, c, d, e: a * S / (1 + b * S),
    "cushing": lambda S, a, b, c, d, e: a * S**b,
    "quadratic_ricker": lambda S, a, b, c, d, e: a * S * np.exp(-b * S - c * S**2),
    "hockey_stick": lambda S, a, b, c, d, e: a * np.minimum(S, b),
    "shepherd": lambda S, a, b, c, d, e: a * S / (1 + (S / b) ** c),
    "general": lambda S, a, b, c, d, e: (
        (a * S * np.exp(-b * S) * (1 + b * c * S)) / (1 + d * S + a * e * S * np.exp(-b * S))
    ),
    "cube_root_ricker": lambda S, a, b, c, d, e: a * S * np.exp(-b * np.cbrt(S)),
}
NAMES = ("sr_a", "sr_b", "sr_c", "sr_d", "sr_e")
#: A curve of each kind that suits `invented_stock`.
CURVES = {
    "constant": (100.0,),
    "ricker": (1.0, 0.004),
    "beverton_holt": (1.5, 0.01),
    "cushing": (12.0, 0.35),
    "quadratic_ricker": (0.5, -0.001, 3e-6),
    "hockey_stick": (1.2, 80.0),
    "shepherd": (1.2, 150.0, 1.6),
    "general": (0.4, 0.004, 6.0, 0.002, 0.003),
    "cube_root_ricker": (3.0, 0.35),
}


def curve_parameters(curve):
    return {"curve": curve} | dict(zip(NAMES, CURVES[curve], strict=False))


def recruits(p, S):
    return FORMULAS[p["curve"]](S, *(p.get(name, 0.0) for name in NAMES))


def invented_stock(first_age=1):
    return {
        "age": list(range(first_age, first_age + 8)),
        "natural_mortality": [0.4, 0.3, 0.2, 0.2, 0.2, 0.2, 0.2, 0.25],
        "maturity": [0, 0.2, 0.6, 0.9, 1, 1, 1, 1],
        "stock_weight": [0.05, 0.3, 0.8, 1.4, 2.0, 2.6, 3.1, 3.8],
        "catch_weight": [0.1, 0.5, 1.0, 1.7, 2.3, 2.8, 3.3, 4.0],
        "selectivity": [0.05, 0.4, 0.9, 1.1, 1, 0.9, 0.8, 0.8],
    }


def columns(p):
    """M, the weight that spawns, catch weight and selectivity, by age."""
    s = {name: np.array(column, float) for name, column in p["stock"].items()}
    M = s["natural_mortality"]
    spawning = s["maturity"] * s["stock_weight"] * np.exp(-p.get("M_before_spawning", 0) * M)
    return M, spawning, s["catch_weight"], s["selectivity"]


def per_recruit(p, F):
    """Stock and yield per recruit, and the numbers at age. F may be complex, or a column."""
    M, spawning, weight, selectivity = columns(p)
    Z = M + F * selectivity
    N = np.exp(Z - np.cumsum(Z, axis=-1))
    if p.get("plus_group"):
        N[..., -1] /= 1 - np.exp(-Z[..., -1])
    H = (N * spawning * np.exp(-p.get("F_before_spawning", 0) * F * selectivity)).sum(axis=-1)
    return H, (N * F * selectivity / Z * (1 - np.exp(-Z)) * weight).sum(axis=-1), N


def solve(function, low, high):
    return brentq(function, low, high, xtol=1e-300, rtol=1e-14, maxiter=500)


def greatest(function, low, high):
    options = {"xatol": 1e-12 * high}
    return minimize_scalar(lambda x: -function(x), bounds=(low, high), options=options).x


def peak_of_curve(p, scale):
    """The stock at which recruits per spawner are greatest."""
    sizes = scale * np.logspace(-14, 2, 65)
    k = np.argmax(recruits(p, sizes) / sizes * np.linspace(1 + 1e-11, 1, 65))
    return greatest(lambda S: recruits(p, S) / S, sizes[k - 1], sizes[k + 1]) if k else sizes[0]


def roots(p, H, peak):
    """The unstable and the stable stock, or NaN."""

    def excess(S):
        return recruits(p, S) / S * H - 1

    if excess(peak) <= 0:
        return np.nan, np.nan
    low = high = peak
    while excess(high) > 0:
        low, high = high, high * 8
    least = peak * 1e-15
    return solve(excess, least, peak) if excess(least) < 0 else np.nan, solve(excess, low, high)


def run(model, parameters, variables=None, **grid):
    output = {"output": {"variables": variables}} if variables else {}
    return sweep.run({"model": model, "parameters": parameters, "grid": grid} | output, workers=1)


def cases(rows):
    """A grid axis with a label for each dict of parameters."""
    frame = pd.DataFrame(rows)
    frame.insert(0, "case", [f"case {k}" for k in range(len(frame))])
    return {"table": frame}


def random_curve(rng, curve, scale, H0):
    """A curve whose stocks are about `scale`, for an unfished stock per recruit of H0."""

    def spread(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    a, b, power = spread(1.5, 30) / H0, 1 / scale, rng.uniform(-0.5, 0.9)
    low = spread(0.1, 3) / H0
    d = b * spread(0.01, 3) * rng.integers(2)
    values = {
        "constant": (scale / H0,),
        "cushing": (scale ** (1 - power) / H0, power),
        "quadratic_ricker": (low * 2, b * rng.uniform(-4, 1), b * b * spread(0.5, 3)),
        "hockey_stick": (a, scale),
        "shepherd": (a, scale, spread(0.5, 5)),
        "general": (low, b, spread(3, 300), d, rng.uniform(-0.9 * (b + d), 2 * b) / low),
        "cube_root_ricker": (a, 3 * scale ** (-1 / 3)),
    }.get(curve, (a, b))
    return {"curve": curve} | dict.fromkeys(NAMES, 0.0) | dict(zip(NAMES, values, strict=False))
