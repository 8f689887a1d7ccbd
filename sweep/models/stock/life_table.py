"""From a scenario's parameters to its life table and curve, and from answers to outputs."""

from math import inf, nan

from sweep.kernels.jit import Floats, Scenarios, helper, inline
from sweep.kernels.lanes import (
    Lanes,
    Mask,
    any_lane,
    given,
    isnan,
    load,
    maximum,
    minimum,
    put_lanes,
    splat,
    sqrt,
    where,
)
from sweep.kernels.outlined import exp, log
from sweep.kernels.roots import FAILED
from sweep.kernels.rows import set_entry
from sweep.models.mortality.laws import mortality_at_age
from sweep.models.stock.per_recruit import Life, per_recruit
from sweep.models.stock.recruitment import (
    BEVERTON_HOLT,
    CONSTANT,
    CUSHING,
    GENERAL,
    HOCKEY_STICK,
    NATURAL_GENERAL,
    QUADRATIC_RICKER,
    RICKER,
    SCALED_RICKER,
    SHEPHERD,
    Curve,
)
from sweep.status import IMPOSSIBLE, NO_CONVERGENCE, OVERFLOW

#: Mortality is held between this and its inverse, so that no formula meets 0/0 or 0·∞.
_TINY = 1e-100


@inline
def _read(column: Floats, at: int, alone: bool) -> Lanes:
    """WIDTH scenarios' values from `at` on; or, if `alone`, that one's in every lane."""
    return splat(column[at]) if alone else load(column, at)


@inline
def load_life(p: Scenarios, at: int, alone: bool, table: Floats, ages: Floats) -> tuple[Life, Mask]:
    """Fill `ages` from the rows of the age table. Also gives the lanes that are possible."""
    first = given(_read(p.recruit_age, at, alone), table[0, 0])
    last = given(_read(p.last_age, at, alone), table[-1, 0])
    maturity_age, capture_age = _read(p.maturity_age, at, alone), _read(p.capture_age, at, alone)
    before, plus = _read(p.M_before_spawning, at, alone), _read(p.plus_group, at, alone)
    law, M = _read(p.law, at, alone), splat(0.0)
    for row in range(len(table)):
        age = last - (len(table) - 1 - row)
        M = given(_read(p.M, at, alone), table[row, 1])
        if any_lane(law != 0.0):
            M = mortality_at_age(
                law,
                age,
                M,
                _read(p.senescence_age, at, alone),
                _read(p.m0, at, alone),
                _read(p.m1, at, alone),
                _read(p.stress_increase, at, alone),
                _read(p.hatching_mortality, at, alone),
            )
        M = minimum(M, 1.0 / _TINY) * _read(p.M_scale, at, alone)
        M = where(age < first, _TINY, maximum(M, _TINY))
        spawning = where((age < first) | (age < maturity_age), 0.0, table[row, 2] * table[row, 3])
        if any_lane(before > 0.0):
            spawning *= exp(-before * M)
        exposed = where(age < first, 0.0, minimum(maximum(age + 1.0 - capture_age, 0.0), 1.0))
        for what, lanes in enumerate((M, exposed * table[row, 5], spawning, splat(table[row, 4]))):
            set_entry(ages, row, what, lanes)
    # A plus group that never dies is infinite.
    possible = (first <= last) & ~(maturity_age > last) & ((plus == 0.0) | (M > _TINY))
    return Life(ages, plus, _read(p.F_before_spawning, at, alone)), possible


