"""Statistics of the scenarios in a cell, as block, combine and finish.

A cell is cut into leaves whose size depends on the scenario alone. Each leaf is summed in order,
and the leaves are joined in order, so the result is the same however the work was shared out.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sweep.engine.compiler import cached
from sweep.kernels import statistics
from sweep.kernels.jit import Codes
from sweep.kernels.statistics import BUCKET_BITS, COUNT, LEAST, MOST, SCALE, SQUARES, SUM
from sweep.modelling.declare import Floats
from sweep.scenario.checked import Scenario
from sweep.store.layout import Values

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Summary:
    """Of consecutive leaves of one cell. The outputs' values lie side by side, as columns."""

    moments: Floats  # Leaf, column, moment.
    outcomes: Integers
    keys: Integers  # The sketch: its buckets in order,
    counts: Integers  # and how many values each has.


class Reduction:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.request = scenario, scenario.request
        self.leaf = scenario.depth if scenario.whole_cells else max(1, 2**19 // scenario.width)
        self._outputs = [output for output in scenario.outputs if self.request.reduces(output)]
        self._columns, self._shapes, start = {}, {}, 0
        for output in self._outputs:
            sizes = dict(zip(output.dims, scenario.shape(output), strict=True))
            shape = self._shapes[output.name] = [sizes[d] for d in self.request.dims_of(output)]
            self._columns[output.name] = slice(start, start := start + math.prod(shape))

    def _tables(self, values: Values, parts: int) -> dict[str, Floats]:
        """Each output in `parts` equal parts, as (part, what is reduced over, column)."""
        tables = {}
        for output in self._outputs:
            within = [1 + k for k, dim in enumerate(output.dims) if dim in self.request.within]
            moved = np.moveaxis(values[output.name], within, range(1, 1 + len(within)))
            columns = math.prod(self._shapes[output.name])
            tables[output.name] = np.ascontiguousarray(moved).reshape(parts, -1, columns)
        return tables

    def _moments(self, tables: dict[str, Floats], status: Codes) -> tuple[Floats, Integers]:
        """The moments and the outcomes of each part. `status` has a row for each."""
        moments = [np.empty((len(status), 0, len(statistics.MOMENTS)))]
        for table in tables.values():
            moments.append(np.empty((len(table), table.shape[2], len(statistics.MOMENTS))))
            cached(statistics.summarise)(table, moments[-1])
        outcomes = np.empty((len(status), max(self.scenario.outcomes) + 1), np.int64)
        cached(statistics.tally)(status, outcomes)
        return np.concatenate(moments, axis=1), outcomes

    def of_cells(self, values: Values) -> Values:
        """The stored variables of whole cells, from all their scenarios' values."""
        status = values["status"].reshape(-1, self.scenario.depth)
        tables = self._tables(values, len(status))
        (moments, outcomes), quantiles = self._moments(tables, status), None
        if self.request.quantiles:
            ranks = self._ranks(moments)
            quantiles = np.empty_like(ranks)
            for name, columns in self._columns.items():
                ordered, own = np.array(tables[name].swapaxes(1, 2), order="C"), ranks[:, columns]
                ordered.sort()  # NaN goes last.
                low, high = (
                    np.take_along_axis(ordered, r.astype(int), 2) for r in _neighbours(own)
                )
                quantiles[:, columns] = _between(low, high, own)
        whole = {o.name: values[o.name] for o in self.scenario.outputs if o.name not in tables}
        return whole | self._finish(moments, outcomes, quantiles)

    def of_leaf(self, values: Values) -> Summary:
        tables = self._tables(values, 1)
        moments, outcomes = self._moments(tables, values["status"][None])
        keys = [np.empty(0, np.int64)]
        if self.request.quantiles:
            for name, columns in self._columns.items():
                keys.append(cached(statistics.buckets)(tables[name][0], columns.start))
        return Summary(moments, outcomes[0], *np.unique(np.concatenate(keys), return_counts=True))

    def gather(self, summaries: list[Summary]) -> Summary:
        """Put summaries end to end. The leaves' moments stay apart, to be joined in order."""
        keys, counts = (np.concatenate([vars(s)[k] for s in summaries]) for k in ("keys", "counts"))
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        return Summary(
            np.concatenate([summary.moments for summary in summaries]),
            np.sum([summary.outcomes for summary in summaries], axis=0),
            keys[order][firsts],
            np.add.reduceat(counts[order], firsts),
        )

    def combine(self, before: Summary | None, after: Summary) -> Summary:
        """The summary of a cell from its start, as one leaf."""
        both = self.gather([before, after]) if before else after
        total = both.moments[:1].copy()
        cached(statistics.join)(total[0], np.array(both.moments[1:]))
        return Summary(total, both.outcomes, both.keys, both.counts)

    def of_summary(self, summary: Summary) -> Values:
        """The stored variables of one cell, from what `combine` made of all its leaves."""
        moments, quantiles = summary.moments, None
        if self.request.quantiles:
            ranks = self._ranks(moments)
            running = np.concatenate([[0], np.cumsum(summary.counts)])
            firsts = np.searchsorted(summary.keys, np.arange(moments.shape[1]) << BUCKET_BITS)
            middles = np.append(statistics.bucket_middles(summary.keys), np.nan)
            found = [
                middles[np.searchsorted(running, running[firsts][:, None] + rank, "right") - 1]
                for rank in _neighbours(ranks)
            ]
            ends = moments[..., LEAST, None], moments[..., MOST, None]
            quantiles = _between(found[0].clip(*ends), found[1].clip(*ends), ranks)
        return self._finish(moments, summary.outcomes[None], quantiles)

    def _ranks(self, moments: Floats) -> Floats:
        """Where each quantile lies among the sorted values, as NumPy and R place it by default."""
        shares = list(self.request.quantiles.values())
        return np.maximum(moments[..., COUNT, None] - 1, 0) * shares

    def _finish(self, moments: Floats, outcomes: Integers, quantiles: Floats | None) -> Values:
        count, least, most = moments[..., COUNT], moments[..., LEAST], moments[..., MOST]
        with np.errstate(invalid="ignore"):
            mean, variance = moments[..., SUM] / count, moments[..., SQUARES] / count
        scale = moments[..., SCALE]
        mean, std = mean.clip(least * scale, most * scale) / scale, np.sqrt(variance) / scale
        found = {"mean": mean, "std": std, "min": least, "max": most}
        if quantiles is not None:
            found |= dict(zip(self.request.quantiles, np.moveaxis(quantiles, 2, 0), strict=True))
        found = {name: np.where(count > 0, found[name], np.nan) for name in self.request.statistics}
        values: Values = {}
        for output in self._outputs:
            columns, shape = self._columns[output.name], (-1, *self._shapes[output.name])
            own = {name: array[:, columns] for name, array in found.items()}
            own["missing"] = self.scenario.behind(output) - count[:, columns].astype(np.int64)
            values |= {f"{output.name}_{name}": each.reshape(shape) for name, each in own.items()}
        codes = list(self.scenario.outcomes)
        outcomes = outcomes[:, codes]
        highest = ((outcomes > 0) * codes).max(axis=1).astype(np.int8)
        counts = {"status_count": outcomes} if self.request.reduce_over else {}
        return values | counts | {"status": highest}


def _neighbours(ranks: Floats) -> tuple[Floats, Floats]:
    return np.floor(ranks), np.ceil(ranks)


def _between(low: Floats, high: Floats, ranks: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # Where there is no value at all.
        return low + (high - low) * (ranks % 1)
