"""Points that meet a condition or fail it, and boxes of parameters around some of them.

The points stay in the shape of their result, at two bytes each, and every parameter lies along one
axis. So a box is a choice of positions along each axis, and no table of rows is ever built.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[Any]
Mask = NDArray[np.bool_]
Side = Literal["low", "high", "labels"]
Limit = tuple[str, Side]
#: For each limit, the last rank that is inside, or for labels whether each is.
Box = Mapping[Limit, Any]


class Counted(NamedTuple):
    box: Box
    met: int
    known: int

    @property
    def density(self) -> float:
        return self.met / self.known


@dataclass(frozen=True)
class Parameter:
    axis: int
    #: Its distinct values, rising.
    values: NDArray[Any]
    #: For each position along the axis, the place of its value among those.
    ranks: NDArray[np.int32]
    #: For a sampled one, how many independent draws a position is worth.
    draws: float | None = None

    @classmethod
    def of(cls, axis: int, along: NDArray[Any], draws: float | None = None) -> "Parameter":
        values, ranks = np.unique(along, return_inverse=True)
        return cls(axis, values, ranks.astype(np.int32), draws)

    @cached_property
    def sides(self) -> tuple[Side, ...]:
        ordered = self.values.dtype.kind in "fiu" and not np.isnan(self.values[-1])
        return ("low", "high") if ordered else ("labels",)

    def keeps(self, side: Side, at: Any) -> Mask:
        if side == "labels":
            return at[self.ranks]
        return self.ranks >= at if side == "low" else self.ranks <= at


@dataclass(frozen=True)
class Points:
    #: Where the condition holds, and where it is known whether it does.
    met: Mask
    known: Mask
    parameters: dict[str, Parameter]

    @cached_property
    def counts(self) -> tuple[int, int]:
        return int(np.count_nonzero(self.met)), int(np.count_nonzero(self.known))

    def within(self, box: Box, *names: str) -> "Points":
        """The points inside. Only the parameters that are named are sure to come along."""
        masks: dict[int, Mask] = {}
        for (name, side), at in box.items():
            each = self.parameters[name]
            keeps = each.keeps(side, at)
            masks[each.axis] = keeps & masks[each.axis] if each.axis in masks else keeps
        inside = self
        for axis, mask in masks.items():
            inside = inside.taken(np.flatnonzero(mask), axis, *names)
        return inside

    def taken(self, at: Any, axis: int, *names: str) -> "Points":
        """The points at these positions along an axis, with only these parameters."""
        parameters = {name: self.parameters[name] for name in names}
        for name, each in parameters.items():
            if each.axis == axis:
                parameters[name] = replace(each, ranks=each.ranks.take(at))
        return Points(self.met.take(at, axis), self.known.take(at, axis), parameters)

    def margin(self, axis: int) -> tuple[Counts, Counts]:
        """How many points meet the condition, and how many are known, at each position."""
        others = tuple(k for k in range(self.met.ndim) if k != axis)
        met, known = (each.sum(others, np.int32).astype(float) for each in (self.met, self.known))
        return met, known

    def profile(self, box: Box, name: str) -> tuple[Counts, Counts]:
        """The same at each value of a parameter, among the points in the box."""
        inside = self.within(box, name)
        each = inside.parameters[name]
        met, known = (
            np.bincount(each.ranks, n, len(each.values)) for n in inside.margin(each.axis)
        )
        return met, known

    def separation(self, met: Any, known: Any) -> Any:
        """Matthews' correlation of meeting the condition with lying in a box of these counts."""
        all_met, all_known = map(float, self.counts)
        spread = np.sqrt(np.maximum(known * (all_known - known), 1.0))
        scale = math.sqrt(all_met * (all_known - all_met))
        return (met * all_known - known * all_met) / (spread * scale)


def without(box: Box, *limits: Limit) -> Box:
    return {limit: at for limit, at in box.items() if limit not in limits}
