"""Scenarios and checks that several test files share."""

import subprocess
import sys
import time
import warnings
from contextlib import suppress

import numpy as np
import pytest

import sweep
from sweep.engine.blocks import Block
from sweep.engine.job import Job
from sweep.engine.pace import Pace
from sweep.engine.source import load_scenario

SWEEP = [sys.executable, "-m", "sweep"]


def grid_scenario(count=50, variables=("final_biomass", "collapse_month"), **output):
    """A small mixed grid in which some scenarios collapse."""
    return {
        "model": "biomass",
        "parameters": {"years": 8},
        "grid": {
            "mode": ["constant", "mixed", "density"],
            "F": {"from": 0.0, "to": 0.018, "count": count},
            "growth_response": [0.1, 0.4, 0.6, 0.75, 0.9],
            "coefficients": ["pollock-1", "yellowfin-2"],
        },
        "output": {"variables": list(variables), **output},
    }


def sampled(scenario, method="random", size=64, **distributions):
    distributions = distributions or {
        "constant_catch": {"uniform": [10, 50]},
        "stress_response": {"normal": [0.6, 0.1]},
    }
    sample = {"method": method, "size": size, "seed": 1, "parameters": distributions}
    return scenario | {"sample": sample}


def assert_same(left, right):
    """The same variables, dimensions, coordinates and bits."""
    assert set(left.variables) == set(right.variables)
    assert set(left.coords) == set(right.coords)
    for name in left.variables:
        assert left[name].dims == right[name].dims
        np.testing.assert_array_equal(left[name].values, right[name].values, err_msg=name)


def open_unfinished(path):
    with warnings.catch_warnings(action="ignore"):
        return sweep.open_result(path)


def stopped(scenario, out, share=0.5, blocks=12, **options):
    """Leave a run unfinished, by Ctrl-C once `share` of it is done, in small blocks and tiles."""
    count, run, done = load_scenario(scenario).count, Block.run, []

    def interrupted(block, *arguments):
        if sum(done) >= share * count:
            raise KeyboardInterrupt
        done.append(block.scenarios)
        return run(block, *arguments)

    with pytest.MonkeyPatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(Block, "run", interrupted)
        patch.setattr(Job, "seconds_each", lambda _: blocks / count)  # A tile takes a second.
        patch.setattr(Pace, "size", lambda _: max(1, count // blocks))
        sweep.run(scenario, out, workers=1, **options).close()


def assert_part_of(part, whole):
    """Each cell of an unfinished run is either right or missing. Returns how many are right."""
    part = part.compute()
    done = part.status != -1
    for name in whole.data_vars:
        expected = whole[name].where(done, -1 if name == "status" else np.nan)
        np.testing.assert_array_equal(part[name], expected, err_msg=name)
    return int(done.sum())


def wait_for(condition, process=None, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.01)


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*SWEEP, *map(str, arguments)], **pipes, **options)
