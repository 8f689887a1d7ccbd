"""Working a spread of stored scenarios out again, since no digest sees all that a model depends on.

Values agree if they are within rounding of each other. Where they do not, the model may be
innocent: it may draw unseeded random numbers, or be so chaotic that another CPU's last bit decides
its answer. Both are tried before anything is said to have changed.
"""

import json
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.engine.job import Job
from sweep.modelling.declare import Number
from sweep.scenario.checked import Scenario
from sweep.store.base import between
from sweep.store.layout import Values

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

_ROUNDING = 1e-9  # Relative.
_NUDGE = 1e-13  # Relative: some hundreds of roundings.
_FEW, _PATIENCE = 32, 3.0  # So many cells are tried whatever the time allowed, up to these seconds.
_MOMENT = 0.02  # Seconds.
_MOST_CELLS = 2**16
_MOST_VALUES = 2**21
_WITNESSES, _WITNESS_VALUES = 32, 16
_RANDOM = "the model gives other values each time that it is called"
_CHAOTIC = "some of its values hang on the last bits of a number, and differ here"


class Finding(NamedTuple):
    #: A stored value that the model does not give, in words.
    change: str = ""
    #: Why the values prove nothing either way.
    doubt: str = ""


@dataclass(frozen=True)
class _Batch:
    stored: Values
    work: Callable[[Job], Values]
    where: Callable[[int], str]


def _spread(count: int, most: int) -> Integers:
    """Numbers below `count`: the last, the first, then such that any first few are well apart."""
    if not count:
        return np.empty(0, np.int64)
    golden = np.arange(min(most, count)) * 0.6180339887498949 % 1
    rest = np.arange(count if count <= most else 0)
    picks = np.concatenate([[count - 1], (golden * count).astype(np.int64) % count, rest])
    return picks[np.sort(np.unique(picks, return_index=True)[1])][:most]


def _thinned(values: Values) -> Values:
    """Some of each scenario's values."""
    rows = {name: array.reshape(len(array), -1) for name, array in values.items()}
    return {name: a[:, _spread(a.shape[1], _WITNESS_VALUES)] for name, a in rows.items()}


