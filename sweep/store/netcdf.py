"""The header of a NetCDF-4 file: HDF5, with the conventions of the NetCDF Users Guide.

h5py is the one binding, and is given an open file, never a name. So HDF5 takes no lock, meets no
letter that it cannot spell, and shares no handle with another library. It is open only briefly.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import h5py
import numpy as np
from xarray.backends.locks import HDF5_LOCK

from sweep.store.overlay import Overlay

#: What h5py raises for a file that is damaged, or no HDF5 at all.
UNREADABLE = (OSError, KeyError, RuntimeError, ValueError, OverflowError)

_BARE = "This is a netCDF dimension but not a netCDF variable."
_ASIDE = "_nc4_non_coord_"  # Before a variable that has the name of a dimension that it is not.
_ID, _IDS = "_Netcdf4Dimid", "_Netcdf4Coordinates"
_HIDDEN = {_ID, _IDS, "CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"}
_HIDDEN |= {"_NCProperties", "_nc3_strict"}


@dataclass(frozen=True)
class Stored:
    """A variable in a file."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    attrs: dict[str, Any]
    chunks: tuple[int, ...] | None = None  # If it is compressed.
    offset: int | None = None  # Where its values start, if they lie in one piece.


@contextmanager
def opened(file: Overlay, mode: str = "r") -> Iterator[Any]:
    """Under xarray's lock, as netCDF4 may be using the same library in another thread."""
    options = {} if mode == "r" else {"libver": ("v108", "v108"), "track_order": True}
    with HDF5_LOCK, h5py.File(file, mode, **options) as root:
        yield root


def attribute(node: Any, name: str) -> Any:
    """As netCDF4 would give it, or None."""
    if name not in node.attrs:
        return None
    value = node.attrs[name]
    if isinstance(value, h5py.Empty):
        return ""
    value = np.ravel(value)
    if value.dtype.kind in "SOU":
        value = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in value]
    return value[0] if len(value) == 1 else value


def attributes(node: Any) -> dict[str, Any]:
    return {name: attribute(node, name) for name in node.attrs if name not in _HIDDEN}


def set_attributes(node: Any, attrs: Mapping[str, Any]) -> None:
    """None removes one."""
    for name, value in attrs.items():
        if name in node.attrs:
            del node.attrs[name]
        if isinstance(value, str) and value.isascii():
            node.attrs[name] = np.bytes_(value) if value else h5py.Empty("S1")
        elif value is not None:
            value = np.atleast_1d(value)
            if value.dtype.kind in "UO":
                texts = [str(each).replace("\0", " ").encode(errors="replace") for each in value]
                value = np.array(texts, h5py.string_dtype())
            node.attrs[name] = value.astype(np.int8) if value.dtype == bool else value


def dataset(root: Any, name: str) -> Any:
    return root[_ASIDE + name if _ASIDE + name in root else name]


def place(node: Any, dims: tuple[str, ...] = (), attrs: dict[str, Any] | None = None) -> Stored:
    offset = None if node.dtype.kind == "O" else node.id.get_offset()
    return Stored(dims, node.shape, node.dtype, attrs or {}, node.chunks, offset)


def variables(root: Any) -> dict[str, Stored]:
    # Not root.items(), which passes over a damaged one.
    nodes = {name: node for name in root if isinstance(node := root[name], h5py.Dataset)}
    scales = {name: node for name, node in nodes.items() if node.is_scale}
    numbered = {attribute(node, _ID): name for name, node in scales.items()}
    found = {}
    for name, node in nodes.items():
        if name in scales and str(attribute(node, "NAME")).startswith(_BARE):
            continue
        if name in scales and node.ndim == 1:
            dims = [name]
        elif _IDS in node.attrs:
            dims = [numbered[number] for number in node.attrs[_IDS]]
        else:
            dims = [dim[0].name.lstrip("/") for dim in node.dims]
        found[name.removeprefix(_ASIDE)] = place(node, tuple(dims), attributes(node))
    return found


def define(
    file: Overlay, wanted: Mapping[str, Stored], attrs: Mapping[str, Any], first: str = ""
) -> dict[str, Stored]:
    """Lay out a new file with no values yet: the header, the variable `first`, then the others."""
    sizes = {d: n for each in wanted.values() for d, n in zip(each.dims, each.shape, strict=True)}
    numbers = {dim: number for number, dim in enumerate(sizes)}
    scales = {name for name, each in wanted.items() if each.dims[:1] == (name,)}
    with opened(file, "w") as root:
        set_attributes(root, attrs)
        for dim in sizes:
            if dim not in scales:
                bare = root.create_dataset(dim, (sizes[dim],), ">f4", track_order=True)
                bare.make_scale(f"{_BARE}{sizes[dim]:10d}")
        nodes = {}
        for name, each in wanted.items():
            packing = {"compression": 4, "shuffle": True, "chunks": each.chunks}
            nodes[name] = root.create_dataset(
                _ASIDE + name if name in sizes and name not in scales else name,
                each.shape,
                each.dtype,
                track_order=True,
                **(packing if each.chunks else {"fill_time": "never"}),
            )
            if name in scales:
                nodes[name].make_scale(name)
        axes = {dim: root[dim] for dim in sizes}
        for dim, axis in axes.items():
            axis.attrs[_ID] = np.int32(numbers[dim])
        for name, each in wanted.items():
            if each.dims:
                nodes[name].attrs[_IDS] = np.array([numbers[dim] for dim in each.dims], np.int32)
            for position, dim in enumerate(() if name in scales else each.dims):
                h5py.h5ds.attach_scale(nodes[name].id, axes[dim].id, position)
            set_attributes(nodes[name], each.attrs)
        for name in sorted(wanted, key=lambda name: name != first):
            if not (each := wanted[name]).chunks and all(each.shape):
                nodes[name][(-1,) * len(each.shape)] = np.zeros((), each.dtype)  # Gives it a place.
        return {k: replace(each, offset=nodes[k].id.get_offset()) for k, each in wanted.items()}
