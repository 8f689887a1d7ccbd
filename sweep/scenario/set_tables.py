"""The user's own sets from a table: a row for each label, and a column for each parameter."""

import re
from collections.abc import Collection
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import InputError, located
from sweep.modelling.declare import SCATTER, Choice, Number, Preset, Scalar, Switch, show
from sweep.scenario.parameters import Parameters
from sweep.scenario.shapes import is_frame, refuse_repeats
from sweep.scenario.user_tables import source_and_options
from sweep.tables.cells import number, refuse_unworked, without_collection

#: Columns that are for people to read. Any other that is not a parameter may be a misspelt one.
_REMARKS = re.compile(r"(note|remark|comment|source|reference|description)s?|status|outcome")
_LABELS = ("label", "name", "id")


class Sets(NamedTuple):
    """Checked sets, in the two forms that an axis keeps."""

    by_label: dict[str, dict[str, Any]]
    by_parameter: dict[str, list[Any]]


@without_collection()
def rows_as_sets(
    axis: str, value: Any, parameters: Parameters, folder: Path, named: Collection[str]
) -> Sets:
    """`named` are the parameters that the rest of the scenario gives."""
    from sweep.tables.reader import open_table, place

    source, options = source_and_options(value, folder)
    if is_frame(source) and source.index.dtype.kind not in "iu":
        source = source.reset_index()
    with located(place(source)):
        written = open_table(source, **options)
        known = {_fold(name): name for name in parameters.by_name}
        names = {c: c if c in parameters.by_name else known.get(_fold(c)) for c in written.columns}
        if {"curve", "sr_a"} <= set(map(_fold, names)):
            names = _with_scatter(names, set(parameters.by_name).difference(named))
        first = next(iter(names))
        kind = parameters.by_name.get(names[first] or "")
        own_labels = isinstance(kind, Preset) and not set(written.labels(first)) <= set(kind.labels)
        others = [column for column, name in names.items() if not name]
        if heads := [c for c in others if _fold(c) in (_fold(axis), *_LABELS)] or (
            [first] if own_labels or not kind else []
        ):
            del names[heads[0]]
            labels = written.labels(heads[0])
            _check_labels(labels, written.lines)
        else:
            labels = list(map(str, range(1, len(written.lines) + 1)))
        columns = [c for c, name in names.items() if name or not _REMARKS.fullmatch(_fold(c))]
        kinds = [parameters.sweepable(names[column] or column) for column in columns]
        refuse_repeats(kind.name for kind in kinds)
        if not kinds:
            raise InputError("there are labels, but no column for any parameter.")
        frame = written.only(columns).frame()
        values = {k.name: _column(k, frame[c]) for k, c in zip(kinds, columns, strict=True)}
    rows = map(dict, map(zip, repeat(tuple(values)), zip(*values.values(), strict=True)))
    return Sets(dict(zip(labels, rows, strict=True)), values)


def _with_scatter(names: dict[str, str | None], free: Collection[str]) -> dict[str, str | None]:
    """Each column's parameter in a table of fits, without the scatter that is not `free` to set."""
    long = {spelling: name for name, short in SCATTER.items() for spelling in (name, short)}
    scatter = {c: name or long[_fold(c)] for c, name in names.items() if _fold(c) in long}
    return {c: name for c, name in (names | scatter).items() if c not in scatter or name in free}


def _fold(name: str) -> str:
    return re.sub(r"[\s_.-]+", "_", name.casefold())


def _check_labels(labels: list[str], lines: Any) -> None:
    distinct = set(labels)
    if len(distinct) == len(labels) and "" not in distinct and "".join(labels).isprintable():
        return
    seen = {""}
    for line, label in zip(lines, labels, strict=True):
        if label in seen:
            raise InputError(f"row {line}: the label {show(label)} is missing or is there twice.")
        if not label.isprintable():
            raise InputError(f"row {line}: a label must be text that can be printed.")
        seen.add(label)


def _column(parameter: Scalar, cells: Any) -> list[Any]:
    """A column's checked values. Numbers are checked together, and anything else once."""
    if isinstance(parameter, Number) and cells.dtype == np.float64:
        numbers = cells.to_numpy() + 0.0  # Adding zero turns -0.0 into 0.0.
        if parameter.allows(numbers).all() and not (parameter.integer and (numbers % 1).any()):
            return list(map(int, numbers.tolist())) if parameter.integer else numbers.tolist()
    checked = {}
    for line, cell in cells.drop_duplicates().items():
        with located(f"row {line}"):
            checked[cell] = _cell(parameter, cell)
    return list(map(checked.__getitem__, cells.tolist()))


def _cell(parameter: Scalar, cell: Any) -> Any:
    """A table's cell as a value. A spreadsheet writes TRUE, and may mix words with numbers."""
    with located(parameter.name):
        refuse_unworked(cell)
        if cell is None or cell != cell:
            unset = isinstance(parameter, Number) and isinstance(parameter.default, str)
            hint = f" To leave it unset, write {show(parameter.default)}." if unset else ""
            raise InputError(f"the cell is empty.{hint}")
        if isinstance(parameter, Switch):
            words = {"true": True, "1": True, "false": False, "0": False}
            cell = words.get(str(cell).casefold().removesuffix(".0"), cell)
        elif isinstance(parameter, Choice):
            cell = {label.casefold(): label for label in parameter.labels}.get(
                str(cell).casefold(), cell
            )
        elif isinstance(cell, str) and (parsed := number(cell)) is not None:
            cell = parsed
        return parameter.check(cell)
