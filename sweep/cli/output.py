"""What several commands print and write."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.store.files import new_file
from sweep.tables.text import spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd


def print_json(content: object) -> None:
    click.echo(json.dumps(content, indent=2, allow_nan=False))


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    safe = table.map(lambda cell: spreadsheet_safe(cell) if isinstance(cell, str) else cell)
    with new_file(path) as draft:
        safe.to_csv(draft, index=False, lineterminator="\n")


def draw_if_asked(subject: Any, figure: str | None) -> None:
    if figure:
        from sweep.figures.plot import plot

        plot(subject, figure)
