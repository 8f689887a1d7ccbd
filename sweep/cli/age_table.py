"""sweep age-table"""

from pathlib import Path
from typing import Any

import click

from sweep.cli import fit_options as shared


@click.command("age-table")
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--selectivity", metavar="FILE", required=True,
              help="A VPA's result, or a table of F or selectivity at age.")  # fmt: skip
@shared.range_option("--years", "The years to average.  [default: the last five]")
@shared.range_option("--mean-F-ages", "The ages that F is the mean of.  [default: the peak]")
@click.option("--M", "M", type=float, help="Natural mortality, in place of the folder's.")
@shared.PLUS_GROUP
@shared.SHEET
@shared.SPELLING
@shared.JSON
@click.option("-o", "--out", type=shared.FILE, metavar="OUT.csv", help="Write the table.")
@shared.OVERWRITE
def age_table(as_json: bool, out: Path | None, overwrite: bool, **options: Any) -> None:
    """Average a Lowestoft folder into a stock's age table."""
    from sweep.fit.age_table import age_table as average
    from sweep.fit.result import readable

    shared.check_csv(out, overwrite)
    table = average(**options)
    notes = table.attrs["notes"]
    if as_json:
        shared.print_json({**table.to_dict("list"), "notes": notes})
    else:
        click.echo(
            "\n".join([table.astype(object).map(readable).to_string(index=False), "", *notes])
        )
    if out:
        shared.write_csv(table, out)
