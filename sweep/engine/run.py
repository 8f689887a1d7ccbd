"""Running a sweep: the public functions. The heavy libraries load only once the input is good."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sweep.engine.source import load_scenario
from sweep.errors import InputError, located
from sweep.modelling.declare import Number
from sweep.scenario.load import Source

if TYPE_CHECKING:
    import xarray as xr

    from sweep.engine.execute import Estimate

MAX_WORKERS = 1024


def check_workers(workers: int | None, client: Any) -> None:
    if workers is not None:
        with located("workers"):
            Number("", "", "1", minimum=1, maximum=MAX_WORKERS, integer=True).check(workers)
        if client is not None:
            raise InputError("give workers or a cluster, not both: a cluster has its own workers.")


def run(
    scenario: Source,
    out: str | os.PathLike[str] | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    client: Any = None,
    overwrite: bool = False,
    extend: bool = False,
) -> xr.Dataset:
    """Run a sweep and return its result.

    Args:
        scenario: A TOML file, a bundled name, a dict shaped like the TOML, or a result to repeat.
        out: A NetCDF file to stream to, or a folder of tiles if it ends in "/". The result is then
            returned lazily, and the same call carries on a run that was stopped. Without it the
            result is kept in memory.
        set: Changes to the scenario, as in `{"F": [0.0, 0.01], "output.variables": ["catch"]}`.
        workers: The number of cores to use; all by default.
        client: A `dask.distributed.Client`, or a scheduler's address, to run on a cluster.
        overwrite: Replace what is at `out`, once the new result is whole.
        extend: If `out` holds this scenario with fewer values on an axis, or a smaller sample,
            work out only what it lacks.

    Raises:
        InputError: Before any work, for a scenario or an output that cannot be used.
    """
    check_workers(workers, client)
    checked = load_scenario(scenario, set)
    from sweep.engine.execute import execute

    return execute(checked, out, workers, client, overwrite, extend).dataset


def dry_run(
    scenario: Source, *, set: Mapping[str, Any] | None = None, workers: int | None = None
) -> Estimate:
    """Check a scenario, and give its `scenarios`, the result's `bytes` and about its `seconds`.

    For a user's function it also has the `backend`, and a `backend_reason` if that is a slower one.
    """
    check_workers(workers, None)
    checked = load_scenario(scenario, set)
    from sweep.engine.execute import estimate

    return estimate(checked, workers)


def lazy(scenario: Source, *, set: Mapping[str, Any] | None = None) -> xr.Dataset:
    """A dataset over a grid of any size, which works out only the values that are selected."""
    checked = load_scenario(scenario, set)
    from sweep.engine.lazy import lazy_dataset

    return lazy_dataset(checked)
