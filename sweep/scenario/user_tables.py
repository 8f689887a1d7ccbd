"""Tables that a scenario names, and the plain form in which a result keeps them."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.modelling.declare import Table, show
from sweep.scenario.shapes import is_frame, is_list, section

if TYPE_CHECKING:
    import pandas as pd


def names_a_table(value: Any) -> bool:
    """Whether this is `{ table = ... }`, and not a column or a set that is called "table"."""
    if not isinstance(value, Mapping) or "table" not in value:
        return False
    return not (isinstance(value["table"], Mapping) or is_list(value["table"]))


def source_and_options(value: Any, folder: Path) -> tuple[Any, dict[str, Any]]:
    """A path or a DataFrame, and the reading options that came with it."""
    import pandas as pd

    options: dict[str, Any] = {}
    if names_a_table(value):
        options = section(value, ["table", "sheet", "decimal", "encoding", "columns"])
        value = options.pop("table")
    if isinstance(value, str | os.PathLike):
        return folder / Path(value).expanduser(), options
    if is_frame(value) or hasattr(value, "data_vars"):  # A result may be an assessment.
        return value, options
    if isinstance(value, Mapping) and value and all(map(is_list, value.values())):
        lengths = {name: len(column) for name, column in value.items()}
        if len(set(lengths.values())) > 1:
            listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise InputError(f"the columns differ in length: {listed}.")
        return pd.DataFrame({name: list(column) for name, column in value.items()}), options
    raise InputError(f"expected a file's name or a table of columns, not {show(value)}.")


def load_table(parameter: Table, value: Any, folder: Path) -> pd.DataFrame:
    source, options = source_and_options(value, folder)
    read = parameter.read
    reader = resolve_name(f"sweep.tables.{read}") if isinstance(read, str) else read
    return reader(source, **options)


def stated_by_tables(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The parameters that tables give values to, as an age table does to the time of spawning."""
    stated = (value.attrs.get("stated", {}) for value in given.values() if is_frame(value))
    return {name: value for each in stated for name, value in each.items() if name in known}


def plain_table(frame: pd.DataFrame) -> dict[str, list[Any]]:
    """The columns as lists that JSON can hold, with None for a missing value."""
    return {str(k): [x if x == x else None for x in cells.tolist()] for k, cells in frame.items()}
