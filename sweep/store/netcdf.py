"""Every call that this package makes to the NetCDF library for a result."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends.locks import combine_locks
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from sweep.errors import InputError
from sweep.store.layout import Layout, Variable

_COORDINATE_STEP = 2**20


@contextmanager
def dataset(path: Path, mode: Literal["r", "w"] = "r") -> Iterator[Any]:
    """An open file. The library crashes under two threads, so this holds the lock xarray uses."""
    with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path, mode) as file:
        yield file


def open_lazily(path: Path) -> xr.Dataset:
    """The file that is at `path` now.

    From 2026.12, xarray hands out any handle that is open on the same path, even one to a file
    that has since been replaced. It does not if given a lock, and this one wraps its own.
    """
    lock = combine_locks([NETCDF4_PYTHON_LOCK])
    return xr.open_dataset(
        path, engine="netcdf4", lock=lock, decode_times=False, decode_timedelta=False
    )


def read_attributes(path: Path) -> dict[str, Any]:
    try:
        with dataset(path) as file:
            return {name: file.getncattr(name) for name in file.ncattrs()}
    except OSError as error:
        raise InputError(f"this cannot be read as NetCDF ({error.strerror}).") from None


def write_frame(file: Any, layout: Layout, window: Mapping[str, range]) -> None:
    """The dimensions and coordinates, cut to `window` along the dimensions that it names."""
    file.set_fill_off()
    spans = {dim: window.get(dim, range(size)) for dim, size in layout.sizes.items()}
    for dim, span in spans.items():
        file.createDimension(dim, len(span))
    for name, variable in layout.coords.items():
        span = spans[variable.dims[0]]
        if variable.dtype == "str":
            _write_labels(file, name, variable, span)
            continue
        # NetCDF has no booleans; this attribute is how xarray marks them.
        kind, mark = (
            ("int8", {"dtype": "bool"}) if variable.dtype == "bool" else (variable.dtype, {})
        )
        stored = file.createVariable(name, kind, variable.dims, contiguous=True)
        stored.setncatts(variable.attrs | mark)
        for start in range(0, len(span), _COORDINATE_STEP):
            values = variable.at(span[start : start + _COORDINATE_STEP])
            stored[start : start + len(values)] = values.astype(kind)


def _write_labels(file: Any, name: str, variable: Variable, span: range) -> None:
    """As characters, which xarray and R read as text. The CF checker fails on NetCDF's strings."""
    encoded = np.char.encode(variable.at(span), "utf-8")
    file.createDimension(f"{name}_strlen", encoded.itemsize)
    stored = file.createVariable(name, "S1", (*variable.dims, f"{name}_strlen"), contiguous=True)
    stored[:] = encoded.view("S1").reshape(len(span), -1)
    stored.setncatts(variable.attrs | {"_Encoding": "utf-8"})


def define(file: Any, layout: Layout, name: str) -> Any:
    """A data variable: contiguous and unfilled, so that writing values moves no metadata."""
    variable = layout.data[name]
    missing = np.nan if variable.dtype == "float64" else False
    stored = file.createVariable(
        name, variable.dtype, variable.dims, contiguous=True, fill_value=missing
    )
    stored.setncatts(variable.attrs | _coordinates_attribute(layout, variable))
    return stored


def _coordinates_attribute(layout: Layout, variable: Variable) -> dict[str, str]:
    names = [k for k, c in layout.coords.items() if k != c.dims[0] and c.dims[0] in variable.dims]
    return {"coordinates": " ".join(names)} if names else {}


def data_offsets(path: Path, names: Any) -> dict[str, int]:
    """Where in the file each contiguous variable's values start. Only HDF5's own API tells."""
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        offsets = {name: file[name].id.get_offset() for name in names}
    if None in offsets.values():
        raise InputError(f"{path} has been rewritten by another program, and is of no use now.")
    return offsets


def replace_durably(source: Path, target: Path) -> None:
    """Rename, so that after a power cut `target` is either what it was or all of `source`."""
    if source.is_file():
        with source.open("r+b") as file:
            os.fsync(file.fileno())
    source.replace(target)
    with suppress(OSError):  # Windows and some network disks cannot sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
