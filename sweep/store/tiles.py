"""A result as a folder of NetCDF files, each written by one worker and renamed into place.

A tile is a box of the grid that is also a run of cells: one point of the leading dimensions, a
stretch of the next, and all of the rest. A tile that is there is finished. The index file has the
attributes and coordinates of the whole.
"""

import json
import math
import re
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import RunError
from sweep.store import netcdf
from sweep.store.base import Store
from sweep.store.layout import Layout, Values
from sweep.store.single import partial_path

INDEX = "sweep.index"  # NetCDF too, but named so that "*.nc" matches the tiles alone.
_TILE = re.compile(r"tile-(\d+)\.nc")
_OURS = re.compile(r"tile-\d+\.nc|sweep\.index|sweep\.cell|.*\.sweep-draft")


@dataclass(frozen=True)
class Tiling:
    shape: tuple[int, ...]  # Of the grid.
    tile: tuple[int, ...]

    @classmethod
    def near(cls, shape: tuple[int, ...], cells: int) -> "Tiling":
        """Tiles of at most `cells` cells."""
        tile: list[int] = []
        for size in reversed(shape):
            fits = max(1, cells // math.prod(tile))
            tile.insert(0, math.ceil(size / math.ceil(size / fits)))
            cells = cells if tile[0] == size else 1
        return cls(shape, tuple(tile))

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // tile) for size, tile in zip(self.shape, self.tile, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def box(self, number: int) -> list[range]:
        corner = np.unravel_index(number, self.counts) if self.shape else ()
        spans = zip(corner, self.tile, self.shape, strict=True)
        return [range(int(at) * tile, min((int(at) + 1) * tile, size)) for at, tile, size in spans]

    def cells(self, number: int) -> range:
        box = self.box(number)
        start = flat([span.start for span in box], self.shape)
        return range(start, start + math.prod(map(len, box)))

    def number(self, cell: int) -> int:
        point = np.unravel_index(cell, self.shape) if self.shape else ()
        return flat([at // tile for at, tile in zip(point, self.tile, strict=True)], self.counts)

    def path(self, folder: Path, number: int) -> Path:
        return folder / f"tile-{number:0{len(str(len(self)))}d}.nc"


def flat(point: Any, shape: tuple[int, ...]) -> int:
    return int(np.ravel_multi_index(point, shape)) if shape else 0


def read_tiling(attributes: dict[str, Any]) -> Tiling:
    stored = json.loads(attributes["sweep_tiles"])
    return Tiling(tuple(stored["shape"]), tuple(stored["tile"]))


def finished_tiles(folder: Path) -> set[int]:
    return {int(found[1]) for file in folder.iterdir() if (found := _TILE.fullmatch(file.name))}


def strangers(folder: Path) -> list[Path]:
    """What a folder holds that is no part of a result."""
    return [file for file in folder.iterdir() if not _OURS.fullmatch(file.name)]


class TileStore(Store):
    """Writes in `folder`, which is `path`, or lies beside it while an old result is there."""

    def __init__(self, layout: Layout, path: Path, folder: Path, tile: int | None) -> None:
        """Start afresh with tiles of at most `tile` cells, or resume if that is None."""
        super().__init__(layout)
        self.path, self.folder, self.checkpoint = path, folder, folder / "sweep.cell"
        if tile is not None:
            self._create(Tiling.near(tuple(layout.swept.values()), tile))
        attributes = netcdf.read_attributes(folder / INDEX)
        self.tiling, self._run = read_tiling(attributes), attributes["sweep_run"]
        self.tile = math.prod(self.tiling.tile)

    def _create(self, tiling: Tiling) -> None:
        self.folder.mkdir(exist_ok=True)
        _clear(self.folder)
        variables = {
            name: {"dims": each.dims, "dtype": each.dtype, "attrs": each.attrs}
            for name, each in self.layout.data.items()
        }
        stored = {"shape": tiling.shape, "tile": tiling.tile, "variables": variables}
        draft = self.folder / "index.sweep-draft"
        with netcdf.dataset(draft, "w") as file:
            file.setncatts(self.layout.attrs)
            file.sweep_tiles = json.dumps(stored, default=np.ndarray.tolist)
            file.sweep_run = uuid.uuid4().hex
            netcdf.write_frame(file, self.layout, {})
        netcdf.replace_durably(draft, self.folder / INDEX)

    def unfinished(self) -> list[range]:
        done = finished_tiles(self.folder)
        return [self.tiling.cells(n) for n in range(len(self.tiling)) if n not in done]

    def put(self, cells: range, values: Values) -> None:
        index = self.folder / INDEX
        # Also stops a task that outlived its run from writing into the next.
        if not index.is_file() or netcdf.read_attributes(index)["sweep_run"] != self._run:
            raise RunError(f"a worker cannot see {self.folder}; tiles need a shared folder.")
        number = self.tiling.number(cells.start)
        window = dict(zip(self.layout.swept, self.tiling.box(number), strict=True))
        draft = self.folder / f"{uuid.uuid4().hex}.sweep-draft"
        try:
            with netcdf.dataset(draft, "w") as file:
                file.setncatts({k: v for k, v in self.layout.attrs.items() if "sweep_" not in k})
                netcdf.write_frame(file, self.layout, window)
                for name in self.layout.data:
                    variable = netcdf.define(file, self.layout, name)
                    variable[...] = values[name].reshape(variable.shape)
            netcdf.replace_durably(draft, self.tiling.path(self.folder, number))
        except RuntimeError as error:  # How netCDF4 reports a full disk.
            raise OSError(f"writing a tile failed ({error})") from None
        finally:
            draft.unlink(missing_ok=True)

    def publish(self) -> None:
        for leftover in [*self.folder.glob("*.sweep-draft"), self.folder / "sweep.cell"]:
            leftover.unlink(missing_ok=True)
        if self.folder == self.path:
            return
        # The old result goes only now that the new one is whole. The user's own files stay.
        if self.path.exists():
            for stranger in strangers(self.path):
                shutil.move(stranger, self.folder)
            _clear(self.path)
            self.path.rmdir()
        netcdf.replace_durably(self.folder, self.path)


def _clear(folder: Path) -> None:
    """Delete a result, its index first, so that a kill leaves nothing that looks like one."""
    (folder / INDEX).unlink(missing_ok=True)
    for file in list(folder.iterdir()):
        if _OURS.fullmatch(file.name):
            file.unlink()


def run_folder(path: Path) -> Path:
    """Where the latest run into `path` keeps its tiles."""
    return partial_path(path) if (partial_path(path) / INDEX).is_file() else path
