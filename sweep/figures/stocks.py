"""The default figures of `equilibrium` and `projection`: rows of curves against F."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from sweep.analysis.harvest import RISK, risk_point, yield_points
from sweep.figures.lines import colour_dimension, colours_along
from sweep.figures.style import say_why_empty
from sweep.figures.view import Point, View
from sweep.models.stock.equilibrium.model import MODEL
from sweep.status import NO_EQUILIBRIUM

_MOST_POINTS, _MOST_COLUMNS = 2000, 4
_AXIS_LABELS = {
    "catch": "equilibrium catch",
    "stable_stock": "spawning stock",
    "cpue": "catch per unit of F",
    "mean_catch": "mean yearly catch",
    "risk": "risk of a stock below its limit",
}
#: The rows of an equilibrium's figure, each with its other branch.
_UNSTABLE = {"catch": "unstable_catch", "stable_stock": "unstable_stock", "cpue": "unstable_cpue"}
#: The look of each thing that the legend can name.
_STYLES: dict[str, dict[str, Any]] = {
    "stable": {"ls": "-"},
    "unstable": {"ls": "--"},
    "cycles": {"ls": "-", "lw": 5.0, "alpha": 0.25},
    "MSY": {"ls": "", "marker": "o", "ms": 5},
    "last F before the fold": {"ls": "", "marker": "s", "ms": 5, "mfc": "white"},
    "greatest mean catch": {"ls": "", "marker": "o", "ms": 5},
    "5% risk": {"ls": ":", "lw": 1.0},
    "F at 5% risk": {"ls": "", "marker": "D", "ms": 4.5, "mfc": "white"},
}

#: Draws one point's curves on a column of axes, in a colour.
Draw = Callable[[View, Point, Any, Any], None]


def _add(axes: Axes, x: Any, y: Any, what: str, colour: Any) -> None:
    """Draw a line or a mark, if it has any values."""
    if np.isfinite(x + y).any():
        style: dict[str, Any] = {"lw": 1.4, "color": colour, "label": what} | _STYLES.get(what, {})
        if "marker" in style:
            style |= {"zorder": 3, "clip_on": False}
        elif np.isfinite(y).sum() <= 12:
            style["marker"] = "."
        axes.plot(x, y, **style)


def _rows(view: View, variables: tuple[str, ...], draw: Draw, by: str = "") -> Figure:
    """A colour for one dimension, by preference `by`, and columns for the others."""
    view.thin("F", _MOST_POINTS)
    others = [dim for dim in view.dims(variables[0]) if dim != "F"]
    colour_dim = colour_dimension(view, [by] if by in others else others)
    points = view.points(view.panels([dim for dim in others if dim != colour_dim], _MOST_COLUMNS))
    series = view.points([colour_dim] if colour_dim else [])
    colours, across = colours_along(view, colour_dim), len(points)
    with view.figure(2.0 + (5.0 if across == 1 else 3.0 * across), 2.5 * len(variables)) as figure:
        grid = figure.subplots(len(variables), across, sharex=True, sharey="row", squeeze=False)
        for column, point in zip(grid.T, points, strict=True):
            for at, colour in zip(series, colours, strict=True):
                draw(view, point | at, column, colour)
            upper, lower = column[0], column[-1]
            upper.set_title(view.title(point), size=9)
            lower.set_xlabel(view.label("F"))
            view.set_x(lower, "F")
        for row, variable in zip(grid, variables, strict=True):
            row[0].set_ylabel(_AXIS_LABELS[variable])
            row[0].set_ylim(bottom=0)
        for axes in grid.flat:
            axes.grid(axis="y", color="0.92")
            if not axes.lines:
                say_why_empty(axes)
        drawn = {line.get_label() for axes in grid.flat for line in axes.lines}
        keys = [Line2D([], [], color="0.2", label=k, **v) for k, v in _STYLES.items() if k in drawn]
        if colour_dim:
            keys.append(Line2D([], [], ls="", label=" "))
            for at, colour in zip(series, colours, strict=True):
                keys.append(Line2D([], [], color=colour, lw=2, label=view.title(at)))
        if keys:
            figure.legend(handles=keys, loc="outside right center")
    return figure


def _branches(view: View, point: Point, column: Any, colour: Any) -> None:
    F = view.dataset["F"].to_numpy().astype(float)
    stables = [view.read(name, point, "F") for name in list(_UNSTABLE)[: len(column)]]
    # Both roots end together at a fold, and nowhere else. It lies within the next step of F.
    lost = view.read("status", point, "F") == NO_EQUILIBRIUM
    steady = view.read("locally_stable", point, "F") if "locally_stable" in view.dataset else 1
    for axes, stable, name in zip(column, stables, _UNSTABLE.values(), strict=False):
        _add(axes, F, stable, "stable", colour)
        _add(axes, F, np.where(steady == 0, stable, np.nan), "cycles", colour)
        if name in view.dataset:
            unstable = view.read(name, point, "F")
            _add(axes, F, unstable, "unstable", colour)
            for k in np.flatnonzero(np.isfinite(stable + unstable)[:-1] & lost[1:]):
                ends = np.array([stable[k], unstable[k]])
                _add(axes, F[[k, k]], ends, "last F before the fold", colour)
    # Only a peak with an equilibrium on each side is known to be one.
    found = np.isfinite(stables[0]) & ~lost
    if found.sum() > 2:
        best, most, _, _ = yield_points(F[found], stables[0][found])
        if best.status == "ok":
            _add(column[0], best.value, most.value, "MSY", colour)
            for axes, stable in zip(column[1:], stables[1:], strict=True):
                there = np.interp(best.value, F[found], stable[found])
                _add(axes, best.value, there, "MSY", colour)


def yield_curves(view: View) -> Figure:
    """Catch and stock against F on both branches, with MSY and the fold if the grid shows them.

    Catch per effort has a third row, if the scenario picked its variables and that is one.
    """
    asked = view.scenario.get("output", {}).get("variables")
    picked = "cpue" in view.dataset and asked != [o.name for o in MODEL.outputs if o.default]
    return _rows(view, tuple(_UNSTABLE)[: 3 if picked else 2], _branches)


def _yield_and_risk(view: View, point: Point, column: Any, colour: Any) -> None:
    upper, lower = column
    F = view.dataset["F"].to_numpy().astype(float)
    catch, risk = (view.read(name, point, "F") for name in ("mean_catch", "risk"))
    _add(upper, F, catch, "", colour)
    _add(lower, F, risk, "", colour)
    if "risk_se" in view.dataset:
        error = 2 * view.read("risk_se", point, "F")
        lower.fill_between(F, risk - error, risk + error, color=colour, alpha=0.2, lw=0)
    if not any(line.get_label() == "5% risk" for line in lower.lines):
        lower.axhline(RISK, color="0.2", label="5% risk", **_STYLES["5% risk"])
        lower.yaxis.set_major_formatter(PercentFormatter(1.0))
    best, most, _, _ = yield_points(F, catch)
    _add(upper, best.value, most.value, "greatest mean catch", colour)
    safe = risk_point(F, risk).value
    _add(upper, safe, np.interp(safe, F, catch), "F at 5% risk", colour)
    _add(lower, safe, RISK, "F at 5% risk", colour)


def harvest_rule(view: View) -> Figure:
    """Mean catch and risk against F, with a colour for each trigger and the 5% line."""
    if "risk_se" in view.dataset:
        view.notes.append("Bands are two Monte Carlo standard errors each way.")
    return _rows(view, ("mean_catch", "risk"), _yield_and_risk, "trigger_stock")
