"""`sweep list`, `describe`, `new` and `example`."""

import click


@click.command("list")
def list_all() -> None:
    """List the models and the bundled scenarios."""
    from sweep.cli.descriptions import catalog

    click.echo(catalog())


@click.command()
@click.argument("subject", metavar="MODEL|RESULT")
def describe(subject: str) -> None:
    """Show a model's parameters, or what a result holds."""
    from sweep.cli.descriptions import describe

    click.echo(describe(subject))


@click.command()
@click.argument("model", metavar="MODEL|SCENARIO")
def new(model: str) -> None:
    """Print a commented scenario to start from.

    A bundled SCENARIO names its tables where they are installed; copy them to share it.
    """
    from sweep.cli.descriptions import new

    click.echo(new(model))


@click.command()
@click.argument("folder")
def example(folder: str) -> None:
    """Copy an invented stock's files into a new FOLDER."""
    from sweep.scenario.bundled import example

    for path in example(folder):
        click.echo(path)
