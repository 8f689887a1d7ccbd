"""What the engine adds: threads, files, awkward grids, lazy selection and starting up."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from biomass_peers import scenario
from harness import Row, agree, duration, race, timed

import sweep

CORES = 2


def _each(grid, **options):
    """Seconds for each scenario, and a part of the answer."""

    def run():
        with sweep.run(grid, overwrite=True, **options) as result:
            first = next(iter(result.data_vars.values()))
            return result.status.size, first[-1, -1].values.copy()

    def fresh():  # Freeing the last run's file is no part of this one.
        if "out" in options:
            Path(options["out"]).unlink(missing_ok=True)

    seconds, (count, some) = timed(run, before=fresh)
    return seconds / count, some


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
    grid = scenario((8, 8, 8, 8) if quick else (256, 64, 32, 32))
    (one, expected), (two, threaded) = _each(grid, workers=1), _each(grid, workers=2)
    agree(threaded, expected, rtol=0)
    yield race("Two threads", two, "one thread", one)
    for workers, memory in (1, one), (2, two):
        stored, values = _each(grid, workers=workers, out=folder / "r.nc")
        agree(values, expected, rtol=0)
        yield _cost(f"Summaries to NetCDF, workers={workers}", stored, "in memory", memory)
    series = scenario((4, 4, 4, 4) if quick else (64, 16, 32, 32), variables=["biomass", "catch"])
    ours = (2 * 97 * 8 + 1) / _each(series, out=folder / "r.nc")[0]
    disk = _disk_rate(folder, 2**22 if quick else 2**31)
    rates = (f"{rate / 1e9:.2f} GB/s" for rate in (ours, disk))
    yield Row(
        "Trajectories to NetCDF", next(rates), "plain writes", next(rates), f"{ours / disk:.0%}"
    )


def _last_axes(quick):
    counts = (8, 4, 4, 2) if quick else (128, 64, 32, 32)
    plain, _ = _each(scenario(counts), workers=1)
    short = scenario((counts[0] * counts[3] // 2, *counts[1:3], 2))
    yield _cost("Last axis of 2 values", _each(short, workers=1)[0], "of 32", plain)
    short["grid"]["coefficients"] = ["pollock-1", "yellowfin-1"]
    del short["grid"]["stress_response"]
    yield _cost("Last axis of 2 labels", _each(short, workers=1)[0], "of 32 numbers", plain)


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
