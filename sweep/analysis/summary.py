"""What a result holds, in brief: the values that were fixed, ranges, and what is missing."""

import json
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweep.analysis.rows import solved_for
from sweep.analysis.text_table import unit
from sweep.modelling.declare import Number, Parameter
from sweep.models import find_model, model_names
from sweep.store.boxes import Boxes, parts
from sweep.store.provenance import stored_scenario
from sweep.tables.display import readable

_AT_ONCE = 2**20
MOST_READ = 2**27  # Values of one variable. Of more, a range is taken from an even spread.


class Range(NamedTuple):
    low: float  # NaN if there is no value.
    high: float
    missing: int
    read: int  # The number of values that this speaks for.


def value_range(variable: xr.Variable, most: int = MOST_READ) -> Range:
    low, high, missing, read = math.nan, math.nan, 0, 0
    if variable.size:
        boxes = Boxes.near(variable.shape, min(_AT_ONCE, most // 8))
        count = len(boxes) if variable.size <= most else most // math.prod(boxes.each)
        for number in np.linspace(0, len(boxes) - 1, min(count, len(boxes))).round():
            part = variable[tuple(slice(at.start, at.stop) for at in boxes.box(int(number)))]
            values = np.ravel(part.values).astype(float, copy=False)
            low, high = np.fmin.reduce(values, initial=low), np.fmax.reduce(values, initial=high)
            missing, read = missing + int(np.isnan(values).sum()), read + values.size
    return Range(float(low), float(high), missing, read)


def range_text(values: xr.DataArray) -> str:
    if values.dtype.kind not in "fiub" or "flag_meanings" in values.attrs:
        return ""
    low, high, missing, read = value_range(values.variable)
    text = readable(low) if low == high else f"{readable(low)} to {readable(high)}"
    text = "all missing" if missing == read else text + f" ({missing:,} missing)" * bool(missing)
    return text if read == values.size else f"{text} in a spread of {read:,} values"


def answers_text(dataset: xr.Dataset, name: str) -> str:
    """The range of a parameter that was solved for."""
    values = dataset[name]
    return f"{', '.join(filter(None, [name, unit(values)]))}: {range_text(values)}"


def left_out(dataset: xr.Dataset, counts: str) -> int:
    """The total of a statistic's missing values. A search without an answer has none to miss."""
    tally, solved, total = dataset[counts].variable, solved_for(dataset), 0
    for box in parts(tally.shape, _AT_ONCE):
        part = tally[box].values
        if solved:
            answers = dataset[solved].variable
            part = part[~np.isnan(answers[box[: answers.ndim]].values)]
        total += int(np.nansum(part))
    return total


class Fixed(NamedTuple):
    value: Any
    units: str | None = None
    meaning: str | None = None


def fixed_values(dataset: xr.Dataset) -> dict[str, Fixed]:
    """What is the same for all its values: parameters, selections, and how it was sampled."""
    attrs, declared = dataset.attrs, _declared(dataset)
    given = {
        k.removeprefix("parameter_"): v for k, v in attrs.items() if k.startswith("parameter_")
    }
    scenario = stored_scenario(attrs) if "sweep_format" in attrs else {}
    for name, value in scenario.get("parameters", {}).items():
        if isinstance(value, dict):
            given[name] = f"a table of {len(next(iter(value.values())))} rows"
    fixed = {name: _fixed(value, declared.get(name)) for name, value in given.items()}
    for key, coord in dataset.coords.items():
        if not coord.ndim:
            fixed[str(key)] = Fixed(coord.item(), *map(coord.attrs.get, ("units", "long_name")))
    for part in "sample", "solve":
        for name, value in scenario.get(part, {}).items():
            fixed[f"{part}.{name}"] = Fixed(value if isinstance(value, str) else json.dumps(value))
    if over := scenario.get("output", {}).get("reduce_over"):
        fixed["reduce_over"] = Fixed(", ".join(over))
    return fixed


def _fixed(value: Any, parameter: Parameter | None) -> Fixed:
    if not isinstance(parameter, Number):
        return Fixed(value, None, parameter.long_name if parameter else None)
    if isinstance(value, str):
        return Fixed(parameter.meaning_of(value), None, parameter.long_name)
    return Fixed(value, parameter.units, parameter.long_name)


def _declared(dataset: xr.Dataset) -> dict[str, Parameter]:
    """A result does not store the units of what was fixed, but a built-in model knows them."""
    name = dataset.attrs.get("sweep_model")
    if dataset.attrs.get("sweep_model_origin") == "user" or name not in model_names():
        return {}
    return {each.name: each for each in find_model(name).parameters}
