"""Finding a result in a folder of tiles. Each is made to say whose it is, whenever it is read."""

import json
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.errors import InputError, located
from sweep.status import UNFINISHED
from sweep.store import netcdf, slabs
from sweep.store.base import joined
from sweep.store.boxes import flat
from sweep.store.found import Found, find_file
from sweep.store.lazy_array import Key, lazy_array
from sweep.store.names import INDEX, finished_path
from sweep.store.netcdf import Stored
from sweep.store.overlay import Overlay
from sweep.store.provenance import RUN
from sweep.store.tiles import cells_text, has_released_tiles, read_tiling, tile_name


def find_tiles(folder: Path) -> Found:
    with located(INDEX):
        index = find_file(folder / INDEX)
        if "sweep_tiles" not in index.attrs:
            raise InputError("this is not the index of a folder of tiles.")
    dataset = index.dataset.set_coords(list(index.dataset.data_vars))
    tiles = _Tiles(folder.absolute(), index.attrs, dataset)
    faults = tiles.survey()
    tiling = tiles.tiling
    gaps = joined(tiling.cells(n) for n in range(len(tiling)) if n not in tiles.done)
    for name, stored in tiles.variables.items():
        dims, attrs = stored["dims"], dict(stored["attrs"])
        shape = (*tiling.shape, *(dataset.sizes[dim] for dim in dims[len(tiling.shape) :]))
        if name == "status":
            attrs["flag_values"] = np.array(attrs["flag_values"], np.int8)
        dtype = stored["dtype"] if not gaps or name == "status" else "float64"
        fetches = (partial(each, name, shape, dtype) for each in (tiles.outer, tiles.points))
        dataset[name] = (
            dims,
            lazy_array(shape, dtype, *fetches),
            attrs,
            {"dtype": np.dtype(dtype)},
        )
    dataset.set_close(index.dataset.close)
    return Found(folder, dataset, tiles.attrs, gaps, faults)


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5:,} more" if len(names) > 5 else "")


class _Tiles:
    def __init__(self, folder: Path, attrs: dict[str, Any], index: xr.Dataset) -> None:
        self.folder, self.attrs, self.tiling = folder, attrs, read_tiling(attrs)
        self.variables = json.loads(attrs["sweep_tiles"])["variables"]
        #: The index, if tiles of format 1 have to be told by their likeness to it.
        self._index = index.copy() if has_released_tiles(attrs) else None
        #: For each good tile, when it was written.
        self.done: dict[int, int] = {}

    def survey(self) -> list[str]:
        """Look at every tile. Returns what is wrong, in words."""
        there = {file.name for file in self.folder.glob("tile-*.nc")}
        wrong: dict[str, list[str]] = {}
        for number in range(len(self.tiling)):
            name, fault = tile_name(self.tiling, number), "missing"
            if name in there:
                there.remove(name)
                fault = "cut short or damaged"
                with (
                    suppress(*netcdf.UNREADABLE),
                    (self.folder / name).open("rb", buffering=0) as file,
                    netcdf.opened(Overlay(file)) as root,
                ):
                    fault = self._fault(root, number)
                    if not fault:
                        self.done[number] = (self.folder / name).stat().st_mtime_ns
            if fault:
                wrong.setdefault(fault, []).append(name)
        wrong |= {"no part of this result": sorted(there)} if there else {}
        return [f"{fault}: {_some(names)}" for fault, names in wrong.items()]

    def _fault(self, root: Any, number: int) -> str:
        run = netcdf.attribute(root, RUN)
        if run is None and self._index is not None:
            return "" if self._is_like(root, number, self._index) else "of another run or place"
        if run != self.attrs[RUN]:
            return "of another run"
        if netcdf.attribute(root, "sweep_cells") != cells_text(self.tiling, number):
            return "of other cells"
        return "" if root["status"].shape == self._shape(number) else "of other cells"

    def _shape(self, number: int) -> tuple[int, ...]:
        return tuple(map(len, self.tiling.box(number)))

    def _is_like(self, root: Any, number: int, index: xr.Dataset) -> bool:
        for name, value in netcdf.attributes(root).items():
            if name.startswith("parameter_") and value != self.attrs.get(name):
                return False
        if self.variables.keys() - set(root) or root["status"].shape != self._shape(number):
            return False
        spans = zip(self.variables["status"]["dims"], self.tiling.box(number), strict=True)
        box = {dim: slice(span.start, span.stop) for dim, span in spans}
        for name in set(map(str, index.coords)) & set(root):
            wanted, found = index.variables[name], root[name][...]
            values = wanted.isel(box, missing_dims="ignore").values
            if found.dtype.kind == "S":
                found = [row.tobytes().rstrip(b"\0").decode() for row in found]
            if not np.array_equal(found, values, equal_nan=values.dtype.kind == "f"):
                return False
        return True

    def _read(self, number: int, name: str, read: Any, key: Key) -> Any:
        if number not in self.done:
            return UNFINISHED if name == "status" else np.nan
        tile = tile_name(self.tiling, number)
        for folder in dict.fromkeys([self.folder, finished_path(self.folder)]):
            with suppress(*netcdf.UNREADABLE), (folder / tile).open("rb", buffering=0) as file:
                if stored := self._place(file, folder / tile, number, name):
                    return read(file, name, stored, key)
        raise InputError(
            f"{self.folder / tile} has been replaced or moved since it was opened. Open it again."
        )

    def _place(self, file: BinaryIO, path: Path, number: int, name: str) -> Stored | None:
        with netcdf.opened(Overlay(file)) as root:
            if RUN in root.attrs:
                same = not self._fault(root, number)
            else:
                same = self._index is not None and path.stat().st_mtime_ns == self.done[number]
            return netcdf.place(root[name]) if same else None

    def outer(self, name: str, shape: Key, dtype: str, key: Key) -> NDArray[Any]:
        swept = len(self.tiling.shape)
        each = (*self.tiling.each, *shape[swept:])

        def read(box: tuple[slice, ...], within: Key) -> Any:
            place = [span.start // size for span, size in zip(box, each, strict=True)]
            inside = tuple(
                slice(span.start % size, span.stop - span.start // size * size, at.step)
                if isinstance(at, slice)
                else at + span.start % size
                for span, at, size in zip(box, within, each, strict=True)
            )
            return self._read(
                flat(place[:swept], self.tiling.counts), name, slabs.read_outer, inside
            )

        return slabs.gather(shape, each, dtype, key, read)

    def points(self, name: str, shape: Key, dtype: str, key: Key) -> NDArray[Any]:
        each = (*self.tiling.each, *shape[len(self.tiling.shape) :])
        point = [part.ravel() for part in np.broadcast_arrays(*key)]
        numbers = np.zeros(len(point[0]), np.int64)
        for at, size, count in zip(point, self.tiling.each, self.tiling.counts, strict=False):
            numbers = numbers * count + at // size
        values = np.empty(len(numbers), dtype)
        for picks in slabs.groups(numbers):
            inside = tuple(at[picks] % size for at, size in zip(point, each, strict=True))
            values[picks] = self._read(int(numbers[picks[0]]), name, slabs.read_points, inside)
        return values.reshape(np.broadcast_shapes(*(part.shape for part in key)))
