"""Stock-recruitment curves (Cushing 1973, ch. 4 and 5; Gómez-Muñoz 1986, eq. 1)."""

from math import inf
from typing import NamedTuple

import numpy as np

from sweep.kernels.jit import Floats, helper, kernel
from sweep.kernels.lanes import Lanes, any_lane, minimum, where
from sweep.kernels.outlined import exp, power
from sweep.models.stock.natural import crowding

# Positions among the labels of `curve`. The last two are other ways to write RICKER and GENERAL.
# `plain_curve` leaves NATURAL_GENERAL only for the curves of `natural.py`.
CONSTANT, RICKER, BEVERTON_HOLT, CUSHING, QUADRATIC_RICKER, HOCKEY_STICK = range(6)
SHEPHERD, GENERAL, CUBE_ROOT_RICKER, SCALED_RICKER, NATURAL_GENERAL = range(6, 11)


class Curve(NamedTuple):
    kind: Lanes
    a: Lanes
    b: Lanes
    c: Lanes
    d: Lanes
    e: Lanes


@helper
def recruits_from(curve: Curve, S: Lanes) -> Lanes:
    """R(S), the recruits that a spawning stock gives."""
    kind, a, b, c, d, e = curve
    R = where(kind == HOCKEY_STICK, a * minimum(S, b), a)
    if any_lane(kind == BEVERTON_HOLT):
        R = where(kind == BEVERTON_HOLT, a * S / (1.0 + b * S), R)
    powered = (kind == CUSHING) | (kind == SHEPHERD) | (kind == CUBE_ROOT_RICKER)
    x = S
    if any_lane(powered):
        exponent = where(kind == CUSHING, b, where(kind == SHEPHERD, c, 1 / 3))
        x = where(powered, power(where(kind == SHEPHERD, S / b, S), exponent), S)
        R = where(kind == CUSHING, a * x, where(kind == SHEPHERD, a * S / (1.0 + x), R))
    domed = (kind == RICKER) | (kind == QUADRATIC_RICKER) | (kind >= GENERAL)
    if any_lane(domed):
        dome = a * S * exp(-x * where(kind == QUADRATIC_RICKER, b + c * S, b))
        R = where(domed, dome, R)
        if any_lane(kind == GENERAL):
            R = where(kind == GENERAL, dome * (1.0 + b * c * S) / (1.0 + d * S + e * dome), R)
        if any_lane(kind == NATURAL_GENERAL):
            G = crowding(b, c, d, S)
            R = where(kind == NATURAL_GENERAL, where(G > 0.0, a * S / G, inf), R)
    return R


@kernel
def recruits_at(curve_index: int, coefficients: Floats, stock: Floats) -> Floats:
    """R at each of a 1-D array of stocks, for a position in CURVES and sr_a to sr_e."""
    k = coefficients
    curve = Curve(float(curve_index), k[0], k[1], k[2], k[3], k[4])
    recruits = np.empty(stock.size)
    for i in range(stock.size):
        recruits[i] = recruits_from(curve, stock[i])
    return recruits
