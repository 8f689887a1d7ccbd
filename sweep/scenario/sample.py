"""The [sample] table: parameters drawn from distributions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError, located
from sweep.modelling.declare import SEED, Choice, Floats, Number, Scalar
from sweep.scenario.correlations import read_correlations
from sweep.scenario.designs import MAX_POINTS, METHODS, Design, Indices, correlated, make_design
from sweep.scenario.distributions import (
    Continuous,
    Discrete,
    Distribution,
    read_distribution,
    truncation,
)
from sweep.scenario.parameters import Parameters
from sweep.scenario.shapes import section

SAMPLE = "sample"
_SETTINGS = (
    Choice("method", "", METHODS, "random"),
    Number("size", "", "1", minimum=1, maximum=MAX_POINTS, integer=True),
    SEED,
)


@dataclass(frozen=True)
class Sample:
    design: Design
    #: Of the parameters that the user named, in the order of the design's columns.
    distributions: dict[str, Distribution]
    plain: dict[str, Any]
    #: The parameters that a drawn Preset sets: its name, and their value for each of its options.
    followers: dict[str, tuple[str, Discrete]] = field(default_factory=dict)
    #: Factors on some parameters' values, with which engine/recheck.py looks for chaos.
    nudges: dict[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.design)

    @property
    def extendable(self) -> bool:
        """Whether any larger `size` starts with these very rows."""
        return self.plain["method"] != "lhs"

    @property
    def drawn(self) -> dict[str, Distribution]:
        """Every parameter that changes along the sample."""
        return self.distributions | {name: each for name, (_, each) in self.followers.items()}

    @property
    def choices(self) -> dict[str, list[Any]]:
        """The options of each `choice`."""
        options = {name: getattr(each, "options", ()) for name, each in self.distributions.items()}
        return {name: each for name, each in options.items() if isinstance(each, list)}

    def coded(self, found: Mapping[str, tuple[str, Discrete]]) -> "Sample":
        """With the codes of each choice, and of the parameters that follow one."""
        own = {name: each for name, (leader, each) in found.items() if leader == name}
        followers = {name: each for name, each in found.items() if name not in own}
        return replace(self, distributions=self.distributions | own, followers=followers)

    def _shares(self, name: str, indices: Indices) -> Floats:
        leader = self.followers[name][0] if name in self.followers else name
        return self.design.column(list(self.distributions).index(leader), indices)

    def values(self, name: str, indices: Indices) -> Floats:
        """As a kernel sees them."""
        values = self.drawn[name].quantile(self._shares(name, indices))
        return values * self.nudges[name] if name in self.nudges else values

    def positions(self, name: str, indices: Indices) -> NDArray[np.int64]:
        """Among the options of a choice."""
        distribution = self.drawn[name]
        assert isinstance(distribution, Discrete)
        return distribution.position(self._shares(name, indices))

    def unbounded(self, scalars: Mapping[str, Scalar], tail: float = 2.0**-53) -> dict[str, Number]:
        """The parameters of whose draws more than this share are out of range."""
        ends = np.array([tail, 1 - tail])
        return {
            name: parameter
            for name, each in self.distributions.items()
            if isinstance(each, Continuous) and isinstance(parameter := scalars[name], Number)
            if not parameter.allows(each.quantile(ends)).all()
        }

    def advice(self, scalars: Mapping[str, Scalar]) -> str:
        """How to be rid of draws that are out of range, if any are at all likely."""
        likely = self.unbounded(scalars, 1e-3 / len(self))
        cuts = "; ".join(f"{name}, add {truncation(each)}" for name, each in likely.items())
        return cuts and f"A draw outside its range does that. To truncate {cuts}."


def read_sample(value: Any, parameters: Parameters) -> Sample:
    given = section(value, [*(each.name for each in _SETTINGS), "parameters", "correlations"])
    plain: dict[str, Any] = {}
    for each in _SETTINGS:
        if each.name not in given and each.default is None:
            raise InputError(f'"{each.name}" is missing.')
        with located(each.name):
            plain[each.name] = each.check(given.get(each.name, each.default))
    method, distributions, plain["parameters"] = plain["method"], {}, {}
    specs = section(given.get("parameters", {}))
    if "correlations" in specs and "correlations" not in parameters.by_name:
        raise InputError("correlations go under [sample], above [sample.parameters].")
    for name, spec in specs.items():
        parameter = parameters.sweepable(name)
        with located(name):
            made, plain["parameters"][name] = read_distribution(spec, parameter)
            labels = made.options if isinstance(made, Discrete) and made.is_labels else ()
            if method == "morris" and len(labels) > 3:
                raise InputError('morris can compare at most three labels. Use "saltelli".')
        distributions[name] = made
    if not distributions:
        raise InputError("nothing is sampled. Name parameters under [sample.parameters].")
    with located("correlations"):
        weights, pairs = read_correlations(given.get("correlations", []), distributions)
        if pairs and method in ("saltelli", "morris"):
            raise InputError(
                f'a {method} design needs independent parameters. Use "random", "sobol" or "lhs".'
            )
    design = make_design(method, plain["size"], len(distributions), plain["seed"])
    if pairs:
        design, plain["correlations"] = correlated(design, weights), pairs
    return Sample(design, distributions, plain)
