"""A result that is worked out where it is selected."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.engine.execute import check_memory
from sweep.engine.job import Job
from sweep.scenario.checked import Scenario
from sweep.store.layout import layout_of
from sweep.store.lazy_array import Key, lazy_array, positions, take
from sweep.store.memory import to_dataset


class _Grid:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.layout = scenario, layout_of(scenario)
        self.shape = tuple(self.layout.swept.values())

    @cached_property
    def job(self) -> Job:
        return Job(self.scenario)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "job"}

    def __deepcopy__(self, _: Any) -> "_Grid":
        return self  # Nothing in it changes.

    def outer(self, name: str, key: Key) -> NDArray[Any]:
        swept, own = key[: len(self.shape)], key[len(self.shape) :]
        spans = [positions(part, size) for part, size in zip(swept, self.shape, strict=True)]
        cells = self._cells(np.ix_(*spans))
        values = self._values(name, cells.ravel(), lambda rows, _: take(rows, (slice(None), *own)))
        return values.reshape((*cells.shape, *values.shape[1:]))

    def points(self, name: str, key: Key) -> NDArray[Any]:
        shape = np.broadcast_shapes(*(part.shape for part in key))
        cells = np.broadcast_to(self._cells(key[: len(self.shape)]), shape).ravel()
        own = [np.broadcast_to(part, shape).ravel() for part in key[len(self.shape) :]]
        values = self._values(
            name, cells, lambda rows, at: rows[(np.arange(len(rows)), *(o[at] for o in own))]
        )
        return values.reshape(shape)

    def _cells(self, point: Key) -> NDArray[np.int64]:
        count = math.prod(np.broadcast_shapes(*(part.shape for part in point)))
        self._check_size(24 * count)
        return np.asarray(np.ravel_multi_index(point, self.shape) if self.shape else 0)

    def _check_size(self, size: int) -> None:
        if size > 2**27:
            instead = "Select less, call .chunk() to work in parts, or use reduce_over."
            check_memory(size, "this selection", instead)

    def _values(self, name: str, cells: NDArray[np.int64], pick: Any) -> NDArray[Any]:
        """One variable in these cells, a slab at a time, with `pick` applied to each slab."""
        none = pick(self.layout.empty(0)[name], slice(0))
        self._check_size(8 * len(cells) * math.prod(none.shape[1:]))
        values, job = np.empty((len(cells), *none.shape[1:]), none.dtype), self.job
        for start in range(0, len(cells), job.slab):
            at = slice(start, start + job.slab)
            # The status speaks for every output that is asked for, so it needs them all.
            alone = name in self.scenario.request.variables and not self.scenario.request.statistics
            into = job.evaluator.empty(len(cells[at]), [name]) if alone else None
            values[at] = pick(job.cells(cells[at], into)[name], at)
        return values


def lazy_dataset(scenario: Scenario) -> xr.Dataset:
    grid = _Grid(scenario)
    arrays = {
        name: lazy_array(
            grid.layout.shape(name),
            variable.dtype,
            partial(grid.outer, name),
            partial(grid.points, name),
        )
        for name, variable in grid.layout.data.items()
    }
    return to_dataset(grid.layout, arrays)
