"""The Scenario that a user means, be it a file, a bundled name, a dict or an earlier result."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sweep.engine.compiling import new_run
from sweep.errors import InputError, located
from sweep.models import find_model
from sweep.scenario.checked import Scenario
from sweep.scenario.load import Source, check, locate, read_toml
from sweep.scenario.shapes import section
from sweep.store.names import is_result


def load_scenario(source: Source, changes: Mapping[str, Any] | None = None) -> Scenario:
    new_run()
    scenario = _checked(source, changes)
    if not scenario.trial:  # Spare a built-in model the imports, until its output is checked.
        return scenario
    from sweep.engine.backends import with_backend

    return with_backend(scenario)


def _checked(source: Source, changes: Mapping[str, Any] | None) -> Scenario:
    with located("set"):
        changes = section(changes or {})
    if hasattr(source, "attrs"):
        return _repeat(source, changes)
    if isinstance(source, Mapping):
        return check(source, changes, Path())
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"a scenario is a path, a bundled name or a dict, not a {type(source).__name__}."
        )
    path = locate(source)
    if is_result(path):
        from sweep.store.reading import find

        with located(source), find(path).dataset as dataset:
            # Running a file again is how damage is mended, so its values are let be.
            return _repeat(dataset, changes, values=False)
    document = read_toml(path)
    with located(source):
        return check(document, changes, path.parent)


def _repeat(dataset: Any, changes: Mapping[str, Any], values: bool = True) -> Scenario:
    """The scenario inside a result. Nothing in a result may name code for this to run."""
    from sweep.engine.earlier import check_unchanged
    from sweep.store.provenance import stored_scenario

    document = stored_scenario(attributes := dataset.attrs)
    if "model" not in changes:
        name = str(document.get("model"))
        if attributes.get("sweep_model_origin") == "user":
            raise InputError(
                f'this result came from the user\'s model "{name}", and a result holds no code. '
                f"To repeat it, name the model: --set model=FILE.py:{name}"
            )
        document["model"] = find_model(name).name
    scenario = check(document, changes, Path())
    check_unchanged(dataset, None if changes else scenario, scenario.model, values)
    return scenario
