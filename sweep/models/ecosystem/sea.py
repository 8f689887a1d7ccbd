"""The ecosystem model's map, as arrays. Without a table of cells it is one cell, the box."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import InputError
from sweep.modelling.declare import Coordinate, Prepared
from sweep.models.ecosystem.foodweb import Web

if TYPE_CHECKING:
    import pandas as pd

_CELL = np.dtype([("x", "i8"), ("y", "i8"), ("temperature", "f8")])
#: `ahead` is the next cell after `behind` along x (axis 0) or y (axis 1).
_FACE = np.dtype([("behind", "i8"), ("ahead", "i8"), ("axis", "i8")])


def lay_out(table: pd.DataFrame | None, web: Web) -> Prepared:
    """The sea cells, the faces between them, and each group's starting pattern."""
    cells, pattern = np.array([(0, 0, np.nan)], _CELL), np.ones((1, len(web.names)))
    axes = {"y": np.arange(1), "x": np.arange(1)}
    if table is not None:
        sea = table[table["land"] == 0].sort_values(["y", "x"])
        cells, pattern = np.zeros(len(sea), _CELL), np.ones((len(sea), len(web.names)))
        cells["temperature"] = sea["temperature"]
        for name in axes:
            axes[name] = np.arange(int(table[name].min()), int(table[name].max()) + 1)
            cells[name] = sea[name] - axes[name][0]
        patterned = list(table.columns[4:])
        pattern[:, web.positions(patterned, "cells: the column")] = sea[patterned].fillna(1.0)
    where = {(x, y): k for k, (x, y, _) in enumerate(cells.tolist())}
    faces = [
        (k, where[beside], axis)
        for (x, y), k in where.items()
        for axis, beside in enumerate([(x + 1, y), (x, y + 1)])
        if beside in where
    ]
    if len(cells) > 1 and not faces:
        raise InputError("cells: no two sea cells touch. x and y count cells, in steps of 1.")
    return Prepared(
        {"sea": cells, "faces": np.array(faces, _FACE), "pattern": pattern},
        {name: Coordinate(values, f"cell along {name}", "1") for name, values in axes.items()},
    )
