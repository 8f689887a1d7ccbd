"""What Python's operators mean for numbers, arrays and lists."""

import ast
import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np

from sweep.vectorise import maths, numbers
from sweep.vectorise.arrays import (
    Array,
    View,
    as_array,
    concatenated,
    each,
    fold,
    frame,
    lazy,
    settled,
)
from sweep.vectorise.code import Code
from sweep.vectorise.indexing import Items, Selected, list_of, make_list, on_selected
from sweep.vectorise.joins import HAS_VALUE, IS_NONE, Among, Maybe
from sweep.vectorise.outside import NotKnownError, attempt, known, made_now
from sweep.vectorise.values import (
    USES_NUMPY,
    Decline,
    Kind,
    Num,
    Stop,
    Value,
    equal,
    is_number,
    kind_of,
    negate,
)


def power(code: Code, x: Value, y: Value) -> Value:
    exp, log = (partial(maths.function, code, name) for name in ("exp", "log"))
    return numbers.power(code, x, y, exp, log)


#: For each operator: Python's own, and ours for numbers.
BINARY: dict[type, tuple[Callable[..., Any], Callable[..., Value]]] = {
    ast.Add: (operator.add, numbers.add),
    ast.Sub: (operator.sub, numbers.subtract),
    ast.Mult: (operator.mul, numbers.multiply),
    ast.Div: (operator.truediv, numbers.divide),
    ast.FloorDiv: (operator.floordiv, lambda code, a, b: numbers.floor_and_rest(code, a, b)[0]),
    ast.Mod: (operator.mod, lambda code, a, b: numbers.floor_and_rest(code, a, b)[1]),
    ast.Pow: (operator.pow, power),
    ast.BitAnd: (operator.and_, numbers.logical("and")),
    ast.BitOr: (operator.or_, numbers.logical("or")),
    ast.BitXor: (operator.xor, numbers.logical("xor")),
    ast.Lt: (operator.lt, lambda code, a, b: a < b),
    ast.LtE: (operator.le, lambda code, a, b: a <= b),
    ast.Gt: (operator.gt, lambda code, a, b: a > b),
    ast.GtE: (operator.ge, lambda code, a, b: a >= b),
    ast.Eq: (operator.eq, lambda code, a, b: equal(a, b)),
    ast.NotEq: (operator.ne, lambda code, a, b: negate(equal(a, b))),
}
_UNARY: dict[type, Any] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
}
_DIVISIONS = ast.Div, ast.FloorDiv, ast.Mod
_ON_TESTS: dict[type, type] = {ast.Add: ast.BitOr, ast.Mult: ast.BitAnd}  # As NumPy has them.


def is_array(value: Value) -> bool:
    return isinstance(value, Array) and not getattr(value, "listed", False)


def binary(code: Code, kind: type, a: Value, b: Value) -> Value:
    if kind is ast.MatMult:
        return dot(code, a, b)
    if kind not in BINARY:
        raise Decline("lanes do not take this operator")
    plain, ours = BINARY[kind]
    if is_number(a) and is_number(b):
        if kind in _DIVISIONS:
            # Python's numbers raise, and NumPy's do not. Only a plain call knows which these are.
            (code.doubt if USES_NUMPY in code.facts else code.fail)(equal(b, 0))
            if equal(b, 0) is True:
                raise Stop
        if not isinstance(a, Num) and not isinstance(b, Num):
            with np.errstate(all="ignore"), suppress(ArithmeticError):
                if not isinstance(found := plain(a, b), complex):
                    return found
            a = code.cast(a, Kind.FLOAT)
        return ours(code, a, b)
    if chosen := getattr(a, "chosen", None) or getattr(b, "chosen", None):
        return Selected(elementwise(code, kind, *on_selected(a, b)), chosen)
    if isinstance(a, Items) or isinstance(b, Items):
        if kind is ast.Add and isinstance(a, Items) and isinstance(b, Items):
            return make_list(code, [*a, *b])
        if kind is ast.Mult and int in (type(a), type(b)):
            return make_list(code, list(a * b))
    with suppress(NotKnownError):
        return made_now(code, attempt(code, plain, known(a), known(b)))
    if is_array(a) or is_array(b):
        return elementwise(code, kind, a, b)
    if kind is ast.Add and all(isinstance(x, Items | View) for x in (a, b)):  # Two lists.
        parts = [as_array(code, x, exact=True) for x in (a, b)]
        joined = concatenated(code, parts, numbers.common_kind(*(x.kind for x in parts)))
        return list_of(code, joined)
    if kind is ast.Add and type(a) is type(b) is tuple:
        return a + b
    if kind in (ast.Eq, ast.NotEq) and any(isinstance(x, str | None) for x in (a, b)):
        return kind is ast.NotEq
    raise Decline("this operator takes numbers and arrays on lanes", "Use np.array for a list.")


