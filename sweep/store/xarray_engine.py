"""`xarray.open_dataset(path, engine="sweep")`. xarray imports this whenever it lists engines."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from sweep.errors import InputError
from sweep.store.names import INDEX


class SweepEngine(BackendEntrypoint):
    description = "Open the results of fishsweep: files, folders of tiles and unfinished runs"

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        decode_times: Any = None,  # A result has no dates, so there is nothing for these to do.
        decode_timedelta: Any = None,
    ) -> xr.Dataset:
        from sweep.store.reading import open_result

        if not isinstance(filename_or_obj, str | os.PathLike):
            raise InputError(f"expected a result's path, not a {type(filename_or_obj).__name__}.")
        whole = open_result(filename_or_obj)
        dataset = whole.drop_vars(drop_variables or (), errors="ignore")
        dataset.set_close(whole.close)
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        named = isinstance(filename_or_obj, str | os.PathLike)
        return named and os.path.isfile(Path(filename_or_obj, INDEX))  # noqa: PTH113
