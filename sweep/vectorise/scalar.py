"""numba's loop over scenarios, one at a time, for a function that lanes decline."""

import ast
import math
import re
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import njit, objmode, typeof, types
from numba.extending import overload

from sweep.modelling.call import Argument, Call
from sweep.modelling.origin import is_followed, is_users, names_in, plain_function
from sweep.modelling.source import call_of, rebuilt
from sweep.status import EXCEPTION
from sweep.vectorise.code import Decline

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
_GENERATOR = typeof(np.random.default_rng(0))


@njit
def _whole(x: Any) -> Any:
    """numba would make any whole number of NaN. What raises here is left to a plain call."""
    if not abs(x) < 2.0**62:
        raise OverflowError
    return x


def _power(x: Any, y: Any) -> Any:
    raise NotImplementedError


@overload(_power, strict=False)
def _power_of(x: Any, y: Any) -> Callable[..., Any]:
    def checked(x: Any, y: Any) -> Any:
        if y < 0 or abs(float(x)) ** y > 2.0**62:
            raise OverflowError
        return x**y

    both = isinstance(x, types.Integer) and isinstance(y, types.Integer)
    return checked if both else lambda x, y: x**y


@njit
def _least(a: Any, b: Any) -> Any:
    return b if b < a else a  # As Python has it for NaN.


@njit
def _greatest(a: Any, b: Any) -> Any:
    return b if b > a else a


@njit
def _generator(seed: Any) -> Any:
    with objmode(made=_GENERATOR):
        made = np.random.default_rng(seed)
    return made


_HELPERS = {"_whole_": _whole, "_power_": _power, "_generator_": _generator}
_HELPERS |= {"_min_": _least, "_max_": _greatest}


class _Change(ast.NodeTransformer):
    """Where numba's meaning is not Python's; and a returned dict, as a tuple of `outputs`."""

    def __init__(self, function: Any, outputs: list[str] | None = None) -> None:
        code = function.__code__
        self.own = {*code.co_varnames, *code.co_cellvars, *code.co_freevars}
        self.scope = {"int": int, "round": round, "min": min, "max": max} | function.__globals__
        self.outputs = outputs

    def _meaning(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Name) and node.id not in self.own:
            return self.scope.get(node.id)
        if isinstance(node, ast.Attribute) and isinstance(
            m := self._meaning(node.value), ModuleType
        ):
            return getattr(m, node.attr, None)
        return None

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        meaning, given = self._meaning(node.func), node.args
        if not callable(meaning) or node.keywords or any(isinstance(x, ast.Starred) for x in given):
            return node
        if len(given) == 1 and meaning in (int, round, math.floor, math.ceil, math.trunc):
            node.args = [call_of("_whole_", node, *given)]
        elif len(given) == 1 and meaning is np.random.default_rng:
            return call_of("_generator_", node, *given)
        elif len(given) > 1 and meaning in (min, max):
            for other in given[1:]:
                given[0] = call_of(f"_{meaning.__name__}_", node, given[0], other)
            return given[0]
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        whole = isinstance(node.op, ast.Pow) and getattr(node.right, "value", None) != 2
        return call_of("_power_", node, node.left, node.right) if whole else node

    def visit_Return(self, node: ast.Return) -> ast.AST:
        self.generic_visit(node)
        if self.outputs and isinstance(made := node.value, ast.Dict):
            named = {
                getattr(k, "value", None): v for k, v in zip(made.keys, made.values, strict=True)
            }
            if named.keys() == set(self.outputs):
                node.value = ast.Tuple([named[name] for name in self.outputs], ast.Load())
        return node


def _jitted(function: Any, done: dict[int, Any], outputs: list[str] | None = None) -> Any:
    """A compiled copy of a function, in which the plain functions that it calls are compiled too.

    An index out of bounds must raise, as it does in Python, and not read a wrong number.
    """
    if id(function) not in done:
        copy = rebuilt(function, _Change(function, outputs), _HELPERS)
        done[id(function)] = njit(nogil=True, boundscheck=True)(copy)
        names = names_in(copy.__code__) - set(_HELPERS)

        def own(value: Any, within: tuple[ModuleType, ...] = ()) -> Any:
            if isinstance(value, ModuleType) and is_users(value) and value not in within:
                module = ModuleType(value.__name__)
                used = names & set(vars(value))
                vars(module).update({k: own(getattr(value, k), (*within, value)) for k in used})
                return module
            plain = plain_function(value) if hasattr(value, "declaration") else value
            return _jitted(plain, done) if is_followed(plain) else value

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


def scalar_loop(call: Call) -> Any:
    """Not yet compiled."""
    if not is_followed(call.function):
        raise Decline("numba compiles only a plain function")
    by_name = list(call.shapes) if call.returns == "by name" else None
    scope = {"__name__": __name__, "_alone": _alone, "_named": _named, "_as_array": np.asarray}
    scope |= {f"_default{k}": a.options[0] for k, a in enumerate(call.arguments) if a.options}
    scope["_function"] = _jitted(call.function, {}, by_name)
    exec(compile(loop_text(call), __file__, "exec"), scope)  # numba's cache asks for a real file.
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
