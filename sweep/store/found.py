"""What is found at a path, and how to find it in one file."""

import math
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.scenario.sample import SAMPLE
from sweep.status import UNFINISHED
from sweep.store import netcdf, slabs
from sweep.store.base import edges, joined
from sweep.store.held import Held, read_header
from sweep.store.lazy_array import Key, lazy_array, positions
from sweep.store.names import finished_path
from sweep.store.netcdf import Stored
from sweep.store.provenance import EXPORTED, RUN, UNFINISHED_MARK, WITNESSES, check_format

#: For people who open an unfinished file with another program.
NOTICE = "UNFINISHED RUN: only the cells whose status is not -1 have been worked out."

_STEP = 2**24
_PACKING = {"_FillValue", "missing_value", "scale_factor", "add_offset", "dtype", "_Unsigned"}


@dataclass
class Found:
    """A result, or an unfinished run."""

    path: Path
    dataset: xr.Dataset
    #: The stored attributes, with those that only the store has a use for.
    attrs: dict[str, Any]
    #: The runs of cells that it lacks.
    gaps: list[range] = field(default_factory=list)
    #: What is wrong with it besides, in words.
    faults: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        shown = {k: v for k, v in self.attrs.items() if k not in (RUN, WITNESSES, "sweep_tiles")}
        if EXPORTED not in shown:
            shown.pop(UNFINISHED_MARK, None)
        if shown.get("comment") == NOTICE:
            del shown["comment"]
        self.dataset.attrs = shown | ({UNFINISHED_MARK: "true"} if self.gaps else {})


def header(root: Any) -> tuple[dict[str, Any], dict[str, Stored]]:
    check_format(attrs := netcdf.attributes(root))
    return attrs, netcdf.variables(root)


def _any_header(root: Any) -> tuple[dict[str, Any], dict[str, Stored], bool]:
    """Also whether a library of NetCDF wrote it, as none has written a run since format 1."""
    attrs = netcdf.attributes(root)
    saved_again = "_NCProperties" in root.attrs and attrs.get("sweep_format") != 1
    return attrs, netcdf.variables(root), saved_again


def find_file(path: Path, scan: bool = False, derived: bool = False) -> Found:
    """With `scan`, look for gaps even in a file that says it is whole.

    With `derived`, take a file that has lost the attributes of a result too.
    """
    try:
        with path.open("rb", buffering=0) as file:
            if file.read(3) == b"CDF":
                return _classic(path, derived)
            held = Held(path, file)
            attrs, variables, saved_again = read_header(file, path, _any_header)
            check_format(attrs, derived)
            status, gaps = variables.get("status"), []
            in_place = all(each.offset is not None for each in variables.values())
            if status and in_place and "sweep_scenario" in attrs and EXPORTED not in attrs:
                # Format 1 has no mark, and writes the status of its last cell last of all.
                last = slabs.read_run(file, status, math.prod(status.shape) - 1, 1)
                running = UNFINISHED_MARK in attrs or path != finished_path(path)
                stopped = last == UNFINISHED and not saved_again  # A difference may end in -1.
                gaps = _gaps(file, status) if scan or running or stopped else []
            elif UNFINISHED_MARK in attrs:
                attrs[EXPORTED] = "true"  # Another program has saved it again.
        dataset = _dataset(held, attrs, variables, gaps)
    except InputError:
        raise
    except netcdf.UNREADABLE as error:
        cause = getattr(error, "strerror", None) or "it is cut short, damaged or of another kind"
        raise InputError(f"this cannot be read as NetCDF ({cause}).") from None
    dataset.set_close(held.close)
    dataset.encoding["source"] = str(held.path)
    return Found(path, dataset, attrs, gaps)


def _classic(path: Path, derived: bool) -> Found:
    """A result that another program has saved as NetCDF-3."""
    with path.open("rb") as file:
        dataset = xr.load_dataset(file, engine="scipy", decode_times=False, decode_timedelta=False)
    check_format(dataset.attrs, derived)
    dataset.encoding["source"] = str(path.absolute())
    return Found(path, dataset, dataset.attrs)


