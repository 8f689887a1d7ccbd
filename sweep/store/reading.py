"""Opening results: a file, a folder of tiles, or an unfinished run of either."""

import itertools
import json
import os
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.errors import InputError, located, warn
from sweep.status import MEANINGS, UNFINISHED
from sweep.store import netcdf, tiles
from sweep.store.boxes import Boxes, flat
from sweep.store.lazy_array import Key, lazy_array, positions, take
from sweep.store.names import INDEX, partial_path
from sweep.store.provenance import check_format

Result = xr.Dataset | str | os.PathLike[str]


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result lazily: a NetCDF file, a folder of tiles, or an unfinished run.

    In an unfinished run, cells not yet worked out are NaN and have the status -1. Opening a
    result never runs code.
    """
    path = Path(path).expanduser()
    if not _is_there(path) and path.name and _is_there(partial_path(path)):
        path = partial_path(path)
    with located(path):
        if not _is_there(path):
            folder = path.is_dir()
            raise InputError("this folder holds no result." if folder else "there is no such file.")
        dataset = _open_tiles(path) if path.is_dir() else _open_file(path)
    if "sweep_unfinished" in dataset.attrs:
        warn(f"{path} is an unfinished run; the cells still to do are missing.")
    return dataset


def as_dataset(result: Result) -> xr.Dataset:
    if isinstance(result, xr.Dataset):
        return result
    if not isinstance(result, str | os.PathLike):
        raise InputError(f"expected a result or its path, not a {type(result).__name__}.")
    return open_result(result)


def _is_there(path: Path) -> bool:
    return path.is_file() or (path / INDEX).is_file()


def _open(path: Path) -> xr.Dataset:
    check_format(netcdf.read_attributes(path))
    return netcdf.open_lazily(path)


def _open_file(path: Path) -> xr.Dataset:
    dataset = _open(path)
    status = dataset.variables.get("status")
    exported = "sweep_exported" in dataset.attrs
    if status is None or exported or status[(-1,) * status.ndim].values != UNFINISHED:
        return dataset
    # Mapped, so that the values and their statuses stay in step while a run goes on.
    mapped: dict[str, NDArray[Any]] = {
        name: np.memmap(path, dataset[name].dtype, "r", offset, dataset[name].shape or (1,))
        for name, offset in netcdf.data_offsets(path, dataset.data_vars).items()
    }
    mapped = {name: array.reshape(dataset[name].shape) for name, array in mapped.items()}
    for name, array in mapped.items():
        fetch = (
            partial(take, array) if name == "status" else partial(_masked, array, mapped["status"])
        )
        kept = dataset.variables[name]
        dtype = kept.dtype if name == "status" else np.float64
        dataset[name] = (kept.dims, lazy_array(kept.shape, dtype, fetch), kept.attrs)
    dataset.attrs["sweep_unfinished"] = "true"
    return dataset


def _masked(array: NDArray[Any], status: NDArray[np.int8], key: Key) -> NDArray[np.float64]:
    unfinished = take(status, key[: status.ndim]) == UNFINISHED  # Read before the values.
    values = take(array, key).astype(np.float64, copy=False)
    values[unfinished] = np.nan
    return values


def _open_tiles(folder: Path) -> xr.Dataset:
    with _open(folder / INDEX) as index:
        dataset = index.set_coords(list(index.data_vars))
    tiling, done = tiles.read_tiling(dataset.attrs), tiles.finished_tiles(folder)
    whole = len(done) == len(tiling)
    stamp = (folder / INDEX).stat()
    for name, stored in json.loads(dataset.attrs.pop("sweep_tiles"))["variables"].items():
        dims, attrs = stored["dims"], stored["attrs"]
        shape = (*tiling.shape, *(dataset.sizes[dim] for dim in dims[len(tiling.shape) :]))
        if name == "status":
            attrs["flag_values"] = np.array(attrs["flag_values"], np.int8)
        dtype = stored["dtype"] if whole or name == "status" else "float64"
        fetch = partial(_from_tiles, folder.absolute(), stamp, tiling, done, name, shape, dtype)
        dataset[name] = (dims, lazy_array(shape, dtype, fetch), attrs)
    del dataset.attrs["sweep_run"]
    return dataset if whole else dataset.assign_attrs(sweep_unfinished="true")


def _from_tiles(
    folder: Path,
    stamp: os.stat_result,
    tiling: Boxes,
    done: set[int],
    name: str,
    shape: tuple[int, ...],
    dtype: str,
    key: Key,
) -> NDArray[Any]:
    if not _is_there(folder) or (folder / INDEX).stat().st_mtime_ns != stamp.st_mtime_ns:
        raise InputError(f"{folder} has been replaced or moved since it was opened. Open it again.")
    wanted = [positions(part, size) for part, size in zip(key, shape, strict=True)]
    missing = UNFINISHED if name == "status" else np.nan if dtype == "float64" else 0
    values = np.full([len(each) for each in wanted], missing, dtype)
    # For each dimension: a tile's place along it, and which of the wanted positions are in it.
    tile = (*tiling.each, *shape[len(tiling.each) :])
    groups = []
    for each, size in zip(wanted, tile, strict=True):
        order = np.argsort(each, kind="stable")
        places, firsts = np.unique(each[order] // size, return_index=True)
        groups.append(list(zip(places, np.split(order, firsts[1:]), strict=False)))
    for group in itertools.product(*groups):
        number = flat([place for place, _ in group[: len(tiling.each)]], tiling.counts)
        if number in done:
            inside = [w[picks] % n for w, (_, picks), n in zip(wanted, group, tile, strict=True)]
            with netcdf.dataset(tiles.tile_path(folder, tiling, number)) as file:
                file.set_auto_mask(False)
                box = file[name][tuple(slice(i[0], i[-1] + 1) for i in inside) or ...]
            within = np.ix_(*(i - i[0] for i in inside))
            values[np.ix_(*(picks for _, picks in group))] = np.asarray(box)[within]
    return values


def _parts(data: xr.DataArray) -> Iterator[NDArray[Any]]:
    parts = Boxes.near(data.shape, 2**22)
    for number in range(len(parts)):
        yield data.variable[tuple(slice(s.start, s.stop) for s in parts.box(number))].values


def total(counts: xr.DataArray) -> int:
    """The sum of some counts, read a part at a time, without those that are unfinished."""
    return sum(int(np.nansum(part)) for part in _parts(counts))


def count_outcomes(dataset: xr.Dataset) -> dict[str, int]:
    """How many scenarios have each status; or, without `status_count`, how many cells."""
    counts: Counter[int] = Counter()
    for codes in _parts(dataset["status"]):
        present = range(int(codes.min()), int(codes.max()) + 1)
        counts.update({code: int(np.count_nonzero(codes == code)) for code in present})
    found = {name: counts[code] for code, (name, _) in MEANINGS.items()}
    if "status_count" in dataset and "outcome" in dataset.dims:
        tally = dataset["status_count"]
        found = {"unfinished": found["unfinished"] * int(tally.attrs["scenarios_in_cell"])}
        found |= {str(name): total(tally.sel(outcome=name)) for name in tally["outcome"].values}
    return {name: count for name, count in found.items() if count}
