"""numba's loop over scenarios, one at a time, for a function that lanes decline."""

import re
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import njit, types
from numba.extending import overload

from sweep.modelling.call import Argument, Call
from sweep.modelling.origin import as_called, is_followed, is_users, names_in
from sweep.modelling.source import rebuilt
from sweep.status import EXCEPTION
from sweep.vectorise.for_numba import HELPERS, Change
from sweep.vectorise.values import Decline

_LOOP = """
def loop(rows, status, {parameters}):
    for i in range(status.size):
        try:
            values = _function({arguments})
        except Exception:
            status[i] = {exception}
            continue
"""
_NUMBER = """
        if output{k}.size:
            output{k}[i] = {value}
"""
_ARRAY = """
        if output{k}.size:
            array{k} = _as_array({value})
            if array{k}.shape != output{k}.shape[1:]:
                status[i] = {exception}
                continue
            for j, each in enumerate(array{k}.flat):
                output{k}[i].flat[j] = each
"""


def _jitted(function: Any, key: str, done: dict[int, Any], outputs: list[str] | None = None) -> Any:
    """A compiled copy of a function, in which the plain functions that it calls are compiled too.

    An index out of bounds must raise, as it does in Python, and not read a wrong number.
    """
    if id(function) not in done:
        # numba's cache imports a function's module again, and links its code by its name.
        copy = rebuilt(function, Change(function, outputs), HELPERS | {"__name__": __name__})
        copy.__qualname__ = f"{copy.__name__}_{key}"
        done[id(function)] = njit(nogil=True, boundscheck=True)(copy)
        names = names_in(copy.__code__) - set(HELPERS)

        def own(value: Any, within: tuple[ModuleType, ...] = ()) -> Any:
            if isinstance(value, ModuleType) and is_users(value) and value not in within:
                module = ModuleType(value.__name__)
                used = names & set(vars(value))
                vars(module).update({k: own(getattr(value, k), (*within, value)) for k in used})
                return module
            return _jitted(plain, key, done) if is_followed(plain := as_called(value)) else value

        scope = copy.__globals__
        scope.update({k: own(scope[k]) for k in names & set(scope)})
        for cell in copy.__closure__ or ():
            cell.cell_contents = own(cell.cell_contents)
    return done[id(function)]


def _passing(k: int, argument: Argument) -> str:
    """The loop's expression for an argument. `options{k}` is what `options_of` gives."""
    if not argument.options:
        return f"{argument.kind.__name__}(rows[{k}, i])"
    if argument.is_array:
        one = f"options{k}[int(rows[{k}, i])]"
        return f"{one}.copy()" if argument.kind is np.ndarray else f"list({one})"
    if argument.kind is str:
        return f"options{k}[int(rows[{k}, i])]"
    if len(argument.taken) > 1:  # type: ignore[arg-type]
        raise Decline(f'"{argument.name}" is a number only in some scenarios')
    return f"_default{k}"


def options_of(call: Call) -> list[tuple[Any, ...]]:
    """The loop's arguments after the status, and before the outputs."""
    return [each.options if each.is_array or each.kind is str else () for each in call.arguments]


def loop_text(call: Call) -> str:
    options = [f"options{k}" for k in range(len(call.arguments))]
    text = _LOOP.format(
        parameters=", ".join([*options, *(f"output{k}" for k in range(len(call.shapes)))]),
        arguments=", ".join(
            f"{each.name}=" * each.keyword + _passing(k, each)
            for k, each in enumerate(call.arguments)
        ),
        exception=EXCEPTION,
    )
    for k, (name, shape) in enumerate(call.shapes.items()):
        value = {"alone": "_alone(values)", "in order": f"values[{k}]"}.get(call.returns)
        value = value or f"_named(values, {k}, {name!r})"
        text += (_ARRAY if shape else _NUMBER).format(k=k, value=value, exception=EXCEPTION)
    return text


def _alone(values: Any) -> Any:
    raise NotImplementedError


@overload(_alone, strict=False)
def _alone_of(values: Any) -> Callable[..., Any]:
    inside = isinstance(values, types.BaseTuple) and len(values) == 1
    return (lambda values: values[0]) if inside else lambda values: values


def _named(values: Any, position: int, name: str) -> Any:
    raise NotImplementedError


@overload(_named, prefer_literal=True, strict=False)
def _named_of(values: Any, position: Any, name: Any) -> Callable[..., Any] | None:
    if isinstance(values, types.DictType):
        return lambda values, position, name: values[name]
    if not isinstance(values, types.BaseTuple) or not isinstance(name, types.Literal):
        return None
    fields = getattr(values, "fields", None)
    at = fields.index(name.literal_value) if fields else position.literal_value
    return lambda values, position, name: values[at]


def scalar_loop(call: Call, key: str) -> Any:
    """Not yet compiled. `key` is a digest of all that it is made of."""
    if not is_followed(call.function):
        raise Decline("numba compiles only a plain function")
    by_name = list(call.shapes) if call.returns == "by name" else None
    scope: dict[str, Any] = {
        "__name__": __name__,
        "_alone": _alone,
        "_named": _named,
        "_as_array": np.asarray,
    }
    scope |= {f"_default{k}": a.options[0] for k, a in enumerate(call.arguments) if a.options}
    scope["_function"] = _jitted(call.function, key, {}, by_name)
    exec(compile(loop_text(call), __file__, "exec"), scope)  # numba's cache asks for a real file.
    scope["loop"].__qualname__ = f"loop_{key}"
    return njit(nogil=True)(scope["loop"])


def explain(error: Exception) -> Decline:
    """numba's pages of explanation, cut to the line and the first cause."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    causes = [line.strip(" >") for line in text.splitlines() if not line.startswith("Failed in")]
    causes = [line for line in causes if line] or [type(error).__name__]
    cause = " ".join(causes[: 2 if causes[0].endswith(":") else 1])
    cause = re.sub(r" from '[^']*'", "", cause.partition(" Raised from")[0].rstrip("."))
    cause = re.sub(r"Function\(<[\w -]*?(\w+)( at 0x\w+)?>\)", r"\1", cause)
    places = re.findall(r'(?:File "|Raised from | at )([^"\n]+?)(?:", line | \()(\d+)', text)
    own = [(f, int(n)) for f, n in places if not {"numba", "vectorise"} & set(Path(f).parts)]
    return Decline(f"numba cannot compile it: {cause[:200]}").at(own[0] if own else None)
