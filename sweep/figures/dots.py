"""Dots with their intervals, for results that have only labels, or no dimension at all."""

import re

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.figures import words
from sweep.figures.choices import band
from sweep.figures.lines import colour_dimension, colours_along, hollow, read_band
from sweep.figures.style import COLOURS, fit_ticks, wrapped
from sweep.figures.view import Point, View
from sweep.status import ON_EDGE

_MOST_ROWS = 60


def _dots(axes: Axes, view: View, variable: str, at: Point, y: np.ndarray, colour: str) -> None:
    values, marks = map(np.atleast_1d, view.read_marked(variable, at))
    axes.plot(values, y, "o", color=colour)
    if ends := read_band(view, variable, at):
        axes.hlines(y, ends[0], ends[1], color=colour, alpha=0.3, lw=5)
    if (edge := marks == ON_EDGE).any():
        hollow(axes, view, values[edge], y[edge], colour, size=6)
    axes.grid(axis="y", color="0.92")
    fit_ticks(axes)


def dots(view: View, variables: list[str]) -> Figure:
    """A row for each label of the longest dimension, and a panel for each variable."""
    dim, *others = sorted(view.dims(variables[0]), key=view.size, reverse=True)
    view.thin(dim, _MOST_ROWS)
    by = colour_dimension(view, others)
    view.pin(each for each in others if each != by)
    series, colours = view.points([by] if by else []), colours_along(view, by)
    names = [view.value(dim, at) for at in range(view.size(dim))]
    lines = 1 + max(name.count("\n") for name in names)
    height = 1.2 + max(0.14 + 0.08 * len(series), 0.16 * lines) * len(names)
    shifts = np.linspace(-0.5, 0.5, len(series) + 2)[1:-1]  # So that no series hides another.
    with view.figure(2.5 + 2.8 * len(variables), height) as figure:
        row = figure.subplots(1, len(variables), sharey=True, squeeze=False)[0]
        for axes, variable in zip(row, variables, strict=True):
            for at, colour, shift in zip(series, colours, shifts, strict=True):
                _dots(axes, view, variable, at, np.arange(len(names)) + shift, colour)
            axes.set_xlabel(view.label(variable, 30))
        row[0].set_yticks(range(len(names)), names)
        row[0].set(ylim=(len(names) - 0.5, -0.5), ylabel=view.label(dim, int(height * 10)))
        if by:
            keys = [line for line in row[0].lines if not line.get_gid()]
            labels = [view.value(by, at[by]) for at in series]
            figure.legend(keys, labels, title=view.label(by, 16), loc="outside right center")
    return figure


def intervals(view: View, variables: list[str]) -> Figure:
    """A row for each variable, with its numbers. Those in the same unit share an axis."""
    if len(variables) > _MOST_ROWS:
        view.note(f"{_MOST_ROWS} of the {len(variables)} variables are shown.")
    groups: dict[tuple[str, str], list[str]] = {}
    for name in variables[:_MOST_ROWS]:  # Pure numbers have nothing in common.
        unit = words.unit(view.dataset[name])
        groups.setdefault((unit, "" if unit else name), []).append(name)
    counts = [len(names) for names in groups.values()]
    with view.figure(8.5, 0.2 + 0.34 * sum(counts) + 0.4 * len(counts)) as figure:
        column = figure.subplots(len(counts), height_ratios=counts, squeeze=False)[:, 0]
        for axes, ((unit, _), names) in zip(column, groups.items(), strict=True):
            for y, name in enumerate(names):
                _dots(axes, view, name, {}, np.array([y]), COLOURS[0])
                where = ("axes fraction", "data")
                axes.annotate(_numbers(view, name), (1.03, y), xycoords=where, va="center")
            axes.set_yticks(range(len(names)), [_row_name(view, name) for name in names])
            axes.set(ylim=(len(names) - 0.5, -0.5), xlabel=wrapped(unit, 40))
            low, high = axes.dataLim.intervalx
            if not low <= high:
                axes.set_xticks([])
            elif low >= 0:
                axes.set_xlim(-0.02 * (high or 1), 1.05 * (high or 1))
    return figure


def _numbers(view: View, variable: str) -> str:
    names = [variable, *(band(view, variable) or ())[:2]]
    value, *ends = (float(view.read(name, {})) for name in names)
    if np.isnan(value):
        return "no value"
    texts = ["no value" if np.isnan(end) else words.text(end) for end in ends]
    return words.text(value) + (f" ({' to '.join(texts)})" if ends else "")


def _row_name(view: View, variable: str) -> str:
    """With its short name, and without a statistic that the caption can name once for all."""
    name, said = variable, words.long_name(view.dataset[variable])
    statistic = re.fullmatch(r"(mean|50% quantile) of (.+)", said)
    if statistic and view.scenario.get("output", {}).get("statistics"):
        name, said = variable.rpartition("_")[0], statistic[2]
        view.note(f"Dots are {'means' if statistic[1] == 'mean' else 'medians'}.")
    is_symbol = name != name.lower()  # As F_msy is.
    return wrapped(f"{name}: {said}" if is_symbol and name != said else said, 48)
