"""The walk over statements, and into the user's functions."""

import ast
import functools
import importlib
import inspect
from contextlib import suppress
from functools import partial, singledispatchmethod
from types import FunctionType, MethodType
from typing import Any

from sweep.modelling.origin import as_called, is_followed
from sweep.modelling.source import tree_of
from sweep.vectorise import arrays, indexing, sequences
from sweep.vectorise.arrays import View
from sweep.vectorise.code import Slot
from sweep.vectorise.expressions import Closure, Expressions, unsupported
from sweep.vectorise.flow import FINISHED, RESULT, Frame
from sweep.vectorise.indexing import Items
from sweep.vectorise.joins import DICTS_CHANGE, Among, users
from sweep.vectorise.liveness import liveness
from sweep.vectorise.outside import attempt, attribute, brought_in, is_named_tuple, known
from sweep.vectorise.values import Decline, Kind, Num, Stop, Value, kind_of, negate


class Walk(Expressions):
    def call(self, function: Value, args: list[Value], kwargs: dict[str, Value]) -> Value:
        code, function = self.code, as_called(function)
        if isinstance(function, Among):
            return self.by_option(lambda one: self.keep(self.call(one, args, kwargs)), function)
        if isinstance(function, functools.partial):
            named = {k: brought_in(code, v) for k, v in function.keywords.items()}
            return self.call(
                function.func, [*brought_in(code, function.args), *args], named | kwargs
            )
        if isinstance(function, MethodType) and is_followed(function.__func__):
            return self.call(function.__func__, [function.__self__, *args], kwargs)
        if is_followed(type(function).__call__):
            return self.call(type(function).__call__, [function, *args], kwargs)
        own = isinstance(function, Closure) or is_followed(function)
        if not own and not is_named_tuple(function) and function is not dict:
            return self.library_call(function, args, kwargs)
        args = [self._kept_as(k, value) for k, value in enumerate(args)]
        kwargs = {k: self._kept_as(k, value) for k, value in kwargs.items()}
        return self.enter(function, args, kwargs) if own else function(*args, **kwargs)

    def _kept_as(self, name: Any, value: Value) -> Value:
        with self.code.within(name):
            return self.keep(value)

    def enter(self, function: Closure | FunctionType, args: Any, kwargs: dict[str, Value]) -> Value:
        """Walk through a call of one of the user's functions."""
        code = self.code
        if isinstance(function, Closure):
            tree, defaults, parent = function.tree, function.defaults, function.frame
            home = parent.function
        else:
            if not (found := tree_of(function)):
                raise Decline(
                    f"the source of {function.__name__} cannot be found, or has been edited",
                    "Define it in a file or a notebook's cell, and load it again after an edit.",
                )
            tree, parent, home = found, None, function  # type: ignore[assignment]
            given = inspect.signature(function, follow_wrapped=False).parameters.values()
            defaults = {p.name: p.default for p in given if p.default is not p.empty}
        names = liveness(tree)
        if any(frame.names is names for frame in self.frames):
            raise Decline("lanes do not take a function that calls itself", "Write a loop.")
        try:
            env = dict(names.signature(defaults).bind(*args, **kwargs).arguments)
        except TypeError as error:
            raise Decline(f"lanes do not take these arguments: {error}") from None
        for name, parameter in names.signature(defaults).parameters.items():
            if name not in env:
                empty: Value = {} if parameter.kind == parameter.VAR_KEYWORD else ()
                default = defaults.get(name, empty)
                env[name] = default if parent or name not in defaults else brought_in(code, default)
        frame, mask = Frame(home, names, env, parent, code.place, code.written), code.mask
        self.frames.append(frame)
        try:
            frame.returns = returns = self.exit_join("return", {})
            with suppress(Stop):
                result = self._run(names.body)
                if not returns.arrivals:
                    return result
                with self.on(names.body[-1]):
                    self.arrive(returns, {RESULT: result})
            if not returns.arrivals:
                raise Stop
            code.mask = mask
            return returns.values()[RESULT]
        finally:
            self.frames.pop()

    def _run(self, body: list[ast.stmt]) -> Value:
        """A function's body. A `return` at its end passes no join, if there is no other."""
        last = body[-1]
        self.block(body[:-1] if isinstance(last, ast.Return) else body)
        return self._result(last) if isinstance(last, ast.Return) else None

    def block(self, body: list[ast.stmt]) -> None:
        frame = self.frame
        for statement in body:
            with self.on(statement):
                self._do(statement)
            live = frame.names.after[statement]
            frame.env = {name: value for name, value in frame.env.items() if name in live}

    @singledispatchmethod
    def _do(self, node: ast.stmt) -> None:
        if not isinstance(node, ast.Pass):
            raise unsupported(node)

    @_do.register
    def _(self, node: ast.Expr) -> None:
        self.kept(node.value)

    @_do.register
    def _(self, node: ast.Assign | ast.AnnAssign) -> None:
        if node.value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            stored = len(targets) == 1 and isinstance(targets[0], ast.Subscript)
            value = self._argument(node.value) if stored else self.kept(node.value)
            for target in targets:
                self.assign(target, value)

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.frame.env[target.id] = value
        elif isinstance(target, ast.Tuple | ast.List):
            items = sequences.unpack(self.code, self.definite(value), len(target.elts))
            for each, item in zip(target.elts, items, strict=True):
                self.assign(each, item)
        elif isinstance(target, ast.Subscript):
            self._store(target, self.value(target.value), self.key(target.slice), value)
        else:
            raise Decline("lanes assign to names, to elements and to tuples of them")

    def _store(self, target: ast.Subscript, owner: Value, key: Value, value: Value) -> None:
        code, env = self.code, self.frame.env
        if isinstance(owner, View):
            return indexing.put(code, owner, key, self.definite(value))
        if isinstance(owner, Items):
            indexing.changes(code, owner)
        name = getattr(target.value, "id", "")
        if type(owner) is not dict or name not in env or users(self.held(own=True))[id(owner)] > 1:
            raise Decline("lanes change only an array, a list or a dict that is the function's own")
        code.learn(DICTS_CHANGE)
        env[name] = owner | {known(key): self.keep(value)}

    @_do.register
    def _(self, node: ast.AugAssign) -> None:
        code, target, kind = self.code, node.target, type(node.op)
        if isinstance(target, ast.Subscript):
            owner, key = self.value(target.value), self.key(target.slice)
            old = self.definite(self.subscript(code, owner, key))
        elif isinstance(target, ast.Name):
            old = self.definite(self.look_up(target.id))
        else:
            raise Decline("lanes assign to names and to elements")
        change = self.value(node.value)
        if isinstance(old, Items) or getattr(old, "listed", False):
            raise Decline("a list can grow only by append")
        new = self.binary(kind, old, change)
        if isinstance(old, View):
            if kind_of(new) > old.kind:
                raise Decline("NumPy cannot put floats in an array of whole numbers in place")
            arrays.write(code, old, new)
        elif isinstance(target, ast.Name):
            self.assign(target, self.keep(new))
        else:
            self._store(target, owner, key, new)

    @_do.register
    def _(self, node: ast.FunctionDef) -> None:
        if node.decorator_list:
            raise Decline("lanes do not take a decorator on an inner function")
        self.frame.env[node.name] = self.closure(node)

    @_do.register
    def _(self, node: ast.Import | ast.ImportFrom) -> None:
        code = self.code
        for each in node.names:
            if isinstance(node, ast.Import):
                name = each.name if each.asname else each.name.partition(".")[0]
                attempt(code, importlib.import_module, each.name)
                found = brought_in(code, importlib.import_module(name))
            elif node.level:
                raise Decline("lanes do not take a relative import", "Move it to the file's top.")
            else:
                name = each.name
                found = attribute(code, attempt(code, importlib.import_module, node.module), name)
            self.frame.env[each.asname or name] = found

    @_do.register
    def _(self, node: ast.If) -> None:
        arms = partial(self.block, node.body), partial(self.block, node.orelse)
        self.either(self.test(node.test), *arms, self.frame.names.after[node])

    @_do.register
    def _(self, node: ast.While) -> None:
        steps = partial(self.test, node.test), partial(self.block, node.body)
        self._otherwise(node, self.repeat(*steps, None, *self._live(node)))

    @_do.register
    def _(self, node: ast.For) -> None:
        code = self.code
        over = sequences.counted(code, self.value(node.iter))

        def body(position: Value) -> None:
            self.assign(node.target, over.item(position))
            self.block(node.body)

        def step() -> None:
            counter.set((position := counter.get()) + 1)
            body(position)

        lists = {each: each.appended for each in users([over]) if not isinstance(each, int)}
        self.walked.append(over)
        try:
            if over.unrolled:
                bodies = [partial(body, k) for k in range(over.count)]
                finished = self.unrolled(bodies, *self._live(node))
            else:
                counter = Slot(code, Kind.INT, False)
                trips = None if isinstance(over.count, Num) else int(over.count)
                test = (lambda: counter.get() < over.count) if trips != 0 else bool
                finished = self.repeat(test, step, trips, *self._live(node))
        finally:
            self.walked.pop()
            if any(buffer.appended != count for buffer, count in lists.items()):
                raise Decline("a list grows while a loop runs over it")
        self._otherwise(node, finished)

    def _live(self, node: ast.For | ast.While) -> tuple[Any, Any]:
        names = self.frame.names
        return names.top[node], names.after[node] | (names.top[node] if node.orelse else set())

    def _otherwise(self, node: ast.For | ast.While, finished: Value) -> None:
        if node.orelse:
            with self.code.within("else"):
                orelse = partial(self.block, node.orelse)
                self.either(finished, orelse, list, self.frame.names.after[node])

    @_do.register
    def _(self, node: ast.Break) -> None:
        loop = self.frame.loops[-1]
        self.jump(loop.leave, self.frame.pick(loop.after) | {FINISHED: False})

    @_do.register
    def _(self, node: ast.Continue) -> None:
        loop = self.frame.loops[-1]
        assert loop.again
        self.jump(loop.again, self.frame.pick(loop.top))

    @_do.register
    def _(self, node: ast.Return) -> None:
        assert self.frame.returns
        self.jump(self.frame.returns, {RESULT: self._result(node)})

    def _result(self, node: ast.Return) -> Value:
        result: Value = self.kept(node.value) if node.value else None
        outermost = len(self.frames) == 1 and type(result) is dict  # Then its order does not count.
        return {key: result[key] for key in sorted(result)} if outermost else result

    @_do.register
    def _(self, node: ast.Raise) -> None:
        self.code.fail(True)

    @_do.register
    def _(self, node: ast.Assert) -> None:
        if __debug__:
            self.code.fail(negate(self.test(node.test)))
