"""`sweep plot`, `export` and `sensitivity`."""

import click

from sweep.cli.options import JSON, OVERWRITE, PLOT, SELECT
from sweep.cli.output import draw_if_asked, print_json
from sweep.store.names import result_stem


@click.command()
@click.argument("result")
@click.option("-o", "--out", metavar="FIG.png", help="As png, svg or pdf.  [default: RESULT.png]")
@click.option("--variable", help="The variable to draw.")
@SELECT
def plot(result: str, out: str | None, variable: str | None, select: dict[str, str]) -> None:
    """Draw a result."""
    from sweep.figures.plot import plot

    out = out or result_stem(result) + ".png"
    plot(result, out, variable=variable, select=select)
    click.echo(f"Figure: {out}")


@click.command()
@click.argument("result")
@click.option("-o", "--out", required=True, metavar="OUT", help="A tidy .csv, or a compressed .nc.")
@click.option("--variable", "variables", multiple=True, help="A variable to write.  [default: all]")
@SELECT
@OVERWRITE
def export(
    result: str, out: str, variables: tuple[str, ...], select: dict[str, str], overwrite: bool
) -> None:
    """Write part of a result as CSV or compressed NetCDF."""
    from sweep.analysis.export import export

    names = [name.strip() for listed in variables for name in listed.split(",")]
    export(result, out, variables=names or None, select=select, overwrite=overwrite)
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
