"""Kill runs at random moments, and check every unfinished and finished result.

    python benchmarks/kills.py [KILLS [BACKEND ...]]

The kills are shared equally among a built-in model and a user's on each backend, each as a file,
tiles, and two kinds of reduction. A run is a fork of this process, so that no time goes on imports
or compiling, and has what is in its output checked against its model as any run does. It has one to
four workers, and syncs ten times as often as usual, so that more kills land among the writes.

After each SIGKILL, every cell must be right or missing, and no finished cell lost. At the end, the
result must equal an undisturbed run's, bit for bit. The tests also kill a run at lines throughout
the code that creates, writes and publishes a result.
"""

import math
import os
import random
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import sweep
from sweep.engine import blocks, earlier, execute
from sweep.engine.threads import Threads
from sweep.store import single

SECONDS = 0.8  # Of work in a run, for one core.
# Ten times as often as usual, so that more of the kills land among the writes.
Threads.block_seconds /= 10
execute._LONGEST_BLOCK /= 10
blocks._CHECKPOINT_SECONDS /= 10
single._SYNC_SECONDS /= 10
earlier._SECONDS /= 10


def ricker(F, constant_catch, growth_response):
    stock = 1.0
    for _ in range(1000):
        stock *= math.exp(growth_response * (1 - stock) - 10 * F)
        stock = max(stock - constant_catch / 1000, 0.0)
    return stock


def scenarios(backend):
    """Each kind of run, with its output."""
    model, fixed = "biomass", {"mode": "mixed", "years": 60, "predation_exponent": 1.5}
    if backend != "built-in":
        model, fixed = sweep.model(outputs=["final_biomass"], backend=backend)(ricker), {}

    def sized(count, **output):
        grid = {
            "F": {"from": 0.0, "to": 0.018, "count": 10},
            "constant_catch": {"from": 0, "to": 50, "count": 10},
            "growth_response": {"from": 0.0, "to": 1.0, "count": count},
        }
        output["variables"] = ["final_biomass"]
        return {"model": model, "parameters": fixed, "grid": grid, "output": output}

    count = max(2, int(10 * SECONDS / sweep.dry_run(sized(10), workers=1).seconds))
    statistics = ["mean", "std", "q05"]
    yield sized(count), "r.nc"
    yield sized(count), "tiles/"
    yield sized(count, reduce_over=["F", "growth_response"], statistics=statistics), "tiles/"
    yield sized(count, reduce_over=list(sized(2)["grid"]), statistics=statistics), "r.nc"


def check(path, whole):
    """Every cell is right or missing. Returns what was there, and how many cells are done."""
    try:
        with warnings.catch_warnings(action="ignore"), sweep.open_result(path) as opened:
            found = opened.compute()
    except sweep.InputError as error:
        if "no such file" in str(error) or "holds no result" in str(error):
            return "before there was a file", 0
        raise
    done = found.status != -1
    for name in whole.data_vars:
        expected = whole[name].where(done, -1 if name == "status" else np.nan)
        np.testing.assert_array_equal(found[name], expected)
    return "unfinished" if "sweep_unfinished" in found.attrs else "whole", int(done.sum())


def killed(scenario, out, workers, life):
    """Run in a child, and kill it alone after `life` seconds. False if it ended first."""
    if not (child := os.fork()):
        try:
            sweep.run(scenario, out, workers=workers)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    process = psutil.Process(child)
    try:
        assert process.wait(life) == 0, "a run failed"
        return False
    except psutil.TimeoutExpired:
        helpers = process.children(recursive=True)
        process.send_signal(signal.SIGKILL)
        process.wait()
    for helper in helpers:  # They would end by themselves, but take the next run's cores meanwhile.
        with suppress(psutil.NoSuchProcess):
            helper.kill()
    return True


def one_run(scenario, out, whole, rng, tally, goal):
    """Kill and resume until the run ends by itself, which it may once `tally` reaches `goal`."""
    with tempfile.TemporaryDirectory(dir=".") as folder:
        out, before, longest = f"{folder}/{out}", 0, 0.3
        while killed(
            scenario,
            out,
            rng.randint(1, 4),
            rng.uniform(0, longest) if tally.total() < goal else None,
        ):
            state, done = check(Path(out), whole)
            assert done >= before, "finished work was lost"
            longest *= 1.15 if done == before else 1  # So that a slow start is outlived.
            tally[state] += 1
            before = done
            if state == "whole":
                break
        assert check(Path(out), whole)[0] == "whole"


def main(kills, backends):
    rng, begin = random.Random(1), time.monotonic()
    for backend in backends:
        tally, runs = Counter(), 0
        for number, (scenario, out) in enumerate(scenarios(backend), 1):
            whole = sweep.run(scenario)
            assert backend == "built-in" or whole.attrs["sweep_backend"] == backend
            while tally.total() < (goal := math.ceil(kills / len(backends) * number / 4)):
                one_run(scenario, out, whole, rng, tally, goal)
                runs += 1
        print(f"{backend}: {tally.total()} kills in {runs} runs left {dict(tally)}", flush=True)
    print(f"No value differed, and no finished cell was lost. {time.monotonic() - begin:.0f} s.")


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    main(count, sys.argv[2:] or ["built-in", "vector", "scalar", "python"])
