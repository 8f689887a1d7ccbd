"""Scenario numbers in, the model's outputs out. The grid itself is never built."""

import threading
from collections.abc import Iterable
from concurrent.futures import CancelledError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sweep.kernels import WIDTH
from sweep.modelling.declare import Floats
from sweep.scenario.checked import Column, Scenario
from sweep.scenario.sample import SAMPLE
from sweep.status import IMPOSSIBLE, OK
from sweep.store.layout import Values
from sweep.store.provenance import RAISED

#: Scenarios in one call of a kernel: enough to hide the call, few enough to stay in cache.
CHUNK = 8192
_CHUNK_VALUES = 2**18
_ROW = CHUNK + 40  # Rows a power of two apart would fight over the same cache sets.
_HELD_SAMPLE = 2**20

#: A run of scenarios, or any of them by number.
Numbers = range | NDArray[np.int64]


def listed(numbers: Numbers) -> NDArray[np.int64]:
    return np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers


class _Cycle:
    """The values along an axis as scenarios take them: each for `stride` in a row, and again."""

    def __init__(self, values: NDArray[np.float64], stride: int) -> None:
        self._values, self._stride, period = values, stride, len(values) * stride
        self._short = np.resize(values.repeat(stride), period + _ROW) if period < _ROW else None

    def at(self, numbers: Numbers) -> Any:
        """At most _ROW of them. A short axis costs no more than a long one."""
        values, stride, count = self._values, self._stride, len(numbers)
        if not isinstance(numbers, range):
            steps = numbers // stride  # NumPy divides far faster than it takes a remainder.
            return values.take(steps - steps // len(values) * len(values))
        start = numbers.start % (len(values) * stride)
        if self._short is not None:
            return self._short[start : start + count]
        first, passed = divmod(start, stride)
        runs = (passed + count - 1) // stride + 1
        some = values[first : first + runs]
        if len(some) < runs:
            some = np.concatenate([some, values[: runs - len(some)]])
        if stride == 1 or runs < 2:
            return some if count else some[:0]
        if runs == 2:  # The stride may be vast.
            return some.repeat([stride - passed, count - stride + passed])
        return some.repeat(stride)[passed : passed + count]


class Evaluator:
    """Scenarios are numbered in C order, with any dimensions that are reduced over moved last."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._runner = None
        if scenario.backend:  # Each is slow to import, and a run needs only one.
            from sweep.engine.backends import Runner

            self._runner = Runner(scenario.backend, scenario.count)
        else:
            from sweep.engine.compiler import kernel_of

            self._kernel, self._argument_names = kernel_of(str(scenario.model.kernel))
        self._strides, stride = {}, 1
        for name in reversed([*scenario.kept, *scenario.request.reduce_over]):
            self._strides[name], stride = stride, stride * scenario.sizes[name]
        self._rows = {name: row for row, name in enumerate(scenario.scalars)}
        self._record = np.dtype([(name, np.float64, (_ROW,)) for name in self._rows or ["none"]])
        self._columns, self._drawn, self._checked = dict(scenario.columns), [], []
        if sample := scenario.sample:
            for name in sample.drawn:
                if len(sample) <= _HELD_SAMPLE:
                    self._columns[name] = Column(
                        SAMPLE, sample.values(name, np.arange(len(sample)))
                    )
                else:
                    self._drawn.append(name)
            for name, parameter in sample.unbounded(scenario.scalars).items():
                (median,) = sample.drawn[name].quantile(np.array([0.5]))
                self._checked.append((self._rows[name], parameter.allows, median))
        self._cycles = {
            self._rows[name]: _Cycle(column.encoded, self._strides[column.axis])
            for name, column in self._columns.items()
        }
        self._unwanted = {
            o.name: np.empty((0,) * (1 + len(o.dims))) for o in scenario.model.outputs
        }
        self._chunk = min(CHUNK, max(1, _CHUNK_VALUES // scenario.width // WIDTH) * WIDTH)
        self._local, self._halted = threading.local(), False

    def empty(self, count: int, names: Iterable[str] | None = None) -> Values:
        """Room for the outputs that the scenario asks for, or for some of them, and the status."""
        scenario = self.scenario
        wanted = [o for o in scenario.outputs if names is None or o.name in names]
        values: Values = {o.name: np.empty((count, *scenario.shape(o))) for o in wanted}
        return values | {"status": np.empty(count, np.int8)}

    def evaluate(
        self, numbers: Numbers, into: Values | None = None, solved: Floats | None = None
    ) -> Values:
        """Work out the outputs that `into` has room for.

        A parameter that is solved for takes its values from `solved`, or else its range's middle.
        """
        into = self.empty(len(numbers)) if into is None else into
        rows, record = self._scratch()
        arguments = {**self.scenario.prepared.arguments, **self._unwanted, "scenarios": record}
        for start in range(0, max(len(numbers), 1), self._chunk):
            part = numbers[start : start + self._chunk]
            impossible = self._fill(rows, part)
            if solve := self.scenario.solve:
                if self._halted:  # A search may take far longer than a block should.
                    raise CancelledError
                row = rows[self._rows[solve.name]]
                row[len(part) : len(part) + WIDTH] = solve.middle
                row[: len(part)] = solve.middle if solved is None else solved[start:][: len(part)]
            chunk = {name: array[start : start + len(part)] for name, array in into.items()}
            status = chunk.pop("status")
            status.fill(OK)
            if self._runner:
                self._runner(rows, status, [chunk.get(k, v) for k, v in self._unwanted.items()])
            else:
                for array in chunk.values():
                    array.fill(np.nan)
                arguments |= chunk | {"status": status}
                self._kernel(*[arguments[name] for name in self._argument_names])
            if impossible is not None:
                status[impossible] = IMPOSSIBLE
                for array in chunk.values():
                    array[impossible] = np.nan
        return into

    def given(self, name: str, numbers: NDArray[np.int64]) -> Floats:
        """A swept or sampled parameter in these scenarios."""
        if (sample := self.scenario.sample) and name in self._drawn:
            return sample.values(name, numbers // self._strides[SAMPLE] % len(sample))
        return self._cycles[self._rows[name]].at(numbers)  # type: ignore[no-any-return]

    def news(self) -> dict[str, str]:
        """Attributes for the result, from what this thread has worked out since it last asked."""
        raised = self._runner and self._runner.first_raised()
        return {RAISED: raised} if raised else {}

    def halt(self) -> None:
        self._halted = True
        if self._runner:
            self._runner.halt()

    def _scratch(self) -> tuple[NDArray[np.float64], Any]:
        """This thread's parameters: as rows, and the same memory as the kernel's record."""
        if not hasattr(self._local, "scratch"):
            size = self._record.itemsize // 8
            spare = np.empty(size + 8)
            flat = spare[-spare.ctypes.data // 8 % 8 :][:size]  # On a cache line.
            rows = flat.reshape(-1, _ROW)
            for name, each in self.scenario.scalars.items():
                if name in self.scenario.fixed:
                    rows[self._rows[name]] = each.encode(self.scenario.fixed[name])
            self._local.scratch = rows, flat.view(self._record)[0]
        return self._local.scratch

    def _fill(self, rows: NDArray[np.float64], part: Numbers) -> NDArray[np.bool_] | None:
        """Set the swept parameters, to the end of the last lanes. Returns the impossible draws."""
        padded, held = -(-len(part) // WIDTH) * WIDTH, getattr(self._local, "held", None)
        if isinstance(part, range):
            numbers: Numbers = range(part.start, part.start + padded)
        elif held is not None and np.array_equal(part, held):  # As at most steps of a search.
            return None
        else:
            numbers = np.append(part, part[-1:].repeat(padded - len(part)))
        self._local.held = None
        for row, cycle in self._cycles.items():
            rows[row, :padded] = cycle.at(numbers)
        for name in self._drawn:
            rows[self._rows[name], :padded] = self.given(name, listed(numbers))
        impossible = None
        for row, allows, median in self._checked:
            bad = ~allows(rows[row, :padded])
            rows[row, :padded][bad] = median  # No kernel ever sees a value out of range.
            impossible = bad[: len(part)] if impossible is None else impossible | bad[: len(part)]
        if impossible is None and not isinstance(numbers, range):
            self._local.held = numbers[: len(part)]
        return impossible
