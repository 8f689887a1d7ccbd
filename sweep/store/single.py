"""A result in one NetCDF file, written so that no kill can lose what it has finished.

The file is laid out whole before any work, with every status `unfinished`. From then on the
NetCDF library never opens it for writing: values go straight to their places, so its metadata
cannot be damaged, threads can write together, and others can read it meanwhile. A cell's status
is written only once its values are on the disk, and is the one record of what is done. The last
cell's status is written last of all, so one byte tells whether the file is whole.
"""

import errno
import os
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.status import UNFINISHED
from sweep.store import netcdf
from sweep.store.base import Store, edges
from sweep.store.layout import Layout, Values
from sweep.store.names import partial_path

_SYNC_SECONDS = 0.5
_SYNC_BYTES = 2**26
_BACKLOG_BYTES = 2**29  # Past this, work waits for the disk, so that a kill never costs much.
_STEP = 2**24


class FileStore(Store):
    def __init__(self, layout: Layout, path: Path, resume: bool) -> None:
        super().__init__(layout)
        self.path, self.partial = path, partial_path(path)
        self.checkpoint: Path = path.with_name(self.partial.name + ".cell")
        if not resume:
            self._create()
        self._offsets = netcdf.data_offsets(self.partial, layout.data)
        self._lock = threading.Lock()
        self._unmarked: list[tuple[int, NDArray[np.int8]]] = []
        self._unsynced, self._synced_at = 0, time.monotonic()
        self._last_status: NDArray[np.int8] | None = None
        self._syncer = ThreadPoolExecutor(1, "sweep-sync")
        self._syncing: Future[None] = self._syncer.submit(lambda: None)

    def _create(self) -> None:
        self.partial.unlink(missing_ok=True)
        self.checkpoint.unlink(missing_ok=True)
        draft = self.partial.with_name(self.partial.name + ".new")
        draft.unlink(missing_ok=True)
        try:
            with netcdf.dataset(draft, "w") as file:
                file.setncatts(self.layout.attrs)
                netcdf.write_frame(file, self.layout, {})
                for name in self.layout.data:
                    variable = netcdf.define(file, self.layout, name)
                    variable[(-1,) * variable.ndim or ...] = 0  # Gives it its place in the file.
            with draft.open("r+b") as raw:
                if hasattr(os, "posix_fallocate"):
                    _reserve(raw.fileno())
                raw.seek(netcdf.data_offsets(draft, ["status"])["status"])
                for start in range(0, self.layout.cells, _STEP):
                    raw.write(
                        np.full(min(_STEP, self.layout.cells - start), UNFINISHED, np.int8).data
                    )
            netcdf.replace_durably(draft, self.partial)
        finally:
            draft.unlink(missing_ok=True)

    def unfinished(self) -> list[range]:
        runs: list[range] = []
        for start in range(0, self.layout.cells, _STEP):
            count, offset = min(_STEP, self.layout.cells - start), self._offsets["status"] + start
            status = np.fromfile(self.partial, np.int8, count, offset=offset)
            for run in edges(status == UNFINISHED, start):
                joins = runs and runs[-1].stop == run.start
                runs.append(range(runs.pop().start, run.stop) if joins else run)
        return runs

    def _write(self, file: Any, name: str, cell: int, values: NDArray[Any]) -> None:
        file.seek(self._offsets[name] + cell * self.layout.cell_bytes[name])
        file.write(np.ascontiguousarray(values, self.layout.data[name].dtype))

    def put(self, cells: range, values: Values) -> None:
        with self.partial.open("r+b") as file:
            for name in self.layout.data.keys() - {"status"}:
                self._write(file, name, cells.start, values[name])
        status = values["status"].copy()
        with self._lock:
            if cells.stop == self.layout.cells:
                status, self._last_status = status[:-1], status[-1:]
            self._unmarked.append((cells.start, status))
            self._unsynced += len(cells) * sum(self.layout.cell_bytes.values())
            due = self._unsynced > _SYNC_BYTES or time.monotonic() - self._synced_at > _SYNC_SECONDS
            if due and (self._syncing.done() or self._unsynced > _BACKLOG_BYTES):
                self._start_sync()

    def _start_sync(self) -> None:
        self._syncing.result()  # After one failed sync, none can be trusted.
        self._syncing = self._syncer.submit(self._mark, self._unmarked)
        self._unmarked, self._unsynced, self._synced_at = [], 0, time.monotonic()

    def _mark(self, statuses: list[tuple[int, NDArray[np.int8]]]) -> None:
        with self.partial.open("r+b") as file:
            os.fsync(file.fileno())
            for cell, status in statuses:
                self._write(file, "status", cell, status)

    def publish(self) -> None:
        self._start_sync()
        self._syncing.result()
        if self._last_status is not None:
            self._mark([(self.layout.cells - 1, self._last_status)])
        for leftover in self.checkpoint, Path(f"{self.checkpoint}.sweep-draft"):
            leftover.unlink(missing_ok=True)
        netcdf.replace_durably(self.partial, self.path)

    def close(self) -> None:
        try:
            if self._unmarked:
                self._start_sync()
        finally:
            self._syncer.shutdown()


def _reserve(descriptor: int) -> None:
    """Claim the file's space now, so that a full disk stops the run before it starts."""
    try:
        os.posix_fallocate(descriptor, 0, os.fstat(descriptor).st_size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):  # Not every disk can.
            raise
