"""The figure of a box that PRIM found: the trade-off, the box from above, and each of its sides."""

import textwrap
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sweep.analysis.box_report import Report, percent
from sweep.analysis.points import Limit, Points, without
from sweep.analysis.text_table import plain
from sweep.figures.style import COLOURS, literal, new_figure
from sweep.figures.words import unit
from sweep.modelling.declare import Floats

_MOST_DOTS = 3000
_FEWEST_DOTS = 200  # Of each kind, as a rare one would not show at all.
_MOST_CELLS = 200
_MOST_SIDES = 8
_MOST_TICKS = 12
_STEPS = 40
_MET, _BOX, _NOT = COLOURS[1], COLOURS[0], "0.8"


@dataclass(frozen=True)
class _Ruler:
    """Where a parameter's values lie along an axis of the figure."""

    report: Report
    name: str

    @property
    def values(self) -> Any:
        return self.report.points.parameters[self.name].values

    @property
    def limits(self) -> list[Limit]:
        return [limit for limit in self.report.best.box if limit[0] == self.name]

    @property
    def labelled(self) -> bool:
        return self.values.dtype.kind not in "fiu" or not np.isfinite(self.values).all()

    @property
    def log(self) -> bool:
        if self.labelled or self.values[0] <= 0 or len(self.values) < 4:
            return False
        return bool(np.median(self.values) - self.values[0] < 0.1 * np.ptp(self.values))

    @property
    def edges(self) -> Floats:
        """Of each value's cell."""
        at = np.arange(len(self.values)) if self.labelled else self.values
        at = np.log(at) if self.log else at.astype(float)
        at = np.concatenate([[2 * at[0] - at[1]], at, [2 * at[-1] - at[-2]]])
        edges = (at[1:] + at[:-1]) / 2
        return np.exp(edges) if self.log else edges

    def spans(self) -> list[Any]:
        """The stretches that lie in the box."""
        ranks, edges = self.report.ranks(self.report.best.box, self.name), self.edges
        if isinstance(ranks, list):
            return [(edges[ranks[0]], edges[ranks[1] + 1])]
        return list(edges[np.diff(ranks, prepend=False, append=False)].reshape(-1, 2))

    def starts(self, most: int) -> Any:
        """The first rank of each bin. None lies across a side of the box."""
        count, ranks = len(self.values), self.report.ranks(self.report.best.box, self.name)
        if count <= most or not isinstance(ranks, list):
            return np.arange(count)
        parts = np.diff(cuts := np.unique([0, ranks[0], ranks[1] + 1, count]))
        bins = np.ceil(parts * most / count).astype(int)
        each = zip(cuts, parts, bins, strict=False)
        return np.concatenate([first + np.arange(n) * size // n for first, size, n in each])

    def mark(self, axis: Axis) -> None:
        units = unit(self.report.arrays[self.name])
        words = plain(self.name) + f" ({units})" * (units not in ("", self.name))
        axis.set_label_text(literal(textwrap.fill(words, 36)))
        if self.log:
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        elif self.labelled:
            at = np.arange(0, len(self.values), -(-len(self.values) // _MOST_TICKS))
            texts = [plain(label) for label in self.values[at]]
            texts = [literal(text if len(text) < 21 else text[:19] + "…") for text in texts]
            slant = axis is axis.axes.xaxis and len(texts) * max(map(len, texts)) > 28
            style: dict[str, Any] = {"rotation": 35, "ha": "right"} if slant else {}
            axis.set_ticks(at, texts, **style)
        else:
            axis.set_major_locator(MaxNLocator(4, integer=self.values.dtype.kind != "f"))


def box_figure(report: Report) -> Figure:
    rulers = [_Ruler(report, name) for name in report.limited[:_MOST_SIDES]]
    rows = 0 if len(rulers) < 2 else -(-len(rulers) // 4)
    heights = [3.6, 2.1 * rows] if rows else [1]
    with new_figure(9, 4.2 + 2.3 * rows) as figure:
        figure.suptitle(literal(textwrap.fill(report.headline, 90)))
        grid = figure.add_gridspec(len(heights), height_ratios=heights, hspace=0.08)
        top = grid[0].subgridspec(1, 1 + bool(rulers))
        _trade_off(figure.add_subplot(top[0]), report)
        if rows:
            _from_above(figure.add_subplot(top[1]), report, *rulers[:2])
            below = grid[1].subgridspec(rows, -(-len(rulers) // rows))
        for place, ruler in enumerate(rulers):
            axes = figure.add_subplot(below[place] if rows else top[1])
            _side(axes, report, ruler)
            if not rows or place % below.ncols == 0:
                axes.set_ylabel("share that meet it" + ",\nwithin the other limits" * bool(rows))
    return figure


def _trade_off(axes: Axes, report: Report) -> None:
    def places(boxes: Any) -> tuple[list[float], list[float]]:
        return [report.coverage(each) for each in boxes], [each.density for each in boxes]

    axes.plot(*places(report.path), color=_NOT, lw=1, label="the peeling", clip_on=False)
    axes.plot(*places(report.front), "o", color=_BOX, ms=4, label="other boxes", clip_on=False)
    axes.plot(*places([report.best]), "*", color=_MET, ms=14, label="the box", clip_on=False)
    coverage, density = percent(report.coverage(report.best)), percent(report.best.density)
    title = f"Coverage {coverage}, density {density}"
    axes.set_title(title if report.limited else "No box does better than chance", pad=26)
    axes.set_xlabel("coverage: share of those points that the box holds")
    axes.set_ylabel("density: share of the box that meets it")
    axes.set(xlim=(0, 1), ylim=(0, 1))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1))
    _legend(axes, 1)


def _legend(axes: Axes, scale: float) -> None:
    """Above the axes, where its marks cannot be taken for points."""
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    axes.legend(**place, ncols=3, markerscale=scale, columnspacing=0.8, handletextpad=0.2)


def _side(axes: Axes, report: Report, ruler: _Ruler) -> None:
    counts = report.points.profile(without(report.best.box, *ruler.limits), ruler.name)
    drawn = report.points.parameters[ruler.name].draws and len(ruler.values) > _STEPS
    starts = ruler.starts(int(np.clip(counts[1].sum() // 20, 4, _STEPS)) if drawn else _MOST_CELLS)
    with np.errstate(invalid="ignore"):
        shares = np.divide(*(np.add.reduceat(each, starts) for each in counts))
    for low, high in ruler.spans():
        axes.axvspan(low, high, color=_BOX, alpha=0.15, lw=0)
    edges = ruler.edges[[*starts, -1]]
    axes.stairs(shares, edges, baseline=None, color=_MET, lw=1.5)
    ruler.mark(axes.xaxis)
    words = report.words(report.best.box, ruler.name)
    words = textwrap.shorten(words, 36).replace("<=", "≤").replace(">=", "≥")
    axes.set_title(literal(words), color=_BOX)
    axes.set(xlim=edges[[0, -1]], ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _from_above(axes: Axes, report: Report, x: _Ruler, y: _Ruler) -> None:
    rest = without(report.best.box, *x.limits, *y.limits)
    inside = report.points.within(rest, x.name, y.name)
    drawn = any(inside.parameters[ruler.name].draws for ruler in (x, y))
    (_dots if drawn else _cells)(axes, inside, x, y)
    for (left, right), (bottom, top) in product(x.spans(), y.spans()):
        outline = Rectangle((left, bottom), right - left, top - bottom, fill=False, zorder=3)
        axes.add_patch(outline).set(color=_BOX, lw=1.5, clip_on=False)
    x.mark(axes.xaxis)
    y.mark(axes.yaxis)
    axes.set(xlim=x.edges[[0, -1]], ylim=y.edges[[0, -1]])
    axes.set_title("The box" + ", within the other limits" * bool(rest), pad=26 if drawn else 10)


def _dots(axes: Axes, points: Points, *rulers: _Ruler) -> None:
    rng, share = np.random.default_rng(1), min(1.0, _MOST_DOTS / points.met.size)
    kinds = (points.known & ~points.met, _NOT, "not met"), (points.met, _MET, "met")
    for mask, colour, label in kinds:
        at = np.flatnonzero(mask)
        count = max(round(share * len(at)), min(len(at), _FEWEST_DOTS))
        index, dots = np.unravel_index(rng.choice(at, count, replace=False), mask.shape), []
        for ruler in rulers:  # Spread out in their cells, so that all show.
            each, edges = points.parameters[ruler.name], ruler.edges
            rank = each.ranks[index[each.axis]]
            dots.append(edges[rank] + np.diff(edges)[rank] * rng.uniform(0.2, 0.8, count))
        label += f" ({count:,} of {len(at):,})" * (count < len(at))
        axes.plot(*dots, ".", color=colour, ms=4, mew=0, label=label, rasterized=True)
    _legend(axes, 2.5)


def _cells(axes: Axes, points: Points, x: _Ruler, y: _Ruler) -> None:
    starts = [ruler.starts(_MOST_CELLS) for ruler in (x, y)]
    both, counts = [points.parameters[ruler.name] for ruler in (x, y)], []
    for mask in points.met, points.known:
        table = np.moveaxis(mask, [each.axis for each in both], [0, 1])
        table = table.sum(tuple(range(2, mask.ndim)), np.int32)
        for each, first in zip(both, starts, strict=True):
            bins = np.searchsorted(first, each.ranks, "right") - 1
            table = np.array([table[bins == k].sum(0) for k in range(len(first))]).T
        counts.append(table.T)
    colours = LinearSegmentedColormap.from_list("", ["0.9", _MET])
    edges = x.edges[[*starts[0], -1]], y.edges[[*starts[1], -1]]
    shares = np.ma.divide(*counts)
    mesh = axes.pcolormesh(*edges, shares, cmap=colours, vmin=0, vmax=1, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, format=PercentFormatter(1), label="share that meet it")
