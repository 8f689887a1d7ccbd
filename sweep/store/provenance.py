"""What a result records of how it was made, and whether two runs are the same."""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from sweep._version import __version__
from sweep.errors import InputError
from sweep.modelling.declare import show
from sweep.modelling.identity import model_digest
from sweep.scenario.checked import Scenario
from sweep.scenario.designs import design_digest

#: Raise it with any change to what is stored, and keep every earlier one readable.
FORMAT_VERSION = 2
#: Raise it when kernels.statistics or engine.reduction give other values, and only then.
STATISTICS_REVISION = 1
#: The same for kernels.search and engine.search.
SEARCH_REVISION = 1

EXPORTED = "sweep_exported"
UNFINISHED_MARK = "sweep_unfinished"
RUN = "sweep_run"  # Drawn at random when a run begins. It tells a file from any other.
RAISED = "sweep_exception"  # The first exception that a user's function raised.
SOLVED = "sweep_solved"  # The parameter that [solve] found.
WITNESSES = "sweep_witnesses"  # Some of the values behind a reduction; see engine/recheck.py.


def code_digest(scenario: Scenario) -> str:
    """Of everything besides the scenario itself that decides the values."""
    parts = [model_digest(scenario.model)]
    if scenario.sample:
        parts.append(design_digest(scenario.sample.design, len(scenario.sample.distributions)))
    if scenario.request.statistics:
        parts.append(f"s{STATISTICS_REVISION}")
    if scenario.solve:
        parts.append(f"q{SEARCH_REVISION}")
    return "-".join(parts)


def global_attributes(scenario: Scenario) -> dict[str, Any]:
    model, now = scenario.model, datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    attributes = {
        "title": scenario.plain.get("title") or model.title,
        "history": f"{now} made by fishsweep {__version__}",
        "source": f"fishsweep {__version__}, model {model.name}",
        "references": model.reference,
        "sweep_format": FORMAT_VERSION,
        "sweep_version": __version__,
        "sweep_model": model.name,
        "sweep_model_origin": "built-in" if isinstance(model.kernel, str) else "user",
        "sweep_code": code_digest(scenario),
        "sweep_scenario": json.dumps(scenario.plain, allow_nan=False),
        "sweep_default_outputs": " ".join(each.name for each in model.outputs if each.default),
    }
    if scenario.solve:
        attributes[SOLVED] = scenario.solve.name
    if scenario.backend:
        attributes["sweep_backend"] = scenario.backend.name
        attributes |= {"sweep_backend_reason": why} if (why := scenario.backend.why) else {}
    for name, value in scenario.fixed.items():
        if isinstance(value, bool | list):
            attributes[f"parameter_{name}"] = json.dumps(value)
        elif isinstance(value, int | float | str):
            attributes[f"parameter_{name}"] = value
    return attributes | {f"note_{name}": note for name, note in scenario.prepared.notes.items()}


def check_format(attributes: Mapping[str, Any], derived: bool = False) -> None:
    if not (derived or {"sweep_format", "sweep_scenario"} <= attributes.keys()):
        raise InputError("this is not a result of sweep.")
    if int(attributes.get("sweep_format", 0)) > FORMAT_VERSION:
        raise InputError(
            f"this result is in format {attributes['sweep_format']}, from fishsweep "
            f"{attributes.get('sweep_version')}. Upgrade fishsweep to open it."
        )


def stored_scenario(attributes: Mapping[str, Any]) -> dict[str, Any]:
    check_format(attributes)
    try:
        return dict(json.loads(attributes["sweep_scenario"]))
    except (ValueError, TypeError):
        raise InputError("the scenario stored in this result is damaged.") from None


def scenario_differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    """How two scenarios in plain values differ, in words."""
    if json.dumps(stored) == json.dumps(wanted):
        return []
    old, new = json.loads(json.dumps([stored, wanted]))
    found = list(_differences(old, new, ""))
    return found if len(found) <= 6 else [*found[:5], f"{len(found) - 5} more"]


def _differences(old: Any, new: Any, place: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            yield from _differences(old.get(key), new.get(key), f"{place}.{key}".lstrip("."))
        ordered = place.count(".") < 2 and place.startswith(("grid", "sample."))
        if ordered and old.keys() == new.keys() and list(old) != list(new):
            yield f"{place} is in another order"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for position, (was, now) in enumerate(zip(old, new, strict=True)):
            yield from _differences(was, now, f"{place} item {position + 1}")
    elif old != new:
        was, now = ("not set" if value is None else show(value) for value in (old, new))
        yield f"{place} was {was} and is now {now}"
