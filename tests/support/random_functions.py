"""Seeded random functions from the whole subset that lanes take, run on all three backends.

`python tests/support/random_functions.py MINUTES [FIRST_SEED]` runs them for that long.
"""

import collections
import itertools
import logging
import random
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import sweep

HEAD = """import math
import numpy as np
import sweep
W = np.array([0.5, 1.5, -2.0, 3.25])
"""
ARGUMENTS = (
    "x: float, y: float, n: int, on: bool, mode: str, data: np.ndarray, c: float = 0.75, m: int = 3"
)
GRID = {
    "x": [-2.37, -1.0, 0.0, 0.413, 1.0, 2.71, 37.9],
    "y": [0.0, 0.283, 1.92, -0.61, 801.3],
    "n": [0, 1, 3, 6],
    "on": [True, False],
    "mode": ["a", "b", "c"],
}
DATA = [0.25, -1.0, 2.0, 0.0]
UNARY = [
    *(f"math.{name}" for name in ("exp", "log", "sqrt", "sin", "atan", "expm1", "erf")),
    *(f"np.{name}" for name in ("exp", "log", "sqrt", "abs", "cos", "tanh", "log1p", "log10")),
    *("np.floor", "np.sign", "abs", "float", "-"),
]


class Writer:
    """One function. Every name that it reads is set before, and every loop ends."""

    def __init__(self, rng, helpers):
        self.rng, self.helpers, self.count = rng, helpers, itertools.count()
        self.reals, self.wholes, self.tests = ["x", "y", "c"], ["n", "m"], ["on"]
        self.arrays, self.lines, self.draws = ["data", "W"], [], False

    def pick(self, *options):
        return self.rng.choice(options)

    def fill(self, depth, leaves, forms):
        form = self.pick(*leaves) if depth <= 0 or self.rng.random() < 0.2 else self.pick(*forms)
        parts = {"R": self.real, "I": self.whole, "T": self.test, "A": self.array, "K": self.index}
        first, *rest = form.split("$")
        return first + "".join(parts[each[0]](depth - 1) + each[1:] for each in rest)

    def real(self, depth=3):
        leaves = [*self.reals * 3, "0.0", "1.0", "0.5", "2.5", "(-1.25)"]
        forms = ["($R + $R)", "($R - $R)", "($R * $R)"] * 4 + [
            "($R / $R)", "($R / (1.0 + abs($R)))", "($R * $I)", "($R + $T)", "($I / 4)",
            f"{self.pick(*UNARY)}($R)", f"{self.pick(*UNARY)}($R)", f"{self.pick(*UNARY)}(abs($R))",
            "($R ** 2)", "($R ** 3)", "(abs($R) ** $R)", "(abs($R) ** 0.5)", "($R ** $I)",
            "min($R, $R)", "max($R, $R, $R)", "(np.minimum($R, $R) + 0.0)",
            "(np.maximum($R, $R) + 0.0)",
            "($R if $T else $R)", "($R if $T else $R)", "($R % 1.7)", "($R // 0.7)",
            "$A[$K]", "$A[$K]", "$A.sum()", "np.mean($A)", "np.dot($A, $A)", "$A.max()",
            "np.sum($A[$K:])", "np.sum($A[1:3])", "sum([v * $R for v in $A])",
        ]  # fmt: skip
        forms += [f"{name}($R, $R, $I, $A)[{self.pick(0, 1)}]" for name in self.helpers] * 2
        return self.fill(depth, leaves, forms)

    def whole(self, depth=2):
        forms = ["($I + $I)", "($I - $I)", "($I * $I % 7)", "($I // 2)", "($I % 3)", "($I % $I)"]
        forms += ["min($I, $I)", "max($I, 1)", "abs($I)", "($I if $T else $I)", "len($A)"]
        forms += ["int(min(5.0, max(-5.0, $R)) + 0.0123)", "int($T)", "np.argmax($A + W / 997)"]
        return self.fill(depth, [*self.wholes * 2, "0", "1", "2", "(-1)"], forms)

    def index(self, depth):
        """One that is the same in every scenario, as the end of a slice must be."""
        return self.pick(*[each for each in self.wholes if each[0] == "j"], "0", "1", "-1", "2")

    def test(self, depth=2):
        forms = ["($R < $R + 0.0123)", "($R >= $R - 0.0123)", "(-0.51 < $R <= 1.51)"] * 2 + [
            "($I == $I)", "($I != $I)", "($I < $I)", "($T and $T)", "($T or $T)", "(not $T)",
            "math.isnan($R)", "np.isfinite($R)", "np.any($A > $R + 0.0123)",
        ]  # fmt: skip
        leaves = [*self.tests, "(x > 0.5)", "(y < 1.0)"]
        if "mode" in self.arguments:
            leaves += ['(mode == "a")', '(mode in ("b", "c"))']
        return self.fill(depth, leaves, forms)

    def array(self, depth=2):
        forms = [
            "($A + $A)", "($A * $R)", "($R - $A)", "($A / $A)", "($A * $A)", "np.exp(-np.abs($A))",
            "np.cumsum($A)", "np.where($A > $R + 0.0123, $A, $R)",
            # NumPy leaves it to the CPU whether 0 or −0 is the greater; adding 0 hides that.
            "(np.minimum($A, $R) + 0.0)", "(np.maximum($A, $A) + 0.0)",
            "np.clip($A, -1.0, 2.0)", "np.full(4, $R)", "np.zeros(4)",
            "np.array([$R, $R, 1.0, $R])", "(np.arange(4) * $R)", "$A[::-1].copy()", "($A ** 2)",
            "np.concatenate(($A[2:], $A[:2]))", "($A if $T else $A).copy()",
        ]  # fmt: skip
        return self.fill(depth, self.arrays, forms)

    def say(self, level, text):
        self.lines.append("    " * level + text)

    def block(self, level, loops, size):
        for _ in range(size):
            self.statement(level, loops)

    def body(self, level, head, loops, reals=(), wholes=(), first=None):
        self.say(level, head)
        if first:
            self.say(level + 1, first)
        before = self.reals, self.wholes
        self.reals, self.wholes = [*self.reals, *reals], [*self.wholes, *wholes]
        self.block(level + 1, loops, self.rng.randint(1, 3))
        self.reals, self.wholes = before

    def statement(self, level, loops):
        real, whole, array = self.pick("a", "b"), "k", self.pick("u", "w")
        kinds = ["real"] * 4 + ["whole", "test", "array", "store", "store", "leave", "pair"]
        kinds += ["if", "if", "for", "for", "while"] * (level < 4) + ["draw"] * 2 * self.draws
        match self.pick(*kinds):
            case "real":
                self.say(level, f"{real} {self.pick('=', '=', '+=', '*=', '-=')} {self.real()}")
            case "whole":
                self.say(level, f"{whole} = {self.whole()} % 11 - 2")
            case "test":
                self.say(level, f"t = {self.test()}")
            case "pair":
                self.say(
                    level, self.pick("a, b = b, a", "u, w = w, u", f"a, b = {self.real(1)}, a")
                )
            case "array":
                self.say(
                    level, f"{array} {self.pick('= 1.0 *', '+= 1.0 *', '*= 0.5 *')} {self.array()}"
                )
            case "draw":
                draw = self.pick(
                    "normal(a, 0.5)", "random()", "uniform(1.0, 2.0)", "normal(0, 1, 4)[1]"
                )
                self.say(level, f"{real} = rng.{draw}")
            case "store":
                self.say(level, self.pick(
                    f"{array}[{self.whole()}] = {self.real()}",
                    f"{array}[{self.whole()} % 4] += {self.real()}",
                    f"{array}[1:] = {array}[:-1] * {self.real(1)}",
                    f"{array}[:-1] = {array}[1:] + {self.array(1)}[1:]",
                    f"{array}[:] = {self.array()} + 0.0",
                    f"{array}[{array} > 0.77] = {self.real(1)}",
                    f"{real} = {self.array(1)}[{self.whole()}]",
                ))  # fmt: skip
            case "leave":
                ways = ["break", "continue"] * 3 * loops + [self.result(), self.result()]
                self.say(level, f"if {self.test()}:")
                self.say(level + 1, self.pick(*ways, "raise ValueError('no')"))
            case "if":
                self.body(level, f"if {self.test()}:", loops)
                for _ in range(self.pick(0, 0, 1, 2)):
                    self.body(level, f"elif {self.test()}:", loops)
                if self.pick(0, 1):
                    self.body(level, "else:", loops)
            case "for":
                i, j, v = (f"{letter}{next(self.count)}" for letter in "ijv")
                head, reals, wholes = self.pick(
                    (f"{j} in range({self.pick(0, 3, 4, 'm')})", [], [j]),
                    (f"{i} in range({self.whole()} % 6)", [], [i]),
                    (f"{i} in range({self.whole()} % 5, -1, -2)", [], [i]),
                    (f"{v} in {self.array(1)}", [v], []),
                    (f"{j}, {v} in enumerate({self.array(1)})", [v], [j]),
                    (f"{v}, {v}z in zip({self.array(1)}, W[1:])", [v, v + "z"], []),
                )
                self.body(level, f"for {head}:", True, reals, wholes)
                if self.rng.random() < 0.15:
                    self.body(level, "else:", loops)
            case "while":
                i = f"i{next(self.count)}"
                self.say(level, f"{i} = 0")
                head = self.pick(f"{i} < 5 and {self.test()}", f"{i} < n", f"{i} < 3")
                self.body(level, f"while {head}:", True, [], [i], f"{i} += 1")

    def result(self):
        if "mode" not in self.arguments:
            return f"return {self.real(2)}, {self.real(1)}"
        return f'return {{"p": {self.real(2)}, "q": a + b + k, "r": u + w}}'

    def function(self, name, arguments, size):
        self.arguments = arguments
        self.say(0, f"def {name}({arguments}):")
        self.say(1, "a, b, k, t = x, 0.5, 1, False")
        self.say(1, "u, w = np.ones(4), data * y")
        if "mode" in arguments and self.rng.random() < 0.2:
            self.draws = True
            self.say(1, f"rng = np.random.default_rng({self.pick('n', 'm')})")
        self.reals, self.wholes = [*self.reals, "a", "b"], [*self.wholes, "k"]
        self.tests, self.arrays = [*self.tests, "t"], [*self.arrays, "u", "w"]
        self.block(1, False, size)
        self.say(1, self.result())
        return "\n".join(self.lines) + "\n"


