"""`sweep bench`."""

import click

from sweep.cli.options import JSON
from sweep.cli.output import print_json


def _rate(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.10g}"


@click.command()
@click.option("--workers", type=int, metavar="N", help="The most cores to use.  [default: all]")
@click.option("--scheduler", metavar="ADDRESS", help="Measure this dask.distributed cluster too.")
@JSON
def bench(workers: int | None, scheduler: str | None, as_json: bool) -> None:
    """Measure this machine or a cluster, in under a minute.

    It gives scenarios a second for a built-in model and a plain function beside NumPy, the scaling
    over workers, and the rate to the disk of the working folder.
    """
    from sweep.benchmark.machine import bench as measure
    from sweep.tables.display import printed, records

    table = measure(workers=workers, scheduler=scheduler)
    if as_json:
        print_json({"machine": table.attrs, "cases": records(table)})
        return
    for name, form in ("rate", _rate), ("beside_rate", _rate), ("ratio", "{:.2f}".format):
        table[name] = table[name].map(form)
    click.echo(printed(table) + "\n")
    click.echo("A scenario is 96 months of the biomass model. The answers agree with NumPy's.")
    click.echo(", ".join(f"{name}: {value}" for name, value in table.attrs.items()))
