"""Taking a result, or what was derived from some, and picking part of it."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from sweep.errors import InputError, choose, located, spelt, suggest
from sweep.modelling.declare import show
from sweep.scenario.condition import Condition, parse_condition
from sweep.scenario.sample import SAMPLE
from sweep.scenario.shapes import is_list, refuse_repeats, section
from sweep.status import UNFINISHED
from sweep.store.boxes import parts
from sweep.store.provenance import UNFINISHED_MARK, stored_scenario
from sweep.store.reading import open_dataset

Selection = Mapping[str, Any] | None
Source = xr.Dataset | xr.DataArray | str | os.PathLike[str]

_NAMELESS = "__xarray_dataarray_variable__"  # What xarray calls an array that it saves unnamed.
_OF_ONE_RUN = {"sweep_format", "sweep_scenario", "sweep_code", "history"}


def as_dataset(source: Source) -> xr.Dataset:
    """A result, or something derived from results, which may lack attributes and `status`.

    It has `sweep_format` only if it has its scenario too. A `status` that arithmetic has changed
    is left out, as its numbers mean nothing.
    """
    if isinstance(source, str | os.PathLike):
        source = open_dataset(source, derived=True)
    if isinstance(source, xr.DataArray):
        name = "value" if source.name is None or source.name in source.coords else str(source.name)
        dataset = source.to_dataset(name=name)
        dataset.encoding = {k: v for k, v in source.encoding.items() if k == "source"}
    elif isinstance(source, xr.Dataset):
        names = {k: "value" if k == _NAMELESS else str(k) for k in source.data_vars}
        dataset = source.rename_vars({old: new for old, new in names.items() if old != new})
    else:
        raise InputError(f"expected a result or its path, not a {type(source).__name__}.")
    if stacked := [
        k for k in dataset.dims if k in dataset.xindexes and dataset.xindexes.is_multi(k)
    ]:
        dataset = dataset.reset_index(stacked)  # Its levels are then plain coordinates.
    if isinstance(source, xr.Dataset):
        dataset.set_close(source.close)
    if "sweep_scenario" not in dataset.attrs:
        dataset.attrs = {k: v for k, v in dataset.attrs.items() if k != "sweep_format"}
    if not dataset.data_vars:
        raise InputError("this dataset has no variables.")
    if "status" in dataset.data_vars and statuses(dataset) is None:
        if len(dataset.data_vars) > 1:
            del dataset["status"]
        else:
            dataset["status"] = dataset["status"].drop_attrs(deep=False)
    return dataset


def statuses(dataset: xr.Dataset) -> xr.DataArray | None:
    """`status`, if its numbers are still outcomes and not, say, the difference of two."""
    status = dataset.data_vars.get("status")
    if status is None or status.dtype.kind != "i" or not is_as_run(dataset, "status"):
        return None
    if not {"flag_values", "flag_meanings"} <= status.attrs.keys():
        return None
    saved = "original_shape" in status.encoding
    if saved or status.variable._in_memory:  # Else reading it may mean working it out.
        codes = set(np.ravel(status.attrs["flag_values"]).tolist())
        codes -= set() if UNFINISHED_MARK in dataset.attrs else {UNFINISHED}
        first = next(parts(status.shape, 2**22), None)
        if first is not None and not np.isin(status.variable[first].values, list(codes)).all():
            return None
    return status


def is_as_run(dataset: xr.Dataset, name: str) -> bool:
    """Whether a variable is as a run left it, or a part of that."""
    # Arithmetic may keep the attributes, but never the encoding, which selecting does keep.
    encoding = dataset[name].encoding
    if "original_shape" in encoding:
        return "dtype" in encoding and _saved_as_one_run(dataset, len(encoding["original_shape"]))
    return "dtype" in encoding


def is_derived(dataset: xr.Dataset, names: Iterable[str]) -> bool:
    """Whether any of these variables has been worked on since its run."""
    if "sweep_model" in dataset.attrs:
        return not all(is_as_run(dataset, name) for name in names)
    # An array that was only taken out of a result has lost the result's attributes too.
    worked = any("dtype" not in dataset[name].encoding for name in names)
    return worked and "title" not in dataset.attrs  # With a title of its own, it is the user's.


def _saved_as_one_run(dataset: xr.Dataset, dims_in_file: int) -> bool:
    """Arithmetic drops the attributes and the single coordinates in which its two sides differ."""
    if not dataset.attrs.keys() >= _OF_ONE_RUN:
        return False
    scenario = stored_scenario(dataset.attrs)
    swept = {*scenario.get("grid", ()), *({"sample"} & scenario.keys())}
    swept -= set(scenario["output"].get("reduce_over", ()))
    return dims_in_file >= len(swept) or swept - {"sample"} <= set(dataset.coords)


def where_condition(dataset: xr.Dataset, text: str) -> Condition:
    """A condition on the numbers of a dataset: variables, and swept or sampled parameters."""
    condition = parse_condition(text, [*map(str, {**dataset.variables, **dataset.sizes})])
    for name in condition.names:
        if dataset[name].dtype.kind not in "fiub":
            raise InputError(f'"{name}" has labels, not numbers. Select among them instead.')
    return condition


def where_mask(dataset: xr.Dataset, text: str) -> xr.DataArray:
    """Where a condition holds, along the dimensions of the names in it. NaN meets none.

    It reads the whole of each name, so give it a large dataset a part at a time.
    """
    held = where_condition(dataset, text).holds(
        lambda name: dataset[name].variable.to_base_variable()
    )
    coords = {k: v for k, v in dataset.coords.variables.items() if set(v.dims) <= set(held.dims)}
    mask = xr.DataArray(held.data, coords, held.dims)
    return mask.transpose(*(dim for dim in dataset.dims if dim in mask.dims))


def find_variable(dataset: xr.Dataset, name: str) -> xr.DataArray:
    if (name := spelt(name, dataset.data_vars)) not in dataset.data_vars:
        hint = suggest(name, map(str, dataset.data_vars))
        raise InputError(f"the result has no variable {show(name)}. {hint}")
    return dataset[name]


def select(dataset: xr.Dataset, selection: Selection) -> xr.Dataset:
    """For each dimension named: a value, a list of them, or a slice or "low:high" with its ends.

    A sampled parameter keeps the draws in which it has such a value.
    """
    picks: dict[str, Any] = {}
    given = section(selection or {})
    drawn = [str(k) for k, c in dataset.coords.items() if c.dims == (SAMPLE,) and k != SAMPLE]
    for name in sorted(given, key=drawn.__contains__):  # The sample's own numbers come first.
        if name not in dataset.dims and name not in drawn:
            hint = suggest(name, [*map(str, dataset.dims), *drawn])
            raise InputError(f'the result has no dimension "{name}". {hint}')
        with located(name):
            if name in drawn:
                picks[SAMPLE] = _draws(dataset[name], given[name], picks.get(SAMPLE))
            else:
                picks[name] = _positions(dataset, name, given[name])
    # A dimension without coordinates, as `sample` is, keeps the numbers that it had.
    numbered = {
        dim: ((dim,) if np.ndim(at) else (), at) for dim, at in picks.items() if dim not in dataset
    }
    return dataset.isel(picks).assign_coords(numbered)


def _draws(drawn: xr.DataArray, wanted: Any, among: Any) -> Any:
    values, ranks = np.unique(drawn.variable.to_base_variable().values, return_inverse=True)
    kept = np.isin(ranks, _positions(xr.Dataset(coords={"value": values}), "value", wanted))
    found = np.flatnonzero(kept) if among is None else np.ravel(among)[kept[np.ravel(among)]]
    if not found.size:
        raise InputError("no draw has that together with the rest of the selection.")
    return found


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
    refuse_repeats(spelt(item, values) if labelled else item for item in wanted)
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
    return int(labels.index(choose("label", text, labels)))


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
