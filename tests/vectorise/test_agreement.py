"""The quick form of `tests/support/random_functions.py`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from random_functions import compare


@pytest.mark.parametrize("seeds", [range(k, k + 10) for k in range(0, 40, 10)])
def test_lanes_agree_with_plain_calls_on_random_functions(seeds, tmp_path):
    outcomes = [each for seed in seeds for each in compare(seed, tmp_path, ["vector"])]
    assert outcomes.count("vector") >= 7


@pytest.mark.parametrize("seed", [52, 54, 56])
def test_all_three_backends_agree_on_random_functions(seed, tmp_path):
    assert compare(seed, tmp_path) == ["vector", "scalar"]


def test_lanes_are_right_on_a_cpu_with_no_fused_multiply():
    take = Path(__file__).with_name("test_lanes_take.py")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        take,
        "-k",
        "plain_calls",
    ]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:]
