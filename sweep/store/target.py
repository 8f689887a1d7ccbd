"""A run's output path: what is there already, and the store that writes to it."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from sweep.errors import InputError
from sweep.store import tiles
from sweep.store.base import Store
from sweep.store.disk import check_replaceable
from sweep.store.found import Found
from sweep.store.layout import Layout
from sweep.store.names import INDEX, partial_path
from sweep.store.provenance import EXPORTED
from sweep.store.reading import find
from sweep.store.single import FileStore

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
    overwrite: bool

    @classmethod
    def of(cls, out: str | os.PathLike[str], overwrite: bool = False) -> "Target":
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
        return cls(path, tiled, overwrite)

    def _files(self, path: Path) -> list[Path]:
        """Those that a result at `path` would take the place of."""
        return tiles.result_files(path) if self.tiled else [path] * path.exists()

    def earlier(self) -> Found | None:
        """The finished result that may serve, or the run that may be carried on, if any.

        Without `overwrite`, anything else that is in the way is refused.
        """
        places = [path for path in (self.path, partial_path(self.path)) if self._files(path)]
        for folder in (self.path, partial_path(self.path))[: 1 + self.overwrite]:
            bare = folder.is_dir() and not (folder / INDEX).exists()
            if bare and (others := tiles.strangers(folder)):
                raise InputError(f"{folder} holds {others[0].name}; tiles need a new folder.")
        if not places:
            return None
        path = places[-1 if self.overwrite else 0]
        try:
            found = find(path, scan=not self.overwrite)
            if EXPORTED in found.attrs:
                raise InputError("it is an export.")
        except InputError as error:
            if self.overwrite:
                return None
            raise InputError(
                f"{path} is not the result of a run, or is damaged: {error} Use --overwrite to "
                "replace it, or another output."
            ) from None
        if self.is_finished(found):
            return None if self.overwrite else found
        if len(places) > 1 and not self.overwrite and not self.tiled:
            raise InputError(f"{path} and {places[1].name} are both unfinished. Move one of them.")
        return found

    def is_finished(self, found: Found) -> bool:
        return found.path == self.path and not found.gaps

    def check_free(self) -> None:
        for path in self.path, partial_path(self.path):
            for file in self._files(path) if self.overwrite or not self.tiled else ():
                check_replaceable(file)

    def _folder(self, earlier: Found | None) -> Path:
        """Where the tiles go: beside anything that is to stay until they are all there."""
        beside = partial_path(self.path)
        if earlier:
            return earlier.path
        return beside if self._files(self.path) or self._files(beside) else self.path

    def check_room(self, layout: Layout, discarded: Found | None) -> None:
        free = shutil.disk_usage(self.path.parent).free
        replaced = self._folder(discarded) if self.tiled else partial_path(self.path)
        free += sum(file.stat().st_size for file in self._files(replaced))
        if layout.nbytes > free:
            raise InputError(
                f"the result needs {size_text(layout.nbytes)}, and the disk that holds "
                f"{self.path} has {size_text(free)} free. {SMALLER}"
            )

    def open(
        self, layout: Layout, earlier: Found | None, resume: bool, tile: int, seconds: float
    ) -> Store:
        """`tile` is the most cells in a new folder's tiles; `seconds`, about the run's length."""
        kept = earlier if resume else None
        if self.tiled:
            return tiles.TileStore(layout, self.path, self._folder(earlier), kept, tile)
        return FileStore(layout, self.path, kept, self.overwrite, seconds)
