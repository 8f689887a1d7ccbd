"""The field's names for columns, and its ways of writing an age."""

import re
import unicodedata
from collections.abc import Iterable

from sweep.tables.cells import Cell, as_text

SYNONYMS = {
    "age": ("ages", "age_group", "age_class", "age_years"),
    "year": ("years", "yr", "brood_year", "spawning_year"),
    "catch": ("catches", "catch_n", "canum", "catch_numbers"),
    "stock": ("ssb", "s", "spawners", "spawning_stock", "spawning_biomass",
              "spawning_stock_biomass", "escapement"),
    "recruits": ("rec", "r", "recruit", "recruitment", "return", "returns"),
    "natural_mortality": ("m", "natmor", "nm", "nat_mort"),
    "maturity": ("mat", "matprop", "mo", "mature", "proportion_mature"),
    "stock_weight": ("stock_wt", "west", "sw", "weight_stock", "stock_weights"),
    "catch_weight": ("catch_wt", "weca", "cw", "weight_catch", "catch_weights"),
    "selectivity": ("sel", "selection", "selex", "exploitation_pattern", "partial_recruitment"),
    "F": ("fishing_mortality", "terminal_f", "harvest"),
}  # fmt: skip
#: Names that count only where a table has none of those above.
LOOSER = {
    "catch": ("numbers", "number", "n", "count", "frequency", "freq", "abundance"),
    "stock": ("spawn_biomass", "spawner_biomass", "spawnbio", "spawning_output", "sb",
              "stock_size"),
    "recruits": ("recr", "recs"),
    "natural_mortality": ("natmort",),
    "stock_weight": ("wstock",),
    "catch_weight": ("wcatch",),
    "F": ("fatage", "f_at_age"),
    "numbers": ("n", "stock_n", "stock_numbers", "natage", "n_at_age", "number", "abundance"),
    "landings_n": ("landings", "landings_numbers", "lanum", "latage"),
    "discards_n": ("discards", "discards_numbers", "disnum", "datage"),
    "landed_share": ("landed_fraction", "landings_fraction", "landfrac"),
    "landings_weight": ("landings_wt", "weland", "wlandings"),
    "discards_weight": ("discards_wt", "wedis", "wdiscards"),
    "F_before_spawning": ("harvest_spwn", "f_spwn", "propf", "fprop", "pf"),
    "M_before_spawning": ("m_spwn", "propm", "mprop", "pm"),
}  # fmt: skip
#: The top left cell of a table with ages one way and years the other, or of Ecopath's diets.
CORNER = re.compile(r"(years?|yr)ages?|ages?(years?|yr)|preypredators?")
TOTAL = re.compile(r"(grand)?totals?|sum")

# R makes the header 10+ into X10. when it reads a file.
_LABEL = re.compile(
    r"(?:(x)|(?:a|y|yr|age|year)[ _.]?)?(\d{1,4})(?:\.0+)?[ _]?"
    r"((?:\+|plus) ?(?:gp|group)?|(?(1)\.|\+))?"
)
_PLUS_GROUP = re.compile(r"(age[ _.]?)?((\+|plus|x\.)[ _.-]?(gp|grp|group)|\+|plus|pg|gp\+)")


def fold(name: Cell) -> str:
    """A column's name without its case, its punctuation and a unit in brackets."""
    text = unicodedata.normalize("NFKC", as_text(name)).casefold()
    if text.endswith((")", "]")):
        text = text[0] + re.split(r"[(\[]", text[1:], maxsplit=1)[0]
    return re.sub(r"[\W_]", "", text)


def spellings(name: str) -> set[str]:
    return {fold(word) for word in (name, *SYNONYMS.get(name, ()), *LOOSER.get(name, ()))}


_KNOWN = set().union(*map(spellings, SYNONYMS))


def is_known(name: Cell) -> bool:
    return fold(name) in _KNOWN or CORNER.fullmatch(fold(name)) is not None


def age_or_year(cell: Cell) -> tuple[int, bool] | None:
    """The whole number in a label such as 3, age_3, X1990 or 10+, and whether it has a plus."""
    match = _LABEL.fullmatch(as_text(cell).casefold())
    return (int(match[2]), bool(match[3])) if match else None


def is_plus_group(cell: Cell) -> bool:
    """Whether a label names the plus group without its age, as +gp does."""
    return isinstance(cell, str) and _PLUS_GROUP.fullmatch(cell.casefold()) is not None


def ages_or_years(cells: Iterable[Cell]) -> dict[Cell, tuple[int, bool]]:
    """`age_or_year` of each label that has one. +gp is the age after the oldest of the others."""
    distinct = dict.fromkeys(cells)
    labels = {cell: label for cell in distinct if (label := age_or_year(cell))}
    if labels:
        labels |= dict.fromkeys(
            filter(is_plus_group, distinct), (max(labels.values())[0] + 1, True)
        )
    return {cell: labels[cell] for cell in distinct if cell in labels}
