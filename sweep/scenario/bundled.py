"""The scenarios that come with the package."""

from pathlib import Path


def folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "scenarios"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder().glob("*.toml"), key=lambda p: p.stem)}
