"""The tables of a food web: its groups, its diet matrix and its map."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, located, suggest, warn
from sweep.tables.cells import is_missing
from sweep.tables.columns import (
    check,
    check_unique,
    check_whole,
    find_column,
    pick_columns,
    to_numbers,
)
from sweep.tables.ecopath import looks_like_a_flow, with_catch, with_our_headings, without_numbering
from sweep.tables.names import fold
from sweep.tables.reader import Source, are_labels, checked_columns, open_table, place, read_table

#: The diet's row for food from outside the web.
IMPORT = "Import"
#: Published diets are rounded, mostly to three places.
_DIET_TOLERANCE = 0.005
_TYPES = ("consumer", "producer", "detritus", "mammal", "bird")
_RPATH_TYPES = {"0": "consumer", "1": "producer", "2": "detritus", "3": "fleet"}
_YEARLY = ("pb", "qb", "catch", "landings", "discards", "biomass_accumulation")
_MONTHLY = ("growth", "mortality", "fishing", "ration")


def _labels(cells: pd.Series, what: str) -> pd.Series:
    labels = cells.astype(str).str.strip().rename(what)
    for line in labels.index[labels == ""]:
        raise InputError(f"row {line}: the {what} has no name.")
    check_unique(labels.to_frame())
    return labels


def _check_named(names: pd.Series, values: pd.Series, good: Any, expected: str) -> None:
    """As `check`, with the name of the first bad row."""
    for name in () if good.all() else names[~good]:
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
    types = pd.Series("consumer", frame.index)
    for name in (name for name in frame.columns if fold(name) in ("pb", "productionbiomass")):
        named = frame.iloc[:, 0].str.contains("detritus|discard|offal|^[pd]om$", case=False)
        types[named & ~(to_numbers(frame[name]) > 0)] = "detritus"  # Ecopath writes no types.
    return types


def _read_labelled(source: Source, **options: Any) -> tuple[pd.DataFrame, dict[str, str]]:
    """A table whose first column names its rows, and the names by their numbers, if it has any."""
    written, numbered = without_numbering(open_table(source, numbered=True, **options))
    first = next(iter(written.columns))
    named = [name for name in written.columns if fold(name) in ("group", "groupname", "prey")]
    chosen = [name for name in named if name in checked_columns(options.get("columns"))]
    first = [*chosen, *(() if are_labels(written.columns[first]) else named), first][0]
    return written.only([first, *written.columns]).frame([first]), numbered


def _warn_of_ignored(ignored: pd.DataFrame, absent: Iterable[str], catch: pd.Series) -> None:
    """An optional column that is misspelt, or goes by another name, would count as blank."""
    known = {fold(name): name for name in absent}
    for column, cells in ignored.items():
        inside = [name for name in known if name in fold(str(column))]
        if close := get_close_matches(fold(str(column)), known, cutoff=0.8) or inside:
            warn(f'The groups\' column "{column}" is ignored. Did you mean "{known[close[0]]}"?')
        elif looks_like_a_flow(cells) and not np.allclose(
            cells.fillna(0), catch, rtol=1e-3, atol=0
        ):
            warn(
                f'The groups\' column "{column}" is ignored. If it is the catch, name it so, or '
                f'give columns = {{ catch = "{column}" }}.'
            )


def read_groups(source: Source, traits: Sequence[str] = (), **options: Any) -> pd.DataFrame:
    """`group`, `type` and `biomass`, with rates in Ecopath's terms or in monthly ones.

    The first column names the groups. Columns named in `traits` are kept as numbers. A biomass may
    be blank for detritus, and for a group with an ecotrophic efficiency, `ee`.
    """
    with located(place(source)):
        ours = ["group", "type", "biomass", *_YEARLY, *_MONTHLY, "ee", "prod_cons", *traits]
        checked_columns(options.get("columns"), ours)
        frame = _read_labelled(source, **options)[0]
        types = _types(frame)
        fleets, frame = list(frame.iloc[:, 0][types == "fleet"]), frame[types != "fleet"]
        if frame.empty:
            raise InputError("there are no groups.")
        names, types = _labels(frame.iloc[:, 0], "group"), types[frame.index]
        frame = with_our_headings(frame.iloc[:, 1:])
        ecopath = bool(set(map(fold, frame.columns)) & {"pb", "qb"})
        frame = with_catch(frame, fleets, list(names[types == "detritus"])) if ecopath else frame
        folded = set(map(fold, frame.columns))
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
        table = pick_columns(frame, required, optional, allow_missing=True)
        _warn_of_ignored(
            frame[[column for column in frame.columns if fold(column) not in known]],
            (name for key, name in known.items() if key not in folded),
            table.reindex(columns=["catch", "landings", "discards"]).sum(axis=1),
        )
        if "catch" in table and ("landings" in table or "discards" in table):
            raise InputError('give "catch", or "landings" and "discards", but not both.')
        open_biomass = _fill_blanks(table, frame, types) if ecopath else types == "detritus"
        good = (table["biomass"] > 0) | (table["biomass"].isna() & open_biomass)
        _check_named(names, table["biomass"], good, "a biomass above 0")
        for name in (name for name in rates if name in table and name != "biomass_accumulation"):
            _check_named(names, table[name], ~(table[name] < 0), "0 or more")
        if ecopath:
            produces = (table["pb"] > 0) | (types == "detritus")
            _check_named(names, table["pb"], produces, "a number above 0")
    table.insert(0, "type", types)
    table.insert(0, "group", names)
    return table.reset_index(drop=True)


def _fill_blanks(table: pd.DataFrame, frame: pd.DataFrame, types: pd.Series) -> pd.Series:
    """Work out a blank Q/B, and keep what a blank biomass needs. Gives the rows that have that."""
    blank = table["qb"].isna() & ~types.isin(["producer", "detritus"])
    if "prod_cons" in frame and blank.any():
        ratio = to_numbers(frame["prod_cons"][blank])
        table.loc[blank, "qb"] = table["pb"][blank] / ratio.where(ratio > 1e-30)
    blank = table["biomass"].isna() & (types != "detritus")
    if not (blank.any() and (column := find_column(frame, "ee"))):
        return types == "detritus"
    table["ee"] = to_numbers(frame[column][blank])
    return (types == "detritus") | ((table["ee"] > 0) & (table["ee"] <= 1))


def read_diet(source: Source, **options: Any) -> pd.DataFrame:
    """`prey`, then a column for each predator that eats, of shares that sum to 1."""
    with located(place(source)):
        frame, numbered = _read_labelled(source, **options)
        if set(frame.columns[1:]) <= set(numbered):  # Ecopath heads each predator with its number.
            frame = frame.set_axis([" ", *map(numbered.get, frame.columns[1:])], axis=1)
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
