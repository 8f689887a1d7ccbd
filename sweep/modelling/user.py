"""`@sweep.model`: the declaration of a model, read from a user's plain function."""

import functools
import inspect
import itertools
import runpy
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, located, suggest
from sweep.modelling.declare import (
    Coordinate,
    Model,
    Number,
    Output,
    Prepared,
    Scalar,
    Settings,
    Switch,
)

_RESERVED = ("scenarios", "status", "status_count", "sample", "outcome")


class UserModel:
    """A function under `@sweep.model`. Calling it runs the function as plain Python."""

    def __init__(self, function: Callable[..., Any], declaration: Model) -> None:
        functools.update_wrapper(self, function)
        self._function, self.declaration = function, declaration

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._function(*args, **kwargs)


def model(
    outputs: Sequence[str],
    *,
    dims: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> Callable[[Callable[..., Any]], UserModel]:
    """Make a plain function of numbers a compiled model that can be swept.

    Each argument is a parameter, and its default is the parameter's. One annotated `int` takes
    whole numbers, and one annotated `bool` true or false.

    Args:
        outputs: A name for each value that the function returns, in order.
        dims: For each output that is a 1-D array, the name of its dimension.
        units: The units of any parameters, outputs and dimensions, as UDUNITS writes them.
    """
    if callable(outputs):
        raise InputError('name what the function returns: @sweep.model(outputs=["final"]).')
    names = [outputs] if isinstance(outputs, str) else list(outputs)

    def decorate(function: Callable[..., Any]) -> UserModel:
        function = getattr(function, "py_func", function)  # It may be under numba.njit.
        if not inspect.isfunction(function):
            raise InputError(f"@sweep.model takes a plain function, not {function!r}.")
        with located(function.__name__):
            return UserModel(function, _declare(function, names, dims or {}, units or {}))

    return decorate


def _declare(
    function: Any, outputs: list[str], dims: Mapping[str, str], units: Mapping[str, str]
) -> Model:
    arguments = inspect.signature(function).parameters
    everything = [*arguments, *outputs, *dict.fromkeys(dims.values())]
    if not outputs:
        raise InputError("name at least one output.")
    for name in everything:
        if not (isinstance(name, str) and name.isidentifier() and name[0] != "_"):
            raise InputError(f"{name!r} cannot be a name; use letters, digits and _.")
        if everything.count(name) > 1 or name in _RESERVED:
            raise InputError(f'the name "{name}" is used twice, or by the result itself.')
    for kind, keys, known in ("dims", dims, outputs), ("units", units, everything):
        for key in keys:
            if key not in known:
                raise InputError(f'{kind} has the unknown name "{key}". {suggest(key, known)}')
    declared = tuple(
        Output(
            name,
            name.replace("_", " "),
            units.get(name, "1"),
            (dims[name],) if name in dims else (),
            default=True,
            missing="the function returned NaN or infinity, or raised an exception",
        )
        for name in outputs
    )
    return Model(
        function.__name__,
        (inspect.getdoc(function) or function.__name__).splitlines()[0].rstrip("."),
        reference="the user's own model",
        parameters=tuple(_parameter(each, units) for each in arguments.values()),
        outputs=declared,
        kernel=function,
        prepare=functools.partial(_prepare, function, declared, units),
    )


def _parameter(argument: inspect.Parameter, units: Mapping[str, str]) -> Scalar:
    name, words = argument.name, argument.name.replace("_", " ")
    if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.POSITIONAL_ONLY):
        raise InputError(f'"{argument}" must be an ordinary argument, with no * before it.')
    default = None if argument.default is argument.empty else argument.default
    kind = getattr(argument.annotation, "__name__", argument.annotation)
    with located(f'the default of "{name}"'):
        if kind == "bool" or isinstance(default, bool):
            return Switch(name, words, None if default is None else Switch(name, "").check(default))
        if default is not None:
            Number(name, "", "1", integer=kind == "int").check(default)
    return Number(name, words, units.get(name, "1"), default, integer=kind == "int")


def _prepare(
    function: Any, outputs: tuple[Output, ...], units: Mapping[str, str], settings: Settings
) -> Prepared:
    """Learn the length of each series from the first scenario that the function can work out."""
    if not any(output.dims for output in outputs):
        return Prepared()
    choices = []
    for name, argument in inspect.signature(function).parameters.items():
        whole = getattr(_parameter(argument, {}), "integer", False)
        taken = settings.taken[name].astype(int) if whole else settings.taken[name]
        choices.append(dict.fromkeys(taken[[0, -1, len(taken) // 2]].tolist()))
    lengths: dict[str, set[int]] = {output.dims[0]: set() for output in outputs if output.dims}
    failure = None
    for arguments in itertools.islice(itertools.product(*choices), 81):
        try:
            with np.errstate(all="ignore"):
                values = function(*arguments)
        except Exception as error:
            failure = error
            continue
        values = values if isinstance(values, tuple) else (values,)
        for output, value in zip(outputs, values, strict=False):
            if output.dims:
                lengths[output.dims[0]].add(np.size(value))
    for name, found in lengths.items():
        if len(found) != 1 or 0 in found:
            seen = f"it had the lengths {sorted(found)}" if found else _where(failure, function)
            raise InputError(
                f'{function.__name__}: the dimension "{name}" needs one length for the whole '
                f"sweep, but {seen}."
            )
    return Prepared(
        dimensions={
            name: Coordinate(np.arange(min(found)), name.replace("_", " "), units.get(name, "1"))
            for name, found in lengths.items()
        }
    )


def _where(error: Exception | None, function: Any) -> str:
    if error is None:
        return "the function returned too few values"
    return _describe_error(error, function.__code__.co_filename)


def _describe_error(error: BaseException, file: str) -> str:
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    line = frames[-1].lineno if frames else getattr(error, "lineno", None)
    text = error.msg if isinstance(error, SyntaxError) else error
    return f"line {line} raised {type(error).__name__}: {text}"


def model_from_file(path: Path, name: str) -> UserModel:
    """Run a Python file, as a script would be run, and take one model from it."""
    if not path.is_file():
        raise InputError(f'there is no file "{path}".')
    path = path.absolute()
    folder = str(path.parent)
    sys.path.insert(0, folder)
    try:
        found = runpy.run_path(str(path), run_name="sweep_user_model")
    except Exception as error:
        raise InputError(f"{path}: {_describe_error(error, str(path))}") from None
    finally:
        sys.path.remove(folder)
    if not isinstance(found.get(name), UserModel):
        models = [key for key, value in found.items() if isinstance(value, UserModel)]
        hint = "Put @sweep.model above it." if name in found else suggest(name, models)
        raise InputError(f'{path} has no model "{name}". {hint}')
    return found[name]
