"""Which file of a Lowestoft or TAF folder holds what."""

import re
from pathlib import Path

from sweep.errors import InputError, warn
from sweep.tables.lowestoft import is_lowestoft
from sweep.tables.names import fold, spellings
from sweep.tables.text import read_text

#: The usual names of each Lowestoft file.
FILES = {
    "catch": ("cn", "canum"),
    "catch_weight": ("cw", "weca"),
    "stock_weight": ("sw", "west"),
    "natural_mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "F_before_spawning": ("pf", "fprop"),
    "M_before_spawning": ("pm", "mprop"),
    "landed_share": ("lf",),
    "landings_n": ("lanum",),
    "landings_weight": ("lw", "weland"),
    "discards_n": ("disnum",),
    "discards_weight": ("dw", "wedis"),
}
#: The usual names of each TAF file. A column's name will do as well.
TAF = {
    "numbers": "natage", "F": "fatage", "natural_mortality": "natmort", "maturity": "maturity",
    "stock_weight": "wstock", "catch_weight": "wcatch", "catch": "catage", "landings_n": "latage",
    "discards_n": "datage", "landings_weight": "wlandings", "discards_weight": "wdiscards",
    "landed_share": "landfrac", "F_before_spawning": "propf", "M_before_spawning": "propm",
}  # fmt: skip
#: Names of columns that mean something else for a file, such as totals by year.
_NOT_FILES = {"catch", "catches", "landings", "discards", "count", "freq", "frequency", "terminalf"}
#: The order in which an index file lists the files, after the total landings.
_LISTED = ("", *list(FILES)[:7])
_INDEX = ("index", "ind", "idx")
_PLAIN = (".dat", ".txt", ".low", "")


def find_file(folder: Path, quantity: str) -> Path | None:
    """The file that the folder's index lists, or else the one with a usual name."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder.")
    # Beside an assessment's tables, Lowestoft files are its raw input.
    if _in_taf(folder, "numbers"):
        found = _in_taf(folder, quantity) or _in_lowestoft(folder, quantity)
    else:
        found = _in_lowestoft(folder, quantity) or _in_taf(folder, quantity)
    if len(found) > 1:
        raise InputError(
            f"{folder}: both {found[0].name} and {found[1].name} could be {quantity}. Move one "
            "out of the folder, or name the file in place of the folder or by its option."
        )
    return found[0] if found else None


def usual_names(quantity: str) -> str:
    low = [
        f"{stem}.{end}" for stem, end in zip(FILES.get(quantity, ()), ("dat", "txt"), strict=False)
    ]
    return " or ".join([*low, f"{TAF[quantity]}.csv"])


def require_file(folder: Path, quantity: str) -> Path:
    if (file := find_file(folder, quantity)) is None:
        raise InputError(f"{folder}: no file, such as {usual_names(quantity)}, has {quantity}.")
    return file


def quantity_of(file: str) -> str | None:
    """What a file holds, if its name says."""
    words = set(re.split(r"[\W_]+", Path(file).stem.casefold())) | {fold(Path(file).stem)}
    found = [q for q in TAF if words & {*_taf_names(q), *FILES.get(q, ())} - {"n", "f", "m"}]
    return found[0] if len(found) == 1 else None


def _files(folder: Path) -> list[Path]:
    try:
        return [f for f in sorted(folder.iterdir()) if f.is_file() and f.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None


def _taf_names(quantity: str) -> set[str]:
    others = spellings("numbers") if quantity == "catch" else set()
    return {TAF[quantity], *spellings(quantity)} - _NOT_FILES - others


def _in_taf(folder: Path, quantity: str) -> list[Path]:
    places = [each for each in (folder, folder / "output", folder / "data") if each.is_dir()]
    tables = [f for each in places for f in _files(each) if f.suffix.casefold() == ".csv"]
    for names in ({TAF[quantity]}, _taf_names(quantity)):
        if found := [file for file in tables if fold(file.stem) in names]:
            return [file for file in found if file.parent == found[0].parent]
    return []


def _in_lowestoft(folder: Path, quantity: str) -> list[Path]:
    if quantity not in FILES:
        return []
    files, stems = _files(folder), FILES[quantity]
    named = _named(files, stems)
    listed = _listed(files, quantity)
    # FLR's index lists the landings where others list the catch.
    landings = listed and listed.stem.casefold().endswith(("lanum", "weland"))
    if listed and not landings:
        return [listed]
    loose = [] if named else _with_words_around(files, stems)
    if listed and len(named or loose) != 1:
        rivals = " or ".join(file.name for file in named or loose)
        warn(
            f"{folder}: {listed.name}, of the landings, is taken as {quantity}, as the index says."
            + f" For {rivals}, leave only that one in the folder." * bool(rivals)
        )
        return [listed]
    if len(loose) == 1:
        warn(f"{loose[0]} is taken as {quantity}, by its name.")
    return named or loose


def _listed(files: list[Path], quantity: str) -> Path | None:
    """The file in the quantity's place in an index, which may give it another machine's path."""
    by_name = {file.name.casefold(): file for file in files}
    for index in (f for f in files if f.stem.casefold().endswith(_INDEX)):
        if index.stem.casefold() in _INDEX or index.suffix.casefold() in _PLAIN:
            lines = [line.strip() for line in read_text(index).casefold().split("\n", 50)[2:]]
            name = dict(zip(_LISTED, filter(None, lines), strict=False)).get(quantity, "")
            if file := by_name.get(re.split(r"[/\\]", name)[-1]):
                return file
    return None


def _named(files: list[Path], stems: tuple[str, ...]) -> list[Path]:
    """Files with one of these names, or failing that, with a stock's code before it."""
    exact = [file for file in files if file.stem.casefold() in stems]
    plain = [file for file in files if file.suffix.casefold() in _PLAIN]
    return exact or [file for file in plain if file.stem.casefold().endswith(stems)]


def _with_words_around(files: list[Path], stems: tuple[str, ...]) -> list[Path]:
    """Lowestoft files such as mo_raw.dat, but not west_canum_2020.txt for "west"."""
    every = {stem for names in FILES.values() for stem in names}
    found = []
    for file in (file for file in files if file.suffix.casefold() in _PLAIN):
        words = [word for word in re.findall("[a-z]+", file.stem.casefold()) if word in every]
        if words and words[-1] in stems and is_lowestoft(read_text(file)):
            found.append(file)
    return found
