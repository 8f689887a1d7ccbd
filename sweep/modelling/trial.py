"""A few plain calls before a run, which tell what a user's function returns and needs."""

import ast
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.errors import InputError, located, suggest, warn
from sweep.modelling.call import Call, ReturnError, by_name, shape_of
from sweep.modelling.declare import Coordinate, Floats, Model, Output
from sweep.modelling.origin import is_followed
from sweep.modelling.source import line_text, tree_of
from sweep.modelling.tolerant import is_of_range
from sweep.modelling.user import Wishes, check_names

_SECONDS = 0.25  # After which no more scenarios are tried, once one has returned.
_WARMING = 1.0  # Seconds that the first call may spend on imports.
_SEARCH_SECONDS = 20.0  # While none has.
_TOO_SLOW_TO_REPEAT = 10.0


@dataclass(frozen=True)
class Try:
    codes: list[float]
    returned: Any = None
    error: BaseException | None = None


@dataclass(frozen=True)
class Trial:
    call: Call
    tries: tuple[Try, ...]
    seconds: float  # Of one call.
    repeats: bool  # Whether it gave the same answer twice.


@contextmanager
def keeping_random_state() -> Iterator[None]:
    """A function that seeds NumPy's own generator must not disturb the user's script."""
    state = np.random.get_state() if "numpy.random" in sys.modules else None  # noqa: NPY002
    try:
        yield
    finally:
        if state:
            np.random.set_state(state)  # noqa: NPY002


def try_one(call: Call, codes: list[float], *, again: bool = True) -> Try:
    try:
        return Try(codes, _kept(call.returned(codes, again=again)))
    except (Exception, SystemExit) as error:
        return Try(codes, error=error)


def _kept(returned: Any) -> Any:
    """A function may return the same array each time, with other values in it."""
    if type(returned) in (tuple, list):
        return type(returned)(map(_kept, returned))
    if type(returned) is dict:
        return {name: _kept(value) for name, value in returned.items()}
    return returned.copy() if isinstance(returned, np.ndarray) else returned


def _with_counts(call: Call, codes: list[float]) -> tuple[Call, Try]:
    """Whole values are passed as floats, but for those that the function needs as counts."""
    found = try_one(call, codes, again=False)
    names = [each.name for each in call.arguments if each.countable]

    def needs_more(found: Try) -> bool:
        return isinstance(found.error, TypeError | IndexError)

    if not names or not needs_more(found):
        return call, found
    if needs_more(found := try_one(call.with_counts(), codes)):
        return call, found
    for name in list(names):
        fewer = [each for each in names if each != name]
        if fewer and not needs_more(other := try_one(call.with_counts(fewer), codes, again=False)):
            names, found = fewer, other
    return call.with_counts(names), found


def try_out(call: Call, points: Floats, enough: int) -> Trial:
    """Try the first `enough` of these scenarios, and more of them while all raise."""
    tries: list[Try] = []
    begin, good, seconds = time.perf_counter(), None, []
    with keeping_random_state():
        for codes in points.tolist():
            start = time.perf_counter()
            if good and (
                len(tries) >= enough or start - begin > _SECONDS + min(seconds[0], _WARMING)
            ):
                break
            if len(tries) > 2 and start - begin > _SEARCH_SECONDS:
                break
            call, found = _with_counts(call, codes)
            tries.append(found)
            seconds.append(time.perf_counter() - start)
            good = good or (found if found.error is None else None)
        each, repeats = float(np.median(seconds[1:] or seconds)), True
        # A draw may be scaled by a parameter that is 0 in one corner, so two are called again.
        for found in {id(t): t for t in (tries[-1], good) if t and t.error is None}.values():
            if repeats and each < _TOO_SLOW_TO_REPEAT:
                repeats = _same(found.returned, try_one(call, found.codes).returned)
    return Trial(call, tuple(tries), each, repeats)


def _same(a: Any, b: Any) -> bool:
    a, b = (list(named.values()) if (named := by_name(x)) else x for x in (a, b))
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(_same, a, b))
    shape = shape_of(a)
    return shape == shape_of(b) and (shape is None or np.allclose(a, b, 1e-12, 0, equal_nan=True))


def warn_of(model: Model, trial: Trial) -> None:
    if not trial.repeats:
        warn(
            f"{model.name} gave two answers to one scenario, so its result cannot be repeated. For "
            "random draws, take a parameter seed and draw from np.random.default_rng(seed)."
        )
    function: Any = trial.call.function
    numbers = {a.name for a in trial.call.arguments if a.kind in (float, int) and not a.options}
    for node in ast.walk(tree) if is_followed(function) and (tree := tree_of(function)) else ():
        if isinstance(node, ast.Compare):
            sides = [
                x for side in (node.left, *node.comparators) for x in getattr(side, "elts", [side])
            ]
            named = [side.id for side in sides if isinstance(side, ast.Name) and side.id in numbers]
            if named and any(
                isinstance(x, ast.Constant) and isinstance(x.value, str) for x in sides
            ):
                place = line_text(function.__code__.co_filename, node.lineno)
                warn(f'{place} tests "{named[0]}" against text, but the scenario gives it numbers.')


