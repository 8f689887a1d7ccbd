"""Keeping a second run away from an output.

The system frees a lock when its holder dies. On a disk that has no locks, the file names its
holder instead, who touches it for as long as it lives.
"""

import errno
import os
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import psutil

from sweep.errors import InputError, warn

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

_MARK = "fishsweep-lock"
_SILENCE = 60  # Seconds after which a holder on another machine is taken for dead.


@contextmanager
def locked(out: Path) -> Iterator[None]:
    path = out.with_name(out.name + ".lock")
    while True:
        with ExitStack() as stack:
            if _take(path, out, stack):
                yield
                return


@contextmanager
def in_turn(path: Path, patience: float) -> Iterator[None]:
    """Wait so many seconds for others who hold `path`. On a disk without locks, go straight on."""
    deadline = time.monotonic() + patience
    with path.open("a+b", buffering=0) as file:
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                _try_lock(file)
                break
            time.sleep(0.05)
        yield


def _try_lock(file: BinaryIO) -> bool:
    """Lock a file until it is closed. False if its disk has no locks."""
    file.seek(0)
    try:
        if sys.platform == "win32":
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError from None
        return False
    return True


def _take(path: Path, out: Path, stack: ExitStack) -> bool:
    """False if the file went meanwhile: a lock on one that has been removed keeps nobody out."""
    busy = f"another run is writing {out}. Wait for it, or choose another output."
    file = stack.enter_context(path.open("a+b", buffering=0))
    try:
        has_locks = _try_lock(file)
    except BlockingIOError:
        raise InputError(busy) from None
    try:
        if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
            return False
    except FileNotFoundError:
        return False
    text = file.read(len(_MARK)).decode(errors="replace")
    if text and text != _MARK:  # The user's own file, such as uv.lock, serves as it is.
        if not has_locks:
            warn(f"the disk that holds {out} has no locks. Start no second run on this output.")
        return True
    if not has_locks:
        me = f"{_MARK} {socket.gethostname()} {os.getpid()} {psutil.Process().create_time()}"
        silent = time.time() - path.stat().st_mtime
        earlier = _claims(path)
        if holder := next((claim for claim in earlier if _lives(claim, silent)), None):
            wait = f" If it has died, this clears in {_SILENCE} seconds."
            raise InputError(busy + wait * (holder.split()[1] != socket.gethostname()))
        file.write(f"{me}\n".encode())
        if _claims(path)[len(earlier) :][:1] != [me]:  # Of two that start together, one is first.
            raise InputError(busy)
        stop = threading.Event()
        stack.callback(stop.set)
        threading.Thread(target=_beat, args=(path, stop), daemon=True).start()
    stack.callback(_remove, path)
    if sys.platform == "win32":  # There only a file that nobody has open can be removed.
        stack.callback(file.close)
    if not has_locks:
        warn(
            f"the disk that holds {out} has no locks, so {path.name} alone keeps a second run "
            "away. Do not start two at once on this output."
        )
    return True


def _claims(path: Path) -> list[str]:
    return path.read_text(errors="replace").splitlines()


def _lives(claim: str, silent: float) -> bool:
    with suppress(ValueError, psutil.NoSuchProcess):
        _, host, number, started = claim.split()
        if host != socket.gethostname():
            return silent < _SILENCE
        process = psutil.Process(int(number))
        same = abs(process.create_time() - float(started)) < 2  # Numbers are used again.
        return same and process.status() != psutil.STATUS_ZOMBIE
    return False


def _beat(path: Path, stop: threading.Event) -> None:
    while not stop.wait(_SILENCE / 10):
        with suppress(OSError):
            os.utime(path)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
