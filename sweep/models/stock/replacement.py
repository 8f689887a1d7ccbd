"""The stocks that replace themselves: the roots of S = R(S)·H (Gómez-Muñoz 1986, eq. 3).

H is the stock per recruit. For every curve, R/S turns at most once, so there is at most one
root on each side of the turn. Only Gómez-Muñoz's curves lack a closed form.
"""

from math import inf, nan
from typing import NamedTuple

from sweep.kernels.jit import helper, inline
from sweep.kernels.lanes import Lanes, Mask, any_lane, isnan, maximum, spill, splat, sqrt, where
from sweep.kernels.outlined import exp, log, power
from sweep.kernels.roots import bracket, narrow, root, searching
from sweep.kernels.rows import row
from sweep.models.stock.natural import DAMPING, STABLE, UNSTABLE, natural_roots
from sweep.models.stock.recruitment import (
    BEVERTON_HOLT,
    CONSTANT,
    CUBE_ROOT_RICKER,
    CUSHING,
    GENERAL,
    HOCKEY_STICK,
    NATURAL_GENERAL,
    QUADRATIC_RICKER,
    RICKER,
    SHEPHERD,
    Curve,
    recruits_from,
)


class Fold(NamedTuple):
    """Where the stable root ends as H falls: at a stock of 0, unless the curve is depensatory."""

    stock: Lanes
    H: Lanes  # 0 if the root never ends; infinite if nothing checks the stock, so there is none.


@helper
def _general_root(curve: Curve, H: Lanes, inside: Lanes, outside: Lanes) -> Lanes:
    """Where R·H = S on the general curve; or, if H is NaN, where R/S peaks.

    Both are roots of (u + v·S)·e^(−bS) − (p + q·S + r·S²), with one change of sign between the
    given points.
    """
    _, a, b, c, d, e = curve
    k, peak = b * c, isnan(H)
    u, v = where(peak, -a * e, a * H), where(peak, 0.0, a * (H * k - e))
    p, q, r = where(peak, d + b - k, 1.0), where(peak, b * (d + k), d), where(peak, k * b * d, 0.0)

    def excess(S: Lanes) -> Lanes:
        return (u + v * S) * exp(-b * S) - (p + (q + r * S) * S)

    search = bracket(inside, maximum(excess(inside), 0.0), outside, excess(outside))
    while searching(search):
        search = narrow(search, excess(search.trial))
    return root(search)


@helper
def find_fold(curve: Curve) -> Fold:
    kind, a, b, c, d, e = curve
    stock = where((kind == QUADRATIC_RICKER) & (b < 0.0) & (c > 0.0), -0.5 * b / c, 0.0)
    rise = b * c - d - b - a * e  # The slope of ln(R/S) at 0.
    depensatory = (kind == GENERAL) & (rise > 0.0)
    if any_lane(depensatory):
        beyond = where(depensatory, 2.0 * rise / (b * (b + 2.0 * d)), nan)
        stock = where(depensatory, _general_root(curve, splat(nan), splat(0.0), beyond), stock)
    H = where((kind == CONSTANT) | (kind == CUSHING), 0.0, 1.0 / a)
    if any_lane(stock != 0.0):
        H = where(stock != 0.0, stock / recruits_from(curve, stock), H)
    checked = (b > 0.0) | (kind == CONSTANT) | ((kind == QUADRATIC_RICKER) & (c > 0.0))
    checked = ((kind == CUSHING) & (b < 1.0)) | ((kind != CUSHING) & checked)
    if any_lane(kind == NATURAL_GENERAL):
        checked &= kind != NATURAL_GENERAL
        checked |= (kind == NATURAL_GENERAL) & (b * c + d * (1.0 - exp(-c)) > 0.0)
    return Fold(stock, where(checked, H, inf))


