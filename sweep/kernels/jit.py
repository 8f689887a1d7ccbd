"""The numba settings, in one place.

There is no fastmath. Its "contract" flag lets the compiler fuse a product in one copy of a loop
and not in another, which makes a value depend on its place in a block; `lanes.fma` fuses on
request. Its other flags break the tests for NaN and infinity.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Floats = NDArray[np.float64]
Codes = NDArray[np.int8]
#: A record with an array for each Number, Choice and Switch: `scenarios.F[i]`.
Scenarios = Any

_SETTINGS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. `engine.compiler` adds the cache on disk."""
    return cast(Function, njit(**_SETTINGS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, njit(no_cpython_wrapper=True, **_SETTINGS)(function))


def borrower(function: Function) -> Function:
    """A helper that makes and returns no array, and so need not count references to its own."""
    return cast(Function, njit(no_cpython_wrapper=True, _nrt=False, **_SETTINGS)(function))


def inline(function: Function) -> Function:
    """Compile a helper into each of its callers."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_SETTINGS)(function))


@inline
def put(output: Floats, index: Any, value: float) -> None:
    """Set one cell of an output, if that output was asked for."""
    if output.size:
        output[index] = value