def _gaps(file: BinaryIO, status: Stored) -> list[range]:
    cells = math.prod(status.shape)
    return joined(
        run
        for start in range(0, cells, _STEP)
        for run in edges(
            slabs.read_run(file, status, start, min(_STEP, cells - start)) == UNFINISHED, start
        )
    )


def _dataset(
    held: Held, attrs: dict[str, Any], variables: dict[str, Stored], gaps: list[range]
) -> xr.Dataset:
    made, coords = {}, set(attrs.pop("coordinates", "").split())
    swept = variables["status"].dims if "status" in variables else ()
    for each in variables.values():
        coords.update(each.attrs.get("coordinates", "").split())
    coords |= {name for name, each in variables.items() if each.dims[:1] == (name,)}
    running = RUN in attrs and UNFINISHED_MARK in attrs and EXPORTED not in attrs
    for name, each in variables.items():
        dtype, marks = each.dtype.newbyteorder("="), dict(each.attrs)
        encoding = {"source": str(held.path), "dtype": dtype, "original_shape": each.shape}
        encoding |= {"coordinates": marks.pop("coordinates")} if "coordinates" in marks else {}
        fill = marks.get("_FillValue")
        if running or (isinstance(fill, np.floating) and np.isnan(fill)):
            marks.pop("_FillValue", None)
        fetch: Any = partial(_read, held, name, each)
        if gaps and name not in coords and each.dims[: len(swept)] == swept:
            ends = np.array([(gap.start, gap.stop) for gap in gaps]).ravel()
            fetch = partial(_masked, held, name, each, variables["status"], ends)
            encoding["dtype"] = dtype = dtype if name == "status" else np.dtype("float64")
        lazy = lazy_array(each.shape, dtype, partial(fetch, False), partial(fetch, True))
        variable = xr.Variable(each.dims, lazy, marks)
        if dtype.kind == "O":
            variable = variable.copy(data=np.char.decode(variable.values.astype("S"), "utf-8"))
        elif dtype == "S1" and len(each.dims) == 2 and each.dims[0] == SAMPLE != name:
            marks.pop("_Encoding", None)  # Sampled labels may be too many to read at once.
            lazy = lazy_array(each.shape[:1], f"U{each.shape[1]}", partial(_labels, fetch))
            variable, encoding = xr.Variable(SAMPLE, lazy, marks), {"source": str(held.path)}
        elif dtype.kind == "S" or _PACKING & marks.keys():
            variable = xr.conventions.decode_cf_variable(
                name, variable, decode_times=False, decode_timedelta=False
            )
            variable = variable.load() if name in coords else variable
        variable.encoding = encoding | variable.encoding
        made[name] = variable
    return xr.Dataset(
        {name: each for name, each in made.items() if name not in coords},
        {name: each for name, each in made.items() if name in coords},
    )


def _read(held: Held, name: str, stored: Stored, points: bool, key: Key) -> NDArray[Any]:
    with held.file() as file:
        return (slabs.read_points if points else slabs.read_outer)(file, name, stored, key)


def _labels(fetch: Any, key: Key) -> NDArray[Any]:
    letters = np.ascontiguousarray(fetch(False, (*key, slice(None))))
    words = letters.view(f"S{letters.shape[1]}")[:, 0]
    is_ascii = letters.view(np.uint8).max(initial=0) < 128
    return words.astype(str) if is_ascii else np.char.decode(words, "utf-8")


def _masked(
    held: Held, name: str, stored: Stored, status: Stored, ends: Any, points: bool, key: Key
) -> NDArray[Any]:
    """As it was when it was opened, so that values and statuses agree while the run goes on."""
    read, swept = slabs.read_points if points else slabs.read_outer, key[: len(status.shape)]
    with held.file() as file:
        codes = (read if swept else slabs.read_outer)(file, "status", status, swept)
        values = codes if name == "status" else read(file, name, stored, key).astype(np.float64)
    point = swept if points else np.ix_(*map(positions, swept, status.shape))
    cells = np.ravel_multi_index(point, status.shape) if swept else 0
    missing = (codes == UNFINISHED) | (np.searchsorted(ends, cells, "right") % 2 == 1)
    missing = np.reshape(missing, np.shape(missing) + (1,) * (values.ndim - np.ndim(missing)))
    return np.where(missing, UNFINISHED if name == "status" else np.nan, values).astype(
        values.dtype
    )
