"""Fit a user's function to a scenario: what its arguments are, and then what it returns."""

import inspect
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType
from typing import Any

import numpy as np

from sweep.errors import InputError, located, suggest
from sweep.modelling.call import Argument, Call
from sweep.modelling.declare import (
    Choice,
    Floats,
    Model,
    Number,
    Open,
    Prepared,
    Series,
    Switch,
)
from sweep.modelling.folders import installed
from sweep.modelling.origin import is_followed, is_users_file
from sweep.modelling.reach import Reach
from sweep.modelling.trial import Trial, find_outputs, try_out, warn_of
from sweep.modelling.user import arguments_of, container, members
from sweep.scenario.checked import Scenario
from sweep.scenario.distributions import Discrete
from sweep.scenario.sample import SAMPLE
from sweep.scenario.shapes import is_list
from sweep.scenario.solve import Solve
from sweep.scenario.user_tables import source_and_options

_CORNERS, _OTHERS, _SEARCHED = 16, 8, 500  # Scenarios to try; the last, while all raise.
_TRIALS = 30  # Values of a parameter that is solved for.
_MOST_LISTED = 4096  # Of the whole numbers that a parameter is drawn from.


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def _is_column(value: Any) -> bool:
    return isinstance(value, Mapping) and "column" in value and "table" in value


def _given(document: Mapping[str, Any], name: str) -> Iterator[Any]:
    """Some of the values that a document gives to a parameter."""
    grid = _mapping(document.get("grid"))
    sets = [_mapping(each) for axis in grid.values() for each in _mapping(axis).values()]
    yield from (
        each[name] for each in [_mapping(document.get("parameters")), *sets] if name in each
    )
    for listed in grid.get(name), _drawn(document, name).get("choice"):
        yield from itertools.islice(listed if is_list(listed) else (), 1)  # type: ignore[arg-type]


