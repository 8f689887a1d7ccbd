"""A function on lanes: its programs, and a chunk of scenarios through them."""

import ctypes
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sweep.modelling.call import Argument, Call, Codes, on_some
from sweep.modelling.declare import Floats
from sweep.status import EXCEPTION
from sweep.vectorise import native
from sweep.vectorise.program import Program, write
from sweep.vectorise.values import Decline

_MOST_PROGRAMS = 32
_NONE = np.empty(0, np.intp)


@dataclass(frozen=True)
class Programs:
    """One for each combination of the swept arguments that had to be pinned; mostly just one."""

    pinned: tuple[tuple[int, Floats], ...]  # Each one's row and values.
    each: tuple[Program, ...]


def can_pin(argument: Argument) -> bool:
    """Whether its values could be written into programs. A swept real number's never are."""
    real = argument.kind is float and not argument.options and not argument.countable
    return argument.taken is not None and (len(argument.taken) == 1 or not real)


def _pinnings(call: Call) -> Iterator[list[Argument]]:
    """Ever more arguments to write into the program, as an array's size must be.

    A real number that the scenario names is read at run time if it can be, so that trying another
    value compiles nothing.
    """
    fixed = [a for a in call.arguments if a.taken is not None and len(a.taken) == 1]
    yield [a for a in fixed if not a.named or a.kind is not float or a.options]
    yield fixed
    swept = [a for a in call.arguments if a.taken is not None and len(a.taken) > 1]
    swept = [a for a in swept if a.kind is not float or a.options]
    for size in sorted({1, 2, len(swept)}):
        for some in itertools.combinations(swept, size):
            if math.prod(np.asarray(a.taken).size for a in some) <= _MOST_PROGRAMS:
                yield [*fixed, *some]


def vectorise(call: Call) -> tuple[list[str], Programs]:
    """Returns too the arguments that turn out to be needed as counts."""
    declined, tried = None, set()
    for each in call, call.with_counts():
        for pins in _pinnings(each):
            if (key := (*(a.countable for a in each.arguments), *(a.name for a in pins))) in tried:
                continue
            tried.add(key)
            names, taken = [a.name for a in pins], [np.asarray(a.taken) for a in pins]
            try:
                programs = tuple(
                    write(each, dict(zip(names, map(float, values), strict=True)))
                    for values in itertools.product(*taken)
                )
            except Decline as decline:
                declined = decline if each is call else declined
                continue
            rows = [[a.name for a in each.arguments].index(name) for name in names]
            swept = tuple((row, x) for row, x in zip(rows, taken, strict=True) if len(x) > 1)
            return [a.name for a in call.arguments if each is not call], Programs(swept, programs)
        if declined and "whole number" not in declined.reason:
            break  # Only a branch that no trial reached can have hidden the need for a count.
    assert declined
    raise declined


class Vector:
    def __init__(self, programs: Programs, folder: Path, announce: Callable[[], None]) -> None:
        self._programs, self._local = programs, threading.local()
        self._kernels = [native.kernel(each.text, folder, announce) for each in programs.each]

    def __call__(self, rows: Floats, status: Codes, outputs: Sequence[Floats]) -> NDArray[np.intp]:
        """Returns the scenarios that are left to a plain call."""
        if not self._programs.pinned:
            return self._run(0, rows, status, outputs)
        which = np.zeros(len(status), np.intp)
        for row, values in self._programs.pinned:
            which = which * len(values) + np.searchsorted(values, rows[row, : len(status)])
        left = [_NONE]
        for program in np.flatnonzero(np.bincount(which)).tolist():
            some = np.flatnonzero(which == program)
            left.append(some[on_some(partial(self._run, program), some, rows, status, outputs)])
        return np.concatenate(left)

    def _run(
        self, which: int, rows: Floats, status: Codes, outputs: Sequence[Floats]
    ) -> NDArray[np.intp]:
        program, count = self._programs.each[which], len(status)
        if (scratch := vars(self._local).get(str(which))) is None:
            spare = np.zeros(program.scratch + 8)
            scratch = vars(self._local)[str(which)] = spare[-spare.ctypes.data // 8 % 8 :]
        if rows.shape[1] < count + -count % program.width or not rows.flags.c_contiguous:
            rows = np.ascontiguousarray(
                np.pad(rows[:, :count], ((0, 0), (0, program.width)), "edge")
            )
        if not all(output.flags.c_contiguous for output in outputs):
            raise ValueError("a kernel writes only to contiguous arrays")
        pointers = (ctypes.c_void_p * len(outputs))(
            *(o.ctypes.data if o.size else None for o in outputs)
        )
        marks = np.zeros((-(-count // program.width), 2))
        self._kernels[which](
            rows.ctypes.data,
            rows.shape[1],
            count,
            marks.ctypes.data,
            pointers,
            scratch.ctypes.data,
            program.data.ctypes.data,
        )
        if not marks.any():
            return _NONE
        bits = marks.T.astype(f"<u{program.width // 8}", order="C").view(np.uint8)
        raised, unsure = np.unpackbits(bits, 1, count, "little").view(bool)
        status[raised] = EXCEPTION
        return np.flatnonzero(unsure & ~raised)
