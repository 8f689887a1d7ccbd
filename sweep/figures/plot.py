"""Choosing the figure that suits what a result holds."""

import os
from typing import Any, overload

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.advice import has_advice
from sweep.analysis.box_report import Discovery
from sweep.analysis.select import Selection, as_dataset, find_variable, is_as_run
from sweep.errors import InputError, warn
from sweep.figures.advice import advice
from sweep.figures.boxes import box_figure
from sweep.figures.choices import default_axes, default_variables
from sweep.figures.dots import dots, intervals
from sweep.figures.lines import lines
from sweep.figures.maps import maps
from sweep.figures.samples import bars, scatter, sensitivity_bars
from sweep.figures.stocks import harvest_rule, yield_curves
from sweep.figures.view import View
from sweep.figures.vpa import vpa_history
from sweep.models.biomass.model import GREATEST_F
from sweep.scenario.sample import SAMPLE
from sweep.store.files import FIGURES_OR_PAGE, PAGE, check_file, new_file

_MOST_VARIABLES = 3
_File = str | os.PathLike[str]


@overload
def plot(
    result: Any, out: None = None, *, variable: str | None = None, select: Selection = None
) -> Figure: ...
@overload
def plot(
    result: Any, out: _File, *, variable: str | None = None, select: Selection = None
) -> Figure | Any: ...
def plot(
    result: Any, out: _File | None = None, *, variable: str | None = None, select: Selection = None
) -> Figure | None:
    """Draw a result, reading only the part that is shown. Returns the figure, or None for a page.

    Args:
        result: A result, its path, or a dataset or array that was derived from results; or what
            `sensitivity`, `discover` or a fit returned.
        out: A file for the figure, such as "figure.png" or "figure.pdf"; or "page.html", for a page
            on which to explore the result offline.
        variable: The variable to draw. By default a figure has the first series or the first
            summaries, and a page has all.
        select: For any dimension, a value, a list of values, or a slice that includes both ends.
    """
    path = None if out is None else check_file(out, FIGURES_OR_PAGE, overwrite=True)
    is_result = isinstance(result, xr.Dataset | xr.DataArray | str | os.PathLike)
    if path and path.suffix.lower() == PAGE:
        from sweep.figures.page.write import page

        if not is_result:
            raise InputError(f"a page is for a result. Draw a {type(result).__name__} as a png.")
        text = page(View(as_dataset(result), select), variable)
        with new_file(path) as draft:
            draft.write_bytes(text)
        return None
    if is_result:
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
    dataset = view.dataset
    if "parameter" in dataset.coords and "method" in dataset.attrs and "constant" in dataset:
        return bars(view)
    if variable is None and (figure := _model_figure(view)):
        return figure
    _keep_species_in_range(view)
    if variable is None:
        variables = default_variables(view)
    else:
        variables = [str(find_variable(dataset, variable).name)]
    first, axes = variables[0], default_axes(view, variables[0])
    few = variables if len(variables) == 4 else variables[:_MOST_VARIABLES]  # Not all but one.
    if len(axes) == 2:
        return maps(view, first, *axes)
    if axes and not view.is_swept(axes[0]):
        cohort = (view.scenario.get("model"), first) == ("senescence", "numbers")
        return lines(view, few if view.size(axes[0]) <= 3 else [first], axes[0], log=cohort)
    if SAMPLE in view.dims(first):
        return _sample_figure(view, first, axes)
    if axes:
        return lines(view, few, axes[0])
    return dots(view, few) if view.dims(first) else intervals(view, variables)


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


def _sample_figure(view: View, variable: str, axes: list[str]) -> Figure:
    if view.scenario.get("sample", {}).get("method") in ("saltelli", "morris") and view.sampled():
        try:
            return sensitivity_bars(view, variable)
        except InputError as error:
            warn(f"no sensitivity bars, so the samples are drawn: {error}")
            return scatter(view, variable)
    return lines(view, [variable], axes[0]) if axes else scatter(view, variable)


def _model_figure(view: View) -> Figure | None:
    """The figure by which a result of this kind is known, if it holds what that needs.

    Its marks would mean nothing on a difference of two.
    """
    dataset = view.dataset

    def holds(*names: str) -> bool:
        return all(name in dataset.data_vars and is_as_run(dataset, name) for name in names)

    if view.solved:
        return None
    if holds("F") and view.dims("F") == ["year", "age"]:
        return vpa_history(view)
    if "F" not in dataset.dims or SAMPLE in dataset.dims:
        return None
    if has_advice(dataset) and holds("risk"):
        return advice(view)
    if holds("catch", "stable_stock", "status"):
        return yield_curves(view)
    return harvest_rule(view) if holds("mean_catch", "risk") else None
