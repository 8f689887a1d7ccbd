"""What the engine adds: threads, files, awkward grids, lazy selection and starting up."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from biomass_peers import scenario
from harness import Row, agree, duration, race, timed

import sweep

CORES = 2


def _in_turn(*runs, rounds=6):
    """Seconds a scenario for each (grid, options), run in turn so that drift hits them all."""
    best, answers = [float("inf")] * len(runs), [None] * len(runs)
    for _ in range(rounds):
        for k, (grid, options) in enumerate(runs):
            start = time.perf_counter()
            with sweep.run(grid, **options) as result:
                best[k] = min(best[k], (time.perf_counter() - start) / result.status.size)
                answers[k] = next(iter(result.data_vars.values()))[-1, -1].values.copy()
            del result
            if "out" in options:
                options["out"].unlink()
    return best, answers


def _cost(case, ours, peer, theirs):
    return Row(case, duration(ours), peer, duration(theirs), f"costs {ours / theirs:.2f}×")


def _disk_rate(folder, size):
    """Bytes a second for plain sequential writes and one fsync."""
    block, path = os.urandom(2**22), folder / "plain"

    def write():
        with path.open("wb", buffering=0) as file:
            for _ in range(size // len(block)):
                file.write(block)
            os.fsync(file.fileno())

    seconds, _ = timed(write, before=lambda: path.unlink(missing_ok=True))
    path.unlink()
    return size / seconds


def _threads_and_files(quick, folder):
    grid, out = scenario((8, 8, 8, 8) if quick else (512, 64, 32, 32)), {"out": folder / "r.nc"}
    ways = [{"workers": workers} | where for where in ({}, out) for workers in (1, 2)]
    (one, two, *stored), answers = _in_turn(*((grid, way) for way in ways), rounds=4)
    agree(answers, [answers[0]] * 4, rtol=0)
    yield race("Two threads", two, "one thread", one)
    yield _cost("Summaries to NetCDF, one thread", stored[0], "in memory", one)
    yield _cost("Summaries to NetCDF, two threads", stored[1], "in memory", two)
    series = scenario((4, 4, 4, 4) if quick else (64, 16, 32, 32), variables=["biomass", "catch"])
    ours = (2 * 97 * 8 + 1) / _in_turn((series, out), rounds=4)[0][0]
    disk = _disk_rate(folder, 2**22 if quick else 2**31)
    mine, theirs = (f"{rate / 1e9:.2f} GB/s" for rate in (ours, disk))
    yield Row("Trajectories to NetCDF", mine, "plain writes", theirs, f"{ours / disk:.0%}")


def _last_axes(quick):
    first, *middle, last = (8, 4, 4, 2) if quick else (64, 64, 32, 32)
    plain = scenario((first, *middle, last))
    short, labels = (scenario((first * last // 2, *middle, 2)) for _ in range(2))
    del labels["grid"]["stress_response"]
    labels["grid"]["coefficients"] = ["pollock-1", "yellowfin-1"]
    times, _ = _in_turn(*((grid, {"workers": 1}) for grid in (plain, short, labels)))
    yield _cost("Last axis of 2 numbers", times[1], f"of {last}", times[0])
    yield _cost("Last axis of 2 labels", times[2], f"of {last} numbers", times[0])


def _lazy():
    def select(count):
        grid = sweep.lazy(scenario((count,) * 4))
        return grid.final_biomass[:10, -10:, :10, -1].values

    small, large = (timed(lambda count=count: select(count), 20)[0] for count in (32, 1000))
    return _cost("1,000 scenarios from a lazy grid of 1e12", large, "from 1e6", small)


def _start(quick, folder):
    def command(*arguments):
        run = [sys.executable, *arguments]
        options = {"cwd": folder, "check": True, "capture_output": True}
        return timed(lambda: subprocess.run(run, **options), 1 if quick else 5)[0]

    ours = command("-m", "sweep", "run", "rejuvenation", "--overwrite")
    imports = command("-c", "import numpy, numba, xarray, dask, netCDF4")
    return _cost("`sweep run rejuvenation`, start to end", ours, "importing its libraries", imports)


def measure(quick: bool) -> list[Row]:
    # In the working folder, since the system's temporary one may be in memory.
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        return [
            *_threads_and_files(quick, folder),
            *_last_axes(quick),
            _lazy(),
            _start(quick, folder),
        ]
