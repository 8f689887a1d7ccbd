"""The loop that runs a user's function over a chunk of scenarios."""

import inspect
import linecache
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import CellType, FunctionType
from typing import Any

import numpy as np
from numba import njit, types
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from sweep.errors import InputError
from sweep.status import EXCEPTION, OVERFLOW, UNDEFINED

_KNOWN_TO_NUMBA = ("numpy", "numba", "scipy", "random")
_TYPES = {"float": types.float64, "int": types.int64, "bool": types.boolean}

_LOOP = """
def loop(scenarios, status, {outputs}):
    for i in range(status.size):
        try:
            values = _function({arguments})
        except Exception:
            status[i] = {exception}
            continue
        if {misshapen}:
            status[i] = {exception}
            continue
{stores}
"""
_NUMBER = """
        if {name}.size:
            {name}[i] = _checked({value}, status, i)
"""
_SERIES = """
        if {name}.size:
            for j in range({name}.shape[1]):
                {name}[i, j] = _checked({value}[j], status, i)
"""


@njit(forceinline=True)
def _checked(value: float, status: Any, i: int) -> float:
    number = np.float64(value)
    if abs(number) < np.inf:
        return number
    status[i] = max(status[i], UNDEFINED if number != number else OVERFLOW)
    return np.nan


def _jitted(function: Any, done: dict[int, Any]) -> Any:
    """A compiled copy of a function, in which the plain functions that it calls are compiled too.

    An index out of bounds must raise, as it does in Python, and not read a wrong number.
    """
    if id(function) not in done:
        names = dict(function.__globals__)
        cells = tuple(CellType(cell.cell_contents) for cell in function.__closure__ or ())
        copy = FunctionType(function.__code__, names, None, function.__defaults__, cells)
        done[id(function)] = njit(nogil=True, boundscheck=True)(copy)

        def own(value: Any) -> Any:
            value = getattr(value, "__wrapped__", value) if hasattr(value, "declaration") else value
            plain = inspect.isfunction(value) and not value.__module__.startswith(_KNOWN_TO_NUMBA)
            return _jitted(value, done) if plain else value

        names.update({k: own(names[k]) for k in function.__code__.co_names if k in names})
        for cell in cells:
            cell.cell_contents = own(cell.cell_contents)
    return done[id(function)]


def user_kernel(
    function: Any, parameters: Mapping[str, str], outputs: Mapping[str, bool]
) -> Callable[..., None]:
    """`parameters` gives each one's Python type by name; `outputs`, whether each is a series.

    The kernel takes the scenarios, their status, and the outputs in order.
    """
    compiled = _jitted(function, {})
    signature = tuple(_TYPES[kind] for kind in parameters.values())
    linecache.checkcache()  # So that a message quotes the file as it is now.
    try:
        compiled.compile(signature)
    except (NumbaError, UnsupportedBytecodeError) as error:
        raise InputError(_explain(error, function)) from None
    returned = compiled.overloads[signature].signature.return_type
    several = isinstance(returned, types.BaseTuple)
    _check_returned(function.__name__, list(returned) if several else [returned], outputs)
    stores, misshapen = "", ["False"]
    for k, series in enumerate(outputs.values()):
        name, value = f"output{k}", f"values[{k}]" if several else "values"
        stores += (_SERIES if series else _NUMBER).format(name=name, value=value)
        misshapen += [f"({name}.size and len({value}) != {name}.shape[1])"] * series
    source = _LOOP.format(
        outputs=", ".join(f"output{k}" for k in range(len(outputs))),
        arguments=", ".join(f"{kind}(scenarios['{k}'][i])" for k, kind in parameters.items()),
        exception=EXCEPTION,
        misshapen=" or ".join(misshapen),
        stores=stores,
    )
    scope: dict[str, Any] = {"_function": compiled, "_checked": _checked}
    exec(source, scope)
    return njit(nogil=True)(scope["loop"])


def _check_returned(name: str, kinds: Sequence[Any], outputs: Mapping[str, bool]) -> None:
    if len(kinds) != len(outputs):
        raise InputError(f"{name} returns {len(kinds)} values, but has {len(outputs)} outputs.")
    for kind, (output, series) in zip(kinds, outputs.items(), strict=True):
        is_series = isinstance(kind, types.List) or getattr(kind, "ndim", 0) == 1
        if is_series and not series:
            raise InputError(
                f'{name} returns an array as "{output}". Name its dimension, as in '
                f'@sweep.model(..., dims={{"{output}": "year"}}).'
            )
        number = kind.dtype if is_series else kind
        if series != is_series or not isinstance(
            number, types.Float | types.Integer | types.Boolean
        ):
            expected = "a 1-D array" if series else "a real number"
            raise InputError(f'{name} must return {expected} as "{output}", not {kind}.')


def _explain(error: Exception, function: Any) -> str:
    """numba's pages of explanation, cut to the line and the first cause."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    causes = [line.strip(" >") for line in text.splitlines() if not line.startswith("Failed in")]
    causes = [line for line in causes if line]
    cause = " ".join(causes[: 2 if causes[0].endswith(":") else 1])
    code = function.__code__
    places = re.findall(r'(?:File "|Raised from | at )([^"\n]+?)(?:", line | \()(\d+)', text)
    own = [place for place in places if "numba" not in Path(place[0]).parts]
    file, line = own[0] if own else (code.co_filename, code.co_firstlineno)
    quoted = linecache.getline(file, int(line)).strip()
    source = f" ({quoted})" if quoted else ""
    cause = re.sub(r" from '[^']*'", "", cause.partition(" Raised from")[0].rstrip("."))
    cause = re.sub(r"Function\(<[\w -]*?(\w+)( at 0x\w+)?>\)", r"\1", cause)
    hint = " Annotate a whole number's parameter with int." * ("(float64" in cause)
    return (
        f"numba cannot compile {function.__name__}, at {Path(file).name} line {line}{source}: "
        f"{cause[:200]}. A model may use numbers, loops, math and NumPy.{hint}"
    )
