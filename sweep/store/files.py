"""Writing a file for the user, whole or not at all."""

import os
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from sweep.errors import InputError
from sweep.store.disk import check_replaceable, rename

FIGURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff")
PAGE = ".html"
FIGURES_OR_PAGE = (*FIGURES[:3], PAGE, *FIGURES[3:])


def check_file(
    out: str | os.PathLike[str], endings: Sequence[str], overwrite: bool, *inputs: object
) -> Path:
    """Refuse a file that cannot be written, or is among the `inputs`. Call it before the work."""
    if Path(out).suffix.lower() not in endings:
        raise InputError(f"cannot write {out}: the name must end in {' or '.join(endings[:4])}.")
    path = Path(out).expanduser().resolve()
    if not path.parent.is_dir():
        raise InputError(f"cannot write {out}: there is no folder {path.parent}.")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {out}: it is not a file.")
    read = [Path(each).expanduser() for each in inputs if isinstance(each, str | os.PathLike)]
    if path.exists() and any(each.exists() and each.samefile(path) for each in read):
        raise InputError(f"cannot write {out}: it is also the input. Choose another name.")
    if path.exists() and not overwrite:
        raise InputError(f"{out} is there already. Use --overwrite to replace it.")
    check_replaceable(path)
    return path


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """A draft to write, which becomes the checked `path` if the block ends well."""
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    may_replace = path.exists() or path.suffix.lower() in FIGURES_OR_PAGE
    try:
        yield draft
        if path.exists() and not may_replace:
            raise InputError(f"{path} has appeared meanwhile. Use --overwrite to replace it.")
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)
