"""The IR of a whole kernel: the loop over scenarios, with the user's function inside it."""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.modelling.call import Argument, Call
from sweep.modelling.declare import Floats
from sweep.modelling.folders import installed
from sweep.vectorise import arrays, indexing, sequences
from sweep.vectorise.arrays import View, as_array, each, from_numpy, settled
from sweep.vectorise.code import Code, Slot
from sweep.vectorise.cpu import WIDTH
from sweep.vectorise.joins import Among
from sweep.vectorise.memory import Buffer
from sweep.vectorise.outside import brought_in
from sweep.vectorise.statements import Walk
from sweep.vectorise.values import (
    ALL,
    USES_NUMPY,
    Decline,
    Kind,
    Num,
    Stop,
    Value,
    equal,
    is_number,
    is_wide,
    negate,
)

_MOST_PASSES = 200
_MOST_LABELS = 32
_KINDS = {float: Kind.FLOAT, int: Kind.INT, bool: Kind.BOOL}
#: `rows` has `stride` floats for each argument. `marks` gets two masks for each WIDTH scenarios:
#: those that raised, and those to leave to a plain call. An output that is null is not wanted.
_HEAD = (
    "define void @kernel(double* noalias %rows, i64 %stride, i64 %count, double* noalias %marks, "
    "double** noalias %outputs, double* noalias %scratch, double* noalias %data) "
    "nounwind alignstack(32) {"
)


@dataclass(frozen=True)
class Program:
    text: str
    data: Floats
    scratch: int
    width: int
    given_up: tuple[str, int] | None  # The first line at which it leaves all to a plain call.


def write(call: Call, pinned: Mapping[str, float]) -> Program:
    """`pinned` has the arguments whose values are written into the program."""
    facts: dict[Hashable, Any] = {}
    for _ in range(_MOST_PASSES):
        code = Code(facts)
        try:
            with installed(call.modules):
                _scenarios(code, call, pinned)
        except Decline:
            if not code.stale:
                raise
        except RecursionError:
            break
        except Exception as error:
            if not code.stale:
                raise Decline("lanes cannot follow it") from error
        if not code.stale:
            lines = [*code.declarations, _HEAD, *code.head, *code.regions[0].lines, "ret void", "}"]
            data = np.concatenate([*code.data, [0.0]])
            return Program("\n".join(lines), data, code.scratch + WIDTH, WIDTH, code.given_up)
    raise Decline("it is too intricate for lanes")


def _scenarios(code: Code, call: Call, pinned: Mapping[str, float]) -> None:
    count, stride = (Num(code, name, Kind.INT, False, 0) for name in ("%count", "%stride"))
    rows, marks = Buffer.at_pointer(code, "%rows"), Buffer.at_pointer(code, "%marks")
    counter, always = Slot(code, Kind.INT, False), Slot(code, Kind.INT, False)
    with code.forever("scenarios", None):
        code.go_on((first := (group := counter.get()) * WIDTH) < count)
        lanes = code.select(count - first < WIDTH, count - first, WIDTH)
        code.raised.set(0)
        code.unsure.set(always.get() | code.apply("and", code.apply("shl", ALL, lanes), ALL))
        values = []
        for row, argument in enumerate(call.arguments):
            code.place = (argument.name,)
            if argument.name in pinned:
                values.append(_pinned(code, argument, pinned[argument.name]))
            elif argument.taken is not None and len(argument.taken) == 1:
                with code.at(0):
                    value = rows.read(stride * row)
                values.append(_swept(code, argument, value))
            else:
                values.append(_swept(code, argument, rows.read(stride * row + first, wide=True)))
        code.place, walk, cut = (), Walk(code), len(values) - len(call.keywords)
        with suppress(Stop):
            named = dict(zip(call.keywords, values[cut:], strict=True))
            returned = walk.definite(walk.call(call.function, values[:cut], named))
            outputs = zip(_outputs(code, call, returned), call.shapes.values(), strict=True)
            for k, (value, shape) in enumerate(outputs):
                code.place = ("output", k)
                _store(code, k, walk.definite(value), shape, first, lanes)
        marks.write(group * 2, code.raised.get())
        marks.write(group * 2 + 1, code.unsure.get())
        counter.set(group + 1)
        with code.at(0):  # What was worked out before the loop may have had doubts too.
            always.set(code.unsure.get())


def _pinned(code: Code, argument: Argument, value: float) -> Value:
    if not argument.is_array or not isinstance(argument.options[int(value)], np.ndarray):
        return brought_in(code, argument.decode(value))
    return _contained(code, argument, from_numpy(code, argument.options[int(value)]))


def _contained(code: Code, argument: Argument, array: View) -> Value:
    if argument.kind is np.ndarray:
        code.learn(USES_NUMPY)
        return array
    if argument.kind is tuple and array.shape[0] <= _MOST_LABELS:
        return tuple(sequences.unpack(code, array))
    return indexing.list_of(code, array)


def _swept(code: Code, argument: Argument, value: Num) -> Value:
    options = argument.options
    if argument.kind in _KINDS and not options:
        return code.cast(value, _KINDS[argument.kind])
    index = code.cast(value, Kind.INT)
    if argument.kind is str and len(options) <= _MOST_LABELS:
        return Among(index, options)
    if not argument.is_array or len({(np.shape(x), np.asarray(x).dtype) for x in options}) > 1:
        raise Decline(f'the values of "{argument.name}" are too many, or not alike')
    every = from_numpy(code, np.stack(options), locked="it is shared")
    return _contained(code, argument, arrays.copy(code, indexing.part(code, every, index)))


def _outputs(code: Code, call: Call, returned: Value) -> list[Value]:
    if call.returns == "in order":
        return sequences.unpack(code, returned, len(call.shapes))
    if call.returns == "alone":
        return [returned[0] if type(returned) is tuple and len(returned) == 1 else returned]
    named = returned._asdict() if hasattr(returned, "_asdict") else returned
    if not isinstance(named, Mapping) or not (call.picked or named.keys() <= call.shapes.keys()):
        raise Decline("it does not return the same names on every path")
    return [named.get(name) for name in call.shapes]


def _store(
    code: Code, k: int, value: Value, shape: tuple[int, ...], first: Num, lanes: Num
) -> None:
    if isinstance(value, Among | str | None):
        raise Decline("an output must be a number or an array")
    value = value if is_number(value) else settled(code, as_array(code, value))
    if len(getattr(value, "shape", ())) != len(shape):
        raise Decline("an output does not have the same shape on every path")
    for found, length, room in zip(*(shape and (value.shape, shape, value.room)), strict=True):
        code.fail(room < length or negate(equal(found, length)))
    place = code.raw(f"getelementptr double*, double** %outputs, i64 {k}")
    output = Buffer.at_pointer(code, pointer := code.raw(f"load double*, double** {place}"))
    wanted = code.emit(f"icmp ne double* {pointer}, null", Kind.BOOL, False)
    if not shape:
        with code.when(wanted & (lanes >= WIDTH)):
            output.write(first, value, wide=True)
        wanted &= lanes < WIDTH
    with code.when(wanted):
        if not shape or is_wide(value.offset):
            value = arrays.copy(code, each(code, lambda _, x: x, value if shape else [value]))
        dense = arrays.whole_buffer(output, arrays.frame(*shape or [1]))
        with code.count(lanes) as lane, arrays.every(code, dense.shape) as index:
            one = value.buffer.read(value.buffer.position(value.position(index), lane))
            output.write((first + lane) * math.prod(shape) + dense.position(index), one)
