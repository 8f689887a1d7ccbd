"""The scenarios and invented data that come with the package."""

import json
import os
import re
from pathlib import Path

from sweep.errors import InputError


def _home() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "scenarios"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_home().glob("*.toml"), key=lambda p: p.stem)}


def bundled_text(name: str) -> str:
    """A bundled scenario with the full paths of its tables, so that a copy runs from anywhere."""

    def in_full(quoted: re.Match[str]) -> str:
        return json.dumps(str(_home() / quoted[1]), ensure_ascii=False)

    text = bundled()[name].read_text(encoding="utf-8").rstrip()
    return re.sub(r'"([\w/-]+\.(?:csv|dat))"', in_full, text)


def example(folder: str | os.PathLike[str]) -> list[Path]:
    """Copy an invented stock's files into a new folder, and give their paths."""
    target = Path(folder).expanduser()
    try:
        target.mkdir(parents=True, exist_ok=True)
        if any(target.iterdir()):
            raise InputError(f"{folder} is not empty. Name a new folder.")
        # Only the content is copied: an installed package's files may be read-only.
        for file in (_home() / "invented").iterdir():
            (target / file.name).write_bytes(file.read_bytes())
        (target / "assessment.csv").write_bytes((_home() / "invented-assessment.csv").read_bytes())
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return sorted(target.iterdir())
