"""A function with the arithmetic of compiled code, so that every backend gives one status.

There a value that is out of range is NaN or infinite, where Python raises or goes complex; one
number over zero raises, though it be one of NumPy's; and `range` takes a float that is whole.
It is called only where the plain call has raised, or has given what is not a finite number.
"""

import ast
import math
import operator
from collections.abc import Callable
from functools import partial
from numbers import Real
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from sweep.modelling.origin import as_called, is_followed
from sweep.modelling.source import call_of, rebuilt

_NAMES = {ast.Div: "truediv", ast.FloorDiv: "floordiv", ast.Mod: "mod", ast.Pow: "pow"}
_SIGNS = "math domain", "expected a", "complex", "negative power", "as an integer"


def is_of_range(error: BaseException) -> bool:
    """Whether compiled code might have gone on from here."""
    kinds = ValueError | TypeError | ZeroDivisionError
    return isinstance(error, OverflowError) or (
        isinstance(error, kinds) and any(sign in str(error) for sign in _SIGNS)
    )


def _operate(name: str, a: Any, b: Any) -> Any:
    if isinstance(a, Real | np.bool_) and isinstance(b, Real | np.bool_):
        if name.endswith("pow"):
            return _power(a, b)
        if b == 0:
            raise ZeroDivisionError("division by zero")
    return getattr(operator, name)(a, b)


def _power(x: Any, y: Any) -> Any:
    try:
        if not isinstance(found := x**y, complex):
            return found
    except ArithmeticError:
        pass
    return float(np.float64(x) ** float(y))


def _of_math(function: Callable[..., Any], *values: Any) -> Any:
    if function is math.log and len(values) == 2:
        return _operate("truediv", *(_of_math(function, each) for each in values))
    try:
        return function(*values)
    except (ValueError, OverflowError):
        name = function.__name__
        if name in ("gamma", "lgamma"):
            from scipy import special

            return float((special.gamma if name == "gamma" else special.gammaln)(*values))
        if name in ("floor", "ceil", "trunc") or not hasattr(np, name):
            raise
        return float(getattr(np, name)(*map(float, values)))


class _Change(ast.NodeTransformer):
    def visit_Try(self, node: ast.Try) -> ast.AST:
        return node  # The function deals with trouble itself.

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not (name := _NAMES.get(type(node.op))):
            return node
        return call_of("_operate_", node, ast.Constant(name), node.left, node.right)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if not (name := _NAMES.get(type(node.op))):
            return node
        old = ast.parse(ast.unparse(node.target), mode="eval").body
        for each in ast.walk(old):
            ast.copy_location(each, node)
        new = call_of("_operate_", node.value, ast.Constant("i" + name), old, node.value)
        return ast.copy_location(ast.Assign([node.target], new), node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        node.func = call_of("_callee_", node, node.func)
        return node


class Tolerant:
    """Gives the tolerant twin of whatever is about to be called."""

    def __init__(self) -> None:
        self._twins: dict[FunctionType, Any] = {}

    def __call__(self, function: Any) -> Any:
        function = as_called(function)
        if function is range:
            return lambda *ends: range(*(int(x) if x == int(x) else x for x in ends))
        if function is pow:
            return lambda *x: _operate("pow", *x) if len(x) == 2 else pow(*x)
        if getattr(function, "__self__", None) is math and function is not math.isclose:
            return partial(_of_math, function)
        if isinstance(function, MethodType):
            return partial(self(function.__func__), function.__self__)
        if isinstance(function, partial):
            return partial(self(function.func), *function.args, **function.keywords)
        if is_followed(type(function).__call__):
            return partial(self(type(function).__call__), function)
        if not is_followed(function) or "_callee_" in function.__globals__:
            return function
        if function not in self._twins:
            if len(self._twins) > 1000:  # Functions may be made anew in each scenario.
                self._twins.clear()
            names = {"_operate_": _operate, "_callee_": self}
            self._twins[function] = rebuilt(function, _Change(), names)
        return self._twins[function]
