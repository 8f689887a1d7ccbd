"""Timing beside a peer, and the check that both gave the same answer."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sweep.benchmark.cases import ENDS
from sweep.engine.run import run
from sweep.errors import RunError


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
    try:
        np.testing.assert_allclose(np.ravel(ours), np.ravel(theirs), rtol=rtol, atol=atol)
    except AssertionError as error:
        raise RunError(f"two answers that should agree do not.{error}") from None


def beside_peers(
    scenario: Mapping[str, Any], peers: Sequence[Callable[..., Any]], sample: int, rounds: int = 3
) -> list[float]:
    """Seconds for a scenario of a biomass grid on one core: ours, and then each peer's.

    The peers take a `sample` of the grid, since their time for each does not depend on how many.
    """
    result = run(scenario, workers=1)
    count, shape = result.status.size, result.status.shape
    picks = np.sort(np.random.default_rng(0).choice(count, min(sample, count), replace=False))
    at = dict(zip(result.status.dims, np.unravel_index(picks, shape), strict=True))
    columns = [result[k].values[at[k]] if k in at else np.zeros(len(picks)) for k in ENDS]
    found = [each.values.ravel()[picks] for name, each in result.items() if name != "status"]
    del result
    (ours, *theirs), (_, *answers) = in_turn(
        partial(run, scenario, workers=1),
        *(partial(peer, *columns) for peer in peers),
        rounds=rounds,
    )
    for answer in answers:
        agree(found, answer, 1e-9, 1e-9)
    return [ours / count, *(seconds / len(picks) for seconds in theirs)]


def disk_rate(folder: Path, size: int, rounds: int = 3) -> float:
    """Bytes a second for plain sequential writes of about `size` bytes, and one fsync."""
    block, path = os.urandom(min(size, 2**22)), folder / "plain"
    count = size // len(block)

    def write() -> None:
        with path.open("wb", buffering=0) as file:
            for _ in range(count):
                file.write(block)
            os.fsync(file.fileno())

    (seconds,), _ = in_turn(write, rounds=rounds, before=partial(path.unlink, missing_ok=True))
    path.unlink()
    return count * len(block) / seconds
