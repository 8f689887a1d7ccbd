"""The part of a result that a figure shows, and the words that say which part it is."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.analysis.advice import VARIABLES, has_advice
from sweep.analysis.rows import has_outcomes
from sweep.analysis.select import Selection, is_derived, select
from sweep.errors import InputError
from sweep.figures import words
from sweep.figures.style import fit_ticks, literal, new_figure, wrapped
from sweep.scenario.sample import SAMPLE
from sweep.status import OK, ON_EDGE
from sweep.store.provenance import SOLVED, UNFINISHED_MARK, stored_scenario

#: Taken for a model's own dimensions in a dataset that has lost its scenario.
_SERIES = ("day", "month", "year", "age", "time", "replicate", "group")

#: A position along each of some dimensions.
Point = dict[str, int]


class View:
    """A lazy dataset that is narrowed step by step. Nothing is read until it is drawn."""

    def __init__(self, dataset: xr.Dataset, selection: Selection = None) -> None:
        self._dimensions = set(dataset.dims)
        dataset = _drawable(select(dataset, selection))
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
        self.has_outcomes = has_outcomes(dataset)
        self.solved: str | None = dataset.attrs.get(SOLVED)
        self.title_of_result = str(dataset.attrs.get("title", ""))
        self.notes: list[str] = []
        #: Why values that were drawn are missing.
        self._reasons: dict[str, None] = {}
        self._left_out: dict[str, None] = {}
        #: Which values to draw, by their coordinates, if not all.
        self.shown: Callable[[xr.DataArray], xr.DataArray] | None = None
        if UNFINISHED_MARK in dataset.attrs:
            self.notes.append("The run is unfinished.")
        # The points that `sweep msy` sets beside its curves do not change them.
        names = VARIABLES if has_advice(dataset) else map(str, dataset.data_vars)
        if is_derived(dataset, names):
            title = self.title_of_result
            self.title_of_result = f"Derived from results{': ' * bool(title)}{title}"
        if over := self.scenario.get("output", {}).get("reduce_over"):
            self.notes.append(f"Statistics are over {' and '.join(over)}.")

    def dims(self, variable: str) -> list[str]:
        return [str(dim) for dim in self.dataset[variable].dims]

    def size(self, dim: str) -> int:
        return self.dataset.sizes[dim]

    def is_numeric(self, dim: str) -> bool:
        return self.dataset[dim].dtype.kind in "fiu"

    def is_swept(self, dim: str) -> bool:
        """Whether it is a dimension of the sweep, and not the model's own."""
        if not self.scenario:
            return dim not in _SERIES
        return dim == SAMPLE or dim in self.scenario.get("grid", ())

    def sampled(self) -> list[str]:
        """The parameters that were drawn, as far as the dataset still has them."""
        there = [str(k) for k, c in self.dataset.coords.items() if c.dims == (SAMPLE,) != (k,)]
        drawn = self.scenario.get("sample", {}).get("parameters", there)
        return [name for name in drawn if name in there]

    def is_drawn_on_log(self, name: str) -> bool:
        """Whether a sampled parameter is spread on a log scale, and widely enough to need it."""
        distribution = self.scenario.get("sample", {}).get("parameters", {}).get(name, {})
        draws = self.dataset[name][:1000].values
        is_log = distribution.keys() & {"lognormal", "loguniform"}
        return bool(is_log and 0 < 10 * draws.min() <= draws.max())

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def pin(self, dims: Iterable[str]) -> None:
        """Take one value of each of these: the middle number, or the first label."""
        middles = {d: self.size(d) // 2 if self.is_numeric(d) and d != SAMPLE else 0 for d in dims}
        self.dataset = self.dataset.isel(middles)

    def picks(self, dim: str, most: int) -> np.ndarray:
        """Up to `most` positions: numbers evenly and in order, or the first labels or samples."""
        size = self.size(dim)
        if not self.is_numeric(dim) or dim == SAMPLE:
            return np.arange(min(size, most))
        even = np.linspace(0, size - 1, min(size, most)).round().astype(int)
        return np.argsort(self.dataset[dim].values, kind="stable")[even]

    def thin(self, dim: str, most: int) -> None:
        size, picks = self.size(dim), self.picks(dim, most)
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
        self.note_left_out(self.dataset, variable, point)
        if self.shown:
            data = data.where(self.shown(data))
        return data.transpose(*dims).values.astype(float)

    def read_marked(self, variable: str, point: Point, *dims: Any) -> tuple[np.ndarray, np.ndarray]:
        """The values, and the status of those that are missing or `on_edge`; it is `ok` elsewhere.

        The caption will say why any are missing.
        """
        values = self.read(variable, point, *dims)
        missing, marks = np.isnan(values), np.full(values.shape, OK)
        known = self.has_outcomes and set(self.dims("status")) <= set(self.dims(variable))
        if not known or not (self.solved or missing.any()):
            return values, marks
        data = self.dataset[variable].isel(point, missing_dims="ignore")
        status = self.dataset["status"].isel(point, missing_dims="ignore").compute()
        order = dims or data.dims
        codes = status.broadcast_like(data).transpose(*order).values
        if self.shown:
            missing &= self.shown(data).broadcast_like(data).transpose(*order).values
        for code in np.unique(codes[missing]).tolist():
            self._reasons[words.why_missing(data, code)] = None
        return values, np.where(missing | (codes == ON_EDGE), codes, marks)

    def note_left_out(self, part: xr.Dataset, variable: str, point: Point) -> None:
        """Say so if a statistic rests on only some of its scenarios."""
        counts = str(part[variable].attrs.get("ancillary_variables"))
        has_counts = counts.endswith("_missing") and counts in part
        if has_counts and (part[counts].isel(point, missing_dims="ignore").values > 0).any():
            self._left_out[counts] = None

    def note_edge(self, mark: str) -> None:
        self.note(f"{mark}: {words.outcome(ON_EDGE)}.")

    def label(self, name: str, width: int = 45) -> str:
        """A variable's or dimension's name and unit, for an axis."""
        return wrapped(words.label(self.dataset, name), width)

    def _text(self, dim: str, position: int | None = None) -> str:
        """A coordinate's value, with the digits that tell it from the others."""
        values = self.dataset[dim].values
        if position is None:
            return words.text(values.item(), 6)
        every = values.tolist()
        digits = next(
            (n for n in (4, 6, 9) if len({words.text(v, n) for v in every}) == len(every)), 15
        )
        return words.text(every[position], digits)

    def value(self, dim: str, position: int, width: int = 30) -> str:
        return wrapped(self._text(dim, position), width)

    def title(self, point: Point, width: int = 30) -> str:
        """What a panel shows. A group's or a set's name speaks for itself."""
        parts = [
            self._text(dim, at)
            if dim in ("group", "species", "coefficients")
            else f"{dim} = {self._text(dim, at)}"
            for dim, at in point.items()
        ]
        lines = [", ".join(parts)] if sum(map(len, parts)) < width else parts
        return "\n".join(wrapped(line, width) for line in lines)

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
                row = "\n".join(self.title({dim: point[dim]}, 21) for dim in outer)
                style: dict[str, Any] = {"rotation": -90, "ha": "center", "va": "center"}
                where = (12 + 6 * row.count("\n"), 0)
                axes.annotate(row, (1, 0.5), where, "axes fraction", "offset points", **style)

    def set_x(self, axes: Axes, dim: str) -> None:
        """Fit the horizontal axis to a numeric dimension."""
        values = self.dataset[dim].values
        axes.set_xscale(scale_of(values))
        if values.min() < values.max():
            axes.set_xlim(values.min(), values.max())
        fit_ticks(axes, integer=values.dtype.kind != "f")

    @contextmanager
    def figure(self, width: float, height: float, title: str = "") -> Iterator[Figure]:
        """A figure that gets its title, and a line on what it leaves out, when the block ends."""
        with new_figure(width, height + 0.6) as figure:
            yield figure
            columns = int(width * 10)
            figure.suptitle(heading := wrapped(title or self.title_of_result, columns))
            if caption := textwrap.fill(self.caption(), int(1.55 * columns)):
                figure.supxlabel(literal(caption), size=8, color="0.35")
            more = 0.2 * heading.count("\n") + 0.14 * caption.count("\n")
            figure.set_figheight(figure.get_figheight() + more)

    def caption(self) -> str:
        """In plain text: the values taken for the dimensions that are not shown, and the notes."""
        pinned = [
            f"{name} = {self._text(str(name))}"
            for name, coord in self.dataset.coords.items()
            if not coord.ndim and name in self._dimensions
        ]
        why = (
            [f"Values are missing: {'; '.join(reasons)}."]
            if (reasons := [*filter(None, self._reasons)])
            else []
        )
        if counts := ", ".join(self._left_out):
            why.append(f"Statistics leave out the values that are missing: see {counts}.")
        return " ".join([*([f"At {', '.join(pinned)}."] if pinned else []), *self.notes, *why])


def _drawable(dataset: xr.Dataset) -> xr.Dataset:
    """Only numbers to draw, along finite numbers or labels. A derived dataset may hold anything."""
    if empty := [dim for dim, size in dataset.sizes.items() if not size]:
        raise InputError(f'there is nothing to draw: the dimension "{empty[0]}" has no values.')
    dataset = dataset.drop_vars([k for k, v in dataset.items() if v.dtype.kind not in "fiub"])
    if not dataset.data_vars:
        raise InputError("there is nothing to draw: no variable holds numbers.")
    dataset = dataset.rename({dim: str(dim) for dim in dataset.sizes if not isinstance(dim, str)})
    for dim in dataset.sizes:
        if dim == SAMPLE and dim not in dataset.coords:
            continue
        values = dataset[dim].values
        if dim not in dataset.coords:  # Numbered now, before any are left out.
            dataset = dataset.assign_coords({dim: values})
        elif values.dtype.kind not in "iubU" and not (
            values.dtype.kind == "f" and np.isfinite(values).all()
        ):
            labels, attrs = np.array([*map(str, dataset.indexes[dim])]), dataset[dim].attrs
            dataset = dataset.reset_index(dim, drop=True).assign_coords({dim: (dim, labels, attrs)})
    return dataset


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
