"""sweep msy"""

import textwrap
from typing import Any

import click

from sweep.cli import options as shared
from sweep.cli.output import draw_if_asked, print_json


@click.command()
@click.argument("assessment")
@click.option("--limit-stock", type=float, required=True, metavar="STOCK",
              help="The spawning stock that defines risk: B_lim.")  # fmt: skip
@click.option("--trigger-stock", type=float, metavar="STOCK",
              help="Where the rule starts to cut F.  [default: 1.39 times the limit]")  # fmt: skip
@shared.range_option("--years", "The years of biology and selectivity.  [default: the last ten]")
@shared.range_option("--mean-F-ages", "The ages of mean F.  [default: the assessment's]")
@click.option("--curve", multiple=True, help="A curve of recruitment. Repeat it for others.  "
              "[default: ricker, hockey_stick and beverton_holt]")  # fmt: skip
@click.option("--fixed-break", type=float, metavar="STOCK",
              help="Fit a hockey stick that breaks there, beside any --curve.")  # fmt: skip
@shared.EXCLUDE_YEARS
@click.option("--seed", default=1, show_default=True, help="The seed of all random draws.")
@shared.PLUS_GROUP
@shared.SHEET
@shared.SPELLING
@shared.JSON
@shared.PLOT
@click.option("-o", "--out", type=shared.FILE, metavar="OUT.nc", help="Write the projections.")
@shared.OVERWRITE
@click.option("--workers", type=int, metavar="N", help="Cores to use.  [default: all cores]")
def msy(as_json: bool, figure: str | None, **options: Any) -> None:
    """F_msy, F_p05 and F_lim from an assessment.

    It fits recruitment, bootstraps the fits and runs three projections, as ICES does with eqsim.
    ASSESSMENT is an FLStock in an R file, a TAF folder, a long table or a result of sweep vpa.
    """
    from sweep.analysis.advice import POINTS
    from sweep.analysis.harvest import shown
    from sweep.analysis.msy import msy as work_out
    from sweep.tables.display import readable

    result = work_out(**options)
    if as_json:
        print_json({k: result[k].item() if result[k].notnull() else None for k in POINTS})
    else:
        for name in POINTS:
            value, status = result[name].item(), result[f"{name}_status"].item()
            text = readable(value) if name == "msy" or value != value else f"{value:#.3g}"
            text = shown(text, status, result["F"].values.tolist())
            text = "none" if status == "below_range" else text  # Its F starts at 0.
            click.echo(f"{name:<13}{text:<10} {result[name].long_name}")
        click.echo()
        for line in result.attrs["assumptions"].splitlines():
            click.echo(textwrap.fill(line, 100, subsequent_indent=" " * 13))
        if options["out"]:
            click.echo(f"\nResult: {options['out']}")
    draw_if_asked(result, figure)