@helper
def upper_root(curve: Curve, fold: Fold, H: Lanes) -> tuple[Lanes, Lanes]:
    """The stable stock, for an H at or above the fold's; and −d ln(R/S)/d ln S there."""
    kind, a, b, c, d, e = curve
    gain = a * H
    surplus = maximum(gain - 1.0, 0.0)
    S = where(kind == HOCKEY_STICK, gain * b, where(kind == BEVERTON_HOLT, surplus / b, gain))
    damping = where((kind == BEVERTON_HOLT) | (kind == SHEPHERD), surplus / gain, 1.0)
    if any_lane((kind == RICKER) | (kind == QUADRATIC_RICKER) | (kind == CUBE_ROOT_RICKER)):
        L = log(gain)
        x = maximum(L, 0.0) / b
        S = where(kind == RICKER, x, where(kind == CUBE_ROOT_RICKER, x * x * x, S))
        damping = where(kind == RICKER, b * x, where(kind == CUBE_ROOT_RICKER, b * x / 3, damping))
        if any_lane(kind == QUADRATIC_RICKER):
            gap = sqrt(maximum(b * b + 4.0 * c * L, 0.0))
            x = maximum(where(b > 0.0, 2.0 * L / (b + gap), 0.5 * (gap - b) / c), 0.0)
            S = where(kind == QUADRATIC_RICKER, x, S)
            damping = where(kind == QUADRATIC_RICKER, x * gap, damping)
    cushing, shepherd, general = kind == CUSHING, kind == SHEPHERD, kind == GENERAL
    if any_lane(cushing | shepherd):
        x = power(where(cushing, gain, surplus), 1.0 / where(cushing, 1.0 - b, c))
        S = where(cushing, x, where(shepherd, b * x, S))
        damping = where(cushing, 1.0 - b, where(shepherd, c * damping, damping))
    if any_lane(general):
        # At a root e^(bS) ≤ aH + max(aHc − ae/b, 0)·bS, which cannot hold this far out.
        beyond = (2.0 * log(maximum(gain + maximum(gain * c - a * e / b, 0.0), 1.0)) + 1.0) / b
        x = _general_root(curve, H, fold.stock, where(general & (H > 0.0), beyond, nan))
        young = a * e * exp(-b * x)
        falls = (d + b * (1.0 + d * x) + young) / (1.0 + (d + young) * x)
        S = where(general, x, S)
        damping = where(general, maximum(x * (falls - b * c / (1.0 + b * c * x)), 0.0), damping)
    natural = kind == NATURAL_GENERAL
    if any_lane(natural):
        roots = natural_roots(spill(b), spill(c), spill(d), spill(where(natural, surplus + 1, nan)))
        S = where(natural, row(roots, STABLE), S)
        damping = where(natural, row(roots, DAMPING), damping)
    return S, damping


@inline
def stable_root(curve: Curve, fold: Fold, H: Lanes) -> tuple[Lanes, Lanes]:
    """As `upper_root`, for any H: the stock is NaN if there is none."""
    S, damping = upper_root(curve, fold, H)
    return where((H >= fold.H) & ((S != 0.0) | (fold.H == 0.0)), S, nan), damping


@inline
def is_lost(curve: Curve, fold: Fold, H: Lanes, S: Lanes) -> Mask:
    """Whether the stable root `S` is missing because the stock dies out, not because it grows."""
    straight = where(curve.kind == CUSHING, 1.0, 0.0) == curve.b  # R = a·S, if nothing checks it.
    straight &= (curve.kind != NATURAL_GENERAL) & (curve.a * H < 1.0)
    short = (inf > fold.H) & ((fold.H > H) | (curve.a * H <= 1.0))
    return isnan(S) & (short | straight)


@helper
def unstable_root(curve: Curve, fold: Fold, H: Lanes) -> Lanes:
    """The stock below which the population is lost, or NaN."""
    kind, a, b, c, d, _ = curve
    gain = a * H
    S = splat(nan)
    quadratic = (kind == QUADRATIC_RICKER) & (b < 0.0) & (gain < 1.0)
    quadratic &= (H >= fold.H) | (c == 0.0)
    if any_lane(quadratic):
        L = log(gain)
        S = where(quadratic, 2.0 * L / (b - sqrt(maximum(b * b + 4.0 * c * L, 0.0))), S)
    cushing = (kind == CUSHING) & (b > 1.0)
    if any_lane(cushing):
        S = where(cushing, power(gain, 1.0 / (1.0 - b)), S)
    general = (kind == GENERAL) & (fold.stock > 0.0) & (gain < 1.0) & (H >= fold.H)
    if any_lane(general):
        S = where(general, _general_root(curve, H, fold.stock, where(general, 0.0, nan)), S)
    natural = (kind == NATURAL_GENERAL) & (gain < 1.0)
    if any_lane(natural):
        roots = natural_roots(spill(b), spill(c), spill(d), spill(where(natural, gain, nan)))
        S = where(natural, row(roots, UNSTABLE), S)
    return S


@inline
def recruits_of_root(curve: Curve, S: Lanes, H: Lanes) -> Lanes:
    """S/H; or R(0) for the curves that keep a root where no fish lives to spawn."""
    R = where((curve.kind == CONSTANT) & ~isnan(S), curve.a, S / H)
    barren = where(curve.b > 0.0, 0.0, where(curve.b == 0.0, curve.a, inf))
    return where((curve.kind == CUSHING) & (S == 0.0), barren, R)
