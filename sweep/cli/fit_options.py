"""What the commands that read a stock's own files have in common."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sweep.analysis.files import new_file
from sweep.errors import InputError
from sweep.tables.text import spreadsheet_safe

if TYPE_CHECKING:
    import pandas as pd

Decorator = Callable[[Any], Any]
FILE = click.Path(dir_okay=False, path_type=Path)


def together(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _pair(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{1,4})(?:[:-]([0-9]{1,4}))?", text)):
        raise click.BadParameter(f'expected FIRST:LAST, such as 2:6, not "{text}".')
    return int(match[1]), int(match[2] or match[1])


def range_option(flag: str, meaning: str) -> Decorator:
    name = flag.removeprefix("--").replace("-", "_")
    return click.option(flag, name, metavar="FIRST:LAST", callback=_pair, help=meaning)


SHEET = click.option("--sheet", help="The sheet of a workbook, by name or place.")
SPELLING = together(
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if in doubt."),
    click.option("--encoding", help="The code page of a file that is not Unicode, as in cp1251."),
)
PLUS_GROUP = click.option(
    "--plus-group", is_flag=True, help="The oldest age is a plus group, though not written as 10+."
)
OVERWRITE = click.option("--overwrite", is_flag=True, help="Replace OUT if it is there.")
JSON = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of a table.")
PLOT = click.option("--plot", type=FILE, metavar="FIG.png", help="Draw a figure: png, svg or pdf.")


def print_json(content: object) -> None:
    click.echo(json.dumps(content, indent=2, allow_nan=False))


def check_csv(path: Path | None, overwrite: bool) -> None:
    """Refuse an output before the work that it is for."""
    if path and path.exists() and not overwrite:
        raise InputError(f"{path} is there already. Use --overwrite to replace it.")
    if path and path.suffix.casefold() != ".csv":
        raise InputError(f"{path}: the table is written as CSV, so give a name that ends in .csv.")


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    safe = table.map(lambda cell: spreadsheet_safe(cell) if isinstance(cell, str) else cell)
    with new_file(path, overwrite=True) as draft:
        safe.to_csv(draft, index=False, lineterminator="\n")
