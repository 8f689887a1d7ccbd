"""What Ecopath and Rpath write in a web's tables, put in our terms."""

import re
from dataclasses import replace
from itertools import chain

import pandas as pd

from sweep.errors import InputError, warn
from sweep.tables.cells import as_text, is_missing, number
from sweep.tables.columns import check, to_numbers
from sweep.tables.names import fold
from sweep.tables.reader import Written, are_labels

#: Their headings, as `fold` leaves them.
HEADINGS = {
    "productionbiomass": "pb",
    "consumptionbiomass": "qb",
    "bioacc": "biomass_accumulation",
    "ecotrophicefficiency": "ee",
}
#: Those that count only where the table has no column of our name.
_FALLBACKS = {
    "biomass": ("b",),
    "biomass_accumulation": ("ba", "biomaccumulation", "biomacc"),
    "prod_cons": ("productionconsumption", "pq", "ge"),
    "habitat_biomass": ("biomassinhabitatarea",),
    "habitat_area": ("habarea",),
    "accumulation_rate": ("barate", "biomaccrate", "biomaccumulationrate"),
}
_TOTAL_CATCH = ("removals", "catches", "totalcatch", "yield")
_LIKE_A_CATCH = re.compile(
    r"^[fdyc]($|[\W_])|fish|land|disc|catch|harvest|yield|remov|fleet|trawl|migrat", re.IGNORECASE
)


def without_numbering(written: Written) -> tuple[Written, dict[str, str]]:
    """A table without the unnamed column that numbers its groups, and the name of each number.

    A row that has a name and nothing else heads the stanzas of a species, and is left out too.
    """
    first, second, *_ = [*written.columns, "", ""]
    if not (second and re.fullmatch(r"column \d+", first)) or fold(second) == "type":
        return written, {}
    numbers = [number(cell) for cell in written.columns[first]]
    kept = [
        i
        for i, cells in enumerate(zip(*written.columns.values(), strict=True))
        if cells[0] != "" or not all(map(is_missing, cells[2:]))
    ]
    rest = {
        name: [cells[i] for i in kept] for name, cells in written.columns.items() if name != first
    }
    whole = all(
        is_missing(c) if n is None else n % 1 == 0
        for c, n in zip(written.columns[first], numbers, strict=True)
    )
    if not whole or not are_labels(rest[second]):
        return written, {}
    pairs = zip(numbers, written.labels(second), strict=True)
    names = {as_text(n): name for n, name in pairs if n is not None}
    return replace(written, columns=rest, lines=[written.lines[i] for i in kept]), names


def with_our_headings(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.rename(columns=lambda name: HEADINGS.get(fold(name), name))
    if frame.columns.has_duplicates:
        raise InputError(f'two columns mean "{frame.columns[frame.columns.duplicated()][0]}".')
    for name, theirs in _FALLBACKS.items():
        if name not in frame and (found := _header(frame, fold(name), *theirs)):
            frame = frame.rename(columns={found: name})
    if "biomass" not in frame and "habitat_biomass" in frame:
        area = to_numbers(frame["habitat_area"]).fillna(1.0) if "habitat_area" in frame else 1.0
        frame["biomass"] = to_numbers(frame.pop("habitat_biomass")) * area
    if "accumulation_rate" in frame and "biomass" in frame and "biomass_accumulation" not in frame:
        rate = to_numbers(frame.pop("accumulation_rate"))
        frame["biomass_accumulation"] = rate * to_numbers(frame["biomass"])
    return frame


def _header(frame: pd.DataFrame, *keys: str) -> str | None:
    for key in keys:
        if len(found := [name for name in frame.columns if fold(name) == key]) > 1:
            raise InputError(f'the columns "{found[0]}" and "{found[1]}" mean the same. Keep one.')
        if found:
            return str(found[0])
    return None


def with_catch(frame: pd.DataFrame, fleets: list[str], detritus: list[str]) -> pd.DataFrame:
    """A frame in which Rpath's columns for each fleet, or its Removals, have become the catch."""
    if fleets:  # Rpath has a column for the flow to each pool of detritus, which may be "Discards".
        frame = frame.drop(columns=detritus, errors="ignore")
    keys, folded = set(map(fold, fleets)), set(map(fold, frame.columns))
    parts: dict[str, list[str]] = {"landings": [], "discards": []}
    for name in frame.columns:
        key, pair = fold(name), re.fullmatch(r"([FD])[_ .-](.+)", name.upper())
        if key.endswith("disc") and key.removesuffix("disc") in keys | folded:
            parts["discards"].append(name)
        elif key in keys or f"{key}disc" in folded:
            parts["landings"].append(name)
        elif pair and (fleets or {f"f{key[1:]}", f"d{key[1:]}"} <= folded):
            parts["landings" if pair[1] == "F" else "discards"].append(name)
    if folded & {"catch", "landings"} or ("discards" in folded and not parts["landings"]):
        return frame
    if "discards" in folded:
        del parts["discards"]
    if any(parts.values()):
        sums = {part: _summed(frame, names) for part, names in parts.items()}
        return frame.drop(columns=list(chain(*parts.values()))).assign(**sums)
    if total := _header(frame, *_TOTAL_CATCH):
        return frame.rename(columns={total: "catch"})
    if fleets:
        warn(f'The fleet "{fleets[0]}" has no column of catches, so the web is not fished.')
    return frame


def _summed(frame: pd.DataFrame, names: list[str]) -> pd.Series:
    total = pd.Series(0.0, frame.index)
    for values in (to_numbers(frame[name]).fillna(0.0) for name in names):
        check(values, values >= 0, "0 or more")
        total += values
    return total


def looks_like_a_flow(cells: pd.Series) -> bool:
    """Whether an unused column has numbers, under a name such as a catch or a migration has."""
    numeric = cells.dtype == float and (cells.fillna(0) != 0).any()
    return bool(numeric and _LIKE_A_CATCH.search(str(cells.name)))
