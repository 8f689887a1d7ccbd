"""A logistic stock for 50 steps; peers get it under `numba.njit`."""

import warnings
from importlib.util import find_spec
from itertools import product

import numba
import numpy as np
from harness import Row, agree, in_turn, race

import sweep


def logistic(r: float, F: float, K: float = 1.0) -> tuple[float, float]:
    stock, catch = K, 0.0
    for _ in range(50):
        taken = F * stock
        stock += r * stock * (1.0 - stock / K) - taken
        catch += taken
    return stock, catch


jitted = numba.njit(logistic)


@numba.njit
def by_hand(rates, efforts, K):
    final, catch = np.empty((2, rates.size, efforts.size))
    for i in range(rates.size):
        for j in range(efforts.size):
            final[i, j], catch[i, j] = jitted(rates[i], efforts[j], K)
    return final, catch


def with_xyzpy(rates, efforts, K):
    import xyzpy

    runner = xyzpy.Runner(jitted, var_names=["final", "catch"], constants={"K": K})
    found = runner.run_combos({"r": rates, "F": efforts}, verbosity=0)
    return found["final"].values, found["catch"].values


def with_ema_workbench(rates, efforts, K):
    with warnings.catch_warnings(action="ignore"):
        import ema_workbench as ema

    def outcomes(r, F):
        return dict(zip(("final", "catch"), jitted(r, F, K), strict=True))

    model = ema.Model("logistic", function=outcomes)
    model.uncertainties = [ema.RealParameter("r", 0, 1), ema.RealParameter("F", 0, 1)]
    model.outcomes = [ema.ScalarOutcome("final"), ema.ScalarOutcome("catch")]
    cases = [ema.Scenario(k, r=r, F=F) for k, (r, F) in enumerate(product(rates, efforts))]
    _, found = ema.perform_experiments(model, cases, log_progress=True)  # Draws no bar.
    return found["final"], found["catch"]


def measure(quick: bool) -> list[Row]:
    model, rows = sweep.model(outputs=["final", "catch"])(logistic), []
    peers = [("a numba loop", by_hand, 2000, "numba"), ("xyzpy", with_xyzpy, 400, "xyzpy")]
    peers.append(("EMA Workbench", with_ema_workbench, 200, "ema_workbench"))
    for name, peer, count, package in peers:
        if quick and not find_spec(package):
            continue
        count = 10 if quick else count
        rates, efforts = np.linspace(0.2, 1.0, count), np.linspace(0.0, 0.5, count)
        grid = {"model": model, "grid": {"r": rates, "F": efforts}}
        (ours, theirs), (result, expected) = in_turn(
            lambda grid=grid: sweep.run(grid, workers=1),
            lambda p=peer, r=rates, F=efforts: p(r, F, 1.0),
        )
        agree([result["final"].values, result["catch"].values], expected, rtol=1e-12)
        case = f"{count**2:,} scenarios"
        rows.append(race(case, ours / count**2, name, theirs / count**2))
    return rows
