"""From a CSV of coefficient sets to a checked scenario."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, agree, duration, in_turn

from sweep.models import find_model
from sweep.scenario.build import build

STOCK = {"M": 0.2, "recruit_age": 1, "maturity_age": 3, "last_age": 10}


def measure(quick: bool) -> list[Row]:
    count, rng, rows = 100 if quick else 100_000, np.random.default_rng(1), []
    fits = pd.DataFrame(
        {
            "fit": [f"r{i}" for i in range(count)],
            "curve": rng.choice(["ricker", "beverton_holt"], count),
            "sr_a": rng.uniform(2, 9, count),
            "sr_b": rng.uniform(0.01, 0.1, count),
        }
    )
    scenario = {"parameters": STOCK, "grid": {"fit": {"table": "fits.csv"}}}
    for digits in (5, 17):
        with tempfile.TemporaryDirectory() as name:
            path = Path(name) / "fits.csv"
            fits.to_csv(path, index=False, float_format=f"%.{digits}g")
            (ours, theirs), (checked, frame) = in_turn(
                partial(build, find_model("equilibrium"), scenario, path.parent),
                partial(pd.read_csv, path),
            )
        agree(checked.columns["sr_b"].encoded, frame["sr_b"], rtol=1e-13)
        case = f"{count:,} sets of {digits} digits"
        ratio = f"costs {ours / theirs:.0f}×"
        rows.append(Row(case, duration(ours), "pandas.read_csv", duration(theirs), ratio))
    return rows
