"""Choosing the figure that suits what a result holds."""

import os
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.advice import has_advice
from sweep.analysis.box_report import Discovery
from sweep.analysis.select import Selection, find_variable
from sweep.errors import InputError, warn
from sweep.figures.advice import advice
from sweep.figures.boxes import box_figure
from sweep.figures.lines import dots, lines
from sweep.figures.maps import maps
from sweep.figures.samples import bars, scatter, sensitivity_bars
from sweep.figures.stocks import harvest_rule, yield_curves
from sweep.figures.view import View
from sweep.figures.vpa import vpa_history
from sweep.models.biomass.model import GREATEST_F
from sweep.scenario.sample import SAMPLE
from sweep.store.files import FIGURES, check_file, new_file
from sweep.store.reading import as_dataset

_MAP_POINTS = 10  # With more values than this on each of two axes, a map beats lines.
_MOST_VARIABLES = 3


def plot(
    result: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    variable: str | None = None,
    select: Selection = None,
) -> Figure:
    """Draw a result, reading only the part that the figure shows.

    Args:
        result: A result or its path, or what `sensitivity`, `discover` or a fit returned.
        out: A file to save the figure in, such as "figure.png" or "figure.pdf".
        variable: The variable to draw; by default the first series, or the first summaries.
        select: For any dimension, a value, a list of values, or a slice that includes both ends.
    """
    path = None if out is None else check_file(out, FIGURES, overwrite=True)
    if isinstance(result, xr.Dataset | str | os.PathLike):
        figure = _draw(View(as_dataset(result), select), variable)
    elif variable is not None or select:
        raise InputError("variable and select are for a result; a fit or a box has one figure.")
    elif isinstance(result, Discovery):
        figure = box_figure(result._report)
    else:
        from sweep.figures.fits import draw

        figure = draw(result)
    if path:
        with new_file(path) as draft:
            figure.savefig(draft)
    return figure


def _draw(view: View, variable: str | None) -> Figure:
    if "parameter" in view.dataset.coords and "method" in view.dataset.attrs:
        return bars(view)
    if variable is None and (figure := _model_figure(view)):
        return figure
    _keep_species_in_range(view)
    variables = _defaults(view) if variable is None else [variable]
    variables[0] = str(find_variable(view.dataset, variables[0]).name)
    dims = view.dims(variables[0])
    numeric = [dim for dim in dims if view.is_numeric(dim) and dim != SAMPLE]
    own = [dim for dim in numeric if not view.is_swept(dim)]
    if own[-2:] == ["y", "x"]:
        return maps(view, variables[0], "x", "y")
    if own:
        time = [dim for dim in own if dim != "replicate"] or own
        cohort = (view.scenario.get("model"), variables[0]) == ("senescence", "numbers")
        return lines(view, variables[:1], time[0], log=cohort)
    if SAMPLE in dims:
        return _sample_figure(view, variables[0], numeric)
    # F goes across if it has enough values to make a line; else the longest dimension does.
    numeric.sort(key=lambda dim: (dim == "F" and view.size(dim) > 4, view.size(dim)), reverse=True)
    if len(numeric) > 1 and min(map(view.size, numeric[:2])) > _MAP_POINTS:
        return maps(view, variables[0], *numeric[:2])
    if numeric:
        return lines(view, variables[:_MOST_VARIABLES], numeric[0])
    return dots(view, variables[:_MOST_VARIABLES] if dims else variables)


def _keep_species_in_range(view: View) -> None:
    """Where species of `biomass` share an axis of F, show each within its own range."""
    shared = view.scenario.get("parameters", {}).get("shared_F")
    if not shared or not {"F", "coefficients"} <= set(view.dataset.dims):
        return
    limit_of = np.vectorize(GREATEST_F.get, otypes=[float])
    limits = limit_of(view.dataset["coefficients"])
    if limits.min() < view.dataset["F"].max() <= limits.max():
        view.shown = lambda data: data["F"] <= xr.apply_ufunc(limit_of, data["coefficients"])
        view.notes.append(f"Yellowfin is shown to F = {limits.min():g}, where its range ends.")


def _sample_figure(view: View, variable: str, numeric: list[str]) -> Figure:
    if view.scenario["sample"]["method"] in ("saltelli", "morris"):
        try:
            return sensitivity_bars(view, variable)
        except InputError as error:
            warn(f"no sensitivity bars, so the samples are drawn: {error}")
            return scatter(view, variable)
    if numeric and max(map(view.size, numeric)) > 4:
        return lines(view, [variable], max(numeric, key=view.size))
    return scatter(view, variable)


def _model_figure(view: View) -> Figure | None:
    """The figure by which a result of this kind is known, if it holds what that needs."""
    dataset = view.dataset
    if "F" in dataset.data_vars and view.dims("F") == ["year", "age"]:
        return vpa_history(view)
    if "F" not in dataset.dims or SAMPLE in dataset.dims:
        return None
    if has_advice(dataset):
        return advice(view)
    if {"catch", "stable_stock"} <= set(dataset.data_vars):
        return yield_curves(view)
    if {"mean_catch", "risk"} <= set(dataset.data_vars):
        return harvest_rule(view)
    return None


def _defaults(view: View) -> list[str]:
    """The first series; or else the summaries, with one statistic of each if they are reduced."""
    stored = [
        str(name) for name in view.dataset.data_vars if name not in ("status", "status_count")
    ]
    output = view.scenario.get("output", {})
    if statistics := output.get("statistics"):
        centre = next((s for s in ("mean", "median", "q50") if s in statistics), statistics[0])
        stored = [n for v in output["variables"] if (n := f"{v}_{centre}") in stored] or stored
    if not stored:
        return ["status"]
    series = [name for name in stored if not all(map(view.is_swept, view.dims(name)))]
    return [name for name in stored if view.dims(name) == view.dims((series or stored)[0])]
