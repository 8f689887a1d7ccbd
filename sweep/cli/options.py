"""Options that several commands take, each in one form."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from sweep.errors import InputError
from sweep.store.files import FIGURES, FIGURES_OR_PAGE, check_file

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


def _each_year(context: click.Context, option: click.Parameter, texts: Any) -> list[int]:
    years: list[int] = []
    for text in (part.strip() for each in texts for part in each.split(",")):
        first, last = _pair(context, option, text)
        if last < first:
            raise click.BadParameter(f'expected the first year before the last, not "{text}".')
        years += range(first, last + 1)
    return years


def _figure(endings: Any, context: click.Context, option: click.Parameter, name: Any) -> Any:
    if name is not None:
        check_file(name, endings, overwrite=True)
    return name


def assignments(context: click.Context, option: click.Parameter, pairs: Any) -> dict[str, str]:
    """NAME=VALUE pairs, with the values still text."""
    found: dict[str, str] = {}
    for assignment in pairs:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (name and equals and text):
            raise InputError(f'expected NAME=VALUE, not "{assignment}".')
        if name in found:
            raise InputError(f'"{name}" is given twice on the command line.')
        found[name] = text
    return found


def _number_or_file(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    try:
        return float(text or "")
    except ValueError:
        return text


def value_option(flag: str, meaning: str, **settings: Any) -> Decorator:
    name = flag.removeprefix("--").replace("-", "_")
    return click.option(
        flag, name, metavar="VALUE|FILE", callback=_number_or_file, help=meaning, **settings
    )


def range_option(flag: str, meaning: str) -> Decorator:
    name = flag.removeprefix("--").replace("-", "_")
    return click.option(flag, name, metavar="FIRST:LAST", callback=_pair, help=meaning)


SHEET = click.option("--sheet", help="The sheet of a workbook, by name or place.")
SPELLING = together(
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if in doubt."),
    click.option("--encoding", help="The code page of a file that is not Unicode, as in cp1251."),
    click.option("--column", "columns", multiple=True, metavar="NAME=HEADER", callback=assignments,
                 help="The header of a column that has another name. Repeat it for others."),
)  # fmt: skip
BIOLOGY = together(
    value_option("--M", "Natural mortality, in place of the assessment's."),
    value_option("--maturity", "Proportions mature, likewise."),
    value_option("--stock-weight", "Weights in the stock, likewise."),
)
EXCLUDE_YEARS = click.option(
    "--exclude-years", multiple=True, metavar="YEARS", callback=_each_year,
    help="Years of spawning to leave out of the fit, as in 1985,2019:2021.",
)  # fmt: skip
BY = click.option("--by", multiple=True, metavar="COLUMN", help="A column that names groups.")
PLUS_GROUP = click.option(
    "--plus-group", is_flag=True, help="The oldest age is a plus group, though not written as 10+."
)
OVERWRITE = click.option("--overwrite", is_flag=True, help="Replace OUT if it is there.")
JSON = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of a table.")
PLOT = click.option("--plot", "figure", metavar="FIG.png", callback=partial(_figure, FIGURES),
                    help="Also draw a figure: png, svg or pdf.")  # fmt: skip
PLOT_OR_PAGE = click.option("--plot", "figure", metavar="FIG.png",
                            callback=partial(_figure, FIGURES_OR_PAGE),
                            help="Also draw it: png, svg, pdf, or html for a page.")  # fmt: skip
SELECT = click.option("--select", multiple=True, metavar="NAME=VALUE", callback=assignments,
                      help="One value of a dimension, several (a,b) or a range (a:b).")  # fmt: skip
