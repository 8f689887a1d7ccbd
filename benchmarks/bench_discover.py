"""Invented rows of ten parameters, with a planted box in three and a tenth of the outcomes flipped.
Both must find that box. Ours includes the pruning and the best edges; the peer peels and pastes.
Each is timed once.
"""

import time
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
import xarray as xr
from harness import Row, agree, duration, race

import sweep

PLANTED = {"a": [0.5, 1], "b": [0.2, 0.8], "c": [0, 0.7]}


def with_ema_workbench(table, met):
    """The box on its path that separates best."""
    with warnings.catch_warnings(action="ignore"):
        from ema_workbench.analysis import prim

        found = prim.Prim(table, met, threshold=0.5).find_box()
    path = found.peeling_trajectory[1:]
    best = ((path.density - met.mean()) * np.sqrt(path.mass / (1 - path.mass))).idxmax()
    return found.box_lims[best]


def timed(function, *arguments):
    start = time.perf_counter()
    answer = function(*arguments)
    return time.perf_counter() - start, answer


def measure(quick: bool) -> list[Row]:
    count, rng = 20_000 if quick else 1_000_000, np.random.default_rng(1)
    table = pd.DataFrame(rng.random((count, 10)), columns=list("abcdefghij"))
    met = np.all([table[name].between(*ends) for name, ends in PLANTED.items()], axis=0)
    met ^= rng.random(count) < 0.1
    result = xr.Dataset({"y": ("sample", met)}, {k: ("sample", v.values) for k, v in table.items()})
    sweep.discover(result.isel(sample=slice(200)), "y == 1")  # Imports are not timed.
    ours, found = timed(sweep.discover, result, "y == 1")
    assert found["box"].keys() == PLANTED.keys()
    agree([found["box"][name] for name in PLANTED], [*PLANTED.values()], rtol=0, atol=0.002)
    case = f"PRIM on {count:,} rows"
    if quick and not find_spec("ema_workbench"):
        return [Row(case, duration(ours), "EMA Workbench", "not installed", "")]
    with_ema_workbench(table[:200], met[:200])
    theirs, box = timed(with_ema_workbench, table, met)
    # Its edges lie between slices of 5%.
    agree([box[name] for name in PLANTED], [*PLANTED.values()], rtol=0, atol=0.05)
    return [race(case, ours, "EMA Workbench", theirs)]
