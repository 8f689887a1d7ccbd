"""The [output] table: which variables are stored, and which statistics of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sweep.errors import InputError, located, suggest
from sweep.modelling.declare import Model
from sweep.scenario.shapes import names, section

MOMENTS = ("mean", "std", "min", "max")
_KEYS = ("variables", "reduce_over", "statistics")


@dataclass(frozen=True)
class Request:
    variables: tuple[str, ...]
    reduce_over: tuple[str, ...]
    statistics: tuple[str, ...]
    #: Whether the user left the variables to the model.
    by_default: bool = False

    @property
    def quantiles(self) -> dict[str, float]:
        return {name: _share(name) for name in self.statistics if name not in MOMENTS}

    @property
    def plain(self) -> dict[str, list[str]]:
        return {key: list(getattr(self, key)) for key in _KEYS if getattr(self, key)}


def _share(name: str) -> float:
    if name == "median":
        return 0.5
    if re.fullmatch(r"q[0-9]{2}([0-9]{0,3}[1-9])?", name):
        return float("0." + name[1:])
    raise InputError(
        f'there is no statistic "{name}". {suggest(name, [*MOMENTS, "median"])} '
        'A quantile is "q" and the digits after the point: "q05", "q50", "q975".'
    )


def read_request(value: Any, model: Model, dimensions: Sequence[str]) -> Request:
    given = section(value, _KEYS)
    by_default = "variables" not in given
    with located("variables"):
        defaults = [output.name for output in model.outputs if output.default]
        known = [output.name for output in model.outputs]
        variables = names(given.get("variables", defaults), "output", known)
    if "reduce_over" not in given:
        if "statistics" in given:
            raise InputError('"statistics" needs "reduce_over", the dimensions to take them over.')
        return Request(variables, (), (), by_default)
    with located("reduce_over"):
        over = names(given["reduce_over"], "dimension", dimensions)
    with located("statistics"):
        statistics = names(given.get("statistics", MOMENTS), "statistic")
        request = Request(
            variables, tuple(d for d in dimensions if d in over), statistics, by_default
        )
        request.quantiles  # noqa: B018  # Raises for a name that is none.
    return request
