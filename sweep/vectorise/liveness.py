"""Which of a function's names will be read again. Only those are carried where paths meet."""

import ast
from collections.abc import Container, Iterator
from functools import lru_cache
from inspect import Parameter, Signature
from typing import Any

from sweep.modelling.source import Definition

Names = frozenset[str]


def _read(*nodes: ast.AST) -> Names:
    found = (each for node in nodes for each in ast.walk(node) if isinstance(each, ast.Name))
    return frozenset(each.id for each in found if isinstance(each.ctx, ast.Load))


def bound_by(node: ast.AST) -> Iterator[str]:
    """The names that a node binds in the scope that it lies in."""
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    elif isinstance(node, ast.FunctionDef):
        yield node.name
    elif isinstance(node, ast.alias):
        yield node.asname or node.name.partition(".")[0]
    elif not isinstance(node, ast.Lambda | ast.comprehension):
        for child in ast.iter_child_nodes(node):
            yield from bound_by(child)


class Liveness:
    def __init__(self, function: Definition) -> None:
        body = function.body
        self.body: list[ast.stmt] = (
            body if isinstance(body, list) else [ast.copy_location(ast.Return(body), body)]
        )
        given = function.args
        groups: list[tuple[Any, list[Any]]] = [
            (Parameter.POSITIONAL_ONLY, given.posonlyargs),
            (Parameter.POSITIONAL_OR_KEYWORD, given.args),
            (Parameter.VAR_POSITIONAL, [given.vararg]),
            (Parameter.KEYWORD_ONLY, given.kwonlyargs),
            (Parameter.VAR_KEYWORD, [given.kwarg]),
        ]
        self._parameters = [Parameter(x.arg, kind) for kind, group in groups for x in group if x]
        bound = [name for statement in self.body for name in bound_by(statement)]
        self.local = frozenset([*bound, *(each.name for each in self._parameters)])
        inner = [n for s in self.body for n in ast.walk(s) if isinstance(n, Definition)]
        self._always = _read(*inner)  # An inner function may be called at any time.
        #: The names that are live after each statement, and at the top of each loop.
        self.after: dict[ast.stmt, Names] = {}
        self.top: dict[ast.stmt, Names] = {}
        first = self._block(self.body, self._always, None) - self._always
        #: The names that some path may read before it sets them.
        self.read_before_set = (first & self.local) - {each.name for each in self._parameters}

    def signature(self, optional: Container[str]) -> Signature:
        return Signature(
            [p.replace(default=None) if p.name in optional else p for p in self._parameters]
        )

    def _block(self, body: list[ast.stmt], live: Names, loop: ast.stmt | None) -> Names:
        for statement in reversed(body):
            self.after[statement] = live
            live = self._statement(statement, live, loop) | self._always
        return live

    def _statement(self, node: ast.stmt, live: Names, loop: ast.stmt | None) -> Names:
        match node:
            case ast.If():
                arms = self._block(node.body, live, loop) | self._block(node.orelse, live, loop)
                return _read(node.test) | arms
            case ast.For() | ast.While():
                test, target = (
                    (node.test, ())
                    if isinstance(node, ast.While)
                    else (
                        node.target,
                        bound_by(node.target),
                    )
                )
                bound = frozenset(target)
                top = self._block(node.orelse, live, loop) | _read(test)
                while top != self.top.get(node):
                    self.top[node] = top
                    top |= self._block(node.body, top, node) - bound
                return top | _read(node.iter) if isinstance(node, ast.For) else top
            case ast.Break() if loop:
                return self.after[loop]
            case ast.Continue() if loop:
                return self.top[loop]
            case ast.Return() | ast.Raise():
                return _read(node)
            case ast.Assign() | ast.AnnAssign(value=ast.expr()) | ast.FunctionDef():
                return live - frozenset(bound_by(node)) | _read(node)
        return live | _read(node) | frozenset(bound_by(node))


liveness = lru_cache(maxsize=256)(Liveness)
