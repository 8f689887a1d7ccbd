"""Arrays of Lanes: C-ordered, with a last dimension of WIDTH. No index is checked."""

from sweep.kernels.jit import Floats, inline
from sweep.kernels.lanes import WIDTH, Lanes, load, store


@inline
def row(array: Floats, j: int) -> Lanes:
    """`array[j]`. With several leading dimensions, `j` counts through them all."""
    return load(array, j * WIDTH)


@inline
def set_row(array: Floats, j: int, value: Lanes) -> None:
    store(array, j * WIDTH, value)


@inline
def add_to_row(array: Floats, j: int, value: Lanes) -> None:
    set_row(array, j, row(array, j) + value)


@inline
def entry(array: Floats, j: int, k: int) -> Lanes:
    """`array[j, k]`."""
    return row(array, array.shape[1] * j + k)


@inline
def set_entry(array: Floats, j: int, k: int, value: Lanes) -> None:
    set_row(array, array.shape[1] * j + k, value)
