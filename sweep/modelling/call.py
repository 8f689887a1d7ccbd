"""Plain calls of a user's function, which are what every backend must agree with."""

import dataclasses
import math
import signal
import sys
from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.modelling.declare import Floats, show
from sweep.modelling.folders import Modules, installed
from sweep.modelling.origin import is_users_file
from sweep.modelling.source import describe_error
from sweep.modelling.tolerant import Tolerant, is_of_range
from sweep.status import EXCEPTION, OK, OVERFLOW, UNDEFINED

Codes = NDArray[np.int8]
INTERRUPTED = -signal.SIGINT, 0xC000013A  # How Ctrl-C ends a process, on Unix and on Windows.
_ORDERED = tuple, list, np.ndarray
_NUMBERS = frozenset([float, int, bool, np.float64])


class ReturnError(Exception):
    """The function returned what does not fit its outputs."""


@dataclass(frozen=True)
class Argument:
    """A parameter as the function takes it. In a row of the engine's it is always a float."""

    name: str
    #: float, int or bool; str for any label; or the ndarray, list or tuple that holds an array.
    kind: type
    #: The floats that it takes in this sweep, or None if they are drawn.
    taken: Floats | None
    #: The labels or arrays that the floats stand for; or the default that NaN stands for.
    options: tuple[Any, ...] = ()
    named: bool = False  # By the scenario.
    keyword: bool = False
    countable: bool = False  # It is whole throughout, so it could be passed as such.

    @property
    def is_array(self) -> bool:
        return self.kind in (np.ndarray, list, tuple)

    def decode(self, code: float) -> Any:
        if self.kind in (float, int, bool):
            return self.kind(code) if code == code else self.options[0]
        option = self.options[int(code)]
        if not self.is_array or not isinstance(option, np.ndarray):
            return option
        return option.copy() if self.kind is np.ndarray else self.kind(option.tolist())

    def as_count(self) -> "Argument":
        if not self.is_array:
            return dataclasses.replace(self, kind=int, countable=False)
        whole = tuple(option.astype(np.int64) for option in self.options)
        return dataclasses.replace(self, options=whole, countable=False)


class _Flags:
    """Notes when NumPy meets trouble on one of the user's own lines."""

    raised = False

    def __call__(self, *_: Any) -> None:
        self.raised = self.raised or is_users_file(sys._getframe(1).f_code.co_filename)


