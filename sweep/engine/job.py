"""What a worker does with a block."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sweep.engine.evaluator import CHUNK, Evaluator, Numbers, listed
from sweep.modelling.declare import Floats
from sweep.scenario.checked import Scenario
from sweep.store.base import Store
from sweep.store.layout import Values, joined

if TYPE_CHECKING:
    from sweep.engine.reduction import Reduction, Summary
    from sweep.engine.solver import Solver

_SLAB_VALUES = 2**19  # Worked out and stored at a time, so that they pass through the cache once.
_PROBE_SECONDS = 0.001
_FEW = 64  # Scenarios. Among fewer, one that is slow is too dear to time again.
_TRIALS = 60  # About how many values a search tries.


class Job:
    def __init__(self, scenario: Scenario, evaluator: Evaluator | None = None) -> None:
        self.scenario = scenario
        self.evaluator = evaluator or Evaluator(scenario)
        self.slab = max(1, _SLAB_VALUES // (scenario.width * scenario.depth))

    @cached_property
    def reduction(self) -> Reduction:
        from sweep.engine.reduction import Reduction  # It brings numba, which is slow to start.

        return Reduction(self.scenario)

    @cached_property
    def solver(self) -> Solver:
        from sweep.engine.solver import Solver

        assert self.scenario.solve and self.scenario.solve.needs
        lean = Job(replace(self.scenario, request=self.scenario.solve.needs), self.evaluator)
        return Solver(self.scenario, lean.at, self.at, self.evaluator.given)

    def compile(self) -> None:
        self.evaluator.evaluate(range(0))
        if self.scenario.solve:
            self.solver.compile()

    def seconds_each(self) -> float:
        """Time growing runs of scenarios from all over the grid, up to a small share of it."""
        count = self.scenario.count
        most = min(count // 8, 2**22 // self.scenario.width)
        runs = [range(count // 2, count // 2 + 1)]
        while True:
            seconds, done = self._seconds(runs), sum(map(len, runs))
            if seconds > _PROBE_SECONDS or 8 * done > most:
                return seconds / done * (_TRIALS if self.scenario.solve else 1)
            places = (int((count - done) * (k * 0.618034 % 1)) for k in range(8))
            runs = [range(place, place + done) for place in places]

    def _seconds(self, runs: list[range]) -> float:
        """One stall of the machine would shrink every tile, so the slowest run has a second try."""

        def timed(run: range) -> float:
            begin = time.perf_counter()
            self.evaluator.evaluate(run)
            return time.perf_counter() - begin

        seconds = [timed(run) for run in runs]
        slowest = seconds.index(max(seconds))
        if seconds[slowest] < 0.5 or self.scenario.count >= _FEW:
            run = runs[slowest]  # Its neighbours, as the model may remember what it has worked out.
            start = run.start - len(run) if run.start >= len(run) else run.stop
            seconds[slowest] = min(seconds[slowest], timed(range(start, start + len(run))))
        return sum(seconds)

    def cells(self, cells: Numbers, into: Values | None = None) -> Values:
        """The stored variables of these cells."""
        if self.scenario.solve:
            starts = range(0, len(cells), CHUNK)
            return joined([self.solver.solve(listed(cells[k : k + CHUNK])) for k in starts])
        return self.at(cells, None, into)

    def at(self, cells: Numbers, solved: Floats | None, into: Values | None = None) -> Values:
        """The same, for given values of the parameter that is solved for."""
        scenario = self.scenario
        if not scenario.request.reduce_over + scenario.request.within:
            return self.raw(cells, solved, into)
        parts, depth = [], scenario.depth
        for start in range(0, len(cells), self.slab):
            some = cells[start : start + self.slab]
            own = None if solved is None else solved[start : start + self.slab]
            if not scenario.whole_cells:
                parts.append(self._deep_cell(int(some[0]), own))
                continue
            if isinstance(some, range):
                numbers: Numbers = range(some.start * depth, some.stop * depth)
            else:
                numbers = (some[:, None] * depth + np.arange(depth)).ravel()
            values = self.raw(numbers, None if own is None else own.repeat(depth))
            parts.append(self.reduction.of_cells(values))
        return joined(parts)

    def _deep_cell(self, cell: int, solved: Floats | None) -> Values:
        numbers = range(cell * self.scenario.depth, (cell + 1) * self.scenario.depth)
        reduction, total = self.reduction, None
        for start in range(0, len(numbers), reduction.leaf):
            leaf = numbers[start : start + reduction.leaf]
            values = self.raw(leaf, None if solved is None else solved.repeat(len(leaf)))
            total = reduction.combine(total, reduction.of_leaf(values))
        assert total
        return reduction.of_summary(total)

    def store(self, cells: range, store: Store) -> None:
        """Work out cells and put them in a store that this process can reach."""
        for some in store.pieces(cells, 1 if store.tile else self.slab):
            store.put(some, self.cells(some, store.room(some)))

    def raw(
        self, numbers: Numbers, solved: Floats | None = None, into: Values | None = None
    ) -> Values:
        """Scenarios' values, before any reduction."""
        into = into or self.evaluator.empty(len(numbers), self.scenario.request.variables)
        return self.evaluator.evaluate(numbers, into, solved)

    def leaves(self, numbers: range) -> Summary:
        """The summary of whole leaves of one cell."""
        leaf = self.reduction.leaf
        parts = [numbers[start : start + leaf] for start in range(0, len(numbers), leaf)]
        return self.reduction.gather([self.reduction.of_leaf(self.raw(part)) for part in parts])