@helper
def plain_curve(curve: Curve) -> tuple[Curve, Mask]:
    """The same curve with the coefficients of CURVES, and the lanes where they are possible."""
    kind, a, b, c, d, e = curve
    natural, scaled = kind == NATURAL_GENERAL, kind == SCALED_RICKER
    if any_lane(scaled):
        a, b = where(scaled, exp(a) * given(c, b) / b, a), where(scaled, a / b, b)
        kind = where(scaled, where(curve.b > 0.0, RICKER, nan), kind)
    if any_lane(natural):
        _, alpha, k, M1, M2, t = curve
        a, b = where(natural, alpha * exp(-M1 * t), a), where(natural, k * alpha * t, b)
        usual = natural & (k >= 0.0) & (k + M2 >= 0.0)
        c = where(usual, 1.0 / (M1 * t), where(natural, M1 * t, c))
        d = where(usual, alpha * (k + M2) / M1, where(natural, M2 * alpha * t, d))
        e = where(natural, -M2 / M1, e)
        kind = where(natural & ~((M1 > 0.0) & (t > 0.0)), nan, where(usual, GENERAL, kind))
    general = kind == GENERAL
    sound = (kind == CONSTANT) | ((kind == CUSHING) | (kind == QUADRATIC_RICKER)) & ~isnan(b)
    sound |= (b > 0.0) | ((b == 0.0) & (kind != HOCKEY_STICK) & (kind != SHEPHERD))
    sound |= (kind == NATURAL_GENERAL) & (abs(b) + c + abs(d) < inf)
    sound &= ((kind != QUADRATIC_RICKER) | (c >= 0.0)) & ((kind != SHEPHERD) | (c > 0.0))
    if any_lane(general):
        # The denominator stays positive if it is so where (1/S + d)·e^(bS) is least.
        S = 2.0 / (b + sqrt(b * (b + 4.0 * d)))
        positive = where(b > 0.0, (1.0 / S + d) * exp(b * S), d) + a * e
        sound &= ~general | ((c >= 0.0) & (d >= 0.0) & (positive >= 0.0))
        flat = general & (b == 0.0)
        kind, b = where(flat, BEVERTON_HOLT, kind), where(flat, positive, b)
    return Curve(kind, a, b, c, d, e), sound & (a > 0.0) & (a < inf) & ~isnan(kind)


@helper
def _steep_curve(curve: Curve, h: Lanes, R0: Lanes, H0: Lanes) -> Curve:
    """The curve through (R0·H0, R0) that gives h·R0 recruits at a fifth of that stock."""
    ricker = (curve.kind == RICKER) & ~isnan(h)
    holt = (curve.kind == BEVERTON_HOLT) & ~isnan(h)
    L = 1.25 * log(5.0 * h)
    a = where(ricker, exp(L) / H0, where(holt, 4.0 * h / ((1.0 - h) * H0), curve.a))
    b = where(ricker, L, (5.0 * h - 1.0) / (1.0 - h)) / (R0 * H0)
    level = (holt & (h == 1.0)) | ((curve.kind == CONSTANT) & isnan(curve.a))
    kind, a = where(level, CONSTANT, curve.kind), where(level, R0, a)
    return Curve(kind, a, where(ricker | holt, b, curve.b), curve.c, curve.d, curve.e)


@inline
def load_curve(p: Scenarios, at: int, alone: bool, life: Life) -> tuple[Curve, Mask]:
    curve = Curve(
        _read(p.curve, at, alone),
        _read(p.sr_a, at, alone),
        _read(p.sr_b, at, alone),
        _read(p.sr_c, at, alone),
        _read(p.sr_d, at, alone),
        _read(p.sr_e, at, alone),
    )
    h = _read(p.steepness, at, alone)
    H0 = per_recruit(life, splat(0.0))[0] if any_lane(h > 0.0) else h
    return plain_curve(_steep_curve(curve, h, _read(p.unfished_recruits, at, alone), H0))


@helper
def report(output: Floats, at: int, value: Lanes, outcome: Lanes) -> Lanes:
    """Store the finite values, if the output was asked for, and note the others in `outcome`."""
    if output.size == 0:
        return outcome
    put_lanes(output, at, where((outcome != IMPOSSIBLE) & (abs(value) < inf), value, nan))
    worse = where(value == FAILED, NO_CONVERGENCE, where(value == inf, OVERFLOW, outcome))
    return where(outcome == IMPOSSIBLE, outcome, worse)
