"""The `python` backend, and the wait for a compiler.

A million calls of a function with two outputs, and 490,000 of SciPy's `brentq` with the workers'
start included. The compile is timed after the libraries are imported, which takes about a second.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from harness import Row, agree, duration, in_turn, race
from scipy.optimize import brentq

import sweep

CORES = 2
_START = """
import sys, time
sys.path.insert(0, {folder!r})
import plain_functions, sweep
sweep.run({{"model": sweep.model(backend="python")(lambda x: x), "grid": {{"x": [1]}}}})
begin = time.perf_counter()
grid = {{"F": [0.0, 0.01], "constant_catch": [5.0, 10.0]}}
assert sweep.run({{"model": plain_functions.biomass, "grid": grid}}).sweep_backend == "vector"
print(time.perf_counter() - begin)
"""


def trifle(a, b):
    return {"total": a + b, "product": a * b}


def F_needed(share, M):
    return brentq(lambda F: F / (F + M) * (1 - np.exp(-F - M)) - share, 0.0, 20.0)


def _overhead(count):
    values = np.linspace(0, 1, count).tolist()
    scenario = {"model": sweep.model(backend="python")(trifle), "grid": {"a": values, "b": values}}
    (ours, loop), (result, answers) = in_turn(
        partial(sweep.run, scenario, workers=1),
        lambda: [trifle(a, b)["total"] for a, b in product(values, values)],
    )
    agree(result.total, answers, 0)
    ours, loop = ours / count**2, loop / count**2
    cost = f"costs {duration(abs(ours - loop))} more"
    return Row("A call", duration(ours), "a loop", duration(loop), cost)


def _scaling(count):
    grid = {"share": np.linspace(0.01, 0.9, count), "M": np.linspace(0.1, 0.4, count)}
    runs = [partial(sweep.run, {"model": F_needed, "grid": grid}, workers=n) for n in (2, 1)]
    (two, one), (result, expected) = in_turn(*runs, rounds=1)
    agree(result.F_needed, expected.F_needed, 0)
    return race("`brentq`, two workers", two / count**2, "one", one / count**2)


def _compiling():
    command = [sys.executable, "-c", _START.format(folder=str(Path(__file__).parent))]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        first, second = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
    case = "Plain `biomass`, cached"
    return race(case, second, "compiled", first)


def measure(quick: bool) -> list[Row]:
    return [_overhead(20 if quick else 1000), _scaling(10 if quick else 700), _compiling()]
