"""Writing a file for the user, whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sweep.errors import InputError


@contextmanager
def new_file(out: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """A draft to write, which becomes `out` if the block ends well."""
    path = Path(out).expanduser().resolve()
    if not path.parent.is_dir():
        raise InputError(f"cannot write {out}: there is no folder {path.parent}.")
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {out}: it is not a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{out} is there already. Use --overwrite to replace it.")
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
