"""What a result holds, in brief: the values that were fixed, and each variable's range."""

import json
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sweep.store.boxes import Boxes
from sweep.store.provenance import stored_scenario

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


def fixed_values(dataset: xr.Dataset) -> dict[str, Any]:
    """What is the same for all its values: parameters, selections, and how it was sampled."""
    attrs = dataset.attrs
    fixed = {
        k.removeprefix("parameter_"): v for k, v in attrs.items() if k.startswith("parameter_")
    }
    fixed |= {str(name): coord.item() for name, coord in dataset.coords.items() if not coord.ndim}
    if "sweep_format" not in attrs:
        return fixed
    scenario = stored_scenario(attrs)
    for name, value in scenario["parameters"].items():
        if isinstance(value, dict):
            fixed[name] = f"a table of {len(next(iter(value.values())))} rows"
    for part in "sample", "solve":
        fixed |= {f"{part}.{k}": json.dumps(v) for k, v in scenario.get(part, {}).items()}
    if "reduce_over" in scenario["output"]:
        fixed["reduce_over"] = ", ".join(scenario["output"]["reduce_over"])
    return fixed
