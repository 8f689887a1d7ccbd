"""Each thing that lanes take, beside plain calls."""

import enum
import functools
import math
from collections import namedtuple
from dataclasses import dataclass
from math import exp

import lane_helpers
import numba
import numpy as np
import pytest
from plain_calls import assert_as_plain

GRID = {"x": np.linspace(-1.5, 3.0, 37).tolist(), "y": [0.0, 0.3, 2.0]}
AGES = np.arange(1, 7)
WEIGHT = [0.1, 0.4, 0.9, 1.5, 2, 2.4]
LIFE = {"M": 0.2, "growth": (0.3, 80.0), "at_age": np.linspace(0, 1, 6)}
Pair = namedtuple("Pair", "stock catch")
TAKEN = []
taken = lambda function: TAKEN.append(function) or function  # noqa: E731


@dataclass
class Stock:
    M: float = 0.25

    def survival(self, F):
        return exp(-self.M - F)


class Gear(enum.Enum):
    TRAWL = 0.7


COD = Stock()
half = numba.njit(lambda x: x / 2)
steep = functools.partial(lane_helpers.recruits, steepness=0.9)


@taken
def branches(x, y):
    if x < 0 or (y > 1 and not x > 2):
        z = 1
    elif 0.5 < x <= 1.5 != y:
        z = x if y else -x
    else:
        z = (x - 2 and y) or 7.5
    return z


@taken
def a_branch_not_taken_has_no_effect(x, y):
    total, values = 0.0, np.arange(3.0)
    if y != 0:
        total += 1 / y
    if 0 <= x < 3:
        total += values[int(x)] + math.sqrt(x)
    if x > 0:
        left = x
        while left < 100:  # It would never end for the others.
            left *= 2
        total += left
    if x > 100:
        raise ValueError(f"{x} is too large")
    return total


@taken
def exceptions(x, y):
    lane_helpers.check(x)
    return np.ones(2)[int(x * 1.1)] / y if y else 1 % y


@taken
def ways_out_of_loops(x, y):
    total = 0
    for i in range(12):
        if i * x > 9:
            break
        if i % 3 == 1:
            continue
        for j in range(i):
            if j * y > 7:
                return -total
            if j > x + 3:
                break
            total += j
        else:
            total += 100
    else:
        total *= 2
    return total + i


@taken
def while_true(x, y):
    steps = 0
    while True:
        steps += 1
        x = x / 2 + y / 10
        if abs(x - y / 5) < 0.01:
            return {"steps": steps, "end": x}


@taken
def a_name_that_only_some_paths_set(x, y):
    first = None
    for year in range(5):
        if first is None and x * year > 2:
            first = year
        if year * y > 3:
            late = x
    return late if x > 2.5 else -1 if first is None else first


@taken
def loops_over_things(x, y):
    total = sum(w * x for w in WEIGHT) + max(x * a - y for a in AGES)
    for k, (age, weight) in enumerate(zip(AGES, WEIGHT, strict=True), 1):
        total += k * weight * x**age
    for k in reversed(range(int(y) + 2)):
        total = total / 2 + k
    for name, value in {"a": x, "b": y}.items():
        if name == "b" and value > 1:
            break
        total += value
    return total + any(x > w for w in WEIGHT) + all(y < w for w in WEIGHT[2:])


@taken
def helpers(x, y):
    def scaled(value, by=2):
        return value * by + y

    (a, alive), (b, _) = lane_helpers.recruits(x, floor=y), steep(x)
    twice = lambda f, value: f(f(value))  # noqa: E731
    return Pair(twice(scaled, a) + half(b) + alive, COD.survival(y) * Gear.TRAWL.value)


@taken
def dicts_and_tuples(x, y):
    k, length = LIFE["growth"]
    found = {"size": length * (1 - exp(-k * x)), "more": LIFE.get("none", 2) * LIFE["at_age"][2]}
    if y > 1:
        found["more"] += Pair(x, y).catch
    found["rest"] = divmod(x, 0.4)[1]
    return found


