"""Finding the box of parameters in which a condition holds: a result as points for PRIM."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.box_report import Discovery, Report
from sweep.analysis.points import Parameter, Points
from sweep.analysis.prim import search
from sweep.analysis.rows import Rows, has_outcomes
from sweep.analysis.select import Selection, Source, as_dataset, where_condition
from sweep.analysis.select import select as pick
from sweep.errors import InputError, warn
from sweep.scenario.condition import Condition
from sweep.scenario.sample import SAMPLE
from sweep.status import MEANINGS, UNFINISHED
from sweep.store.provenance import stored_scenario

MOST_POINTS = 100_000_000
MOST_DRAWS = 10_000_000
_COUNTERS = (SAMPLE, "replicate", "seed")  # They only number random draws.
_MOST_LABELS = 50  # A longer table of sets is searched by its numbers.


def find_box(result: Source, where: str, select: Selection = None) -> Discovery:
    dataset = pick(as_dataset(result), select)
    condition = where_condition(dataset, where)
    dims = Rows.along(dataset, (), where).dims
    shape = [dataset.sizes[dim] for dim in dims]
    if math.prod(shape) > MOST_POINTS or max(shape, default=0) > MOST_DRAWS:
        raise InputError(
            f"that is {math.prod(shape):,} points; the limit is {MOST_POINTS:,}, and "
            f"{MOST_DRAWS:,} along one dimension. Choose some with --select."
        )
    if not all(shape):
        raise InputError("this dataset has no points.")
    parameters = dict(_parameters(dataset, dims))
    if not parameters:
        raise InputError(f"no swept or sampled parameter varies along with {condition}.")
    met, known, gaps = _outcomes(Rows(dataset, dims), condition)
    points = Points(met.reshape(shape), known.reshape(shape), parameters)
    note = _missing(gaps, known.size, condition)
    if not known.any():
        raise InputError(note)
    if points.counts[0] in (0, points.counts[1]):
        share = "all" if points.counts[0] else "none"
        said = f"{condition} holds at {share} of the {points.counts[1]:,} points"
        raise InputError(f"{said}, so no box sets any apart. {note}".strip())
    arrays = {name: xr.DataArray(attrs=dataset[name].attrs) for name in parameters}
    found = Discovery(Report(str(condition), arrays, points, *search(points)))
    if note:
        warn(f"{note} They are skipped; {found['missing_in_box']:,} of them lie in the box.")
    return found


def _parameters(dataset: xr.Dataset, dims: tuple[str, ...]) -> Iterator[tuple[str, Parameter]]:
    """Each dimension, or what was drawn or listed along it."""
    stored = stored_scenario(dataset.attrs) if "sweep_scenario" in dataset.attrs else {}
    sample = stored.get("sample", {})
    for axis, dim in enumerate(dims):
        along = [str(k) for k, c in dataset.coords.items() if c.dims == (dim,) and k != dim]
        draws = None
        if dim == SAMPLE:
            names = [name for name in sample.get("parameters", ()) if name in along] or along
            # The rows of these designs come in groups, in which a parameter takes two values.
            extra = {"saltelli": 2, "morris": 1}.get(sample.get("method"))
            draws = 2 / (len(sample["parameters"]) + extra) if extra else 1.0
        elif along and dataset.sizes[dim] > _MOST_LABELS and dataset[dim].dtype.kind != "f":
            names, draws = along, 1.0
        else:
            names = [dim]
        for name in (name for name in names if name not in _COUNTERS):
            values = dataset[name].variable.to_base_variable().values
            values = values if values.dtype.kind in "fiub" else values.astype(str)
            each = Parameter.of(axis, values, draws)
            if (
                values.dtype.kind == "f"
                and "labels" in each.sides
                and len(each.values) > _MOST_LABELS
            ):
                warn(f"{name} is not searched, as some of its values are NaN.")
            elif len(each.values) > 1:
                yield name, each


def _outcomes(rows: Rows, condition: Condition) -> tuple[Any, Any, Counter[int | None]]:
    """Where the condition holds, where that is known, and the statuses of the other points."""
    dataset = rows.dataset
    status = has_outcomes(dataset) and set(dataset["status"].dims) <= set(rows.dims)
    met, known, start = np.empty(rows.points, bool), np.empty(rows.points, bool), 0
    gaps: Counter[int | None] = Counter()
    for piece in rows.pieces([*condition.names, *["status"] * status], 2**20):
        holds = condition.holds(piece.__getitem__)
        # NaN leaves it open, unless another clause fails.
        may = [c.holds(piece[c.name]) | np.isnan(piece[c.name]) for c in condition.clauses]
        open_ = np.logical_and.reduce(may) & ~holds
        if status:
            open_ |= piece["status"] == UNFINISHED
            codes, counts = np.unique(piece["status"][open_], return_counts=True)
            gaps.update(dict(zip(codes.tolist(), counts.tolist(), strict=True)))
        else:
            gaps[None] += int(open_.sum())
        part = slice(start, start := start + len(holds))
        met[part], known[part] = holds & ~open_, ~open_
    return met, known, gaps


def _missing(gaps: Counter[int | None], size: int, condition: Condition) -> str:
    if not gaps.total():
        return ""
    why = ", ".join(f"{n:,} {MEANINGS[k][0]}" for k, n in gaps.most_common() if k in MEANINGS)
    said = f"{gaps.total():,} of {size:,} points have no value by which to test {condition}"
    return f"{said} (status: {why})." if why else f"{said}."
