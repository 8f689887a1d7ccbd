"""What a figure or a page shows unasked: which variables, along what, and with which marks."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep import status
from sweep.analysis.select import is_as_run
from sweep.figures.view import View
from sweep.figures.words import is_highest, is_share
from sweep.scenario.output import share_of
from sweep.scenario.sample import SAMPLE

_MAP_POINTS = 10  # With more values than this on each of two axes, a map beats lines.
_CENTRES = ("mean", "median", "q50")
_LOST = (status.COLLAPSED, status.NO_EQUILIBRIUM)
_UNKNOWN = (status.UNFINISHED, status.NO_CONVERGENCE, status.IMPOSSIBLE, status.EXCEPTION)


class Band(NamedTuple):
    low: str
    high: str
    words: str


def default_variables(view: View) -> list[str]:
    """What was solved for; or else the first series, or the summaries, and those that lie like it.

    Of statistics, that is one for each output. The ends of a band are not among them.
    """
    stored = [
        str(name) for name in view.dataset.data_vars if name not in ("status", "status_count")
    ]
    output = view.scenario.get("output", {})
    if statistics := output.get("statistics"):
        centre = next((s for s in _CENTRES if s in statistics), statistics[0])
        others = {f"{v}_{s}" for v in output["variables"] for s in (*statistics, "missing")}
        others -= {f"{v}_{centre}" for v in output["variables"]}
        stored = [name for name in stored if name not in others] or stored
    if view.solved in stored:
        solve = view.scenario.get("solve", {})  # What is to equal a level is the same everywhere.
        return [view.solved, *(n for n in stored if "find" in solve and n == solve["variable"])]
    ends = {end for name in stored if (found := band(view, name)) for end in found[:2]}
    stored = [name for name in stored if name not in ends]
    if not stored:
        return [str(next(iter(view.dataset.data_vars)))]
    series = [name for name in stored if not all(map(view.is_swept, view.dims(name)))]
    first = (series or stored)[0]
    return [name for name in stored if view.dims(name) == view.dims(first)]


def default_axes(view: View, variable: str) -> list[str]:
    """Two numeric dimensions for a map, one for lines, or none."""
    dims = view.dims(variable)
    numeric = [dim for dim in dims if view.is_numeric(dim) and dim != SAMPLE]
    own = [dim for dim in numeric if not view.is_swept(dim)]
    if own[-2:] == ["y", "x"]:
        return ["x", "y"]
    # F goes across if it has enough values to make a line; else the longest dimension does.
    numeric.sort(key=lambda dim: (dim == "F" and view.size(dim) > 4, view.size(dim)), reverse=True)
    if own:
        time = ([dim for dim in own if dim != "replicate"] or own)[0]
        # Three years, as in a forecast, make better colours than an axis.
        return numeric[:1] if view.size(time) <= 3 and view.size(numeric[0]) > 4 else [time]
    if SAMPLE in dims:
        return [dim for dim in numeric[:1] if view.size(dim) > 4]
    if len(numeric) > 1 and min(map(view.size, numeric[:2])) > _MAP_POINTS:
        return numeric[:2]
    return numeric[:1]


def default_series(view: View, dims: list[str], most_labels: int) -> str | None:
    """Numbers make the best series of lines; failing those, a few labels."""
    numeric = [dim for dim in dims if view.is_numeric(dim)]
    few = [dim for dim in dims if view.size(dim) <= most_labels]
    own = [dim for dim in numeric if not view.is_swept(dim)]
    return next(iter(own or ["F"] * ("F" in numeric) or numeric[::-1] or few[::-1]), None)


def band(view: View, variable: str) -> Band | None:
    """The outer statistics around a mean or median, or else NAME_lower and NAME_upper."""
    stem, _, statistic = variable.rpartition("_")
    stored = view.scenario.get("output", {}).get("statistics", [])
    if statistic in _CENTRES and statistic in stored:
        shares = {share: name for name in stored if (share := share_of(name)) is not None}
        low, high = min(shares, default=0.5), max(shares, default=0.5)
        pair = (shares[low], shares[high]) if low < 0.5 < high else ("min", "max")
        found = Band(f"{stem}_{pair[0]}", f"{stem}_{pair[1]}", " to ".join(pair))
    elif variable.startswith("median_"):  # As a projection names them.
        stem = variable.removeprefix("median_")
        found = Band(f"{stem}_q05", f"{stem}_q95", "q05 to q95")
    else:
        ends = f"{variable}_lower", f"{variable}_upper"
        found = Band(*ends, " to ".join(ends))
    there = all(end in view.dataset and view.dims(end) == view.dims(variable) for end in found[:2])
    # A difference of two quantiles is no quantile of the difference.
    if not there or not is_as_run(view.dataset, found.low) or is_share(view.dataset[variable]):
        return None
    return found


def lost(view: View, part: xr.Dataset) -> tuple[xr.DataArray, str] | None:
    """From 0 to 1, how far the stock is lost, or NaN if unknown; and what its edge is called."""
    if view.solved or not view.has_outcomes:  # The status of a search hides the model's.
        return None
    if "status_count" in part and "outcome" in part["status_count"].dims:
        counts = part["status_count"].compute()
        gone = counts["outcome"].isin([status.MEANINGS[code][0] for code in _LOST])
        with np.errstate(invalid="ignore"):
            share = (counts * gone).sum("outcome") / counts.sum("outcome")
        return share, "half of the scenarios collapse"
    codes = part["status"].compute()
    words = "some scenarios collapse" if is_highest(codes) else "edge of collapse"
    return codes.isin(_LOST).where(~codes.isin(_UNKNOWN)), words
