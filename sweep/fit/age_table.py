"""A stock's biology and selectivity, averaged over some years, as its age table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, located, warn
from sweep.fit.vpa_result import is_result, read_result
from sweep.tables.ages import COLUMNS, read_age_table
from sweep.tables.at_age import check_complete, first_and_last, read_at_age, span, to_matrix
from sweep.tables.columns import find_column, pick_columns
from sweep.tables.folder import require_file, spawning_times
from sweep.tables.reader import Source, place, read_table

_USUAL_YEARS = 5


def age_table(
    source: Source,
    *,
    selectivity: Any,
    years: Sequence[int] | None = None,
    mean_F_ages: Sequence[int] | None = None,
    M: float | None = None,
    plus_group: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The `stock` table of `equilibrium` and `reference_points`. `attrs["notes"]` says how.

    `source` is a Lowestoft folder, or a table of the biology by age or by year and age.
    `selectivity` is a VPA's result, or a table of F or selectivity at age. It is scaled to a mean
    of 1 over `mean_F_ages`, or else to a largest value of 1. `years` is the (first, last) to
    average, by default the last five. `M` replaces the source's.
    """
    options: dict[str, Any] = {"decimal": decimal, "encoding": encoding}
    folder = Path(place(source)) if place(source) and Path(place(source)).is_dir() else None
    names = [name for name in COLUMNS[1:-1] if M is None or name != "natural_mortality"]
    if not folder:
        frame = read_table(source, sheet=sheet, **options)
        with located(place(source)):
            pick_columns(frame, ["age", *names], allow_missing=True)
    sources = {name: require_file(folder, name) if folder else source for name in names}
    tables = {name: read_at_age(sources[name], name, sheet=sheet, **options) for name in names}
    sources["selectivity"] = selectivity
    tables["selectivity"] = fishing = _read_fishing(selectivity, options)
    if "age" not in fishing:
        raise InputError("selectivity: expected a value for each age.")
    ages = span(fishing["age"], None, "ages")
    if years is None:
        dated = [table["year"] for table in tables.values() if "year" in table] or [pd.Series([0])]
        last = min(column.max() for column in dated)
        years = max(last - _USUAL_YEARS + 1, *(column.min() for column in dated)), last
    first, last = first_and_last(years, "years")
    chosen = range(first, min(last, 9999) + 1)
    means = pd.DataFrame({"age": ages, "natural_mortality": M})
    for name, table in tables.items():
        where = place(sources[name]) or name
        with located(where):
            if "age" in table and table["age"].max() > ages[-1]:
                warn(f"{where}: ages over {ages[-1]} have no selectivity, and are left out.")
            values = to_matrix(table, chosen, ages)
            check_complete(np.isnan(values), chosen, ages, " Choose other years.")
        # The first year's value comes back exactly if all the years agree.
        means[name] = values[0] + (values - values[0]).mean(axis=0)
        counts = means["maturity"] > 0 if name == "stock_weight" else name == "catch_weight"
        if ((values == 0).any(axis=0) & values.any(axis=0) & counts).any():
            warn(f"{where}: weights of 0 were averaged in. Are they missing values?")
    _warn_of_another_M(fishing.attrs.get("M"), means["natural_mortality"])
    scale, meaning = means["selectivity"].max(), "F at the most selected age"
    if mean_F_ages is not None:
        averaged = span(ages, mean_F_ages, "ages")
        scale = means["selectivity"][means["age"].isin(averaged)].mean()
        meaning = f"the mean over ages {averaged[0]} to {averaged[-1]}"
    if not scale > 0:
        raise InputError("selectivity: it is 0 at every age that sets its scale.")
    with located(place(source)):
        result = read_age_table(means.assign(selectivity=means["selectivity"] / scale))
    notes = [f"Averaged over {first} to {last}. With this table, a scenario's F is {meaning}."]
    if folder and (times := spawning_times(folder)):
        settings = [f"{name} = {share:g}" for name, share in times.items()]
        warn(f"the table cannot hold these; give them in the scenario: {', '.join(settings)}.")
    result["age"] = list(ages)
    marked = [table["age"].max() for table in tables.values() if table.attrs["plus_group"]]
    if plus_group or ages[-1] in marked:
        result["age"] = [*map(str, ages[:-1]), f"{ages[-1]}+"]
    result.attrs = {"notes": notes}
    return result


def _read_fishing(source: Any, options: dict[str, Any]) -> pd.DataFrame:
    if not is_result(source):
        is_F = find_column(read_table(source, **options), "selectivity") is None
        return read_at_age(source, "F" if is_F else "selectivity", **options)
    result = read_result(source, ["F"])
    table = result["F"].to_series().reset_index().astype(float)
    table.attrs["plus_group"] = "plus group" in result.attrs.get("note_oldest_age", "")
    table.attrs["M"] = result.attrs.get("parameter_M")
    return table


def _warn_of_another_M(assumed: object, used: pd.Series) -> None:
    if isinstance(assumed, float) and not np.allclose(used, assumed):
        warn(f"the VPA assumed M = {assumed:g}, and this table has another. Give both the same M.")
