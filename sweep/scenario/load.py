"""From a TOML file, a bundled name or a dict to a checked Scenario."""

import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sweep.errors import InputError, located, spelt, suggest
from sweep.modelling.declare import Model, show
from sweep.modelling.user import as_model, model_from_file
from sweep.models import find_model, model_names
from sweep.scenario.build import KEYS, build
from sweep.scenario.bundled import bundled
from sweep.scenario.checked import Scenario
from sweep.scenario.overrides import override
from sweep.scenario.own import with_kinds
from sweep.scenario.shapes import section
from sweep.tables.text import read_text

Source = str | os.PathLike[str] | Mapping[str, Any]


def locate(source: str | os.PathLike[str]) -> Path:
    """A file of that name, or else a bundled scenario."""
    path, shipped = Path(source).expanduser(), bundled()
    if str(source) in shipped and not path.is_file():
        return shipped[str(source)]
    if path.exists():
        return path
    if (name := spelt(str(source), shipped)) in shipped:
        return shipped[name]
    if spelt(str(source), model_names()) in model_names():
        raise InputError(f'"{source}" is a model. `sweep new {source}` prints a scenario for it.')
    nearby = [str(file) for file in path.parent.glob("*.toml")]
    hint = suggest(source, [*shipped, *nearby])
    raise InputError(f'there is no file or bundled scenario "{source}". {hint}')


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))  # As pasted from a web page.
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.") from None


def check(document: Any, changes: Mapping[str, Any], folder: Path) -> Scenario:
    """The Scenario of a document shaped like the TOML, after `changes`."""
    document = section(document, KEYS)
    if "model" in changes:
        model = resolve_model(changes["model"], Path())
    elif "model" in document:
        model = resolve_model(document["model"], folder)
    else:
        raise InputError(f'"model" is missing. Choose from: {", ".join(model_names())}.')
    with located("--set"):
        known = with_kinds(model, document, changes) if model.wishes else model
        document = section(override(document, changes, known), KEYS)
    return build(model, document, folder)


def resolve_model(value: Any, folder: Path) -> Model:
    """A built-in model's name, "file.py:name", or a function."""
    if callable(value):
        return as_model(value)
    if not isinstance(value, str):
        raise InputError(f'"model" must be a name or a function, not {show(value)}.')
    file, colon, name = value.rpartition(":")
    if colon and file.endswith(".py"):
        return model_from_file(folder / Path(file).expanduser(), name)
    if value.endswith(".py"):
        raise InputError(f'name the function too, as in "{value}:my_model".')
    return find_model(value)