@dataclass(frozen=True)
class Call:
    function: Callable[..., Any]
    arguments: tuple[Argument, ...]  # One for each of the engine's rows.
    modules: Modules = field(default_factory=dict)
    #: The shape of each output, and how they are returned: "alone", "in order" or "by name".
    shapes: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    returns: str = "alone"
    #: Whether it may return names that are not outputs.
    picked: bool = False

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}

    def with_counts(self, names: Sequence[str] | None = None) -> "Call":
        """With these countable arguments, or all, passed as whole numbers."""
        arguments = tuple(
            each.as_count() if each.countable and (names is None or each.name in names) else each
            for each in self.arguments
        )
        return dataclasses.replace(self, arguments=arguments)

    @cached_property
    def _twin(self) -> Tolerant:
        return Tolerant()

    @cached_property
    def _counted(self) -> "Call | None":
        return self.with_counts() if any(each.countable for each in self.arguments) else None

    @cached_property
    def keywords(self) -> list[str]:
        return [each.name for each in self.arguments if each.keyword]

    def _apply(self, function: Callable[..., Any], values: Sequence[Any]) -> Any:
        if not self.keywords:
            return function(*values)
        first = len(values) - len(self.keywords)
        return function(*values[:first], **dict(zip(self.keywords, values[first:], strict=True)))

    def decode(self, codes: Sequence[float]) -> list[Any]:
        return [each.decode(code) for each, code in zip(self.arguments, codes, strict=True)]

    def returned(self, codes: Sequence[float], *, again: bool = True) -> Any:
        """What one scenario returns. With `again`, whole numbers are tried where floats fail."""
        flags = _Flags()
        with installed(self.modules), np.errstate(all="call", under="ignore", call=flags):
            try:
                found = self._apply(self.function, self.decode(codes))
                if not _is_complex(found) and (not flags.raised or _is_finite(found)):
                    return found
            except (Exception, SystemExit) as error:
                return self._after(error, flags.raised, codes, again)
            return self._tolerantly(codes)

    def _tolerantly(self, codes: Sequence[float]) -> Any:
        with np.errstate(all="ignore"):
            return self._apply(self._twin(self.function), self.decode(codes))

    def _after(
        self, error: BaseException, flagged: bool, codes: Sequence[float], again: bool
    ) -> Any:
        if getattr(error, "returncode", None) in INTERRUPTED:
            raise KeyboardInterrupt  # Ctrl-C ended a program that the function had started.
        if (
            isinstance(error, TypeError | IndexError)
            and "complex" not in str(error)
            and self._counted
        ):
            if not again:
                raise error
            return self._counted.returned(codes)
        if flagged or is_of_range(error):
            return self._tolerantly(codes)
        raise error

    def values(self, returned: Any) -> Sequence[Any]:
        """One for each output."""
        if self.returns == "alone":
            return returned if isinstance(returned, tuple) and len(returned) == 1 else (returned,)
        if self.returns == "in order":
            if isinstance(returned, _ORDERED) and len(returned) == len(self.shapes):
                return returned  # type: ignore[return-value]
        elif (named := by_name(returned)) and (self.picked or named.keys() <= self.shapes.keys()):
            return list(map(named.get, self.shapes))
        raise ReturnError(f"it returned {show(returned)} for {', '.join(self.shapes)}")

    def put(self, returned: Any, outputs: Sequence[Floats], at: int) -> None:
        for value, output, name in zip(self.values(returned), outputs, self.shapes, strict=True):
            if output.size and not (output.ndim == 1 and isinstance(value, float)):
                if value is None and self.returns != "alone":
                    value = math.nan
                elif shape_of(value) != output.shape[1:]:
                    wanted = f"the shape {output.shape[1:]}" if output.ndim > 1 else "a number"
                    raise ReturnError(f'it returned {show(value)} as "{name}", and not {wanted}')
            if output.size:
                output[at] = value

    def run(self, rows: Floats, status: Codes, outputs: Sequence[Floats]) -> str:
        """Each column of `rows` in turn; outputs of size 0 are not wanted. Returns the first
        exception, in words."""
        function, count, flags, first = self.function, len(status), _Flags(), ""
        columns = [
            row if each.kind is float and not each.options else map(each.decode, row)
            for each, row in zip(self.arguments, rows[:, :count].tolist(), strict=False)
        ]
        no_arrays, numbers, places = not any(self.shapes.values()), array("d"), array("q")
        if self.keywords:
            function = lambda *values: self._apply(self.function, values)  # noqa: E731
        with installed(self.modules), np.errstate(all="call", under="ignore", call=flags):
            for at, values in enumerate(zip(*columns, strict=True) if columns else [()] * count):
                try:
                    try:
                        flags.raised = False
                        found = function(*values)
                        if flags.raised and not _is_finite(found):
                            found = self._tolerantly(self.codes(rows, at))
                        elif no_arrays and _NUMBERS.issuperset(
                            map(type, some := self.values(found))
                        ):
                            numbers += array("d", some)  # Quicker than a store for each.
                            places.append(at)
                            continue
                        else:
                            self.put(found, outputs, at)
                            continue
                    except ReturnError:
                        if not _is_complex(found):
                            raise
                        found = self._tolerantly(self.codes(rows, at))
                    except (Exception, SystemExit) as error:
                        found = self._after(error, flags.raised, self.codes(rows, at), True)
                    self.put(found, outputs, at)
                except MemoryError:
                    raise  # It says nothing of the scenario.
                except (Exception, SystemExit) as error:
                    status[at] = EXCEPTION
                    first = first or self.explain(error, self.codes(rows, at))
        for output, column in zip(outputs, np.reshape(numbers, (-1, len(outputs))).T, strict=True):
            if output.size and places:
                output[np.asarray(places)] = column
        return first

    def codes(self, rows: Floats, at: int) -> list[float]:
        return rows[: len(self.arguments), at].tolist()  # type: ignore[no-any-return]

    def empty(self, count: int) -> tuple[Codes, list[Floats]]:
        return np.zeros(count, np.int8), [np.empty((count, *s)) for s in self.shapes.values()]

    def explain(self, error: BaseException, codes: Sequence[float]) -> str:
        text = str(error) if isinstance(error, ReturnError) else describe_error(error)
        return f"{self.scenario_text(codes)}, {text}"

    def scenario_text(self, codes: Sequence[float]) -> str:
        pairs = [
            f"{each.name} = {show(np.asarray(value).tolist() if each.is_array else value)}"
            for each, value in zip(self.arguments, self.decode(codes), strict=True)
            if each.named and not (each.is_array and len(each.options) == 1)
        ]
        return "at " + (", ".join(pairs) or "the defaults")


