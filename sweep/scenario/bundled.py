"""The scenarios that come with the package."""

import json
import re
from pathlib import Path


def folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "scenarios"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder().glob("*.toml"), key=lambda p: p.stem)}


def bundled_text(name: str) -> str:
    """A bundled scenario with the full paths of its tables, so that a copy runs from anywhere."""

    def in_full(quoted: re.Match[str]) -> str:
        return json.dumps(str(folder() / quoted[1]), ensure_ascii=False)

    text = bundled()[name].read_text(encoding="utf-8").rstrip()
    return re.sub(r'"([\w/-]+\.(?:csv|dat))"', in_full, text)
