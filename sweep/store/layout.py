"""The dimensions, variables and attributes of a result, wherever it is kept."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.modelling.declare import Coordinate, Number, Output, Scalar
from sweep.scenario.checked import Scenario
from sweep.scenario.distributions import Discrete
from sweep.scenario.sample import SAMPLE, Sample
from sweep.status import MEANINGS, UNFINISHED
from sweep.store.provenance import global_attributes

#: Each variable's values for a run of cells: cells first, then the variable's own dimensions.
Values = dict[str, NDArray[Any]]

SKETCH_ERROR = 2.0**-10  # Relative; kernels.statistics keeps nine bits of each value.
_METHODS = {"mean": "mean", "std": "standard deviation", "min": "minimum", "max": "maximum"}


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    dtype: str
    attrs: dict[str, Any]
    #: A coordinate's values. Sampled ones are a function of their positions, as they may be many.
    values: NDArray[Any] | Callable[[NDArray[np.int64]], NDArray[Any]] | None = None
    #: Sampled labels, among which that function gives positions.
    labels: NDArray[np.str_] | None = None

    def drawn(self, positions: NDArray[np.int64]) -> NDArray[Any]:
        assert callable(self.values)
        found = self.values(positions)
        return found.astype(self.dtype, copy=False) if self.labels is None else self.labels[found]

    def at(self, positions: range) -> NDArray[Any]:
        if callable(self.values):
            return self.drawn(np.arange(positions.start, positions.stop))
        return np.asarray(self.values)[positions.start : positions.stop]


@dataclass(frozen=True)
class Layout:
    #: The swept dimensions. Every data variable starts with them, and a cell is one point.
    swept: dict[str, int]
    own: dict[str, int]
    coords: dict[str, Variable]
    data: dict[str, Variable]
    attrs: dict[str, Any]

    @cached_property
    def sizes(self) -> dict[str, int]:
        return self.swept | self.own

    @property
    def cells(self) -> int:
        return math.prod(self.swept.values())

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.sizes[dim] for dim in (self.data | self.coords)[name].dims)

    def cell_shape(self, name: str) -> tuple[int, ...]:
        return self.shape(name)[len(self.swept) :]

    @cached_property
    def cell_bytes(self) -> dict[str, int]:
        return {
            name: np.dtype(variable.dtype).itemsize * math.prod(self.cell_shape(name))
            for name, variable in self.data.items()
        }

    @property
    def nbytes(self) -> int:
        coords = sum(8 * self.shape(name)[0] for name in self.coords)
        text = len(self.attrs["sweep_scenario"])
        return self.cells * sum(self.cell_bytes.values()) + coords + text

    def empty(self, cells: int) -> Values:
        return {k: np.empty((cells, *self.cell_shape(k)), v.dtype) for k, v in self.data.items()}

    def with_attrs(self, attrs: dict[str, Any]) -> "Layout":
        return replace(self, attrs=self.attrs | attrs)


def joined(parts: list[Values]) -> Values:
    """Runs of cells, end to end."""
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def conventions(axes: Iterable[Any]) -> str | None:
    """CF wants the numbers along a dimension in order, and an axis keeps the user's order."""
    for values in axes:
        if values.dtype.kind in "fiu":
            before, after = values[:-1], values[1:]
            if not ((before < after).all() or (before > after).all()):
                return None
    return "CF-1.11"


def layout_of(scenario: Scenario) -> Layout:
    swept = tuple(scenario.kept)
    request, solve = scenario.request, scenario.solve
    dims = (dim for output in scenario.outputs for dim in request.dims_of(output))
    own = {dim: scenario.prepared.dimensions[dim] for dim in dims}
    codes = sorted({UNFINISHED, *scenario.outcomes, *(solve.outcomes if solve else ())})
    meanings = {code: MEANINGS[code] for code in codes}
    flags = {
        "long_name": "outcome of the scenario",
        "flag_values": np.array(list(meanings), np.int8),
        "flag_meanings": " ".join(name for name, _ in meanings.values()),
        "comment": "; ".join(f"{name}: {meaning}" for name, meaning in meanings.values()),
    }
    data: dict[str, Variable] = {}
    if solve:
        attrs = {
            "long_name": f"{solve.parameter.long_name} at which {solve.question}",
            "units": solve.parameter.units,
            "comment": f"searched from {solve.low:.12g} to {solve.high:.12g}; the other variables "
            "are at this value. All are NaN where there is none, and status gives the reason",
            "ancillary_variables": "status",
        }
        data[solve.name] = Variable(swept, "float64", attrs)
    for output in scenario.outputs:
        data |= dict((_statistics if request.reduces(output) else _values)(scenario, output))
    if request.reduce_over:
        labels = [MEANINGS[code][0] for code in scenario.outcomes]
        own["outcome"] = Coordinate(np.array(labels), "outcome")
        counted = {"long_name": "number of scenarios with each outcome", "units": "1"} | {
            "scenarios_in_cell": scenario.depth
        }
        data["status_count"] = Variable((*swept, "outcome"), "int64", counted)
        flags["long_name"] = "highest status among the scenarios reduced over"
    if solve:
        flags["long_name"] = f"outcome of the search for {solve.name}"
    data["status"] = Variable(swept, "int8", flags)
    coords = dict(_swept_coordinates(scenario)) | {k: _coordinate(k, c) for k, c in own.items()}
    sizes = {name: len(coordinate.values) for name, coordinate in own.items()}
    claim = conventions(each.values for name, each in coords.items() if each.dims == (name,))
    attrs = ({"Conventions": claim} if claim else {}) | global_attributes(scenario)
    return Layout(scenario.kept, sizes, coords, data, attrs)


