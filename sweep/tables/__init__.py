"""Users' CSV, spreadsheet and Lowestoft files, as tidy frames.

The exports load on first use, so that `sweep.tables.text` can be imported without pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sweep.tables.ages import read_age_table
    from sweep.tables.columns import pick_columns
    from sweep.tables.reader import read_table

__all__ = ["pick_columns", "read_age_table", "read_table"]
_HOMES = {"pick_columns": "columns", "read_age_table": "ages", "read_table": "reader"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
