"""What lanes cannot be sure of goes to a slower backend, which is right, and the line is named."""

import math

import numpy as np
import pytest
from plain_calls import assert_as_plain

import sweep

GRID = {"x": [-1.0, 0.5, 1.5, 2.5, 3.5]}
KEPT = np.zeros(2)


def size_differs(x):
    return np.ones(int(x) + 2).sum()


def may_be_the_same_array(x):
    a, b = np.zeros(2), np.zeros(2)
    c = a if x > 1 else b
    c[0] = x
    return a[0] - b[0]


def writes_a_global(x):
    KEPT[0] = x
    return KEPT[0]


def grows_apart(x):
    found = [0.0]
    while len(found) < x:
        found.append(x)
    return sum(found)


def calls_itself(x):
    return 1.0 if x < 1 else x * calls_itself(x - 1)


def catches(x):
    try:
        return math.log(x)
    except ValueError:
        return -1.0


def single_precision(x):
    return np.full(2, x / 3, np.float32).sum()


def legacy_draws(x):
    np.random.seed(3)  # noqa: NPY002
    return x * np.random.normal()  # noqa: NPY002


def other_draws(x):
    return np.random.default_rng(3).poisson(5 + x)


def huge_whole_numbers(x):
    return 10 ** (20 + int(x)) % 7


def changes_the_dict_that_it_walks(x):
    stocks = {"prey": 1.0, "predator": 0.5}
    for name, stock in stocks.items():
        if name == "prey" and x > 3:
            stocks["predator"] *= 0.5
        stocks[name] = stock * 1.1
    return stocks


def rare(x):
    return 0.3712 < x < 0.3727


def overlaps(x):
    n = np.arange(1.0, 7).reshape(3, 2)
    if rare(x):
        n /= n[0]
        n[1:] += n[:-1]
    return n[2, 1]


def forgets_a_branch(x):
    if not rare(x):
        y = x + 1
    return y


def rounds(x):
    return round(x, 3)


def divides_for_nothing(x):
    share = 1 / (not rare(x))
    share = x
    return share


def counts_to_a_fraction(x):
    return len(range(2.5 if rare(x) else 2))


@pytest.mark.parametrize(
    "function", [overlaps, forgets_a_branch, rounds, divides_for_nothing, counts_to_a_fraction]
)
def test_numba_is_held_to_pythons_meaning(function):
    assert_as_plain(function, {"x": np.linspace(0, 1, 2001).tolist()}, "scalar")


@pytest.mark.parametrize(
    ("function", "backend", "words"),
    [
        (size_differs, "scalar", "(return np.ones(int(x) + 2).sum()), an array's size"),
        (may_be_the_same_array, "scalar", "(c[0] = x), this may be the same array"),
        (writes_a_global, "python", "(KEPT[0] = x), this array outlives the call"),
        (grows_apart, "scalar", "Make an array with np.zeros"),
        (calls_itself, "scalar", "Write a loop"),
        (catches, "python", "(try:), lanes do not take try"),
        (single_precision, "scalar", "Use np.float64"),
        (legacy_draws, "scalar", "default_rng(seed)"),
        (other_draws, "scalar", ".poisson"),
        (changes_the_dict_that_it_walks, "scalar", "a dict that is the function's own"),
        (huge_whole_numbers, None, ""),
    ],
)
def test_it_is_declined_and_still_right(function, backend, words):
    result = assert_as_plain(function, GRID)
    assert backend in (None, result.sweep_backend)
    assert words in result.attrs.get("sweep_backend_reason", "")


def test_a_backend_that_is_asked_for_is_not_passed_over():
    with pytest.raises(sweep.InputError, match=r'backend="vector".*line \d+ \(try:\)'):
        assert_as_plain(catches, GRID, "vector")


def test_a_function_with_no_source_is_compiled_by_numba():
    scope = {"math": math}
    exec("def f(x):\n    return math.sqrt(x)", scope)
    result = sweep.run({"model": scope["f"], "grid": {"x": [-1, 4]}})
    assert result.sweep_backend == "scalar" and "source of f" in result.sweep_backend_reason
    assert result.status.values.tolist() == [sweep.status.UNDEFINED, 0] and result.f[1] == 2


def test_a_source_that_was_edited_after_loading_is_not_trusted(tmp_path):
    path, scope = tmp_path / "m.py", {}
    path.write_text("def f(x):\n    return 3.0 if x == 2.5 else x\n")
    exec(compile(path.read_text(), str(path), "exec"), scope)
    path.write_text("def f(x):\n    return 4.0 if x == 2.5 else x\n")
    assert assert_as_plain(scope["f"], GRID).sweep_backend == "scalar"


def test_a_backend_that_disagrees_with_plain_calls_is_passed_over():
    def wraps_round(x):
        total = 1
        for k in np.arange(1, 26).tolist():
            total *= k
        return total * x

    def overflows(x):
        total = 1
        for k in range(1, 26):
            total *= k
        return total * x

    assert assert_as_plain(wraps_round, GRID).sweep_backend == "python"
    assert "and a plain call" in assert_as_plain(overflows, GRID).sweep_backend_reason


def test_chaos_is_not_taken_for_a_disagreement():
    def ricker(r):
        stock = 0.5
        for _ in range(300):
            stock *= math.exp(r * (1 - stock))
        return stock

    result = sweep.run({"model": ricker, "grid": {"r": np.linspace(1.5, 3.5, 41)}})
    assert result.sweep_backend == "vector"
    assert result.ricker[0] == pytest.approx(1.0) and (result.ricker > 0).all()
