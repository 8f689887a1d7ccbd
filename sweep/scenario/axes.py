"""The entries of [grid]: lists, ranges and the user's own sets."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, located
from sweep.models.declare import Choice, Coordinate, Number, Preset, Scalar, Switch, show
from sweep.scenario.parameters import Parameters
from sweep.scenario.ranges import check_range, points
from sweep.scenario.shapes import is_frame, is_list, refuse_repeats, section
from sweep.scenario.user_tables import names_a_table, source_and_options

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


def read_axis(name: str, value: Any, parameters: Parameters, folder: Path) -> Axis:
    if is_frame(value) or names_a_table(value):
        with located(name):
            return _sets(name, _rows_as_sets(value, parameters, folder), parameters)
    if isinstance(value, Mapping) and any(isinstance(item, Mapping) for item in value.values()):
        with located(name):
            return _sets(name, value, parameters)
    parameter = parameters.sweepable(name)
    with located(name):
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
    if parameter.default in items and isinstance(parameter.default, str):
        raise InputError(
            f'an axis of numbers cannot hold "{parameter.default}". Use sets with labels.'
        )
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


def _sets(name: str, value: Mapping[str, Any], parameters: Parameters) -> Axis:
    """An axis on which each label moves several parameters."""
    if not re.fullmatch(r"[^\W\d_]\w{0,63}", name):
        raise InputError("a dimension's name is up to 64 letters, digits and _, a letter first.")
    if name in parameters.by_name and not isinstance(parameters.by_name[name], Preset):
        raise InputError("this is a parameter's name. Give the sets' dimension another.")
    _check_length(len(value))
    sets = {}
    for label, settings in section(value).items():
        with located(show(label)):
            if not label.strip() or not label.replace("\xa0", " ").isprintable():
                raise InputError("a label must be text that can be printed.")
            sets[label] = {k: parameters.check(k, v) for k, v in section(settings).items()}
    moved = dict.fromkeys(key for settings in sets.values() for key in settings)
    values = {key: [settings.get(key) for settings in sets.values()] for key in moved}
    return Axis(name, Coordinate(np.array(list(sets)), name.replace("_", " ")), values, sets)


def _rows_as_sets(value: Any, parameters: Parameters, folder: Path) -> dict[str, dict[str, Any]]:
    """A set for each row. The first column has the labels, unless it is a parameter."""
    from sweep.tables import read_table

    source, options = source_and_options(value, folder)
    if is_frame(source) and source.index.dtype.kind not in "iu":
        source = source.reset_index()
    frame = read_table(source, text_columns=1, **options)
    known = {_fold(name): name for name in parameters.by_name}
    first = parameters.by_name.get(known.get(_fold(frame.columns[0]), ""))
    if first and not (isinstance(first, Preset) and frame.iloc[0, 0] not in first.labels):
        frame = read_table(source, **options)
        labels = [str(number + 1) for number in range(len(frame))]
    else:
        labels, frame = list(frame.iloc[:, 0]), frame.iloc[:, 1:]
    with located("" if is_frame(source) else source.name):
        columns = [c if c in parameters.by_name else known.get(_fold(c), c) for c in frame.columns]
        kinds = [parameters.sweepable(column) for column in columns]
        refuse_repeats(columns)
        sets: dict[str, dict[str, Any]] = {}
        for label, (line, *cells) in zip(labels, frame.itertuples(), strict=True):
            with located(f"row {line}"):
                if not isinstance(label, str) or label in sets:
                    raise InputError(f"the label {show(label)} is missing or is there twice.")
                sets[label] = {k.name: _cell(k, c) for k, c in zip(kinds, cells, strict=True)}
    return sets


def _fold(name: str) -> str:
    return re.sub(r"[\s_.-]+", "_", name.casefold())


def _cell(parameter: Scalar, cell: Any) -> Any:
    """A table's cell as a value. A spreadsheet writes TRUE, and may mix words with numbers."""
    with located(parameter.name):
        if cell is None or cell != cell:
            raise InputError("the cell is empty.")
        if isinstance(parameter, Switch):
            words = {"true": True, "1.0": True, "false": False, "0.0": False}
            cell = words.get(str(cell).casefold(), cell)
        elif isinstance(parameter, Choice):
            cell = {label.casefold(): label for label in parameter.labels}.get(
                str(cell).casefold(), cell
            )
        elif isinstance(cell, str) and re.fullmatch(r"[-+]?\d+(\.\d+)?([eE][-+]?\d+)?", cell):
            cell = float(cell)
        return parameter.check(cell)
