"""Maps over two dimensions, with the edge of collapse."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from sweep.figures.view import Point, View, arrangement, scale_of
from sweep.status import COLLAPSED, NO_EQUILIBRIUM

_MOST_POINTS = 500
_MOST_PANELS = 12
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
    """From 0 to 1, how far the stock is lost at each place; and what its edge is called."""
    if not (view.is_swept(x) and view.is_swept(y)):
        return None
    if "status_count" in view.dataset:
        counts = view.read("status_count", point, "outcome", y, x)
        with np.errstate(invalid="ignore"):
            return counts[COLLAPSED] / counts.sum(axis=0), "half of the scenarios collapse"
    if "status" not in view.dataset:
        return None
    status = view.read("status", point, y, x)
    return np.isin(status, (COLLAPSED, NO_EQUILIBRIUM)).astype(float), "edge of collapse"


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


def maps(view: View, variable: str, x: str, y: str) -> Figure:
    view.thin(x, _MOST_POINTS)
    view.thin(y, _MOST_POINTS)
    view.drop_steady(variable, [x, y])
    others = [dim for dim in view.dims(variable) if dim not in (x, y)]
    labelled_first = sorted(others, key=view.is_numeric)
    panels = view.panels(labelled_first, _MOST_PANELS)
    points = view.points(panels)
    values = [view.read(variable, point, y, x) for point in points]
    at = view.dataset[x].values, view.dataset[y].values
    down, across = arrangement([view.size(dim) for dim in panels])
    width, height = (5.2, 4.0) if len(points) == 1 else (3.1, 2.7)
    if not view.is_swept(x):
        height = 0.5 + np.clip(0.7 * width * view.size(y) / view.size(x), 1.0, 4.0)
    # Groups of a food web differ too much in size to share one scale.
    shared = _scale(np.array(values)) if all(map(view.is_swept, panels)) else None
    keys = {}
    with view.figure(width * across + 1.1, height * down) as figure:
        grid = [figure.add_subplot(down, across, place + 1) for place in range(len(points))]
        for place, (axes, point, field) in enumerate(zip(grid, points, values, strict=True)):
            colours, norm = shared or _scale(field)
            mesh = axes.pcolormesh(*at, field, cmap=colours, norm=norm, rasterized=True)
            if _outline(axes, at, field, 0.0, _ZERO):
                keys["zero"] = _ZERO
            if (lost := _lost(view, point, y, x)) and _outline(axes, at, lost[0], 0.5, _EDGE):
                keys[lost[1]] = _EDGE
            if view.is_swept(x):
                view.set_x(axes, x)
                axes.set(yscale=scale_of(at[1]), ylim=(at[1].min(), at[1].max()))
            else:  # A real map.
                axes.set_aspect("equal")
                axes.locator_params(integer=True)
            if place + across >= len(points):
                axes.set_xlabel(view.label(x, int(width * 12)))
            if place % across == 0:
                axes.set_ylabel(view.label(y, int(height * 12)))
            if not shared:
                last = place % across == across - 1 or place == len(points) - 1
                _key(figure, mesh, axes, view.label(variable, 32) if last else "")
        view.head(grid, points, across)
        if shared:
            _key(figure, mesh, grid, view.label(variable, int(height * down * 12)))
        if keys:
            handles = [
                Line2D([], [], path_effects=_halo(style), **style) for style in keys.values()
            ]
            grid[-1].legend(handles, list(keys), frameon=True, fontsize=8, loc="lower left")
        if np.isnan(values).any():
            view.notes.append("Grey has no value.")
    return figure
