"""Figures of a sample: sensitivity bars, or the output against each parameter."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.sensitivity import sensitivity
from sweep.figures.lines import hollow
from sweep.figures.style import COLOURS, fit_ticks, literal, say_why_empty
from sweep.figures.view import View, arrangement
from sweep.figures.words import long_name, text
from sweep.scenario.sample import SAMPLE
from sweep.status import ON_EDGE

_MOST_DOTS = 3000
_MOST_PANELS = 8
_MOST_PARAMETERS = 25
_MOST_LABELS = 8


def sensitivity_bars(view: View, variable: str) -> Figure:
    """Analyse only the points that the figure has room for."""
    view.panels([dim for dim in view.dims(variable) if dim != SAMPLE], _MOST_PANELS)
    found = sensitivity(view.dataset, variable)
    view.dataset = found
    if view.title_of_result:  # It may speak of another variable.
        view.note(f"From the scenario “{view.title_of_result}”.")
    return bars(view)


def bars(view: View) -> Figure:
    """A view of what `sensitivity` returns."""
    morris = "mu_star" in view.dataset
    measures = (
        {"mu_star": "mean size of effect", "sigma": "its standard deviation"}
        if morris
        else {"total": "total, with interactions", "first_order": "first order, alone"}
    )
    if "parameter" not in view.dataset.dims:
        view.dataset = view.dataset.expand_dims("parameter")
    lead = next(iter(measures))
    panels = view.panels([dim for dim in view.dims(lead) if dim != "parameter"], _MOST_PANELS)
    found: xr.Dataset = view.dataset.sortby(view.dataset[lead].fillna(0).mean(panels))
    view.dataset, rows = found, np.arange(found.sizes["parameter"])
    points, subject = view.points(panels), long_name(xr.DataArray(attrs=found.attrs))
    down, across = arrangement([view.size(dim) for dim in panels])
    found[lead].attrs["long_name"] = "effect" if morris else "share of its variance"
    if f"{lead}_conf" in found:
        view.notes.append("Whiskers are 95% intervals.")
    title = f"Sensitivity of {subject}"
    with view.figure(3.8 + 2.2 * across, down * (1.2 + 0.3 * len(rows)), title) as figure:
        grid = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False)
        for axes in grid.flat[len(points) :]:
            axes.remove()
        for place, (axes, point) in enumerate(zip(grid.flat, points, strict=False)):
            for k, (name, words) in enumerate(measures.items()):
                error = view.read(f"{name}_conf", point) if f"{name}_conf" in found else None
                values, whisker = view.read(name, point), {"lw": 0.8}
                style = {"color": COLOURS[5 * k], "xerr": error, "error_kw": whisker}
                axes.barh(rows + 0.2 - 0.4 * k, values, 0.4, label=words, **style)
            gaps = int(view.read("missing", point).max())
            if gaps or view.read("constant", point).any():
                why = f"{gaps:,} outputs are NaN" if gaps else "the output is constant"
                say_why_empty(axes, why)
            axes.set_title(view.title(point), size=9)
            fit_ticks(axes)
            if place + across >= len(points):
                axes.set_xlabel(view.label(lead, 28 if across > 1 else 60))
        grid[0, 0].set_yticks(rows, [literal(name) for name in found["parameter"].values])
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right center")
    return figure


def scatter(view: View, variable: str) -> Figure:
    """The output against each sampled parameter."""
    view.pin(dim for dim in view.dims(variable) if dim != SAMPLE)
    view.dataset = view.dataset.isel({SAMPLE: slice(_MOST_DOTS)})
    if view.samples > _MOST_DOTS:
        view.notes.append(f"The first {_MOST_DOTS:,} of {view.samples:,} samples are shown.")
    drawn = view.sampled() or [SAMPLE]
    if len(drawn) > _MOST_PARAMETERS:
        view.note(f"{_MOST_PARAMETERS} of the {len(drawn)} sampled parameters are shown.")
        drawn = drawn[:_MOST_PARAMETERS]
    values, marks = view.read_marked(variable, {})
    if gaps := np.isnan(values).sum():
        view.notes.append(f"{gaps:,} of these {len(values):,} samples have no value.")
    down, across = arrangement([len(drawn)])
    size, alpha = (6, 0.7) if len(values) <= 500 else (3.5, 0.45)
    with view.figure(1.5 + 2.7 * across, 0.5 + 2.5 * down) as figure:
        for place, name in enumerate(drawn):
            axes = figure.add_subplot(down, across, place + 1)
            draws = view.dataset[name].values
            if view.is_numeric(name):
                axes.set_xscale("log" if view.is_drawn_on_log(name) else "linear")
                fit_ticks(axes, integer=draws.dtype.kind != "f")
            else:
                draws = _side_by_side(axes, draws)
            axes.plot(draws, values, ".", ms=size, alpha=alpha, mew=0, rasterized=True)
            if (edge := marks == ON_EDGE).any():
                hollow(axes, view, draws[edge], values[edge], COLOURS[1], size=0.6 * size)
            axes.set_xlabel(view.label(name, 34))
            if place % across == 0:
                axes.set_ylabel(view.label(variable, 30))
    return figure


def _side_by_side(axes: Axes, draws: np.ndarray) -> np.ndarray:
    """Places for sampled labels, spread out so that all their dots show."""
    labels, places = np.unique(draws, return_inverse=True)
    ticks = range(0, len(labels), -(-len(labels) // _MOST_LABELS))
    names = [literal(text(labels.tolist()[at])) for at in ticks]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(ticks, names, **(slant if len(names) * max(map(len, names)) > 26 else {}))
    return places + np.linspace(-0.25, 0.25, draws.size)
