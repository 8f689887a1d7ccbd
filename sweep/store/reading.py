"""Opening results: a file, a folder of tiles, or an unfinished run of either."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.errors import InputError, located, warn
from sweep.status import MEANINGS
from sweep.store.boxes import parts
from sweep.store.found import Found, find_file
from sweep.store.found_tiles import find_tiles
from sweep.store.names import INDEX, partial_path
from sweep.store.provenance import SOLVED, UNFINISHED_MARK
from sweep.store.tiles import result_files

Result = xr.Dataset | str | os.PathLike[str]


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a result lazily: a NetCDF file, a folder of tiles, or an unfinished run.

    In an unfinished run, cells not yet worked out are NaN and have the status -1. Opening a
    result never runs code.
    """
    return open_dataset(path, derived=False)


def open_dataset(path: str | os.PathLike[str], derived: bool) -> xr.Dataset:
    """With `derived`, the file may hold what was made from results, and lack their attributes."""
    path = Path(path).expanduser()
    if not _is_there(path) and path.name and _is_there(partial_path(path)):
        with suppress(InputError):  # The run may be ending just now.
            return _told(find(partial_path(path)))
        path = path if _is_there(path) else partial_path(path)
    with located(path):
        return _told(find(path, derived=derived))


def _told(found: Found) -> xr.Dataset:
    faults = f" Tiles that are {'; '.join(found.faults)}." if found.faults else ""
    if UNFINISHED_MARK in found.dataset.attrs:
        warn(f"{found.path} is an unfinished run; the cells still to do are missing.{faults}")
    elif faults:
        warn(f"{found.path} is whole.{faults}")
    return found.dataset


def find(path: Path, scan: bool = False, derived: bool = False) -> Found:
    """What is at exactly this path. With `scan`, a file's word that it is whole is not taken."""
    if _is_there(path):
        return find_tiles(path) if path.is_dir() else find_file(path, scan, derived)
    if result_files(path):
        raise InputError(f"this folder has tiles, but not their {INDEX}.")
    raise InputError("this folder holds no result." if path.is_dir() else "there is no such file.")


def as_dataset(result: Result) -> xr.Dataset:
    if isinstance(result, xr.Dataset):
        return result
    if not isinstance(result, str | os.PathLike):
        raise InputError(f"expected a result or its path, not a {type(result).__name__}.")
    return open_result(result)


def _is_there(path: Path) -> bool:
    return path.is_file() or (path / INDEX).is_file()


def _parts(data: xr.DataArray) -> Iterator[NDArray[Any]]:
    return (data.variable[box].values for box in parts(data.shape, 2**22))


def total(counts: xr.DataArray) -> int:
    """The sum of some counts, read a part at a time, without those that are unfinished."""
    return sum(int(np.nansum(part)) for part in _parts(counts))


def count_outcomes(dataset: xr.Dataset) -> dict[str, int]:
    """How many scenarios have each status; or, if solved or without `status_count`, cells."""
    counts: Counter[int] = Counter()
    for codes in _parts(dataset["status"]):
        present = range(int(codes.min()), int(codes.max()) + 1)
        counts.update({code: int(np.count_nonzero(codes == code)) for code in present})
    found = {name: counts[code] for code, (name, _) in MEANINGS.items()}
    if "status_count" in dataset and "outcome" in dataset.dims and SOLVED not in dataset.attrs:
        tally = dataset["status_count"]
        found = {"unfinished": found["unfinished"] * int(tally.attrs["scenarios_in_cell"])}
        found |= {str(name): total(tally.sel(outcome=name)) for name in tally["outcome"].values}
    return {name: count for name, count in found.items() if count}
