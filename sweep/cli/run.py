"""`sweep run`."""

import shutil
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from sweep.cli.options import PLOT_OR_PAGE, assignments
from sweep.cli.output import draw_if_asked
from sweep.store.names import default_output

if TYPE_CHECKING:
    import xarray as xr

    from sweep.scenario.checked import Scenario


def _closing(dataset: "xr.Dataset", scenario: "Scenario", out: str) -> Iterator[str]:
    from sweep.analysis.show import few_values
    from sweep.analysis.summary import answers_text, left_out
    from sweep.cli.descriptions import counted
    from sweep.store.reading import count_outcomes

    counts, solve, values = count_outcomes(dataset), scenario.solve, few_values(dataset)
    of = f" of {counted(sum(counts.values()), solve.name)}" if solve else ""
    yield f"Status{of}: " + ", ".join(f"{count:,} {name}" for name, count in counts.items())
    if solve and not values:
        yield answers_text(dataset, solve.name)
    # A run that was carried on lacks any output that the model has gained since.
    outputs = (each.name for each in scenario.outputs if scenario.request.reduces(each))
    if reduced := [name for name in outputs if f"{name}_missing" in dataset]:
        totals = {name: left_out(dataset, f"{name}_missing") for name in reduced}
        listed = ", ".join(f"{name} {count:,}" for name, count in totals.items() if count)
        yield f"Values missing from the statistics{' at the answers' * bool(solve)}: " + (
            listed or "none"
        )
    yield f"Result: {out}"
    yield from ["", values] if values else []


def _time_text(seconds: float) -> str:
    for unit, size in ("days", 86400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


@click.command()
@click.argument("scenario")
@click.option(
    "-o",
    "--out",
    metavar="OUT",
    help="The result; a folder of tiles if it ends in /.  [default: SCENARIO.nc]",
)
@click.option(
    "--set",
    "texts",
    callback=assignments,
    multiple=True,
    metavar="NAME=VALUE",
    help="Change a parameter, as in F=0.01 or F=[0,0.01], or a key, as in sample.size=512.",
)
@click.option("--workers", type=int, metavar="N", help="Cores to use.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed scheduler.")
@click.option("--overwrite", is_flag=True, help="Replace OUT, once the new result is whole.")
@click.option("--extend", is_flag=True, help="Work out only the scenarios that OUT lacks.")
@click.option("--dry-run", is_flag=True, help="Only check it, and estimate its size and time.")
@PLOT_OR_PAGE
def run(
    scenario: str,
    out: str | None,
    texts: dict[str, str],
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    extend: bool,
    dry_run: bool,
    figure: str | None,
) -> None:
    """Run a sweep, or carry on one that was stopped.

    SCENARIO is a TOML file, a bundled name, or a result to repeat.
    """
    from sweep.engine.run import check_workers
    from sweep.engine.source import load_scenario
    from sweep.scenario.overrides import parse_value

    check_workers(workers, scheduler)
    changes = {name: parse_value(text) for name, text in texts.items()}
    checked = load_scenario(scenario, changes)
    out = default_output(scenario) if out is None else out

    from sweep.engine.execute import estimate, execute
    from sweep.store.target import SMALLER, Target, size_text

    if dry_run:
        target = Target.of(out, overwrite)
        found = estimate(checked, workers, target if extend else None)
        free = shutil.disk_usage(target.path.parent).free
        of = "" if found.scenarios == checked.count else f" of {checked.count:,}"
        shape = " × ".join(f"{name} {size:,}" for name, size in checked.sizes.items())
        click.echo(f"Scenarios: {found.scenarios:,}{of}" + (f" ({shape})" if shape else ""))
        click.echo(f"Size:      {size_text(found.bytes)} in {out}")
        click.echo(f"Time:      about {_time_text(found.seconds)} on this machine")
        if checked.backend:
            click.echo(f"Backend:   {checked.backend.summary}")
        if found.bytes > free:
            click.echo(f"It will not fit: the disk has {size_text(free)} free. {SMALLER}")
        return

    dataset, computed, seconds = execute(checked, out, workers, scheduler, overwrite, extend)
    with dataset:
        if computed is None:
            click.echo(f"Already done: {out} holds this scenario. --overwrite runs it again.")
        else:
            of = "" if computed == checked.count else f" of {checked.count:,}"
            noun = "scenario" if checked.count == 1 else "scenarios"
            rate = f"{computed / seconds:,.0f} a second"
            click.echo(f"Ran {computed:,}{of} {noun} in {_time_text(seconds)} ({rate}).")
        if checked.backend and computed is not None:
            click.echo(f"Backend: {checked.backend.summary}")
        click.echo("\n".join(_closing(dataset, checked, out)))
        draw_if_asked(dataset, figure)
