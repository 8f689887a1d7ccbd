"""Branches, loops and the ways out of them, under the mask."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from types import FunctionType

from sweep.vectorise.code import Code
from sweep.vectorise.joins import UNBOUND, Among, Join, users
from sweep.vectorise.liveness import Liveness, Names
from sweep.vectorise.values import ALL, Num, Stop, Value, is_wide, negate, some

RESULT = ""  # The name under which an expression's value passes a join.
FINISHED = "the loop ran out"
_SHORT_LOOP = 1000  # Trips. A longer loop stops as soon as no lane is running.

Step = Callable[[], Value]


@dataclass
class Loop:
    leave: Join
    after: Names
    top: Names
    again: Join | None = None


@dataclass
class Frame:
    """One call of a function."""

    function: FunctionType  # The one that has its globals.
    names: Liveness
    env: dict[str, Value]
    parent: Frame | None  # The call in which an inner function was defined.
    place: tuple[Hashable, ...]
    began: int  # As `Code.written` then.
    returns: Join | None = None
    loops: list[Loop] = field(default_factory=list)
    divergence: int = 0  # The open branches and loops whose tests are wide.

    def __post_init__(self) -> None:
        self.varies = self.place, "varies"  # The fact that its lanes leave at different times.

    def pick(self, live: Iterable[str]) -> dict[str, Value]:
        return {k: self.env.get(k, UNBOUND) for k in sorted(live) if k in self.names.local}

    @property
    def exits(self) -> list[Join]:
        joins = [self.returns, *(j for loop in self.loops for j in (loop.leave, loop.again))]
        return [join for join in joins if join]


class Flow:
    def __init__(self, code: Code) -> None:
        self.code = code
        self.frames: list[Frame] = []
        self.walked: list[Value] = []  # What the open `for` loops run over.
        code.in_use = lambda: users(self.held(own=True))

    @property
    def frame(self) -> Frame:
        return self.frames[-1]

    def held(self, *, own: bool = False) -> list[Value]:
        """All that is in use outside this call, and with `own` inside it too."""
        frames = self.frames if own else self.frames[:-1]
        return [*self.walked, *(value for frame in frames for value in frame.env.values())]

    def exit_join(self, name: str, entry: dict[str, Value]) -> Join:
        return Join(self.code, name, entry, self.frame.varies in self.code.facts)

    def arrive(self, join: Join, values: dict[str, Value]) -> None:
        """The lanes at this point go to a join."""
        code = self.code
        if not join.arrivals and all(r.loop is None for r in code.regions[join.level + 1 :]):
            only: Value = True
        else:
            only = code.lanes(code.mask) if join.varying else some(code.mask)
        join.arrive(values, self.held(), only)
        join.lanes.set(join.lanes.get() | code.mask)

    def jump(self, join: Join, values: dict[str, Value]) -> None:
        """`break`, `continue` or `return`."""
        if self.frame.divergence:
            self.code.learn(self.frame.varies)
        self.arrive(join, values)
        raise Stop

    def _without(self, mask: Value, joins: Iterable[Join]) -> Value:
        for join in joins:
            before, mask = mask, mask & (join.lanes.get() ^ ALL)
            if join is self.frame.returns:
                self.code.returned[mask] = before, self.frame.began
        return mask

    @contextmanager
    def _parting(self) -> Iterator[None]:
        """Afterwards, the mask is that of the lanes that have not left for a join further out."""
        mask, before = self.code.mask, [(join, join.arrivals) for join in self.frame.exits]
        yield
        self.code.mask = self._without(mask, (j for j, count in before if j.arrivals > count))

    def either(self, test: Value, yes: Step, no: Step, live: Names | None = None) -> Value:
        """A branch: of statements if the names that are `live` after it are given."""
        if not isinstance(test, Num):
            return yes() if test else no()
        code, frame = self.code, self.frame
        entry, mask, both = frame.env, code.mask, (code.place, "both arms arrive")
        join = Join(code, "if", entry, test.wide and both in code.facts)
        frame.divergence += test.wide
        with self._parting():
            for taken, arm in (test, yes), (negate(test), no):
                frame.env = dict(entry)
                lanes = mask & code.bits(taken) if test.wide else mask
                guard = some(lanes) if test.wide else taken
                with code.when(guard, only_for_speed=test.wide), suppress(Stop):
                    code.mask = lanes
                    result = arm()
                    if join.arrivals:
                        code.learn(both)
                    values = {RESULT: result} if live is None else frame.pick(live)
                    only = taken if test.wide and join.arrivals else True
                    join.arrive(values, self.held(own=live is None), only)
        frame.divergence -= test.wide
        if not join.arrivals:
            raise Stop
        found = join.values()
        frame.env = entry if live is None else found
        return found.get(RESULT)

    def by_option(self, function: Callable[..., Value], *values: Value) -> Value:
        """`function(*values)`, on a branch for each option of any value that is Among several."""
        at = next((k for k, value in enumerate(values) if isinstance(value, Among)), None)
        if at is None:
            return function(*values)
        code, among = self.code, values[at]

        def onward(k: int) -> Value:
            def this() -> Value:
                return self.by_option(function, *values[:at], among.options[k], *values[at + 1 :])

            with code.within(k):
                last = k == len(among.options) - 1
                return self.either(last or among.index <= k, this, lambda: onward(k + 1))

        return onward(0)

    def _once(self, loop: Loop, body: Step) -> None:
        """A loop's body, up to where `continue` leads."""
        frame, mask = self.frame, self.code.mask
        others = [(join, join.arrivals) for join in frame.exits if join is not loop.again]
        again = loop.again = self.exit_join("continue", frame.env)
        try:
            body()
            if again.arrivals:
                self.arrive(again, frame.pick(loop.top))
        except Stop:
            if not again.arrivals:
                raise
        finally:
            loop.again = None
        if again.arrivals:
            self.code.mask = self._without(mask, (j for j, count in others if j.arrivals > count))
            frame.env = again.values()

    @contextmanager
    def _loop(self, top: Names, after: Names) -> Iterator[Loop]:
        frame = self.frame
        with self._parting():
            loop = Loop(self.exit_join("break", frame.env), after, top)
            frame.loops.append(loop)
            try:
                yield loop
                goes_on = True
                if loop.leave.arrivals:
                    self.arrive(loop.leave, frame.pick(after) | {FINISHED: True})
            except Stop:
                goes_on = False
            frame.loops.pop()
        if loop.leave.arrivals:
            frame.env = loop.leave.values()
        elif goes_on:
            frame.env[FINISHED] = True
        else:
            raise Stop

    def unrolled(self, bodies: Iterable[Step], top: Names, after: Names) -> Value:
        """A loop that is written out. Returns whether it ran to its end."""
        frame, place = self.frame, self.frame.place
        with self._loop(top, after) as loop:
            for k, body in enumerate(bodies):
                frame.place = (*place, k)
                try:
                    with self.code.within(k):
                        self._once(loop, body)
                finally:
                    frame.place = place
        return frame.env.pop(FINISHED)

    def repeat(self, test: Step, body: Step, trips: int | None, top: Names, after: Names) -> Value:
        """`while test(): body()`. Returns whether it ran to its end.

        A lane that has left runs on with the rest, to no effect: its values wait at the exit.
        """
        code, frame = self.code, self.frame
        mask, wide = code.mask, False
        with self._loop(top, after) as loop:
            before = [(join, join.arrivals) for join in (frame.returns, loop.leave) if join]
            exits = [join for join, _ in before if (loop.leave.key, join.key) in code.facts]
            header = Join(code, "top", frame.env, False)
            header.arrive(frame.pick(top), self.held())
            ends = False
            with code.forever(code.place, trips), suppress(Stop):
                code.mask = self._without(mask, exits)
                if exits or trips is None or trips > _SHORT_LOOP:
                    code.go_on(some(code.running()))
                frame.env = header.values()
                if wide := is_wide(going := test()):
                    values = frame.pick(after) | {FINISHED: True}
                    self.either(negate(going), lambda: self.jump(loop.leave, values), list, top)
                    code.go_on(some(code.running()))
                    frame.divergence += 1
                elif going is not True:
                    ends = True
                    code.go_on(going)
                if going is not False:
                    self._once(loop, body)
                    header.arrive(frame.pick(top), self.held())
            frame.divergence -= wide and bool(frame.divergence)
            for join, count in before:
                if join.arrivals > count:
                    code.learn((loop.leave.key, join.key))
            if not ends:
                raise Stop
            code.mask = self._without(mask, exits)
            frame.env = header.values()
        return frame.env.pop(FINISHED)