def source(seed):
    rng = random.Random(seed)
    helpers = ["helper"] * rng.randint(0, 1)
    arguments = "x, y, n, data, c=1.5, m=2, on=True"
    parts = [Writer(rng, []).function(name, arguments, rng.randint(0, 2)) for name in helpers]
    return "\n\n".join(
        [HEAD, *parts, Writer(rng, helpers).function("f", ARGUMENTS, rng.randint(1, 5))]
    )


def _run(path, backend, nudge=0.0):
    grid = GRID | {name: np.array(GRID[name]) * (1 + nudge) + nudge * 1e-3 for name in "xy"}
    data, c = np.array(DATA) * (1 + nudge), 0.75 * (1 + nudge)
    scenario = {"model": f"{path}:{backend}", "grid": grid, "parameters": {"data": data, "c": c}}
    try:
        result = sweep.run(scenario, workers=1)
    except sweep.InputError as error:
        return str(error)
    columns = [result[name].values.reshape(result.status.size, -1) for name in ("status", *"pqr")]
    return np.concatenate(columns, axis=1)


def _differ(a, b, rtol):
    return ~np.isclose(a, b, rtol=rtol, atol=rtol, equal_nan=True).all(axis=1)


def compare(seed, folder, backends=("vector", "scalar")):
    """Asserts that each backend gives what plain calls do. Returns what became of each."""
    path = Path(folder) / f"random{seed}.py"
    lines = [f'{each} = sweep.model(backend="{each}")(f)\n' for each in ("python", *backends)]
    path.write_text(source(seed) + "".join(lines))
    with warnings.catch_warnings(action="ignore"):
        if isinstance(plain := _run(path, "python"), str):
            assert "raised an exception in" in plain, (path, plain)
            return ["always raises"]
        outcomes = []
        for backend in backends:
            found = _run(path, backend)
            if isinstance(found, str):
                assert "numba cannot compile" in found or "the same array as" in found, (
                    path,
                    found,
                )
                outcomes.append(f"{backend} declines")
                continue
            wrong = _differ(found, plain, 1e-9)
            # A scenario whose plain call turns on its last digits cannot be held to them.
            for nudge in (1e-13, -1e-13) if wrong.any() else ():
                wrong &= ~_differ(_run(path, "python", nudge), plain, 1e-10)
            at = np.argmax(wrong)
            where = list(itertools.product(*GRID.values()))[at]
            assert not wrong.any(), (path, backend, where, found[at], plain[at])
            outcomes.append(backend)
    return outcomes


if __name__ == "__main__":
    logging.disable()
    end, tally = time.time() + 60 * float(sys.argv[1]), collections.Counter()
    chosen, folder = tuple(sys.argv[3:]) or ("vector", "scalar"), tempfile.mkdtemp()
    for seed in itertools.count(int(sys.argv[2]) if sys.argv[2:] else 0):
        try:
            tally.update(compare(seed, folder, chosen))
        except AssertionError as error:
            tally["FAILED"] += 1
            print(error, flush=True)
        if time.time() > end:
            sys.exit(print(dict(tally), "up to seed", seed) or bool(tally["FAILED"]))
