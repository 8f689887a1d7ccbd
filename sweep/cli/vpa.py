"""sweep vpa"""

from pathlib import Path
from typing import Any

import click

from sweep.cli import options as shared
from sweep.cli.output import draw_if_asked, print_json


def _table(text: str | None, options: dict[str, Any]) -> Any:
    """A file with its reading options, as a scenario names it."""
    if text is None:
        return None
    given = {name: value for name, value in options.items() if value is not None}
    return {"table": text, **given} if given and not Path(text).is_dir() else text


def _number_or_table(text: str | None, options: dict[str, Any]) -> Any:
    try:
        return float(text or "")
    except ValueError:
        return _table(text, options)


@click.command()
@click.argument("catch")
@click.option("--M", "M", metavar="VALUE|FILE", help="Natural mortality.")
@click.option("--terminal-F", "terminal_F", metavar="VALUE|FILE", required=True,
              help="F in the last year and at the oldest true age.")  # fmt: skip
@click.option("--method", default="gulland", show_default=True, help="gulland or pope.")
@shared.PLUS_GROUP
@click.option("--stock-weight", metavar="FILE", help="Weights in the stock.")
@click.option("--maturity", metavar="FILE", help="Proportions mature.")
@shared.range_option("--years", "The years to use.")
@shared.range_option("--ages", "The ages to use.")
@shared.range_option("--mean-F-ages", "The ages in mean_F.  [default: all true ages]")
@shared.SHEET
@shared.SPELLING
@shared.JSON
@shared.PLOT
@click.option("-o", "--out", type=shared.FILE, metavar="OUT.nc", help="Write the result.")
@shared.OVERWRITE
def vpa(catch: str, sheet: str | None, as_json: bool, figure: str | None, **options: Any) -> None:
    """Numbers and F at age, worked back from catches.

    CATCH is a table of catch at age, or a Lowestoft folder, which also gives M, weights and
    maturity. A sheet of a workbook is written BOOK.xlsx:SHEET.
    """
    from sweep.fit.vpa import vpa as analyse
    from sweep.tables.display import printed

    spelling = {name: options.pop(name) for name in ("decimal", "encoding")}
    options |= {name: _number_or_table(options[name], spelling) for name in ("M", "terminal_F")}
    options |= {name: _table(options[name], spelling) for name in ("stock_weight", "maturity")}
    with analyse(_table(catch, spelling | {"sheet": sheet}), **options) as result:
        series = [name for name in ("stock", "recruits", "mean_F") if name in result]
        if as_json:
            names = ("year", "age", *series, "numbers", "F")
            print_json({name: result[name].to_numpy().tolist() for name in names})
        else:
            click.echo(printed(result[series].to_dataframe().reset_index()))
        draw_if_asked(result, figure)
