"""A checked scenario: everything that a run needs, and none of the user's files."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sweep.modelling.declare import Floats, Model, Output, Prepared, Scalar
from sweep.modelling.trial import Trial
from sweep.scenario.axes import Axis
from sweep.scenario.output import Request
from sweep.scenario.sample import SAMPLE, Sample
from sweep.scenario.solve import Solve
from sweep.status import COMMON

#: A cell of a reduction with no more values than this is held whole, so its quantiles are exact.
_MAX_EXACT = 2**22


@dataclass(frozen=True)
class Column:
    """A parameter that changes along one axis."""

    axis: str
    encoded: Floats


@dataclass(frozen=True)
class Scenario:
    model: Model
    #: The scenario in plain values, its tables inside it, as a result keeps it.
    plain: dict[str, Any]
    #: The model's Numbers, Choices and Switches. Each is fixed, in a column, sampled or solved.
    scalars: dict[str, Scalar]
    fixed: dict[str, Any]
    columns: dict[str, Column]
    axes: tuple[Axis, ...]
    sample: Sample | None
    request: Request
    prepared: Prepared
    #: For a plain function: what some calls of it showed, and then what runs it in its place.
    trial: Trial | None = None
    backend: Any = None
    solve: Solve | None = None

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The swept dimensions, in the result's order."""
        sizes = {axis.name: len(axis) for axis in self.axes}
        return sizes | {SAMPLE: len(self.sample)} if self.sample else sizes

    @cached_property
    def kept(self) -> dict[str, int]:
        """The swept dimensions that the result has. Each point of them is a cell."""
        return {k: size for k, size in self.sizes.items() if k not in self.request.reduce_over}

    @property
    def count(self) -> int:
        return math.prod(self.sizes.values())

    @property
    def cells(self) -> int:
        return math.prod(self.kept.values())

    @cached_property
    def depth(self) -> int:
        """The number of scenarios in a cell."""
        return self.count // self.cells

    @property
    def outcomes(self) -> tuple[int, ...]:
        """The statuses that a scenario may have."""
        return (*COMMON, *self.model.statuses)

    @cached_property
    def outputs(self) -> tuple[Output, ...]:
        """The outputs that are asked for."""
        by_name = {output.name: output for output in self.model.outputs}
        return tuple(by_name[name] for name in self.request.variables)

    def shape(self, output: Output) -> tuple[int, ...]:
        """Of one scenario's values."""
        return tuple(len(self.prepared.dimensions[name].values) for name in output.dims)

    def behind(self, output: Output) -> int:
        """The number of values that each of its statistics is taken over."""
        within = (dim for dim in output.dims if dim in self.request.within)
        return self.depth * math.prod(len(self.prepared.dimensions[d].values) for d in within)

    @cached_property
    def width(self) -> int:
        """The number of values that one scenario gives."""
        return sum(math.prod(self.shape(output)) for output in self.outputs)

    @property
    def whole_cells(self) -> bool:
        """Whether a cell's values are few enough to be held together."""
        return self.depth == 1 or self.depth * self.width <= _MAX_EXACT
