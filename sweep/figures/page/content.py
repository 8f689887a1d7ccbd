"""What a page holds, as plain values for its scripts.

Variables along the same dimensions make a table, which is thinned by itself, so that a long series
costs the summaries nothing. Whatever a user names is in a list, and never the key of an object.
"""

import base64
import math
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_hex

from sweep.analysis.select import find_variable
from sweep.figures import words
from sweep.figures.choices import band, default_axes, default_series, default_variables, lost
from sweep.figures.page.about import about
from sweep.figures.page.thinning import MOST_VALUES, kept_sizes
from sweep.figures.style import COLOURS
from sweep.figures.view import View, scale_of
from sweep.scenario.sample import SAMPLE
from sweep.status import MEANINGS, OK, ON_EDGE

_MOST_POINTS, _MOST_SAMPLES = 2000, 5000  # More make a browser slow, and show nothing more.
_POOLED = (SAMPLE, "replicate")


def content(view: View, variable: str | None) -> dict[str, Any]:
    """With `variable`, only that and its band."""
    if variable is None:
        variable = default_variables(view)[0]
        names = [str(name) for name in view.dataset.data_vars if name != "status_count"]
        names = [name for name in names if name != "status" or not view.has_outcomes]
    else:
        variable = str(find_variable(view.dataset, variable).name)
        names = [*(band(view, variable) or ())][:2]
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in names if variable in names else [variable, *names]:
        groups.setdefault(tuple(view.dims(name)), []).append(name)
    limit = {dim: _MOST_SAMPLES if dim == SAMPLE else _MOST_POINTS for dim in view.dataset.dims}
    wanted = [(len(v), [min(view.size(d), limit[d]) for d in dims]) for dims, v in groups.items()]
    tables = [
        _table(view, group, dict(zip(dims, sizes, strict=True)))
        for (dims, group), sizes in zip(
            groups.items(), kept_sizes(wanted, MOST_VALUES), strict=True
        )
    ]
    return {
        "title": view.title_of_result or "A sweep",
        "caption": view.caption(),
        "about": about(view),
        "first": variable,
        "tables": tables,
        "statuses": [[code, name, meaning] for code, (name, meaning) in MEANINGS.items()],
        "codes": {"ok": OK, "onEdge": ON_EDGE},
        "colours": COLOURS,
        "ramp": _ramp("viridis"),
        "twoHues": _ramp("PuOr"),
    }


def _ramp(name: str) -> list[str]:
    return [to_hex(colour) for colour in colormaps[name](np.linspace(0, 1, 41))]


def _table(view: View, names: list[str], kept: dict[str, int]) -> dict[str, Any]:
    part = view.dataset.isel({dim: view.picks(dim, size) for dim, size in kept.items()})
    dims = list(kept)
    drawn = view.sampled() if SAMPLE in dims else []
    for name in names:
        view.note_left_out(part, name, {})
    table = {
        "sizes": list(kept.values()),
        "axes": [_axis(view, part, name, dims) for name in (*dims, *drawn)],
        "variables": [_variable(view, part, name, names, dims) for name in names],
        "start": _start(view, names[0], drawn),
        "thinned": _thinned(view, kept),
    }
    if view.has_outcomes and set(view.dims("status")) <= set(dims):
        part["status"] = part["status"].compute()
        label = "highest status" if words.is_highest(part["status"]) else "status"
        table["status"] = _array(part["status"], dims) | {"label": label}
        if found := lost(view, part):
            table["lost"] = _array(found[0], dims) | {"label": found[1]}
    return table


def _thinned(view: View, kept: dict[str, int]) -> str:
    parts = []
    for dim, size in kept.items():
        if size < (whole := view.samples if dim == SAMPLE else view.size(dim)):
            even = view.is_numeric(dim) and dim != SAMPLE
            which = f"{size:,} evenly picked" if even else f"the first {size:,}"
            parts.append(f"{which} of the {whole:,} values of {dim}")
    if not parts:
        return ""
    return (
        f"This result is thinned: here are {', and '.join(parts)}. A page holds at most "
        f"{MOST_VALUES:,} values, {_MOST_POINTS:,} along a dimension and {_MOST_SAMPLES:,} "
        "samples. For finer detail, make one with --variable or --select."
    )


def _axis(view: View, part: xr.Dataset, name: str, dims: list[str]) -> dict[str, Any]:
    """A dimension, or a sampled parameter. Labels are numbered, so that every axis has numbers."""
    values, is_drawn = part[name].values, name not in dims
    axis = {
        "name": name,
        "label": words.label(part, name),
        "unit": "" if (unit := words.unit(part[name])) == name else unit,
        "dim": dims.index(SAMPLE if is_drawn else name),
        "drawn": is_drawn,
        "pooled": name in _POOLED,
    }
    if view.is_numeric(name):
        log = view.is_drawn_on_log(name) if is_drawn else scale_of(values) == "log"
        numbers = [value if math.isfinite(value) else None for value in values.tolist()]
        return axis | {"values": numbers, "log": log}
    places = np.arange(len(values))
    if is_drawn:
        values, places = np.unique(values, return_inverse=True)
    return axis | {"values": places.tolist(), "labels": [words.text(v) for v in values.tolist()]}


def _variable(
    view: View, part: xr.Dataset, name: str, names: list[str], dims: list[str]
) -> dict[str, Any]:
    data, ends = part[name], band(view, name)
    found = {"name": name, "label": words.label(part, name), "unit": words.unit(data)}
    found["missing"] = words.why_missing(data) if view.has_outcomes else ""
    there = ends and {ends.low, ends.high} <= set(names)
    return found | _array(data, dims) | {"band": ends if there else None}


def _array(data: xr.DataArray, dims: list[str]) -> dict[str, Any]:
    """Its bytes, in the smallest type that loses nothing, and its step along each of `dims`."""
    values = np.asarray(data.values, "<f8")
    with np.errstate(all="ignore"):
        kind = next(
            kind
            for kind in ("<i1", "<f4", "<f8")
            if np.array_equal(values.astype(kind), values, equal_nan=True)
        )
    steps = {dim: math.prod(data.shape[k + 1 :]) for k, dim in enumerate(data.dims)}
    return {
        "type": kind[1:],
        "bytes": base64.b64encode(values.astype(kind).tobytes()).decode(),
        "steps": [steps.get(dim, 0) for dim in dims],
    }


def _start(view: View, variable: str, drawn: list[str]) -> dict[str, Any]:
    """The axes and the kind of plot that the default figure would have."""
    axes = default_axes(view, variable)
    if len(axes) == 2:
        return {"x": axes[0], "y": axes[1], "kind": "map"}
    dims = sorted(view.dims(variable), key=view.size, reverse=True)
    x = next(iter([*axes, *drawn, *dims]), None)
    others = [dim for dim in view.dims(variable) if dim != x and dim not in _POOLED]
    y = None if x in drawn else default_series(view, others, len(COLOURS))  # Dots would hide dots.
    return {"x": x, "y": y, "kind": "lines"}