def witnesses(job: Job, each: float) -> str:
    """Some scenarios' own values, to keep with statistics that are too dear to work out again."""
    count = job.scenario.count
    most = min(_WITNESSES, _MOST_VALUES // job.scenario.width, max(0.5 / each, min(count / 50, 4)))
    numbers = _spread(count, max(1, int(most)))
    values = {k: v.tolist() for k, v in _thinned(job.evaluator.evaluate(numbers)).items()}
    return json.dumps({"scenarios": numbers.tolist(), "values": values})


def recheck(
    scenario: Scenario,
    dataset: xr.Dataset,
    gaps: list[range],
    kept: str | None,
    seconds: float,
    enough: float = math.inf,
) -> Finding:
    """Compare the finished cells and the `kept` witnesses with the model, for about `seconds`.

    A model that is not very quick is left in peace after `enough` of them.
    """
    if scenario.depth == 1 and not between(gaps, scenario.cells):
        return Finding()  # Nothing has been stored, so nothing can be mixed.
    job = Job(scenario)
    job.compile()
    doubt, begin, seen = "none of its values is quick to work out again", time.monotonic(), 0
    for batch in _batches(job, dataset, gaps, kept, max(seconds, _PATIENCE)):
        finding = _judge(job, batch, seconds)
        if finding.change or finding.doubt == _RANDOM:
            return finding
        doubt = finding.doubt or (doubt if seen else "")
        seen += max(map(len, batch.stored.values()))
        allowed = _MOMENT if seen >= enough else max(seconds, _PATIENCE * (seen < _FEW))
        if seen > 1 and time.monotonic() - begin > allowed:
            break
    return Finding(doubt=doubt)


def _batches(
    job: Job, dataset: xr.Dataset, gaps: list[range], kept: str | None, seconds: float
) -> Iterator[_Batch]:
    scenario = job.scenario
    if kept:
        stored = json.loads(kept)
        numbers = np.array(stored["scenarios"], np.int64)
        yield _Batch(
            {name: np.array(values) for name, values in stored["values"].items()},
            lambda job: _thinned(job.evaluator.evaluate(numbers)),
            lambda _: " in one of the scenarios behind the statistics",
        )
    done = between(gaps, scenario.cells)
    if not done or not dataset.data_vars:
        return
    if scenario.depth > 1 and scenario.depth * job.seconds_each() > seconds / 2:
        return
    ends = np.cumsum([len(run) for run in done])
    places = _spread(int(ends[-1]), max(2, min(_MOST_CELLS, _MOST_VALUES // scenario.width)))
    which = np.searchsorted(ends, places, "right")
    cells = np.array([run.stop for run in done])[which] - (ends[which] - places)
    start = 0
    while start < len(cells):  # Each is as large as all before it.
        yield _cells(scenario, dataset, cells[start : max(1, 2 * start)])
        start = max(1, 2 * start)


def _cells(scenario: Scenario, dataset: xr.Dataset, cells: Integers) -> _Batch:
    shape = tuple(scenario.kept.values())
    point = dict(zip(scenario.kept, np.unravel_index(cells, shape) if shape else (), strict=True))
    picks = {dim: xr.Variable("_cell", at) for dim, at in point.items()}
    stored = {}
    for name, each in dataset.data_vars.items():
        if set(point) <= set(each.dims):
            variable = (
                each.variable.isel(picks)
                if point
                else each.variable.set_dims(("_cell", *each.dims))
            )
            stored[str(name)] = variable.load().transpose("_cell", ...).values

    def where(row: int) -> str:
        at = [f"{dim} = {dataset[dim][int(at[row])].item()}" for dim, at in point.items()]
        return f" at {', '.join(at)}" if at else ""

    return _Batch(stored, lambda job: job.cells(cells), where)


def _differ(old: Values, new: Values) -> dict[str, Flags]:
    """For each variable that both have, which values differ, with a row for each scenario."""
    found = {}
    for name in sorted(old.keys() & new.keys(), key=lambda name: (name == "status", name)):
        was, now = _rows(old[name]), _rows(new[name])
        found[name] = ~np.isclose(was, now[:, : was.shape[1]], _ROUNDING, 0, equal_nan=True)
    return found


def _rows(values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape(len(values), -1)


def _any(flags: dict[str, Flags]) -> bool:
    return any(each.any() for each in flags.values())


def _judge(job: Job, batch: _Batch, seconds: float) -> Finding:
    fresh = batch.work(job)
    wrong = _differ(batch.stored, fresh)
    if not _any(wrong):
        return Finding()
    if not isinstance(job.scenario.model.kernel, str):
        deadline = time.monotonic() + seconds
        for again in range(1000):  # An event that is rare takes many draws to show.
            if _any(_differ(fresh, batch.work(job))):
                return Finding(doubt=_RANDOM)
            if again > 1 and time.monotonic() > deadline:
                break
    # Nudged values are compared with each other, so that a threshold does not pass for chaos.
    first, *others = (batch.work(Job(_nudged(job.scenario, k * _NUDGE))) for k in range(1, 5))
    spreads = [_differ(first, other) for other in others]
    touchy = {name: np.any([spread[name] for spread in spreads], axis=0) for name in wrong}
    touchy_rows = np.any([flags.any(axis=1) for flags in touchy.values()], axis=0)
    for name, flags in wrong.items():
        was, width = _rows(batch.stored[name]), flags.shape[1]
        now = _rows(fresh[name])[:, :width]
        # A count, a flag or an extreme of a chaotic run can hold still by chance.
        blunt = ~((was % 1 > 0) & (now % 1 > 0)) | np.isclose(was, now, 0.01)
        excused = touchy[name][:, :width] | (touchy_rows[:, None] & blunt)
        for row, column in np.argwhere(flags & ~excused)[:1]:
            values = f"{was[row, column]:.10g}, and the model now gives {now[row, column]:.10g}"
            return Finding(change=f"its {name}{batch.where(int(row))} is {values}")
    return Finding(doubt=_CHAOTIC)


def _nudged(scenario: Scenario, by: float) -> Scenario:
    """With its real numbers a little smaller. A whole one that is fixed may be a count."""
    real = {k for k, p in scenario.scalars.items() if isinstance(p, Number) and not p.integer}
    if scenario.backend:
        real &= {each.name for each in scenario.backend.call.arguments if each.kind is float}
    fixed = {
        name: value * (1 - by) if name in real and isinstance(value, float) and value % 1 else value
        for name, value in scenario.fixed.items()
    }
    columns = {
        name: replace(column, encoded=column.encoded * (1 - by)) if name in real else column
        for name, column in scenario.columns.items()
    }
    if sample := scenario.sample:
        sample = replace(sample, nudges=dict.fromkeys(real, 1 - by))
    if (solve := scenario.solve) and solve.name in real:
        solve = replace(solve, high=solve.high - by * (solve.high - solve.low))
    return replace(scenario, fixed=fixed, columns=columns, sample=sample, solve=solve)
