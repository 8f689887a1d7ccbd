"""From an FLStock, a folder, a table or a VPA's result to an Assessment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, located, warn
from sweep.tables.ages import SPAWNING_TIMES
from sweep.tables.assessment.flstock import DIMENSIONS, SLOTS, read_flstock, refuse_several
from sweep.tables.assessment.stock import (
    CORE,
    FATE,
    IN_MEAN_F,
    OPTIONS,
    QUANTITIES,
    Assessment,
    assemble,
)
from sweep.tables.assessment.vpa import is_result, read_vpa
from sweep.tables.at_age import Origin, at_age, is_wide
from sweep.tables.columns import (
    column_option,
    find_column,
    pick_columns,
    require_column,
    telling_apart,
    warn_of_unused,
)
from sweep.tables.folder import find_file, quantity_of, usual_names
from sweep.tables.limits import OLDEST_AGE
from sweep.tables.names import fold, spellings
from sweep.tables.r_file import is_r_file
from sweep.tables.reader import Columns, Opener, Written, open_table, place

#: What the option `columns` can name.
NAMES = ("year", "age", *QUANTITIES, "selectivity", IN_MEAN_F)


@dataclass
class _Parts:
    """What a source holds."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    plus_group: bool = False
    mean_F_ages: tuple[int, int] | None = None
    looked_for: dict[str, str] = field(default_factory=dict)


def is_assessment(source: Any) -> bool:
    """Whether a source can be told for an assessment without reading it."""
    return is_r_file(place(source)) or is_result(source) or _is_folder(source)


def has_numbers_at_age(frame: pd.DataFrame) -> bool:
    """Whether a table is an assessment's, and not a series by year."""
    keys = set(map(fold, frame.columns))
    at_ages = bool(keys & spellings("age")) and not keys & spellings("recruits")
    return {"slot", "data"} <= keys or (at_ages and bool(keys & (spellings("numbers") | {"f"})))


def read_assessment(
    source: Any,
    supplied: Mapping[str, Any] | None = None,
    *,
    plus_group: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns = None,
) -> Assessment:
    """An assessment, in which each quantity that is `supplied` replaces the source's.

    That is a number or a table, or for F a VPA's result too; None is the same as not supplied.
    """
    given = {name: value for name, value in (supplied or {}).items() if value is not None}
    wanted = [name for name in QUANTITIES if name not in given]
    opener, where = Opener(columns, NAMES, decimal=decimal, encoding=encoding), place(source)
    if sheet is not None and is_assessment(source):
        raise InputError(f'{where}: this is not a workbook, so it has no sheet "{sheet}".')
    if _is_folder(source):
        parts = _from_folder(Path(where), wanted, opener)
    else:
        with located(where):
            if is_result(source):
                parts = _from_vpa(source, wanted)
            elif is_r_file(where):
                parts = _from_flstock(where, wanted)
            else:
                parts = _from_table(opener.open(source, sheet), where, wanted)
    for name, value in given.items():
        with located(place(value) or OPTIONS[name].lstrip("-")):
            if name == "F" and (is_result(value) or is_r_file(place(value))):
                _take_fishing(parts, value)
            else:
                parts.tables[name] = _supplied(name, value, opener)
    with located(where):
        opener.refuse_unused()
    plus_group = bool(plus_group) or parts.plus_group
    chosen = is_result(source) or (plus_group and is_result(given.get("F")))
    return assemble(
        parts.tables, where, plus_group, parts.mean_F_ages, parts.looked_for, ages_chosen=chosen
    )


def read_as_table(source: Any, **options: Any) -> pd.DataFrame:
    """The reader of a Table parameter. `read_assessment` gives the stock back from its frame."""
    stock = read_assessment(source, **options)
    frame = stock.to_frame()
    frame.attrs["stated"] = {"plus_group": stock.seems_to_have_a_plus_group()}
    return frame


def _is_folder(source: Any) -> bool:
    return bool(place(source)) and Path(place(source)).is_dir()


def _own(name: str, value: Any, where: str) -> pd.DataFrame:
    """The table of a number, or of a frame whose columns have our names."""
    if not isinstance(value, Real):
        return at_age(open_table(value), name, where=where)
    if isinstance(value, bool) or not 0 <= float(value) <= 1e30:
        raise InputError(f"expected a number of 0 or more, or a table, not {value}.")
    table = pd.DataFrame({name: [float(value)]})
    table.attrs = {"plus_group": False, "origin": Origin(where, pd.DataFrame())}
    return table


def _supplied(name: str, value: Any, opener: Opener) -> pd.DataFrame:
    if isinstance(value, Real) and name != "F":
        return _own(name, value, "")
    written = opener.open(value)
    if name == "F" and find_column(written.headers(), "selectivity"):
        name = "selectivity"
    table = at_age(written, name, where=place(value))
    if name in ("F", "selectivity") and "age" not in table:
        raise InputError("expected a value for each age.")
    return table.rename(columns={"selectivity": "F"})


def _take_fishing(parts: _Parts, source: Any) -> None:
    """Another assessment's F, with what belongs to it."""
    names = ["F", "catch", "natural_mortality", *SPAWNING_TIMES]
    other = _from_vpa(source, names) if is_result(source) else _from_flstock(place(source), names)
    if "F" not in other.tables:
        raise InputError(f"{other.looked_for['F']}.")
    parts.tables.pop("numbers", None)
    parts.tables = other.tables | parts.tables | {"F": other.tables["F"]}
    parts.plus_group |= other.plus_group
    parts.mean_F_ages = parts.mean_F_ages or (None if is_result(source) else other.mean_F_ages)


