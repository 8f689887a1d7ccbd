"""What this machine or a cluster does. Each case is sized by time, so a slow one is no longer."""

import logging
import platform
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from dask.system import cpu_count

from sweep._version import __version__
from sweep.benchmark import cases
from sweep.benchmark.timing import agree, beside_peers, disk_rate, in_turn
from sweep.engine.run import check_workers, run
from sweep.errors import RunError

log = logging.getLogger("sweep")

_SECONDS = 0.3  # Of one timed run. A cluster's are three times as long, as its blocks are.
_SLICE = (8, 16, 32)  # A case has these counts of the other parameters for each value of F.
_EACH = int(np.prod(_SLICE))
_MOST_IN_MEMORY, _MOST_ON_DISK = 2**20, 2**29  # Scenarios, and bytes.
_MOST_STEPS = 4  # Of the number of workers.
_COLUMNS = ["case", "workers", "rate", "unit", "beside", "beside_rate"]
_RATE = "scenarios/s"

Row = tuple[str, int, float, str, str, float]


def bench(*, workers: int | None = None, scheduler: Any = None) -> pd.DataFrame:
    """Measure this machine or a cluster, in under a minute.

    Args:
        workers: The most cores to use; all by default.
        scheduler: A scheduler's address or a `dask.distributed.Client`, to measure the scaling
            over its workers. The other cases are always run on this machine.

    Returns:
        A row for each case: its `workers`, `rate` and `unit`, what it is set `beside`, that one's
        `beside_rate`, and the `ratio` of the two. `attrs` describes the machine.
    """
    check_workers(workers, scheduler)
    cores = int(workers or cpu_count())
    with ExitStack() as stack:  # A cluster or a folder that will not serve is found out first.
        if scheduler is not None:
            from sweep.benchmark.workers import Workers

            cluster = stack.enter_context(closing(Workers(scheduler)))
        folder = _scratch_folder(stack)
        log.info("Measuring takes under a minute. Run nothing else meanwhile.")
        if scheduler is None:
            rows = [*_on_one_core(), *_scaling("threads", cores, _on_threads, _SECONDS)]
        else:
            with cluster.compiling(_reduced(2)):
                run(_reduced(2))
            scaling = _scaling("cluster", len(cluster.threads), cluster.sweep_on, 3 * _SECONDS)
            rows = [*_on_one_core(), *scaling]
        table = pd.DataFrame([*rows, _to_disk(folder, cores)], columns=_COLUMNS)
    table["ratio"] = table["rate"] / table["beside_rate"]
    table.attrs = {
        "fishsweep": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "system": f"{platform.system()} {platform.machine()}",
        "cores": cpu_count(),
        "folder": str(folder.parent),
    }
    if scheduler is not None:
        table.attrs["cluster_threads"] = sum(cluster.threads.values())
    return table


def _scratch_folder(stack: ExitStack) -> Path:
    """In the working folder, where results go. The system's own may be in memory."""
    for parent in Path.cwd(), tempfile.gettempdir():
        try:
            return Path(stack.enter_context(tempfile.TemporaryDirectory("", "sweep-", parent)))
        except OSError as error:
            reason = error.strerror
    raise RunError(f"cannot write in {Path.cwd()} or {parent}: {reason}.")


def _sized(work: Callable[[int], Any], seconds: float, most: int, count: int = 2) -> int:
    """The number of values of F, up to `most`, for which `work` takes about `seconds`."""
    work(2)  # It compiles.
    while True:
        begin = time.perf_counter()
        work(count)
        share = (time.perf_counter() - begin) / seconds
        count = max(2, min(most, int(count / share)))
        if share > 0.4 or count >= most:
            return count


def _on_one_core() -> Iterator[Row]:
    def built_in(count: int) -> dict[str, Any]:
        return cases.scenario((count, *_SLICE))

    def plain(count: int) -> dict[str, Any]:
        return {"model": cases.biomass, "grid": built_in(count)["grid"]}

    def as_plain(*columns: Any) -> Any:
        """The function has no flag for a collapse, and gives month 0 for none."""
        return np.nan_to_num(np.delete(cases.numpy_blocks(*columns), 4, axis=0))

    def compare(case: str, grid: Callable[[int], Any], peer: Callable[..., Any]) -> Row:
        count = _sized(lambda n: run(grid(n), workers=1), _SECONDS, _MOST_IN_MEMORY // _EACH)
        ours, theirs = beside_peers(grid(count), [peer], max(1, count // 8) * _EACH, rounds=1)
        return case, 1, 1 / ours, _RATE, "NumPy", 1 / theirs

    yield compare("built-in model", built_in, cases.numpy_blocks)
    yield compare("plain function", plain, as_plain)


def _reduced(count: int) -> dict[str, Any]:
    """Its result is a few numbers for each F, so that it needs no memory on any machine."""
    over = list(cases.ENDS)[1:]
    slices = 1 + count // 4096  # Beyond so many values of F, each has more scenarios.
    counts = (count // slices, _SLICE[0] * slices, *_SLICE[1:])
    return cases.scenario(counts, variables=["final_biomass"], reduce_over=over)


def _on_threads(count: int, scenario: dict[str, Any]) -> Any:
    return run(scenario, workers=count)


def _scaling(case: str, most: int, run_on: Callable[..., Any], seconds: float) -> Iterator[Row]:
    """The rate on one worker, on `most`, and on a few numbers between."""
    expected = run(_reduced(2), workers=1).final_biomass_mean
    rates, count = {}, 2

    def work(workers: int, count: int) -> Any:
        return run_on(workers, _reduced(count))

    for workers in sorted({round(n) for n in np.geomspace(1, most, _MOST_STEPS)}):
        count = _sized(partial(work, workers), seconds, 2**40, count)
        (taken,), _ = in_turn(partial(work, workers, count), rounds=1)
        agree(work(workers, 2).final_biomass_mean, expected, 1e-9)
        rates[workers] = np.prod([a["count"] for a in _reduced(count)["grid"].values()]) / taken
        yield case, workers, rates[workers], _RATE, "one worker", rates[1]


def _to_disk(folder: Path, cores: int) -> Row:
    path, each = folder / "result.nc", cases.SERIES_BYTES * _EACH
    clear = partial(path.unlink, missing_ok=True)

    def write(count: int) -> None:
        clear()
        run(cases.scenario((count, *_SLICE), variables=cases.SERIES), path, workers=cores).close()

    room = min(_MOST_ON_DISK, shutil.disk_usage(folder).free // 4)
    # A longer run than the others, or making and syncing the file would hide the rate.
    count = _sized(write, 5 * _SECONDS, room // each)
    (seconds,), _ = in_turn(partial(write, count), rounds=1, before=clear)
    clear()
    plain = disk_rate(folder, count * each, rounds=1)
    return "to disk", cores, count * each / seconds / 1e6, "MB/s", "plain writes", plain / 1e6
