"""A selection from a result, as a tidy CSV or as compressed NetCDF."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from sweep.analysis.select import Selection, find_variable
from sweep.analysis.select import select as pick
from sweep.errors import InputError
from sweep.scenario.shapes import names
from sweep.status import MEANINGS
from sweep.store.boxes import Boxes
from sweep.store.files import check_file, new_file
from sweep.store.provenance import EXPORTED
from sweep.store.reading import Result, as_dataset
from sweep.store.writing import write_compressed
from sweep.tables.text import spreadsheet_safe

_ROWS_AT_ONCE = 2**16


def export(
    result: Result,
    out: str | os.PathLike[str],
    *,
    variables: str | Sequence[str] | None = None,
    select: Selection = None,
    overwrite: bool = False,
) -> None:
    """Write part of a result, a piece at a time, to a ".csv" or a compressed ".nc" file.

    Args:
        result: A dataset from `run`, `open_result` or `lazy`, or a result's path.
        out: The file to write. A CSV has a row for each point and a column for each variable.
        variables: Those to write; all by default. `status` always comes too.
        select: For any dimension, a value, a list of values, or a slice that includes both ends.
        overwrite: Replace `out` if it is there.
    """
    dataset, suffix = as_dataset(result), Path(out).suffix.lower()
    path = check_file(out, (".csv", ".nc"), overwrite, dataset.encoding.get("source"))
    dataset = pick(dataset, select)
    if variables is not None:
        wanted = [str(find_variable(dataset, name).name) for name in names(variables, "variable")]
        dataset = dataset[list(dict.fromkeys([*wanted, *({"status"} & set(dataset.data_vars))]))]
    elif suffix == ".csv" and "status_count" in dataset:
        dataset = dataset.drop_vars(["status_count", "outcome"])
    with new_file(path) as draft:
        (_write_csv if suffix == ".csv" else _write_netcdf)(dataset, draft)


def _write_csv(dataset: xr.Dataset, path: Path) -> None:
    widest = max(dataset.data_vars.values(), key=lambda variable: variable.ndim)
    for name, variable in dataset.data_vars.items():
        if not set(variable.dims) <= set(widest.dims):
            raise InputError(
                f'"{name}" and "{widest.name}" lie along different dimensions, so they do not '
                "make one table. Choose with --variable."
            )
    dims = [str(dim) for dim in widest.dims]
    coords = [*dims, *(str(name) for name in dataset.coords if name not in dims)]
    labels = [dataset[name].values for name in dataset.coords if dataset[name].dtype.kind in "OUT"]
    text = "".join([*coords, *map(str, dataset.data_vars), *("".join(np.ravel(v)) for v in labels)])
    parts = Boxes.near(widest.shape, _ROWS_AT_ONCE)
    # Excel takes a file for UTF-8 only if it has the mark.
    with path.open("w", encoding="utf-8" if text.isascii() else "utf-8-sig", newline="") as file:
        for number in range(len(parts)):
            box = dict(zip(dims, parts.box(number), strict=True))
            part = dataset.isel({dim: slice(span.start, span.stop) for dim, span in box.items()})
            part = part.assign_coords({k: list(v) for k, v in box.items() if k not in part.coords})
            for name, coord in list(part.coords.items()):
                if coord.dtype.kind in "OUT":
                    safe = np.vectorize(spreadsheet_safe, [object])(coord.values)
                    part = part.assign_coords({name: (coord.dims, safe)})
            if not dims:
                part = part.expand_dims("_row")
            frame = part.to_dataframe(dims or None).reset_index()[[*coords, *dataset.data_vars]]
            if "status" in frame and "outcome" not in frame:
                frame["outcome"] = frame["status"].map({k: v[0] for k, v in MEANINGS.items()})
            frame.to_csv(file, index=False, header=number == 0, lineterminator="\r\n")


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    with path.open("w+b") as file:
        write_compressed(file, dataset.assign_attrs({EXPORTED: "true"}))
