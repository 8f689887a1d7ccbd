"""What a run may do at its output path: start, carry on, find it done, or nothing."""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sweep.errors import InputError, warn
from sweep.store import netcdf, tiles
from sweep.store.base import Store
from sweep.store.layout import Layout
from sweep.store.names import INDEX, partial_path
from sweep.store.provenance import check_format, scenario_differences
from sweep.store.single import FileStore

log = logging.getLogger("sweep")

_NOT_NETCDF = (".csv", ".tsv", ".txt", ".xlsx", ".json", ".toml", ".py", ".png", ".pdf", ".svg")
SMALLER = (
    "Store fewer variables, or statistics with reduce_over under [output], or use sweep.lazy to "
    "work out only what you select."
)


def size_text(size: float) -> str:
    for unit in "B", "kB", "MB", "GB", "TB", "PB":
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} EB"


@dataclass(frozen=True)
class Target:
    path: Path
    tiled: bool

    @classmethod
    def of(cls, out: str | os.PathLike[str]) -> "Target":
        if not isinstance(out, str | os.PathLike) or not os.fspath(out):
            raise InputError(f"the output must be a path, not {out!r}.")
        path = Path(out).expanduser().resolve()
        if len(os.fsencode(path.name)) > 230:
            raise InputError(f"the name of {out} is too long.")
        tiled = os.fspath(out).endswith(("/", os.sep)) or path.is_dir()
        if not tiled and path.suffix.lower() in _NOT_NETCDF:
            raise InputError(
                f"a result is NetCDF, so {path.name} would mislead. Write a .nc file; "
                "`sweep export` and `sweep plot` turn that into a table or a figure."
            )
        if path.suffix == ".partial":
            raise InputError(f'name the finished result, "{path.stem}", and the run will resume.')
        if not path.parent.is_dir() or not path.name:
            raise InputError(f"cannot write {out}: there is no folder {path.parent}.")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"cannot write {out}: the folder {path.parent} is read-only.")
        for each in path, partial_path(path):
            if each.exists() and not (each.is_dir() if tiled else each.is_file()):
                raise InputError(f"{each} is there, and is not a {'folder' if tiled else 'file'}.")
        return cls(path, tiled)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs away. The system frees the lock when its holder dies."""
        path = self.path.with_name(self.path.name + ".lock")
        lock = FileLock(path, timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another run is writing {self.path}. Wait for it, or choose another output."
            ) from None
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
            lock.release()

    def _attributes(self, path: Path) -> dict[str, Any] | None:
        """Those of the result or unfinished run at `path`, or None if there is none."""
        try:
            attributes = netcdf.read_attributes(path / INDEX if self.tiled else path)
            check_format(attributes)
        except InputError:
            return None
        return attributes

    def _holds_result(self) -> bool:
        if not self.tiled:
            return self.path.exists()
        attributes = self._attributes(self.path)
        if attributes is None:
            return False
        return len(tiles.finished_tiles(self.path)) == len(tiles.read_tiling(attributes))

    def _unfinished(self) -> Path | None:
        if not self.tiled:
            return partial_path(self.path) if partial_path(self.path).exists() else None
        folder = tiles.run_folder(self.path)
        whole = folder == self.path and self._holds_result()
        return folder if (folder / INDEX).exists() and not whole else None

    def is_done(self, layout: Layout) -> bool:
        """Whether this scenario's result is there already. Refuses to go on if another is."""
        if not self._holds_result():
            return False
        stored = self._attributes(self.path)
        if stored is None or "sweep_exported" in stored:
            why = "is not the result of a run"
        elif differences := scenario_differences(stored, layout.attrs):
            why = "holds another scenario: " + "; ".join(differences)
        elif stored["sweep_code"] == layout.attrs["sweep_code"]:
            return True
        elif layout.attrs["sweep_model_origin"] == "user":
            why = "was made before the model's code changed"
        else:
            warn(
                f"{self.path} was made with other model code, in fishsweep "
                f"{stored['sweep_version']}. Use --overwrite to work it out again."
            )
            return True
        raise InputError(f"{self.path} {why}. Use --overwrite to replace it, or another output.")

    def can_resume(self, layout: Layout, overwrite: bool) -> bool:
        """Whether this scenario's unfinished run is there. Refuses if another's is."""
        unfinished = self._unfinished()
        if unfinished is None:
            if self.tiled and self.path.is_dir() and not self._holds_result():
                with suppress(StopIteration):
                    other = next(iter(tiles.strangers(self.path)))
                    raise InputError(f"{self.path} holds {other.name}; tiles need a new folder.")
            return False
        stored = self._attributes(unfinished)
        if stored is None:
            differences = ["this version cannot read it"]
        else:
            differences = scenario_differences(stored, layout.attrs)
            if not differences and stored["sweep_code"] != layout.attrs["sweep_code"]:
                version = stored["sweep_version"]
                differences = [f"the model's code has changed since fishsweep {version} began it"]
        if differences and not overwrite:
            raise InputError(
                f"{unfinished} is an unfinished run that cannot be carried on: "
                f"{'; '.join(differences)}. Undo the change, use another output, or use "
                "--overwrite to start again."
            )
        if differences:
            log.info("Starting again in place of %s: %s.", unfinished, "; ".join(differences))
        return not differences

    def check_room(self, layout: Layout) -> None:
        free = shutil.disk_usage(self.path.parent).free
        if unfinished := self._unfinished():  # It is about to be discarded.
            files = unfinished.iterdir() if self.tiled else [unfinished]
            free += sum(file.stat().st_size for file in files)
        if layout.nbytes > free:
            raise InputError(
                f"the result needs {size_text(layout.nbytes)}, and the disk that holds "
                f"{self.path} has {size_text(free)} free. {SMALLER}"
            )

    def open(self, layout: Layout, resume: bool, tile: int) -> Store:
        """`tile` is the most cells that a new folder's tiles should have."""
        if not self.tiled:
            return FileStore(layout, self.path, resume)
        fresh = partial_path(self.path) if self._holds_result() else self.path
        return tiles.TileStore(
            layout, self.path, self._unfinished() or fresh, None if resume else tile
        )
