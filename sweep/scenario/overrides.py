"""`--set`: changes to a scenario from outside its file."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.errors import InputError, spelt, suggest
from sweep.modelling.declare import Model, Scalar, Series, Table
from sweep.scenario.parameters import Parameters
from sweep.scenario.shapes import is_frame, is_list, section
from sweep.scenario.user_tables import names_a_table

_RIVALS = {"solve.equals": ("find", "where"), "solve.find": ("equals",)}


def parse_value(text: str) -> Any:
    """A TOML value, in which words need no quotes and a list needs no brackets."""
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)
    if text.startswith("{"):
        raise InputError(f'"{text}" is not valid TOML, as {{ from = 0, to = 1, count = 5 }} is.')
    if ends := re.fullmatch(r"(-?[\d.]+):(-?[\d.]+)", text):
        spaced = f"{{from={ends[1]},to={ends[2]},count=11}}"
        raise InputError(
            f'for "{text}", write a range, {spaced}, or a list, [{ends[1]},{ends[2]}].'
        )
    if re.fullmatch(r"-?\d+,\d+", text):
        raise InputError(f'"{text}" could be one number or two. Use a point, or write [{text}].')
    if "," in text or text.startswith("["):
        return [parse_value(item.strip()) for item in text.strip("[]").split(",") if item.strip()]
    return text


def override(document: Mapping[str, Any], changes: Mapping[str, Any], model: Model) -> dict:
    """A copy of `document` in which each change has replaced whatever set that name before."""
    document = dict(document)
    for key, value in changes.items():
        head, _, rest = key.partition(".")
        if head == "grid" and "." in rest and _is_written_out(document, rest.partition(".")[0]):
            _assign(document, key.split("."), value)
        elif head in ("parameters", "grid") and rest:
            _set_parameter(document, rest, value, model)
        elif rest.startswith("parameters.") and head == "sample":
            name = rest.removeprefix("parameters.")
            _forget(document, name)
            _assign(document, [head, "parameters", name], value)
        elif rest or key == "title":
            _assign(document, key.split("."), value)
            for rival in _RIVALS.get(key, ()):
                if f"solve.{rival}" not in changes:
                    document["solve"].pop(rival, None)
        elif key != "model":
            _set_parameter(document, key, value, model)
    for axis, sets in section(document.get("grid", {})).items() if changes else ():
        for name in changes if _are_sets(sets) else ():
            if name not in (axis, "model", "title") and any(name in each for each in sets.values()):
                raise InputError(
                    f'"{name}" is set twice: by --set and by the labels of [grid.{axis}]. To '
                    f"change it for one label, set grid.{axis}.LABEL.{name}."
                )
    return document


def _is_written_out(document: Mapping[str, Any], axis: str) -> bool:
    """Whether an axis is a range or labelled sets, and so has keys of its own."""
    given = section(document.get("grid", {})).get(axis)
    return isinstance(given, Mapping) and not names_a_table(given)


def _are_sets(axis: Any) -> bool:
    return isinstance(axis, Mapping) and all(isinstance(each, Mapping) for each in axis.values())


def _assign(table: dict[str, Any], path: list[str], value: Any) -> None:
    for key in path[:-1]:
        table[key] = section(table.get(key, {}))
        table = table[key]
    table[path[-1]] = value


def _forget(document: dict[str, Any], name: str, keep: str = "") -> None:
    for key in {"parameters", "grid"} - {keep}:
        document[key] = {k: v for k, v in section(document.get(key, {})).items() if k != name}
    if name in (sampled := section(section(document.get("sample", {})).get("parameters", {}))):
        del sampled[name]
        _assign(document, ["sample", "parameters"], sampled)
    if section(document.get("solve", {})).get("parameter") == name:
        del document["solve"]


def _set_parameter(document: dict[str, Any], name: str, value: Any, model: Model) -> None:
    parameters = Parameters(model)
    sets = section(document.get("grid", {})).get(name)
    if isinstance(value, Mapping) or is_frame(value):
        swept = not isinstance(parameters.by_name.get(name), Table | Series)
    elif sets and _are_sets(sets):  # Pick among the scenario's own sets.
        labels = [spelt(str(label), sets) for label in (value if is_list(value) else [value])]
        for label in labels:
            if label not in sets:
                raise InputError(f'"{name}" has no label "{label}". {suggest(label, sets)}')
        swept, value = True, {label: sets[label] for label in labels}
    else:
        swept = isinstance(parameters.find(name), Scalar) and is_list(value)
        swept &= not isinstance(parameters.find(name), Series)
        if isinstance(parameters.find(name), Table) and isinstance(value, str | os.PathLike):
            value = {"table": value}
    if names_a_table(value) and isinstance(value["table"], str | os.PathLike):
        value = {**value, "table": Path(value["table"]).expanduser().absolute()}
    place = "grid" if swept else "parameters"
    _forget(document, name, keep=place)
    _assign(document, [place, name], value)
