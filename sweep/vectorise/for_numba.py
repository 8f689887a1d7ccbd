"""A function's source, changed where numba's meaning is not Python's.

What raises here is left to a plain call, so a helper may raise wherever it is unsure.
"""

import ast
import builtins
import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numba import njit, objmode, typeof, types
from numba.extending import overload

from sweep.modelling.source import call_of
from sweep.vectorise.liveness import Liveness, bound_by
from sweep.vectorise.values import Decline

_GENERATOR = typeof(np.random.default_rng(0))


@njit
def _whole(x: Any) -> Any:
    """numba would make some whole number of NaN."""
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


@njit
def _count(x: Any) -> Any:
    if x != np.floor(x):
        raise TypeError
    return x


@njit
def _round(x: Any, digits: Any) -> Any:
    if not abs(abs(x * 10.0**digits) % 1.0 - 0.5) > 1e-6:  # Python is exact at a tie.
        raise OverflowError
    return round(x, digits)


@njit
def _if_set(is_set: bool, value: Any) -> Any:
    if not is_set:
        raise UnboundLocalError
    return value


def _apart(x: Any) -> Any:
    raise NotImplementedError


@overload(_apart, strict=False)
def _apart_of(x: Any) -> Callable[..., Any]:
    """NumPy reads all of an array before it writes over any of it."""
    return (lambda x: x.copy()) if isinstance(x, types.Array) else lambda x: x


def _divisor(x: Any) -> Any:
    raise NotImplementedError


@overload(_divisor, strict=False)
def _divisor_of(x: Any) -> Callable[..., Any]:
    """numba drops a quotient that is never used, and its exception with it."""

    def checked(x: Any) -> Any:
        if x == 0:
            raise ZeroDivisionError
        return x

    return checked if isinstance(x, types.Number | types.Boolean) else lambda x: x


HELPERS = {"_whole_": _whole, "_power_": _power, "_generator_": _generator}
HELPERS |= {"_min_": _least, "_max_": _greatest, "_count_": _count, "_round_": _round}
HELPERS |= {"_if_set_": _if_set, "_apart_": _apart, "_divisor_": _divisor}


class Change(ast.NodeTransformer):
    """It also makes a returned dict a tuple of `outputs`."""

    def __init__(self, function: Any, outputs: list[str] | None = None) -> None:
        code = function.__code__
        self.own = {*code.co_varnames, *code.co_cellvars, *code.co_freevars}
        self.scope, self.file = vars(builtins) | function.__globals__, code.co_filename
        self.outputs = outputs
        self.unset: set[str] | None = None  # The names that may be read before they are set.

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if self.unset is not None:  # An inner function.
            outer, self.outputs, self.unset = (self.outputs, self.unset), None, set()
            self.generic_visit(node)
            self.outputs, self.unset = outer
            return node
        self.unset = set(Liveness(node).read_before_set)
        self.generic_visit(node)
        node.body[:0] = [self._flag(name, False, node) for name in sorted(self.unset)]
        return node

    def _flag(self, name: str, is_set: bool, place: ast.AST) -> ast.stmt:
        made = ast.Assign([ast.Name(f"_set_{name}", ast.Store())], ast.Constant(is_set))
        return ast.copy_location(made, place)

    def _flags(self, node: ast.AST, *targets: ast.AST) -> list[ast.stmt]:
        names = {name for target in targets for name in bound_by(target)}
        return [self._flag(name, True, node) for name in sorted(names & (self.unset or set()))]

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id not in (self.unset or ()) or not isinstance(node.ctx, ast.Load):
            return node
        return call_of("_if_set_", node, ast.Name(f"_set_{node.id}", ast.Load()), node)

    def visit_For(self, node: ast.For) -> ast.AST:
        self.generic_visit(node)
        node.body[:0] = self._flags(node, node.target)
        return node

    def visit_Assign(self, node: ast.Assign | ast.AnnAssign | ast.AugAssign) -> list[ast.AST]:
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        shared = isinstance(node.value, ast.Name | ast.Subscript | ast.Attribute)
        self.generic_visit(node)
        checks: list[ast.AST] = []
        if isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            read = ast.copy_location(ast.Name(node.target.id, ast.Load()), node)
            checks.append(ast.copy_location(ast.Expr(self.visit(read)), node))
        if (
            shared
            and node.value
            and (isinstance(node, ast.AugAssign) or isinstance(targets[0], ast.Subscript))
        ):
            node.value = call_of("_apart_", node.value, node.value)
        return [*checks, node, *self._flags(node, *targets)]

    visit_AnnAssign = visit_AugAssign = visit_Assign

    def visit_Nonlocal(self, node: ast.Nonlocal | ast.Global) -> ast.AST:
        raise Decline("numba is not sure of nonlocal or global").at((self.file, node.lineno))

    visit_Global = visit_Nonlocal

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
        if meaning in (isinstance, type):
            raise Decline("numba gives each name one type").at((self.file, node.lineno))
        if meaning is range:
            node.args = [
                x if isinstance(x, ast.Constant) else call_of("_count_", x, x) for x in given
            ]
        elif len(given) == 2 and meaning is round:
            return call_of("_round_", node, *given)
        elif len(given) == 1 and meaning in (int, round, math.floor, math.ceil, math.trunc):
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
        if isinstance(node.op, ast.Div | ast.FloorDiv | ast.Mod):
            node.right = call_of("_divisor_", node.right, node.right)
        whole = isinstance(node.op, ast.Pow) and getattr(node.right, "value", None) != 2
        return call_of("_power_", node, node.left, node.right) if whole else node

    def visit_Return(self, node: ast.Return) -> ast.AST:
        self.generic_visit(node)
        made, named = node.value, {}
        if isinstance(made, ast.Dict):
            named = {
                getattr(k, "value", None): v for k, v in zip(made.keys, made.values, strict=True)
            }
        elif isinstance(made, ast.Call) and self._meaning(made.func) is dict and not made.args:
            named = {each.arg: each.value for each in made.keywords}
        if self.outputs and named.keys() == set(self.outputs):
            node.value = ast.Tuple([named[name] for name in self.outputs], ast.Load())
        return node
