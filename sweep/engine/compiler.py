"""Compiled kernels, kept on disk between runs.

numba's own `cache=True` serves stale code after a helper in another file changes, and raises in
a read-only install. Here the cache's folder is named for all the source that a kernel reaches,
and lies in the user's cache folder. Without a writable one, each process compiles afresh.
"""

import inspect
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any
from weakref import WeakKeyDictionary

import numba
from numba.core import event
from platformdirs import user_cache_path

from sweep.modelling.declare import Model, Switch
from sweep.modelling.identity import model_digest, source_digest
from sweep.store.lock import in_turn

log = logging.getLogger("sweep")

_lock = threading.RLock()
_user_kernels: WeakKeyDictionary[Any, tuple[str, Any]] = WeakKeyDictionary()
_cached: dict[Any, "Cached"] = {}


class _Announcer(event.Listener):
    """Says once, in each run, that the wait is for the compiler."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            log.info("Compiling the model; this takes a few seconds.")
        self.said = True

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing() -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer()):
        yield


class Cached:
    """A kernel whose first call goes through the cache, one process at a time."""

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def __call__(self, *arguments: Any) -> Any:
        if not self.dispatcher.overloads:
            with _lock:
                self._compile(tuple(map(numba.typeof, arguments)))
        return self.dispatcher(*arguments)

    def _compile(self, signature: tuple[Any, ...]) -> None:
        dispatcher = self.dispatcher
        if dispatcher.overloads:
            return
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("fishsweep"))
        module = dispatcher.py_func.__module__
        folder = root / f"{module.removeprefix('sweep.')}-{source_digest(module)}"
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


def cached(dispatcher: Any) -> Cached:
    return _cached.setdefault(dispatcher, Cached(dispatcher))


def kernel_of(model: Model) -> tuple[Callable[..., None], list[str]]:
    """The model's kernel, and the names of its arguments in order."""
    if isinstance(model.kernel, str):
        dispatcher = resolve_name(model.kernel)
        return cached(dispatcher), list(inspect.signature(dispatcher.py_func).parameters)
    from sweep.vectorise.scalar import user_kernel

    outputs = {output.name: bool(output.dims) for output in model.outputs}
    kinds = {
        p.name: "bool" if isinstance(p, Switch) else "int" if getattr(p, "integer", 0) else "float"
        for p in model.parameters
    }
    with _lock:
        digest = model_digest(model)  # A notebook may have changed a global that it reads.
        if _user_kernels.get(model.kernel, ("",))[0] != digest:
            _user_kernels[model.kernel] = digest, user_kernel(model.kernel, kinds, outputs)
        return _user_kernels[model.kernel][1], ["scenarios", "status", *outputs]
