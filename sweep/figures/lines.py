"""Lines over one dimension, in panels."""

import math
import warnings
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sweep.figures.choices import band, default_series
from sweep.figures.style import COLOURS, say_why_empty, wrapped
from sweep.figures.view import Point, View, arrangement
from sweep.figures.words import is_share
from sweep.scenario.sample import SAMPLE
from sweep.status import ON_EDGE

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
    dim = default_series(view, dims, len(COLOURS))
    if dim:
        view.thin(dim, 10 if view.is_numeric(dim) else len(COLOURS))
    return dim


def read_band(view: View, variable: str, point: Point, *dims: str) -> list[np.ndarray]:
    """The two ends of a variable's band, if it has one, which the caption will then name."""
    if not (found := band(view, variable)):
        return []
    view.note(f"Bands run from {found.words}.")
    return [view.read(end, point, *dims) for end in (found.low, found.high)]


def _curves(view: View, variable: str, point: Point, x: str) -> list[np.ndarray]:
    """One line, where it is `on_edge`, and the two ends of its band if it has one."""
    if SAMPLE not in view.dims(variable):
        line, marks = view.read_marked(variable, point, x)
        return [line, marks == ON_EDGE, *read_band(view, variable, point, x)]
    values, marks = view.read_marked(variable, point, x, SAMPLE)
    with warnings.catch_warnings(action="ignore"):  # All may be NaN.
        line, *ends = np.nanquantile(values, [0.5, 0.05, 0.95], axis=1)
    if np.isnan(values).any():
        view.note("They leave out the samples with no value.")
    return [line, 2 * (marks == ON_EDGE).sum(axis=1) > np.isfinite(values).sum(axis=1), *ends]


def _panel(axes: Axes, view: View, variable: str, point: Point, x: str, by: str | None) -> bool:
    """Returns whether the colours are used."""
    along = view.dataset[x].values
    curves = [_curves(view, variable, point | at, x) for at in view.points([by] if by else [])]
    colours = colours_along(view, by)
    shown = [each for each in curves if view.shown is None or not np.isnan(each[0]).all()]
    same = len(shown) > 1 and all(np.array_equal(c, shown[0], equal_nan=True) for c in shown)
    if same:
        curves, colours = shown[:1], ["0.3"]
    for k, ((line, edge, *ends), colour) in enumerate(zip(curves, colours, strict=True)):
        # A value between two gaps has no line through it, so it needs a mark.
        gaps = np.isnan(np.pad(line, 1, constant_values=np.nan))
        marked = (gaps[:-2] & gaps[2:]) | (len(along) <= 12)
        style: dict[str, Any] = {"marker": "o", "ms": 3, "markevery": marked.tolist()}
        hides = any(np.array_equal(line, earlier) for earlier, *_ in curves[:k])
        axes.plot(along, line, "--" if hides else "-", color=colour, lw=1.4, **style)
        if ends:
            axes.fill_between(along, ends[0], ends[1], color=colour, alpha=0.15, lw=0)
        if edge.any():
            few = slice(None, None, 1 + len(along) // 40)  # More would hide the line.
            hollow(axes, view, along[edge][few], line[edge][few], colour)
    if all(np.isnan(line).all() for line, *_ in curves):
        say_why_empty(axes)
        axes.set_yticks([])
    elif same:
        key = Line2D([], [], color=colours[0])
        axes.legend([key], [wrapped(f"every {by}", 26)], loc="best", fontsize=8)
    view.set_x(axes, x)
    return not same


def hollow(axes: Axes, view: View, x: Any, y: Any, colour: Any, size: float = 5) -> None:
    """Mark the answers of a search that lie at an end of its range."""
    axes.plot(x, y, "o", color=colour, mfc="white", ms=size, zorder=3, gid="on_edge", clip_on=False)
    view.note_edge("Hollow")


def _share_y(view: View, panels: list[Axes]) -> None:
    """One scale for all, unless that would flatten some of them."""
    limits = [axes.dataLim.intervaly.copy() for axes in panels]
    limits = [each for each in limits if np.isfinite(each).all()]
    sizes = [abs(each).max() for each in limits]
    if limits and max(sizes) <= 2.5 * min(sizes):
        for axes in panels:
            axes.update_datalim([(0, np.min(limits)), (0, np.max(limits))], updatex=False)
            axes.autoscale_view(scalex=False)
    elif limits:
        view.note("Each panel has its own scale.")


def _settle_y(axes: Axes, log: bool, share: bool) -> None:
    """Start from 0 where the values come near it, and never magnify rounding."""
    low, high = axes.dataLim.intervaly
    axes.grid(axis="y", color="0.92")
    if log and high > 0:
        axes.set_yscale("log", nonpositive="mask")
        return
    if low == high == 0 or (share and low == high):
        axes.set_ylim(-0.02, 1.05)
    elif low >= 0 and low < 0.4 * high < math.inf:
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
        which = "the first " if view.size(SAMPLE) < view.samples else ""
        view.notes.append(
            f"Medians, with bands from 5 to 95%, of {which}{view.size(SAMPLE):,} samples."
        )
    by = colour_dimension(view, others)
    view.drop_steady(variables[0], [x, *([by] if by else [])])
    panels = view.panels([dim for dim in others if dim != by], MOST_PANELS)
    points = view.points(panels)
    variables = variables if len(points) <= 4 else variables[:1]
    if len(variables) > 1:
        in_two_rows = len(points) == 1 and len(variables) == 4
        down, across = (2, 2) if in_two_rows else (len(points), len(variables))
        cells = [(variable, point) for point in points for variable in variables]
    else:
        down, across = arrangement([view.size(dim) for dim in panels])
        cells = [(variables[0], point) for point in points]
    width, height = (5.5, 3.6) if len(cells) == 1 else (2.9, 2.6) if down < 3 else (2.5, 1.8)
    with view.figure(width * across + (1.3 if by else 0), height * down) as figure:
        grid, coloured = figure.subplots(down, across, squeeze=False), False
        for place, axes in enumerate(grid.flat):
            if place >= len(cells):
                axes.remove()
                continue
            variable, point = cells[place]
            coloured |= _panel(axes, view, variable, point, x, by)
            if len(variables) > 1:
                axes.set_title(view.title(point), size=9)
            if place + across >= len(cells):
                axes.set_xlabel(view.label(x, int(width * 11)))
            if place % across == 0 or len(variables) > 1:
                axes.set_ylabel(view.label(variable, int(height * 12)))
        used = list(grid.flat)[: len(cells)]
        if len(variables) == 1:
            view.head(used, points, across)
            _share_y(view, used)
        for axes, (variable, _) in zip(used, cells, strict=True):
            _settle_y(axes, log, is_share(view.dataset[variable]))
        if by and coloured:
            handles = [Line2D([], [], color=colour, lw=2) for colour in colours_along(view, by)]
            names = [view.value(by, at) for at in range(view.size(by))]
            figure.legend(handles, names, title=view.label(by, 16), loc="outside right center")
    return figure
