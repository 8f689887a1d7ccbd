"""The tables of a food web: its groups, its diet matrix and its map."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import pandas as pd

from sweep.errors import InputError, located, suggest, warn
from sweep.tables.cells import is_missing
from sweep.tables.columns import check, check_unique, check_whole, pick_columns, to_numbers
from sweep.tables.names import fold
from sweep.tables.reader import Source, place, read_table

#: The diet's row for food from outside the web.
IMPORT = "Import"
#: Published diets are rounded, mostly to three places.
_DIET_TOLERANCE = 0.005
_TYPES = ("consumer", "producer", "detritus", "mammal", "bird")
_RPATH_TYPES = {"0": "consumer", "1": "producer", "2": "detritus", "3": "fleet"}
_YEARLY = ("pb", "qb", "catch", "landings", "discards", "biomass_accumulation")
_MONTHLY = ("growth", "mortality", "fishing", "ration")
#: Ecopath's own headings, as `fold` leaves them.
_HEADINGS = {
    "productionbiomass": "pb",
    "consumptionbiomass": "qb",
    "bioacc": "biomass_accumulation",
}


def _labels(cells: pd.Series, what: str) -> pd.Series:
    labels = cells.astype(str).str.strip().rename(what)
    for line in labels.index[labels == ""]:
        raise InputError(f"row {line}: the {what} has no name.")
    check_unique(labels.to_frame())
    return labels


def _check_named(names: pd.Series, values: pd.Series, good: Any, expected: str) -> None:
    """As `check`, with the name of the first bad row."""
    for name in names[~good]:
        with located(f'"{name}"'):
            check(values, good, expected)


def _type(line: object, cell: Any) -> str:
    if pd.isna(cell) or is_missing(cell):
        return "consumer"
    word = str(cell).strip().lower().removesuffix(".0")
    if (word := _RPATH_TYPES.get(word, word)) not in (*_TYPES, "fleet"):
        raise InputError(f'row {line}: there is no type "{cell}". {suggest(word, _TYPES)}')
    return word


def _types(frame: pd.DataFrame) -> pd.Series:
    for column in (name for name in frame.columns[1:] if fold(name) == "type"):
        return pd.Series([_type(*item) for item in frame[column].items()], frame.index)
    return pd.Series("consumer", frame.index)


def _warn_of_near_misses(ignored: Iterable[str], absent: Iterable[str]) -> None:
    """An optional column that is misspelt would silently count as blank."""
    known = {fold(name): name for name in absent}
    for column in ignored:
        inside = [name for name in known if name in fold(column)]
        for name in (get_close_matches(fold(column), known, cutoff=0.8) or inside)[:1]:
            warn(f'The groups\' column "{column}" is ignored. Did you mean "{known[name]}"?')


def read_groups(source: Source, traits: Iterable[str] = (), **options: Any) -> pd.DataFrame:
    """`group`, `type` and `biomass`, with rates in Ecopath's terms or in monthly ones.

    The first column names the groups. Columns named in `traits` are kept as numbers.
    """
    frame = read_table(source, text_columns=1, **options)
    with located(place(source)):
        types = _types(frame)
        frame = frame[types != "fleet"]
        if frame.empty:
            raise InputError("there are no groups.")
        names = _labels(frame.iloc[:, 0], "group")
        frame = frame.iloc[:, 1:].rename(columns=lambda name: _HEADINGS.get(fold(name), name))
        if frame.columns.has_duplicates:
            raise InputError(f'two columns mean "{frame.columns[frame.columns.duplicated()][0]}".')
        folded = set(map(fold, frame.columns))
        ecopath = bool(folded & {"pb", "qb"})
        if ecopath == ("ration" in folded):
            raise InputError(
                'expected either the columns "pb" and "qb" (Ecopath\'s yearly rates) or "ration" '
                "(monthly rates). The columns are: " + ", ".join(frame.columns) + "."
            )
        rates, others = (_YEARLY, _MONTHLY) if ecopath else (_MONTHLY, _YEARLY)
        for name in (name for name in others if fold(name) in folded):
            raise InputError(f'the column "{name}" does not go with {", ".join(rates)}.')
        required = ["biomass", "pb", "qb"] if ecopath else ["biomass", "ration"]
        known = {fold(name): name for name in (*required, *rates, *traits)}
        optional = [name for key, name in known.items() if key in folded]
        _warn_of_near_misses(
            (column for column in frame.columns if fold(column) not in known),
            (name for key, name in known.items() if key not in folded),
        )
        table = pick_columns(frame, required, optional, allow_missing=True)
        if "catch" in table and ("landings" in table or "discards" in table):
            raise InputError('give "catch", or "landings" and "discards", but not both.')
        _check_named(names, table["biomass"], table["biomass"] > 0, "a biomass above 0")
        for name in (name for name in rates if name in table and name != "biomass_accumulation"):
            _check_named(names, table[name], ~(table[name] < 0), "0 or more")
        types = types[table.index]
        if ecopath:
            produces = (table["pb"] > 0) | (types == "detritus")
            _check_named(names, table["pb"], produces, "a number above 0")
    table.insert(0, "type", types)
    table.insert(0, "group", names)
    return table.reset_index(drop=True)


def read_diet(source: Source, **options: Any) -> pd.DataFrame:
    """`prey`, then a column for each predator that eats, of shares that sum to 1."""
    frame = read_table(source, text_columns=1, **options)
    with located(place(source)):
        # Ecopath ends the matrix with the rows "Sum" and "(1 - Sum)".
        frame = frame[[fold(name) not in ("sum", "1sum") for name in frame.iloc[:, 0]]]
        prey = _labels(frame.iloc[:, 0], "prey")
        columns = {"prey": prey.mask(prey.str.casefold() == IMPORT.casefold(), IMPORT)}
        check_unique(columns["prey"].to_frame())
        for predator in frame.columns[1:]:
            shares = to_numbers(frame[predator]).fillna(0.0)
            _check_named(prey, shares, shares >= 0, "a share of 0 or more")
            total = shares.sum()
            if total and abs(total - 1) > _DIET_TOLERANCE:
                advice = "Prey go down and predators across."
                if abs(total - 100) <= 100 * _DIET_TOLERANCE:
                    advice = "Give shares, not percentages."
                raise InputError(f'the diet of "{predator}" sums to {total:.6g}, not 1. {advice}')
            if predator == "prey":
                raise InputError('a predator cannot be named "prey", which heads the first column.')
            columns[predator] = shares
    return pd.DataFrame(columns).reset_index(drop=True)


def read_cells(source: Source, **options: Any) -> pd.DataFrame:
    """`x`, `y`, `land` and `temperature` of each cell, then any other columns as numbers."""
    frame = read_table(source, **options)
    with located(place(source)):
        table = pick_columns(frame, ["x", "y"], ["land", "temperature"])
        check_whole(table["x"])
        check_whole(table["y"])
        check_unique(table[["x", "y"]])
        table = table.reindex(columns=["x", "y", "land", "temperature"]).fillna({"land": 0.0})
        check(table["land"], table["land"].isin([0, 1]), "1 for land or 0 for sea")
        if table["land"].all():
            raise InputError("every cell is land.")
        heat = table["temperature"]
        check(heat, heat.between(-5, 50) | heat.isna(), "°C, from -5 to 50")
        for name in [name for name in frame.columns if fold(name) not in table.columns]:
            table[name] = to_numbers(frame[name])
            check(table[name], ~(table[name] < 0), "0 or more")
    return table.reset_index(drop=True)
