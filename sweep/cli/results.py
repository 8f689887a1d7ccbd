"""`sweep plot`, `export` and `sensitivity`."""

import json
from pathlib import Path
from typing import Any

import click


def _selection(_: Any, __: Any, assignments: tuple[str, ...]) -> dict[str, str]:
    from sweep.scenario.overrides import split_assignments

    return split_assignments(assignments)


select_option = click.option(
    "--select",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_selection,
    help="Take one value of a dimension, several (a,b), or a range (low:high).",
)


@click.command()
@click.argument("result")
@click.option("-o", "--out", help="The figure: .png, .pdf or .svg.  [RESULT.png]")
@click.option("--variable", help="The variable to draw.")
@select_option
def plot(result: str, out: str | None, variable: str | None, select: dict[str, str]) -> None:
    """Draw a result."""
    from sweep.analysis.plot import plot

    out = out or figure_name(Path(result).name)
    plot(result, out, variable=variable, select=select)
    click.echo(f"Figure: {out}")


def figure_name(result: str) -> str:
    return result.rstrip("/\\").removesuffix(".partial").removesuffix(".nc") + ".png"


@click.command()
@click.argument("result")
@click.option("-o", "--out", required=True, help="A tidy .csv, or a compressed .nc.")
@click.option("--variable", "variables", multiple=True, help="A variable to write.  [all]")
@select_option
@click.option("--overwrite", is_flag=True, help="Replace OUT if it is there.")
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
@select_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON in place of a table.")
@click.option("--plot", metavar="FIGURE", help="Also draw the bars in this file.")
def sensitivity(
    result: str, variable: str, select: dict[str, str], as_json: bool, plot: str | None
) -> None:
    """Rank the parameters by their effect on a variable."""
    from sweep.analysis.sensitivity import sensitivity
    from sweep.analysis.sensitivity_text import as_plain, as_table

    found = sensitivity(result, variable, select=select)
    if plot:
        from sweep.analysis.plot import plot as draw

        draw(found, plot)
    click.echo(json.dumps(as_plain(found), allow_nan=False) if as_json else as_table(found))
