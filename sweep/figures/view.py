"""The part of a result that a figure shows, and the words that say which part it is."""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.select import Selection, select
from sweep.figures.style import literal, new_figure
from sweep.scenario.sample import SAMPLE
from sweep.store.provenance import stored_scenario

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

#: A position along each of some dimensions.
Point = dict[str, int]


class View:
    """A lazy dataset that is narrowed step by step. Nothing is read until it is drawn."""

    def __init__(self, dataset: xr.Dataset, selection: Selection = None) -> None:
        self._dimensions = set(dataset.dims)
        dataset = select(dataset, selection)
        self.scenario = stored_scenario(dataset.attrs) if "sweep_format" in dataset.attrs else {}
        if SAMPLE in dataset.dims and SAMPLE not in dataset.coords:
            # The start of a random or Sobol sample is such a sample too.
            whole = self.scenario.get("sample", {}).get("method") in ("saltelli", "morris")
            size = dataset.sizes[SAMPLE] if whole else min(dataset.sizes[SAMPLE], 100_000)
            self.samples = dataset.sizes[SAMPLE]
            dataset = dataset.isel({SAMPLE: slice(size)}).assign_coords({SAMPLE: np.arange(size)})
        else:
            self.samples = dataset.sizes.get(SAMPLE, 0)
        self._dimensions |= set(self.scenario.get("grid", ()))
        self.dataset = dataset.squeeze()
        self.notes: list[str] = []
        #: Which values to draw, by their coordinates, if not all.
        self.shown: Callable[[xr.DataArray], xr.DataArray] | None = None
        if "sweep_unfinished" in dataset.attrs:
            self.notes.append("The run is unfinished.")

    def dims(self, variable: str) -> list[str]:
        return [str(dim) for dim in self.dataset[variable].dims]

    def size(self, dim: str) -> int:
        return self.dataset.sizes[dim]

    def is_numeric(self, dim: str) -> bool:
        return self.dataset[dim].dtype.kind in "fiu"

    def is_swept(self, dim: str) -> bool:
        """Whether it is a dimension of the sweep, and not the model's own."""
        return dim == SAMPLE or dim in self.scenario.get("grid", self.dataset.dims)

    def pin(self, dims: Iterable[str]) -> None:
        """Take one value of each of these: the middle number, or the first label."""
        middles = {d: self.size(d) // 2 if self.is_numeric(d) and d != SAMPLE else 0 for d in dims}
        self.dataset = self.dataset.isel(middles)

    def thin(self, dim: str, most: int) -> None:
        """Keep at most this many values: numbers evenly and in order, or the first labels."""
        size = self.size(dim)
        if self.is_numeric(dim):
            even = np.linspace(0, size - 1, min(size, most)).round().astype(int)
            picks = np.argsort(self.dataset[dim].values, kind="stable")[even]
        else:
            picks = np.arange(min(size, most))
        if not np.array_equal(picks, np.arange(size)):
            self.dataset = self.dataset.isel({dim: picks})
        if size > most and most < 100:  # More than that look like all of them.
            self.notes.append(f"{most} of the {size:,} values of {dim} are shown.")

    def drop_steady(self, variable: str, drawn: list[str]) -> None:
        """Leave out the labels, such as a food web's held groups, whose panels would be flat."""
        others = [dim for dim in self.dims(variable) if dim not in drawn]
        if len(others) != 1 or self.is_swept(dim := others[0]) or self.is_numeric(dim):
            return
        values = self.read(variable, {}, dim, ...).reshape(self.size(dim), -1)
        moves = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
        if 1 < moves.sum() < len(moves):
            self.dataset = self.dataset.isel({dim: np.flatnonzero(moves)})
            self.notes.append(f"Not shown: {(~moves).sum()} values of {dim} with no change.")

    def panels(self, dims: Iterable[str], most: int) -> list[str]:
        """Those of `dims` that fit in `most` panels. The others are pinned."""
        kept: list[str] = []
        for dim in dims:
            room = most // math.prod(map(self.size, kept))
            if self.size(dim) <= room or (room >= 3 and (self.is_numeric(dim) or not kept)):
                wide = self.is_numeric(dim) and self.size(dim) > min(room, 6)
                self.thin(dim, min(room, 4) if wide else room)
                kept.append(dim)
            else:
                self.pin([dim])
        return kept

    def points(self, dims: list[str]) -> list[Point]:
        spans = [range(self.size(dim)) for dim in dims]
        return [dict(zip(dims, point, strict=True)) for point in product(*spans)]

    def read(self, variable: str, point: Point, *dims: Any) -> np.ndarray:
        """The values at a point, along `dims` in that order."""
        data = self.dataset[variable].isel(point, missing_dims="ignore")
        data = data.compute()
        if self.shown:
            data = data.where(self.shown(data))
        return data.transpose(*dims).values.astype(float)

    def label(self, name: str, width: int = 45) -> str:
        """A variable's or dimension's name and unit, for an axis."""
        attrs = self.dataset[name].attrs
        words, units = attrs.get("long_name", name), attrs.get("units", "1")
        if name in self.dataset.coords and name.replace("_", " ") not in words:
            words = f"{words}, {name}" if len(words) < 60 else name
        if units != "1" and not words.startswith(units):
            units = re.sub(r"(?<=[a-zA-Z])-?\d+", lambda m: m[0].translate(_SUPERSCRIPTS), units)
            words += f" ({units.replace('percent', '%').replace(' ', chr(0xA0))})"
        return literal(textwrap.fill(words, width))

    def value(self, dim: str, position: int | None = None) -> str:
        """A coordinate's value, as text."""
        values = self.dataset[dim].values
        value: Any = np.asarray(values if position is None else values[position]).item()
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
        return literal(value)

    def title(self, point: Point) -> str:
        """What a panel shows. A group's or a set's name speaks for itself."""
        parts = [
            self.value(dim, at)
            if dim in ("group", "species", "coefficients")
            else f"{dim} = {self.value(dim, at)}"
            for dim, at in point.items()
        ]
        return (", " if sum(map(len, parts)) < 30 else "\n").join(parts)

    def head(self, grid: Sequence[Axes], points: Sequence[Point], across: int) -> None:
        """Title each panel; or, in a table of them, each column at the top and row at the right."""
        for place, (axes, point) in enumerate(zip(grid, points, strict=True)):
            *outer, last = list(point) or [""]
            if not outer or self.size(last) != across or point[last] != place % across:
                axes.set_title(self.title(point), size=9)
                continue
            if place < across:
                axes.set_title(self.title({last: point[last]}), size=9)
            if place % across == across - 1:
                words = "\n".join(self.title({dim: point[dim]}) for dim in outer)
                style: dict[str, Any] = {"rotation": -90, "ha": "center", "va": "center"}
                where = (3 + 6 * len(outer), 0)
                axes.annotate(words, (1, 0.5), where, "axes fraction", "offset points", **style)

    def set_x(self, axes: Axes, dim: str) -> None:
        """Fit the horizontal axis to a numeric dimension."""
        values = self.dataset[dim].values
        axes.set_xscale(scale_of(values))
        axes.set_xlim(values.min(), values.max())
        if axes.get_xscale() == "linear":
            axes.locator_params("x", nbins=5, integer=values.dtype.kind == "i")

    @contextmanager
    def figure(self, width: float, height: float) -> Iterator[Figure]:
        """A figure that gets its title, and a line on what it leaves out, when the block ends."""
        with new_figure(width, height + 0.6) as figure:
            yield figure
            columns = int(width * 10)
            figure.suptitle(literal(textwrap.fill(self.dataset.attrs.get("title", ""), columns)))
            if caption := self._caption():
                wrapped = textwrap.fill(caption, int(1.6 * columns))
                figure.supxlabel(wrapped, size=8, color="0.35")

    def _caption(self) -> str:
        pinned = [
            f"{name} = {self.value(str(name))}"
            for name, coord in self.dataset.coords.items()
            if not coord.ndim and name in self._dimensions
        ]
        return " ".join([*([f"At {', '.join(pinned)}."] if pinned else []), *self.notes])


def scale_of(values: np.ndarray) -> Any:
    """A log scale for values that are evenly spaced on that scale, and span enough to need it."""
    if len(values) < 3 or values.min() <= 0 or values.max() < 10 * values.min():
        return "linear"
    steps = np.diff(np.log(np.sort(values)))
    return "log" if steps.max() < 2.5 * steps.min() else "linear"


def arrangement(sizes: list[int]) -> tuple[int, int]:
    """Rows and columns for panels over dimensions of these sizes, the last one across."""
    count = math.prod(sizes)
    if len(sizes) > 1 and sizes[-1] <= 6:
        return count // sizes[-1], sizes[-1]
    across = count if count <= 4 else math.ceil(math.sqrt(count))
    return math.ceil(count / across), across