def by_name(returned: Any) -> Mapping[str, Any] | None:
    """The values in a dict, a named tuple or a dataclass."""
    if type(returned) is dict or isinstance(returned, Mapping):
        return returned
    if isinstance(returned, tuple) and hasattr(returned, "_fields"):
        return dict(zip(returned._fields, returned, strict=True))
    if dataclasses.is_dataclass(returned):
        return {each.name: getattr(returned, each.name) for each in dataclasses.fields(returned)}
    return None


def shape_of(value: Any) -> tuple[int, ...] | None:
    """None unless it is a real number, or an array of them."""
    if isinstance(value, int | float | Real):
        return ()
    try:
        found = np.asarray(value)
    except (ValueError, TypeError):
        return None
    return found.shape if found.dtype.kind in "fiub" and not np.ma.is_masked(value) else None


def _is_complex(returned: Any) -> bool:
    if isinstance(returned, dict | tuple | list):
        return any(map(_is_complex, returned.values() if isinstance(returned, dict) else returned))
    return isinstance(returned, complex | np.ndarray) and np.iscomplexobj(returned)


def _is_finite(returned: Any) -> bool:
    if (named := by_name(returned)) is not None or isinstance(returned, tuple | list):
        return all(map(_is_finite, returned if named is None else named.values()))
    return shape_of(returned) is not None and bool(np.isfinite(np.asarray(returned, float)).all())


def on_some(
    run: Callable[..., Any], some: Any, rows: Floats, status: Codes, outputs: Sequence[Floats]
) -> Any:
    """`run(rows, status, outputs)` for the scenarios at some positions."""
    codes = np.zeros(len(some), np.int8)
    rooms = [np.empty((len(some), *each.shape[1:])) if each.size else each for each in outputs]
    found = run(rows.take(some, axis=1), codes, rooms)
    status[some] = codes
    for output, room in zip(outputs, rooms, strict=True):
        if output.size:
            output[some] = room
    return found


def settle(status: Codes, outputs: Sequence[Floats]) -> None:
    """Give a status to each value that is not finite, and leave NaN for it."""
    raised = status != OK if status.any() else None
    for output in (each for each in outputs if each.size):
        if raised is not None:
            output[raised] = np.nan
        if not (finite := np.isfinite(output)).all():
            own = tuple(range(1, output.ndim))
            found = np.where(np.isinf(output).any(own), OVERFLOW, ~finite.all(own) * UNDEFINED)
            np.maximum(status, found, out=status, casting="unsafe")
            output[~finite] = np.nan
