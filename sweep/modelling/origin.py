"""Whose code a function or a module is."""

import dis
import sys
import sysconfig
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARIES = {"numpy", "numba", "scipy", "pandas", "xarray", "matplotlib"}


@lru_cache(maxsize=4096)
def _place(file: str) -> str:
    if {"site-packages", "dist-packages"} & set(Path(file).parts):
        return "installed"
    standard = file.startswith("<frozen") or Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    return "standard" if standard else "own"


@lru_cache(maxsize=4096)
def is_users_file(file: str) -> bool:
    ours = Path(file).is_relative_to(Path(__file__).parents[1])
    return _place(file) == "own" and not ours and not file.endswith((".pyx", ".pxd", ".pxi"))


def is_users(module: ModuleType) -> bool:
    """Whether a module is a file or a folder of the user's, and not part of a library."""
    names = vars(module)
    if str(names.get("__name__")).partition(".")[0] in ("sweep", "__main__"):
        return False
    if file := names.get("__file__"):
        return isinstance(file, str) and _place(file) == "own"
    folders = getattr(names.get("__path__"), "_path", names.get("__path__"))  # With no __init__.py.
    return isinstance(folders, list) and any(_place(str(each)) == "own" for each in folders)


def is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    if module is None or kind.__module__ == "__main__" or is_users(module):
        return bool(kind.__flags__ & 1 << 9)  # Made by a class statement, and not in C.
    return False


def is_followed(value: Any) -> bool:
    """Whether this is a plain function that a backend may compile along with its caller."""
    if not isinstance(value, FunctionType):
        return False
    library = str(value.__globals__.get("__name__")).partition(".")[0] in _LIBRARIES
    return not library and _place(value.__code__.co_filename) != "standard"


def plain_function(value: Any) -> Any:
    """The Python function under `@sweep.model` or `numba.njit`; or else the value itself."""
    home = type(value).__module__
    if home == "sweep.modelling.user":
        return value.declaration.kernel
    return getattr(value, "py_func", value) if home.startswith("numba.") else value


def as_called(value: Any) -> Any:
    """`plain_function`, unless numba was given types or rules that change what it means."""
    if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
        numpy_rules = value.targetoptions.get("error_model") == "numpy"
        if numpy_rules or value.locals or not value._can_compile:
            return value
    return plain_function(value)


def nested(code: CodeType) -> Iterator[CodeType]:
    """A code object and all those inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@lru_cache(maxsize=256)
def steps_of(code: CodeType) -> list[dis.Instruction]:
    return [s for s in dis.get_instructions(code) if s.opname not in ("NOP", "EXTENDED_ARG")]


def names_in(code: CodeType) -> set[str]:
    """The globals, attributes and imports that code names."""
    return {name for each in nested(code) for name in each.co_names}
