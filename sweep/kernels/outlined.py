"""Elementary functions as calls. Where a kernel needs many, a copy of each slows the compiler."""

from sweep.kernels import elementary
from sweep.kernels.jit import helper
from sweep.kernels.lanes import Lanes, where


@helper
def exp(x: Lanes) -> Lanes:
    return elementary.exp(x)


@helper
def log(x: Lanes) -> Lanes:
    return elementary.log(x)


@helper
def power(base: Lanes, exponent: Lanes) -> Lanes:
    return where(exponent == 0.0, 1.0, elementary.exp(exponent * elementary.log(base)))
