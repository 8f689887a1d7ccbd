"""Maps over two dimensions, with the edge of collapse."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from sweep.figures.choices import lost
from sweep.figures.view import Point, View, arrangement, scale_of
from sweep.status import MEANINGS, OK, ON_EDGE

_MOST_POINTS = 500
_MOST_PANELS = 12
_HATCH = "//"
_ZERO: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1.0}
_EDGE: dict[str, Any] = {"color": "white", "linestyle": "-", "linewidth": 1.5}


def _scale(values: np.ndarray) -> tuple[Any, Normalize]:
    """Two hues about 0 for values of both signs, and otherwise one ramp. Grey is missing."""
    present = values[np.isfinite(values)]
    low, high = (present.min(), present.max()) if present.size else (0.0, 1.0)
    if low < 0 < high:
        return colormaps["PuOr"].with_extremes(bad="0.85"), TwoSlopeNorm(0, low, high)
    return colormaps["viridis"].with_extremes(bad="0.85"), Normalize(low, high)


def _lost(view: View, point: Point, y: str, x: str) -> tuple[np.ndarray, str] | None:
    found = lost(view, view.dataset.isel(point)) if view.is_swept(x) and view.is_swept(y) else None
    if not found or set(found[0].dims) != {x, y}:
        return None
    return found[0].transpose(y, x).values, found[1]


def _halo(style: Any) -> Any:
    """A black rim keeps a white line clear on any colour."""
    return [withStroke(linewidth=3, foreground="black")] if style["color"] == "white" else []


def _key(figure: Figure, mesh: Any, axes: Any, label: str) -> None:
    bar = figure.colorbar(mesh, ax=axes, label=label)
    if isinstance(mesh.norm, TwoSlopeNorm):  # Each side has its own scale, and needs its own ticks.
        low, high = mesh.get_clim()
        ticks = [*MaxNLocator(4).tick_values(low, 0), *MaxNLocator(4).tick_values(0, high)]
        bar.set_ticks(sorted({tick for tick in ticks if low <= tick <= high}))


def _outline(axes: Axes, at: Any, values: np.ndarray, level: float, style: Any) -> bool:
    if not ((values > level).any() and (values < level).any()):
        return False
    plural: dict[str, Any] = {f"{key}s": [value] for key, value in style.items()}
    axes.contour(*at, values, [level], **plural).set_path_effects(_halo(style))
    return True


def _greys(marks: np.ndarray, values: np.ndarray) -> dict[int, str]:
    """A grey for each status under which values are missing."""
    codes = np.unique(marks[np.isnan(values)]).tolist()
    return {
        code: f"{grey:.2f}"
        for code, grey in zip(codes, np.linspace(0.85, 0.5, len(codes)), strict=True)
    }


def _mark(axes: Axes, at: Any, field: np.ndarray, marks: np.ndarray, greys: dict[int, str]) -> None:
    """Tell the reasons for missing values apart, and hatch the answers that are `on_edge`."""
    for code, grey in list(greys.items())[1:]:  # The first is the map's own grey.
        there = np.where(np.isnan(field) & (marks == code), 0, np.nan)
        axes.pcolormesh(*at, there, cmap=ListedColormap([grey]), rasterized=True)
    if (edge := marks == ON_EDGE).any():
        style: dict[str, Any] = {"colors": [(1, 1, 1, 0.3)], "hatches": [_HATCH]}
        axes.contourf(*at, edge * 1.0, [0.5, 1.5], **style).set_gid("on_edge")


def _line_key(style: Any) -> Line2D:
    return Line2D([], [], path_effects=_halo(style), **style)


def maps(view: View, variable: str, x: str, y: str) -> Figure:
    view.thin(x, _MOST_POINTS)
    view.thin(y, _MOST_POINTS)
    view.drop_steady(variable, [x, y])
    others = [dim for dim in view.dims(variable) if dim not in (x, y)]
    labelled_first = sorted(others, key=view.is_numeric)
    panels = view.panels(labelled_first, _MOST_PANELS)
    points = view.points(panels)
    read = [view.read_marked(variable, point, y, x) for point in points]
    values, marks = (np.array(each) for each in zip(*read, strict=True))
    at = view.dataset[x].values, view.dataset[y].values
    down, across = arrangement([view.size(dim) for dim in panels])
    width, height = (5.2, 4.2) if len(points) == 1 else (3.1, 2.7)
    if not view.is_swept(x):
        height = 0.5 + np.clip(0.7 * width * view.size(y) / view.size(x), 1.0, 4.0)
    # Groups of a food web differ too much in size to share one scale.
    shared = _scale(values) if all(map(view.is_swept, panels)) else None
    greys = _greys(marks, values)
    keys: dict[str, Any] = {
        "no value" if code == OK else MEANINGS[code][0]: Patch(color=grey)
        for code, grey in greys.items()
    }
    if (marks == ON_EDGE).any():
        keys[MEANINGS[ON_EDGE][0]] = Patch(facecolor="none", edgecolor="black", hatch=_HATCH * 2)
        view.note_edge("Hatched")
    with view.figure(width * across + 1.1, height * down) as figure:
        # The last row is for the legend, which would hide part of a map.
        cells = figure.add_gridspec(down + 1, across, height_ratios=[*[1] * down, 1e-3])
        grid = [figure.add_subplot(cells[place]) for place in range(len(points))]
        for place, (axes, point, field) in enumerate(zip(grid, points, values, strict=True)):
            colours, norm = shared or _scale(field)
            mesh = axes.pcolormesh(*at, field, cmap=colours, norm=norm, rasterized=True)
            _mark(axes, at, field, marks[place], greys)
            if _outline(axes, at, field, 0.0, _ZERO):
                keys["zero"] = _line_key(_ZERO)
            if (gone := _lost(view, point, y, x)) and _outline(axes, at, gone[0], 0.5, _EDGE):
                keys[gone[1]] = _line_key(_EDGE)
            if view.is_swept(x):
                view.set_x(axes, x)
                axes.set(yscale=scale_of(at[1]), ylim=(at[1].min(), at[1].max()))
            else:  # A real map.
                axes.set_aspect("equal")
                axes.locator_params(integer=True)
            if place + across >= len(points):
                axes.set_xlabel(view.label(x, int(width * 12)))
            if place % across == 0:
                axes.set_ylabel(view.label(y, int(height * 11)))
            if not shared:
                last = place % across == across - 1 or place == len(points) - 1
                _key(figure, mesh, axes, view.label(variable, 32) if last else "")
        view.head(grid, points, across)
        if shared:
            _key(figure, mesh, grid, view.label(variable, int(height * down * 11)))
        if keys:
            foot = figure.add_subplot(cells[-1, :])
            foot.axis("off")
            foot.legend(keys.values(), keys, loc="upper center", ncols=4, borderaxespad=0)
    return figure
