"""The entries of [grid]: lists, ranges and the user's own sets."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, located
from sweep.modelling.declare import Coordinate, Number, Preset, Scalar, Series, show
from sweep.scenario.parameters import Parameters
from sweep.scenario.ranges import check_range, points
from sweep.scenario.set_tables import Sets, rows_as_sets
from sweep.scenario.shapes import is_frame, is_list, refuse_repeats, section
from sweep.scenario.user_tables import names_a_table

MAX_LIST = 1_000_000  # A result keeps a list, unlike a range, as text.


@dataclass(frozen=True)
class Axis:
    """One dimension of the grid."""

    name: str
    coordinate: Coordinate
    #: The plain values of each parameter that it moves. None marks a set that is silent on one.
    values: dict[str, Any]
    #: What the result keeps, to repeat the run.
    plain: Any

    def __len__(self) -> int:
        return len(self.coordinate.values)

    def filled(self, stated: Mapping[str, Any]) -> "Axis":
        """With these values in each set that is silent on one that other sets give."""
        gaps = {k: v for k, v in stated.items() if k in self.values and None in self.values[k]}
        if not gaps:
            return self
        plain = {label: gaps | settings for label, settings in self.plain.items()}
        values = {k: [settings.get(k) for settings in plain.values()] for k in self.values}
        return Axis(self.name, self.coordinate, values, plain)


def read_grid(
    grid: Mapping[str, Any], parameters: Parameters, folder: Path, named: Collection[str]
) -> tuple[Axis, ...]:
    """`named` are the parameters that the scenario gives outside its grid."""
    tables = {k: v for k, v in grid.items() if is_frame(v) or names_a_table(v)}
    axes = {k: _read_axis(k, v, parameters) for k, v in grid.items() if k not in tables}
    for name, value in tables.items():
        elsewhere = {*named, *(key for axis in axes.values() for key in axis.values)}
        with located(name):
            sets = rows_as_sets(name, value, parameters, folder, elsewhere)
            axes[name] = _sets(name, sets, parameters)
    return tuple(axes[name] for name in grid)


def _read_axis(name: str, value: Any, parameters: Parameters) -> Axis:
    if isinstance(value, Mapping) and any(isinstance(item, Mapping) for item in value.values()):
        with located(name):
            return _sets(name, _check_sets(value, parameters), parameters)
    if (
        name not in parameters.by_name
        and isinstance(value, str)
        and Path(value).suffix[1:2].isalpha()
    ):
        raise InputError(f'a table of sets is written {name} = {{ table = "{value}" }}.')
    parameter = parameters.sweepable(name)
    with located(name):
        if isinstance(parameter, Series):
            raise InputError(
                "an array goes under [parameters]. To switch between several, give each a label, "
                f"as in [grid.case] low = {{ {name} = [...] }}."
            )
        if isinstance(value, Mapping) and isinstance(parameter, Number):
            plain: Any = check_range(value)
            values = _check_numbers(parameter, points(plain))
        else:
            values = _check_list(parameter, value)
            plain = values.tolist()
    units = parameter.units if isinstance(parameter, Number) else None
    return Axis(name, Coordinate(values, parameter.long_name, units), {name: values}, plain)


def _check_list(parameter: Scalar, value: Any) -> np.ndarray:
    if not is_list(value) or getattr(value, "ndim", 1) != 1:
        raise InputError(
            f"expected a list, not {show(value)}. A single value goes under [parameters]."
        )
    _check_length(len(value))
    if getattr(value, "dtype", None) == np.float32:  # 0.006, and not 0.006000000052.
        value = np.asarray(value).astype(str).astype(np.float64)
    items = [parameter.check(item) for item in np.asarray(value, dtype=object)]
    if not isinstance(parameter, Number):
        refuse_repeats(items)
        return np.array(items)
    for word in (item for item in items if isinstance(item, str)):
        raise InputError(f'an axis of numbers cannot hold "{word}". Use sets with labels.')
    return _check_numbers(parameter, np.array(items, dtype=np.float64))


def _check_length(length: int) -> None:
    if length == 0:
        raise InputError("the axis is empty.")
    if length > MAX_LIST:
        raise InputError(
            f"the list has {length:,} values, and a list may have {MAX_LIST:,}. "
            "Use a range, or draw them at random under [sample]."
        )


def _check_numbers(parameter: Number, values: np.ndarray) -> np.ndarray:
    good = parameter.allows(values)
    if parameter.integer:
        good &= values == np.round(values)
    if not good.all():
        parameter.check(values[np.argmin(good)])
    ordered = np.sort(values)
    if (same := ordered[1:] == ordered[:-1]).any():
        raise InputError(f"{show(ordered[np.argmax(same)])} is there twice.")
    return values.astype(np.int64) if parameter.integer else values


def _sets(name: str, sets: Sets, parameters: Parameters) -> Axis:
    """An axis on which each label moves several parameters."""
    if not re.fullmatch(r"[^\W\d_]\w{0,63}", name):
        raise InputError("a dimension's name is up to 64 letters, digits and _, a letter first.")
    if name in parameters.by_name and not isinstance(parameters.by_name[name], Preset):
        raise InputError("this is a parameter's name. Give the sets' dimension another.")
    _check_length(len(sets.by_label))
    coordinate = Coordinate(np.array(list(sets.by_label)), name.replace("_", " "))
    return Axis(name, coordinate, sets.by_parameter, sets.by_label)


def _check_sets(value: Mapping[str, Any], parameters: Parameters) -> Sets:
    sets = {}
    for label, settings in section(value).items():
        with located(show(label)):
            if not label.strip() or not label.replace("\xa0", " ").isprintable():
                raise InputError("a label must be text that can be printed.")
            sets[label] = {k: parameters.check(k, v) for k, v in section(settings).items()}
    moved = dict.fromkeys(key for settings in sets.values() for key in settings)
    values = {key: [settings.get(key) for settings in sets.values()] for key in moved}
    return Sets(sets, values)
