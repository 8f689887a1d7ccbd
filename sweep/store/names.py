"""What a result and its parts are called on disk. This imports nothing heavy."""

import os
from pathlib import Path

INDEX = "sweep.index"  # NetCDF too, but named so that "*.nc" matches the tiles alone.
DRAFT = ".sweep-draft"  # Ends the name of a file that is still being written.
_PARTIAL = ".partial"


def partial_path(path: Path) -> Path:
    return path.with_name(path.name + _PARTIAL)


def finished_path(path: Path) -> Path:
    return path.with_name(path.name.removesuffix(_PARTIAL))


def is_result(path: Path) -> bool:
    """Whether `path` is to be read as a result, and not as text."""
    if not path.is_file() or not os.access(path, os.R_OK):
        return path.is_dir()
    with path.open("rb") as file:
        return file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02")


def is_begun(name: str) -> bool:
    """Whether anything is there under this name, finished or not."""
    return Path(name).exists() or Path(name + _PARTIAL).exists()


def result_stem(result: str) -> str:
    return Path(result).name.removesuffix(_PARTIAL).removesuffix(".nc")


def default_output(scenario: str) -> str:
    """SCENARIO.nc in this folder; or, for an unfinished run, the result that it is to become."""
    path = Path(scenario)
    if path.suffix == _PARTIAL:
        return str(path.with_suffix("")) + ("/" if path.is_dir() else "")
    return scenario if (path / INDEX).is_file() else f"{path.stem}.nc"
