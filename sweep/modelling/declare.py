"""The vocabulary in which a model is declared.

Checks, `sweep describe`, `sweep new`, NetCDF attributes and the docs' tables all come from a
declaration. Each parameter's `check` turns what the user wrote into its plain form, the one that
is stored in a result, or raises InputError.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError, located, spelt, suggest

if TYPE_CHECKING:
    import pandas as pd

    from sweep.modelling.user import Wishes

Floats = NDArray[np.float64]


def show(value: object) -> str:
    """A value as it would be typed in TOML, cut short if it is long."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        more = ", ..." if len(value) > 20 else ""
        return "[" + ", ".join(show(item) for item in value[:20]) + more + "]"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


@dataclass(frozen=True)
class Number:
    """A number. `minimum` and `maximum` are allowed values; `above` and `below` are not.

    A `default` of None means that the user or a Preset must give it. A word, such as "balanced",
    means that the model works the value out: the kernel then sees NaN.
    """

    name: str
    long_name: str
    units: str
    default: float | str | None = None
    _: KW_ONLY
    minimum: float = -math.inf
    maximum: float = math.inf
    above: float = -math.inf
    below: float = math.inf
    integer: bool = False
    fixed: bool = False  # It sets the shape of an output, so it cannot be swept.
    unset: str = ""  # What a word as the default means, where the word does not say it.
    word: str | None = None  # As for a default that is a word, where the default is a number.

    def meaning_of(self, word: str) -> str:
        """Of a word that stands in place of a number."""
        return (word == self.default and self.unset) or ("not set" if word == "none" else word)

    def allows(self, values: Any) -> Any:
        """Whether each of `values` is finite and in range."""
        closed = (values >= self.minimum) & (values <= self.maximum)
        return closed & (values > self.above) & (values < self.below)

    @property
    def expected(self) -> str:
        """The allowed values, in words."""
        bounds = {
            "at least": self.minimum,
            "above": self.above,
            "at most": self.maximum,
            "below": self.below,
        }
        digits = ".0f" if self.integer else ".12g"
        limits = " and ".join(f"{k} {v:{digits}}" for k, v in bounds.items() if math.isfinite(v))
        kind = "a whole number" if self.integer else "a number"
        return f"{kind}, {limits}" if limits else kind

    def check(self, value: Any) -> float | str:
        if isinstance(value, str | None) and str(value) in (self.default, self.word):
            return str(value)
        huge = isinstance(value, int) and value.bit_length() > 1023
        if isinstance(value, Real) and not isinstance(value, bool) and not huge:
            number = float(value) + 0.0  # Adding zero turns -0.0 into 0.0.
            if self.allows(number) and (number.is_integer() or not self.integer):
                return int(number) if self.integer else number
        word = f' (or "{self.default}")' if isinstance(self.default, str) else ""
        unit = "" if self.units == "1" else f" The unit is {self.units}."
        raise InputError(f"expected {self.expected}{word}, not {show(value)}.{unit}")

    def encode(self, value: float | str) -> float:
        return math.nan if isinstance(value, str) else float(value)


SEED = Number("seed", "seed of the random draws", "1", 1, minimum=0, maximum=2**53, integer=True)
#: What a table of fitted curves says of the scatter about each, and the short name of each column.
#: A model may have no use for these, and a value that the scenario gives elsewhere comes first.
SCATTER = {"recruitment_sd": "sigma", "recruitment_autocorrelation": "rho"}


@dataclass(frozen=True)
class Choice:
    """One of several labels. The kernel sees its position among them.

    Labels that come from the user's data are given by `labels_from`, a function of the checked
    Table parameters by name. Its first label is then the default, unless one is named.
    """

    name: str
    long_name: str
    labels: tuple[str, ...] = ()
    default: str | None = None
    _: KW_ONLY
    labels_from: Callable[[Mapping[str, Any]], Sequence[str]] | None = None
    fixed = False

    @property
    def expected(self) -> str:
        return ", ".join(self.labels) or "a name from the tables"

    def check(self, value: Any) -> str:
        if isinstance(value, str) and (label := spelt(value, self.labels)) in self.labels:
            return str(label)
        raise InputError(f"there is no label {show(value)}. {suggest(value, self.labels)}")

    def encode(self, value: str) -> float:
        return float(self.labels.index(value))


@dataclass(frozen=True)
class Preset(Choice):
    """A label that sets several other parameters, unless the user names them."""

    sets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", tuple(self.sets))


@dataclass(frozen=True)
class Open(Choice):
    """A choice whose labels are whatever the scenario gives it."""

    @property
    def expected(self) -> str:
        return "text"

    def check(self, value: Any) -> Any:
        if not isinstance(value, str) or not value.isprintable():
            raise InputError(f"expected text, not {show(value)}.")
        return str(value)

    def among(self, values: Iterable[Any]) -> Open:
        """With the labels that a scenario uses."""
        distinct = {repr(value): value for value in values}
        return replace(self, labels=tuple(distinct.values()))


@dataclass(frozen=True)
class Series(Open):
    """An array of numbers, which labelled sets may switch. In plain form, None is a gap."""

    default: Any = None
    units: str = field(default="1", kw_only=True)

    @property
    def expected(self) -> str:
        return 'a list of numbers, or { table = "FILE.csv", column = "NAME" }'

    def check(self, value: Any) -> Any:
        if isinstance(value, str | None) and str(value) == self.default:
            return str(value)  # The word for a function's own default.
        cells: Any = np.ma.filled(np.ma.asarray(value, dtype=object), math.nan)
        for cell in cells.flat if cells.ndim and cells.size else [value]:
            if not cells.ndim or not isinstance(cell, Real | np.bool_ | None):
                raise InputError(f"expected {self.expected}, not {show(cell)}.")
        numbers = cells.astype(np.float64)
        if np.isinf(numbers).any():
            raise InputError("an array cannot hold infinity.")
        if all(isinstance(cell, bool | np.bool_) for cell in cells.flat):
            return numbers.astype(bool).tolist()
        return np.where(np.isnan(numbers), np.array(None), numbers).tolist()


