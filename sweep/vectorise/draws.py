"""`np.random.default_rng(seed)` on lanes, with the draws of a plain call.

Each lane has a PCG64 (O'Neill 2014), seeded as NumPy's SeedSequence does it. NumPy's own C
functions, which it exports for this use, turn the bits into draws.
"""

import ast
import math
from collections.abc import Callable
from functools import cache, partial

from sweep.vectorise import arrays, maths, operators
from sweep.vectorise.array_functions import full
from sweep.vectorise.arrays import as_array, each
from sweep.vectorise.code import Code, Slot
from sweep.vectorise.cpu import WIDTH
from sweep.vectorise.memory import Buffer
from sweep.vectorise.values import (
    Decline,
    Kind,
    Num,
    Value,
    equal,
    is_number,
    is_wide,
    kind_of,
    negate,
)

METHODS = ["random", "standard_normal", "normal", "lognormal", "uniform", "exponential"]

_MOST_KEPT, _MOST_SEEDS, _KEPT_FLOATS = 4000, 2**14, 2**21
_STEP = 0x2360ED051FC65DA44385DF649FCCF645
_DRAW = """
declare double @numpy.random_standard_NAME(i8*)
define internal void @draw_NAME(double* %states, double* %out, i64 %mask) noinline {
start:
  %source = alloca [5 x i8*]
  %state = getelementptr [5 x i8*], [5 x i8*]* %source, i64 0, i64 0
  %whole = getelementptr i8*, i8** %state, i64 1
  store i8* bitcast (i64 (i128*)* @next to i8*), i8** %whole
  %real = getelementptr i8*, i8** %state, i64 3
  store i8* bitcast (double (i128*)* @next_real to i8*), i8** %real
  br label %test
test:
  %left = phi i64 [%mask, %start], [%rest, %one]
  %done = icmp eq i64 %left, 0
  br i1 %done, label %end, label %one
one:
  %lane = call i64 @llvm.cttz.i64(i64 %left, i1 true)
  %offset = shl i64 %lane, 2
  %own = getelementptr double, double* %states, i64 %offset
  %bytes = bitcast double* %own to i8*
  store i8* %bytes, i8** %state
  %given = bitcast i8** %state to i8*
  %value = call double @numpy.random_standard_NAME(i8* %given)
  %place = getelementptr double, double* %out, i64 %lane
  store double %value, double* %place
  %less = sub i64 %left, 1
  %rest = and i64 %left, %less
  br label %test
end:
  ret void
}
"""
_NEXT = f"""
declare i64 @llvm.cttz.i64(i64, i1)
declare i64 @llvm.fshr.i64(i64, i64, i64)
define internal i64 @next(i128* %at) {{
  %second = getelementptr i128, i128* %at, i64 1
  %old = load i128, i128* %at, align 8
  %increment = load i128, i128* %second, align 8
  %product = mul i128 %old, {_STEP}
  %new = add i128 %product, %increment
  store i128 %new, i128* %at, align 8
  %shifted = lshr i128 %new, 64
  %high = trunc i128 %shifted to i64
  %low = trunc i128 %new to i64
  %mixed = xor i64 %high, %low
  %turn = lshr i64 %high, 58
  %bits = call i64 @llvm.fshr.i64(i64 %mixed, i64 %mixed, i64 %turn)
  ret i64 %bits
}}
define internal double @next_real(i128* %at) {{
  %bits = call i64 @next(i128* %at)
  %top = lshr i64 %bits, 11
  %whole = sitofp i64 %top to double
  %real = fmul double %whole, 0x3CA0000000000000
  ret double %real
}}
"""


@cache
def _seeding() -> str:
    """The IR of `@seed(state, seed)`."""
    lines: list[str] = []

    def do(text: str) -> str:
        lines.append(f"%s{len(lines)} = {text}")
        return f"%s{len(lines) - 1}"

    def folded(word: str) -> str:
        return do(f"xor i32 {word}, {do(f'lshr i32 {word}, 16')}")

    def hasher(constant: int, factor: int) -> Callable[[str], str]:
        def hashed(word: str) -> str:
            nonlocal constant
            word, constant = do(f"xor i32 {word}, {constant}"), constant * factor % 2**32
            return folded(do(f"mul i32 {word}, {constant}"))

        return hashed

    hashed = hasher(0x43B0D7E5, 0x931E8875)
    halves = [do(f"trunc i64 {each} to i32") for each in ("%seed", do("lshr i64 %seed, 32"))]
    pool = [hashed(word) for word in (*halves, "0", "0")]
    for source, target in ((a, b) for a in range(4) for b in range(4) if a != b):
        kept = do(f"mul i32 {pool[target]}, {0xCA01F9DD}")
        taken = do(f"mul i32 {hashed(pool[source])}, {0x4973F715}")
        pool[target] = folded(do(f"sub i32 {kept}, {taken}"))
    hashed, numbers = hasher(0x8B51F9DD, 0x58F38DED), []
    for _ in range(2):
        number = "0"
        for word, shift in zip(pool, (64, 96, 0, 32), strict=True):
            wide = do(f"zext i32 {hashed(word)} to i128")
            number = do(f"or i128 {number}, {do(f'shl i128 {wide}, {shift}')}")
        numbers.append(number)
    increment = do(f"or i128 {do(f'shl i128 {numbers[1]}, 1')}, 1")
    state = do(f"mul i128 {do(f'add i128 {increment}, {numbers[0]}')}, {_STEP}")
    first = do("bitcast double* %at to i128*")
    second = do(f"getelementptr i128, i128* {first}, i64 1")
    for value, place in (do(f"add i128 {state}, {increment}"), first), (increment, second):
        lines.append(f"store i128 {value}, i128* {place}, align 8")
    head = "define internal void @seed(double* %at, i64 %seed) noinline {"
    return "\n".join([head, *lines, "ret void", "}"])


