"""Which backend runs a plain function: the first that takes it and agrees with plain calls."""

import hashlib
import json
import threading
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.engine.agreement import check
from sweep.engine.compiling import announce, cache_root, jit_is_off
from sweep.engine.processes import Processes
from sweep.errors import InputError
from sweep.modelling.call import Call, Codes, on_some, settle
from sweep.modelling.declare import Floats
from sweep.modelling.folders import installed
from sweep.modelling.identity import source_digest
from sweep.modelling.origin import is_followed
from sweep.modelling.reach import UNSURE, Reach
from sweep.modelling.source import line_text
from sweep.modelling.user import BACKENDS
from sweep.scenario.checked import Scenario
from sweep.status import EXCEPTION, OK
from sweep.vectorise.values import Decline
from sweep.vectorise.vector import Programs, Vector, can_pin, vectorise

#: Fills the status and the outputs, and returns the scenarios that it leaves to a plain call.
Fast = Callable[[Floats, Codes, Sequence[Floats]], NDArray[np.intp]]

_REMEMBERED = 32
_made: OrderedDict[tuple[str, str], Any] = OrderedDict()


@dataclass(frozen=True)
class Backend:
    """What a worker needs in order to run the function as was decided."""

    name: str
    call: Call
    key: str  # Of everything that is compiled.
    seconds: float  # Of a plain call.
    programs: Programs | None = None
    why: str = ""  # What kept it from a faster one.

    @property
    def summary(self) -> str:
        return self.name + (f". {self.why}" if self.why else "")

    @property
    def lanes(self) -> int:
        return self.programs.each[0].width if self.programs else 1

    def fast(self) -> Fast | None:
        if self.programs:
            return Vector(self.programs, cache_root() / "vector", announce)
        if self.name == "scalar":
            return _remembered("scalar", self.key, lambda: _scalar(self.call, self.key))  # type: ignore[no-any-return]
        return None


class Runner:
    """The kernel of a plain function."""

    def __init__(self, backend: Backend, count: int) -> None:
        self._fast, self._local = backend.fast(), threading.local()
        self._plain = Processes(backend.call, backend.seconds, 0 if self._fast else count)
        self.halt = self._plain.halt

    def __call__(self, rows: Floats, status: Codes, outputs: Sequence[Floats]) -> None:
        if not len(status):
            return
        text = ""
        if not self._fast:
            text = self._plain(rows, status, outputs)
        elif len(left := self._fast(rows, status, outputs)):
            on_some(self._plain, left, rows, status, outputs)
        if status.any() and not hasattr(self._local, "raised"):
            self._local.raised = text or rows[:, [np.argmax(status == EXCEPTION)]]
        settle(status, outputs)

    def first_raised(self) -> str:
        """The first exception that this thread has met since it last asked, in words."""
        raised = vars(self._local).pop("raised", "")
        return raised if isinstance(raised, str) else self._plain.explain(raised)


def _remembered(name: str, key: str, make: Callable[[], Any]) -> Any:
    if (name, key) not in _made:
        _made[name, key] = make()
        if len(_made) > _REMEMBERED:
            _made.popitem(last=False)
    return _made[name, key]


def _scalar(call: Call, key: str) -> Fast:
    import numba

    from sweep.engine.compiler import Cached
    from sweep.vectorise import scalar

    options, digest = scalar.options_of(call), source_digest(scalar.__name__)
    home = getattr(call.function, "__module__", "")
    versions = f"{key} {home} {digest} {numba.__version__} {np.__version__}"
    name = digest and "scalar-" + hashlib.sha256(versions.encode()).hexdigest()[:16]
    loop, code = Cached(scalar.scalar_loop(call, key), lambda: name), call.function.__code__
    # A failure takes as long to find as a success, so it is kept too, for these very lines.
    lines = hashlib.sha256(repr((code.co_filename, [*code.co_lines()])).encode()).hexdigest()[:16]
    note = cache_root() / str(name) / f"declined-{lines}.json"
    with suppress(OSError, ValueError, TypeError):
        reason, where = json.loads(note.read_text(encoding="utf-8"))
        raise Decline(reason).at(where and tuple(where))

    def run(rows: Floats, status: Codes, outputs: Sequence[Floats]) -> NDArray[np.intp]:
        loop(rows, status, *options, *outputs)
        left = np.flatnonzero(status == EXCEPTION)
        status[left] = OK
        return left

    try:
        with warnings.catch_warnings(action="ignore"), installed(call.modules):
            run(np.empty((len(call.arguments), 0)), *call.empty(0))
    except Exception as error:
        decline = scalar.explain(error)
        if type(error).__module__.startswith("numba."):
            with suppress(OSError):
                note.write_text(json.dumps([decline.reason, decline.where]), encoding="utf-8")
        raise decline from None
    return run


def _key(call: Call, *, values: bool) -> str:
    """With `values`, the key also holds those that lanes may write into a program."""
    arguments = [
        (
            a.name,
            a.kind,
            a.named,
            a.countable,
            a.options,
            a.taken if values and can_pin(a) else None,
        )
        for a in call.arguments
    ]
    with installed(call.modules):
        parts = call.function, arguments, dict(call.shapes), call.returns, call.picked
        digest = Reach(parts, is_followed).digest
    return uuid.uuid4().hex if digest.endswith(UNSURE) else digest


def _attempt(name: str, scenario: Scenario) -> Backend:
    assert scenario.trial
    call = scenario.trial.call
    backend = Backend(name, call, "", scenario.trial.seconds)
    if name == "python":
        return backend
    if jit_is_off():
        raise Decline("NUMBA_DISABLE_JIT is set")
    backend = replace(backend, key=_key(call, values=name == "vector"))
    if name == "vector":
        counts, programs = _remembered(name, backend.key, lambda: vectorise(call))
        backend = replace(backend, call=call.with_counts(counts), programs=programs)
    if (fast := backend.fast()) and scenario.trial.tries:
        given_up = backend.programs.each[0].given_up if backend.programs else None
        check(replace(scenario.trial, call=backend.call), fast, given_up)
    return backend


def with_backend(scenario: Scenario) -> Scenario:
    """The scenario, made ready to run if its model is a plain function."""
    if not scenario.trial:
        return scenario
    wanted = scenario.model.wishes and scenario.model.wishes.backend
    reasons: list[str] = []
    for name in [wanted] if wanted else BACKENDS:
        try:
            backend = replace(_attempt(name, scenario), why=" ".join(reasons))
            return replace(scenario, backend=backend, trial=None)
        except Decline as decline:
            place = f"at {line_text(*decline.where)}, " if decline.where else ""
            reasons.append(f"Not {name}: {place}{decline.reason}. {decline.instead}".strip())
    raise InputError(f'{scenario.model.name} asks for backend="{wanted}". {reasons[0]}')
