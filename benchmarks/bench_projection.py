"""A harvest rule; they agree within Monte Carlo error."""

import numpy as np
from harness import Row, agree, in_turn, race
from ten_ages import MATURITY, PARAMETERS, SELECTIVITY, WEIGHT, M, per_recruit

import sweep

ALSO_WITHOUT_AVX512 = True

A, B, TRIGGER, LIMIT = 2.0, 0.002, 900.0, 500.0
SD, RHO, F_SD, F_RHO = 0.6, 0.4, 0.2, 0.4
YEARS, KEPT = 200, 50
QUANTILES = (0.05, 0.5, 0.95)


def factors(rng: np.random.Generator, sd: float, rho: float, replicates: int) -> np.ndarray:
    error = sd * rng.standard_normal((YEARS, replicates))
    for year in range(1, YEARS):
        error[year] = rho * error[year - 1] + np.sqrt(1 - rho**2) * error[year]
    return np.exp(error)


def numpy_projection(rates: np.ndarray, replicates: int) -> np.ndarray:
    """Mean catch and stock, risk, and the quantiles of catch and stock, for each F."""
    rng = np.random.default_rng(1)
    luck, miss = factors(rng, SD, RHO, replicates), factors(rng, F_SD, F_RHO, replicates)
    spawning, selectivity, rows = MATURITY * WEIGHT, SELECTIVITY[:, None], []
    stock, catch = np.empty((2, YEARS, replicates))
    for F in rates:
        N = np.tile(500.0 * per_recruit(F)[0][:, None], replicates)
        for year in range(YEARS):
            S = stock[year] = spawning @ N
            fishing = selectivity * (F * np.minimum(1.0, S / TRIGGER) * miss[year])
            Z = M + fishing
            survivors = N * np.exp(-Z)
            if year >= YEARS - KEPT:
                catch[year] = WEIGHT @ ((N - survivors) * fishing / Z)
            N[1:] = survivors[:-1]
            N[-1] += survivors[-1]
            N[0] = A * S / (1 + B * S) * luck[year]
        C, S = catch[-KEPT:], stock[-KEPT:]
        spread = *np.quantile(C, QUANTILES), *np.quantile(S, QUANTILES)
        rows.append((C.mean(), S.mean(), (S < LIMIT).mean(), *spread))
    return np.transpose(rows)


def measure(quick: bool) -> list[Row]:
    F, replicates = np.linspace(0.0, 0.8, 4 if quick else 40), 1000
    rule = {"trigger_stock": TRIGGER, "limit_stock": LIMIT, "replicates": replicates}
    noise = {"recruitment_sd": SD, "recruitment_autocorrelation": RHO}
    noise |= {"F_sd": F_SD, "F_autocorrelation": F_RHO}
    scenario = {
        "model": "projection",
        "parameters": PARAMETERS | {"curve": "beverton_holt", "sr_a": A, "sr_b": B} | rule | noise,
        "grid": {"F": F},
    }
    (ours, theirs), (result, rows) = in_turn(
        lambda: sweep.run(scenario, workers=1), lambda: numpy_projection(F, replicates), rounds=5
    )
    names = "mean_catch mean_stock risk catch_q05 median_catch catch_q95"
    for name, row in zip(f"{names} stock_q05 median_stock stock_q95".split(), rows, strict=True):
        agree(result[name], row, rtol=0.04, atol=0.01)  # The two use different draws.
    case = f"{F.size} F × {replicates:,} replicates × {YEARS} years"
    return [race(case, ours / F.size, "NumPy across replicates", theirs / F.size)]
