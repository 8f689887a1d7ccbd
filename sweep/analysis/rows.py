"""A dataset as the rows of a table, read a part at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sweep.analysis.select import find_variable, where_condition
from sweep.scenario.condition import Condition
from sweep.scenario.shapes import names
from sweep.status import MEANINGS
from sweep.store.boxes import parts
from sweep.store.provenance import SOLVED

Box = dict[str, slice]
Columns = dict[str, NDArray[Any]]

_AT_ONCE = 2**16
_TESTED_AT_ONCE = 2**20


def chosen(dataset: xr.Dataset, variables: str | Sequence[str] | None) -> list[str]:
    """The variables that are asked for, after any parameter that was solved for.

    By default, all but a reduction's tally of outcomes.
    """
    if variables is None:
        every = [str(name) for name in dataset.data_vars]
        return [name for name in every if name != "status_count"] or every
    found = [str(find_variable(dataset, name).name) for name in names(variables, "variable")]
    return list(dict.fromkeys(filter(None, [solved_for(dataset), *found])))


def solved_for(dataset: xr.Dataset) -> str | None:
    """The variable that holds the answers of [solve], if there is one."""
    name = dataset.attrs.get(SOLVED)
    return name if isinstance(name, str) and name in dataset.data_vars else None


def has_outcomes(dataset: xr.Dataset) -> bool:
    """For what `as_dataset` gave, or a selection from it."""
    return "status" in dataset.data_vars and "flag_meanings" in dataset["status"].attrs


def outcome_words(codes: NDArray[Any]) -> NDArray[Any]:
    words = {code: word for code, (word, _) in MEANINGS.items()}
    return np.asarray(pd.Series(codes).map(words), object)


@dataclass(frozen=True)
class Rows:
    """A row for each point along `dims` that meets the condition. The last dimension is fastest."""

    dataset: xr.Dataset
    dims: tuple[str, ...]
    condition: Condition | None = None

    @classmethod
    def along(cls, dataset: xr.Dataset, dims: Iterable[Any], where: str | None) -> "Rows":
        """Along `dims`, and along any others that the condition needs."""
        condition = None if where is None else where_condition(dataset, where)
        more = [d for name in condition.names for d in dataset[name].dims] if condition else []
        return cls(dataset, tuple(dict.fromkeys(map(str, [*dims, *more]))), condition)

    @property
    def points(self) -> int:
        return math.prod(self.dataset.sizes[dim] for dim in self.dims)

    @property
    def coords(self) -> list[str]:
        """The dimensions, and then the other coordinates that have one value in each row."""
        others = [str(k) for k, c in self.dataset.coords.items() if set(c.dims) <= set(self.dims)]
        return list(dict.fromkeys([*self.dims, *others]))

    def count(self) -> int:
        if not self.condition:
            return self.points
        tested = {dim for name in self.condition.names for dim in self.dataset[name].dims}
        fewer = Rows(self.dataset, tuple(d for d in self.dims if d in tested), self.condition)
        met = sum(int(np.count_nonzero(fewer._meets(box))) for box in fewer._boxes(_TESTED_AT_ONCE))
        return met and met * (self.points // fewer.points)

    def pieces(self, wanted: Sequence[str], at_once: int = _AT_ONCE) -> Iterator[Columns]:
        """The columns of successive rows. No piece is empty."""
        for box in self._boxes(at_once):
            if (kept := self._meets(box)).any():
                yield {name: self._values(name, box)[kept] for name in wanted}

    def first(self, wanted: Sequence[str], most: int) -> Columns:
        found, count = [], 0
        for piece in self.pieces(wanted, _AT_ONCE if self.condition else most):
            found.append(piece)
            if (count := count + len(piece[wanted[0]])) >= most:
                break
        found = found or [dict.fromkeys(wanted, np.empty(0))]
        return {k: np.concatenate([piece[k] for piece in found])[:most] for k in wanted}

    def _boxes(self, most: int) -> Iterator[Box]:
        for box in parts(tuple(self.dataset.sizes[dim] for dim in self.dims), most):
            yield dict(zip(self.dims, box, strict=True))

    def _meets(self, box: Box) -> NDArray[np.bool_]:
        if not self.condition:
            return np.ones([span.stop - span.start for span in box.values()], bool)
        return np.asarray(self.condition.holds(lambda name: self._values(name, box)))

    def _values(self, name: str, box: Box) -> NDArray[Any]:
        if name in self.dataset.variables:
            part = self.dataset.variables[name].isel(box, missing_dims="ignore")
            part = xr.Variable(part.dims, part.values)
        else:  # A dimension without coordinates is numbered.
            part = xr.Variable(name, np.arange(box[name].start, box[name].stop))
        return part.set_dims({dim: span.stop - span.start for dim, span in box.items()}).values
