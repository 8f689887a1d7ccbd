"""Lines over one dimension, in panels; and dots where there are only labels."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.figures.style import COLOURS, literal, say_why_empty
from sweep.figures.view import Point, View, arrangement
from sweep.scenario.sample import SAMPLE

MOST_PANELS = 24
_MOST_POINTS = 2000
_MOST_SAMPLES = 1000


def colours_along(view: View, dim: str | None) -> list[Any]:
    if dim is None:
        return [COLOURS[0]]
    if view.is_numeric(dim) and view.size(dim) > 3:
        return list(colormaps["viridis"](np.linspace(0, 0.9, view.size(dim))))
    return list(COLOURS[: view.size(dim)])


def colour_dimension(view: View, dims: list[str]) -> str | None:
    """Numbers make the best series of lines; failing those, a few labels."""
    numeric = [dim for dim in dims if view.is_numeric(dim)]
    few = [dim for dim in dims if view.size(dim) <= len(COLOURS)]
    own = [dim for dim in numeric if not view.is_swept(dim)]
    dim = next(iter(own or ["F"] * ("F" in numeric) or numeric[::-1] or few[::-1]), None)
    if dim:
        view.thin(dim, 10 if view.is_numeric(dim) else len(COLOURS))
    return dim


def _band(view: View, variable: str) -> tuple[str, str] | None:
    """The lower and upper statistics that a reduced result has around its mean or median."""
    stem, _, statistic = variable.rpartition("_")
    stored = view.scenario.get("output", {}).get("statistics", [])
    if statistic not in ("mean", "median", "q50") or statistic not in stored:
        return None
    quantiles = sorted(name for name in stored if name.startswith("q") and name != "q50")
    pair = (quantiles[0], quantiles[-1]) if len(quantiles) > 1 else ("min", "max")
    ends = f"{stem}_{pair[0]}", f"{stem}_{pair[1]}"
    if stem == "collapsed" or not all(end in view.dataset for end in ends):
        return None
    note = f"Bands run from {pair[0]} to {pair[1]}."
    if view.dims(variable) and note not in view.notes:
        view.notes.append(note)
    return ends


def _curves(view: View, variable: str, point: Point, x: str) -> list[np.ndarray]:
    """One line, and the two edges of its band if it has one."""
    if SAMPLE not in view.dims(variable):
        return [view.read(name, point, x) for name in (variable, *(_band(view, variable) or ()))]
    values = np.sort(view.read(variable, point, x, SAMPLE))  # NaN goes last.
    last = np.maximum(np.isfinite(values).sum(axis=1) - 1, 0)
    return [values[np.arange(len(last)), (q * last).round().astype(int)] for q in (0.5, 0.05, 0.95)]


def _panel(axes: Axes, view: View, variable: str, point: Point, x: str, by: str | None) -> None:
    along = view.dataset[x].values
    curves = [_curves(view, variable, point | at, x) for at in view.points([by] if by else [])]
    colours = colours_along(view, by)
    shown = [each for each in curves if view.shown is None or not np.isnan(each).all()]
    same = len(shown) > 1 and all(np.array_equal(c, shown[0], equal_nan=True) for c in shown)
    if same:
        curves, colours = shown[:1], ["0.3"]
    for (line, *band), colour in zip(curves, colours, strict=True):
        # A value between two gaps has no line through it, so it needs a mark.
        gaps = np.isnan(np.pad(line, 1, constant_values=np.nan))
        marked = (gaps[:-2] & gaps[2:]) | (len(along) <= 12)
        axes.plot(along, line, color=colour, lw=1.4, marker="o", ms=3, markevery=marked.tolist())
        if band:
            axes.fill_between(along, band[0], band[1], color=colour, alpha=0.15, lw=0)
    if all(np.isnan(line).all() for line, *_ in curves):
        say_why_empty(axes)
    elif same:
        key = Line2D([], [], color=colours[0])
        axes.legend([key], [literal(f"every {by}")], loc="best", fontsize=8)
    view.set_x(axes, x)


def _share_y(panels: list[Axes]) -> None:
    """One scale for all, unless that would flatten some of them."""
    limits = [axes.dataLim.intervaly.copy() for axes in panels]
    limits = [each for each in limits if np.isfinite(each).all()]
    sizes = [abs(each).max() for each in limits]
    if limits and max(sizes) <= 2.5 * min(sizes):
        for axes in panels:
            axes.update_datalim([(0, np.min(limits)), (0, np.max(limits))], updatex=False)
            axes.autoscale_view(scalex=False)


def _settle_y(axes: Axes, log: bool) -> None:
    """Start from 0 where the values come near it, and never magnify rounding."""
    low, high = axes.dataLim.intervaly
    axes.grid(axis="y", color="0.92")
    if log and high > 0:
        axes.set_yscale("log", nonpositive="mask")
        return
    if low >= 0 and low < 0.4 * high < math.inf:
        axes.set_ylim(-0.02 * high, 1.05 * high)
    elif 0 <= high - low < 1e-9 * abs(high):
        axes.set_ylim(high - 0.1 * abs(high), high + 0.1 * abs(high))
    axes.ticklabel_format(axis="y", useOffset=False)


def lines(view: View, variables: list[str], x: str, log: bool = False) -> Figure:
    """Each variable against `x`: a colour for one more dimension, and panels for the others."""
    view.thin(x, _MOST_POINTS)
    others = [dim for dim in view.dims(variables[0]) if dim not in (x, SAMPLE)]
    if SAMPLE in view.dims(variables[0]):
        view.dataset = view.dataset.isel({SAMPLE: slice(_MOST_SAMPLES)})
        view.notes.append(
            f"Medians, with bands from 5 to 95%, of the first {view.size(SAMPLE):,} samples."
        )
    by = colour_dimension(view, others)
    view.drop_steady(variables[0], [x, *([by] if by else [])])
    panels = view.panels([dim for dim in others if dim != by], MOST_PANELS)
    points = view.points(panels)
    variables = variables if len(points) <= 4 else variables[:1]
    if len(variables) > 1:
        down, across = (len(points), len(variables))
        cells = [(variable, point) for point in points for variable in variables]
    else:
        down, across = arrangement([view.size(dim) for dim in panels])
        cells = [(variables[0], point) for point in points]
    width, height = (5.5, 3.6) if len(cells) == 1 else (2.9, 2.6) if down < 3 else (2.5, 1.7)
    with view.figure(width * across + (1.3 if by else 0), height * down) as figure:
        grid = figure.subplots(down, across, squeeze=False)
        for place, axes in enumerate(grid.flat):
            if place >= len(cells):
                axes.remove()
                continue
            variable, point = cells[place]
            _panel(axes, view, variable, point, x, by)
            if len(variables) > 1:
                axes.set_title(view.title(point), size=9)
            if place + across >= len(cells):
                axes.set_xlabel(view.label(x, int(width * 11)))
            if place % across == 0 or len(variables) > 1:
                axes.set_ylabel(view.label(variable, int(height * 12)))
        used = list(grid.flat)[: len(cells)]
        if len(variables) == 1:
            view.head(used, points, across)
            _share_y(used)
        for axes in used:
            _settle_y(axes, log)
        if by:
            handles = [Line2D([], [], color=colour, lw=2) for colour in colours_along(view, by)]
            names = [view.value(by, at) for at in range(view.size(by))]
            figure.legend(handles, names, title=view.label(by, 16), loc="outside right center")
    return figure


def dots(view: View, variables: list[str]) -> Figure:
    """A dot for each label of the longest dimension. With no dimension at all, the numbers."""
    dims = sorted(view.dims(variables[0]), key=view.size, reverse=True)
    if not dims:
        names = [name for v in variables for name in (v, *(_band(view, v) or ()))]
        with view.figure(6, 0.4 + 0.25 * len(names)) as figure:
            axes = figure.subplots()
            rows = [(view.label(name, 70), f"{view.read(name, {}):.6g}") for name in names]
            axes.table(rows, loc="center", edges="open", cellLoc="left", colWidths=[0.8, 0.2])
            axes.axis("off")
        return figure
    view.thin(dims[0], 60)
    by = colour_dimension(view, dims[1:])
    view.pin(dim for dim in dims[1:] if dim != by)
    series = view.points([by] if by else [])
    names = [view.value(dims[0], at) for at in range(view.size(dims[0]))]
    height = 1.2 + (0.14 + 0.08 * len(series)) * len(names)
    shifts = np.linspace(-0.5, 0.5, len(series) + 2)[1:-1]  # So that no series hides another.
    with view.figure(2.5 + 2.8 * len(variables), height) as figure:
        row = figure.subplots(1, len(variables), sharey=True, squeeze=False)[0]
        for axes, variable in zip(row, variables, strict=True):
            for at, colour, shift in zip(series, colours_along(view, by), shifts, strict=True):
                name, y = view.value(by, at[by]) if by else None, np.arange(len(names)) + shift
                values = view.read(variable, at, dims[0])
                axes.plot(values, y, "o", color=colour, label=name)
                if band := _band(view, variable):
                    low, high = (view.read(end, at, dims[0]) for end in band)
                    axes.hlines(y, low, high, color=colour, alpha=0.3, lw=4)
            axes.set_xlabel(view.label(variable, 36))
            axes.grid(axis="y", color="0.92")
        row[0].set_yticks(range(len(names)), names)
        row[0].set(ylim=(len(names) - 0.5, -0.5), ylabel=view.label(dims[0], int(height * 12)))
        if by:
            entries = row[0].get_legend_handles_labels()
            figure.legend(*entries, title=view.label(by, 16), loc="outside right center")
    return figure
