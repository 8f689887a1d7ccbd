"""The answer to a scenario's [solve] in some cells, and the stored variables at that answer."""

from collections.abc import Callable

import numpy as np

from sweep.engine.search import Answers, Span, first_zero, greatest
from sweep.kernels.search import Indices
from sweep.modelling.declare import Floats
from sweep.scenario.checked import Scenario
from sweep.status import (
    COLLAPSED,
    NO_CONVERGENCE,
    NO_EQUILIBRIUM,
    OK,
    ON_EDGE,
    TARGET_NOT_MET,
    UNDEFINED,
)
from sweep.store.layout import Values

#: Variables of some cells, each with its own value of the parameter that is solved for.
At = Callable[[Indices, Floats], Values]

_EQUAL = 1e-10  # Of a condition's level. A curve through it may meet it at no float.


class Solver:
    def __init__(
        self, scenario: Scenario, needed: At, stored: At, given: Callable[[str, Indices], Floats]
    ) -> None:
        """`needed` gives what the search looks at; `given`, a parameter in some scenarios."""
        assert scenario.solve
        self._scenario, self._solve = scenario, scenario.solve
        self._needed, self._stored, self._given = needed, stored, given
        self._span = Span(self._solve.low, self._solve.high, self._solve.parameter.integer)
        self._explained = {output.name for output in scenario.outputs if output.missing}
        self._counts = {f"{each.name}_missing": scenario.behind(each) for each in scenario.outputs}

    def compile(self) -> None:
        """So that no block's time holds that of the compiler."""
        first_zero(lambda _, x: abs(x - 1.5) - 0.4, 1, Span(0, 3, True))
        first_zero(lambda _, x: x - 1.5, 1, Span(0, 3, True))

    def solve(self, cells: Indices) -> Values:
        answers, excuses = self._search(cells)
        found = np.flatnonzero(~np.isnan(answers.x))
        # One cell is worked out in any case, to learn the variables' shapes.
        some, x = (found, answers.x[found]) if len(found) else ([0], np.array([self._solve.middle]))
        there = {k: v[: len(found)] for k, v in self._stored(cells[some], x).items()}
        values: Values = {self._solve.name: answers.x}
        for name, array in there.items():
            blank = np.nan if array.dtype.kind == "f" else self._counts.get(name, 0)
            values[name] = np.full((len(cells), *array.shape[1:]), blank, array.dtype)
            values[name][found] = array
        # Where the model failed on the way, nothing can be said of the whole range.
        least = np.select(
            [answers.status == UNDEFINED, answers.status == TARGET_NOT_MET],
            [COLLAPSED, NO_CONVERGENCE],
            NO_EQUILIBRIUM,
        )
        status = np.where(excuses >= least, excuses, answers.status)
        own = self._status_at(cells[found], there, answers.before[found])
        status[found] = np.where(answers.status[found] == ON_EDGE, ON_EDGE, own)
        return values | {"status": status.astype(np.int8)}

    def _search(self, cells: Indices) -> tuple[Answers, Indices]:
        """Also each cell's highest status where the variable had no value, ends apart."""
        solve, span, excuses = self._solve, self._span, np.zeros(len(cells), np.int64)

        def look(which: Indices, x: Floats) -> Values:
            values = {solve.name: x} | self._needed(cells.take(which), x)
            if (lacks := np.isnan(values[solve.variable])).any():
                lacks &= span.whole | ((x > span.low) & (x < span.high))
                np.maximum.at(excuses, which[lacks], values["status"][lacks])
            return values

        def gap(which: Indices, x: Floats) -> Floats:
            return look(which, x)[solve.variable] - (solve.equals or 0.0)

        def merit(which: Indices, x: Floats) -> tuple[Floats, Floats]:
            values, margin = look(which, x), np.zeros(len(x))
            for clause in solve.condition.clauses if solve.condition else ():
                if (seen := values.get(clause.name)) is None:
                    seen = self._given(clause.name, cells[which] * self._scenario.depth)
                short = np.maximum(abs(seen - clause.level) / (abs(clause.level) or 1), 1e-300)
                passes = clause.sign == "==" and clause.level != 0 and short <= _EQUAL
                margin -= np.where(clause.holds(seen) | passes, 0.0, short)
            return values[solve.variable] * (1 if solve.find == "max" else -1), margin

        if solve.find:
            return greatest(merit, len(cells), span), excuses
        return first_zero(gap, len(cells), span), excuses

    def _status_at(self, cells: Indices, there: Values, before: Floats) -> Indices:
        """The model's own, unless it only says that the edge of collapse is what was found."""
        status = there["status"].astype(np.int64)
        lost = (status == COLLAPSED) | (status == NO_EQUILIBRIUM)
        if "status_count" in there:  # That says how many scenarios are lost at the answer.
            return np.where(lost, OK, status)
        doubtful = np.flatnonzero(lost & ~np.isnan(before))
        if not len(doubtful):
            return status
        near = self._stored(cells[doubtful], before[doubtful])
        sound = near.pop("status") == OK
        for name, array in near.items():  # A NaN that the loss brings must keep its reason.
            if name not in self._explained:
                brought = np.isnan(there[name][doubtful]) & ~np.isnan(array)
                sound &= ~brought.any(axis=tuple(range(1, array.ndim)))
        status[doubtful[sound]] = OK
        return status
