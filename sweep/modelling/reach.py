"""A digest of a user's function and of all that it reaches. Comments and line numbers do not count.

An object that cannot be looked into is never taken as unchanged: it marks the digest as unsure.
"""

import copyreg
import dis
import enum
import hashlib
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from types import (
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any

import numpy as np

from sweep.modelling.folders import imports_in
from sweep.modelling.origin import (
    is_users,
    is_users_class,
    names_in,
    nested,
    plain_function,
    steps_of,
)

UNSURE = "?"
_PLAIN = {int, float, complex, str, bytes, bool, type(None), type(...), range, slice}


class Reach:
    def __init__(self, function: Any, follows: Callable[[FunctionType], bool]) -> None:
        """`follows` says which functions are looked into. The rest are known by their names."""
        self._hash, self._follows = hashlib.sha256(), follows
        self._seen: dict[int, tuple[int, Any]] = {}
        self._names: set[str] = set()
        self._modules: list[ModuleType] = []
        self._unknown = False
        self._add(function)
        # A module may be passed around, so any name in any of the code may be read from it.
        read: set[tuple[int, str]] = set()
        while waiting := [
            (k, name)
            for k, module in enumerate(self._modules)
            for name in sorted(vars(module))
            if (name in self._names or self._is_dynamic(name)) and (k, name) not in read
        ]:
            read.update(waiting)
            self._all((k, name, vars(self._modules[k])[name]) for k, name in waiting)
        self.digest = self._hash.hexdigest()[:16] + UNSURE * self._unknown

    def _is_dynamic(self, name: str) -> bool:
        return name[:2] != "__" and bool(self._names & {"getattr", "vars", "__dict__"})

    def _note(self, *words: Any) -> None:
        self._hash.update(repr(words).encode(errors="backslashreplace"))

    def _all(self, values: Iterable[Any]) -> None:
        for value in values:
            self._add(value)
        self._note("end")

    def _add(self, value: Any) -> None:
        value = plain_function(value)
        if type(value) in _PLAIN:
            self._note(value)
        elif type(value) is tuple:
            self._note("tuple")
            self._all(value)
        elif id(value) in self._seen:
            self._note("as before", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._note(type(value).__name__)
            try:
                self._look_into(value)
            except Exception:
                self._unknown = True
                self._add(getattr(value, "__dict__", None))

    def _look_into(self, value: Any) -> None:
        if isinstance(value, FunctionType):
            self._function(value)
        elif isinstance(value, CodeType):
            self._code(value)
        elif isinstance(value, ModuleType):
            self._note(value.__name__)
            self._modules += [value] * is_users(value)
        elif isinstance(value, type):
            self._class(value)
        elif type(value) in (list, dict, MappingProxyType):
            self._all(value.items() if isinstance(value, Mapping) else value)
        elif type(value) in (set, frozenset):
            digests = sorted(Reach(each, self._follows).digest for each in value)
            self._unknown |= UNSURE in "".join(digests)
            self._note(digests)
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self._note(value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest())
        elif isinstance(value, enum.Enum):
            self._all([type(value), value.name, value.value])
        elif isinstance(value, property):
            self._all([value.fget, value.fset])
        elif type(value).__module__.startswith("numba.") and (inner := _under_numba(value)):
            self._all(
                [inner, getattr(value, "types", None) if getattr(value, "_frozen", 1) else None]
            )
        elif type(value).__module__ == "functools" and hasattr(value, "cache_info"):
            self._add(value.__wrapped__)
        elif type(value).__module__.startswith("pandas") and hasattr(value, "iloc"):
            labels = [*map(repr, getattr(value, "columns", ()))], repr(value.dtypes)
            self._all([labels, sys.modules["pandas"].util.hash_pandas_object(value).to_numpy()])
        elif type(value).__module__.startswith("xarray.") and hasattr(value, "coords"):
            self._add(value.to_dict(data="array"))  # By its values, and not by its open file.
        elif inner := getattr(value, "__func__", None) or _cached_property(value):
            self._all([inner, getattr(value, "__self__", None)])
        elif not isinstance(value, MemberDescriptorType | GetSetDescriptorType):
            self._pickled(value)

    def _pickled(self, value: Any) -> None:
        """By what pickle would keep of it."""
        reducer = copyreg.dispatch_table.get(type(value))
        parts = reducer(value) if reducer else value.__reduce_ex__(2)
        if isinstance(parts, str):  # A global, which must be the one that has this name.
            homes = [getattr(value, "__module__", None), "numpy", "scipy.special"]
            if not any(getattr(sys.modules.get(h or ""), parts, None) is value for h in homes):
                raise LookupError
            self._note(parts)
        else:
            self._all([type(value), *parts[:3], *(list(each or ()) for each in parts[3:5])])

    def _function(self, function: FunctionType) -> None:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        if not self._follows(function):
            self._note(function.__module__, function.__qualname__)
            # A library's decorator may hold a function of the user's.
            inner = [*cells, getattr(function, "__wrapped__", None)]
            self._all(each for each in inner if isinstance(each, FunctionType | int | float | str))
            return
        code, scope = function.__code__, function.__globals__
        self._names |= names_in(code)
        self._all([code, function.__defaults__, function.__kwdefaults__, *cells, vars(function)])
        steps = [step for each in nested(code) for step in steps_of(each)]
        read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        if read & {"globals", "eval", "exec"}:
            read |= {name for name in scope if name[0] != "_"}
        self._all((name, scope[name]) for name in sorted(read & set(scope)))
        for name, level, names in imports_in(code):
            with suppress(ImportError):
                self._add(__import__(name, scope, None, names, level))

    def _code(self, code: CodeType) -> None:
        """By its instructions, so that a docstring does not count either."""
        self._note(code.co_varnames, code.co_argcount, code.co_kwonlyargcount)
        steps = steps_of(code)
        every = [step.offset for step in steps]
        for step in steps:
            jumps = step.opcode in dis.hasjrel
            self._note(step.opname, bisect_left(every, step.argval) if jumps else None)
            if not jumps:
                self._add(
                    code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
                )
        for entry in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
            self._note([bisect_left(every, at) for at in (entry.start, entry.end, entry.target)])

    def _class(self, kind: type) -> None:
        self._note(kind.__qualname__)
        if not is_users_class(kind):
            self._note(kind.__module__)
            return
        self._all(kind.__bases__)
        for name, value in vars(kind).items():
            own = not (name[0] == name[-1] == "_" or name == "_abc_impl")
            if (own or isinstance(value, FunctionType)) and type(value).__name__ != "_tuplegetter":
                self._all([name, value])


def _under_numba(value: Any) -> Any:
    """The Python function in a ufunc, a gufunc or a cfunc."""
    builder = getattr(value, "gufunc_builder", None) or getattr(value, "_dispatcher", None)
    return getattr(builder, "py_func", None) or getattr(value, "_pyfunc", None)


def _cached_property(value: Any) -> Any:
    return value.func if type(value).__name__ == "cached_property" else None
