"""Kill `sweep run` at random moments, and check every unfinished and finished result.

    python benchmarks/kills.py [KILLS]

A file, tiles and two kinds of reduction each get a quarter of the kills. Moments are counted
from when the run takes its lock, so that none is spent on imports.
"""

import random
import subprocess
import sys
import tempfile
import time
import tomllib
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import psutil

import sweep

SCENARIO = """
model = "biomass"
parameters.mode = "mixed"
grid.F = { from = 0.0, to = 0.018, count = 50 }
grid.constant_catch = { from = 0, to = 50, count = 100 }
grid.growth_response = { from = 0.0, to = 1.0, count = 2000 }
output.variables = ["final_biomass", "collapse_month"]
"""
REDUCED = SCENARIO.replace("count = 50 ", "count = 250 ") + (
    'output.reduce_over = ["F", "growth_response"]\noutput.statistics = ["mean", "std", "q05"]'
)
DEEP = REDUCED.replace('["F", ', '["F", "constant_catch", ')


def check(path, whole):
    """Every cell is right or missing. Returns what was there."""
    try:
        with warnings.catch_warnings(action="ignore"), sweep.open_result(path) as opened:
            found = opened.compute()
    except sweep.InputError as error:
        if "no such file" in str(error) or "holds no result" in str(error):
            return "before there was a file"
        raise
    for name in whole.data_vars:
        expected = whole[name].where(found.status != -1, -1 if name == "status" else np.nan)
        np.testing.assert_array_equal(found[name], expected)
    return "unfinished" if "sweep_unfinished" in found.attrs else "whole"


def one_run(text, whole, out, rng, tally, goal):
    """Kill and resume until the run ends by itself, or `tally` reaches `goal`."""
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        (folder / "s.toml").write_text(text)
        lock = folder / (out.rstrip("/") + ".lock")
        while True:
            command = [sys.executable, "-m", "sweep", "run", "s.toml", "-o", out]
            command += ["--workers", str(rng.randint(1, 4))]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
            process = subprocess.Popen(command, cwd=folder, **quiet)
            while process.poll() is None and not holds(process, lock):
                time.sleep(0.005)
            life = rng.uniform(0, rng.choice([0.5, 2.0])) if tally.total() < goal else None
            try:
                said = process.communicate(timeout=life)[1]
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()
                tally[check(folder / out, whole)] += 1
                continue
            assert process.returncode == 0, said
            assert check(folder / out, whole) == "whole"
            return


def holds(process, lock):
    try:
        return any(Path(f.path).name == lock.name for f in psutil.Process(process.pid).open_files())
    except psutil.Error:
        return True


def main(kills):
    rng, tally, runs = random.Random(1), Counter(), 0
    cases = [(SCENARIO, "r.nc"), (SCENARIO, "tiles/"), (DEEP, "r.nc"), (REDUCED, "r.nc")]
    wholes = {text: sweep.run(tomllib.loads(text)) for text in (SCENARIO, REDUCED, DEEP)}
    for number, (text, out) in enumerate(cases, 1):
        while tally.total() < (goal := kills * number // len(cases)):
            one_run(text, wholes[text], out, rng, tally, goal)
            runs += 1
    print(f"{tally.total()} kills in {runs} runs, which left: {dict(tally)}. No value differed.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
