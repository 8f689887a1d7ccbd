"""sweep age-table"""

from pathlib import Path
from typing import Any

import click

from sweep.cli import options as shared
from sweep.cli.output import print_json, write_csv
from sweep.store.files import check_file


@click.command("age-table")
@click.argument("source", metavar="ASSESSMENT", type=click.Path(path_type=Path))
@click.option("--selectivity", metavar="FILE",
              help="A VPA's result, or F or selectivity at age, to use instead.")  # fmt: skip
@shared.range_option("--years", "The years to average.  [default: the last five]")
@shared.range_option("--mean-F-ages", "The ages that F is the mean of.  [default: its own]")
@shared.BIOLOGY
@shared.value_option("--catch-weight", "Weights in the catch, likewise.")
@shared.PLUS_GROUP
@shared.SHEET
@shared.SPELLING
@shared.JSON
@click.option("-o", "--out", type=shared.FILE, metavar="OUT.csv", help="Write the table.")
@shared.OVERWRITE
def age_table(as_json: bool, out: Path | None, overwrite: bool, **options: Any) -> None:
    """Average a stock's biology into its age table.

    ASSESSMENT is an FLStock in one of R's files (stocks.rda:NAME picks one of several), a TAF or
    Lowestoft folder, a table by year and age, or a VPA's result. The options give what it lacks.
    """
    from sweep.fit.age_table import age_table as average
    from sweep.tables.display import printed

    inputs = [value for value in options.values() if isinstance(value, str | Path)]
    path = out and check_file(out, [".csv"], overwrite, *inputs)
    table = average(**options)
    notes = table.attrs["notes"]
    if as_json:
        print_json({**table.to_dict("list"), "notes": notes})
    else:
        click.echo("\n".join([printed(table), "", *notes]))
    if path:
        write_csv(table, path)