@dataclass(frozen=True)
class Switch:
    """True or false. The kernel sees 1 or 0."""

    name: str
    long_name: str
    default: bool | None = False
    _: KW_ONLY
    fixed: bool = False
    expected = "true or false"

    def check(self, value: Any) -> bool:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        raise InputError(f"expected true or false, not {show(value)}.")

    def encode(self, value: bool) -> float:
        return float(value)


@dataclass(frozen=True)
class Items:
    """A list of numbers, or of names if `each` is None, that is the same in every scenario."""

    name: str
    long_name: str
    each: Number | None
    default: tuple[Any, ...] | None = None  # None: `prepare` sees None and decides.
    unset: str = field(default="", kw_only=True)  # What it decides, in words.
    fixed = True

    @property
    def expected(self) -> str:
        return f"a list, each {self.each.expected}" if self.each else "a list of names"

    def check(self, value: Any) -> list[Any]:
        if isinstance(value, str | Mapping) or not np.iterable(value):
            raise InputError(f"expected {self.expected}, not {show(value)}.")
        items = list(value)
        for position, item in enumerate(items):
            with located(f"item {position + 1}"):
                if not self.each and not isinstance(item, str):
                    raise InputError(f"expected a name, not {show(item)}.")
                items[position] = self.each.check(item) if self.each else str(item)
        return items


@dataclass(frozen=True)
class Table:
    """A table that is the same in every scenario.

    `read` takes a path or a DataFrame, and the reading options that the user gave beside it as
    keywords. It returns a checked, tidy frame with a plain index and text column names. That
    frame is stored in the result and goes through `read` again when the result is repeated.
    """

    name: str
    long_name: str
    #: The function, or "module:function" within sweep.tables, so that pandas loads only on use.
    read: str | Callable[..., pd.DataFrame]
    _: KW_ONLY
    required: bool = False
    unset: str = ""  # What the model does without it, in words.
    default = None
    fixed = True
    expected = "a table"


Scalar = Number | Choice | Switch
Parameter = Scalar | Items | Table


@dataclass(frozen=True)
class Output:
    """A float64 that a model gives for each scenario, along its own `dims` if it has any."""

    name: str
    long_name: str
    units: str
    dims: tuple[str, ...] = ()
    _: KW_ONLY
    default: bool = False  # Stored when the scenario names no variables.
    missing: str = ""  # When it is NaN, as in "the stock never collapses".


@dataclass(frozen=True)
class Coordinate:
    """The numbers or labels along a dimension."""

    values: NDArray[Any]
    long_name: str
    units: str | None = None  # None for labels.


@dataclass(frozen=True)
class Settings:
    """What `prepare` may know of a scenario."""

    #: Each parameter that is the same everywhere, in plain form; a Table as its frame, or None.
    fixed: Mapping[str, Any]
    #: The plain values that each Number, Choice and Switch takes. A Number that the model works
    #: out is NaN, and a sampled one is the two ends of the bulk of its distribution.
    taken: Mapping[str, NDArray[Any]]
    #: The parameters that the user named.
    named: frozenset[str]
    #: The outputs that are asked for.
    variables: tuple[str, ...]

    def is_given(self, name: str) -> bool:
        """Whether a Number whose default is a word has a value in any scenario."""
        return not np.isnan(self.taken[name]).all()


@dataclass(frozen=True)
class Prepared:
    """What a model works out once for a whole sweep."""

    #: Arrays and numbers for the kernel's arguments of the same names. Keep their types the same
    #: for every scenario, or the kernel compiles again.
    arguments: Mapping[str, Any] = field(default_factory=dict)
    #: The model's own dimensions.
    dimensions: Mapping[str, Coordinate] = field(default_factory=dict)
    #: Choices made for the user. Each is printed, and kept as an attribute of the result.
    notes: Mapping[str, str] = field(default_factory=dict)


def _nothing_to_prepare(settings: Settings) -> Prepared:
    return Prepared()


@dataclass(frozen=True)
class Model:
    """A sweepable model. See docs/architecture.md for how its kernel is called."""

    name: str
    title: str
    _: KW_ONLY
    reference: str
    #: Of a built-in model: raised when its values change, which ends the resuming of older runs.
    revision: int = 1
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    #: Those that it may give beyond `status.COMMON`.
    statuses: tuple[int, ...] = ()
    #: "module:function", so that numba is imported only to run it; or the plain function
    #: of a user's model.
    kernel: str | Callable[..., Any]
    #: Whether a built-in model's `kernel` is a plain function of one scenario that gives a dict.
    plain: bool = False
    #: What `@sweep.model` was told. The outputs are settled only once the function is tried.
    wishes: Wishes | None = None
    #: Of a user's function, taken before the run first calls it.
    digest: str = ""
    #: Checks what involves several parameters, warns, and builds the kernel's other arguments.
    prepare: Callable[[Settings], Prepared] = _nothing_to_prepare
    #: For `sweep new`: the TOML of each [parameters] value that a scenario cannot do without,
    #: and of each [grid] axis.
    example_parameters: Mapping[str, str] = field(default_factory=dict)
    example_grid: Mapping[str, str] = field(default_factory=dict)