def find_outputs(
    model: Model, trial: Trial, corners: int, everything: bool
) -> tuple[Call, tuple[Output, ...], dict[str, Coordinate]]:
    """The first `corners` tries must agree in their shapes. `everything`: all were tried."""
    wishes, call, first = model.wishes, trial.call, trial.tries[0]
    assert wishes
    good = [each for each in trial.tries[:corners] if each.error is None]
    good = good or [each for each in trial.tries if each.error is None]
    if not good:
        assert first.error
        blind = is_followed(call.function) and not tree_of(call.function)  # type: ignore[arg-type]
        hopeless = everything and not (
            blind and any(t.error and is_of_range(t.error) for t in trial.tries)
        )
        dims = {dim for each in wishes.dims.values() for dim in each}
        if hopeless or wishes.outputs is None or dims - set(wishes.coords):
            tried = "every scenario" if everything else f"all {len(trial.tries)} scenarios tried"
            why = call.explain(first.error, first.codes)
            raise InputError(f"{model.name} raised an exception in {tried}. The first: {why}")
    with located(model.name):
        names, returns = _naming(model.name, wishes, [each.returned for each in good])
        check_names([each.name for each in model.parameters], wishes, names)
        call = replace(
            call, shapes=dict.fromkeys(names, ()), returns=returns, picked=bool(wishes.outputs)
        )
        seen = []
        for each in good:
            try:
                seen.append(call.values(each.returned))
            except ReturnError as error:
                raise InputError(call.explain(error, each.codes) + ".") from None
        lengths: dict[str, set[int]] = {}
        outputs = tuple(
            _output(wishes, name, [values[k] for values in seen], lengths)
            for k, name in enumerate(names)
        )
        dimensions = {dim: _dimension(wishes, dim, found) for dim, found in lengths.items()}
    shapes = {o.name: tuple(len(dimensions[dim].values) for dim in o.dims) for o in outputs}
    return replace(call, shapes=shapes), outputs, dimensions


def _naming(name: str, wishes: Wishes, returned: Sequence[Any]) -> tuple[Sequence[str], str]:
    """The outputs' names, and how they are returned."""
    given = wishes.outputs
    first = next((each for each in returned if each is not None), None)
    if by_name(first) is not None and not (given and isinstance(first, tuple)):
        found = [*dict.fromkeys(key for each in returned for key in by_name(each) or ())]
        for output in given or ():
            if output not in found:
                raise InputError(f'it returns no "{output}". {suggest(output, map(str, found))}')
        return given or found, "by name"
    count = len(first) if isinstance(first, tuple) else 1
    if given and returned and count != len(given) and not isinstance(first, list | np.ndarray):
        raise InputError(f"it returns {count} values, but has {len(given)} outputs.")
    if not given and count > 1:
        raise InputError(
            f"it returns {count} values with no names. Return a dict, or name them, as in "
            '@sweep.model(outputs=["stock", "catch"]).'
        )
    names = given or [name if name.isidentifier() and name[0] != "_" else "value"]
    return names, "alone" if len(names) == 1 else "in order"


def _output(wishes: Wishes, name: str, values: list[Any], lengths: dict[str, set[int]]) -> Output:
    dims, values = wishes.dims.get(name), [v for v in values if v is not None] or values
    for value in values:
        if (shape := shape_of(value)) is None:
            kind = "None" if value is None else f"a {type(value).__name__}"
            raise InputError(f'it must return a real number or an array as "{name}", not {kind}.')
        if dims is None and shape and wishes.outputs:
            raise InputError(
                f'it returns an array as "{name}". Name its dimension, as in '
                f'@sweep.model(..., dims={{"{name}": "year"}}).'
            )
        if dims is None:
            dims = tuple(f"{name}_index" + f"_{k}" * (len(shape) > 1) for k in range(len(shape)))
        if len(shape) != len(dims):
            expected = f"a {len(dims)}-D array" if dims else "a real number"
            raise InputError(f'it must return {expected} as "{name}", not one of shape {shape}.')
        for dim, length in zip(dims, shape, strict=True):
            lengths.setdefault(dim, set()).add(length)
    for dim in dims or ():
        lengths.setdefault(dim, set())
    return wishes.output(name, dims or ())


def _dimension(wishes: Wishes, name: str, lengths: set[int]) -> Coordinate:
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(
            f'the dimension "{name}" needs one length for the whole sweep, but it had the '
            f"lengths {sorted(lengths)}."
        )
    values = wishes.coords[name] if name in wishes.coords else np.arange(min(lengths))
    if lengths - {len(values)}:
        raise InputError(f'coords gives "{name}" {len(values)} labels, for {min(lengths)} values.')
    units = None if values.dtype.kind == "U" else wishes.units.get(name, "1")
    return Coordinate(values, name.replace("_", " "), units)
