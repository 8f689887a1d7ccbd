"""sweep harvest-points"""

from typing import Any

import click

from sweep.cli.options import JSON
from sweep.cli.output import print_json


@click.command()
@click.argument("result")
@click.option("--statistic", default="mean", show_default=True,
              help="The yield that F_msy makes greatest: mean or median.")  # fmt: skip
@JSON
def harvest_points(result: str, statistic: str, as_json: bool) -> None:
    """Read F_p05 and F_msy from a projection swept over F.

    There is a row for each point of the other dimensions. A point beyond the swept F is shown
    with < or >, and one that is known only to the grid's step with ~.
    """
    from sweep.analysis.harvest import harvest_points as find
    from sweep.tables.display import printed, readable, records

    points = find(result, statistic=statistic)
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
    least, greatest = points.attrs["swept_F"]

    def shown(value: Any, status: str) -> str:
        beyond = {"below_range": f"< {least:g}", "above_range": f"> {greatest:g}"}
        return beyond.get(status, "~" * (status == "coarse") + readable(value))

    for name in definitions:
        table[name] = list(map(shown, table[name], table.pop(f"{name}_status")))
    click.echo(printed(table) + "\n")
    for name, definition in definitions.items():
        click.echo(f"{name}: {definition}")
