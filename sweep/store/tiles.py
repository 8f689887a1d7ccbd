"""A result as a folder of NetCDF files, each written by one worker and renamed into place.

A tile is one of the grid's Boxes, and names its run and its cells. The index file has the
attributes and coordinates of the whole.
"""

import json
import math
import re
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import RunError
from sweep.store import disk, netcdf
from sweep.store.base import Store
from sweep.store.boxes import Boxes
from sweep.store.found import Found
from sweep.store.layout import Layout, Values
from sweep.store.names import DRAFT, INDEX
from sweep.store.overlay import Overlay
from sweep.store.provenance import RUN
from sweep.store.writing import laid_out, write_values

CHECKPOINT = "sweep.cell"
_TILE = re.compile(r"tile-\d+\.nc")


def tile_name(tiling: Boxes, number: int) -> str:
    return f"tile-{number:0{len(str(len(tiling)))}d}.nc"


def cells_text(tiling: Boxes, number: int) -> str:
    cells = tiling.cells(number)
    return f"{cells.start} to {cells.stop - 1} of {math.prod(tiling.shape)}"


def read_tiling(attributes: dict[str, Any]) -> Boxes:
    stored = json.loads(attributes["sweep_tiles"])
    return Boxes(tuple(stored["shape"]), tuple(stored["tile"]))


def result_files(folder: Path) -> list[Path]:
    """The index and the tiles in a folder, the index first."""
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    return [file for file in files if file.name == INDEX or _TILE.fullmatch(file.name)]


def _leftovers(folder: Path) -> list[Path]:
    return [*folder.glob(f"*{DRAFT}"), *folder.glob(CHECKPOINT)]


def strangers(folder: Path) -> list[Path]:
    """What a folder holds that is no part of a result."""
    return sorted(set(folder.iterdir()) - {*result_files(folder), *_leftovers(folder)})


def _clear(folder: Path) -> None:
    """Delete a result, its index first, so that a kill leaves nothing that looks like one."""
    for file in [*result_files(folder), *_leftovers(folder)]:
        file.unlink()


class TileStore(Store):
    """Writes in `folder`, which is `path`, or lies beside it while an old result is there."""

    def __init__(
        self, layout: Layout, path: Path, folder: Path, earlier: Found | None, tile: int
    ) -> None:
        """Carry on from `earlier`, or else start afresh with tiles of at most `tile` cells."""
        super().__init__(layout)
        self.path, self.folder, self.checkpoint = path, folder, folder / CHECKPOINT
        self._replaces = bool(result_files(path))
        if earlier is None:
            self.tiling = Boxes.near(tuple(layout.swept.values()), tile)
            self.layout = layout.with_attrs({RUN: uuid.uuid4().hex})
            self._released = False
            self.folder.mkdir(exist_ok=True)
            _clear(self.folder)
            self._write_index()
        else:
            self.tiling, self.gaps = read_tiling(earlier.attrs), earlier.gaps
            self._released = has_released_tiles(earlier.attrs)
            if earlier.attrs["sweep_format"] == 1:
                self.layout = layout.with_attrs({RUN: earlier.attrs[RUN]})
                self._write_index()
            else:
                self.layout = replace(layout, attrs=earlier.attrs)
            self._set_aside()
        self.tile = math.prod(self.tiling.each)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"gaps": []}

    def _write_index(self) -> None:
        variables = {
            name: {"dims": each.dims, "dtype": each.dtype, "attrs": each.attrs}
            for name, each in self.layout.data.items()
        }
        stored: dict[str, Any] = {
            "shape": self.tiling.shape,
            "tile": self.tiling.each,
            "variables": variables,
        }
        stored |= {"released": True} if self._released else {}
        attrs = {"sweep_tiles": json.dumps(stored, default=np.ndarray.tolist)}
        frame = replace(self.layout.with_attrs(attrs), data={})
        with disk.whole_file(self.folder / INDEX) as file, laid_out(file, frame, {}):
            pass

    def _keep(self, attrs: Mapping[str, Any]) -> None:
        self._check_index()
        self._write_index()

    def _set_aside(self) -> None:
        """Keep, under another name, any file that is in the place of a tile still to do."""
        there = {file.name for file in self.folder.iterdir()}
        for gap in self.gaps:
            for number in range(self.tiling.number(gap[0]), self.tiling.number(gap[-1]) + 1):
                if (name := tile_name(self.tiling, number)) in there:
                    others = (f"{name}.set-aside-{n}" for n in count(1))
                    free = next(other for other in others if other not in there)
                    disk.rename(self.folder / name, self.folder / free)

    def pieces(self, cells: range, most: int) -> Iterator[range]:
        start = cells.start
        while start < cells.stop:
            last = min(start + max(1, most - math.prod(self.tiling.each) + 1), cells.stop) - 1
            stop = self.tiling.cells(self.tiling.number(last)).stop
            yield range(start, stop)
            start = stop

    def _check_index(self) -> None:
        """Also stops a task that outlived its run from writing into the next."""
        with (
            suppress(*netcdf.UNREADABLE),
            (self.folder / INDEX).open("rb") as file,
            netcdf.opened(Overlay(file)) as root,
        ):
            if netcdf.attribute(root, RUN) == self.layout.attrs[RUN]:
                return
        raise RunError(
            f"a worker cannot find this run's {INDEX} in {self.folder}. Tiles need a folder that "
            "every worker shares, and that nothing else changes meanwhile."
        )

    def put(self, cells: range, values: Values) -> None:
        self._check_index()
        number = self.tiling.number(cells.start)
        window = dict(zip(self.layout.swept, self.tiling.box(number), strict=True))
        attrs = self.layout.attrs.items()
        own = {k: v for k, v in attrs if not k.startswith("sweep_") or k == RUN}
        layout = replace(self.layout, attrs=own | {"sweep_cells": cells_text(self.tiling, number)})
        draft = self.folder / f"{uuid.uuid4().hex}{DRAFT}"  # Two workers may be given one tile.
        path = self.folder / tile_name(self.tiling, number)
        with disk.whole_file(path, draft) as file, laid_out(file, layout, window) as places:
            for name in layout.data:
                write_values(file, places[name], 0, values[name])

    def publish(self) -> None:
        self._check_index()
        for leftover in _leftovers(self.folder):
            leftover.unlink(missing_ok=True)
        if self.folder == self.path:
            return
        # The old result goes only now that the new one is whole. The user's own files stay.
        if result_files(self.path) and not self._replaces:
            raise RunError(f"{self.path} appeared during the run. Move it, or use --overwrite.")
        if self.path.exists():
            for stranger in strangers(self.path):
                shutil.move(stranger, self.folder)
            _clear(self.path)
            self.path.rmdir()
        disk.rename(self.folder, self.path)


def has_released_tiles(attrs: dict[str, Any]) -> bool:
    """Whether the run began in format 1, whose tiles do not name their run."""
    return bool(attrs["sweep_format"] == 1 or json.loads(attrs["sweep_tiles"]).get("released"))
