"""Calls of functions that are not the user's, and the attributes and methods of our values."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sweep.vectorise import array_functions as on_arrays
from sweep.vectorise import draws, indexing, operators, outside, sequences
from sweep.vectorise.arrays import Array, settled
from sweep.vectorise.code import Code
from sweep.vectorise.functions import FUNCTIONS, Ours
from sweep.vectorise.indexing import Items, Selected
from sweep.vectorise.values import Decline, Value

_METHODS = (
    "sum mean prod min max any all std var argmax argmin cumsum cumprod dot clip round copy "
    "ravel reshape"
)
_ADVICE = {
    "print": "Return the value as an output.",
    "seed": "Draw from rng = np.random.default_rng(seed).",
    "brentq": "A bisection in a while loop runs on lanes.",
    "solve_ivp": "Fixed steps in a for loop run on lanes.",
    "odeint": "Fixed steps in a for loop run on lanes.",
}


@dataclass(frozen=True, eq=False)
class Method:
    owner: Value
    name: str


def unbound(function: Any, args: Sequence[Value]) -> tuple[Any, Sequence[Value]]:
    """An array's method as NumPy's function of the same name."""
    owner = function.owner if isinstance(function, Method) else None
    if (
        operators.is_array(owner) or isinstance(owner, Selected)
    ) and function.name in _METHODS.split():
        return getattr(np, function.name), [owner, *args]
    return function, args


def find(function: Any) -> Ours | None:
    if not isinstance(function, Method):
        return FUNCTIONS.get(function) if isinstance(function, Hashable) else None
    owner, name = function.owner, function.name
    if isinstance(owner, draws.Generator):
        return lambda code, *args, **kwargs: getattr(owner, name)(*args, **kwargs)
    if isinstance(owner, Mapping):
        return partial(_of_dict, owner, name)
    return lambda code, *args, **kwargs: _ONLY_METHODS[name](code, owner, *args, **kwargs)


def _append(code: Code, target: Value, item: Value) -> None:
    if isinstance(target, Items):
        indexing.changes(code, target)
    indexing.append(code, target, item)


_ONLY_METHODS: dict[str, Ours] = {
    "append": _append,
    "astype": lambda code, a, dtype: on_arrays.array(code, a, dtype),
    "fill": lambda code, a, value: indexing.put(code, a, ..., value),
    "copy": sequences.as_list,
    "flatten": lambda code, a: on_arrays.array(code, on_arrays.reshape(code, a, -1)),
    "_replace": lambda code, a, **new: a._replace(**{k: settled(code, v) for k, v in new.items()}),
    "_asdict": lambda code, a: a._asdict(),
    "tolist": indexing.list_of,
}


def _of_dict(owner: Mapping[Any, Value], name: str, code: Code, *args: Value) -> Value:
    if name == "get":
        return owner.get(outside.known(args[0]), *args[1:])
    return dict(owner) if name == "copy" else sequences.OfDict(getattr(owner, name)(), owner)


def call(code: Code, function: Any, args: Sequence[Value], kwargs: Mapping[str, Value]) -> Value:
    name = (
        function.name
        if isinstance(function, Method)
        else getattr(function, "__name__", type(function).__name__)
    )
    if not (ours := find(function)):
        module = getattr(function, "__module__", None) or ""
        legacy = isinstance(getattr(function, "__self__", None), np.random.RandomState)
        advice = _ADVICE["seed"] if legacy else _ADVICE.get(name, "")
        home = "" if module == "builtins" else module.partition(".")[0]
        raise Decline(f"lanes do not take {name}" + f" from {home}" * bool(home), advice)
    try:
        return ours(code, *args, **kwargs)
    except TypeError as error:
        if "argument" not in str(error):
            raise
        raise Decline(f"lanes do not take {name} with these arguments") from None


def attribute(code: Code, owner: Value, name: str) -> Value:
    if isinstance(owner, tuple) and name in getattr(owner, "_fields", ()):
        return getattr(owner, name)
    if isinstance(owner, Selected) and name == "size":
        return sequences.length(code, owner)
    if operators.is_array(owner) and name in on_arrays.ATTRIBUTES:
        return on_arrays.ATTRIBUTES[name](code, owner)
    if isinstance(owner, Items) or getattr(owner, "listed", False) is True:
        methods = ["append", "copy"]
    elif isinstance(owner, Array | Selected):
        methods = [*_METHODS.split(), "astype", "fill", "flatten", "tolist"]
    elif isinstance(owner, Mapping):
        methods = ["get", "keys", "values", "items", "copy"]
    elif isinstance(owner, draws.Generator):
        methods = draws.METHODS
    elif isinstance(owner, tuple):
        methods = ["_replace", "_asdict"]
    elif type(owner).__module__.startswith("sweep.vectorise"):
        methods = []
    else:
        return outside.attribute(code, owner, name)
    if name not in methods:
        raise Decline(f"lanes do not take .{name} here")
    return Method(owner, name)
