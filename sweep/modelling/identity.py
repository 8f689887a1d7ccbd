"""A digest of a model's code: it keys the compiled cache, and keeps two versions out of one run."""

import hashlib
import inspect
import re
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from sweep.modelling.declare import Model

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (sweep[\w.]*) import (.*)", re.M)


def _file(module: str) -> Path:
    return _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


def _imported(source: bytes) -> Iterator[str]:
    for found in _IMPORT.findall(source):
        module, names = (part.decode() for part in found)
        inside = (f"{module}.{name.split()[0]}" for name in names.split(",") if name.strip())
        yield from (each for each in (module, *inside) if _file(each).is_file())


def source_digest(*modules: str) -> str:
    """Of these modules of the package, and all that they import from it."""
    sources: dict[str, bytes] = {}
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in sources:
            sources[module] = _file(module).read_bytes().replace(b"\r\n", b"\n")
            waiting += _imported(sources[module])
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def package_digest() -> str:
    """Of all the package's source, which two installs of one version from git need not share."""
    sources = (path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(_PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def model_digest(model: Model) -> str:
    if isinstance(model.kernel, str):
        return f"r{model.revision}"
    parts = [*_parts(model.kernel, set()), repr(model.outputs)]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


def _parts(value: Any, seen: set[int]) -> Iterator[str]:
    """A user's function, and the constants and functions that it reaches. Comments do not count."""
    value = getattr(value, "py_func", value)
    if inspect.isfunction(value):
        if id(value) not in seen:
            seen.add(id(value))
            yield from _parts((value.__code__, value.__defaults__), seen)
            for name, reached in _reached_by(value).items():
                yield name
                yield from _parts(reached, seen)
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames))
        yield from _parts(value.co_consts, seen)
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _parts(item, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, int | float | complex | str | bytes | np.generic | None):
        yield repr(value)
    else:
        yield getattr(value, "__name__", type(value).__name__)


def _reached_by(function: Any) -> dict[str, Any]:
    """The globals and enclosed values that a function names, and its own modules' attributes."""
    names, codes = set(), [function.__code__]
    while codes:
        code = codes.pop()
        names.update(code.co_names)
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    found = {name: function.__globals__[name] for name in sorted(names & set(function.__globals__))}
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    found |= {name: cell.cell_contents for name, cell in cells}
    for name, module in list(found.items()):
        if isinstance(module, ModuleType) and is_users(module):
            found |= {f"{name}.{k}": vars(module)[k] for k in sorted(names & set(vars(module)))}
    return found


def is_users(module: ModuleType) -> bool:
    """Whether a module is a file of the user's, and not part of an installed library."""
    file = vars(module).get("__file__")
    if not file or module.__name__.partition(".")[0] in ("sweep", "__main__"):
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and not Path(file).is_relative_to(sysconfig.get_path("stdlib"))
