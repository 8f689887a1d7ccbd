"""Ranges, worked out in decimal so that a point meant to be 0.006 is the float 0.006."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from sweep.errors import InputError, located, warn
from sweep.modelling.declare import Choice, Floats, Number
from sweep.scenario.shapes import section

MAX_AXIS = 10_000_000
_KEYS: dict[str, Number | Choice] = {
    "from": Number("from", "", "1"),
    "to": Number("to", "", "1"),
    "count": Number("count", "", "1", minimum=1, integer=True),
    "step": Number("step", "", "1"),
    "scale": Choice("scale", "", ("linear", "log")),
}


def check_range(value: Mapping[str, Any]) -> dict[str, Any]:
    given, checked = section(value, _KEYS), {}
    for key, kind in _KEYS.items():
        if key in given:
            with located(key):
                checked[key] = kind.check(given[key])
    if not {"from", "to"} <= checked.keys() or ("count" in checked) == ("step" in checked):
        raise InputError('a range takes "from", "to", and either "count" or "step".')
    return checked


def points(spec: Mapping[str, Any]) -> Floats:
    """The values of a checked range."""
    first, last = Fraction(repr(spec["from"])), Fraction(repr(spec["to"]))
    count = spec["count"] if "count" in spec else _count(first, last, spec)
    if count > MAX_AXIS:
        raise InputError(
            f"the range has {count:,} values, and an axis may have {MAX_AXIS:,}. "
            "Use fewer, or draw them at random under [sample]."
        )
    if "count" in spec and (count == 1) != (first == last):
        raise InputError("a range includes both ends, so count is 1 just when they are the same.")
    if spec.get("scale") == "log":
        if min(first, last) <= 0:
            raise InputError("a log scale needs both ends above 0.")
        spaced = np.geomspace(spec["from"], spec["to"], count)[1:-1]
        inner = [float(f"{value:.13g}") for value in spaced.tolist()]
        return np.array([spec["from"], *inner, spec["to"]][:count])
    step = Fraction(repr(spec["step"])) if "step" in spec else (last - first) / max(count - 1, 1)
    scale = math.lcm(first.denominator, step.denominator)
    origin, stride = int(first * scale), int(step * scale)
    if max(scale, abs(origin) + abs(stride) * count) < 2**53:  # Exact up to the one division.
        return (origin + stride * np.arange(count, dtype=np.float64)) / scale
    return np.fromiter(((origin + stride * i) / scale for i in range(count)), np.float64, count)


def _count(first: Fraction, last: Fraction, spec: Mapping[str, Any]) -> int:
    step = Fraction(repr(spec["step"]))
    if spec.get("scale") == "log":
        raise InputError('a log scale takes "count", not "step".')
    if step == 0:
        raise InputError("the step is 0.")
    steps = (last - first) / step
    if steps < 0:
        raise InputError(f"a step of {spec['step']} leads away from {spec['to']}.")
    if abs(steps - round(steps)) < 1e-9:  # A step such as 1/3 cannot be written exactly.
        return round(steps) + 1
    end = float(first + math.floor(steps) * step)
    warn(f"steps of {spec['step']} from {spec['from']} miss {spec['to']}; the last is {end}.")
    return math.floor(steps) + 1
