"""A run that takes the cells of a smaller result, and works out only the rest."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.engine.blocks import MAX_BLOCK_BYTES, Block, Size
from sweep.engine.earlier import check_base
from sweep.engine.growth import Growth, growth
from sweep.errors import InputError, warn
from sweep.scenario.checked import Scenario
from sweep.store.base import Store, edges, joined
from sweep.store.boxes import covering
from sweep.store.layout import Layout, Values, layout_of
from sweep.store.provenance import RAISED
from sweep.store.target import Target

log = logging.getLogger("sweep")

_AT_ONCE = MAX_BLOCK_BYTES // 4


@dataclass(frozen=True)
class Base:
    """The stored result, seen through the numbers of the grown one's cells."""

    dataset: xr.Dataset
    growth: Growth
    layout: Layout  # Of the grown result.

    @property
    def added(self) -> int:
        return self.layout.cells - self.growth.cells

    @property
    def attrs(self) -> dict[str, Any]:
        """What was learnt while its cells were worked out."""
        return {name: value for name, value in self.dataset.attrs.items() if name == RAISED}

    def _places(self, cells: range) -> Iterator[list[NDArray[np.int64]]]:
        for box in covering(cells, tuple(self.layout.swept.values())):
            yield list(map(self.growth.places, self.layout.swept, box))

    def lacks(self, cells: range) -> NDArray[np.bool_]:
        parts = []
        for places in self._places(cells):
            lacking = np.zeros((), bool)
            for along in places:
                lacking = lacking[..., None] | (along < 0)
            parts.append(lacking.ravel())
        return np.concatenate(parts)

    def filled(self, cells: range, added: Values) -> Values:
        """These cells, from those of them that it lacks."""
        lacks, values = self.lacks(cells), self.layout.empty(len(cells))
        if lacks.all():
            return added
        boxes = [[along[along >= 0] for along in places] for places in self._places(cells)]
        keys = [tuple(map(_key, box)) for box in boxes if all(map(len, box))]
        for name, array in values.items():
            stored = self.dataset[name].variable
            parts = [stored[key].values.reshape(-1, *array.shape[1:]) for key in keys]
            array[~lacks] = np.concatenate(parts)
            if added:
                array[lacks] = added[name]
        return values

    def stretches(self, store: Store) -> Iterator[range]:
        """The store's gaps, in runs that can each be held and put."""
        most = 1 if store.tile else max(1, _AT_ONCE // sum(self.layout.cell_bytes.values()))
        return (cells for gap in store.gaps for cells in store.pieces(gap, most))

    def copy_to(self, store: Store) -> None:
        """Put all that it has, and leave the store's gaps at what it lacks. For few cells."""
        gaps = []
        for cells in self.stretches(store):
            gaps += edges(lacks := self.lacks(cells), cells.start)
            for run in edges(~lacks, cells.start):
                store.put(run, self.filled(run, {}))
        store.gaps = joined(gaps)


def _key(places: NDArray[np.int64]) -> Any:
    in_a_row = (np.diff(places) == 1).all()
    return slice(int(places[0]), int(places[-1]) + 1) if in_a_row else places


def find_base(wanted: Scenario, target: Target, check: bool = True) -> Base | None:
    """The finished result at `target` from which `wanted` has grown. The caller closes it.

    One that cannot serve is refused, unless it may be overwritten.
    """
    found = None
    try:
        found = replace(target, overwrite=False).earlier()
        if found and target.is_finished(found):
            try:
                if grown := growth(wanted, found.dataset):
                    base = Base(found.dataset, grown, layout_of(wanted))
                    check_base(grown.before, found, base.layout, base.added, check)
                    _warn_of_last_bits(base)
                    found = None
                    return base
            except InputError as error:
                instead = "Use --overwrite to replace it, or another output."
                instead = "All of it is worked out again." if target.overwrite else instead
                raise InputError(f"{target.path} cannot be extended: {error}. {instead}") from None
    except InputError as error:
        if not target.overwrite:
            raise
        if found:
            log.info("%s", error)
    finally:
        if found:
            found.dataset.close()
    return None


def _warn_of_last_bits(base: Base) -> None:
    was, now = (attrs.get("sweep_backend") for attrs in (base.dataset.attrs, base.layout.attrs))
    if was != now:
        warn(
            f"the stored values came from the {was or 'python'} backend and the added ones come "
            f"from the {now} backend, so their last bits may differ from those of one run."
        )
    if again := base.growth.before.cells - base.growth.cells:
        log.info("%s cells are worked out again, as their axis moved by rounding.", f"{again:,}")


class AddedCells:
    """Blocks of the cells that a base lacks. They come back, and are put here among its own."""

    def __init__(self, base: Base, store: Store, size: Size, depth: int) -> None:
        self._base, self._store, self._size, self._depth = base, store, size, depth
        fresh = store.gaps == [range(store.layout.cells)]
        lacking = (int(base.lacks(cells).sum()) for cells in base.stretches(store))
        self.left = (base.added if fresh else sum(lacking)) * depth

    def __iter__(self) -> Iterator[Block]:
        for cells in self._base.stretches(self._store):
            lacks = self._base.lacks(cells)
            places, first, start = np.flatnonzero(lacks), 0, 0
            while start < len(cells):
                after = first + max(1, self._size() // self._depth)
                after = len(places) if self._store.tile else min(after, len(places))
                stop = int(places[after]) if after < len(places) else len(cells)
                picks = np.packbits(lacks[start:stop]).tobytes()
                yield Block("cells", cells[start:stop], (after - first) * self._depth, picks)
                first, start = after, stop

    def take(self, block: Block, added: Values) -> None:
        self._store.put(block.numbers, self._base.filled(block.numbers, added))

    def close(self) -> None:
        pass
