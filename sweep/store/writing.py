"""A layout or a dataset as a new NetCDF file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.store import netcdf
from sweep.store.boxes import Boxes, parts
from sweep.store.disk import write_at
from sweep.store.layout import Layout, conventions
from sweep.store.netcdf import Stored
from sweep.store.overlay import Overlay

_VALUES_AT_ONCE = 2**19
_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def write_values(file: BinaryIO, stored: Stored, start: int, values: NDArray[Any]) -> None:
    """Put values in a variable that lies in one piece, from its value number `start` on."""
    assert stored.offset is not None
    offset = stored.offset + start * stored.dtype.itemsize
    write_at(file, offset, np.ascontiguousarray(values, stored.dtype).data)


def _labels(name: str, dims: Any, labels: Any, attrs: Any) -> tuple[Stored, NDArray[Any]]:
    """As characters, which xarray and R read as text. The CF checker fails on NetCDF's strings."""
    encoded = np.char.encode(np.ravel(labels).astype(str), "utf-8")
    letters = encoded.view("S1").reshape(*np.shape(labels), encoded.itemsize)
    attrs = attrs | {"_Encoding": "utf-8"}
    return Stored((*dims, f"{name}_strlen"), letters.shape, letters.dtype, attrs), letters


@contextmanager
def laid_out(
    file: BinaryIO, layout: Layout, window: Mapping[str, range], marks: Mapping[str, Any] = {}
) -> Iterator[dict[str, Stored]]:
    """Write the header and the coordinates, cut to `window`, and leave room for the values.

    `marks` has further attributes for any variable. No program takes the file for NetCDF until the
    block has ended.
    """
    spans = {dim: window.get(dim, range(size)) for dim, size in layout.sizes.items()}
    wanted, letters = {}, {}
    for name, each in (layout.coords | layout.data).items():
        attrs = each.attrs
        if each.dtype == "str":
            span = spans[each.dims[0]]
            labels = each.at(span) if each.labels is None else each.labels
            stored, letters[name] = _labels(name, each.dims, labels, attrs)
            wanted[name] = replace(stored, shape=(len(span), stored.shape[1]))
            continue
        if each.dtype == "bool":  # NetCDF has no booleans; this is how xarray marks them.
            attrs = attrs | {"dtype": "bool"}
        if name in layout.data:
            along = [k for k, c in layout.coords.items() if k != c.dims[0] in each.dims]
            attrs = {"_FillValue": np.nan if each.dtype == "float64" else None} | attrs
            attrs |= {"coordinates": " ".join(along) or None} | marks.get(name, {})
        dtype = np.dtype("int8" if each.dtype == "bool" else each.dtype)
        wanted[name] = Stored(each.dims, tuple(len(spans[d]) for d in each.dims), dtype, attrs)
    overlay = Overlay(file)
    placed = netcdf.define(overlay, wanted, layout.attrs, first="status")
    overlay.writes = [
        (at, data.replace(_SIGNATURE, bytes(8), at == 0)) for at, data in overlay.writes
    ]
    overlay.apply()
    for name, each in layout.coords.items():
        span = spans[each.dims[0]]
        if name in letters and each.labels is None:
            write_values(file, placed[name], 0, letters[name])
            continue
        for start in range(0, len(span), _VALUES_AT_ONCE):
            part = span[start : start + _VALUES_AT_ONCE]
            if name in letters and callable(each.values):
                rows = letters[name][each.values(np.arange(part.start, part.stop))]
                write_values(file, placed[name], start * rows.shape[1], rows)
            else:
                write_values(file, placed[name], start, each.at(part))
    yield placed
    file.seek(0)
    file.write(_SIGNATURE)


def write_compressed(file: BinaryIO, dataset: xr.Dataset) -> None:
    """Any dataset, a piece at a time."""
    variables, attrs = xr.conventions.encode_dataset_coordinates(dataset.drop_encoding())
    if "Conventions" in attrs:
        attrs["Conventions"] = conventions(index.values for index in dataset.indexes.values())
    wanted: dict[str, Stored] = {}
    sources: dict[str, Any] = {}
    for key, each in variables.items():
        name = str(key)
        if each.dtype.kind in "OUT":
            wanted[name], sources[name] = _labels(name, each.dims, each.values, each.attrs)
            continue
        if each.dtype.kind not in "fiu":
            each = xr.conventions.encode_cf_variable(each, name=name)
        fill = (
            each.dtype.type("nan") if each.dtype.kind == "f" and key in dataset.data_vars else None
        )
        packed = each.ndim and each.size and key not in dataset.indexes
        chunks = Boxes.near(each.shape, _VALUES_AT_ONCE).each if packed else None
        marked = {"_FillValue": fill} | each.attrs
        wanted[name], sources[name] = (
            Stored(each.dims, each.shape, each.dtype, marked, chunks),
            each,
        )
    overlay = Overlay(file)
    netcdf.define(overlay, wanted, attrs)
    for name, stored in wanted.items():
        for box in parts(stored.shape, _VALUES_AT_ONCE):
            values = np.asarray(sources[name][box])
            with netcdf.opened(overlay, "r+") as root:
                netcdf.dataset(root, name)[box] = values
            overlay.apply()
    overlay.apply()
