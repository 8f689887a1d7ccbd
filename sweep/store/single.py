"""A result in one NetCDF file, written so that no kill can lose what it has finished.

The file is laid out whole before any work, with every status `unfinished`, and values then go
straight to their places. So threads can write together, and others can read meanwhile. A cell's
status is written only once its values are on the disk, and is the one record of what is done. The
statuses lie before the values, so a copy that is made front to back never claims what it lacks.
"""

import errno
import math
import os
import shutil
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from sweep.errors import RunError
from sweep.status import UNFINISHED
from sweep.store import disk, netcdf
from sweep.store.base import Store, between
from sweep.store.found import NOTICE, Found, header
from sweep.store.held import read_header
from sweep.store.layout import Layout, Values
from sweep.store.names import DRAFT, partial_path
from sweep.store.netcdf import Stored
from sweep.store.overlay import journal_path, recovered
from sweep.store.provenance import RUN, UNFINISHED_MARK
from sweep.store.slabs import read_run
from sweep.store.writing import laid_out, write_values

_SYNC_SECONDS = 0.5
_SYNC_BYTES = 2**26
_BACKLOG_BYTES = 2**29  # Past this, work waits for the disk, so that a kill never costs much.
_STEP = 2**20
_ALWAYS_BLANKED = 2**26  # Bytes.
_BLANKED_A_SECOND = 2e7  # Bytes for each second of the run: a fiftieth of what a disk can write.
_MARKS = {UNFINISHED_MARK: "true", "comment": NOTICE}


