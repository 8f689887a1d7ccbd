"""Before a run, a compiled function must give what the plain calls gave."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sweep.modelling.call import Call, ReturnError, settle
from sweep.modelling.declare import Floats
from sweep.modelling.tolerant import is_of_range
from sweep.modelling.trial import Trial, Try, keeping_random_state, try_one
from sweep.status import EXCEPTION, MEANINGS
from sweep.vectorise.values import Decline

_CLOSE, _NEGLIGIBLE = 1e-9, 1e-13  # Relative to a value, and to the largest that a scenario has.
_NUDGES = 1e-13, -1e-13, 3e-12, -3e-12


def _row(status: Any, outputs: Sequence[Floats], at: int) -> Floats:
    """A scenario's status, and then all its values."""
    return np.concatenate([[status[at]], *(np.ravel(output[at]) for output in outputs)])


def _plain(call: Call, found: Try) -> Floats:
    status, outputs = call.empty(1)
    try:
        status[0] = EXCEPTION if found.error else 0
        if not found.error:
            call.put(found.returned, outputs, 0)
    except (ReturnError, OverflowError):
        status[0] = EXCEPTION
    settle(status, outputs)
    return _row(status, outputs, 0)


def _gap(a: Floats, b: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.where(np.isnan(a) == np.isnan(b), np.nan_to_num(abs(a - b)), np.inf)


def _agree(call: Call, found: Try, ours: Floats) -> bool:
    plain = _plain(call, found)
    size = np.nan_to_num(abs(plain))
    allowed = _CLOSE * size + _NEGLIGIBLE * min(size[1:].max(), 1.0)
    real = np.array([each.kind is float for each in call.arguments], bool)
    # A chaotic model's last digits grow. So do those of the plain call, with its inputs nudged.
    for nudge in _NUDGES:
        if (_gap(ours, plain) <= allowed).all():
            return True
        codes = np.where(real, np.array(found.codes) * (1 + nudge), found.codes).tolist()
        moved = _gap(_plain(call, try_one(call, codes)), plain)
        with np.errstate(over="ignore"):
            allowed = np.maximum(allowed, 100 * moved)
            if (moved > 1e-3 * size).any():
                return True  # No digit of this scenario is worth comparing.
    return bool((_gap(ours, plain) <= allowed).all())


def check(trial: Trial, fast: Callable[..., Any], given_up: tuple[str, int] | None) -> None:
    """Raises Decline unless `fast` does most of the tried scenarios itself, and those rightly."""
    call, tries = trial.call, trial.tries
    rows = np.array([each.codes for each in tries]).reshape(len(tries), -1).T.copy()
    status, outputs = call.empty(len(tries))
    left = set(fast(rows, status, outputs).tolist())
    returned = [k for k, each in enumerate(tries) if each.error is None]
    if returned and left >= set(returned) and (given_up or len(returned) > 3):
        raise Decline("only a plain call is sure of what happens").at(given_up)
    settle(status, outputs)
    with keeping_random_state():
        for k, found in enumerate(tries if trial.repeats else ()):
            if k in left or (found.error and is_of_range(found.error)):
                continue
            if not _agree(call, found, ours := _row(status, outputs, k)):
                plain = _plain(call, found)
                worst = np.argmax(_gap(ours, plain)[1:]) + 1
                words = [
                    f"{x[worst]:.12g}" if ours[0] == plain[0] else MEANINGS[int(x[0])][0]
                    for x in (ours, plain)
                ]
                place = call.scenario_text(found.codes)
                raise Decline(f"{place} it gave {words[0]}, and a plain call {words[1]}")
