"""sweep fit"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from sweep.cli import options as shared
from sweep.cli.output import draw_if_asked, print_json, write_csv
from sweep.errors import InputError
from sweep.store.files import check_file

_SOURCE = click.argument("source", metavar="FILE", type=click.Path(path_type=Path))
_CATCHES = shared.together(
    shared.range_option("--ages", "The ages to fit.  [default: from the peak]"),
    shared.range_option("--years", "The years to use."),
    shared.BY,
    shared.PLUS_GROUP,
    shared.SHEET,
)
_REPORT = shared.together(
    shared.SPELLING,
    shared.JSON,
    shared.PLOT,
    click.option("-o", "--out", type=shared.FILE, metavar="OUT.csv",
                 help="Write the estimate as a table that a scenario takes as a dimension."),
    click.option("--bootstrap", default=0, metavar="N", help="Write N replicates in its place."),
    click.option("--seed", default=1, show_default=True, help="The seed of the replicates."),
    shared.OVERWRITE,
)  # fmt: skip


def _report(
    estimator: Callable[..., Any],
    as_json: bool,
    figure: str | None,
    out: Path | None,
    overwrite: bool,
    **options: Any,
) -> None:
    if options["bootstrap"] and not out:
        raise InputError("--bootstrap needs -o OUT.csv, for the replicates.")
    path = out and check_file(out, [".csv"], overwrite, options["source"])
    found = estimator(**options)
    if as_json:
        print_json(found.to_dict())
    else:
        click.echo(found)
    draw_if_asked(found, figure)
    if path:
        if found.parameters.empty:
            raise InputError(f"there is no estimate, so {out} was not written.")
        write_csv(found.parameters, path)


@click.group()
def fit() -> None:
    """Estimate mortality or recruitment from a stock's own data."""


@fit.command("catch-curve")
@_SOURCE
@click.option("--method", default="regression", show_default=True,
              help="regression, weighted or chapman-robson.")  # fmt: skip
@click.option("--M", "M", type=float, help="With -o: write F = Z - M.")
@click.option("--F", "F", type=float, help="With -o: write M = Z - F.")
@_CATCHES
@_REPORT
def catch_curve(**options: Any) -> None:
    """Total mortality Z from catch at age, for each year or group."""
    from sweep.fit.catch_curve import fit_catch_curve

    if options["out"] and options["M"] is None and options["F"] is None:
        raise InputError("no model takes Z itself. With -o, give --M to write F, or --F for M.")
    _report(fit_catch_curve, **options)


@fit.command()
@_SOURCE
@click.option("--law", help="gompertz or linear.  [default: both]")
@click.option("--F", "F", default=0.0, show_default=True, help="The fishing mortality to assume.")
@click.option("--senescence-age", type=int, help="When it starts.  [default: the first age used]")
@_CATCHES
@_REPORT
def senescence(**options: Any) -> None:
    """Whether mortality rises with age, from one catch curve or many years'."""
    from sweep.fit.senescence import fit_senescence

    _report(fit_senescence, **options)


@fit.command()
@_SOURCE
@click.option("--curve", multiple=True,
              help="Such as ricker. Repeat it to compare.  [default: all]")  # fmt: skip
@click.option("--fixed-break", type=float, metavar="STOCK",
              help="Fit a hockey stick that breaks at this stock.")  # fmt: skip
@click.option("--errors", default="lognormal", show_default=True, help="lognormal or additive.")
@click.option("--lag", type=int,
              help="The age of the recruits.  [default: 0; an assessment's first age]")  # fmt: skip
@shared.range_option("--years", "The years of spawning to use.")
@shared.EXCLUDE_YEARS
@shared.BY
@shared.BIOLOGY
@shared.PLUS_GROUP
@click.option("--sheet", multiple=True, help="The sheet; or twice: the stock's, the recruits'.")
@_REPORT
def recruitment(sheet: tuple[str, ...], **options: Any) -> None:
    """Stock-recruitment curves, from a table of the two or from an assessment."""
    from sweep.fit.recruitment import fit_recruitment

    _report(fit_recruitment, sheet=sheet or None, **options)
