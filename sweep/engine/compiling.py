"""Where compiled code is kept, and the word that the user is waiting for it. No numba is needed."""

import logging
import os
from pathlib import Path

from platformdirs import user_cache_path

_said = True


def cache_root() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("fishsweep"))


def jit_is_off() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0")


def new_run() -> None:
    global _said
    _said = False


def announce() -> None:
    """Say, once in each run, that the wait is for the compiler."""
    global _said
    if not _said:
        logging.getLogger("sweep").info("Compiling the model; this can take half a minute.")
    _said = True
