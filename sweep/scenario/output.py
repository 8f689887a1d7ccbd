"""The [output] table: which variables are stored, and which statistics of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError, located, suggest
from sweep.modelling.declare import Model, Output
from sweep.scenario.shapes import is_list, names, section

MOMENTS = ("mean", "std", "min", "max")
_KEYS = ("variables", "reduce_over", "statistics")


@dataclass(frozen=True)
class Request:
    variables: tuple[str, ...]
    #: The swept dimensions that are reduced over. The model's own are in `within`.
    reduce_over: tuple[str, ...]
    statistics: tuple[str, ...]
    #: Whether the user left the variables to the model.
    by_default: bool = False
    within: tuple[str, ...] = ()

    def reduces(self, output: Output) -> bool:
        """Whether statistics are stored in its place."""
        return bool(self.reduce_over) or self.dims_of(output) != output.dims

    def dims_of(self, output: Output) -> tuple[str, ...]:
        """Those of its own that it keeps."""
        return tuple(dim for dim in output.dims if dim not in self.within)

    @property
    def quantiles(self) -> dict[str, float]:
        shares = {name: share_of(name) for name in self.statistics}
        return {name: share for name, share in shares.items() if share is not None}

    @property
    def plain(self) -> dict[str, list[str]]:
        parts = self.variables, self.reduce_over + self.within, self.statistics
        return {key: list(part) for key, part in zip(_KEYS, parts, strict=True) if part}


def share_of(name: str) -> float | None:
    """Of a quantile."""
    if name == "median":
        return 0.5
    if re.fullmatch(r"q[0-9]{2}([0-9]{0,3}[1-9])?", name):
        return float("0." + name[1:])
    return None


def read_request(value: Any, model: Model, dimensions: Sequence[str]) -> Request:
    given = section(value, _KEYS)
    by_default = "variables" not in given
    with located("variables"):
        defaults = [output.name for output in model.outputs if output.default]
        known = [output.name for output in model.outputs]
        variables = names(given.get("variables", defaults), "output", known)
    if is_list(over := given.get("reduce_over", [])) and not len(over):
        if "statistics" in given:
            raise InputError('"statistics" needs "reduce_over", the dimensions to take them over.')
        return Request(variables, (), (), by_default)
    own = dict.fromkeys(dim for o in model.outputs for dim in o.dims if dim not in dimensions)
    with located("reduce_over"):
        over = names(given["reduce_over"], "dimension", [*dimensions, *own])
    with located("statistics"):
        statistics = names(given.get("statistics", MOMENTS), "statistic")
        for name in statistics:
            if name not in MOMENTS and share_of(name) is None:
                raise InputError(
                    f'there is no statistic "{name}". {suggest(name, [*MOMENTS, "median"])} '
                    'A quantile is "q" and the digits after the point: "q05", "q50", "q975".'
                )
    swept, within = (tuple(dim for dim in dims if dim in over) for dims in (dimensions, own))
    return Request(variables, swept, statistics, by_default, within)


def refuse_idle_dimensions(request: Request, model: Model) -> None:
    for dim in request.within:
        along = [output.name for output in model.outputs if dim in output.dims]
        if not set(along) & set(request.variables):
            raise InputError(
                f'reduce_over: none of the variables lies along "{dim}". Add to variables one '
                f"that does: {', '.join(along)}."
            )
