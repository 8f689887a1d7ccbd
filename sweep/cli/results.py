"""`sweep show`, `plot`, `export` and `sensitivity`."""

from typing import Any

import click

from sweep.cli.options import JSON, OVERWRITE, PLOT, SELECT
from sweep.cli.output import draw_if_asked, print_json
from sweep.store.files import PAGE
from sweep.store.names import result_stem


def _listed(context: click.Context, option: click.Parameter, given: Any) -> list[str] | None:
    return [name.strip() for listed in given for name in listed.split(",")] or None


def _joined(context: click.Context, option: click.Parameter, given: Any) -> str | None:
    return " and ".join(given) if given else None


_VARIABLES = click.option("--variable", "variables", multiple=True, metavar="NAME",
                          callback=_listed, help="One, or a,b.  [default: all]")  # fmt: skip
_WHERE = click.option("--where", multiple=True, metavar="CONDITION", callback=_joined,
                      help='Only the rows that meet it, as in "F > 0 and catch >= 5".')  # fmt: skip


@click.command()
@click.argument("result")
@_VARIABLES
@SELECT
@_WHERE
@JSON
def show(
    result: str,
    variables: list[str] | None,
    select: dict[str, str],
    where: str | None,
    as_json: bool,
) -> None:
    """Print a result's values as a table."""
    from sweep.analysis.show import show

    click.echo(show(result, variable=variables, select=select, where=where, json=as_json))


@click.command()
@click.argument("result")
@click.option("-o", "--out", metavar="FIG.png",
              help="As png, svg, pdf, or html for a page.  [default: RESULT.png]")  # fmt: skip
@click.option("--variable", help="The variable to draw.")
@SELECT
def plot(result: str, out: str | None, variable: str | None, select: dict[str, str]) -> None:
    """Draw a result, or make a page of it."""
    from sweep.figures.plot import plot

    out = out or result_stem(result) + ".png"
    plot(result, out, variable=variable, select=select)
    click.echo(f"{'Page' if out.lower().endswith(PAGE) else 'Figure'}: {out}")


@click.command()
@click.argument("result")
@click.option("-o", "--out", required=True, metavar="OUT",
              help="A tidy .csv or .xlsx, a compressed .nc, or - to print CSV.")  # fmt: skip
@_VARIABLES
@SELECT
@_WHERE
@OVERWRITE
def export(
    result: str,
    out: str,
    variables: list[str] | None,
    select: dict[str, str],
    where: str | None,
    overwrite: bool,
) -> None:
    """Write part of a result as CSV, xlsx or compressed NetCDF."""
    from sweep.analysis.export import STANDARD_OUTPUT, export

    export(result, out, variables=variables, select=select, where=where, overwrite=overwrite)
    if out != STANDARD_OUTPUT:
        click.echo(f"Export: {out}")


@click.command()
@click.argument("result")
@click.option("--variable", required=True, help="The variable to explain.")
@SELECT
@JSON
@PLOT
def sensitivity(
    result: str, variable: str, select: dict[str, str], as_json: bool, figure: str | None
) -> None:
    """Rank the parameters by their effect on a variable."""
    from sweep.analysis.sensitivity import sensitivity
    from sweep.cli.sensitivity_text import as_plain, as_table

    found = sensitivity(result, variable, select=select)
    if as_json:
        print_json(as_plain(found))
    else:
        click.echo(as_table(found))
    draw_if_asked(found, figure)
