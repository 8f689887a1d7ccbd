"""17 million scenarios; files are made, synced and opened.

With one thread, the sync overlaps on the second core.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from harness import Row, agree, duration, in_turn, race

import sweep
from sweep.benchmark.cases import SERIES, SERIES_BYTES, scenario
from sweep.benchmark.timing import disk_rate

CORES = 2


def _runs(folder, *runs):
    """The seconds a scenario of each (grid, options), and a part of its answer."""

    def run(grid, options):
        with sweep.run(grid, **options) as result:
            return result.status.size, next(iter(result.data_vars.values()))[-1, -1].values.copy()

    clear = partial((folder / "r.nc").unlink, missing_ok=True)
    times, answers = in_turn(*(partial(run, *each) for each in runs), before=clear)
    clear()
    counts, parts = zip(*answers, strict=True)
    return [seconds / count for seconds, count in zip(times, counts, strict=True)], parts


def _cost(case, ours, peer, theirs):
    return Row(case, duration(ours), peer, duration(theirs), f"costs {ours / theirs:.2f}×")


def _threads_and_files(quick, folder):
    grid, out = scenario((8, 8, 8, 8) if quick else (256, 64, 32, 32)), {"out": folder / "r.nc"}
    ways = [{"workers": workers} | where for where in ({}, out) for workers in (1, 2)]
    (one, two, *stored), answers = _runs(folder, *((grid, way) for way in ways))
    agree(answers, [answers[0]] * 4, rtol=0)
    yield race("Two threads", two, "one thread", one)
    yield _cost("Summaries to NetCDF, one thread", stored[0], "in memory", one)
    yield _cost("Summaries to NetCDF, two threads", stored[1], "in memory", two)
    series = scenario((4, 4, 4, 4) if quick else (64, 16, 32, 32), variables=SERIES)
    ours = SERIES_BYTES / _runs(folder, (series, out))[0][0]
    disk = disk_rate(folder, 2**22 if quick else 2**31)
    mine, theirs = (f"{rate / 1e9:.2f} GB/s" for rate in (ours, disk))
    yield Row("Trajectories to NetCDF", mine, "plain writes", theirs, f"{ours / disk:.0%}")


def _last_axes(quick, folder):
    first, *middle, last = (8, 4, 4, 2) if quick else (64, 64, 32, 32)
    plain = scenario((first, *middle, last))
    short, labels = (scenario((first * last // 2, *middle, 2)) for _ in range(2))
    del labels["grid"]["stress_response"]
    labels["grid"]["coefficients"] = ["pollock-1", "yellowfin-1"]
    times, _ = _runs(folder, *((grid, {"workers": 1}) for grid in (plain, short, labels)))
    yield _cost("Last axis of 2 numbers", times[1], f"of {last}", times[0])
    yield _cost("Last axis of 2 labels", times[2], f"of {last} numbers", times[0])


def _lazy():
    def select(count):
        grid = sweep.lazy(scenario((count,) * 4))
        return grid.final_biomass[:10, -10:, :10, -1].values

    (small, large), _ = in_turn(partial(select, 32), partial(select, 1000), rounds=10)
    return _cost("1,000 scenarios from a lazy grid of 1e12", large, "from 1e6", small)


def _start(quick, folder):
    def command(*arguments):
        return partial(subprocess.check_output, [sys.executable, *arguments], cwd=folder)

    (ours, imports), _ = in_turn(
        command("-m", "sweep", "run", "rejuvenation", "--overwrite"),
        command("-c", "import numpy, numba, xarray, dask, netCDF4"),
        rounds=1 if quick else 3,
    )
    return _cost("`sweep run rejuvenation`", ours, "its imports", imports)


def measure(quick: bool) -> list[Row]:
    # In the working folder, since the system's temporary one may be in memory.
    with tempfile.TemporaryDirectory(dir=".") as name:
        folder = Path(name)
        return [
            *_threads_and_files(quick, folder),
            *_last_axes(quick, folder),
            _lazy(),
            _start(quick, folder),
        ]
