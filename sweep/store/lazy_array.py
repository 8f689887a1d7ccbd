"""An array for xarray whose values are fetched only when they are selected."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

#: A slice or an array of positions for each dimension. It selects every combination of them.
Key = tuple[Any, ...]
Fetch = Callable[[Key], NDArray[Any]]


class _Fetched(BackendArray):
    def __init__(self, shape: tuple[int, ...], dtype: Any, outer: Fetch, points: Fetch | None):
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._outer, self._points = outer, points

    def __getitem__(self, key: Any) -> Any:
        pointwise = isinstance(key, indexing.VectorizedIndexer)
        if self._points and pointwise and not any(isinstance(k, slice) for k in key.tuple):
            return self._points(tuple(k % n for k, n in zip(key.tuple, self.shape, strict=True)))
        if not pointwise:
            return self._select(key.tuple)
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._select)

    def _select(self, key: Key) -> NDArray[Any]:
        single = [isinstance(k, int | np.integer) for k in key]
        key = tuple(
            slice(k % n, k % n + 1) if one else k
            for k, one, n in zip(key, single, self.shape, strict=True)
        )
        values = np.asarray(self._outer(key), self.dtype)
        return values.reshape([n for n, one in zip(values.shape, single, strict=True) if not one])


def lazy_array(
    shape: tuple[int, ...], dtype: Any, outer: Fetch, points: Fetch | None = None
) -> Any:
    """`outer` takes a Key; `points`, arrays of positions that broadcast against each other."""
    lazy: Any = indexing.LazilyIndexedArray(_Fetched(shape, dtype, outer, points))
    return indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))


def positions(part: Any, size: int) -> NDArray[np.int64]:
    """One dimension of a Key, as an array."""
    return np.arange(*part.indices(size)) if isinstance(part, slice) else np.asarray(part) % size


def take(array: NDArray[Any], key: Key) -> NDArray[Any]:
    """Apply a Key to the leading dimensions of an array, touching nothing that it leaves out."""
    slices: Key = (*(k if isinstance(k, slice) else slice(None) for k in key), ...)
    array = array[slices]
    if all(isinstance(k, slice) for k in key):
        return np.array(array)
    sizes = zip(key, array.shape, strict=False)
    return array[np.ix_(*(np.arange(n) if isinstance(k, slice) else k for k, n in sizes))]
