"""Lanes: WIDTH float64 values that compiled code treats as one number.

numba has no vector exp or log, and its loop vectoriser gives up without a word. Lanes are LLVM
vectors, which LLVM splits to fit any CPU's registers, so code written with them is always
vectorised. Arithmetic and comparisons work between Lanes and plain numbers; a comparison gives
a Mask, which takes `&`, `|` and `~`. The functions here take plain numbers too, so one helper
serves both. Each lane's value never depends on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from sweep.kernels import WIDTH
from sweep.kernels.jit import Codes, Floats, inline

Lanes = Any
Mask = Any

_DOUBLE, _INT, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)


class _VectorType(types.Type):
    def __init__(self, name: str, element: Any) -> None:
        self.element = element
        super().__init__(name)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(kind.element, WIDTH))


_LANES, _MASK = _VectorType("Lanes", _DOUBLE), _VectorType("Mask", ir.IntType(1))


def _spread(builder: Any, value: Any) -> Any:
    """A scalar IR value in every lane."""
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, value, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _call(builder: Any, name: str, *values: Any) -> Any:
    """Call one of LLVM's floating-point intrinsics."""
    kind = values[0].type
    suffix = f"v{WIDTH}f64" if kind == _VECTOR else "f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _elementwise(emit: Callable[..., Any], *kinds: Any, test: bool = False) -> tuple[Any, Any]:
    """The signature and code of an operation on any mix of Lanes, Masks and plain values."""
    wide = any(isinstance(kind, _VectorType) for kind in kinds)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def operand(value: Any, kind: Any) -> Any:
            if isinstance(kind, _VectorType):
                return value
            if not isinstance(kind, types.Boolean):
                value = context.cast(builder, value, kind, types.float64)
            return _spread(builder, value) if wide else value

        return emit(builder, *map(operand, values, signature.args))

    result = (_MASK if wide else types.boolean) if test else (_LANES if wide else types.float64)
    return result(*kinds), generate


def _define(symbol: Any, emit: Callable[..., Any], on: _VectorType, test: bool = False) -> None:
    """Give Lanes or Masks a Python operator."""
    plain = types.Number if on is _LANES else types.Boolean

    @infer_global(symbol)
    class Typing(AbstractTemplate):
        def generic(self, kinds: Any, _: Any) -> Any:
            if on in kinds and all(kind == on or isinstance(kind, plain) for kind in kinds):
                return _elementwise(emit, *map(types.unliteral, kinds), test=test)[0]
            return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _elementwise(emit, *signature.args)[1](context, builder, signature, values)

    for kinds in (on,), (on, on), (on, plain), (plain, on):
        lower_builtin(symbol, *kinds)(lower)


def _comparison(symbol: str) -> Callable[..., Any]:
    """As in Python, NaN differs from everything and passes no other comparison."""
    compare = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, left, right: compare(builder, symbol, left, right)


for _name, _method in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in "", "i":
        _define(getattr(operator, _prefix + _name), getattr(ir.IRBuilder, _method), _LANES)
for _name, _symbol in {
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "eq": "==",
    "ne": "!=",
}.items():
    _define(getattr(operator, _name), _comparison(_symbol), _LANES, test=True)
for _name, _method in {"and_": "and_", "iand": "and_", "or_": "or_", "ior": "or_"}.items():
    _define(getattr(operator, _name), getattr(ir.IRBuilder, _method), _MASK, test=True)
_define(operator.invert, ir.IRBuilder.not_, _MASK, test=True)
_define(operator.neg, ir.IRBuilder.fneg, _LANES)
_define(abs, lambda builder, x: _call(builder, "fabs", x), _LANES)


@intrinsic
def where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`where(condition, yes, no)`. Both are worked out, whatever the condition."""
    return _elementwise(ir.IRBuilder.select, condition, yes, no)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """`fma(a, b, c)`: a·b + c, in one step on CPUs that have it."""
    return _elementwise(lambda builder, *x: _call(builder, "fmuladd", *x), a, b, c)


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    """`sqrt(x)`."""
    return _elementwise(lambda builder, x: _call(builder, "sqrt", x), x)


def _shift(emit: Callable[..., Any], places: int) -> Callable[..., Any]:
    def shifted(builder: Any, x: Any) -> Any:
        amount = _spread(builder, _INT(places)) if x.type == _VECTOR else _INT(places)
        return builder.bitcast(emit(builder, builder.bitcast(x, amount.type), amount), x.type)

    return shifted


@intrinsic
def bits_to_exponent(_: Any, x: Any) -> Any:
    """The float whose bits are those of `x`, moved 52 places up."""
    return _elementwise(_shift(ir.IRBuilder.shl, 52), x)


@intrinsic
def exponent_to_bits(_: Any, x: Any, onto: Any) -> Any:
    """`onto`, with the sign and exponent bits of `x` set in its lowest twelve."""

    def emit(builder: Any, x: Any, onto: Any) -> Any:
        bits = ir.VectorType(_INT, WIDTH) if x.type == _VECTOR else _INT
        low = builder.bitcast(_shift(ir.IRBuilder.lshr, 52)(builder, x), bits)
        return builder.bitcast(builder.or_(low, builder.bitcast(onto, bits)), x.type)

    return _elementwise(emit, x, onto)


@intrinsic
def splat(_: Any, x: Any) -> Any:
    """`splat(x)`: a plain number in every lane. A variable that will hold Lanes starts so."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(builder, context.cast(builder, values[0], x, types.float64))

    return _LANES(x), generate


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    """`any_lane(mask)`: whether it holds anywhere. Use it to skip work, never to pick a value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if mask != _MASK:
            return values[0]
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), generate


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`load(array, start)`: WIDTH values from a flat position of a C-ordered array. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return (_LANES(array, types.intp), generate) if _is_contiguous(array) else None


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """`store(array, start, lanes)`: the reverse of `load`. Unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), generate) if _is_contiguous(array) else None


@intrinsic
def spill(_: Any, lanes: Any) -> Any:
    """`spill(lanes)`: an array on the caller's stack, good until it runs again. Never return it."""
    kind = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once(builder, _DOUBLE, size=WIDTH)
        builder.store(values[0], builder.bitcast(room, _VECTOR.as_pointer()), align=8)
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array, data=room, shape=[_INT(WIDTH)], strides=[_INT(8)], itemsize=8, meminfo=None
        )
        return array._getvalue()

    return kind(_LANES), generate


@inline
def put_lanes(output: Floats, start: int, lanes: Lanes) -> None:
    """Set up to WIDTH cells of a 1-D output, if it was asked for, and none past its end."""
    if start + WIDTH <= output.size:
        store(output, start, lanes)
    elif start < output.size:
        values = spill(lanes)
        for lane in range(output.size - start):
            output[start + lane] = values[lane]


@inline
def put_status(status: Codes, at: int, outcome: Lanes) -> None:
    """Set up to WIDTH statuses, from codes held as Lanes."""
    codes = spill(outcome)
    for lane in range(min(WIDTH, status.size - at)):
        status[at + lane] = codes[lane]


@inline
def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The greater; `a` if either is NaN."""
    return where(b > a, b, a)


@inline
def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The lesser; `a` if either is NaN."""
    return where(b < a, b, a)


@inline
def isnan(x: Lanes) -> Mask:
    return x != x


@inline
def given(value: Lanes, otherwise: Lanes) -> Lanes:
    """The user's value of a parameter that the model can also work out."""
    return where(isnan(value), otherwise, value)