def _drawn(document: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    return _mapping(_mapping(_mapping(document.get("sample")).get("parameters")).get(name))


def _is_given_numbers(document: Mapping[str, Any], name: str) -> bool:
    axis = _mapping(_mapping(document.get("grid")).get(name))
    return (
        "from" in axis
        or _mapping(document.get("solve")).get("parameter") == name
        or bool(_drawn(document, name).keys() - {"choice"})
        or any(isinstance(x, Real) for x in _given(document, name))
    )


def with_kinds(model: Model, document: Mapping[str, Any], changes: Mapping[str, Any]) -> Model:
    """An argument that its function leaves open is whatever the scenario gives it."""
    parameters = []
    for each, argument in zip(model.parameters, arguments_of(model.kernel), strict=True):
        name, words = each.name, each.long_name
        change: Any = changes.get(name)  # A list here is an axis.
        given = [
            *_given(document, name),
            *(itertools.islice(change, 1) if is_list(change) else [change]),
        ]
        word = each.default if isinstance(each.default, str) else None
        unset = each.default is None or word is not None
        if isinstance(each, Series) and unset and _is_given_numbers(document, name):
            each = Number(name, words, each.units)  # A function of numbers that takes arrays too.
        elif not isinstance(each, Number) or (argument.annotation in (float, int) and not word):
            pass
        elif any(is_list(value) or _is_column(value) for value in given):
            each = Series(name, words, default=word, units=each.units)
        elif unset and any(isinstance(value, str) and value != word for value in given):
            labels = tuple(members(argument))
            each = Choice(name, words, labels) if labels else Open(name, words, default=word)
        elif unset and any(isinstance(value, bool | np.bool_) for value in given):
            each = Switch(name, words, None)
        parameters.append(each)
    return replace(model, parameters=tuple(parameters))


def with_columns(value: Any, folder: Path) -> Any:
    """A document in which each `{ table = ..., column = ... }` is that column's numbers."""
    if _is_column(value) and isinstance(value["column"], str):
        return _column(value, folder)
    if not isinstance(value, Mapping):
        return value
    found = {}
    for key, each in value.items():
        with located(key):
            found[key] = with_columns(each, folder)
    return found


def _column(value: Mapping[str, Any], folder: Path) -> list[float]:
    from sweep.tables.cells import number, refuse_unworked
    from sweep.tables.reader import open_table, place

    source, options = source_and_options({k: v for k, v in value.items() if k != "column"}, folder)
    with located(place(source)):
        written = open_table(source, **options)
        if not (name := written.header(value["column"])):
            hint = suggest(value["column"], written.columns)
            raise InputError(f'there is no column "{value["column"]}". {hint}')
        if len(written.columns) == 1 and (np.diff(written.lines) > 1).any():
            raise InputError("a row is blank, which could be a gap or nothing. Write NA in a gap.")
        found = []
        for line, cell in written.only([name]).frame()[name].items():
            refuse_unworked(cell)
            read = number(cell) if isinstance(cell, str) else np.nan if cell is None else cell
            if read is None:
                raise InputError(f'row {line} has "{cell}" as its {name}, which is not a number.')
            found.append(read)
    return found


def _argument(scenario: Scenario, each: Any, given: inspect.Parameter, named: bool) -> Argument:
    name, taken, whole = each.name, None, False
    if name in scenario.columns:
        taken = np.unique(scenario.columns[name].encoded)
    elif name in scenario.fixed:
        taken = np.array([each.encode(scenario.fixed[name])])
    elif scenario.sample and isinstance(drawn := scenario.sample.drawn.get(name), Discrete):
        if drawn.codes is not None or len(drawn.options) <= _MOST_LISTED:
            taken = np.unique(
                np.array(drawn.options, float) if drawn.codes is None else drawn.codes
            )
        whole = True
    made = Argument(name, bool, taken, named=named, keyword=given.kind == given.KEYWORD_ONLY)
    if isinstance(each, Series):
        arrays = [
            np.array(x, bool if np.array(x).dtype == bool else float)
            if isinstance(x, list)
            else given.default
            for x in each.labels
        ]
        if not named and np.asarray(given.default).dtype.kind == "i":
            arrays = [np.array(given.default, np.int64)]
        whole = all(getattr(x, "dtype", None) == np.float64 and _is_whole(x) for x in arrays)
        return replace(
            made, kind=container(given) or np.ndarray, options=tuple(arrays), countable=whole
        )
    if isinstance(each, Choice):
        meanings: dict[Any, Any] = {each.default: given.default, **members(given)}
        return replace(made, kind=str, options=tuple(meanings.get(x, x) for x in each.labels))
    if isinstance(each, Switch):
        return made
    made = replace(made, kind=int if each.integer else float)
    if taken is None:
        return replace(made, countable=whole and not each.integer)
    numbers = taken[~np.isnan(taken)]
    options = (given.default,) * (len(numbers) < len(taken))
    return replace(made, options=options, countable=not each.integer and _is_whole(numbers))


def _is_whole(values: Floats) -> bool:
    return bool(values.size and (values == np.round(values)).all() and abs(values).max() <= 2**53)


def _points(scenario: Scenario, arguments: tuple[Argument, ...]) -> tuple[Floats, int]:
    """Scenarios to try, a row each, and how many of the first are corners of the grid."""
    sizes = np.array([*scenario.sizes.values(), _TRIALS if scenario.solve else 1])
    ends = np.array([0 * sizes, sizes - 1, sizes // 2])
    rng = np.random.default_rng(0)
    mixed = ends[rng.integers(3, size=(4 * _CORNERS, len(sizes))), np.arange(len(sizes))]
    corners = [*dict.fromkeys(map(tuple, [*ends.tolist(), *mixed.tolist()]))][:_CORNERS]
    if (count := scenario.count * int(sizes[-1])) <= _SEARCHED:
        others = np.transpose(np.unravel_index(rng.permutation(count), sizes))
    else:
        others = rng.integers(sizes, size=(_SEARCHED, len(sizes)))
    places = np.array([*dict.fromkeys([*corners, *map(tuple, others.tolist())])])
    along = dict(zip(scenario.sizes, places.T, strict=False))
    points, possible = np.empty((len(places), len(arguments))), np.ones(len(places), bool)
    for k, each in enumerate(arguments):
        if column := scenario.columns.get(each.name):
            points[:, k] = column.encoded[along[column.axis]]
        elif scenario.sample and each.name in scenario.sample.drawn:
            points[:, k] = scenario.sample.values(each.name, along[SAMPLE])
            possible &= np.isfinite(points[:, k])
        elif each.taken is not None:
            points[:, k] = each.taken[0]
        elif solve := scenario.solve:
            spaced = np.linspace(solve.low, solve.high, _TRIALS)[places[:, -1]]
            points[:, k] = np.rint(spaced) if solve.parameter.integer else spaced
    return points[possible] if possible.any() else points, len(corners)


def tried(scenario: Scenario, named: frozenset[str]) -> Scenario:
    """With the outputs that some plain calls show."""
    model, wishes = scenario.model, scenario.model.wishes
    assert wishes and callable(model.kernel)
    arguments = tuple(
        _argument(scenario, each, given, name in named)
        for (name, each), given in zip(
            scenario.scalars.items(), arguments_of(model.kernel), strict=True
        )
    )
    call = Call(model.kernel, arguments, wishes.modules)
    package = str(getattr(model.kernel, "__module__", "")).partition(".")[0]

    def follows(function: FunctionType) -> bool:
        beside = str(function.__module__).partition(".")[0] == package
        return is_followed(function) and (beside or is_users_file(function.__code__.co_filename))

    with installed(call.modules):
        digest = Reach((model.kernel, wishes.outputs, wishes.dims, wishes.coords), follows).digest
    points, corners = _points(scenario, arguments)
    trial = try_out(call, points, corners + _OTHERS)
    if (solve := scenario.solve) and _needs_a_count(solve, trial):
        whole = replace(solve.parameter, integer=True)
        scalars = scenario.scalars | {solve.name: whole}
        scenario = replace(scenario, scalars=scalars, solve=replace(solve, parameter=whole))
        return tried(scenario, named)
    call, outputs, dimensions = find_outputs(
        model, trial, corners, len(trial.tries) == scenario.count and not scenario.solve
    )
    warn_of(model, trial)
    return replace(
        scenario,
        model=replace(model, outputs=outputs, digest=digest),
        prepared=Prepared(dimensions=dimensions),
        trial=replace(trial, call=call),
    )


def _needs_a_count(solve: Solve, trial: Trial) -> bool:
    """Whether the function takes no fraction, as in range(ages), for what is solved for."""
    k = [each.name for each in trial.call.arguments].index(solve.name)
    errors = [each.error for each in trial.tries if each.codes[k] % 1]
    refused = bool(errors) and all(isinstance(error, TypeError | IndexError) for error in errors)
    return refused and _is_whole(np.array([solve.low, solve.high]))


def untried(scenario: Scenario) -> Scenario:
    """For a built-in model that is a plain function, of its parameters and of what it prepared.

    Every number that could be swept is taken as swept, so one program serves all its sweeps.
    """
    arguments = tuple(
        Argument(
            name,
            int if getattr(each, "integer", False) else float,
            np.array([float(scenario.fixed[name])]) if each.fixed else None,
            keyword=True,
        )
        for name, each in scenario.scalars.items()
    )
    function = partial(resolve_name(str(scenario.model.kernel)), **scenario.prepared.arguments)
    shapes = {output.name: scenario.shape(output) for output in scenario.model.outputs}
    call = Call(function, arguments, {}, shapes, "by name")
    return replace(scenario, trial=Trial(call, (), 0.0, True))
