"""Sampling designs: points in the unit cube, each of which can be had by its number."""

import hashlib
import warnings
from dataclasses import dataclass
from typing import Any, Protocol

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

    def __init__(self, size: int, engine: Any) -> None:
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

    def bits(self, position: int | Indices, indices: Indices) -> Indices:
        gray = indices ^ (indices >> 1)
        return self.halves[0][gray & (2**15 - 1), position] ^ self.halves[1][gray >> 15, position]

    def column(self, position: int, indices: Indices) -> Floats:
        return (self.bits(position, indices) + 0.5) * 2.0**-_BITS


@dataclass(frozen=True)
class _Saltelli:
    """SALib's design. A Sobol point has halves A and B, and gives a group of rows: A, then A with
    each column in turn from B, then B."""

    points: _Sobol
    dimensions: int

    def __len__(self) -> int:
        return len(self.points) * (self.dimensions + 2)

    def column(self, position: int, indices: Indices) -> Floats:
        group, row = np.divmod(indices, self.dimensions + 2)
        second = (row == position + 1) | (row == self.dimensions + 1)
        bits = self.points.bits(position + self.dimensions * second, group)
        return _inside(np.asarray(bits * 2.0**-_BITS, np.float64))


@dataclass(frozen=True)
class _Held:
    points: Floats

    def __len__(self) -> int:
        return len(self.points)

    def column(self, position: int, indices: Indices) -> Floats:
        return _inside(self.points[indices, position])


@dataclass(frozen=True)
class _Copula:
    independent: Design
    weights: Floats

    def __len__(self) -> int:
        return len(self.independent)

    def column(self, position: int, indices: Indices) -> Floats:
        from scipy.special import ndtr, ndtri

        weights, column = self.weights[position], self.independent.column
        if not weights[:position].any():
            return column(position, indices)
        # Not a product of matrices, whose rounding may depend on a row's place in its block.
        scores = sum(w * ndtri(column(k, indices)) for k, w in enumerate(weights) if w)
        return _inside(ndtr(scores))


@dataclass(frozen=True)
class _First:
    design: Design
    size: int

    def __len__(self) -> int:
        return self.size

    def column(self, position: int, indices: Indices) -> Floats:
        return self.design.column(position, indices)


def first_points(design: Design, size: int) -> Design:
    return _First(design, size)


def _inside(shares: Floats) -> Floats:
    return shares.clip(2.0**-53, 1 - 2.0**-53)


def correlated(design: Design, weights: Floats) -> Design:
    """With each column's normal score mixed from those of the columns up to it."""
    mixed = _Copula(design, weights)
    if not isinstance(design, _Held):
        return mixed
    # A hypercube keeps its strata: its values are only put in the order of the mixed ones.
    points, rows = np.empty_like(design.points), np.arange(len(design))
    for k, column in enumerate(design.points.T):
        points[np.argsort(mixed.column(k, rows), kind="stable"), k] = np.sort(column)
    return _Held(points)


def make_design(method: str, size: int, dimensions: int, seed: int) -> Design:
    if method in ("sobol", "saltelli") and size & (size - 1):
        nearest = 2 ** round(np.log2(size))
        warn(f"a {method} sample is best balanced at a size that is a power of 2, as {nearest} is.")
    if method == "random":
        return _Random(size, np.random.SeedSequence(seed).generate_state(dimensions, np.uint64))
    from scipy.stats import qmc

    if method == "sobol":
        return _Sobol(size, qmc.Sobol(dimensions, bits=_BITS, rng=seed))
    if method == "saltelli":  # SALib passes `seed`, which scrambles otherwise than `rng`.
        return _Saltelli(_Sobol(size, qmc.Sobol(2 * dimensions, bits=_BITS, seed=seed)), dimensions)
    rows = size * (dimensions + 1 if method == "morris" else 1)
    if rows * dimensions > MAX_HELD:
        raise InputError(
            f"this {method} design has {rows * dimensions:,} values and must be held in memory; "
            f'the limit is {MAX_HELD:,}. Lower the size, or use "sobol" or "random".'
        )
    if method == "lhs":
        return _Held(qmc.LatinHypercube(dimensions, rng=seed).random(size))
    from SALib.sample import morris

    problem = unit_problem([str(position) for position in range(dimensions)])
    with warnings.catch_warnings(action="ignore"):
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
