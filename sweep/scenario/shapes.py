"""Checks on the plain structure of a scenario, before any model has a say."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError, check_choice, spelt, suggest
from sweep.modelling.declare import show


def section(value: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    """A TOML table, with no keys but `keys`."""
    if not isinstance(value, Mapping):
        raise InputError(f"expected a table of keys and values, not {show(value)}.")
    for key in value:
        if not isinstance(key, str):
            raise InputError(f"the key {show(key)} is not text.")
        if keys is not None:
            check_choice("key", key, keys)
    return dict(value)


def is_list(value: Any) -> bool:
    ordered = not isinstance(value, str | bytes | Mapping | set | frozenset)
    return ordered and np.iterable(value) and hasattr(value, "__len__") and not is_frame(value)


def is_frame(value: Any) -> bool:
    """Whether this is a DataFrame, asked without importing pandas."""
    return hasattr(value, "columns") and hasattr(value, "iloc")


def refuse_repeats(values: Iterable[Any]) -> None:
    seen = set()
    for value in values:
        if value in seen:
            raise InputError(f"{show(value)} is there twice.")
        seen.add(value)


def names(value: Any, kind: str, known: Collection[str] | None = None) -> tuple[str, ...]:
    """One name or a list of them, each among `known` and none twice."""
    items = [spelt(item, known or ()) for item in (value if is_list(value) else [value])]
    if not items:
        raise InputError(f"the list is empty; name at least one {kind}.")
    for item in items:
        if not isinstance(item, str) or (known is not None and item not in known):
            hint = "" if known is None else suggest(item, known)
            raise InputError(f"there is no {kind} {show(item)}. {hint}".strip())
    refuse_repeats(items)
    return tuple(map(str, items))
