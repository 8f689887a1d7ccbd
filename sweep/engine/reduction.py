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
        self._columns, start = {}, 0
        for output in scenario.outputs:
            stop = start + math.prod(scenario.shape(output))
            self._columns[output.name], start = slice(start, stop), stop

    def _moments(self, values: Values, parts: int) -> tuple[Floats, Integers]:
        """The moments and the outcomes of each of `parts` equal parts."""
        moments = []
        for name, columns in self._columns.items():
            moments.append(np.empty((parts, columns.stop - columns.start, len(statistics.MOMENTS))))
            shaped = values[name].reshape(parts, -1, columns.stop - columns.start)
            cached(statistics.summarise)(shaped, moments[-1])
        outcomes = np.empty((parts, max(self.scenario.outcomes) + 1), np.int64)
        cached(statistics.tally)(values["status"].reshape(parts, -1), outcomes)
        return np.concatenate(moments, axis=1), outcomes

    def of_cells(self, values: Values) -> Values:
        """The stored variables of whole cells, from all their scenarios' values."""
        depth = self.scenario.depth
        moments, outcomes = self._moments(values, cells := len(values["status"]) // depth)
        if not self.request.quantiles:
            return self._finish(moments, outcomes, None)
        shaped = [values[name].reshape(cells, depth, -1).swapaxes(1, 2) for name in self._columns]
        ordered = np.concatenate(shaped, axis=1)
        ordered.sort()  # NaN goes last.
        ranks = self._ranks(moments)
        found = [np.take_along_axis(ordered, r.astype(np.int64), 2) for r in _neighbours(ranks)]
        return self._finish(moments, outcomes, _between(found[0], found[1], ranks))

    def of_leaf(self, values: Values) -> Summary:
        moments, outcomes = self._moments(values, 1)
        keys = [np.empty(0, np.int64)]
        if self.request.quantiles:
            for name, columns in self._columns.items():
                shaped = values[name].reshape(len(values["status"]), -1)
                keys.append(cached(statistics.buckets)(shaped, columns.start))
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
        found["missing"] = self.scenario.depth - count.astype(np.int64)
        values: Values = {
            f"{output.name}_{name}": array[:, self._columns[output.name]].reshape(
                -1, *self.scenario.shape(output)
            )
            for output in self.scenario.outputs
            for name, array in found.items()
        }
        codes = list(self.scenario.outcomes)
        outcomes = outcomes[:, codes]
        highest = ((outcomes > 0) * codes).max(axis=1).astype(np.int8)
        return values | {"status_count": outcomes, "status": highest}


def _neighbours(ranks: Floats) -> tuple[Floats, Floats]:
    return np.floor(ranks), np.ceil(ranks)


def _between(low: Floats, high: Floats, ranks: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # Where there is no value at all.
        return low + (high - low) * (ranks % 1)