def _values(scenario: Scenario, output: Output) -> Iterator[tuple[str, Variable]]:
    also = f"{output.missing}, or " if output.missing else ""
    attrs = {
        "long_name": output.long_name,
        "units": output.units,
        "comment": f"NaN where {also}status gives a reason",
        "ancillary_variables": "status",
    }
    yield output.name, Variable((*scenario.kept, *output.dims), "float64", attrs)


def _statistics(scenario: Scenario, output: Output) -> Iterator[tuple[str, Variable]]:
    request, missing = scenario.request, f"{output.name}_missing"
    dims = (*scenario.kept, *request.dims_of(output))
    over = ", ".join([*request.reduce_over, *(dim for dim in output.dims if dim not in dims)])
    for statistic in request.statistics:
        comment = f"over {over}, leaving out the NaN that {missing} counts; NaN if all are"
        if statistic in request.quantiles:
            words = f"{100 * request.quantiles[statistic]:g}% quantile"
            error = "exact" if scenario.whole_cells else f"within {SKETCH_ERROR:.1%}"
            comment += f"; {error}"
        else:
            words = _METHODS[statistic]
        attrs = {"long_name": f"{words} of {output.long_name}", "units": output.units}
        attrs |= {"comment": comment, "ancillary_variables": missing}
        yield f"{output.name}_{statistic}", Variable(dims, "float64", attrs)
    also = f"{output.missing}, or " if output.missing else ""
    what = "scenarios without" if scenario.behind(output) == scenario.depth else "missing values of"
    attrs = {"long_name": f"number of {what} {output.long_name}", "units": "1"}
    why = "status_count" if request.reduce_over and not scenario.solve else "status"
    attrs["comment"] = (
        f"of {scenario.behind(output)}; a value is missing where {also}{why} says why"
    )
    yield missing, Variable(dims, "int64", attrs)


def _coordinate(dim: str, coordinate: Coordinate) -> Variable:
    values = np.asarray(coordinate.values)
    attrs = {"long_name": coordinate.long_name}
    attrs |= {"units": coordinate.units} if coordinate.units else {}
    dtype = {"U": "str", "O": "str", "b": "bool", "i": "int64", "f": "float64"}[values.dtype.kind]
    return Variable((dim,), dtype, attrs, values.astype(dtype, copy=False))


def _swept_coordinates(scenario: Scenario) -> Iterator[tuple[str, Variable]]:
    """The axes, the numbers that each label stands for, and the sampled values."""
    for axis in scenario.axes:
        if axis.name in scenario.kept:
            yield axis.name, _coordinate(axis.name, axis.coordinate)
    sample = scenario.sample if SAMPLE in scenario.kept else None
    for name, each in scenario.scalars.items():
        if sample and name in sample.distributions:
            yield name, _sampled(sample, each)
        elif isinstance(each, Number):
            attrs = {"long_name": each.long_name, "units": each.units}
            if isinstance(each.default, str):
                attrs["comment"] = f'NaN where it is "{each.default}"'
            column = scenario.columns.get(name)
            if column and column.axis != name and column.axis in scenario.kept:
                yield name, Variable((column.axis,), "float64", attrs, column.encoded)
            elif sample and name in sample.followers:
                yield name, Variable((SAMPLE,), "float64", attrs, partial(sample.values, name))


def _sampled(sample: Sample, parameter: Scalar) -> Variable:
    name, attrs = parameter.name, {"long_name": parameter.long_name}
    attrs |= {"units": parameter.units} if isinstance(parameter, Number) else {}
    each = sample.distributions[name]
    first = each.options[0] if isinstance(each, Discrete) else 0.0
    if isinstance(first, str):
        labels = np.array(sample.choices[name])
        return Variable((SAMPLE,), "str", attrs, partial(sample.positions, name), labels)
    dtype = {bool: "bool", int: "int64", float: "float64"}[type(first)]
    return Variable((SAMPLE,), dtype, attrs, partial(sample.values, name))
