"""sweep example"""

from pathlib import Path

import click

from sweep.errors import InputError


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
def example(folder: Path) -> None:
    """Copy an invented stock's files into a new FOLDER, to try the fits on."""
    from sweep.scenario import bundled

    source = bundled.folder() / "invented"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty. Name a new folder.")
        # Only the content is copied: an installed package's files may be read-only.
        for file in sorted(source.iterdir()):
            (folder / file.name).write_bytes(file.read_bytes())
            click.echo(folder / file.name)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