@taken
def whole_numbers(x, y):
    n = round(x * 4)
    return {"a": n // 3 + n % 4 - abs(n) ** 2, "b": 2**n + n / 2, "c": math.floor(x) * math.ceil(y)}


@taken
def ages(x, y):
    Z = 0.2 + abs(x) * LIFE["at_age"]
    N, history = np.full(6, 100.0), np.zeros((8, 6))
    for year in range(8):
        history[year] = N
        older = N * np.exp(-Z)
        N[1:] = older[:-1]
        N[-1] += older[-1]
        N[0] = y * np.dot(N, WEIGHT)
    N *= 0.5
    return {
        "N": N,
        "history": history,
        "by_year": history.sum(axis=1),
        "late": history[-3:, 2].mean(),
    }


@taken
def slices_that_overlap(x, y):
    a = np.arange(6) * x + y
    b, c, view = a.copy(), a.copy(), a[2:4]
    a[1:] = a[:-1] * 2
    b[:-1] = b[1:] + b[:-1]
    c[:] = c[::-1]
    c[1:] += c[:-1]
    view[0] = 7
    d = np.outer(b, c)
    for row in range(5):
        d[row + 1, 1:] = d[row, :-1] * y
        d[row, :-1] += d[2, 1:]
        d[row, 1:-1] = d[row, 2:] - d[row, :-2]
    d[1:] = d[:-1]
    d += d.T
    d -= d[0]
    return {"a": a, "b": b, "c": c, "d": d}


@taken
def arrays_that_change_places(x, y):
    old, new = np.ones(3), np.zeros(3)
    for _ in range(int(x) + 3):
        new[:] = old * y + 1
        new[0] += 1
        old, new = new, old
    return old - new


@taken
def indices_that_differ(x, y):
    a, k = np.zeros(4), int(x)
    a[k] = y + 1
    a[k - 1] += WEIGHT[k + 1]
    return a


@taken
def masks(x, y):
    a = AGES * x
    a[a > 4] = y
    a[AGES < 2] *= 3
    low = a < 1
    a[low] = 2 * a[low] - AGES[low]
    a[[5, 0]] += np.array([x, y])
    both = (a > 0) & ~(AGES == 3)
    return {"a": np.where(both, a, -1), "some": a[both].sum(), "count": np.sum((a > 1) * (a < 3))}


@taken
def growing_slices(x, y):
    a = np.zeros(6)
    for year in range(6):
        a[year] = x + a[:year].sum() * y + np.mean(a[max(0, year - 2) : year + 1])
    return a


@taken
def lists(x, y):
    stock, numbers = [1.0], [0.0] * 4
    for year in range(5):
        stock.append(stock[-1] * x + y)
        numbers[year % 4] += len(stock)
        numbers = [y] + [numbers[k] * 0.5 for k in range(3)]
        numbers[-1] += 1
    return {"stock": np.array(stock), "numbers": numbers, "least": min(stock)}


@taken
def matrices(x, y):
    leslie = np.diag([0.5, 0.6], -1) + np.array([[0, x, y], [0, 0, 0], [0, 0, 0.3]])
    N = np.ones(3)
    for _ in range(4):
        N = leslie @ N
    return {"N": N, "square": leslie.T @ leslie, "outer": np.outer(N, N[:2]), "row": N @ leslie}


@taken
def functions_of_arrays(x, y):
    a = np.linspace(y, x + 4, 6) - np.roll(AGES, 2)
    joined = np.concatenate(([x], np.cumprod(a[:2]), np.diff(np.cumsum(a))))
    return {
        "joined": np.append(np.clip(joined, -1, y), np.flip(a)[0]),
        "spread": a.std(ddof=1) + np.var(a) + np.average(a, weights=WEIGHT) + np.prod(a),
        "ends": np.array([a.min(), np.max(a), np.argmax(a), a.argmin(), len(a), a.size]),
        "between": np.interp(x, [0, 1, 1, 2.5], [y, 2, 3, 0]) + np.interp(a, AGES, WEIGHT).sum(),
        "rounded": np.round(a, 1) + np.sign(a) + np.maximum(a, 0).astype(int),
    }


@taken
def more_functions_of_arrays(x, y):
    gappy, square = np.log(AGES - x * 2), np.outer(AGES[:2], [x, y, 1])
    square.ravel()[1] = square.T.flatten()[1] + np.reshape(square, (3, 2))[2, 0]
    return {
        "gaps": [np.nansum(gappy), np.nanmean(gappy), np.count_nonzero(gappy > 0), gappy.argmin()],
        "ends": [np.nanmin(gappy), np.nanmax(gappy)],
        "filled": np.nan_to_num(gappy, nan=y) / 4 + np.fmin(gappy, 1) * 0 + np.fmax(x, gappy),
        "joined": np.r_[0, x, np.square(AGES[:2] * y)] + np.hstack((y, square[0])).clip(max=1),
        "rolled": np.roll(square, 1) + np.diff(square).argmax() + square.std(),
        "close": [np.allclose(square, square * (1 + x * 1.1e-5)), math.isclose(x, y, abs_tol=0.21)],
        "area": np.trapezoid(AGES * x, dx=y) + np.trapezoid(square[0], square[1]),
    }


@taken
def a_likelihood_that_gives_up(x, y):
    predicted, stock = [], 1.0
    for weight in WEIGHT:
        stock += y - x * weight / 4
        if stock <= 0:
            return {"worst": 0.0, "ssq": 1e10}
        predicted.append(stock)
    gaps = np.log(np.array(predicted) / AGES)
    low = gaps[gaps < 0]
    return {"ssq": (low**2).sum() + len(low), "worst": np.nanmax(np.log(gaps + 3))}


def _capped(values, cap):
    if values[0] > cap:
        return values
    values[1] = cap
    return values


@taken
def a_helper_that_writes_unless_it_has_returned(x, y):
    values = np.full(2, x)
    _capped(values, y)
    shares = {name: x * k for k, name in enumerate("ab")}
    return values * Pair(x, y)._replace(stock=shares["b"]).stock


@taken
def numpys_numbers(x, y):
    Z, crashed = np.float64(y), False
    for value in x * AGES:
        crashed += value > 3
    return np.where(Z > 0, (1 - np.exp(-Z)) / Z, 1.0) + crashed


@taken
def nan_and_infinity(x, y):
    gap = np.log(x) * np.sqrt(y - 0.3)
    return {"a": min(gap, 1.0), "b": max(1.0, gap), "c": np.minimum(1.0, gap), "d": np.exp(x * 300)}


@pytest.mark.parametrize("function", TAKEN, ids=lambda function: function.__name__)
def test_it_gives_what_plain_calls_give(function):
    assert_as_plain(function, GRID, "vector", 1e-11)


def test_choices_whole_numbers_and_switches_are_swept():
    curves = {"ricker": lambda s: s * exp(-s), "flat": lambda s: 1.0, "line": lambda s: s}

    stocks = {name: {"M": k / 10, "own": Stock(k), "w": AGES * k} for k, name in enumerate(curves)}

    def model(x, curve: str, years: int, ages: int = 3, fished=True):
        N = np.ones(ages)
        for _ in range(years):
            N[0] = curves[curve](N.sum()) * (x if fished and curve.startswith("r") else 1)
        stock = stocks[curve]
        return (
            N.sum()
            + stock["M"] * stock["own"].survival(x)
            + stock["w"][1]
            + (curve in ("flat", "other"))
        )

    grid = {"curve": list(curves), "years": [0, 1, 7], "x": [0.5, 2.0], "fished": [True, False]}
    assert_as_plain(model, grid | {"ages": [1, 4]}, "vector")


def all_alike(x, seed: int):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(0, x, size=(3, 2))
    return shocks[2, 1] + sum(rng.lognormal(x, 0.5) for _ in range(300)) + rng.standard_normal()


def of_several_kinds(x, seed: int):
    rng = np.random.default_rng(seed + 1)
    return rng.random() + rng.normal(AGES, 2).sum() + rng.exponential(x) + rng.uniform(1, 2, 3)[1]


def drawing_apart(x, seed: int):
    rng, total = np.random.default_rng(seed), 0.0
    for _ in range(9):
        total += rng.random() if total < x else 0.1
    return total + rng.random()


def until_enough(x, seed: int):
    rng, total = np.random.default_rng(seed), 0.0
    while total < 5 * x:
        total += abs(rng.normal())
    return total


@pytest.mark.parametrize("function", [all_alike, of_several_kinds, drawing_apart, until_enough])
@pytest.mark.parametrize("seeds", [[7], [0, 1, 2**14, 2**14 + 1, 2**32, 2**53 - 2, -3]])
def test_draws_are_those_of_numpy(function, seeds):
    assert_as_plain(function, {"x": np.linspace(0, 3, 13).tolist(), "seed": seeds}, "vector")
