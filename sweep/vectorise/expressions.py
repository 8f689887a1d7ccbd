"""The walk over expressions."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial, singledispatchmethod
from typing import Any

import numpy as np

from sweep.modelling.source import Definition
from sweep.vectorise import indexing, library, operators, outside, sequences, spelt_out
from sweep.vectorise.array_functions import joined
from sweep.vectorise.arrays import Array, as_array, copy, settled
from sweep.vectorise.comprehensions import Comprehension, as_function
from sweep.vectorise.flow import Flow, Frame
from sweep.vectorise.indexing import Items, Selected
from sweep.vectorise.joins import HAS_VALUE, IS_NONE, UNBOUND, Among, Maybe
from sweep.vectorise.outside import NotKnownError, attempt, brought_in, known
from sweep.vectorise.spelt_out import SPELT_OUT
from sweep.vectorise.values import Decline, Num, Stop, Value, is_number, negate

_ADVICE = {
    ast.Try: ("try", "Test for the trouble with if."),
    ast.With: ("with", ""),
    ast.Global: ("global", "Return the value."),
    ast.Nonlocal: ("nonlocal", "Return the value."),
    ast.NamedExpr: (":=", "Assign on a line of its own."),
    ast.Match: ("match", "Use if and elif."),
    ast.ClassDef: ("a class", ""),
    ast.JoinedStr: ("an f-string outside raise", ""),
}


@dataclass(frozen=True, eq=False)
class Closure:
    """A function that is defined inside another."""

    tree: Definition
    defaults: dict[str, Value]
    frame: Frame


def unsupported(node: ast.AST) -> Decline:
    what, instead = _ADVICE.get(type(node), (f"this {type(node).__name__}", ""))
    return Decline(f"lanes do not take {what}", instead)


class Expressions(Flow):
    def call(self, function: Value, args: list[Value], kwargs: dict[str, Value]) -> Value:
        raise NotImplementedError

    @contextmanager
    def on(self, node: Any) -> Iterator[None]:
        """The walk is at this node."""
        code, frame = self.code, self.frame
        place, code.place = code.place, (*frame.place, node)
        if frame.function.__module__ != spelt_out.__name__:  # Else the user's line stands.
            code.where = frame.function.__code__.co_filename, node.lineno
        where = code.where
        try:
            yield
        except Decline as decline:
            decline.at(where)
            raise
        except (Stop, RecursionError):
            raise
        except Exception as error:
            raise Decline("lanes cannot follow this line").at(where) from error
        finally:
            code.place = place

    def value(self, node: ast.expr) -> Value:
        """To be used at once: it is surely set, and may be Lazy."""
        with self.on(node):
            return self.definite(self._value(node))

    def definite(self, value: Value) -> Value:
        if isinstance(value, Maybe):
            self.code.doubt(value.state > HAS_VALUE)
            value = value.value
        return indexing.as_it_is(self.code, value)

    def kept(self, node: ast.expr) -> Value:
        """To be given a name, passed or returned."""
        with self.on(node):
            return self.keep(self._value(node))

    def keep(self, value: Value) -> Value:
        if isinstance(value, Selected):  # NumPy makes a copy.
            with self.code.within("chosen"):
                chosen = copy(self.code, value.chosen)
            return Selected(copy(self.code, value.array), chosen)
        if isinstance(value, sequences.Counted) and value.spent:
            raise Decline("zip, enumerate and reversed must stand in the for that uses them")
        return settled(self.code, value)

    def test(self, node: ast.expr) -> Value:
        with self.on(node):
            if isinstance(node, ast.BoolOp):
                return self._chain(node.op, [partial(self.test, each) for each in node.values])
            return operators.truth(self.code, self.definite(self._value(node)))

    def operate(self, function: Callable[..., Value], *values: Value) -> Value:
        """`function(code, *values)`, where any may be Among several things."""
        if not any(isinstance(value, Among) for value in values):
            return function(self.code, *values)
        return self.by_option(lambda *each: self.keep(function(self.code, *each)), *values)

    @singledispatchmethod
    def _value(self, node: ast.expr) -> Value:
        raise unsupported(node)

    @_value.register
    def _(self, node: ast.Constant) -> Value:
        if isinstance(node.value, complex):
            raise Decline("lanes take no complex numbers")
        return node.value

    @_value.register
    def _(self, node: ast.Name) -> Value:
        return self.look_up(node.id)

    def look_up(self, name: str) -> Value:
        frame: Frame | None = self.frame
        while frame and name not in frame.names.local:
            frame = frame.parent
        if frame:
            found = frame.env.get(name, UNBOUND)
            if isinstance(found, Maybe):
                self.code.doubt(found.state > IS_NONE)
            elif found is UNBOUND:
                self.code.doubt(True)
                raise Stop
            return found
        function = self.frame.function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        if name in cells:
            return brought_in(self.code, attempt(self.code, getattr, cells[name], "cell_contents"))
        scope = function.__globals__ if name in function.__globals__ else vars(builtins)
        return brought_in(self.code, attempt(self.code, scope.__getitem__, name))

    def items(self, nodes: list[ast.expr], each: Callable[[ast.expr], Value]) -> list[Value]:
        found = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                found += sequences.unpack(self.code, self.value(node.value))
            else:
                found.append(each(node))
        return found

    @_value.register
    def _(self, node: ast.Tuple) -> Value:
        return tuple(self.items(node.elts, self.kept))

    @_value.register
    def _(self, node: ast.List) -> Value:
        return indexing.make_list(self.code, self.items(node.elts, self.kept))

    @_value.register
    def _(self, node: ast.Set) -> Value:
        return frozenset(map(known, self.items(node.elts, self.value)))

    @_value.register
    def _(self, node: ast.Dict) -> Value:
        found: dict[Any, Value] = {}
        for key, value in zip(node.keys, node.values, strict=True):
            found |= {known(self.value(key)): self.kept(value)} if key else dict(self.value(value))
        return found

    @_value.register
    def _(self, node: ast.Slice) -> Value:
        return slice(*(end and self.value(end) for end in (node.lower, node.upper, node.step)))

    @_value.register
    def _(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return negate(self.test(node.operand))
        return operators.unary(self.code, type(node.op), self.value(node.operand))

    def binary(self, kind: type, a: Value, b: Value) -> Value:
        return self.operate(lambda code, a, b: operators.binary(code, kind, a, b), a, b)

    @_value.register
    def _(self, node: ast.BinOp) -> Value:
        return self.binary(type(node.op), self.value(node.left), self.value(node.right))

    def _chain(self, word: ast.boolop, steps: list[Callable[[], Value]]) -> Value:
        first = steps[0]()
        if len(steps) == 1:
            return first
        arms = [lambda: self.keep(self._chain(word, steps[1:])), lambda: first]
        with self.code.within(len(steps)):
            test = operators.truth(self.code, self.definite(first))
            yes, no = arms if isinstance(word, ast.And) else arms[::-1]
            return self.either(test, yes, no)

    @_value.register
    def _(self, node: ast.BoolOp) -> Value:
        return self._chain(node.op, [partial(self.kept, each) for each in node.values])

    @_value.register
    def _(self, node: ast.Compare) -> Value:
        read = self.kept if isinstance(node.ops[0], ast.Is | ast.IsNot) else self.value
        operands = [read(node.left)]

        def compare(kind: ast.cmpop, right: ast.expr) -> Value:
            operands.append(read(right))
            if isinstance(kind, ast.In | ast.NotIn | ast.Is | ast.IsNot):
                among = isinstance(kind, ast.In | ast.NotIn)
                test = operators.contains if among else operators.identical
                found = self.operate(test, *operands[-2:])
                return found if isinstance(kind, ast.In | ast.Is) else negate(found)
            return self.binary(type(kind), *operands[-2:])

        pairs = zip(node.ops, node.comparators, strict=True)
        return self._chain(ast.And(), [partial(compare, *pair) for pair in pairs])

    @_value.register
    def _(self, node: ast.IfExp) -> Value:
        arms = partial(self.kept, node.body), partial(self.kept, node.orelse)
        return self.either(self.test(node.test), *arms)

    @_value.register
    def _(self, node: ast.Attribute) -> Value:
        with self.on(node.value):
            owner = self._value(node.value)
        owner = owner if node.attr == "append" else self.definite(owner)
        if isinstance(owner, Among) and all(callable(getattr(x, node.attr)) for x in owner.options):
            return library.Method(owner, node.attr)
        return self.operate(lambda code, owner: library.attribute(code, owner, node.attr), owner)

    def key(self, node: ast.expr) -> Value:
        if isinstance(node, ast.Tuple):
            return tuple(self.items(node.elts, self.value))
        return self.value(node)

    @_value.register
    def _(self, node: ast.Subscript) -> Value:
        return self.operate(self.subscript, self.value(node.value), self.key(node.slice))

    def subscript(self, _: Any, owner: Value, key: Value) -> Value:
        code = self.code
        if isinstance(owner, Array):
            return indexing.get(code, owner, key)
        if owner is np.r_:
            return joined(code, key if type(key) is tuple else [key])
        if not isinstance(owner, tuple | Mapping | str | range):
            raise Decline(f"lanes cannot index a {type(owner).__name__}")
        with suppress(NotKnownError):
            found = attempt(code, owner.__getitem__, known(key))
            sliced = isinstance(owner, Items) and isinstance(key, slice)
            return indexing.make_list(code, list(found)) if sliced else found
        if not isinstance(owner, tuple | range) or not isinstance(key, Num | slice):
            raise Decline("this key must be the same for the whole sweep")
        if not all(is_number(each) or isinstance(each, tuple) for each in owner):
            raise Decline("only numbers can be picked from a list by a changing index")
        return indexing.get(code, indexing.list_of(code, as_array(code, owner, exact=True)), key)

    def closure(self, tree: Definition) -> Closure:
        given = tree.args
        names = [each.arg for each in (*given.posonlyargs, *given.args)]
        pairs = [*zip(names[::-1], given.defaults[::-1], strict=False)][::-1]
        pairs += [(k.arg, v) for k, v in zip(given.kwonlyargs, given.kw_defaults, strict=True) if v]
        return Closure(tree, {name: self.kept(value) for name, value in pairs}, self.frame)

    @_value.register
    def _(self, node: ast.Lambda) -> Value:
        return self.closure(node)

    @_value.register
    def _(self, node: ast.ListComp) -> Value:
        return self._comprehension(node, "list")

    @_value.register
    def _(self, node: ast.DictComp) -> Value:
        return self._comprehension(node, "dict")

    def _comprehension(self, node: Comprehension, use: str) -> Value:
        over = self.value(node.generators[0].iter)
        over = replace(over, spent=False) if isinstance(over, sequences.Counted) else over
        return self.call(self.closure(as_function(node, use)), [over], {})

    @_value.register
    def _(self, node: ast.Call) -> Value:
        function = self.value(node.func)
        if len(node.args) == 1 and isinstance(inner := node.args[0], ast.GeneratorExp):
            if function in (sum, any, all) and not node.keywords:
                return self._comprehension(inner, function.__name__)
            args = [self._comprehension(inner, "list")]
        else:
            args = self.items(node.args, self._argument)
        kwargs: dict[str, Value] = {}
        for each in node.keywords:
            given = self._argument(each.value)
            kwargs |= {each.arg: given} if each.arg else dict(given)
        return self.call(function, args, kwargs)

    def _argument(self, node: ast.expr) -> Value:
        with self.on(node):
            return self._value(node)

    def library_call(self, function: Any, args: list[Value], kwargs: dict[str, Value]) -> Value:
        """Of a function that is not the user's."""

        def call(code: Any, owner: Value, *values: Value) -> Value:
            target = library.attribute(code, owner, function.name) if method else function
            named = dict(zip(kwargs, values[len(args) :], strict=True))
            target, given = library.unbound(target, values[: len(args)])
            spelt = SPELT_OUT.get(target) if isinstance(target, Hashable) else None
            ours = spelt or library.find(target)
            with suppress(NotKnownError):
                return outside.on_the_spot(code, target, given, named, or_ours=bool(ours))
            return (
                self.call(spelt, [*given], named)
                if spelt
                else library.call(code, target, given, named)
            )

        method = isinstance(function, library.Method) and isinstance(function.owner, Among)
        values = [self.definite(each) for each in (*args, *kwargs.values())]
        return self.operate(call, function.owner if method else None, *values)
