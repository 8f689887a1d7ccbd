"""Picking part of a result by its coordinates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError, check_choice, located, suggest
from sweep.modelling.declare import show
from sweep.scenario.shapes import is_list, refuse_repeats, section

Selection = Mapping[str, Any] | None


def find_variable(dataset: xr.Dataset, name: str) -> xr.DataArray:
    if name not in dataset.data_vars:
        hint = suggest(name, map(str, dataset.data_vars))
        raise InputError(f"the result has no variable {show(name)}. {hint}")
    return dataset[name]


def select(dataset: xr.Dataset, selection: Selection) -> xr.Dataset:
    """For each dimension named: a value, a list of them, or a slice or "low:high" with its ends."""
    picks = {}
    for dim, wanted in section(selection or {}).items():
        if dim not in dataset.dims:
            hint = suggest(dim, map(str, dataset.dims))
            raise InputError(f'the result has no dimension "{dim}". {hint}')
        with located(dim):
            picks[dim] = _positions(dataset, dim, wanted)
    # A dimension without coordinates, as `sample` is, keeps the numbers that it had.
    numbered = {
        dim: ((dim,) if np.ndim(at) else (), at) for dim, at in picks.items() if dim not in dataset
    }
    return dataset.isel(picks).assign_coords(numbered)


def _positions(dataset: xr.Dataset, dim: str, wanted: Any) -> Any:
    values: Any = dataset[dim].values if dim in dataset else range(dataset.sizes[dim])
    labelled = not isinstance(values, range) and values.dtype.kind not in "fiu"
    if labelled:
        values = [show(v) if isinstance(v, bool) else v for v in np.asarray(values).tolist()]
    if isinstance(wanted, str) and not (labelled and wanted in values):
        if "," in wanted or wanted.startswith("["):
            wanted = [item.strip(" \"'") for item in wanted.strip("[]").split(",")]
        elif ":" in wanted and not labelled:
            wanted = slice(*(end or None for end in wanted.split(":", 1)))
    if isinstance(wanted, slice):
        low = -np.inf if wanted.start is None else _number(wanted.start)
        high = np.inf if wanted.stop is None else _number(wanted.stop)
        if labelled:
            raise InputError("labels have no range; list them.")
        if isinstance(values, range):
            found = np.arange(np.ceil(max(low, 0)), min(high, len(values) - 1) + 0.5, dtype=int)
        else:
            found = np.flatnonzero((values >= low) & (values <= high))
        if not found.size:
            raise InputError(f"no value lies from {low:g} to {high:g}.")
        return found
    find = _label if labelled else _nearly
    if not is_list(wanted):
        return find(values, wanted)
    refuse_repeats(wanted)
    if not len(wanted):
        raise InputError("the list is empty.")
    return np.array([find(values, item) for item in wanted])


def _number(value: Any) -> float:
    try:
        if np.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"expected a number, not {show(value)}.")


def _label(labels: Any, wanted: Any) -> int:
    text = show(wanted) if isinstance(wanted, bool) else str(wanted)
    check_choice("label", text, labels)
    return int(labels.index(text))


def _nearly(values: Any, wanted: Any) -> int:
    """The position of a value that is typed to six digits or more."""
    number = _number(wanted)
    if isinstance(values, range):
        at, slack = int(min(max(number, 0), len(values) - 1)), 0.0
    else:
        at, slack = int(np.argmin(abs(values - number))), 5e-6 * (values.dtype.kind == "f")
    if abs(values[at] - number) > slack * abs(number):
        raise InputError(f"there is no value {number:.12g}; the nearest is {values[at]:.7g}.")
    return at
