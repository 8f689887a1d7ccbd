"""Which file of a Lowestoft folder holds what."""

from pathlib import Path

from sweep.errors import InputError, warn
from sweep.tables.at_age import read_at_age
from sweep.tables.text import read_text

#: The usual names of each file, in the order in which an index file lists them.
FILES = {
    "landings": ("la", "caton"),
    "catch": ("cn", "canum"),
    "catch_weight": ("cw", "weca"),
    "stock_weight": ("sw", "west"),
    "natural_mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "F_before_spawning": ("pf", "fprop"),
    "M_before_spawning": ("pm", "mprop"),
}
_INDEX = ("index", "ind", "idx")


def find_file(folder: Path, quantity: str) -> Path | None:
    """The file that the folder's index lists, or else the one with a usual name."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder.")
    files = {file.name.casefold(): file for file in sorted(folder.iterdir()) if file.is_file()}
    for index in _named(list(files.values()), _INDEX):
        listed = [line.strip() for line in read_text(index).casefold().split("\n")[2:]]
        names = dict(zip(FILES, filter(None, listed), strict=False))
        if names.get(quantity) in files:
            return files[names[quantity]]
    found = _named(list(files.values()), FILES[quantity])
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} could be {quantity}.")
    return found[0] if found else None


def _named(files: list[Path], stems: tuple[str, ...]) -> list[Path]:
    """Files with one of these names, or failing that, with a stock's code before it."""
    exact = [file for file in files if file.stem.casefold() in stems]
    plain = [file for file in files if file.suffix.casefold() in (".dat", ".txt", ".low", "")]
    return exact or [file for file in plain if file.stem.casefold().endswith(stems)]


def require_file(folder: Path, quantity: str) -> Path:
    if (file := find_file(folder, quantity)) is None:
        short, long = FILES[quantity]
        raise InputError(f"{folder}: no file, such as {short}.dat or {long}.txt, has {quantity}.")
    return file


def spawning_times(folder: Path) -> dict[str, float]:
    """The shares of F and of M that come before spawning, where they are not 0."""
    shares = {}
    for name in ("F_before_spawning", "M_before_spawning"):
        if file := find_file(folder, name):
            values = read_at_age(file, name)[name]
            if (mean := round(float(values.mean()), 12)) != 0:
                shares[name] = mean
            if values.nunique() > 1:
                warn(f"{file}: {name} varies, but is one number here: its mean, {mean:.4g}.")
    return shares
