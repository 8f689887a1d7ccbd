"""What every benchmark shares: timing, the check that answers agree, and the rows it reports.

A benchmark is a module `bench_NAME.py` with `measure(quick: bool) -> list[Row]`. Nothing lists
it: `run.py` finds it, and gives it a process held to its `CORES` (1 unless it says otherwise). The
docstring is its method, and the first sentence of that stands above its rows in docs/benchmarks.md.
"""

from typing import NamedTuple

from sweep.benchmark.timing import agree, in_turn

__all__ = ["Row", "agree", "duration", "in_turn", "race"]


class Row(NamedTuple):
    case: str
    ours: str
    peer: str
    theirs: str
    ratio: str


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def race(case: str, ours: float, peer: str, theirs: float) -> Row:
    """A row for two times, each in seconds for one scenario."""
    return Row(case, duration(ours), peer, duration(theirs), f"{theirs / ours:.2f}×")