class Generator:
    """One for all lanes while they have one seed and draw together; else one for each.

    Scenarios mostly share their seeds. So where a seed's draws are all of one kind, and few, they
    are made at the start and kept for the next scenario that has it.
    """

    def __init__(self, code: Code, seed: Value = None) -> None:
        if not is_number(seed) or kind_of(seed) != Kind.INT:
            raise Decline("default_rng needs one whole number as its seed", "Add seed: int = 1.")
        code.doubt((seed < 0) | (abs(code.cast(seed, Kind.FLOAT)) >= 2.0**53))
        code.declarations |= dict.fromkeys([_NEXT, _seeding()])
        self.code, self.mask, self.born, self.site = code, code.mask, code.level, code.place
        self.most = 0.0  # Draws that it can have made by now.
        apart = ("lanes draw apart", self.site) in code.facts
        kinds, count = code.facts.get(("draws", self.site), (frozenset(), 0.0))
        self.wide = is_wide(seed) or apart
        self.states = Buffer(code, 5, Kind.FLOAT, self.wide)  # And room for a draw.
        seeds = Buffer(code, 1, Kind.FLOAT, self.wide)
        seeds.set(0, code.select((seed >= 0) & (seed < 2**53), seed, 0))
        self.ready: Buffer | None = None
        if len(kinds) == 1 and 0 < count <= _MOST_KEPT:
            self.ready = Buffer(
                code, int(count) + 1, Kind.FLOAT, self.wide
            )  # A lane may look ahead.
            self.used = Slot(code, Kind.INT, apart)
        with code.count(WIDTH if self.wide else 1) as lane:
            own = code.cast(seeds.read(lane), Kind.INT)
            if self.ready:
                self._make_ready(self.ready, min(kinds), own, lane)
            else:
                code.line(f"call void @seed({self.states.address(lane * 4)}, {own})")

    def _draw(self, kind: str, into: str, lanes: Value) -> None:
        self.code.declarations[_DRAW.replace("NAME", kind)] = None
        lanes = self.code.cast(lanes, Kind.INT)
        self.code.line(f"call void @draw_{kind}({self.states.address(0)}, {into}, {lanes})")

    def _make_ready(self, ready: Buffer, kind: str, seed: Num, lane: Num) -> None:
        code, rows = self.code, min(_MOST_SEEDS, _KEPT_FLOATS // (ready.size + 1))
        kept = Buffer(code, rows * (ready.size + 1), Kind.FLOAT, False)  # All 0 at first.
        row = code.apply("urem", seed, rows) * (ready.size + 1)
        with code.when(negate(equal(kept.read(row), seed + 1))):
            kept.write(row, seed + 1)
            code.line(f"call void @seed({self.states.address(0)}, {seed})")
            with code.count(ready.size) as k:
                self._draw(kind, kept.address(row + k + 1), 1)
        with code.count(ready.size) as k:
            ready.write(ready.position(k, lane), kept.read(row + k + 1))

    def _standard(self, kind: str, size: Value, *parameters: Value) -> Value:
        code = self.code
        shaped = [as_array(code, each) for each in parameters if not is_number(each)]
        like = arrays.broadcast(code, shaped) if shaped else arrays.frame()
        like = like if size is None else full(code, size, 0.0)
        self.most += math.prod(like.room) * code.times_since(self.born)
        kinds, count = code.facts.get(("draws", self.site), (frozenset(), 0.0))
        code.learn(("draws", self.site), (kinds | {kind}, max(count, self.most)))
        if not code.has_all_of(self.mask, self.states.since):
            code.learn(("lanes draw apart", self.site))
        drawn = arrays.room_for(code, like, Kind.FLOAT, self.wide)
        with arrays.every(code, like.shape) as index:
            at = drawn.position(index)
            if self.ready:
                used = self.used.get()
                drawn.buffer.set(at, self.ready.get(used))
                self.used.set(used + (code.lanes(code.mask) if used.wide else 1))
            elif self.wide:
                self._draw(kind, drawn.buffer.address(at * WIDTH), code.mask)
            else:
                self._draw(kind, self.states.address(4), 1)
                drawn.buffer.set(at, self.states.read(4))
        return drawn if like.shape else drawn.at([])

    def _scaled(self, name: str, start: Value, scale: Value, size: Value) -> Value:
        def one(code: Code, start: Value, scale: Value, drawn: Value) -> Value:
            code.doubt(negate((scale >= 0) & (scale < math.inf)))
            return start + scale * drawn

        drawn = self._standard(name, size, start, scale)
        return arrays.settled(self.code, each(self.code, one, start, scale, drawn))

    def random(self, size: Value = None) -> Value:
        return self._standard("uniform", size)

    def standard_normal(self, size: Value = None) -> Value:
        return self._standard("normal", size)

    def normal(self, loc: Value = 0.0, scale: Value = 1.0, size: Value = None) -> Value:
        return self._scaled("normal", loc, scale, size)

    def lognormal(self, mean: Value = 0.0, sigma: Value = 1.0, size: Value = None) -> Value:
        exp = partial(maths.function, self.code, "exp")
        return each(self.code, lambda _, x: exp(x), self.normal(mean, sigma, size))

    def uniform(self, low: Value = 0.0, high: Value = 1.0, size: Value = None) -> Value:
        span = operators.binary(self.code, ast.Sub, high, low)
        return self._scaled("uniform", low, span, size)

    def exponential(self, scale: Value = 1.0, size: Value = None) -> Value:
        return self._scaled("exponential", 0.0, scale, size)
