"""Python's arithmetic on numbers, at least one of which is a Num.

Sums, products, quotients and roots have the bits of a plain call: nothing is fused or reordered.
"""

import math
from collections.abc import Callable
from functools import partial, reduce

from sweep.vectorise.code import Code, Slot
from sweep.vectorise.cpu import HAS_FMA
from sweep.vectorise.memory import by_lane
from sweep.vectorise.values import (
    LIMIT,
    USES_NUMPY,
    Decline,
    Kind,
    Num,
    Value,
    equal,
    is_wide,
    kind_of,
    negate,
    some,
)

_SMALL_POWER = 15
Ours = Callable[[Value], Num]


def common_kind(*kinds: Kind) -> Kind:
    """Of a value that has one of these kinds, depending on the path that led to it."""
    if max(kinds) == Kind.FLOAT and min(kinds) < Kind.FLOAT:
        return Kind.EITHER
    return max(kinds)


def truth(code: Code, x: Value) -> Value:
    return code.cast(x, Kind.BOOL) if isinstance(x, Num) else bool(x)


def is_nan(x: Value) -> Value:
    return negate(equal(x, x))


def pick(code: Code, test: Value, yes: Value, no: Value) -> Value:
    test = test if isinstance(test, Num) else bool(test)
    return code.select(test, yes, no, common_kind(kind_of(yes), kind_of(no)))


def least(code: Code, a: Value, b: Value) -> Value:
    return pick(code, b < a, b, a)


def greatest(code: Code, a: Value, b: Value) -> Value:
    return pick(code, b > a, b, a)


def whole(code: Code, x: Value, rounding: str = "trunc") -> Value:
    """`int(x)`, or with another of LLVM's roundings."""
    if kind_of(x) <= Kind.INT:
        return x + 0
    fits = abs(x) < LIMIT
    code.doubt(negate(fits))
    return code.cast(code.intrinsic(rounding, code.select(fits, x, 0.0)) + 0.0, Kind.INT)


def _checked(code: Code, result: Num, *inputs: Value) -> Num:
    """A whole sum that outgrows LIMIT is left to Python. A counter never does."""
    if result.kind == Kind.INT and not any(isinstance(x, int) and abs(x) < 1000 for x in inputs):
        code.doubt(abs(result) > int(LIMIT))
    return result


def add(code: Code, a: Value, b: Value) -> Value:
    if kind_of(a) == kind_of(b) == Kind.BOOL and USES_NUMPY in code.facts:
        code.doubt(a & b)  # Python makes it 2, and NumPy true.
        return a | b
    return _checked(code, a + b, a, b)


def subtract(code: Code, a: Value, b: Value) -> Value:
    return _checked(code, a - b, a, b)


def multiply(code: Code, a: Value, b: Value) -> Value:
    product = a & b if kind_of(a) == kind_of(b) == Kind.BOOL and USES_NUMPY in code.facts else a * b
    if product.kind != Kind.INT:
        return product
    code.doubt(abs(code.cast(a, Kind.FLOAT) * b) > LIMIT)
    return code.apply("add", product, 0)  # A whole number is never −0.


def divide(code: Code, a: Value, b: Value) -> Value:
    """A divisor that seldom changes becomes its reciprocal in two parts, good to 104 bits, and so
    gives the quotient's own bits (Brisebarre, Muller and Raina 2004)."""
    seldom = not is_wide(b) or code.outermost(b) < code.outermost(a, b)
    exact = not isinstance(b, Num) and abs(math.frexp(b)[0]) == 0.5
    if not (is_wide(a) and seldom and HAS_FMA) or exact:
        return code.apply("div", a, b)
    fma, b = partial(code.intrinsic, "fma"), code.cast(b, Kind.FLOAT)
    with code.at(code.outermost(b)):
        code.doubt(((abs(b) > 0.0) & (abs(b) < 1e-200)) | ((abs(b) > 1e200) & (abs(b) < math.inf)))
    high = 1.0 / b
    high = code.select(fma(-high, b, 1.0) < 0.0, high * (1 - 2.0**-53), high)
    rest = fma(-high, b, 1.0)  # The parts have one sign, so that infinity does not make NaN.
    return fma(a, high, a * (high * code.select(rest > 2.0**-110, rest, 2.0**-110)))


