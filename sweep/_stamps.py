"""The size and time of the package's files when it was imported, to notice an upgrade since."""

from pathlib import Path


def file_stamp(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_size, found.st_mtime_ns


stamps_at_import = {path: file_stamp(path) for path in Path(__file__).parent.rglob("[!.]*.py")}
