"""Digests of the package's own source, and of the model that a result was made with."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from sweep._stamps import file_stamp, stamps_at_import
from sweep.modelling.declare import Model

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (sweep[\w.]*) import (?:\(([^)]*)|(.*))", re.M)


def _file(module: str) -> Path:
    path = _PACKAGE.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def _imported(source: bytes) -> Iterator[str]:
    for found in _IMPORT.findall(source):
        module, names = found[0].decode(), b"".join(found[1:]).decode()
        inside = (f"{module}.{name.split()[0]}" for name in names.split(",") if name.strip())
        yield from (each for each in (module, *inside) if _file(each).is_file())


def source_digest(*modules: str) -> str | None:
    """Of these modules of the package, and all that they import from it.

    None if any of the files has changed since `import sweep`, as in an upgrade under a live
    notebook: the code in memory may then be other than that on disk.
    """
    sources: dict[str, bytes] = {}
    waiting = list(modules)
    while waiting:
        if (module := waiting.pop()) not in sources:
            try:
                sources[module] = _file(module).read_bytes().replace(b"\r\n", b"\n")
                if file_stamp(_file(module)) != stamps_at_import.get(_file(module)):
                    return None
            except OSError:
                return None
            waiting += _imported(sources[module])
    return hashlib.sha256(b"".join(sources[name] for name in sorted(sources))).hexdigest()[:16]


@cache
def package_digest() -> str:
    """Of all the package's source, which two installs of one version from git need not share."""
    sources = (path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(_PACKAGE.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def model_digest(model: Model) -> str:
    return model.digest or f"r{model.revision}"
