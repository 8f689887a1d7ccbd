"""Sampling designs: points in the unit cube, each of which can be had by its number."""

import hashlib
import warnings
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError, warn
from sweep.modelling.declare import Floats

Indices = NDArray[np.int64]

METHODS = ("random", "lhs", "sobol", "saltelli", "morris")
MORRIS_LEVELS = 4
MAX_POINTS = 2**30
MAX_HELD = 50_000_000  # Values of a design that has to be built whole.
_BITS = 30  # Of a Sobol point.


class Design(Protocol):
    def __len__(self) -> int: ...

    def column(self, position: int, indices: Indices) -> Floats:
        """One coordinate, strictly between 0 and 1, of the points with these numbers."""


@dataclass(frozen=True)
class _Random:
    """Steele, Lea and Flood's (2014) SplitMix64, whose n-th draw needs none before it."""

    size: int
    keys: NDArray[np.unsignedinteger]

    def __len__(self) -> int:
        return self.size

    def column(self, position: int, indices: Indices) -> Floats:
        z = indices.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + self.keys[position]
        z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
        return (((z ^ (z >> 31)) >> 12) + 0.5) * 2.0**-52


class _Sobol:
    """SciPy's scrambled sequence, which SciPy itself can reach only by walking from the start.

    Point i is point 0, XOR one direction number for each bit in the Gray code of i. Points
    2^k − 1 and 2^k differ by the k-th direction number, so one walk finds them all.
    """

    def __init__(self, size: int, dimensions: int, seed: int) -> None:
        from scipy.stats import qmc

        engine = qmc.Sobol(dimensions, bits=_BITS, rng=seed)

        def draw() -> NDArray[np.int64]:
            return (engine.random(1)[0] * 2**_BITS).astype(np.int64)

        point = draw()
        self.size = size
        # XORs of every choice among the lower, and among the upper, direction numbers.
        self.halves = [point[None], np.zeros_like(point)[None]]
        for bit in range((size - 1).bit_length()):
            if engine.num_generated < 2**bit:
                engine.fast_forward(2**bit - 1 - engine.num_generated)
                point = draw()
            before, point = point, draw()
            half = self.halves[bit // 15]
            self.halves[bit // 15] = np.concatenate([half, half ^ before ^ point])

    def __len__(self) -> int:
        return self.size

    def column(self, position: int, indices: Indices) -> Floats:
        gray = indices ^ (indices >> 1)
        bits = self.halves[0][gray & (2**15 - 1), position] ^ self.halves[1][gray >> 15, position]
        return (bits + 0.5) * 2.0**-_BITS


@dataclass(frozen=True)
class _Held:
    points: Floats

    def __len__(self) -> int:
        return len(self.points)

    def column(self, position: int, indices: Indices) -> Floats:
        return self.points[indices, position].clip(2.0**-53, 1 - 2.0**-53)


def make_design(method: str, size: int, dimensions: int, seed: int) -> Design:
    if method in ("sobol", "saltelli") and size & (size - 1):
        nearest = 2 ** round(np.log2(size))
        warn(f"a {method} sample is best balanced at a size that is a power of 2, as {nearest} is.")
    if method == "random":
        return _Random(size, np.random.SeedSequence(seed).generate_state(dimensions, np.uint64))
    if method == "sobol":
        return _Sobol(size, dimensions, seed)
    rows = size * {"lhs": 1, "saltelli": dimensions + 2, "morris": dimensions + 1}[method]
    if rows * dimensions > MAX_HELD:
        raise InputError(
            f"this {method} design has {rows * dimensions:,} values and must be held in memory; "
            f'the limit is {MAX_HELD:,}. Lower the size, or use "sobol" or "random".'
        )
    if method == "lhs":
        from scipy.stats import qmc

        return _Held(qmc.LatinHypercube(dimensions, rng=seed).random(size))
    from SALib.sample import morris, sobol

    problem = unit_problem([str(position) for position in range(dimensions)])
    with warnings.catch_warnings(action="ignore"):  # About the power of 2, said above.
        if method == "saltelli":
            return _Held(sobol.sample(problem, size, calc_second_order=False, seed=seed))
        levels = morris.sample(problem, size, num_levels=MORRIS_LEVELS, seed=seed)
    # The middles of equally likely bins, since a normal distribution has no ends.
    return _Held((np.round(levels * (MORRIS_LEVELS - 1)) + 0.5) / MORRIS_LEVELS)


def unit_problem(names: list[str]) -> dict[str, object]:
    """The unit cube, as SALib takes it."""
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def design_digest(design: Design, dimensions: int) -> str:
    """Tells apart the designs that two versions of a library make from one seed."""
    some = np.linspace(0, len(design) - 1, 64).astype(np.int64)
    points = np.array([design.column(position, some) for position in range(dimensions)])
    return hashlib.sha256(points.tobytes()).hexdigest()[:16]
