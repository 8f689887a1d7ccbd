"""Figures of fits."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from sweep.errors import InputError, warn
from sweep.figures.style import COLOURS, fit_ticks, literal, new_figure
from sweep.fit.result import OK, Fit

_MOST_PANELS = 36
_INK = "0.2"
_LEAST_AXES = np.array([320.0, 250.0])


def draw(fit: object) -> Figure:
    """The data of a fit, with its fitted lines."""
    if not isinstance(fit, Fit):
        raise InputError(f"expected a result or a fit to draw, not {type(fit).__name__}.")
    figures = {"catch-curve": _catch_curves, "senescence": _senescence, "recruitment": _recruitment}
    return figures[fit.kind](fit)


def _of(table: pd.DataFrame, label: str) -> pd.DataFrame:
    return table[table["label"] == label]


def _plot(axes: Axes, table: pd.DataFrame, *form: str, **style: Any) -> None:
    axes.plot(table["x"], table["y"], *form, **style)


def _catches(axes: Axes, points: pd.DataFrame) -> None:
    """Catch at age on a log scale, hollow where it was not used."""
    points = points[points["y"] > 0]
    for used, face in ((True, _INK), (False, "none")):
        shown = points[points["used"] == used]
        _plot(axes, shown, "o", color=_INK, mfc=face, ms=4, mew=0.8)
    fit_ticks(axes, integer=True)
    axes.set_yscale("log")


def _catch_curves(fit: Fit) -> Figure:
    rows = fit.estimates.tail(_MOST_PANELS)
    if len(rows) < len(fit.estimates):
        warn(f"the figure shows the last {_MOST_PANELS} of {len(fit.estimates)} curves.")
    across = math.ceil(math.sqrt(len(rows)))
    down = math.ceil(len(rows) / across)
    with new_figure(3.4 + 1.7 * across, 2.2 + 1.4 * down) as figure:
        first = None
        for place, row in enumerate(rows.itertuples(), 1):
            axes = figure.add_subplot(down, across, place, sharex=first, sharey=first)
            first, group = first or axes, str(row.group)
            _catches(axes, _of(fit.points, group))
            _plot(axes, _of(fit.lines, group))
            found = f"Z = {row.Z:.2f} ± {row.Z_se:.2f}" if row.status == OK else "no fit"
            axes.set_title(found if group == "all" else f"{literal(group)}: {found}")
        figure.supxlabel("age (hollow points were not used; ± is one standard error)", size=9)
        figure.supylabel("catch", size=9)
    return figure


def _senescence(fit: Fit) -> Figure:
    with new_figure(5.5, 3.8) as figure:
        axes = figure.add_subplot(xlabel="age", ylabel="catch, or mean share of the catch")
        for row in fit.estimates[fit.estimates["status"] == OK].itertuples():
            test = "" if row.law == "constant" else f" (p = {row.p_value:.2g})"
            _plot(axes, _of(fit.lines, str(row.law)), label=f"{row.law}{test}")
        _catches(axes, fit.points)
        axes.legend(title="law of mortality")
    return figure


def _pairs(axes: Axes, points: pd.DataFrame, years: pd.Series) -> Any:
    """Stock and recruits. If all are dated, they are coloured on the scale of `years`."""
    axes.ticklabel_format(scilimits=(-3, 5), useMathText=True)
    fit_ticks(axes)
    if years.isna().any():
        _plot(axes, points, "o", color=_INK, ms=3.5, zorder=3)
        return None
    style: dict[str, Any] = {"norm": Normalize(years.min(), years.max()), "edgecolors": _INK}
    return axes.scatter(points["x"], points["y"], 20, points["year"], lw=0.4, zorder=3, **style)


def _key_of_years(figure: Figure, dots: Any) -> None:
    if dots:
        ticks = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10])
        figure.colorbar(
            dots, ax=figure.axes, label="year of spawning", ticks=ticks, format="%d", aspect=30
        )


def _name_years(axes: Axes, points: pd.DataFrame) -> None:
    """Write each year, the latest first, on a side of its dot where it covers nothing."""
    points = points.sort_values("year", ascending=False)
    # In points of type, for the least size that the axes may be given.
    dots = points[["x", "y"]].to_numpy() / (axes.get_xlim()[1], axes.get_ylim()[1]) * _LEAST_AXES
    taken = np.column_stack([dots, np.full(dots.shape, 2.5)])  # Centres, and half sizes.
    style: dict[str, Any] = {"size": 6.5, "color": "0.3", "ha": "center", "va": "center"}
    style["path_effects"] = [withStroke(linewidth=1.5, foreground="white")]
    for (year, *place), dot in zip(points[["year", "x", "y"]].to_numpy(), dots, strict=True):
        half = np.array([2.2 * len(name := f"{year:g}"), 3.6])
        for side in (1, 0), (-1, 0), (0, 1), (0, -1):
            centre = dot + (shift := side * (half + 3))
            inside = ((half < centre) & (centre < _LEAST_AXES - half)).all()
            if inside and (abs(taken[:, :2] - centre) > taken[:, 2:] + half).any(axis=1).all():
                axes.annotate(name, tuple(place), tuple(shift), textcoords="offset points", **style)
                taken = np.vstack([taken, [*centre, *half]])
                break


def _recruitment_by_group(fit: Fit) -> Figure:
    """A panel for each group, with its best curve."""
    best = fit.estimates.drop_duplicates("group")
    if len(rows := best.head(_MOST_PANELS)) < len(best):
        warn(f"the figure shows the first {_MOST_PANELS} of {len(best)} groups.")
    across = math.ceil(math.sqrt(len(rows)))
    down = math.ceil(len(rows) / across)
    with new_figure(2.4 + 2.2 * across, 1.6 + 1.8 * down) as figure:
        for place, row in enumerate(rows.itertuples(), 1):
            axes = figure.add_subplot(down, across, place)
            points, lines = (each[each["group"] == row.group] for each in (fit.points, fit.lines))
            _plot(axes, _of(lines, str(row.curve)))
            dots = _pairs(axes, points, fit.points["year"])
            axes.set_title(f"{literal(str(row.group))}: {row.curve if row.converged else 'no fit'}")
            axes.set(xlim=(0, None), ylim=(0, None))
        _key_of_years(figure, dots)
        figure.supxlabel("spawning stock", size=9)
        figure.supylabel("recruits", size=9)
    return figure


def _recruitment(fit: Fit) -> Figure:
    if "group" in fit.estimates:
        return _recruitment_by_group(fit)
    good = fit.estimates[fit.estimates["converged"]].head(len(COLOURS))
    with new_figure(6.4 + 2.1 * (len(good) > 1), 4.4) as figure:
        axes = figure.add_subplot(xlabel="spawning stock", ylabel="recruits")
        dots = _pairs(axes, fit.points, fit.points["year"])
        top = fit.points["y"].max()
        for rank, row in enumerate(good.itertuples()):
            line = _of(fit.lines, str(row.curve))
            label = f"{row.curve} (ΔAIC {row.delta_aic:.1f})" if rank else str(row.curve)
            _plot(axes, line, lw=1 if rank else 2, label=label)
            if not rank:
                band: dict[str, Any] = {
                    "color": COLOURS[0],
                    "alpha": 0.15,
                    "lw": 0,
                    "label": "its 95% band",
                }
                axes.fill_between(line["x"], line["lower"], line["upper"], **band)
        axes.set(xlim=(0, 1.1 * fit.points["x"].max()), ylim=(0, 1.15 * top))
        if dots:
            _name_years(axes, fit.points)
            _key_of_years(figure, dots)
        if good.empty:
            axes.set_title(f"{fit['curve']}: {fit['status']}", wrap=True)
        elif len(good) > 1:
            figure.legend(loc="outside right upper")
        else:
            figure.legend(loc="outside upper center", ncols=2)
    return figure
