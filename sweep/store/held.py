"""The file behind a lazy dataset, which is never mistaken for another that takes its name.

Each read opens the file, makes sure of it, and closes it, so on Windows a dataset is in nobody's
way. Elsewhere a spare descriptor keeps a file readable after it has been replaced.
"""

import os
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from sweep.errors import InputError
from sweep.store import netcdf
from sweep.store.disk import WINDOWS
from sweep.store.names import finished_path
from sweep.store.overlay import recovered
from sweep.store.provenance import RUN, UNFINISHED_MARK

T = TypeVar("T")

_MOST_SPARES = 128  # A process may have only so many files open.
_spares: deque[weakref.finalize] = deque()
_spares_lock = threading.RLock()


def read_header(file: BinaryIO, path: Path, read: Callable[[Any], T]) -> T:
    """`read` of the file's root. A run that changes its header just then earns another try."""
    for _ in range(3 if path != finished_path(path) else 0):
        with suppress(*netcdf.UNREADABLE), netcdf.opened(recovered(file, path)) as root:
            return read(root)
        time.sleep(0.02)
    with netcdf.opened(recovered(file, path)) as root:
        return read(root)


def _stamp(file: BinaryIO) -> tuple[int, ...]:
    found = os.fstat(file.fileno())
    return found.st_size, found.st_mtime_ns, found.st_ino


def _identity(root: Any) -> tuple[Any, ...]:
    """Whose values the file holds and where, and then whether it lacks any."""
    run = netcdf.attribute(root, RUN)
    if run is None:  # Format 1, or not the file of a run.
        run = [netcdf.attribute(root, name) for name in ("history", "sweep_code", "sweep_scenario")]
    nodes = [root["status"]] if "status" in root else root.values()
    offsets = [netcdf.place(node).offset for node in nodes if hasattr(node, "dtype")]
    return run, offsets, UNFINISHED_MARK in root.attrs


class Held:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._stamp = path.absolute(), _stamp(file)
        *self._identity, self._unfinished = read_header(file, path, _identity)
        # Any change to a file without a run's name makes it another, unless it is still running.
        self._may_change = isinstance(self._identity[0], str) or path != finished_path(path)
        self._spare: weakref.finalize | None = None
        if not WINDOWS:
            self._spare = weakref.finalize(self, os.close, os.dup(file.fileno()))
            with _spares_lock:
                for spare in [spare for spare in _spares if not spare.alive]:
                    _spares.remove(spare)
                _spares.append(self._spare)
                if len(_spares) > _MOST_SPARES:
                    _spares.popleft()()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_spare": None}

    def __deepcopy__(self, _: Any) -> "Held":
        return self

    def close(self) -> None:
        with _spares_lock:
            if self._spare:
                self._spare()

    def _is(self, file: BinaryIO, stamp: tuple[int, ...], sure: bool) -> bool:
        if stamp == self._stamp and sure:
            return True
        if stamp[:2] != self._stamp[:2] and not self._may_change:
            return False
        with suppress(*netcdf.UNREADABLE):
            *identity, unfinished = read_header(file, self.path, _identity)
            return identity == self._identity and (self._unfinished or not unfinished)
        return False

    def _candidates(self, stack: ExitStack) -> Iterator[BinaryIO]:
        for path in dict.fromkeys([self.path, finished_path(self.path)]):
            with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
                yield stack.enter_context(path.open("rb", buffering=0))
        stack.enter_context(_spares_lock)
        if self._spare and (kept := self._spare.peek()):
            yield stack.enter_context(open(kept[2][0], "rb", 0, closefd=False))  # noqa: SIM115

    @contextmanager
    def file(self) -> Iterator[BinaryIO]:
        with ExitStack() as stack:
            for file in self._candidates(stack):
                # While the spare is open, no other file can be given this one's number.
                if self._is(file, stamp := _stamp(file), bool(self._spare and self._spare.alive)):
                    yield file
                    if _stamp(file) == stamp or self._is(file, _stamp(file), False):
                        return
                    break
        raise InputError(
            f"{self.path} has been replaced or moved since it was opened. Open it again."
        )
