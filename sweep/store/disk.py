"""Making writes last, and in order, on each kind of system."""

import errno
import io
import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sweep.errors import InputError
from sweep.store.names import DRAFT

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

WINDOWS = sys.platform == "win32"


def sync(file: BinaryIO) -> None:
    file.flush()
    if sys.platform != "win32" and hasattr(fcntl, "F_FULLFSYNC"):
        with suppress(OSError):  # Not every disk has it. On macOS, fsync stops at the disk's cache.
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


def write_at(file: BinaryIO, offset: int, data: Any) -> None:
    """Write these bytes and no others.

    Left in Python's buffer, two writes go out as one, with whatever was once read between them.
    That would undo what another thread has written there since.
    """
    file.seek(offset)
    file.write(data)
    file.flush()


def reserve(file: BinaryIO) -> None:
    """Claim the file's space now, so that a full disk stops a run before it starts."""
    try:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, os.fstat(file.fileno()).st_size)
    except OSError as error:
        if error.errno not in (errno.EOPNOTSUPP, errno.EINVAL):  # Not every disk can.
            raise


def rename(source: Path, target: Path, patience: float = 10.0) -> None:
    """Replace `target`. Windows cannot while either file is open, which is seldom for long."""
    deadline = time.monotonic() + patience
    while True:
        try:
            source.replace(target)
            break
        except PermissionError:
            if not WINDOWS:
                raise
            if time.monotonic() > deadline:
                why = f"a program or a dataset has {source.name} or {target.name} open; close it"
                raise PermissionError(errno.EACCES, why) from None
            time.sleep(0.02)
    with suppress(OSError):  # Windows and some network disks cannot sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def whole_file(path: Path, draft: Path | None = None) -> Iterator[BinaryIO]:
    """A file to write. Even after a power cut, `path` is either what it was or all of this."""
    draft = draft or path.with_name(path.name + DRAFT)
    try:
        with draft.open("w+b") as file:
            yield file
            sync(file)
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def check_replaceable(path: Path) -> None:
    """Refuse now a file that Windows would not let go of once the work is done."""
    if WINDOWS and path.is_file():
        try:
            rename(path, path, patience=1.0)
        except PermissionError:
            raise InputError(
                f"{path} is open, and Windows cannot replace an open file. Close the program that "
                "has it, or call .close() on the dataset that xarray.open_dataset gave."
            ) from None


def keep_lockers_out(file: BinaryIO) -> None:
    """On Windows the lock that HDF5 takes to read a file would fail our writes, so deny it one."""
    if sys.platform == "win32":
        file.seek(os.fstat(file.fileno()).st_size + 2**30)  # Where nobody reads or writes.
        with suppress(OSError):
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """A whole .npz file. It is packed in memory, since NumPy 2.1 mishandles a failed write."""
    np.savez(packed := io.BytesIO(), **arrays)
    with whole_file(path) as file:
        file.write(packed.getbuffer())
