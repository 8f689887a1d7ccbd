"""Compiled kernels, kept on disk between runs.

numba's own `cache=True` serves stale code after a helper in another file changes, and raises in
a read-only install. Here the cache's folder is named for all the source that a kernel reaches,
and lies in the user's cache folder. Without a writable one, each process compiles afresh.
"""

import inspect
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pkgutil import resolve_name
from typing import Any

import numba
from numba.core import event

from sweep.engine.compiling import announce, cache_root, jit_is_off
from sweep.errors import InputError, warn
from sweep.modelling.identity import source_digest
from sweep.store.lock import in_turn

_lock = threading.RLock()
_cached: dict[Any, "Cached"] = {}


class _Announcer(event.Listener):
    def on_start(self, _: Any) -> None:
        announce()

    def on_end(self, _: Any) -> None:
        pass


class Cached:
    """A kernel whose first call goes through the cache, one process at a time."""

    def __init__(self, dispatcher: Any, name: Callable[[], str | None]) -> None:
        """`name` gives that of its folder, or None if it must not be kept."""
        self.dispatcher, self._name = dispatcher, name

    def __call__(self, *arguments: Any) -> Any:
        if not self.dispatcher.overloads:
            with _lock, event.install_listener("numba:compile", _Announcer()):
                self._compile(tuple(map(numba.typeof, arguments)))
        return self.dispatcher(*arguments)

    def _compile(self, signature: tuple[Any, ...]) -> None:
        dispatcher = self.dispatcher
        if dispatcher.overloads or not (name := self._name()):
            return
        folder = cache_root() / name
        with ExitStack() as stack:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(in_turn(folder / "lock", patience=600))
                before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
                stack.callback(setattr, numba.config, "CACHE_DIR", before)
                dispatcher.enable_caching()
            try:
                dispatcher.compile(signature)
            except numba.core.errors.NumbaError:
                raise
            except Exception:  # A damaged cache, or a full disk, is no reason to stop.
                for file in folder.glob("*/*.nb?"):
                    file.unlink(missing_ok=True)
                dispatcher._cache.disable()
                dispatcher.compile(signature)


def _folder_name(module: str) -> str | None:
    if digest := source_digest(module):
        return f"{module.removeprefix('sweep.')}-{digest}"
    warn("fishsweep's files have changed since it was imported. Restart Python to use them.")
    return None


def cached(dispatcher: Any) -> Callable[..., Any]:
    """One of the package's own kernels."""
    if not hasattr(dispatcher, "py_func"):
        return dispatcher  # type: ignore[no-any-return]  # NUMBA_DISABLE_JIT is set.
    name = partial(_folder_name, dispatcher.py_func.__module__)
    return _cached.setdefault(dispatcher, Cached(dispatcher, name))


def kernel_of(name: str) -> tuple[Callable[..., None], list[str]]:
    """A built-in model's kernel, and the names of its arguments in order."""
    if jit_is_off():
        raise InputError("the built-in models are always compiled. Unset NUMBA_DISABLE_JIT.")
    dispatcher = resolve_name(name)
    return cached(dispatcher), list(inspect.signature(dispatcher.py_func).parameters)
