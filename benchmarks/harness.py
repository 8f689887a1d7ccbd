"""What every benchmark shares: timing, the check that answers agree, and the rows it reports.

A benchmark is a module `bench_NAME.py` with `measure(quick: bool) -> list[Row]`. `run.py` gives
each its own process, held to the module's `CORES` (1 unless it says otherwise).
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Row(NamedTuple):
    case: str
    ours: str
    peer: str
    theirs: str
    ratio: str


def in_turn(
    *functions: Callable[[], Any], rounds: int = 3, before: Callable[[], Any] = lambda: None
) -> tuple[list[float], list[Any]]:
    """Each function's least time in seconds, and its answer.

    They take turns, so that a drift in the machine's speed falls on all. Each runs twice a turn,
    so that it is timed at least once with its caches and its memory warm.
    """
    best, answers = [float("inf")] * len(functions), [None] * len(functions)
    for k in [k for k in range(len(functions)) for _ in range(2)] * rounds:
        answers[k] = None
        before()
        start = time.perf_counter()
        answers[k] = functions[k]()
        best[k] = min(best[k], time.perf_counter() - start)
    return best, answers


def agree(ours: Any, theirs: Any, rtol: float, atol: float = 0.0) -> None:
    """Stop unless the two answers agree, NaN for NaN."""
    np.testing.assert_allclose(np.ravel(ours), np.ravel(theirs), rtol=rtol, atol=atol)


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def race(case: str, ours: float, peer: str, theirs: float) -> Row:
    """A row for two times, each in seconds for one scenario."""
    return Row(case, duration(ours), peer, duration(theirs), f"{theirs / ours:.2f}×")
