"""The field's names for columns, and its ways of writing an age."""

import re
import unicodedata

from sweep.tables.cells import Cell, as_text

SYNONYMS = {
    "age": ("ages", "age_group", "age_class", "age_years"),
    "year": ("years", "yr", "brood_year", "spawning_year"),
    "catch": ("catches", "catch_n", "canum", "catch_numbers", "numbers", "number", "n", "count",
              "frequency", "freq", "abundance"),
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
#: The top left cell of a table with ages one way and years the other.
CORNER = re.compile(r"(years?|yr)ages?|ages?(years?|yr)")
TOTAL = re.compile(r"(grand)?totals?|sum")

# R makes the header 10+ into X10. when it reads a file.
_LABEL = re.compile(
    r"(?:(x)|(?:a|y|age|year)[ _.]?)?(\d{1,4})(?:\.0+)? ?(\+|plus|\+gp|(?(1)\.|\+))?"
)


def fold(name: Cell) -> str:
    """A column's name without its case, its punctuation and a unit in brackets."""
    text = unicodedata.normalize("NFKC", as_text(name)).casefold()
    return re.sub(r"[\W_]", "", re.sub(r"(?<=.)[(\[].*[)\]]$", "", text))


def spellings(name: str) -> set[str]:
    return {fold(word) for word in (name, *SYNONYMS.get(name, ()))}


_KNOWN = set().union(*map(spellings, SYNONYMS))


def is_known(name: Cell) -> bool:
    return fold(name) in _KNOWN or CORNER.fullmatch(fold(name)) is not None


def age_or_year(cell: Cell) -> tuple[int, bool] | None:
    """The whole number in a label such as 3, age_3, X1990 or 10+, and whether it has a plus."""
    match = _LABEL.fullmatch(as_text(cell).casefold())
    return (int(match[2]), bool(match[3])) if match else None
