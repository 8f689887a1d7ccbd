"""A result that is kept in memory."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import xarray as xr

from sweep.store.base import Store
from sweep.store.layout import Layout, Values
from sweep.store.lazy_array import Key, lazy_array, positions


class MemoryStore(Store):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.values = layout.empty(layout.cells)

    def room(self, cells: range) -> Values:
        return {name: array[cells.start : cells.stop] for name, array in self.values.items()}

    def put(self, cells: range, values: Values) -> None:
        for name, place in self.room(cells).items():
            if values[name].base is not place.base:  # Else they were worked out in place.
                place[:] = values[name]

    def dataset(self) -> xr.Dataset:
        shaped = {k: array.reshape(self.layout.shape(k)) for k, array in self.values.items()}
        return to_dataset(self.layout, shaped).load()


def _draw(values: Any, size: int, key: Key) -> Any:
    return values(positions(key[0], size))


def to_dataset(layout: Layout, arrays: Mapping[str, Any]) -> xr.Dataset:
    """The dataset that xarray would read from this layout's file."""
    coords = {}
    for name, variable in layout.coords.items():
        values: Any = variable.values
        if callable(values):
            size = layout.sizes[variable.dims[0]]
            dtype = variable.at(range(0)).dtype
            values = lazy_array((size,), dtype, partial(_draw, variable.drawn, size))
        coords[name] = xr.Variable(variable.dims, values, variable.attrs, {"_FillValue": None})
    data = {k: xr.Variable(v.dims, arrays[k], v.attrs) for k, v in layout.data.items()}
    for each in data.values():  # Arithmetic drops this, which tells a result from a difference.
        each.encoding["dtype"] = each.dtype
    return xr.Dataset(data, coords, layout.attrs)
