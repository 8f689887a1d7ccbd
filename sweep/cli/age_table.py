"""sweep age-table"""

from pathlib import Path
from typing import Any

import click

from sweep.cli import options as shared
from sweep.cli.output import print_json, write_csv
from sweep.store.files import check_file


@click.command("age-table")
@click.argument("source", metavar="FOLDER|FILE", type=click.Path(path_type=Path))
@click.option("--selectivity", metavar="FILE", required=True,
              help="A VPA's result, or a table of F or selectivity at age.")  # fmt: skip
@shared.range_option("--years", "The years to average.  [default: the last five]")
@shared.range_option("--mean-F-ages", "The ages that F is the mean of.  [default: the peak]")
@click.option("--M", "M", type=float, help="Natural mortality, in place of the source's.")
@shared.PLUS_GROUP
@shared.SHEET
@shared.SPELLING
@shared.JSON
@click.option("-o", "--out", type=shared.FILE, metavar="OUT.csv", help="Write the table.")
@shared.OVERWRITE
def age_table(as_json: bool, out: Path | None, overwrite: bool, **options: Any) -> None:
    """Average a stock's biology into its age table.

    The biology is a Lowestoft folder, or a table of natural_mortality, maturity, stock_weight and
    catch_weight by age, or by year and age.
    """
    from sweep.fit.age_table import age_table as average
    from sweep.tables.display import printed

    path = out and check_file(out, [".csv"], overwrite, options["source"], options["selectivity"])
    table = average(**options)
    notes = table.attrs["notes"]
    if as_json:
        print_json({**table.to_dict("list"), "notes": notes})
    else:
        click.echo("\n".join([printed(table), "", *notes]))
    if path:
        write_csv(table, path)