class FileStore(Store):
    def __init__(
        self, layout: Layout, path: Path, earlier: Found | None, overwrite: bool, seconds: float
    ) -> None:
        """Carry on from `earlier`, or else start afresh a run that will take about `seconds`."""
        super().__init__(layout)
        self.path, self.partial, self._overwrite = path, partial_path(path), overwrite
        self.checkpoint: Path = Path(f"{self.partial}.cell")
        self._blanked = layout.nbytes < max(_ALWAYS_BLANKED, seconds * _BLANKED_A_SECOND)
        if earlier is None:
            for old in self.partial, self.checkpoint, journal_path(self.partial):
                old.unlink(missing_ok=True)
            self._create()
        else:
            self.gaps = earlier.gaps
            self._take_over(earlier)
        self._file = self.partial.open("r+b")
        self._stat = os.fstat(self._file.fileno())
        disk.keep_lockers_out(self._file)
        attrs, self._places = read_header(self._file, self.partial, header)
        self.layout = layout.with_attrs(attrs)
        self._lock, self._mark_lock = threading.Lock(), threading.Lock()
        self._unmarked: list[tuple[int, NDArray[np.int8]]] = []
        self._unsynced, self._closing = 0, False
        self._failure: OSError | None = None
        self._due = threading.Event()
        self._marker = threading.Thread(target=self._keep_marking, name="sweep-sync", daemon=True)
        self._marker.start()

    def _create(self, old: Path | None = None) -> None:
        """Lay out the file, with the finished cells of `old`.

        To other programs a cell still to do reads as missing. Where writing NaN in each would slow
        the run, the header calls zero missing until the run is whole.
        """
        layout = self.layout.with_attrs({RUN: uuid.uuid4().hex} | _MARKS)
        missing = {"float64": np.nan, "int64": -1} if self._blanked else {}
        blanks = {k: np.array(missing.get(v.dtype, 0), v.dtype) for k, v in layout.data.items()}
        del blanks["status"]
        fills = {name: {"_FillValue": blank} for name, blank in blanks.items()}
        with disk.whole_file(self.partial) as file, laid_out(file, layout, {}, fills) as places:
            file.flush()
            disk.reserve(file)
            for name, blank in (blanks | {"status": np.array(UNFINISHED)}).items():
                count = math.prod(places[name].shape) if blank else 0
                for start in range(0, count, _STEP):
                    write_values(
                        file, places[name], start, np.full(min(_STEP, count - start), blank)
                    )
            if old:
                self._copy(old, file, places)

    def _copy(self, old: Path, file: BinaryIO, places: dict[str, Stored]) -> None:
        with old.open("rb", buffering=0) as source:
            _, olds = read_header(source, old, header)
            for name in self.layout.data:
                width = math.prod(self.layout.cell_shape(name))
                for run in between(self.gaps, self.layout.cells):
                    for part in self.pieces(range(run.start * width, run.stop * width), _STEP):
                        values = read_run(source, olds[name], part.start, len(part))
                        write_values(file, places[name], part.start, values)

    def _take_over(self, earlier: Found) -> None:
        if earlier.path != self.partial:  # It has been given the name of a finished result.
            disk.rename(earlier.path, self.partial)
        if RUN in earlier.attrs:
            return
        # Format 1 has its statuses last. Only a new file can mend that, if there is room for one.
        if shutil.disk_usage(self.partial.parent).free > 1.1 * self.layout.nbytes + 2**20:
            self._create(self.partial)
        else:
            with self.partial.open("r+b") as file:
                _amend(file, self.partial, self.layout.attrs | {RUN: uuid.uuid4().hex} | _MARKS)

    @contextmanager
    def _opened(self) -> Iterator[BinaryIO]:
        """A handle for one thread."""
        with self.partial.open("r+b") as file:
            if not os.path.samestat(os.fstat(file.fileno()), self._stat):
                raise OSError(errno.ESTALE, f"{self.partial.name} was replaced during the run")
            yield file

    def _write(self, file: BinaryIO, name: str, cell: int, values: NDArray[Any]) -> None:
        width = self.layout.cell_bytes[name] // self._places[name].dtype.itemsize
        write_values(file, self._places[name], cell * width, values)

    def _keep(self, attrs: Mapping[str, Any]) -> None:
        with self._opened() as file:
            _amend(file, self.partial, attrs)

    def put(self, cells: range, values: Values) -> None:
        with self._opened() as file:
            for name in self.layout.data.keys() - {"status"}:
                self._write(file, name, cells.start, values[name])
        with self._lock:
            self._unmarked.append((cells.start, values["status"].copy()))
            self._unsynced += len(cells) * sum(self.layout.cell_bytes.values())
        if self._failure or self._unsynced > _BACKLOG_BYTES:
            self._mark()
        elif self._unsynced > _SYNC_BYTES:
            self._due.set()

    def _keep_marking(self) -> None:
        with suppress(OSError):  # The next `put` raises it.
            while not self._closing:
                self._due.wait(_SYNC_SECONDS)
                self._due.clear()
                self._mark()

    def _mark(self) -> None:
        """Sync the values that have been put, and then write their statuses."""
        with self._mark_lock:
            if self._failure:  # After one failed sync, none can be trusted.
                raise self._failure
            with self._lock:
                statuses, self._unmarked, self._unsynced = self._unmarked, [], 0
            if not statuses:
                return
            try:
                with self._opened() as file:
                    disk.sync(file)
                    for cell, status in statuses:
                        self._write(file, "status", cell, status)
            except OSError as error:
                self._failure = error
                raise

    def publish(self) -> None:
        self._mark()
        fills = {
            name: {"_FillValue": np.nan if each.dtype == "float64" else None}
            for name, each in self.layout.data.items()
        }
        with self._opened() as file:
            disk.sync(file)
            for each in self.partial, self.checkpoint, journal_path(self.partial):
                Path(f"{each}{DRAFT}").unlink(missing_ok=True)
            self.checkpoint.unlink(missing_ok=True)
            _amend(file, self.partial, dict.fromkeys(_MARKS), fills)
        self._file.close()
        if self.path.exists() and not self._overwrite:
            raise RunError(f"{self.path} appeared during the run. Move it, or use --overwrite.")
        disk.rename(self.partial, self.path)

    def close(self) -> None:
        self._closing = True
        self._due.set()
        self._marker.join()
        self._file.close()
        with suppress(OSError):  # What stopped the run is the thing to tell.
            self._mark()


def _amend(
    file: BinaryIO, path: Path, attrs: Mapping[str, Any], marks: Mapping[str, Any] = {}
) -> None:
    """Change attributes of the file, and with `marks` those of its variables."""
    overlay = recovered(file, path)
    if overlay.writes:  # A change that a kill cut short.
        overlay.apply()
        disk.sync(file)
    with netcdf.opened(overlay, "r+") as root:
        netcdf.set_attributes(root, attrs)
        for name, changes in marks.items():
            netcdf.set_attributes(root[name], changes)
    overlay.commit(path)
