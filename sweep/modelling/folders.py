"""A model's file, with helper modules that no other folder shares."""

import functools
import importlib.util
import io
import marshal
import os
import runpy
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from importlib.machinery import ModuleSpec, NamespaceLoader, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from sweep.errors import InputError
from sweep.modelling.origin import is_users, nested, steps_of
from sweep.modelling.source import describe_error, received, text_of

Modules = Mapping[str, ModuleType]

_lock = threading.RLock()  # For sys.modules, sys.path and cloudpickle's list of modules.


class _FromSource(SourceFileLoader):
    """Python's bytecode files miss an edit that keeps a file's size within one second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _Finder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = None if name in sys.builtin_module_names else PathFinder.find_spec(name, path)
        if not spec or type(spec.loader) is not SourceFileLoader or not spec.origin:
            return None
        if not is_users(importlib.util.module_from_spec(spec)):
            return None
        spec.loader = _FromSource(name, spec.origin)
        return spec


def imports_in(code: CodeType) -> Iterator[tuple[str, int, tuple[str, ...]]]:
    """The module, level and names of each import statement."""
    for each in nested(code):
        steps = steps_of(each)
        for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield step.argval, level.argval, names.argval or ()


def _users_modules() -> dict[str, ModuleType]:
    return {k: m for k, m in list(sys.modules.items()) if isinstance(m, ModuleType) and is_users(m)}


def run_file(path: Path) -> tuple[dict[str, Any], Modules]:
    """Run a file as a script. Returns its names, and the user's modules that it imported.

    Those are read afresh, and are gone from `sys.modules` afterwards.
    """
    if not path.is_file():
        raise InputError(f'there is no file "{path}".')
    path, finder = path.absolute(), _Finder()
    with _lock:
        beside = {name.partition(".")[0] for name in os.listdir(path.parent)}  # noqa: PTH208
        before, search = _users_modules(), list(sys.path)
        hidden = {k: sys.modules.pop(k) for k in before if k.partition(".")[0] in beside}
        sys.path.insert(0, str(path.parent))
        sys.meta_path.insert(0, finder)
        importlib.invalidate_caches()
        try:
            names = runpy.run_path(str(path), run_name="sweep_user_model")
            for scope in [
                names,
                *(vars(m) for k, m in _users_modules().items() if k not in before),
            ]:
                _import_early(scope)
            return names, {k: m for k, m in _users_modules().items() if before.get(k) is not m}
        except (Exception, SystemExit) as error:
            raise InputError(f"{path}: {describe_error(error)}") from None
        finally:
            sys.meta_path.remove(finder)
            sys.path[:] = search
            for name, module in _users_modules().items():
                if name not in before and isinstance(
                    module.__loader__, _FromSource | NamespaceLoader
                ):
                    del sys.modules[name]
            sys.modules.update(hidden)


def _import_early(scope: Mapping[str, Any]) -> None:
    """The user's modules that functions import when they are called, while they can be found."""
    for function in [
        getattr(each, "__wrapped__", each) for each in scope.values() if callable(each)
    ]:
        if isinstance(function, FunctionType) and function.__module__ == scope.get("__name__"):
            for name, level, names in imports_in(function.__code__):
                root = PathFinder.find_spec(name.partition(".")[0]) if not level else None
                if level or (root and is_users(importlib.util.module_from_spec(root))):
                    with suppress(Exception):  # The call will meet it too.
                        __import__(name, function.__globals__, None, names, level)


@contextmanager
def installed(modules: Modules) -> Iterator[None]:
    """While a model's function runs, its own imports find its own modules."""
    with _lock if modules else nullcontext():
        hidden = {name: sys.modules[name] for name in modules if name in sys.modules}
        sys.modules.update(modules)
        try:
            yield
        finally:
            for name in modules:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)


def _fill(module: ModuleType, names: dict[str, Any]) -> None:
    vars(module).update(names)


class _Packer(cloudpickle.Pickler):
    """Code keeps its source, on which the statuses and the messages depend."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._text = functools.cache(text_of)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return received, (marshal.dumps(value), self._text(value.co_filename))
        if not isinstance(value, ModuleType) or not is_users(value):
            return super().reducer_override(value)
        names = {
            k: v
            for k, v in vars(value).items()
            if k[:2] != "__" or k in ("__file__", "__package__")
        }
        names |= {"__path__": []} if hasattr(value, "__path__") else {}
        return ModuleType, (value.__name__,), names, None, None, _fill


def pack(value: Any) -> bytes:
    """Pickled with the user's own modules inside, since another process may not have the files."""
    with _lock:
        already = cloudpickle.list_registry_pickle_by_value()
        modules = [m for k, m in _users_modules().items() if k == m.__name__ and k not in already]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            _Packer(file := io.BytesIO()).dump(value)
            return file.getvalue()
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