def floor_and_rest(code: Code, a: Value, b: Value) -> tuple[Value, Value]:
    """`divmod(a, b)`, where `b` is not 0."""
    kind = max(kind_of(a), kind_of(b), Kind.INT)
    if kind == Kind.INT and not is_wide(a) and isinstance(b, int) and b > 0:
        rest = code.apply("srem", a, b)
        rest = code.select(rest < 0, rest + b, rest)
        return code.apply("sdiv", a - rest, b), rest
    if kind == Kind.INT:
        code.doubt(equal(b, 0))
        floor = whole(code, code.cast(a, Kind.FLOAT) / b, "floor")
        return floor, a - floor * b
    rest = libm(code, "fmod", a, b)
    wraps = negate(equal(rest, 0.0)) & ((rest < 0.0) ^ (b < 0.0))
    floor = code.intrinsic("rint", (a - rest) / b - code.select(wraps, 1.0, 0.0), kind=kind)
    rest = code.select(equal(rest, 0.0), code.intrinsic("copysign", 0.0, b), rest)
    return floor, code.cast(code.select(wraps, rest + b, rest), kind)


def libm(code: Code, name: str, *values: Value) -> Num:
    """One of C's functions of floats, a lane at a time."""
    types = ", ".join(["double"] * len(values))
    code.declarations[f"declare double @libm.{name}({types})"] = None

    def call(*inputs: Value) -> Num:
        arguments = ", ".join(str(code.cast(each, Kind.FLOAT)) for each in inputs)
        return code.emit(f"call double @libm.{name}({arguments})", Kind.FLOAT, False)

    with code.at(code.outermost(*values)):
        if any(map(is_wide, values)):
            return by_lane(code, lambda _, *inputs: call(*inputs), *values)
        return call(*values)


def mended(code: Code, usual: Value, unusual: Value, mend: Callable[[Value], Value]) -> Value:
    """`usual`, but `mend(usual)` in the lanes that are `unusual`, which mostly none is."""
    if not isinstance(unusual, Num):
        return mend(usual) if unusual else usual
    with code.at(code.outermost(usual, unusual)):
        result = Slot(code, Kind.FLOAT, True, usual)
        # The first test is the quicker, and the second leaves out the lanes that do not count.
        with code.if_any(unusual), code.when(some(code.bits(unusual) & code.running())):
            result.set(code.select(unusual, mend(usual), usual))
        return result.get()


def power(
    code: Code, x: Value, y: Value, exp: Callable[..., Num], log: Callable[..., Num]
) -> Value:
    """`x ** y`. Whole powers and square roots are exact wherever they can be."""
    kinds = kind_of(x), kind_of(y)
    if not isinstance(y, Num) and abs(y) <= _SMALL_POWER and y == int(y):
        exact = max(kinds) <= Kind.INT and y >= 0
        base = x + 0 if exact else code.cast(x, Kind.FLOAT)
        if not y:
            return 1 if exact else 1.0
        product = reduce(lambda a, b: multiply(code, a, b), [base] * abs(int(y)))
        return product if y > 0 else 1.0 / product
    x, y = code.cast(x, Kind.FLOAT), y if isinstance(y, Num) else float(y)
    if not is_wide(x) and not is_wide(y):
        result = libm(code, "pow", x, y)
    else:
        with code.at(code.outermost(x, y)):
            result = _wide_power(code, x, y, exp, log)
    return result if Kind.FLOAT in kinds else code.cast(result, Kind.EITHER)


def _wide_power(code: Code, x: Num, y: Value, exp: Ours, log: Ours) -> Value:
    def signed(found: Value) -> Value:
        return code.select(equal(x, -math.inf), code.select(y > 0, math.inf, 0.0), found)

    integral = equal(code.intrinsic("floor", y), y) if isinstance(y, Num) else y % 1 == 0
    small, root = integral & (abs(y) <= _SMALL_POWER), equal(y, 0.5)
    usual = (abs(y) < math.inf) & negate(integral | root)
    result = Slot(code, Kind.FLOAT, True)
    for k, (test, work) in enumerate(
        [
            (usual, lambda: signed(exp(y * log(x)))),
            (root, lambda: signed(code.intrinsic("sqrt", x) + 0.0)),
            (small, lambda: _by_squares(code, x, y)),
            (negate(usual | root | small), lambda: libm(code, "pow", x, y)),
        ]
    ):
        if isinstance(test, Num) or test:
            with code.when(some(code.bits(test) & code.mask)):
                result.set(code.select(test, work(), result.get()) if k else work())
    return result.get()


def _by_squares(code: Code, x: Num, y: Num) -> Value:
    squares, product, left = [x], 1.0, abs(y)
    while 2 ** len(squares) <= _SMALL_POWER:
        squares.append(squares[-1] * squares[-1])
    for bit, square in reversed(list(enumerate(squares))):
        has = left >= 2**bit
        product, left = (
            code.select(has, product * square, product),
            code.select(has, left - 2**bit, left),
        )
    return code.select(y < 0, 1.0 / product, product)


def logical(name: str) -> Callable[..., Value]:
    def apply(code: Code, a: Value, b: Value) -> Value:
        if max(kind_of(a), kind_of(b)) != Kind.BOOL:
            raise Decline("lanes take & | and ^ between tests only")
        return code.apply(name, a, b)

    return apply
