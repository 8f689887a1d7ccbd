"""Where the cells of a stored result lie in a scenario that has grown from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.errors import InputError
from sweep.modelling.declare import show
from sweep.scenario.axes import Axis
from sweep.scenario.checked import Column, Scenario
from sweep.scenario.designs import Indices, first_points
from sweep.scenario.sample import SAMPLE
from sweep.store.provenance import scenario_differences, stored_scenario

_ROUNDING = 1e-12  # Of an axis's greatest value. Two calls of np.linspace may differ by this.


@dataclass(frozen=True)
class Growth:
    #: The wanted scenario, cut down to the stored cells. It should be the stored one.
    before: Scenario
    #: For each value of an axis that changed, its position in the stored result, or -1.
    moved: dict[str, Indices]

    def places(self, dim: str, span: range) -> Indices:
        """The same, for a stretch of any dimension."""
        if dim in self.moved:
            return self.moved[dim][span.start : span.stop]
        places = np.arange(span.start, span.stop)
        return np.where(places < self.before.kept[dim], places, -1)

    @property
    def cells(self) -> int:
        """How many of the stored ones serve."""
        count = 1
        for dim, size in self.before.kept.items():
            count *= int((self.moved[dim] >= 0).sum()) if dim in self.moved else size
        return count


def growth(wanted: Scenario, dataset: xr.Dataset) -> Growth | None:
    """None if no axis or sample differs. One that has changed, and not by growing, is refused."""
    stored, before, moved = stored_scenario(dataset.attrs), wanted, {}
    for axis in wanted.axes:
        was = stored.get("grid", {}).get(axis.name, axis.plain)
        if scenario_differences({"grid": {axis.name: was}}, {"grid": {axis.name: axis.plain}}):
            _require_kept(wanted, axis.name)
            before, moved[axis.name] = _cut_axis(before, axis, was, dataset)
    if wanted.sample and "sample" in stored:
        before = _cut_sample(before, stored["sample"]["size"])
    if before is wanted:
        return None
    plain = {key: value for key, value in before.plain.items() if key != "title"}
    title = {"title": stored["title"]} if "title" in stored else {}
    return Growth(replace(before, plain=plain | title), moved)


def _require_kept(wanted: Scenario, dim: str) -> None:
    if dim not in wanted.kept:
        raise InputError(f"it holds statistics over {dim}, and not the values behind them")


def _cut_axis(
    scenario: Scenario, axis: Axis, was: Any, dataset: xr.Dataset
) -> tuple[Scenario, Indices]:
    if axis.name not in dataset.indexes:
        raise InputError(f"it has no values of {axis.name}")
    old, new = dataset[axis.name].values, np.asarray(axis.coordinate.values)
    at = _positions(axis.name, old, new)
    if new.dtype.kind == "U" and dict in (type(was), type(axis.plain)):
        sets = {label: axis.plain[label] for label in old} if isinstance(axis.plain, dict) else []
        if changes := scenario_differences({axis.name: was}, {axis.name: sets}):
            raise InputError("; ".join(changes))
    places, same = np.full(len(new), -1), new[at] == old
    places[at[same]] = np.flatnonzero(same)
    columns = {
        name: Column(axis.name, each.encoded[at] if same.all() else old.astype(np.float64))
        for name, each in scenario.columns.items()
        if each.axis == axis.name
    }
    cut = replace(axis, coordinate=replace(axis.coordinate, values=old), plain=was)
    return replace(
        scenario,
        plain=scenario.plain | {"grid": scenario.plain["grid"] | {axis.name: was}},
        axes=tuple(cut if each.name == axis.name else each for each in scenario.axes),
        columns=scenario.columns | columns,
    ), places


def _positions(name: str, old: NDArray[Any], new: NDArray[Any]) -> Indices:
    """Of each old value among the new ones, or of one within rounding of it."""
    if (old.dtype.kind in "UO") != (new.dtype.kind in "UO"):
        raise InputError(f"{name} no longer has {show(old[:1].tolist()[0])}")
    order = np.argsort(new)
    above = np.searchsorted(new, old.astype(str) if old.dtype == object else old, sorter=order)
    at, below = order[above.clip(max=len(new) - 1)], order[(above - 1).clip(min=0)]
    found = new[at] == old
    if new.dtype.kind == "f":
        at = np.where(abs(new[below] - old) < abs(new[at] - old), below, at)
        found = abs(new[at] - old) <= _ROUNDING * abs(old).max()
        found &= (new[at] == old) | (np.bincount(at)[at] == 1)
    if not found.all():
        raise InputError(f"{name} no longer has {show(old[~found][:1].tolist()[0])}")
    return at


def _cut_sample(scenario: Scenario, size: int) -> Scenario:
    sample = scenario.sample
    assert sample
    if size == (now := sample.plain["size"]):
        return scenario
    if size > now:
        raise InputError(f"sample.size has shrunk from {size:,} to {now:,}")
    _require_kept(scenario, SAMPLE)
    if not sample.extendable:
        raise InputError(
            f'every row of an {sample.plain["method"]} sample changes with its size; "sobol" and '
            '"random" samples can grow'
        )
    design, plain = first_points(sample.design, len(sample) // now * size), dict(sample.plain)
    cut = replace(sample, design=design, plain=plain | {"size": size})
    return replace(scenario, sample=cut, plain=scenario.plain | {"sample": cut.plain})
