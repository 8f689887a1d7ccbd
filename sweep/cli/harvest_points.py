"""sweep harvest-points"""

from typing import Any

import click

from sweep.cli.options import JSON
from sweep.cli.output import print_json


@click.command()
@click.argument("result")
@click.option("--statistic", default="mean", show_default=True,
              help="The yield that F_msy makes greatest: mean or median.")  # fmt: skip
@click.option("--landings", is_flag=True, help="Take landings as the yield, not the whole catch.")
@click.option("--smooth", is_flag=True, help="Fit the whole top of a flat curve of yield.")
@JSON
def harvest_points(result: str, as_json: bool, **options: Any) -> None:
    """Read F_p05, F_msy and F_lim from a projection swept over F.

    There is a row for each point of the other dimensions. A point beyond the swept F is shown
    with < or >, and one that is known only to the grid's step with ~.
    """
    from sweep.analysis.harvest import harvest_points as find
    from sweep.analysis.harvest import shown
    from sweep.tables.display import printed, readable, records

    points = find(result, **options)
    definitions = {
        str(name): values.long_name for name, values in points.items() if "units" in values.attrs
    }
    plain = points.reset_coords(drop=True)
    table = (
        plain.to_dataframe().reset_index() if plain.dims else plain.expand_dims("").to_dataframe()
    )
    if as_json:
        swept = [float(F) for F in points.attrs["swept_F"]]
        print_json({"definitions": definitions, "swept_F": swept, "points": records(table)})
        return
    for name in definitions:
        pairs = zip(table[name], table.pop(f"{name}_status"), strict=True)
        table[name] = [shown(readable(v), status, points.attrs["swept_F"]) for v, status in pairs]
    click.echo(printed(table) + "\n")
    for name, definition in definitions.items():
        click.echo(f"{name}: {definition}")
