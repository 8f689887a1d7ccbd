"""What stands between HDF5 and the disk.

HDF5 may leave a file broken if it is killed or a write fails. So it only ever writes to memory,
and the changes go to the disk from here: in a file that matters, by way of a journal.
"""

import io
import os
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import BadZipFile

import numpy as np

from sweep.store.disk import save_arrays, sync, write_at


class Overlay(io.RawIOBase):
    """A file as it would be after the writes that are held here."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size, self._at = file, os.fstat(file.fileno()).st_size, 0
        self.writes: list[tuple[int, bytes]] = []

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self.size)[whence]
        return self._at

    def truncate(self, size: int | None = None) -> int:
        self.size = self._at if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        self.writes.append((self._at, data := bytes(data)))
        self._at += len(data)
        self.size = max(self.size, self._at)
        return len(data)

    def readinto(self, buffer: Any) -> int:
        view, start = memoryview(buffer).cast("B"), self._at
        view[:] = _read(self.file, start, len(view))
        self._at += len(view)
        for offset, data in self.writes:
            low, high = max(offset, start), min(offset + len(data), self._at)
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        return len(view)

    def apply(self) -> None:
        if os.fstat(self.file.fileno()).st_size < self.size:
            self.file.truncate(self.size)
        for offset, data in self.writes:
            write_at(self.file, offset, data)
        self.writes = []

    def commit(self, path: Path) -> None:
        """Apply the writes to the file at `path`, so that after any kill `recovered` has all."""
        arrays: dict[str, Any] = {"sizes": [os.fstat(self.file.fileno()).st_size, self.size]}
        for offset, length in sorted({(offset, len(data)) for offset, data in self.writes}):
            self.seek(offset)
            both = _read(self.file, offset, length) + self.read(length)
            arrays[f"{offset} {length}"] = np.frombuffer(both, np.uint8).reshape(2, -1)
        save_arrays(journal_path(path), arrays)
        self.apply()
        sync(self.file)
        journal_path(path).unlink()


def journal_path(path: Path) -> Path:
    return path.with_name(path.name + ".sweep-journal")


def recovered(file: BinaryIO, path: Path) -> Overlay:
    """The file, with any change that was cut short or is being made just now."""
    overlay = Overlay(file)
    try:
        with np.load(io.BytesIO(journal_path(path).read_bytes())) as journal:
            saved = dict(journal)
    except (OSError, ValueError, EOFError, BadZipFile):
        return overlay
    (least, size), writes = saved.pop("sizes").tolist(), []
    for place, (before, after) in saved.items():
        offset = int(place.split()[0])
        now = np.frombuffer(_read(file, offset, len(after)), np.uint8)
        if not ((now == before) | (now == after)).all():  # The journal is another file's.
            return overlay
        writes.append((offset, after.tobytes()))
    if overlay.size >= least:  # Else the file has been cut.
        overlay.size, overlay.writes = max(size, overlay.size), writes
    return overlay


def _read(file: BinaryIO, offset: int, length: int) -> bytes:
    file.seek(offset)
    return file.read(length).ljust(length, b"\0")
