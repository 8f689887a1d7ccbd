"""Tables as text, with the reasons for what is missing or left out."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.rows import Columns, Rows, has_outcomes, outcome_words
from sweep.analysis.show_tables import Table, is_number
from sweep.analysis.text_table import MISSING, Column, cells, plain, side_by_side, unit, wrapped
from sweep.errors import with_keywords
from sweep.status import MEANINGS, OK

FEW = 40  # Rows that are printed unasked, and of a table that is too long.
MOST = 500  # Rows of a table that is printed whole.
_COUNTED = 2**30  # Points that are all tested, only to count those that meet a condition.
NARROW = "Narrow it with --select or --where, or write it all with `sweep export`."


def as_text(tables: list[Table], asked: bool, clutter: Collection[str] = ()) -> str:
    dataset, paragraphs, notes = tables[0].dataset, [], []
    if selected := [k for k, c in dataset.coords.items() if not c.ndim and k not in clutter]:
        texts = {name: cells(dataset[name].values[None], key=True)[0] for name in selected}
        each = (f"{plain(k)} = {text} {unit(dataset[k])}".rstrip() for k, text in texts.items())
        paragraphs.append(["At " + ", ".join(each)])
    if solved := tables[0].solved:
        attrs = dataset[solved[0]].attrs
        told = [attrs.get("long_name"), str(attrs.get("comment", "")).partition(";")[0]]
        paragraphs.append([plain(f"{solved[0]}: {', '.join(map(str, filter(None, told)))}.")])
    for number, table in enumerate(map(Table.folded, tables)):
        if number and not asked and table.rows.points > FEW:
            listed = ", ".join(map(plain, table.variables))
            more = [plain(d) for d in tables[number].rows.dims if d not in tables[0].rows.dims]
            ask = with_keywords("Ask with --variable.")
            notes.append(f"Not shown, along {' and '.join(more)}: {listed}. {ask}")
            continue
        found = table.read(MOST + 1)
        read = len(next(iter(found.values())))
        shown = read if read <= MOST else FEW
        found = {name: values[:shown] for name, values in found.items()}
        if not asked:  # A reduction's counts of missing values matter only if there are some.
            counts = [k for k in table.variables if _counts_missing(dataset, k)]
            idle = [k for k in counts if not found[k][_answered(table, found)].any()]
            table = replace(table, variables=[k for k in table.variables if k not in idle])
        listed_down = shown == 1 and not table.rows.dims
        lines = _down(table, found) if listed_down else _across(table, found, shown == read)
        paragraphs.append([*(lines if shown else []), *_how_many(table.rows, read, shown)])
        notes += _reasons(table, found)
    paragraphs.append(list(dict.fromkeys(notes)))
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _counts_missing(dataset: xr.Dataset, name: str) -> bool:
    counted = (each.attrs.get("ancillary_variables") for each in dataset.data_vars.values())
    return has_outcomes(dataset) and name in counted


def _answered(table: Table, found: Columns) -> Any:
    """The rows in which a search has an answer; all, if there was no search."""
    return ~pd.isna(found[table.solved[0]]) if table.solved else slice(None)


def _status_cells(table: Table, found: Columns) -> list[str]:
    """None if all is well, and there are values to show."""
    if table.status and (not table.variables or (found["status"] != OK).any()):
        return list(outcome_words(found["status"]))
    return []


def _down(table: Table, found: Columns) -> list[str]:
    """A lone row, with a line for each variable."""
    rows = [
        (plain(k), cells(found[k])[0], unit(each), plain(meaning))
        for k in table.variables
        for each in [table.dataset[k]]
        for meaning in ["" if k in table.solved else each.attrs.get("long_name", "")]
    ]
    rows += [("status", word, "", "") for word in _status_cells(table, found)]
    columns = [Column((), each, left=n != 1) for n, each in enumerate(zip(*rows, strict=True))]
    return [line.rstrip() for line in side_by_side([c for c in columns if any(c.cells)])]


def _across(table: Table, found: Columns, whole: bool) -> list[str]:
    dataset = table.dataset

    def column(name: str, key: bool = False) -> Column:
        heads, values = [plain(name), unit(dataset[name])], found[name]
        return Column(heads, cells(values, key), left=not is_number(values))

    if table.across:
        values, common = _grouped(table, found, whole)
    else:
        values, common = [column(name) for name in table.variables], []
    words = _status_cells(table, found)
    keys = [column(name, key=True) for name in table.keys]
    last = [Column(["status"], words, left=True)] if words else []
    return [*wrapped(keys, values, last), *common]


def _grouped(table: Table, found: Columns, whole: bool) -> tuple[list[Column], list[str]]:
    """Each variable's values side by side, and lines for those that all the rows share.

    So what comes before a choice, such as a forecast's interim year, is said once.
    """
    dataset, across = table.dataset, plain(table.across)
    labels = np.array(cells(dataset[table.across].values, key=True))
    same = {k: (found[k] == found[k][:1]).all(axis=0) for k in table.variables}
    if not whole or all(each.all() for each in same.values()) or len(found["status"]) < 2:
        same = {name: np.zeros_like(each) for name, each in same.items()}
    columns, shared = [], {label: list[str]() for label in labels}
    for name, alike in same.items():
        units, values = unit(dataset[name]), found[name][:, ~alike]
        for label, value in zip(labels[alike], found[name][:1, alike].T, strict=True):
            shared[label].append(f"{plain(name)} {cells(value)[0]} {units}".rstrip())
        if not alike.all():
            texts = np.reshape(cells(values.ravel()), values.shape).T.tolist()
            inner = [Column([k], each) for k, each in zip(labels[~alike], texts, strict=True)]
            top, *lines = (f"  {line}" for line in side_by_side(inner))
            by = f"{units}, by {across}".removeprefix(", ")
            columns.append(Column([plain(name), by, top], lines))
    lines = [f"  {across} {label}: {', '.join(each)}" for label, each in shared.items() if each]
    return columns, ["", "In every row:", *lines] if lines else []


def _how_many(rows: Rows, read: int, shown: int) -> list[str]:
    if not rows.condition:
        cut = [f"The first {shown} of {rows.points:,} rows. {with_keywords(NARROW)}"]
        return cut if shown < read else [] if read else ["There are no rows."]
    if shown == read:
        return [f"{read:,} of {rows.points:,} rows meet {rows.condition}."]
    met = f"{rows.count():,}" if rows.points <= _COUNTED else f"Over {MOST}"
    return [
        f"{met} of {rows.points:,} rows meet {rows.condition}.",
        f"These are the first {shown}. {with_keywords(NARROW)}",
    ]


def _reasons(table: Table, found: Columns) -> Iterator[str]:
    """What each status that is shown means, and why each missing value is missing."""
    dataset = table.dataset
    codes = [code for code in np.unique(found["status"]) if code != OK] if table.status else []
    if codes and "status_count" in dataset and not table.solved:
        tally = with_keywords("--variable status_count counts each.")
        yield f"status is the {dataset['status'].long_name}; {tally}"
    yield from ("{}: {}.".format(*MEANINGS[code]) for code in codes)
    answered = _answered(table, found)
    if table.solved and not answered.all():
        yield f'"{MISSING}" across a row: no {plain(table.solved[0])} was found; status says why.'
    why: dict[str, list[str]] = {}
    for name in [*table.keys, *table.variables]:
        values = found[name][answered if name in table.variables else slice(None)]
        if pd.isna(values).any():
            flagged = bool(codes) and not table.solved
            why.setdefault(_why_missing(table, name, flagged), []).append(plain(name))
        if _counts_missing(dataset, name) and np.nansum(values):
            how = dataset[name].attrs.get("comment", "")
            yield plain(f"{name} counts what the statistics leave out, {how}.")
    yield from (f'"{MISSING}" in {", ".join(names)}: {text}.' for text, names in why.items())


def _why_missing(table: Table, name: str, flagged: bool) -> str:
    attrs, by_status = table.dataset[name].attrs, "status gives a reason"
    if name in table.variables and not table.status:
        return "no value; the statuses of the results that this came from may say why"
    if attrs.get("ancillary_variables", "").endswith("_missing"):
        return "every value that was reduced over is missing"
    comment = plain(attrs.get("comment", by_status)).removeprefix("NaN where ")
    return comment if flagged else comment.removesuffix(f", or {by_status}")
