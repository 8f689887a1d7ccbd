"""A result as a folder of NetCDF files, each written by one worker and renamed into place.

A tile is one of the grid's Boxes. A tile that is there is finished. The index file has the
attributes and coordinates of the whole.
"""

import json
import math
import re
import shutil
import uuid
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import RunError
from sweep.store import netcdf
from sweep.store.base import Store
from sweep.store.boxes import Boxes
from sweep.store.layout import Layout, Values
from sweep.store.names import INDEX, partial_path

_TILE = re.compile(r"tile-(\d+)\.nc")
_OURS = re.compile(r"tile-\d+\.nc|sweep\.index|sweep\.cell|.*\.sweep-draft")


def tile_path(folder: Path, tiling: Boxes, number: int) -> Path:
    return folder / f"tile-{number:0{len(str(len(tiling)))}d}.nc"


def read_tiling(attributes: dict[str, Any]) -> Boxes:
    stored = json.loads(attributes["sweep_tiles"])
    return Boxes(tuple(stored["shape"]), tuple(stored["tile"]))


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
            self._create(Boxes.near(tuple(layout.swept.values()), tile))
        attributes = netcdf.read_attributes(folder / INDEX)
        self.tiling, self._run = read_tiling(attributes), attributes["sweep_run"]
        self.tile = math.prod(self.tiling.each)

    def _create(self, tiling: Boxes) -> None:
        self.folder.mkdir(exist_ok=True)
        _clear(self.folder)
        variables = {
            name: {"dims": each.dims, "dtype": each.dtype, "attrs": each.attrs}
            for name, each in self.layout.data.items()
        }
        stored = {"shape": tiling.shape, "tile": tiling.each, "variables": variables}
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
            netcdf.replace_durably(draft, tile_path(self.folder, self.tiling, number))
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
