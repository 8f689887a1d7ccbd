"""What a function takes from outside: globals, their attributes, and calls made on the spot."""

import builtins
import enum
import inspect
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from types import BuiltinMethodType, MappingProxyType, MemberDescriptorType, ModuleType
from typing import Any

import numpy as np

from sweep.vectorise.arrays import View, from_numpy
from sweep.vectorise.code import Code
from sweep.vectorise.indexing import Items, make_list
from sweep.vectorise.values import USES_NUMPY, Decline, Stop, Value, is_number

_BUILTINS = "abs all any bool divmod float int len max min pow range round sorted str sum tuple"
_NUMPY = "arange array asarray eye float64 identity int64"
_PURE = {
    *(getattr(builtins, name) for name in _BUILTINS.split()),
    *(getattr(np, name) for name in _NUMPY.split()),
    *filter(callable, vars(math).values()),
}
_OUTLIVES = "this array outlives the call, so one scenario would change the next"


class NotKnownError(Exception):
    """The value is worked out only when the kernel runs."""


def is_named_tuple(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, tuple) and "_fields" in vars(kind)


def brought_in(code: Code, value: Any) -> Value:
    """A Python object that outlives the call, as the walk holds it."""
    if id(value) not in code.outside:
        with code.at(0):
            code.outside[id(value)] = value, _brought_in(code, value)
    return code.outside[id(value)][1]


def _brought_in(code: Code, value: Any) -> Value:
    home = value.__name__ if isinstance(value, ModuleType) else type(value).__module__
    if "numpy" in f"{home} {getattr(value, '__module__', '')}":
        code.learn(USES_NUMPY)
    if isinstance(value, np.ndarray):
        return from_numpy(code, value, locked=_OUTLIVES) if value.ndim else value[()]
    if isinstance(value, np.number) and not is_number(value):
        raise Decline(f"lanes take no {value.dtype}", "Use float.")
    if type(value) in (dict, MappingProxyType):
        return Constants(code, value)
    if type(value) in (list, tuple) or is_named_tuple(type(value)):
        items = [each if type(each) in (int, float) else brought_in(code, each) for each in value]
        return Items(items) if type(value) is list else tuple.__new__(type(value), items)
    if isinstance(value, tuple | list | dict):
        raise Decline(f"lanes take no {type(value).__name__}")
    return value


class Constants(Mapping[Any, Value]):
    """A dict from outside, which cannot be written."""

    def __init__(self, code: Code, inner: Mapping[Any, Any]) -> None:
        self.code, self.inner = code, inner

    def __getitem__(self, key: Any) -> Value:
        return brought_in(self.code, self.inner[key])

    def __iter__(self) -> Any:
        return iter(self.inner)

    def __len__(self) -> int:
        return len(self.inner)


def attribute(code: Code, owner: Any, name: str) -> Value:
    """Of a Python object. A property could give another value at each call."""
    trusted = isinstance(owner, ModuleType | enum.Enum | enum.EnumType | str | range)
    found = inspect.getattr_static(owner, name, property())
    stored = isinstance(found, MemberDescriptorType | classmethod) or callable(found)
    if hasattr(type(found), "__get__") and not (stored or trusted or is_number(owner)):
        raise Decline(f"lanes cannot read .{name} of a {type(owner).__name__}")
    return brought_in(code, attempt(code, getattr, owner, name))


def known(value: Value) -> Any:
    """The Python object that a value stands for."""
    if isinstance(value, View) and (array := value.known) is not None:
        return array.tolist() if value.listed else array
    if isinstance(value, Items):
        return [known(each) for each in value]
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(known, value))
    if isinstance(value, slice):
        return slice(*map(known, (value.start, value.stop, value.step)))
    plain = int | float | str | range | frozenset | np.generic | np.dtype | enum.Enum | type | None
    if isinstance(value, plain) or value is ...:
        return value
    raise NotKnownError


def _is_pure(function: Any) -> bool:
    """Whether it has no effect, and gives the same answer to the same arguments."""
    if isinstance(function, np.ufunc):
        return "O" * function.nin + "->O" not in function.types[:1]  # Not np.frompyfunc's.
    if isinstance(function, type(np.sum)):
        return not function.__name__.startswith(("save", "empty"))
    if isinstance(function, BuiltinMethodType) and isinstance(function.__self__, str | float):
        return True
    return isinstance(function, BuiltinMethodType | type) and function in _PURE


def _quietly(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return function(*args, **kwargs)


def attempt(code: Code, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    """Call it now. If it raises, a plain call will say what that means for the scenario."""
    try:
        return _quietly(function, *args, **kwargs)
    except Exception:
        code.doubt(True)
        raise Stop from None


def on_the_spot(
    code: Code, function: Any, args: Sequence[Value], kwargs: Mapping[str, Value], or_ours: bool
) -> Value:
    """A pure call of known values. With `or_ours`, one that fails is left to our own form of it."""
    if not _is_pure(function) or (function is np.asarray and isinstance(args[0], View)):
        raise NotKnownError
    given, named = [known(x) for x in args], {k: known(x) for k, x in kwargs.items()}
    if not or_ours:
        return made_now(code, attempt(code, function, *given, **named))
    try:
        return made_now(code, _quietly(function, *given, **named))
    except (ArithmeticError, TypeError, ValueError):
        raise NotKnownError from None


def made_now(code: Code, value: Any) -> Value:
    """What a pure call gave, as the walk holds it."""
    if isinstance(value, np.ndarray) and value.ndim:
        shared = "" if value.flags.writeable else "this array may be a view of another"
        return from_numpy(code, value, locked=shared)
    if isinstance(value, list):
        return make_list(code, [made_now(code, each) for each in value])
    if isinstance(value, tuple):
        return tuple.__new__(type(value), (made_now(code, each) for each in value))
    if isinstance(value, complex):
        raise Decline("lanes take no complex numbers")
    return _brought_in(code, value)
