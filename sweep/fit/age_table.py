"""A stock's biology and selectivity, averaged over some years, as its age table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, warn
from sweep.fit.vpa_result import loaded
from sweep.tables.ages import COLUMNS, SPAWNING_TIMES, one_share
from sweep.tables.assessment.read import read_assessment
from sweep.tables.assessment.stock import CORE, Assessment, Matrix
from sweep.tables.at_age import age_labels, first_and_last, span
from sweep.tables.limits import MAX_YEARS
from sweep.tables.reader import Columns

_USUAL_YEARS = 5


def age_table(
    source: Any,
    *,
    selectivity: Any = None,
    years: Sequence[int] | None = None,
    mean_F_ages: Sequence[int] | None = None,
    M: Any = None,
    maturity: Any = None,
    stock_weight: Any = None,
    catch_weight: Any = None,
    plus_group: bool = False,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns = None,
) -> pd.DataFrame:
    """The `stock` table of `equilibrium` and `reference_points`. `attrs["notes"]` says how.

    `source` is an assessment, a Lowestoft folder, or a table of the biology. `M`, `maturity` and
    the weights, each a number or a table, replace the source's. So does `selectivity`: a VPA's
    result, or a table of F or selectivity at age. It is scaled to a mean of 1 over `mean_F_ages`
    or the assessment's own, or else to a largest value of 1. `years` is the (first, last) to
    average, by default the last five.
    """
    selectivity = loaded(selectivity)
    supplied = dict(
        zip(CORE[1:], (selectivity, M, maturity, stock_weight, catch_weight), strict=True)
    )
    options: dict[str, Any] = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    stock = read_assessment(
        loaded(source), supplied, plus_group=plus_group, columns=columns, **options
    )
    chosen, notes = _years(stock, years)
    mortality, mature, F = (stock.values(k, chosen) for k in ("natural_mortality", "maturity", "F"))
    scale, meaning = _scale(stock, _mean(F), mean_F_ages)
    averaged = f"Averaged over {chosen[0]} to {chosen[-1]}. " * bool(chosen[-1])
    notes.insert(0, f"{averaged}With this table, a scenario's F is {meaning}.")
    if closed := [str(year) for year, row in zip(chosen, F, strict=True) if not row.any()]:
        notes.append(
            f"There was no fishing in {', '.join(closed)}, which leaves selectivity as it is."
        )
    means = [
        age_labels(stock.ages, stock.plus_group),
        _mean(mortality),
        _mean(mature),
        _mean_weight(stock, "stock_weight", chosen, mature > 0),
        _mean_weight(stock, "catch_weight", chosen, F > 0),
        _mean(F) / scale,
    ]
    table = pd.DataFrame(dict(zip(COLUMNS, means, strict=True)))
    for name in (name for name in SPAWNING_TIMES if name in stock.spawning_needs()):
        shares = np.nan_to_num(stock.values(name, chosen, mature > 0))
        if share := one_share(shares, mature, name, stock.place):
            table[name] = share
            notes.append(f"The table gives a scenario {name} = {share:g}.")
    table = table.assign(**_landings(stock, chosen))
    _warn_of_another_M(selectivity, table["natural_mortality"])
    if not stock.plus_group and "numbers" in stock.tables:
        _warn_of_an_unmarked_plus_group(stock, chosen)
    table.attrs = {"notes": notes}
    return table


def _years(stock: Assessment, years: Sequence[int] | None) -> tuple[range, list[str]]:
    shared, notes = stock.years(CORE[1:])
    if years is None:
        return (shared or range(1))[-_USUAL_YEARS:], notes
    first, last = first_and_last(years, "years")
    return range(first, last + 1)[:MAX_YEARS], []


def _mean(values: Matrix) -> Matrix:
    """The first year's value comes back exactly if all the years agree."""
    return values[0] + (values - values[0]).mean(axis=0)


def _mean_weight(stock: Assessment, name: str, years: range, counts: Any) -> Matrix:
    """A year in which no fish of an age were weighed has no part in that age's mean."""
    weights = stock.values(name, years, counts)
    weighed = weights > 0
    for y, a in np.argwhere(counts & ~weighed)[:1]:
        warn(
            f"{stock.place or name}: weights of 0, such as the {name} at age {stock.ages[a]}"
            + f" in {years[y]}" * bool(years[y])
            + ", are taken as missing. An age with no other weight keeps 0."
        )
    means = np.where(weighed, weights, 0).sum(axis=0) / np.maximum(weighed.sum(axis=0), 1)
    return np.where(weighed.all(axis=0), _mean(weights), means)


def _scale(stock: Assessment, F: Matrix, mean_F_ages: Sequence[int] | None) -> tuple[float, str]:
    """What F at age is divided by, and what a scenario's F then means."""
    scale, meaning = F.max(), "F at the most selected age"
    averaged = stock.mean_F_ages if mean_F_ages is None else span(stock.ages, mean_F_ages, "ages")
    if averaged:
        scale = F[np.isin(stock.ages, averaged)].mean()
        meaning = f"the mean over ages {averaged[0]} to {averaged[-1]}"
    if not scale > 0:
        raise InputError(
            "selectivity: it is 0 at every age that sets its scale. Choose years with fishing."
        )
    return scale, meaning


def _landings(stock: Assessment, years: range) -> dict[str, Matrix]:
    """The share of the catch in numbers that is landed, and its weight, if some is discarded."""
    if (fates := stock.catch_and_landings(years)) is None:
        return {}
    known = ~np.isnan(fates[0] + fates[1])
    for y, a in np.argwhere(~known)[:1]:
        warn(
            f"{stock.place or 'catch'}: the catch or landings are missing in {years[y]} at age "
            f"{stock.ages[a]}. The landed share is that of the years that have both."
        )
    caught, landed = (np.where(known, each, 0).sum(axis=0) for each in fates)
    share = np.divide(landed, caught, out=np.ones(len(caught)), where=caught > 0)
    if (share > 1 - 1e-6).all():
        return {}
    if "landings_weight" not in stock.tables:
        return {"landed_share": share}
    return {
        "landed_share": share,
        "landings_weight": _mean_weight(stock, "landings_weight", years, False),
    }


def _warn_of_another_M(selectivity: Any, used: pd.Series) -> None:
    assumed = selectivity.attrs.get("parameter_M") if hasattr(selectivity, "data_vars") else None
    if isinstance(assumed, float) and not np.allclose(used, assumed):
        warn(f"the VPA assumed M = {assumed:g}, and this table has another. Give both the same M.")


def _warn_of_an_unmarked_plus_group(stock: Assessment, years: range) -> None:
    """Only in a plus group do the oldest fish outnumber the survivors of the age before."""
    if len(stock.ages) < 2:
        return
    years = range(years[0] - _USUAL_YEARS, years[-1] + 1)
    N, F, M = (stock.values(name, years, False)[:, -2:] for name in CORE[:3])
    survivors = (N * np.exp(-F - M))[:-1]
    extra = N[1:, 1] - survivors[:, 0]
    if np.nansum(extra) > 0.5 * np.nansum(np.where(np.isnan(extra), 0, survivors[:, 1])) > 0:
        warn(
            f"age {stock.ages[-1]} is not marked as a plus group, but its numbers are those of "
            "one. If it is, give --plus-group."
        )
