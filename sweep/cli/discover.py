"""sweep discover, and its twin in Python."""

import os
from typing import TYPE_CHECKING

import click

from sweep.cli.options import JSON, PLOT, SELECT
from sweep.cli.output import draw_if_asked, print_json
from sweep.store.files import FIGURES, check_file

if TYPE_CHECKING:
    from sweep.analysis.discover import Discovery
    from sweep.analysis.select import Selection, Source


def discover(
    result: "Source",
    where: str,
    *,
    select: "Selection" = None,
    plot: str | os.PathLike[str] | None = None,
) -> "Discovery":
    """Find the box of parameters in which a condition holds, by PRIM.

    Args:
        result: A result, its path, or a dataset or array that was derived from results.
        where: The condition, such as "collapsed == 1".
        select: For any dimension, a value, a list of values, or a slice that includes both ends.
        plot: A file to save the figure in. `sweep.plot` also takes what is returned.

    Returns:
        A dict that prints as a report. "box" gives each parameter that matters its [low, high],
        both included, or its labels; the others are "left_out". "coverage" is the share of the
        points "meeting" the condition that lie in the box, and "density" the share of the box's
        points that meet it. "trade_off" lists other boxes. Points without a value are not among
        the "points"; "missing" and "missing_in_box" count them.
    """
    from sweep.analysis.discover import find_box

    figure = None if plot is None else str(check_file(plot, FIGURES, overwrite=True))
    found = find_box(result, where, select)
    draw_if_asked(found, figure)
    return found


@click.command("discover")
@click.argument("result")
@click.option("--where", multiple=True, required=True, metavar="CONDITION",
              help='What to look for, as in "collapsed == 1".')  # fmt: skip
@SELECT
@JSON
@PLOT
def command(
    result: str, where: tuple[str, ...], select: dict[str, str], as_json: bool, figure: str | None
) -> None:
    """Find the box of parameters in which a condition holds."""
    found = discover(result, " and ".join(where), select=select)
    if as_json:
        print_json(found)
    else:
        click.echo(found)
    draw_if_asked(found, figure)
