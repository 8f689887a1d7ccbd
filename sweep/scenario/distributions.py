"""The distributions of [sample.parameters]. Each turns shares between 0 and 1 into values."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError, located
from sweep.modelling.declare import Floats, Items, Number, Scalar, Series, show
from sweep.scenario.shapes import is_list, section

_ARGUMENTS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "normal": ("mean", "standard deviation"),
    "lognormal": ("mean of the log", "standard deviation of the log"),
    "triangular": ("low", "mode", "high"),
    "beta": ("alpha", "beta"),
    "integers": ("low", "high"),
}
_ANY = Number("", "", "1")
_WHOLE = Number("", "", "1", minimum=-(2**53), maximum=2**53, integer=True)
_UNCUT = (-math.inf, math.inf)


@dataclass(frozen=True)
class Continuous:
    kind: str
    arguments: list[float]
    between: tuple[float, float] = _UNCUT

    @property
    def ends(self) -> tuple[float, float]:
        known = {"normal": _UNCUT, "lognormal": (0.0, math.inf), "beta": (0.0, 1.0)}
        low, high = known.get(self.kind, (self.arguments[0], self.arguments[-1]))
        return max(low, self.between[0]), min(high, self.between[1])

    def quantile(self, share: Floats) -> Floats:
        low, high = self.ends
        with np.errstate(over="ignore", divide="ignore"):
            if self.kind == "uniform":
                values = low + (high - low) * share
            elif self.kind == "loguniform":
                values = low * np.exp(np.log(high / low) * share)
            elif self.between == _UNCUT:
                values = self._whole(share)
            else:
                upper, first, last = self.tails
                mass = np.logaddexp(first + np.log1p(-share), last + np.log(share))
                values = self._from_tail(np.minimum(mass, 0), upper)
        if self.kind == "beta" or self.between != _UNCUT:  # An end itself may be out of range.
            low, high = math.nextafter(low, high), math.nextafter(high, low)
        return values.clip(low, high)

    def _whole(self, share: Floats) -> Floats:
        first, last = self.arguments[0], self.arguments[-1]
        if self.kind == "triangular":
            return _triangular(share, *self.arguments)
        from scipy import special

        if self.kind == "beta":
            return special.betaincinv(first, last, share)
        values = first + last * special.ndtri(share)
        return np.exp(values) if self.kind == "lognormal" else values

    @cached_property
    def tails(self) -> tuple[bool, float, float]:
        """Whether the ends lie in the upper tail, and the log of that tail's mass beyond each.

        Taken from the nearer tail, and as logs, the masses keep their digits however far out.
        """
        with np.errstate(divide="ignore", over="ignore"):
            below, above = ([self._tail(end, side) for end in self.ends] for side in (False, True))
        return (True, above[0], above[1]) if above[0] < below[1] else (False, below[0], below[1])

    def _tail(self, value: float, upper: bool) -> float:
        from scipy import special

        first, last, sign = self.arguments[0], self.arguments[-1], -1 if upper else 1
        if self.kind == "beta":
            return np.log((special.betaincc if upper else special.betainc)(first, last, value))
        if self.kind == "triangular":
            (low, mode, high), value = sorted(sign * x for x in self.arguments), sign * value
            if value > mode:  # The rising side, and a trapezium.
                rest = (value - mode) * (1 + (high - value) / (high - mode))
                return np.log((mode - low + rest) / (high - low))
            return np.log((value - low) / (high - low) * (value - low) / (mode - low or 1))
        value = np.log(value) if self.kind == "lognormal" else value
        return special.log_ndtr(sign * (value - first) / last)

    def _from_tail(self, mass: Floats, upper: bool) -> Floats:
        from scipy import special

        first, last, sign = self.arguments[0], self.arguments[-1], -1 if upper else 1
        if self.kind == "beta":
            return (special.betainccinv if upper else special.betaincinv)(first, last, np.exp(mass))
        if self.kind == "triangular":
            return sign * _triangular(np.exp(mass), *sorted(sign * x for x in self.arguments))
        values = first + sign * last * special.ndtri_exp(mass)
        return np.exp(values) if self.kind == "lognormal" else values


def _triangular(share: Floats, low: float, mode: float, high: float) -> Floats:
    width = high - low
    rising = low + np.sqrt(share * width * (mode - low))
    falling = high - np.sqrt((1 - share) * width * (high - mode))
    return np.where(share * width < mode - low, rising, falling)


@dataclass(frozen=True)
class Discrete:
    """Equally likely options: plain values with numbers in order, or a range of whole numbers."""

    options: list[Any] | range
    #: What a kernel sees for each option in a list. It is known once all labels are.
    codes: Floats | None = None

    def position(self, share: Floats) -> NDArray[np.int64]:
        return np.minimum((share * len(self.options)).astype(np.int64), len(self.options) - 1)

    def quantile(self, share: Floats) -> Floats:
        at = self.position(share)
        return (self.options[0] + at).astype(np.float64) if self.codes is None else self.codes[at]

    @property
    def is_labels(self) -> bool:
        return isinstance(self.options[0], str)


Distribution = Continuous | Discrete


def read_distribution(spec: Any, parameter: Scalar) -> tuple[Distribution, dict[str, Any]]:
    """Returns too its plain form, in which None is an open end."""
    given = section(spec, [*_ARGUMENTS, "choice", "between"])
    with located("between"):
        between = _read_between(given.pop("between")) if "between" in given else _UNCUT
    if len(given) != 1:
        raise InputError("expected one distribution, as in { uniform = [0.1, 0.3] }.")
    ((kind, value),) = given.items()
    if isinstance(parameter, Series):
        raise InputError("an array cannot be sampled. Give each a label under [grid].")
    made: Distribution
    if kind == "choice":
        if not is_list(value) or not len(value):
            raise InputError("choice takes a list of values.")
        arguments: list[Any] = [parameter.check(item) for item in value]
        made = _choice(arguments, between, parameter)
    elif not isinstance(parameter, Number) or (parameter.integer and kind != "integers"):
        whole = "{ integers = [low, high] } or " * isinstance(parameter, Number)
        raise InputError(f"only real numbers can be {kind}. Use {whole}{{ choice = [...] }}.")
    else:
        arguments = Items(kind, "", _WHOLE if kind == "integers" else _ANY).check(value)
        if len(arguments) != len(_ARGUMENTS[kind]):
            raise InputError(f"{kind} takes [{', '.join(_ARGUMENTS[kind])}].")
        if kind == "integers":
            made = _integers(arguments, between, parameter)
        else:
            made = _continuous(Continuous(kind, arguments), between, parameter)
    ends = [end if math.isfinite(end) else None for end in between]
    return made, {kind: arguments} | ({} if between == _UNCUT else {"between": ends})


def _read_between(value: Any) -> tuple[float, float]:
    if is_list(value) and len(value) == 2:
        low, high = (
            far if end is None or end == far else float(_ANY.check(end))
            for end, far in zip(value, _UNCUT, strict=True)
        )
        if low < high:
            return low, high
    raise InputError(f"expected [low, high], rising, not {show(value)}. An end may be inf.")


def _nothing_between(between: tuple[float, float]) -> InputError:
    return InputError(f"the distribution has no values between {show(between)}.")


def _choice(options: list[Any], between: tuple[float, float], parameter: Scalar) -> Discrete:
    if not isinstance(parameter, Number):
        if between != _UNCUT:
            raise InputError("between is for numbers. List only the choices that you want.")
        return Discrete(options if isinstance(options[0], str) else sorted(options))
    if any(isinstance(option, str) for option in options):
        raise InputError(f'a choice of numbers cannot hold "{parameter.default}".')
    if not (kept := sorted(x for x in options if between[0] <= x <= between[1])):
        raise _nothing_between(between)
    return Discrete(kept)


def _integers(ends: list[int], between: tuple[float, float], parameter: Number) -> Discrete:
    if ends[0] > ends[1]:
        raise InputError("integers takes [low, high], rising.")
    low, high = math.ceil(max(ends[0], between[0])), math.floor(min(ends[1], between[1]))
    if low > high:
        raise _nothing_between(between)
    parameter.check(low)
    parameter.check(high)
    return Discrete(range(low, high + 1))


def _continuous(whole: Continuous, between: tuple[float, float], parameter: Number) -> Continuous:
    kind, arguments = whole.kind, whole.arguments
    if kind.endswith("normal"):
        if arguments[1] <= 0:
            raise InputError("the standard deviation must be above 0.")
    elif kind == "beta":
        if min(arguments) <= 0:
            raise InputError("beta takes [alpha, beta], both above 0.")
    elif arguments != sorted(arguments) or arguments[0] == arguments[-1]:
        raise InputError(f"{kind} takes [{', '.join(_ARGUMENTS[kind])}], rising.")
    if kind == "loguniform" and arguments[0] <= 0:
        raise InputError("loguniform needs both ends above 0.")
    made = replace(whole, between=between)
    if made.ends[0] >= made.ends[1]:
        raise _nothing_between(between)
    if between != _UNCUT and not kind.endswith("uniform"):
        near, far = sorted(made.tails[1:], reverse=True)
        if near < (-1e12 if kind.endswith("normal") else -600) or near - far < 1e-9:
            raise InputError(f"too little of the distribution lies between {show(between)}.")
    # Draws in a normal tail that fall out of range get a status; the middle must be in range.
    tails = whole.ends if kind.endswith("normal") else ()
    try:
        for end in made.ends:
            if end not in (parameter.above, parameter.below, *tails):  # No draw lands on an end.
                parameter.check(end)
        if tails:
            parameter.check(made.quantile(np.array([0.5]))[0])
    except InputError as error:
        hint = f" To truncate it, add {truncation(parameter)}." if kind == "beta" else ""
        raise InputError(f"{error}{hint}") from None
    return made


def truncation(parameter: Number) -> str:
    """What keeps a parameter's draws in its range, as it is typed."""
    low, high = max(parameter.minimum, parameter.above), min(parameter.maximum, parameter.below)
    return f"between = [{low:.12g}, {high:.12g}]"
