"""Reading any selection from an array that is best read a box at a time."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from sweep.store import netcdf
from sweep.store.boxes import Boxes, flat
from sweep.store.lazy_array import Key, positions, take
from sweep.store.netcdf import Stored
from sweep.store.overlay import Overlay

_SLAB = 2**17  # Values read at a time.

#: Takes the slices that bound what is wanted from one box, and a Key within them.
ReadBox = Callable[[tuple[slice, ...], Key], NDArray[Any] | float]


def gather(shape: Key, each: Key, dtype: Any, key: Key, read: ReadBox) -> NDArray[Any]:
    """The values that a Key selects from an array whose boxes have the shape `each`."""
    counts = [
        len(range(size)[part] if isinstance(part, slice) else part)
        for part, size in zip(key, shape, strict=True)
    ]
    values = np.empty(counts, dtype)
    for pieces in itertools.product(*map(_pieces, key, shape, each)):
        into, bounds, within = (tuple(piece[n] for piece in pieces) for n in range(3))
        if not all(isinstance(part, slice) for part in into):
            into = np.ix_(*map(positions, into, counts))
        values[into] = read(bounds, within)
    return values


def _pieces(part: Any, size: int, each: int) -> Iterator[tuple[Any, slice, Any]]:
    """For each box along one dimension: where its values go, their bounds, and which they are."""
    if isinstance(part, slice) and (run := range(size)[part]).step > 0:
        first = 0
        while first < len(run):
            stop = min(len(run), -((run.start - (run[first] // each + 1) * each) // run.step))
            yield slice(first, stop), slice(run[first], run[stop - 1] + 1), slice(0, None, run.step)
            first = stop
        return
    wanted = positions(part, size)
    for picks in groups(wanted // each):
        low, high = int(wanted[picks].min()), int(wanted[picks].max())
        yield picks, slice(low, high + 1), wanted[picks] - low


def groups(labels: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """The positions of each distinct label."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(order) else []


def read_run(file: BinaryIO, stored: Stored, start: int, count: int) -> NDArray[Any]:
    """Consecutive values of a variable that lies in one piece."""
    assert stored.offset is not None
    values = np.empty(count, stored.dtype)
    file.seek(stored.offset + start * values.itemsize)
    room: Any = values.view(np.uint8).data
    while len(room):
        if not (got := file.readinto(room)):  # type: ignore[attr-defined]
            raise OSError("the file has been cut short")
        room = room[got:]
    return values


def read_outer(file: BinaryIO, name: str, stored: Stored, key: Key) -> NDArray[Any]:
    shape = stored.shape
    each = stored.chunks or (Boxes.near(shape, _SLAB).each if all(shape) else shape)
    if stored.offset is None:
        with netcdf.opened(Overlay(file)) as root:
            node = netcdf.dataset(root, name)
            return gather(
                shape, each, stored.dtype, key, lambda box, at: take(np.asarray(node[box]), at)
            )
    strides = [stored.dtype.itemsize * math.prod(shape[n + 1 :]) for n in range(len(shape))]

    def read(box: tuple[slice, ...], within: Key) -> NDArray[Any]:
        first, last = flat([s.start for s in box], shape), flat([s.stop - 1 for s in box], shape)
        run = read_run(file, stored, first, last - first + 1)
        sizes = [span.stop - span.start for span in box]
        return take(np.ndarray(sizes, run.dtype, run, strides=strides), within)

    return gather(shape, each, stored.dtype, key, read)


def read_points(file: BinaryIO, name: str, stored: Stored, key: Key) -> NDArray[Any]:
    """The values at arrays of positions that broadcast against each other."""
    numbers = np.asarray(np.ravel_multi_index(key, stored.shape))
    wanted, values = numbers.ravel(), np.empty(numbers.size, stored.dtype)
    for picks in groups(wanted // _SLAB):
        first, last = int(wanted[picks].min()), int(wanted[picks].max())
        if stored.offset is not None:
            values[picks] = read_run(file, stored, first, last - first + 1)[wanted[picks] - first]
        else:
            point = np.unravel_index(wanted[picks], stored.shape)
            box = tuple(slice(at.min(), at.max() + 1) for at in point)
            inside = tuple(at - at.min() for at in point)
            values[picks] = read_outer(file, name, stored, box)[inside]
    return values.reshape(numbers.shape)
