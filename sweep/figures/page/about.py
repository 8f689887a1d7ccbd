"""How a result was made, for the foot of its page."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

from sweep.figures.view import View

_MOST_ITEMS, _MOST_LETTERS = 12, 2000


def about(view: View) -> list[tuple[str, str]]:
    """Names and their values: the scenario's keys, the model's notes, and what made it when."""
    attrs = {str(name): value for name, value in view.dataset.attrs.items()}
    rows = list(_keys(view.scenario, ""))
    given = {name for name, _ in rows}
    for name, value in attrs.items():
        if name.startswith("parameter_") and f"parameters.{name[10:]}" not in given:
            rows.append((f"parameters.{name[10:]}", str(value)))
    rows += [("note", str(value)) for name, value in attrs.items() if name.startswith("note_")]
    rows += [(k, str(attrs[k])) for k in ("references", "source", "history") if attrs.get(k)]
    return [(k, v if len(v) <= _MOST_LETTERS else v[:_MOST_LETTERS] + " …") for k, v in rows]


def _keys(table: dict[str, Any], place: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        name = f"{place}.{key}" if place else key
        if isinstance(value, dict) and (not place or name == "sample.parameters"):
            yield from _keys(value, name)
        else:
            yield name, _written(value)


def _written(value: Any) -> str:
    """As in a scenario's file, but with long lists and tables cut short."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if not isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        form, items = "[{}]", map(_written, value)
    else:
        form, items = "{{ {} }}", map(_entry, value.items())
    more = [f"… {len(value):,} in all"] if len(value) > _MOST_ITEMS else []
    return form.format(", ".join([*islice(items, _MOST_ITEMS), *more]))


def _entry(item: tuple[str, Any]) -> str:
    return f"{item[0]} = {_written(item[1])}"