def elementwise(code: Code, kind: type, a: Value, b: Value) -> Value:
    """As NumPy has it: a division by zero raises nothing."""
    a, b = (x if is_number(x) else as_array(code, x) for x in (a, b))
    if kind_of(a) == kind_of(b) == Kind.BOOL:
        kind = _ON_TESTS.get(kind, kind)
    if not isinstance(a, Array | Num) and not isinstance(b, Array | Num):
        a = code.cast(a, kind_of(a))
    if kind is ast.Pow and max(kind_of(a), kind_of(b)) < Kind.FLOAT:
        return each(code, _whole_power, a, b)
    return each(code, BINARY[kind][1], a, b)


def _whole_power(code: Code, x: Value, y: Value) -> Value:
    code.doubt(y < 0)  # NumPy raises.
    return power(code, x, y)


def unary(code: Code, kind: type, x: Value) -> Value:
    if kind is ast.Not:
        return negate(truth(code, x))
    with suppress(NotKnownError):
        return made_now(code, attempt(code, _UNARY[kind], known(x)))
    if kind is ast.Invert:
        if not is_array(x) or x.kind != Kind.BOOL:
            raise Decline("lanes take ~ only before an array of tests", 'Write "not".')
        return each(code, lambda code, test: negate(test), x)
    if not isinstance(x, Num) and not (is_array(x) and x.kind != Kind.BOOL):
        raise Decline("a sign goes before a number or an array of numbers")
    return each(code, lambda code, x: -x if kind is ast.USub else x * 1, x)


def truth(code: Code, value: Value) -> Value:
    if is_number(value):
        return numbers.truth(code, value)
    if isinstance(value, View) and value.listed:
        return value.shape[0] > 0
    if isinstance(value, Among):
        return value.pick([truth(code, option) for option in value.options])
    if isinstance(value, tuple | Mapping | str | range | None) or callable(value):
        return bool(value)
    raise Decline("a test must be of a number", "For an array, use .any() or .all().")


def contains(code: Code, item: Value, among: Value) -> Value:
    with suppress(NotKnownError):
        keys = list(among) if isinstance(among, Mapping) else known(among)
        return bool(attempt(code, operator.contains, keys, known(item)))
    if isinstance(among, tuple | frozenset | Mapping) and is_number(item):
        return reduce(operator.or_, (binary(code, ast.Eq, item, x) for x in among), False)
    if not is_number(item):
        raise Decline('"in" takes a number or a label on lanes')
    tests = elementwise(code, ast.Eq, among, item)
    return fold(code, tests, lambda code, a, b: a | b, False, None)


def identical(code: Code, a: Value, b: Value) -> Value:
    a, b = (b, a) if a is None else (a, b)
    if b is None and isinstance(a, Maybe):
        code.doubt(a.state > IS_NONE)
        return a.state > HAS_VALUE
    if b is None or not any(is_number(x) or isinstance(x, Array | Maybe | tuple) for x in (a, b)):
        return a is b
    if isinstance(a, bool) and isinstance(b, bool):
        return a is b
    raise Decline('"is" takes only None on lanes', "Write ==.")


def dot(code: Code, a: Value, b: Value) -> Value:
    if is_number(a) or is_number(b):
        return elementwise(code, ast.Mult, a, b)
    a, b = as_array(code, a), as_array(code, b)
    if max(len(a.shape), len(b.shape)) > 2 or a.kind == b.kind == Kind.BOOL:
        raise Decline("lanes multiply vectors and matrices of numbers")
    code.fail(negate(equal(a.shape[-1], b.shape[0])))
    if len(a.shape) == len(b.shape) == 1:
        return fold(code, elementwise(code, ast.Mult, a, b), lambda _, x, y: x + y, 0, None)
    if not (a.is_fixed and b.is_fixed):
        raise Decline("a matrix's shape must be the same all through")
    a, b, rank = settled(code, a), settled(code, b), len(a.shape)

    def term(index: Any) -> Value:
        return numbers.multiply(
            code, code.cast(a.at(index[:rank]), a.kind), b.at(index[rank - 1 :])
        )

    terms = lazy(frame(*a.shape, *b.shape[1:]), max(a.kind, b.kind), term, a, b)
    return fold(code, terms, lambda _, x, y: x + y, 0, rank - 1)
