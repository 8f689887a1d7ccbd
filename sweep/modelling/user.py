"""`@sweep.model`: the declaration of a model, read from a user's plain function."""

import enum
import functools
import inspect
import math
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, choose, located, suggest
from sweep.modelling.declare import Choice, Model, Number, Open, Output, Scalar, Series, Switch
from sweep.modelling.folders import Modules, run_file
from sweep.modelling.origin import plain_function

BACKENDS = ("vector", "scalar", "python")
_RESERVED = ("scenarios", "status", "status_count", "sample", "outcome")


@dataclass(frozen=True)
class Wishes:
    outputs: tuple[str, ...] | None = None
    dims: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    coords: Mapping[str, Any] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    backend: str | None = None
    modules: Modules = field(default_factory=dict)  # Those that came with its file.

    def output(self, name: str, dims: tuple[str, ...] | None = None) -> Output:
        return Output(
            name,
            name.replace("_", " "),
            self.units.get(name, "1"),
            self.dims.get(name, ()) if dims is None else dims,
            default=True,
            missing="the function returned NaN or infinity, or raised an exception",
        )


class UserModel:
    """A function under `@sweep.model`. Calling it runs the function as plain Python."""

    def __init__(self, function: Callable[..., Any], declaration: Model) -> None:
        functools.update_wrapper(self, function, updated=())
        self._function, self.declaration = function, declaration

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._function(*args, **kwargs)


def model(
    outputs: Sequence[str] | Callable[..., Any] | None = None,
    *,
    dims: Mapping[str, str | Sequence[str]] | None = None,
    coords: Mapping[str, Iterable[Any]] | None = None,
    units: Mapping[str, str] | None = None,
    backend: str | None = None,
) -> Any:
    """Declare a plain function of one scenario as a model. Use it bare, or with these arguments.

    Args:
        outputs: A name for each value that the function returns, in order. A dict or a named
            tuple names its own, and a lone value takes the function's name.
        dims: For each output that is an array, the name of its dimension, or of each.
        coords: The numbers or labels along any of those dimensions.
        units: The units of any parameters, outputs and dimensions, as UDUNITS writes them.
        backend: "vector", "scalar" or "python"; by default, the first that runs it rightly.
    """
    if backend is not None:
        backend = choose("backend", backend, BACKENDS)
    wishes = Wishes(
        None if outputs is None or callable(outputs) else _names(outputs),
        {name: _names(each) for name, each in (dims or {}).items()},
        {name: _coordinate(name, values) for name, values in (coords or {}).items()},
        dict(units or {}),
        backend,
    )

    def decorate(function: Callable[..., Any]) -> UserModel:
        return UserModel(plain_function(function), declare(function, wishes))

    return decorate(outputs) if callable(outputs) else decorate


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _coordinate(name: str, values: Iterable[Any]) -> Any:
    array = np.array(list(values) if np.iterable(values) and not isinstance(values, str) else [])
    if array.ndim != 1 or array.dtype.kind not in "fiuU" or not 0 < len(set(array)) == len(array):
        raise InputError(f'coords: "{name}" must be a list of numbers or of labels, none twice.')
    return array.astype(np.int64) if array.dtype.kind == "u" else array


def declare(function: Any, wishes: Wishes) -> Model:
    function = plain_function(function)
    if not callable(function):
        raise InputError(f"@sweep.model takes a function, not {function!r}.")
    inner = getattr(function, "func", function)
    name = getattr(inner, "__name__", type(inner).__name__)
    with located(name):
        parameters = tuple(_parameter(each, wishes) for each in arguments_of(function))
        check_names([each.name for each in parameters], wishes, wishes.outputs)
    return Model(
        name,
        (inspect.getdoc(inner) or name).splitlines()[0].rstrip("."),
        reference="the user's own model",
        parameters=parameters,
        outputs=tuple(map(wishes.output, wishes.outputs or ())),
        kernel=function,
        wishes=wishes,
    )


