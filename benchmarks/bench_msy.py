"""The whole command on the invented assessment, on two cores.

The peer is given the fits and the values of F, and runs only the projections, across replicates. It
takes a sample of them, on one core, and its time is halved. The two use different draws.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from bench_projection import KEPT, YEARS, factors
from harness import Row, agree, in_turn, race

import sweep

CORES = 2

LIMIT, TRIGGER, F_SD, F_RHO = 50_000, 70_000, 0.234, 0.423


def numpy_rule(table: pd.DataFrame, fits: pd.DataFrame, rates: np.ndarray) -> np.ndarray:
    """Median landings and risk under the rule, for each F."""
    table = table.assign(age=table["age"].str.rstrip("+").astype(int))
    by_age = table.pivot(index="age", columns="year")
    usual = by_age["numbers"].iloc[0, 1:].mean()
    last = {name: by_age[name].to_numpy()[:, -10:] for name in by_age.columns.levels[0]}
    M, mature = last["natural_mortality"], last["maturity"] * last["stock_weight"]
    selectivity = last["F"] / np.average(last["F"], 0, last["in_mean_F"])
    share = last["landings_n"] / (last["landings_n"] + last["discards_n"])
    rng, count = np.random.default_rng(1), len(fits)
    a, b, sd, rho = fits[["sr_a", "sr_b", *fits.filter(like="recruitment_")]].to_numpy().T
    ricker, stick = (fits["curve"].to_numpy() == name for name in ("ricker", "hockey_stick"))
    luck = factors(rng, sd, rho, count).clip(np.exp(-3 * sd), np.exp(3 * sd))
    miss, picks = factors(rng, F_SD, F_RHO, count), rng.integers(10, size=(YEARS, 2, count))
    stock, landings = np.empty((2, YEARS, count))
    rows = []
    for F in rates:
        Z = (M + F * selectivity).mean(axis=1)
        N = np.tile(usual * np.exp(Z - Z.cumsum())[:, None], count)
        for year, (biology, fishery) in enumerate(picks):
            S = stock[year] = np.einsum("ak,ak->k", mature[:, biology], N)
            fishing = selectivity[:, fishery] * (F * np.minimum(1.0, S / TRIGGER) * miss[year])
            Z = M[:, biology] + fishing
            survivors = N * np.exp(-Z)
            if year >= YEARS - KEPT:
                weight = share[:, fishery] * last["landings_weight"][:, biology]
                landings[year] = (weight * (N - survivors) * fishing / Z).sum(axis=0)
            N[1:] = survivors[:-1]
            N[-1] += survivors[-1]
            shape = np.where(ricker, S * np.exp(-b * S), S / (1 + b * S))
            N[0] = a * np.where(stick, np.minimum(S, b), shape) * luck[year]
        rows.append((np.median(landings[-KEPT:]), (stock[-KEPT:] < LIMIT).mean()))
    return np.transpose(rows)


def measure(quick: bool) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        sweep.example(folder)
        path, out = Path(folder, "assessment.csv"), Path(folder, "msy.nc")
        command = [sys.executable, "-m", "sweep", "msy", path, "-o", out, "--overwrite"]
        command += [f"--limit-stock={LIMIT}", f"--trigger-stock={TRIGGER}"]

        def run():
            subprocess.run(command, check=True, capture_output=True)
            with sweep.open_result(out) as result:
                return result.load()

        result, table = run(), pd.read_csv(path)
        curves = ["ricker", "hockey_stick", "beverton_holt"]
        fits = sweep.fit_recruitment(path, curve=curves, bootstrap=2000, seed=1).parameters
        rule = result.sel(projection="rule").isel(F=slice(5, None, 40 if quick else 8))
        peer = lambda: numpy_rule(table, fits, rule["F"].values)  # noqa: E731
        if quick:
            (theirs,), (rows,) = in_turn(peer, rounds=1)
            ours = theirs
        else:
            (ours, theirs), (_, rows) = in_turn(run, peer, rounds=3)
    agree(rule["median_landings"], rows[0], rtol=0.03)
    agree(rule["risk"], rows[1], rtol=0, atol=0.02)
    theirs *= result["risk"].size / rule["F"].size / CORES
    return [race(f"{result['risk'].size} projections of 2,000 fits", ours, "NumPy", theirs)]
