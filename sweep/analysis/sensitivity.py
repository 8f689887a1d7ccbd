"""Which parameters matter: Sobol indices, Morris effects, or a full grid's shares of variance."""

import math
import warnings
from typing import Any

import dask
import numpy as np
import xarray as xr

from sweep.analysis.select import Selection, find_variable
from sweep.analysis.select import select as pick
from sweep.errors import InputError, warn
from sweep.modelling.declare import Floats
from sweep.scenario.designs import MORRIS_LEVELS, unit_problem
from sweep.scenario.sample import SAMPLE
from sweep.store.provenance import stored_scenario
from sweep.store.reading import Result, as_dataset

MAX_POINTS = 10_000
_ROUNDING = 1e-11  # An output that varies by less than this share of its size is constant.

#: For each design: the method's name, and for each measure its name in SALib and in words.
_METHODS = {
    "saltelli": (
        "sobol",
        {
            "first_order": ("S1", "first-order Sobol index"),
            "first_order_conf": ("S1_conf", "half-width of its 95% interval"),
            "total": ("ST", "total Sobol index"),
            "total_conf": ("ST_conf", "half-width of its 95% interval"),
        },
    ),
    "morris": (
        "morris",
        {
            "mu_star": ("mu_star", "mean size of the elementary effect"),
            "mu_star_conf": ("mu_star_conf", "half-width of its 95% interval"),
            "mu": ("mu", "mean elementary effect"),
            "sigma": ("sigma", "standard deviation of the elementary effect"),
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


def _is_in_order(method: str, design: Floats) -> bool:
    """Whether the rows still stand in the groups that the method reads them in."""
    count = design.shape[1]
    if method == "morris":  # Each step of a path moves one parameter.
        steps = np.diff(design.reshape(-1, count + 1, count), axis=1) != 0
        return bool((steps.sum(axis=1) == 1).all() and (steps.sum(axis=2) == 1).all())
    groups = design.reshape(-1, count + 2, count)  # A, then A with each column from B, then B.
    mixed = np.where(np.eye(count, dtype=bool), groups[:, -1:], groups[:, :1])
    return bool((groups[:, 1:-1] == mixed).all())


def _from_sample(data: xr.DataArray, sample: dict[str, Any]) -> xr.Dataset:
    if sample["method"] not in _METHODS:
        raise InputError(
            f'a "{sample["method"]}" sample gives no sensitivity measures. Run the scenario with '
            'method = "saltelli" or "morris" under [sample].'
        )
    method, measures = _METHODS[sample["method"]]
    names = list(sample["parameters"])
    rows = sample["size"] * (len(names) + (2 if method == "sobol" else 1))
    design = np.column_stack([data[name].values for name in names])
    if len(design) != rows or not _is_in_order(method, design):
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
            analysed = _analyse(method, names, design, outputs)
            values[point] = [analysed[theirs] for theirs, _ in measures.values()]
    units = data.attrs.get("units", "1") if method == "morris" else "1"
    variables: dict[str, Any] = {
        name: ((*rest.dims, "parameter"), values[..., k, :], {"long_name": words, "units": units})
        for k, (name, (_, words)) in enumerate(measures.items())
    }
    variables |= {"missing": (rest.dims, missing), "constant": (rest.dims, constant)}
    return xr.Dataset(variables, {**rest.coords, "parameter": names}, {"method": method})


def _analyse(method: str, names: list[str], design: Floats, outputs: Floats) -> dict[str, Any]:
    from SALib.analyze import morris, sobol

    problem = unit_problem(names)
    size = abs(outputs).max()  # Scaled, so that squares of huge outputs do not overflow.
    with warnings.catch_warnings(action="ignore"):
        if method == "sobol":
            return sobol.analyze(problem, outputs / size, calc_second_order=False, seed=1)
        ranks = [np.unique(column, return_inverse=True)[1] for column in design.T]
        levels = np.column_stack(ranks) / (MORRIS_LEVELS - 1)
        found = morris.analyze(problem, levels, outputs / size, num_levels=MORRIS_LEVELS, seed=1)
    # SALib's levels span 0 to 1; these are the middles of bins, and so lie closer together.
    scale = size * MORRIS_LEVELS / (MORRIS_LEVELS - 1)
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
