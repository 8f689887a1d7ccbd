"""Figures of a sample: sensitivity bars, or the output against each parameter."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sweep.analysis.sensitivity import sensitivity
from sweep.figures.style import COLOURS, literal, say_why_empty
from sweep.figures.view import View, arrangement
from sweep.scenario.sample import SAMPLE

_MOST_DOTS = 3000
_MOST_PANELS = 8


def sensitivity_bars(view: View, variable: str) -> Figure:
    """Analyse only the points that the figure has room for."""
    view.panels([dim for dim in view.dims(variable) if dim != SAMPLE], _MOST_PANELS)
    found = sensitivity(view.dataset, variable)
    view.dataset = found.assign_attrs(title=view.dataset.attrs.get("title", ""))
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
    points, subject = view.points(panels), found.attrs["long_name"]
    down, across = arrangement([view.size(dim) for dim in panels])
    found[lead].attrs["long_name"] = (
        f"{'effect on' if morris else 'share of variance in'} {subject}"
    )
    if f"{lead}_conf" in found:
        view.notes.append("Whiskers are 95% intervals.")
    with view.figure(3.8 + 2.2 * across, down * (1.2 + 0.3 * len(rows))) as figure:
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
    drawn = view.scenario["sample"]["parameters"]
    values = view.read(variable, {})
    if gaps := np.isnan(values).sum():
        view.notes.append(f"{gaps:,} of these have no value.")
    down, across = arrangement([len(drawn)])
    with view.figure(1.5 + 2.7 * across, 0.5 + 2.5 * down) as figure:
        for place, (name, distribution) in enumerate(drawn.items()):
            axes = figure.add_subplot(down, across, place + 1)
            axes.set_xscale(
                "log" if distribution.keys() & {"lognormal", "loguniform"} else "linear"
            )
            draws = view.dataset[name].values
            if draws.dtype.kind not in "fiu":  # Side by side, and spread out so that all show.
                labels, draws = np.unique(draws, return_inverse=True)
                draws = draws + np.linspace(-0.25, 0.25, draws.size)
                words = [literal(str(x).lower() if x.dtype == bool else x) for x in labels]
                axes.set_xticks(range(len(labels)), words, rotation=30 * (len(labels) > 3))
            elif draws.dtype.kind == "i":
                axes.locator_params("x", integer=True)
            axes.plot(draws, values, ".", ms=3, alpha=0.4, mew=0, rasterized=True)
            axes.set_xlabel(view.label(name, 34))
            if place % across == 0:
                axes.set_ylabel(view.label(variable, 30))
    return figure
