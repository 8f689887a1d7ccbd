"""Check a scenario against its model, and settle where each parameter's value comes from."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, located
from sweep.modelling.declare import (
    Floats,
    Items,
    Model,
    Number,
    Open,
    Prepared,
    Preset,
    Scalar,
    Series,
    Settings,
    Table,
)
from sweep.scenario.axes import Axis, read_grid
from sweep.scenario.checked import Column, Scenario
from sweep.scenario.distributions import Discrete
from sweep.scenario.output import Request, read_request, refuse_idle_dimensions
from sweep.scenario.own import tried, untried, with_columns, with_kinds
from sweep.scenario.parameters import Parameters
from sweep.scenario.sample import SAMPLE, Sample, read_sample
from sweep.scenario.shapes import is_list, section
from sweep.scenario.solve import Solve, read_solve, settled
from sweep.scenario.user_tables import load_table, plain_table, stated_by_tables

KEYS = ("model", "title", "parameters", "grid", "sample", "solve", "output")
MAX_DIMENSIONS = 24  # NetCDF allows 32, and a model adds its own.
MAX_SCENARIOS = 10**18  # A scenario's number must fit 63 bits.
_DRAW = "sample.parameters."  # Before the name of a drawn choice, which is settled as an axis is.


def build(model: Model, document: Mapping[str, Any], folder: Path) -> Scenario:
    """`document` is shaped like the TOML, and the paths in it start from `folder`."""
    if model.wishes:
        document = with_columns(document, folder)
        model = with_kinds(model, document, {})
    parameters = Parameters(model)
    with located("[parameters]"):
        given = _read_fixed(section(document.get("parameters", {})), parameters, folder)
    with located("[sample]"):
        sample = read_sample(document["sample"], parameters) if "sample" in document else None
    with located("[solve]"):
        solve = read_solve(document["solve"], parameters) if "solve" in document else None
    varied = dict.fromkeys(sample.distributions if sample else (), "[sample.parameters]")
    with located("[grid]"):
        elsewhere = {*given, *varied, *([solve.name] if solve else ())}
        axes = read_grid(section(document.get("grid", {})), parameters, folder, elsewhere)
    named = _refuse_named_twice(given, axes, varied, solve)
    stated = stated_by_tables(given, parameters.by_name)  # What the user names wins.
    given |= {name: value for name, value in stated.items() if name not in named}
    axes, named = tuple(axis.filled(stated) for axis in axes), named.union(stated)
    dimensions = [axis.name for axis in axes] + ([SAMPLE] if sample else [])

    fixed, moved = _settle(parameters, given, axes, sample, named)
    values = {name: [value] for name, value in fixed.items()} | {
        k: v for k, (_, v) in moved.items()
    }
    scalars: dict[str, Scalar] = {
        name: each.among(values[name]) if isinstance(each, Open) else each
        for name, each in parameters.by_name.items()
        if isinstance(each, Scalar)
    }
    columns = {k: Column(axis, _encode(scalars[k], values[k])) for k, (axis, _) in moved.items()}
    if sample:
        leaders = {k: c.axis.removeprefix(_DRAW) for k, c in columns.items() if _DRAW in c.axis}
        sample = sample.coded(
            {k: (by, Discrete(values[k], columns.pop(k).encoded)) for k, by in leaders.items()}
        )
    nothing = Request((), (), ())
    scenario = Scenario(model, {}, scalars, fixed, columns, axes, sample, nothing, Prepared())
    scenario = replace(scenario, solve=solve)
    if model.wishes:
        scenario = tried(scenario, named)
    with located("[output]"):
        request = read_request(document.get("output", {}), scenario.model, dimensions)
    if solve := scenario.solve:
        with located("[solve]"):
            solve, request = settled(solve, scenario.model, request, _in_cells(scenario, request))
        values[solve.name] = [solve.low, solve.high]
    with located("[output]"):
        refuse_idle_dimensions(request, scenario.model)
    if not model.wishes:
        taken = {k: _taken(each, values.get(k), sample) for k, each in scalars.items()}
        prepared = model.prepare(Settings(fixed, taken, named, request.variables))
        scenario = replace(scenario, prepared=prepared)

    plain: dict[str, Any] = {"model": model.name}
    if "title" in document:
        if not isinstance(document["title"], str):
            raise InputError("the title must be text.")
        plain["title"] = document["title"]
    plain["parameters"] = {
        name: plain_table(value) if isinstance(parameters.by_name[name], Table) else value
        for name, value in sorted(given.items())
    }
    plain["grid"] = {axis.name: axis.plain for axis in axes}
    plain |= {"sample": sample.plain} if sample else {}
    plain |= {"solve": solve.plain} if solve else {}
    plain["output"] = request.plain
    scenario = replace(scenario, plain=plain, request=request, solve=solve)
    _check_dimensions(scenario)
    return untried(scenario) if model.plain else scenario


def _read_fixed(values: dict[str, Any], parameters: Parameters, folder: Path) -> dict[str, Any]:
    """The checked [parameters]. Tables come first, since they may give others their labels."""
    for name in values:
        parameters.find(name)
    checked: dict[str, Any] = {}
    tables = {k: p for k, p in parameters.by_name.items() if isinstance(p, Table)}
    for name, table in tables.items():
        with located(name):
            if name in values:
                checked[name] = load_table(table, values[name], folder)
            elif table.required:
                raise InputError(f"this table is missing: the {table.long_name}.")
    parameters.take_labels_from({name: checked.get(name) for name in tables})
    for name, value in values.items():
        each = parameters.find(name)
        with located(name):
            several = is_list(value) or isinstance(value, Mapping)
            if isinstance(value, Mapping) and parameters.model.wishes and "from" not in value:
                raise InputError("a parameter cannot be a dict. Make each of its keys an argument.")
            if (
                several
                and isinstance(each, Scalar)
                and not (each.fixed or isinstance(each, Series))
            ):
                raise InputError("expected one value. To sweep several, put it under [grid].")
            if not isinstance(each, Table):
                checked[name] = each.check(value)
    return checked


def _refuse_named_twice(
    given: Mapping[str, Any], axes: tuple[Axis, ...], drawn: Mapping[str, str], solve: Solve | None
) -> frozenset[str]:
    places = [(name, "[parameters]") for name in given]
    for axis in axes:
        place = "[grid]" if list(axis.values) == [axis.name] else f"[grid.{axis.name}]"
        places += [(name, place) for name in axis.values]
    places += [*drawn.items(), *([(solve.name, "[solve]")] if solve else ())]
    first: dict[str, str] = {}
    for name, place in places:
        if name in first:
            raise InputError(f'"{name}" is set twice: in {first[name]} and in {place}.')
        first[name] = place
    return frozenset(first)


def _settle(
    parameters: Parameters,
    given: Mapping[str, Any],
    axes: tuple[Axis, ...],
    sample: Sample | None,
    named: frozenset[str],
) -> tuple[dict[str, Any], dict[str, tuple[str, Any]]]:
    """The fixed values, and the axis and values of the rest: the user's, a Preset's or defaults."""
    fixed = dict(given)
    moved = {name: (axis.name, values) for axis in axes for name, values in axis.values.items()}
    moved |= {k: (_DRAW + k, options) for k, options in (sample.choices if sample else {}).items()}
    # What each parameter is where the user is silent: (None, a value) or (an axis, its values).
    fallback: dict[str, tuple[str | None, Any]] = {
        name: (None, each.default) for name, each in parameters.by_name.items()
    }
    for each in sorted(parameters.by_name.values(), key=lambda p: not isinstance(p, Preset)):
        name = each.name
        along, default = fallback[name]
        if name in moved:
            axis, values = moved[name]
            if isinstance(values, list) and None in values:
                if along not in (None, axis):
                    raise InputError(
                        f'[grid.{axis}]: only some sets give "{name}", and the others would take '
                        f'it from the dimension "{along}". Give it in every set.'
                    )
                defaults = default if along else [default] * len(values)
                filled = [d if v is None else v for v, d in zip(values, defaults, strict=True)]
                moved[name] = axis, filled
        elif name not in named:
            if along:
                moved[name] = along, default
            else:
                fixed[name] = list(default) if isinstance(default, tuple) else default
        now = moved[name][1] if name in moved else [fixed.get(name, 0)]
        if isinstance(now, list) and not isinstance(each, Table | Items) and None in now:
            raise InputError(f'"{name}" ({each.long_name}) has no default; give it a value.')
        if isinstance(each, Preset):
            for key in {key for settings in each.sets.values() for key in settings}:
                picks = [each.sets[label].get(key, fallback[key][1]) for label in now]
                fallback[key] = (moved[name][0], picks) if name in moved else (None, picks[0])
    for name, value in fixed.items():  # A Preset may write 70 for 70.0.
        if isinstance(number := parameters.by_name[name], Number):
            fixed[name] = number.check(value)
    return fixed, moved


def _encode(parameter: Any, values: Any) -> Floats:
    if isinstance(values, np.ndarray) and values.dtype.kind in "fib":
        return values.astype(np.float64, copy=False)
    if isinstance(parameter, Series):
        return np.array([parameter.encode(value) for value in values])
    if set(map(type, values)) <= {float, int}:
        return np.array(values, np.float64)
    codes = {value: parameter.encode(value) for value in set(values)}
    return np.array(list(map(codes.get, values)))


def _taken(parameter: Any, values: Any, sample: Sample | None) -> Floats:
    if not sample or values is not None:
        return _encode(parameter, values) if isinstance(parameter, Number) else np.array(values)
    each = sample.distributions[parameter.name]
    tail = 0 if isinstance(each, Discrete) else 0.001
    ends = each.quantile(np.array([tail, 0.5, 1 - tail]))
    return np.where(parameter.allows(ends), ends, ends[1])[::2]


def _in_cells(scenario: Scenario, request: Request) -> list[str]:
    """The swept and sampled numbers that have one value in each cell."""
    along = {name: column.axis for name, column in scenario.columns.items()}
    along |= dict.fromkeys(scenario.sample.drawn if scenario.sample else (), SAMPLE)
    numbers = (name for name in along if isinstance(scenario.scalars[name], Number))
    return [name for name in numbers if along[name] not in request.reduce_over]


def _check_dimensions(scenario: Scenario) -> None:
    model = scenario.model
    taken = {SAMPLE, "status", "status_count", "outcome", *scenario.prepared.dimensions}
    for output in model.outputs:
        endings = (*scenario.request.statistics, "missing")
        taken |= {output.name, *(f"{output.name}_{ending}" for ending in endings)}
    if (solve := scenario.solve) and solve.name in taken | scenario.sizes.keys():
        raise InputError(f'[solve]: the result has another use for the name "{solve.name}".')
    for axis in scenario.axes:
        if axis.name in taken:
            raise InputError(f'[grid]: a result uses the name "{axis.name}" itself; take another.')
        if axis.name in scenario.columns and axis.name not in axis.values:
            raise InputError(f'[grid]: "{axis.name}" names both a dimension and a swept value.')
    if len(scenario.sizes) > MAX_DIMENSIONS:
        raise InputError(
            f"the sweep has {len(scenario.sizes)} dimensions, and may have {MAX_DIMENSIONS}. "
            "Draw some of the parameters under [sample]."
        )
    if scenario.count > MAX_SCENARIOS:
        raise InputError(
            f"the sweep has about 1e{math.log10(scenario.count):.0f} scenarios, and may have 1e18. "
            "Use fewer values, or draw them at random under [sample]."
        )