def _from_vpa(source: Any, wanted: list[str]) -> _Parts:
    found, plus, averaged = read_vpa(source)
    tables = {name: _own(name, found[name], place(source)) for name in wanted if name in found}
    return _Parts(tables, plus, averaged, {name: f"the VPA has no {name}" for name in CORE})


def _from_flstock(path: str, wanted: list[str]) -> _Parts:
    frames, ends = read_flstock(path)
    parts = _Parts({name: _own(name, frames[name], path) for name in wanted if name in frames})
    parts.looked_for = {name: f"the slot {slot} ({name}) is empty" for slot, name in SLOTS.items()}
    for slot in (slot for slot, name in SLOTS.items() if name in SPAWNING_TIMES):
        if SLOTS[slot] not in frames:
            warn(f"{path}: the slot {slot} is empty, and is taken as 0.")
    parts.plus_group = bool(ends.get("plusgroup", np.nan) <= ends.get("max", OLDEST_AGE))
    first, last = (ends.get(name, np.nan) for name in ("minfbar", "maxfbar"))
    if 0 <= first <= last <= OLDEST_AGE:
        parts.mean_F_ages = int(first), int(last)
    return parts


def _from_folder(folder: Path, wanted: list[str], opener: Opener) -> _Parts:
    parts = _Parts()
    for name in wanted:
        parts.looked_for[name] = f"no file, such as {usual_names(name)}, has {name}"
        try:
            if file := find_file(folder, name):
                with located(file):
                    parts.tables[name] = at_age(opener.open(file), name, where=str(file))
        except InputError as error:
            if name not in FATE:
                raise
            warn(f"{error} The file is left out.")
    share = parts.tables.get("landed_share")
    if share is not None and share["landed_share"].max() > 1.5:  # SAM's lf.dat may hold either.
        landings = parts.tables.pop("landed_share").rename(columns={"landed_share": "landings_n"})
        parts.tables.setdefault("landings_n", landings)
    return parts


def _from_table(written: Written, where: str, wanted: list[str]) -> _Parts:
    if is_wide(written):
        lacking = [name for name in CORE[1:] if name in wanted]
        name = quantity_of(where) or (lacking[0] if len(lacking) == 1 else None)
        if name not in wanted:
            raise InputError(
                "a table with ages or years across holds one quantity. Give the others by their "
                f"options: {', '.join(OPTIONS.values())}."
            )
        if not quantity_of(where):
            warn(f"{where or 'the table'} is taken as {name}, which no option gives.")
        return _Parts({name: at_age(written, name, where=where)})
    headers = written.headers()
    for dimension in DIMENSIONS:
        if header := written.header(dimension):
            labels = list(dict.fromkeys(written.labels(header)))
            refuse_several(dimension, labels, len(labels))
    keys = {"age": require_column(headers, "age")}
    if year := find_column(headers, "year"):
        keys["year"] = year
    if (slot := written.header("slot")) and (data := written.header("data")):
        return _from_slots(written, slot, keys, data, where, wanted)
    found = {name: find_column(headers, name) for name in (*QUANTITIES, IN_MEAN_F)}
    found["F"] = found["F"] or find_column(headers, "selectivity")
    if fold(found["catch"] or "") in spellings("numbers"):
        found["catch"] = None
    others = [header for header in written.columns if header not in found.values()]
    warn_of_unused(headers, found.values(), "spa?wn|disc|land|fecund|plus|fbar", where)
    labels = pd.DataFrame({header: written.columns[header] for header in others}, written.lines)
    if labels.duplicated(by := list(keys.values())).any():
        for header in telling_apart(labels, by)[:1]:
            raise InputError(
                f'its ages are there once for each "{header}", and only one stock is read. '
                "Keep the rows of one."
            )
    parts = _Parts()
    for name in wanted:
        parts.looked_for[name] = f'there is no column "{name}" (name it with {column_option(name)})'
        if header := found[name]:
            one = written.only([*keys.values(), header]).renamed({**keys, name: header})
            table = at_age(one, name, where=where)
            if name in CORE or table[name].notna().any() or len(table.attrs["origin"].faults):
                parts.tables[name] = table
    if header := found[IN_MEAN_F]:
        marks = pick_columns(written.only([keys["age"], header]).frame(), ["age", IN_MEAN_F])
        if ages := sorted(set(marks["age"][marks[IN_MEAN_F] > 0])):
            if len(ages) != ages[-1] - ages[0] + 1:
                raise InputError(f'the ages that "{header}" marks are not consecutive.')
            parts.mean_F_ages = int(ages[0]), int(ages[-1])
    return parts


def _from_slots(
    written: Written, slot: str, keys: dict[str, Any], data: str, where: str, wanted: list[str]
) -> _Parts:
    """An FLStock as R's as.data.frame() writes it, with a row for each slot, year and age."""
    parts, slots = _Parts(), np.array(written.labels(slot))
    written = written.only([*keys.values(), data])
    for label, name in SLOTS.items():
        parts.looked_for[name] = f"the slot {label} ({name}) is empty"
        if name in wanted and len(rows := np.flatnonzero(slots == label).tolist()):
            cells = {key: [column[i] for i in rows] for key, column in written.columns.items()}
            one = replace(written, columns=cells, lines=[written.lines[i] for i in rows])
            table = at_age(one.renamed({**keys, name: data}), name, where=where)
            if table[name].notna().any():
                parts.tables[name] = table
    return parts
