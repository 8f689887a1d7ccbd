"""A function that takes some 30 ms, from 2,000 values to 2,200, on one core."""

import tempfile
import time
from pathlib import Path

import numpy as np
from harness import Row, agree, duration

import sweep


def slow(x: float, rounds: int) -> float:
    """Plain Python that no backend compiles."""
    return x * sum(sorted(k * 7919 % 10007 for k in range(rounds))[:100])


def measure(quick: bool) -> list[Row]:
    count, rounds = (20, 100) if quick else (2000, 200_000)
    scenario = {"model": sweep.model(backend="python")(slow), "parameters": {"rounds": rounds}}

    def timed(count, out, **options):
        begin = time.perf_counter()
        with sweep.run(scenario, out, set={"x": np.arange(count) / 8}, workers=1, **options) as ds:
            return time.perf_counter() - begin, ds["slow"].values

    with tempfile.TemporaryDirectory() as folder:
        first, _ = timed(count, out := Path(folder, "r.nc"))
        more, values = timed(count + count // 10, out, extend=True)
    agree(values, slow(np.arange(len(values)) / 8, rounds), rtol=0)
    return [
        Row("A tenth more", duration(more), "the first run", duration(first), f"{more / first:.0%}")
    ]
