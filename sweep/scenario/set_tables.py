"""The user's own sets from a table: a row for each label, and a column for each parameter."""

import re
from pathlib import Path
from typing import Any

from sweep.errors import InputError, located
from sweep.modelling.declare import Choice, Preset, Scalar, Switch, show
from sweep.scenario.parameters import Parameters
from sweep.scenario.shapes import is_frame, refuse_repeats
from sweep.scenario.user_tables import source_and_options

#: Columns that are for people to read. Any other that is not a parameter may be a misspelt one.
_REMARKS = re.compile(r"(note|remark|comment|source|reference|description)s?|status|outcome")
_LABELS = ("label", "name", "id")


def rows_as_sets(
    axis: str, value: Any, parameters: Parameters, folder: Path
) -> dict[str, dict[str, Any]]:
    from sweep.tables.reader import read_table

    source, options = source_and_options(value, folder)
    if is_frame(source) and source.index.dtype.kind not in "iu":
        source = source.reset_index()
    frame = read_table(source, **options)
    known = {_fold(name): name for name in parameters.by_name}
    names = {c: c if c in parameters.by_name else known.get(_fold(c)) for c in frame.columns}
    first = frame.columns[0]
    kind = parameters.by_name.get(names[first] or "")
    own_labels = isinstance(kind, Preset) and not set(frame[first]) <= set(kind.labels)
    others = [column for column, name in names.items() if not name]
    if heads := [c for c in others if _fold(c) in (_fold(axis), *_LABELS)] or (
        [first] if own_labels or not kind else []
    ):
        del names[heads[0]]
        written = read_table(source, text_columns=list(frame).index(heads[0]) + 1, **options)
        labels = list(written[heads[0]])
    else:
        labels = [str(number + 1) for number in range(len(frame))]
    with located("" if is_frame(source) else source.name):
        columns = [c for c, name in names.items() if name or not _REMARKS.fullmatch(_fold(c))]
        kinds = [parameters.sweepable(names[column] or column) for column in columns]
        refuse_repeats(kind.name for kind in kinds)
        if not kinds:
            raise InputError("there are labels, but no column for any parameter.")
        sets: dict[str, dict[str, Any]] = {}
        for label, (line, *cells) in zip(labels, frame[columns].itertuples(), strict=True):
            with located(f"row {line}"):
                if not isinstance(label, str) or label in sets:
                    raise InputError(f"the label {show(label)} is missing or is there twice.")
                sets[label] = {k.name: _cell(k, c) for k, c in zip(kinds, cells, strict=True)}
    return sets


def _fold(name: str) -> str:
    return re.sub(r"[\s_.-]+", "_", name.casefold())


def _cell(parameter: Scalar, cell: Any) -> Any:
    """A table's cell as a value. A spreadsheet writes TRUE, and may mix words with numbers."""
    from sweep.tables.cells import number

    with located(parameter.name):
        if cell is None or cell != cell:
            raise InputError("the cell is empty.")
        if isinstance(parameter, Switch):
            words = {"true": True, "1.0": True, "false": False, "0.0": False}
            cell = words.get(str(cell).casefold(), cell)
        elif isinstance(parameter, Choice):
            cell = {label.casefold(): label for label in parameter.labels}.get(
                str(cell).casefold(), cell
            )
        elif isinstance(cell, str) and (parsed := number(cell)) is not None:
            cell = parsed
        return parameter.check(cell)
