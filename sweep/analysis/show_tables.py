"""Which tables a dataset is shown as: one for each set of dimensions."""

from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from sweep.analysis.rows import Columns, Rows, chosen, has_outcomes, solved_for

_ACROSS = 3  # A model's own dimension runs across the page if it is no longer than this.


@dataclass(frozen=True)
class Table:
    rows: Rows
    variables: list[str]
    across: str | None = None  # A dimension whose values lie side by side.

    @property
    def dataset(self) -> xr.Dataset:
        return self.rows.dataset

    @property
    def keys(self) -> list[str]:
        """What tells the rows apart."""
        tested = self.rows.condition.names if self.rows.condition else ()
        clutter = stood_for(self.dataset) - set(tested)
        return [k for k in self.rows.coords if k not in clutter and self.dataset[k].ndim]

    @property
    def status(self) -> list[str]:
        fits = has_outcomes(self.dataset) and set(self.dataset["status"].dims) <= {*self.rows.dims}
        return ["status"] if fits else []

    @property
    def solved(self) -> list[str]:
        """The parameter that was solved for, if statuses are there to say how that went."""
        return list(filter(None, [solved_for(self.dataset)])) if self.status else []

    def folded(self) -> "Table":
        """With a row for each scenario, if each has few values, such as a forecast's years."""
        dataset, rows = self.dataset, self.rows
        if len(rows.dims) < 2 or not self.status:
            return self
        *others, last = rows.dims
        tested = rows.condition.names if rows.condition else ()
        if not 0 < dataset.sizes[last] <= _ACROSS or any(
            last in dataset[name].dims for name in ["status", *tested]
        ):
            return self
        return replace(self, rows=replace(rows, dims=tuple(others)), across=last)

    def read(self, most: int) -> Columns:
        """The first rows. With `across`, each variable has a column for each of its values."""
        common = [*self.keys, *self.status, *self.solved]
        if not self.across:
            return self.rows.first([*common, *self.variables], most)
        found = self.rows.first(common, most)
        size = self.dataset.sizes[self.across]
        long = replace(self.rows, dims=(*self.rows.dims, self.across))
        values = long.first(self.variables, most * size)
        return found | {name: column.reshape(-1, size) for name, column in values.items()}


def tables_of(dataset: xr.Dataset, variable: Any, where: str | None) -> list[Table]:
    """One for each set of dimensions, with the fewest dimensions first."""
    names = chosen(dataset, variable)
    if variable is None:  # The others would only be repeated along the condition's dimensions.
        tested = set(Rows.along(dataset, (), where).dims)
        along = [name for name in names if tested <= set(dataset[name].dims)]
        names = chosen(dataset, along) if along else names
    tables: dict[frozenset[str], Table] = {}
    for name in names:
        is_status = name == "status" and has_outcomes(dataset)
        if not is_status or len(names) == 1:
            rows = Rows.along(dataset, dataset[name].dims, where)
            table = tables.setdefault(frozenset(rows.dims), Table(rows, []))
            table.variables.extend([] if is_status else [name])
    found = list(tables.values())
    return found if variable else sorted(found, key=lambda table: len(table.rows.dims))


def is_number(values: Any) -> bool:
    return values.dtype.kind in "fiu"


def stood_for(dataset: xr.Dataset) -> set[str]:
    """The numbers that labels stand for, which would only clutter a table."""
    labelled = {d for d in dataset.dims if d in dataset.coords and not is_number(dataset[d])}
    along = {str(k) for k, c in dataset.coords.items() if c.ndim and set(c.dims) <= labelled}
    return along - set(dataset.dims)
