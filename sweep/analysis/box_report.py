"""What PRIM found, as plain data and as text."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.points import Box, Counted, Parameter, Points
from sweep.analysis.text_table import Column, plain, side_by_side

_ROWS = 8  # Of the trade-off, in print.


@dataclass(frozen=True)
class Report:
    condition: str
    #: Each parameter's attributes, without its values.
    arrays: dict[str, xr.DataArray]
    points: Points
    best: Counted
    front: list[Counted]
    path: list[Counted]

    @property
    def limited(self) -> list[str]:
        """The parameters that matter, the strongest first."""
        return list(dict.fromkeys(name for name, _ in self.best.box))

    @property
    def left_out(self) -> list[str]:
        return [name for name in self.points.parameters if name not in self.limited]

    @property
    def headline(self) -> str:
        met, known = self.points.counts
        return f"{plain(self.condition)} at {met:,} of {known:,} points ({percent(met / known)})"

    def coverage(self, counted: Counted) -> float:
        return counted.met / self.points.counts[0]

    def ranks(self, box: Box, name: str) -> Any:
        """Whether each label is inside, or the first and last ranks that are."""
        last = len(self.points.parameters[name].values) - 1
        ends = [box.get((name, "low"), 0), min(box.get((name, "high"), last), last)]
        return box.get((name, "labels"), ends)

    def as_plain(self, counted: Counted) -> dict[str, Any]:
        box = {}
        for name, _ in counted.box:
            values = self.points.parameters[name].values[self.ranks(counted.box, name)].tolist()
            box[name] = [
                None if isinstance(x, float) and not math.isfinite(x) else x for x in values
            ]
        return {"box": box, "coverage": self.coverage(counted), "density": counted.density}

    def words(self, box: Box, name: str) -> str:
        each = self.points.parameters[name]
        if (name, "labels") in box:
            return ", ".join(map(plain, each.values[box[name, "labels"]]))
        if not box.keys() & {(name, "low"), (name, "high")}:
            return ""
        low, high = (_edge(each, rank) for rank in self.ranks(box, name))
        if low == high:
            return low
        if (name, "low") not in box:
            return f"<= {high}"
        return f"{low} to {high}" if (name, "high") in box else f">= {low}"

    def lines(self) -> Iterator[str]:
        best, names = self.best, self.limited
        yield f"{self.headline}."
        if not names:
            yield "No box holds them more densely than chance would."
            return
        units = [self.arrays[name].attrs.get("units", "1") for name in names]
        columns = [
            [plain(name) for name in names],
            [self.words(best.box, name) for name in names],
            [plain(unit) * (unit != "1") for unit in units],
        ]
        table = side_by_side([Column([], cells, left=True) for cells in columns])
        yield from ["", *(f"  {line}".rstrip() for line in table), ""]
        coverage, density = percent(self.coverage(best)), percent(best.density)
        yield f"Coverage {coverage}: the box holds {best.met:,} of those {self.points.counts[0]:,}."
        yield f"Density {density}: they are {best.met:,} of its {best.known:,} points."
        if self.left_out:
            yield f"Left out, as a limit would not help: {', '.join(map(plain, self.left_out))}."
        if len(self.front) > 1:
            yield from ["", "The trade-off (* is the box above):", *self._trade_off()]

    def _trade_off(self) -> list[str]:
        spread = np.linspace(0, len(self.front) - 1, _ROWS).round()
        rows = [each for k, each in enumerate(self.front) if k in spread or each is self.best]
        names = dict.fromkeys(name for each in [self.best, *rows] for name, _ in each.box)
        columns = [
            Column([""], ["*" * (each is self.best) for each in rows]),
            Column(["coverage"], [percent(self.coverage(each)) for each in rows]),
            Column(["density"], [percent(each.density) for each in rows]),
            *(Column([plain(n)], [self.words(each.box, n) for each in rows], True) for n in names),
        ]
        return [line.rstrip() for line in side_by_side(columns)]


class Discovery(dict[str, Any]):
    """What `sweep discover --json` gives. It prints as the command does, and can be plotted."""

    def __init__(self, report: Report) -> None:
        self._report, points = report, report.points
        super().__init__(
            report.as_plain(report.best),
            left_out=report.left_out,
            points=points.counts[1],
            meeting=points.counts[0],
            missing=points.known.size - points.counts[1],
            missing_in_box=points.within(report.best.box).known.size - report.best.known,
            trade_off=[report.as_plain(each) for each in report.front],
        )

    def __repr__(self) -> str:
        return "\n".join(self._report.lines())


def percent(share: float) -> str:
    """Never 0% or 100% unless it is."""
    texts = (f"{100 * share:.{decimals}f}" for decimals in range(1, 12))
    return next(text for text in texts if share in (0, 1) or 0 < float(text) < 100) + "%"


def _edge(parameter: Parameter, rank: int) -> str:
    """A drawn value has four digits, or more if its parameter's range is narrow."""
    values, value = parameter.values, parameter.values[rank].item()
    if isinstance(value, int):
        return str(value)
    if not parameter.draws or not value or math.isinf(value):
        return f"{value:.7g}"  # As --select takes it.
    span = float(values[len(values) * 3 // 4] - values[len(values) // 4])
    digits = 4 + (int(math.log10(abs(value) / span)) if 0 < span < abs(value) else 0)
    return f"{float(f'{value:.{digits}g}'):.15g}"
