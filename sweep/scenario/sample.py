"""The [sample] table: parameters drawn from distributions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError, located
from sweep.modelling.declare import SEED, Choice, Floats, Items, Number
from sweep.scenario.designs import MAX_POINTS, METHODS, Design, Indices, make_design
from sweep.scenario.parameters import Parameters
from sweep.scenario.shapes import section

SAMPLE = "sample"
_ARGUMENTS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "normal": ("mean", "standard deviation"),
    "lognormal": ("mean of the log", "standard deviation of the log"),
    "triangular": ("low", "mode", "high"),
}
_SETTINGS = (
    Choice("method", "", METHODS, "random"),
    Number("size", "", "1", minimum=1, maximum=MAX_POINTS, integer=True),
    SEED,
)


@dataclass(frozen=True)
class Distribution:
    kind: str
    arguments: list[float]

    def quantile(self, share: Floats) -> Floats:
        first, last = self.arguments[0], self.arguments[-1]
        if self.kind.endswith("normal"):
            from scipy.special import ndtri

            values = first + last * ndtri(share)
            with np.errstate(over="ignore"):
                return np.exp(values) if self.kind == "lognormal" else values
        if self.kind == "uniform":
            values = first + (last - first) * share
        elif self.kind == "loguniform":
            values = first * np.exp(np.log(last / first) * share)
        else:
            mode, width = self.arguments[1], last - first
            rising = first + np.sqrt(share * width * (mode - first))
            falling = last - np.sqrt((1 - share) * width * (last - mode))
            values = np.where(share * width < mode - first, rising, falling)
        return values.clip(first, last)


@dataclass(frozen=True)
class Sample:
    design: Design
    distributions: dict[str, Distribution]
    plain: dict[str, Any]

    def __len__(self) -> int:
        return len(self.design)

    def values(self, name: str, indices: Indices) -> Floats:
        position = list(self.distributions).index(name)
        return self.distributions[name].quantile(self.design.column(position, indices))


def read_sample(value: Any, parameters: Parameters) -> Sample:
    given = section(value, [*(each.name for each in _SETTINGS), "parameters"])
    plain: dict[str, Any] = {}
    for each in _SETTINGS:
        if each.name not in given and each.default is None:
            raise InputError(f'"{each.name}" is missing.')
        with located(each.name):
            plain[each.name] = each.check(given.get(each.name, each.default))
    distributions = {}
    for name, spec in section(given.get("parameters", {})).items():
        parameter = parameters.sweepable(name)
        with located(name):
            if not isinstance(parameter, Number) or parameter.integer:
                raise InputError("only real numbers can be sampled. List its values under [grid].")
            distributions[name] = _read_distribution(spec, parameter)
    if not distributions:
        raise InputError("nothing is sampled. Name parameters under [sample.parameters].")
    plain["parameters"] = {name: {d.kind: d.arguments} for name, d in distributions.items()}
    design = make_design(plain["method"], plain["size"], len(distributions), plain["seed"])
    return Sample(design, distributions, plain)


def _read_distribution(spec: Any, parameter: Number) -> Distribution:
    if len(section(spec, _ARGUMENTS)) != 1:
        raise InputError("expected one distribution, as in { uniform = [0.1, 0.3] }.")
    ((kind, given),) = spec.items()
    arguments = Items(kind, "", Number(kind, "", "1")).check(given)
    if len(arguments) != len(_ARGUMENTS[kind]):
        raise InputError(f"{kind} takes [{', '.join(_ARGUMENTS[kind])}].")
    distribution = Distribution(kind, arguments)
    if kind.endswith("normal"):
        if arguments[1] <= 0:
            raise InputError("the standard deviation must be above 0.")
        # Draws in the tails that fall out of range get a status; the middle must be in range.
        parameter.check(distribution.quantile(np.array([0.5]))[0])
        return distribution
    if arguments != sorted(arguments) or arguments[0] == arguments[-1]:
        raise InputError(f"{kind} takes [{', '.join(_ARGUMENTS[kind])}], rising.")
    if kind == "loguniform" and arguments[0] <= 0:
        raise InputError("loguniform needs both ends above 0.")
    for end in arguments[0], arguments[-1]:
        if end not in (parameter.above, parameter.below):  # No draw lands on an end.
            parameter.check(end)
    return distribution
