"""Which parameters matter: Sobol indices, Morris effects, or a full grid's shares of variance."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import numpy as np
import xarray as xr

from sweep.analysis.select import Selection, find_variable
from sweep.analysis.select import select as pick
from sweep.analysis.sobol import resamples, sobol_indices
from sweep.errors import InputError, warn
from sweep.modelling.declare import Floats
from sweep.scenario.designs import MORRIS_LEVELS, unit_problem
from sweep.scenario.sample import SAMPLE
from sweep.store.provenance import stored_scenario
from sweep.store.reading import Result, as_dataset

MAX_POINTS = 10_000
_ROUNDING = 1e-11  # An output that varies by less than this share of its size is constant.

_INTERVAL = "half-width of its 95% interval"
#: For each design: the method's name, and its measures in words.
_METHODS = {
    "saltelli": (
        "sobol",
        {
            "first_order": "first-order Sobol index",
            "first_order_conf": _INTERVAL,
            "total": "total Sobol index",
            "total_conf": _INTERVAL,
        },
    ),
    "morris": (
        "morris",
        {
            "mu_star": "mean size of the elementary effect",
            "mu_star_conf": _INTERVAL,
            "mu": "mean elementary effect",
            "sigma": "standard deviation of the elementary effect",
        },
    ),
}


def sensitivity(result: Result, variable: str, *, select: Selection = None) -> xr.Dataset:
    """How much each parameter matters to one variable, at each point of the remaining grid.

    A "saltelli" sample gives the Sobol indices `first_order` and `total`, and a "morris" sample
    the effects `mu_star`, `mu` and `sigma`; a name ending in `_conf` is the half-width of a 95%
    interval. A result without a sample gives each dimension's exact share of the variance, as
    `first_order` and `total`. All lie along `parameter`.

    No row is ever dropped from a design. Where `missing` counts NaN outputs, or `constant` is
    true, the measures are NaN and a warning says so.
    """
    dataset = pick(as_dataset(result), select)
    data, scenario = find_variable(dataset, variable), stored_scenario(dataset.attrs)
    variable = str(data.name)
    if SAMPLE in data.dims:
        found = _from_sample(data, scenario["sample"])
    else:
        found = _from_grid(data, [d for d in scenario["grid"] if data.sizes.get(d, 0) > 1])
    found["missing"].attrs = {"long_name": "number of outputs that are NaN"}
    found["constant"].attrs = {"long_name": "whether the output never varies"}
    found.attrs |= {"variable": variable, "long_name": data.attrs.get("long_name", variable)}
    found.attrs["notes"] = _notes(found, data, "sweep_unfinished" in dataset.attrs)
    if ((found["missing"] > 0) | found["constant"]).all():
        raise InputError(found.attrs["notes"])
    if found.attrs["notes"]:
        warn(found.attrs["notes"])
    return found


def _notes(found: xr.Dataset, data: xr.DataArray, unfinished: bool) -> str:
    variable, points, notes = data.name, found["missing"].size, []

    def where(count: Any) -> str:
        return f" at {int(count)} of {points} points" if points > 1 else ""

    if gaps := int(found["missing"].sum()):
        why = f" It is {data.attrs['comment']}." if "NaN where" in str(data.attrs) else ""
        why = " The run is unfinished." if unfinished else why
        notes.append(
            f"{gaps:,} of {data.size:,} values of {variable} are NaN, and a design cannot lose "
            f"rows, so there is no measure{where((found['missing'] > 0).sum())}.{why}"
        )
    if flat := int(found["constant"].sum()):
        notes.append(f"{variable} is constant{where(flat)}, so there is nothing to explain there.")
    return " ".join(notes)


def _is_constant(least: Any, most: Any) -> Any:
    return most - least <= _ROUNDING * np.maximum(abs(least), abs(most))


def _in_saltelli_order(data: xr.DataArray, names: list[str]) -> bool:
    """Whether the rows still stand in groups: A, then A with each column from B, then B."""
    for k, name in enumerate(names):
        groups = data[name].variable.to_base_variable().values.reshape(-1, len(names) + 2)
        same = groups == groups[:, :1]
        same[:, k + 1] = same[:, -1] = groups[:, k + 1] == groups[:, -1]
        if not same.all():
            return False
    return True


def _morris_levels(data: xr.DataArray, drawn: dict[str, Any]) -> Floats | None:
    """Numbers that rise and fall as the draws do, if the rows still stand in their paths."""
    ranks = []
    for name, distribution in drawn.items():
        values, at = np.unique(data[name].values, return_inverse=True)
        if values.dtype.kind not in "fiub":  # Labels rise in the order in which they were listed.
            at = np.array([distribution["choice"].index(label) for label in values])[at]
        ranks.append(at)
    levels = np.column_stack(ranks).astype(float)
    steps = np.diff(levels.reshape(-1, len(drawn) + 1, len(drawn)), axis=1) != 0
    # A path moves each parameter once, in a step of its own; a discrete one may land where it was.
    least = [not each.keys() & {"choice", "integers"} for each in drawn.values()]
    moves = steps.sum(axis=1)
    return (
        levels
        if (steps.sum(axis=2) <= 1).all() and ((least <= moves) & (moves <= 1)).all()
        else None
    )


def _from_sample(data: xr.DataArray, sample: dict[str, Any]) -> xr.Dataset:
    if sample["method"] not in _METHODS:
        raise InputError(
            f'a "{sample["method"]}" sample gives no sensitivity measures. Run the scenario with '
            'method = "saltelli" or "morris" under [sample].'
        )
    method, measures = _METHODS[sample["method"]]
    names = list(sample["parameters"])
    rows = sample["size"] * (len(names) + (2 if method == "sobol" else 1))
    analyse: Callable[[Floats], dict[str, Floats]] | None = None
    if data.sizes[SAMPLE] != rows:
        pass
    elif method == "sobol" and _in_saltelli_order(data, names):
        analyse = partial(sobol_indices, counts=resamples(sample["size"]))
    elif method == "morris" and (levels := _morris_levels(data, sample["parameters"])) is not None:
        analyse = partial(_morris_effects, levels=levels)
    if not analyse:
        raise InputError(f"the design has {rows:,} rows and needs all of them, in their order.")
    if sample["size"] < 2:
        raise InputError("a sample of size 1 is too small for sensitivity measures.")
    rest = data.isel({SAMPLE: 0}, drop=True).drop_vars([*names, SAMPLE], errors="ignore")
    if rest.size > MAX_POINTS:
        raise InputError(
            f"that is {rest.size:,} analyses, one for each point of the remaining dimensions; "
            f"the limit is {MAX_POINTS:,}. Choose some with --select."
        )
    values = np.full((*rest.shape, len(measures), len(names)), np.nan)
    missing, constant = np.zeros(rest.shape, int), np.zeros(rest.shape, bool)
    for point in np.ndindex(rest.shape):
        outputs = data.isel(dict(zip(rest.dims, point, strict=True))).values.astype(float)
        missing[point] = np.isnan(outputs).sum()
        constant[point] = _is_constant(outputs.min(), outputs.max())
        if not missing[point] and not constant[point]:
            size = abs(outputs).max()  # Scaled, so that squares of huge outputs do not overflow.
            analysed = analyse(outputs / size)
            values[point] = [analysed[name] for name in measures]
            values[point] *= size if method == "morris" else 1
    units = data.attrs.get("units", "1") if method == "morris" else "1"
    variables: dict[str, Any] = {
        name: ((*rest.dims, "parameter"), values[..., k, :], {"long_name": words, "units": units})
        for k, (name, words) in enumerate(measures.items())
    }
    variables |= {"missing": (rest.dims, missing), "constant": (rest.dims, constant)}
    return xr.Dataset(variables, {**rest.coords, "parameter": names}, {"method": method})


def _morris_effects(outputs: Floats, levels: Floats) -> dict[str, Floats]:
    from SALib.analyze import morris

    problem = unit_problem([str(k) for k in range(levels.shape[1])])
    with warnings.catch_warnings(action="ignore"):
        found = morris.analyze(problem, levels, outputs, num_levels=MORRIS_LEVELS, seed=1)
    # SALib's levels span 0 to 1; these are the middles of bins, and so lie closer together.
    scale = MORRIS_LEVELS / (MORRIS_LEVELS - 1)
    return {name: np.asarray(found[name]) * scale for name in found if name != "names"}


def _from_grid(data: xr.DataArray, dims: list[str]) -> xr.Dataset:
    if not dims:
        raise InputError("nothing varies here: sensitivity needs a [sample] or a swept dimension.")
    data = data.astype(float) if data.dtype.kind != "f" else data
    data = data.chunk("auto") if math.prod(data.shape) > 2**22 else data.compute()
    data = data.drop_vars([k for k, coord in data.coords.items() if set(coord.dims) & set(dims)])
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        variance = data.var(dims, skipna=False)
        first, total = [], []
        for dim in dims:
            others = [each for each in dims if each != dim]
            first.append(data.mean(others, skipna=False).var(dim, skipna=False) / variance)
            total.append(data.var(dim, skipna=False).mean(others, skipna=False) / variance)
        ends = data.min(dims, skipna=False), data.max(dims, skipna=False)
        found = xr.Dataset(
            {
                "first_order": xr.concat(first, "parameter").transpose(..., "parameter"),
                "total": xr.concat(total, "parameter").transpose(..., "parameter"),
                "missing": data.isnull().sum(dims),
                "constant": _is_constant(*ends),
            },
            {"parameter": dims},
            {"method": "grid"},
        )
        (found,) = dask.compute(found)
    for name, words in ("first_order", "alone"), ("total", "with its interactions"):
        found[name] = found[name].where(~found["constant"])
        found[name].attrs = {"long_name": f"share of the variance, {words}", "units": "1"}
    return found