def arguments_of(function: Any) -> list[inspect.Parameter]:
    """With annotations that are text worked out, where they can be."""
    try:
        every = list(inspect.signature(function).parameters.values())
    except (ValueError, TypeError):
        raise InputError(
            "its arguments have no names. Wrap it in a function of your own."
        ) from None
    found = [each for each in every if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    if every and not found:
        raise InputError(f'"{every[0]}" must be an ordinary argument, with no * before it.')
    inner = inspect.unwrap(getattr(function, "func", function))
    scope = {"np": np, "Literal": typing.Literal} | getattr(inner, "__globals__", {})
    for position, each in enumerate(found):
        if isinstance(each.annotation, str):
            with suppress(Exception):
                found[position] = each.replace(annotation=eval(each.annotation, scope))
    return found


def check_names(parameters: list[str], wishes: Wishes, outputs: Sequence[str] | None) -> None:
    """`outputs` is None while they are not known."""
    dims = [*dict.fromkeys(dim for each in wishes.dims.values() for dim in each)]
    everything = [*parameters, *(outputs or ()), *dims]
    if outputs is not None and not outputs:
        raise InputError("name at least one output.")
    for name in everything:
        if not (isinstance(name, str) and name.isidentifier() and name[0] != "_"):
            raise InputError(f"{name!r} cannot be a name; use letters, digits and _.")
        twice = any(each.count(name) > 1 for each in wishes.dims.values())
        if everything.count(name) > 1 or name in _RESERVED or twice:
            raise InputError(
                f'the name "{name}" is used twice, or by the result itself. Take another.'
            )
    keys = [("coords", wishes.coords, dims)]
    keys += (
        [("dims", wishes.dims, list(outputs)), ("units", wishes.units, everything)]
        if outputs
        else []
    )
    for kind, given, known in keys:
        for key in given:
            if key not in known:
                raise InputError(f'{kind} has the unknown name "{key}". {suggest(key, known)}')


def container(argument: inspect.Parameter) -> type | None:
    """What holds an array, by an argument's annotation or else its default."""
    kind = typing.get_origin(argument.annotation) or argument.annotation
    if kind in (list, tuple, np.ndarray):
        return kind  # type: ignore[no-any-return]
    if kind in (Sequence, Iterable) or getattr(kind, "__name__", "") == "NDArray":
        return np.ndarray
    return type(argument.default) if type(argument.default) in (list, tuple, np.ndarray) else None


def members(argument: inspect.Parameter) -> Mapping[str, Any]:
    """An Enum's, by their names."""
    kinds = [
        k for k in (argument.annotation, type(argument.default)) if isinstance(k, enum.EnumType)
    ]
    return kinds[0].__members__ if kinds else {}


def _parameter(argument: inspect.Parameter, wishes: Wishes) -> Scalar:
    name, words = argument.name, argument.name.replace("_", " ")
    required, units = argument.default is argument.empty, wishes.units.get(name, "1")
    default = None if required else argument.default
    kind = getattr(argument.annotation, "__name__", argument.annotation)
    labels = typing.get_args(argument.annotation) if kind == "Literal" else ()
    with located(f'the default of "{name}"'):
        if enums := members(argument):
            if required or default in enums.values():
                return Choice(name, words, tuple(enums), default and default.name)
        elif labels and all(isinstance(label, str) for label in labels):
            choice = Choice(name, words, labels)
            return replace(choice, default=None if default is None else choice.check(default))
        elif isinstance(default, bool | np.bool_) or (kind == "bool" and required):
            return Switch(name, words, None if required else bool(default))
        elif isinstance(default, str) or (kind == "str" and required):
            return Open(name, words, default=default)
        elif container(argument):
            with suppress(InputError):
                series = Series(name, words, units=units)
                return series if required else replace(series, default=series.check(default))
        elif required or (isinstance(default, Real) and math.isfinite(default)):
            number = Number(name, words, units, default, integer=kind == "int")  # type: ignore[arg-type]
            if not required:
                (Switch(name, "") if kind == "bool" else number).check(default)
            return number
    # A word stands for a default that is no number, label or array. It is passed as it is.
    return Number(
        name, words, units, "None" if default is None else "default", integer=kind == "int"
    )


def model_from_file(path: Path, name: str) -> Model:
    """Run a Python file, as a script would be run, and take one model from it."""
    names, modules = run_file(path)
    if not callable(found := names.get(name)):
        own = [k for k, v in names.items() if getattr(v, "__module__", "") == names["__name__"]]
        raise InputError(f'{path.absolute()} has no model "{name}". {suggest(name, own)}')
    declared = as_model(found)
    assert declared.wishes
    return replace(declared, wishes=replace(declared.wishes, modules=modules))


def as_model(function: Callable[..., Any]) -> Model:
    return function.declaration if isinstance(function, UserModel) else declare(function, Wishes())
