"""The [solve] table: the value of one parameter that answers a question, in every cell."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from sweep.errors import InputError, located, suggest
from sweep.modelling.declare import Choice, Model, Number, show
from sweep.scenario.condition import Condition, parse_condition
from sweep.scenario.output import MOMENTS, Request, share_of
from sweep.scenario.parameters import Parameters
from sweep.scenario.shapes import is_list, section
from sweep.status import ALWAYS_ABOVE, ALWAYS_BELOW, ON_EDGE, TARGET_NOT_MET

_KEYS = ("parameter", "between", "variable", "equals", "find", "where")
_FIND = Choice("find", "", ("max", "min"))


@dataclass(frozen=True)
class Solve:
    parameter: Number
    low: float
    high: float
    variable: str
    #: One of these two is None.
    equals: float | None
    find: str | None
    #: As it was written, until `settled` has read it.
    where: Any = None
    #: The outputs and statistics that the search itself needs.
    needs: Request | None = None

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def condition(self) -> Condition | None:
        return self.where if isinstance(self.where, Condition) else None

    @property
    def middle(self) -> float:
        middle = self.low + (self.high - self.low) / 2
        return math.floor(middle) if self.parameter.integer else middle

    @property
    def outcomes(self) -> tuple[int, ...]:
        """The statuses that it adds to the model's."""
        return (TARGET_NOT_MET, ON_EDGE) if self.find else (ALWAYS_ABOVE, ALWAYS_BELOW, ON_EDGE)

    @property
    def plain(self) -> dict[str, Any]:
        plain = {"parameter": self.name, "between": [self.low, self.high]}
        plain["variable"] = self.variable
        rest = {"equals": self.equals, "find": self.find, "where": self.where and str(self.where)}
        return plain | {key: value for key, value in rest.items() if value is not None}

    @property
    def question(self) -> str:
        """What holds at the answer, in words."""
        if self.equals is not None:
            return f"{self.variable} first reaches {self.equals:.12g}"
        best = "greatest" if self.find == "max" else "least"
        return f"{self.variable} is {best}" + (f" with {self.where}" if self.where else "")


def read_solve(value: Any, parameters: Parameters) -> Solve:
    """All that can be checked before the model's outputs are known."""
    given = section(value, _KEYS)
    for key in _KEYS[:3]:
        if key not in given:
            raise InputError(f'"{key}" is missing.')
    for key in "parameter", "variable":
        if not isinstance(given[key], str):
            raise InputError(f"{key}: expected a name, not {show(given[key])}.")
        given[key] = given[key].replace("-", "_")
    if ("equals" in given) == ("find" in given):
        raise InputError('give either a level, as in equals = 0.5, or find = "max" or "min".')
    if "where" in given and "equals" in given:
        raise InputError('"where" goes with "find": the best value among those that meet it.')
    with located("parameter"):
        parameter = parameters.sweepable(given["parameter"])
        if not isinstance(parameter, Number):
            raise InputError(f'"{parameter.name}" is not a number. Sweep it under [grid].')
    with located("between"):
        ends = given["between"]
        if not is_list(ends) or len(ends) != 2:
            raise InputError(f"expected [low, high], not {show(ends)}.")
        low, high = (float(replace(parameter, default=None).check(end)) for end in ends)
        if not 0 < high - low < math.inf:
            raise InputError(f"expected a low end and then a higher one, not {show(list(ends))}.")
        if parameter.integer and max(-low, high) > 2**50:
            raise InputError("whole numbers so large cannot be searched.")
    equals = find = None
    if "equals" in given:
        with located("equals"):
            level = given["equals"]  # A function may return True and False.
            equals = float(level if isinstance(level, bool) else Number("", "", "1").check(level))
    else:
        with located("find"):
            find = _FIND.check(given["find"])
    return Solve(parameter, low, high, given["variable"], equals, find, given.get("where"))


def settled(
    solve: Solve, model: Model, request: Request, numbers: Collection[str]
) -> tuple[Solve, Request]:
    """Checked against the outputs, and a request that also stores those that it speaks of.

    `numbers` are the parameters that have one value in each cell.
    """
    known = _variables(model, request, f"{solve.variable} {solve.where}")
    with located("variable"):
        own = solve.variable == solve.name and solve.find
        if solve.variable not in known and not own:
            raise InputError(_unknown(solve.variable, model, request, known))
    where = None
    if solve.where is not None:
        with located("where"):
            others = {*numbers, solve.name, "status"}
            for word in re.findall(r"(?:^|\sand\s)\s*(\w+)", str(solve.where)):
                if word not in known and word not in others:
                    raise InputError(_unknown(word, model, request, [*known, *others]))
            where = parse_condition(solve.where, [*known, *others])
    spoken = [solve.variable, *(where.names if where else ())]
    used = [known[name] for name in spoken if name in known]
    outputs = tuple(dict.fromkeys(output for output, _ in used))
    statistics = tuple(dict.fromkeys(statistic for _, statistic in used if statistic))
    request = replace(
        request,
        variables=tuple(dict.fromkeys(request.variables + outputs)),
        statistics=tuple(dict.fromkeys(request.statistics + statistics)),
    )
    if "status" in spoken or not outputs:  # The status speaks for every output that is stored.
        outputs = request.variables
    needs = replace(request, variables=outputs, statistics=statistics)
    return replace(solve, where=where, needs=needs), request


def _variables(model: Model, request: Request, text: str) -> dict[str, tuple[str, str]]:
    """Each name for one number in a cell, with its output and statistic. Quantiles are many, so
    only those that `text` has are among them."""
    quantiles = [name for name in re.findall(r"_(q\d+)\b", text) if share_of(name) is not None]
    found = {}
    for output in model.outputs:
        if request.dims_of(output):
            continue
        if not request.reduces(output):
            found[output.name] = output.name, ""
            continue
        for statistic in *MOMENTS, "median", *request.statistics, *quantiles:
            found[f"{output.name}_{statistic}"] = output.name, statistic
    return found


def _unknown(name: str, model: Model, request: Request, known: Collection[str]) -> str:
    for output in sorted(model.outputs, key=lambda each: -len(each.name)):
        ending = name.removeprefix(f"{output.name}_") if name.startswith(f"{output.name}_") else ""
        if name != output.name and ending not in MOMENTS and share_of(ending) is None:
            continue
        if dims := request.dims_of(output):
            return (
                f'"{output.name}" has a value for each {" and ".join(dims)}, and one number is '
                f'needed. Add "{dims[0]}" to reduce_over under [output], and name a statistic, '
                f'such as "{output.name}_mean".'
            )
        if ending:
            return f'"{name}" is a statistic, so it needs reduce_over under [output].'
        return f'"{name}" is reduced over, so name a statistic of it, such as "{name}_mean".'
    return f"there is no variable {show(name)}. {suggest(name, known)}"
