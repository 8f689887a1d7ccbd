"""sweep vpa"""

from pathlib import Path
from typing import Any

import click

from sweep.cli import options as shared
from sweep.cli.output import draw_if_asked, print_json


def _table(value: Any, options: dict[str, Any]) -> Any:
    """A file with its reading options, as a scenario names it. A number or a folder has none."""
    given = {name: option for name, option in options.items() if option is not None}
    is_file = isinstance(value, str) and not Path(value).is_dir()
    return {"table": value, **given} if given and is_file else value


@click.command()
@click.argument("catch")
@shared.value_option("--M", "Natural mortality.")
@shared.value_option(
    "--terminal-F", "F in the last year and at the oldest true age.", required=True
)
@click.option("--method", default="gulland", show_default=True, help="gulland or pope.")
@shared.PLUS_GROUP
@click.option("--stock-weight", metavar="FILE", help="Weights in the stock.")
@click.option("--maturity", metavar="FILE", help="Proportions mature.")
@click.option("--catch-weight", metavar="FILE", help="Weights in the catch, kept for age-table.")
@shared.range_option("--years", "The years to use.")
@shared.range_option("--ages", "The ages to use. With --plus-group the last takes all older fish.")
@shared.range_option("--mean-F-ages", "The ages in mean_F.  [default: all true ages]")
@shared.SHEET
@shared.SPELLING
@shared.JSON
@shared.PLOT
@click.option("-o", "--out", type=shared.FILE, metavar="OUT.nc", help="Write the result.")
@shared.OVERWRITE
def vpa(catch: str, sheet: str | None, as_json: bool, figure: str | None, **options: Any) -> None:
    """Numbers and F at age, worked back from catches.

    CATCH is a table of catch at age, or a Lowestoft or TAF folder, which also gives M, weights
    and maturity. A sheet of a workbook is written BOOK.xlsx:SHEET.
    """
    from sweep.fit.vpa import vpa as analyse
    from sweep.tables.display import printed

    spelling = {name: options.pop(name) for name in ("decimal", "encoding")}
    for name in ("M", "terminal_F", "stock_weight", "maturity", "catch_weight"):
        options[name] = _table(options[name], spelling)
    with analyse(_table(catch, spelling | {"sheet": sheet}), **options) as result:
        series = [name for name in ("stock", "recruits", "mean_F") if name in result]
        if as_json:
            names = ("year", "age", *series, "numbers", "F")
            print_json({name: result[name].to_numpy().tolist() for name in names})
        else:
            click.echo(printed(result[series].to_dataframe().reset_index()))
        draw_if_asked(result, figure)
