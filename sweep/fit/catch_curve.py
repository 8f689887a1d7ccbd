"""Total mortality from the fall of the catch with age."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, choose, located, warn
from sweep.fit.compositions import listed, peak_age, read_compositions
from sweep.fit.mortality import Mortality, chapman_robson, regression
from sweep.fit.result import OK, Fit, check_rate, replicate_labels, resampler
from sweep.tables.at_age import first_and_last
from sweep.tables.reader import Columns, Source, place

METHODS = ("regression", "weighted", "chapman-robson")
_COLUMNS = ["group", "first_age", "last_age", "n", "Z", "Z_se", "Z_lower", "Z_upper", "survival"]


def fit_catch_curve(
    source: Source,
    *,
    method: str = "regression",
    ages: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    by: str | Sequence[str] = (),
    plus_group: bool = False,
    M: float | None = None,
    F: float | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns = None,
) -> Fit:
    """Z for each year or group of a table of catch at age.

    `ages` and `years` are (first, last); the ages run from each curve's peak unless given. With
    `M`, the fit's `parameters` hold F = Z − M; with `F`, they hold M = Z − F.
    """
    method = choose("method", method, METHODS)
    rng = resampler(bootstrap, seed)
    known = {name: check_rate(name, v) for name, v in (("M", M), ("F", F)) if v is not None}
    if len(known) > 1 or (bootstrap and not known):
        raise InputError("to turn Z into a scenario's parameter, give one of M and F.")
    limits = None if ages is None else first_and_last(ages, "ages")
    curves, plus, on_rows = read_compositions(
        source,
        by,
        years,
        ages,
        plus_group,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        columns=columns,
    )
    rows, points, lines, fitted = [], [], [], {}
    remarks: dict[str, list[str]] = defaultdict(list)
    for label, catch in curves.items():
        used, row = catch.iloc[:0], {"group": label, "status": OK}
        try:
            used, said = _choose_ages(catch, limits, plus, method)
            fitted[label] = found = _estimate(used, plus, method)
        except InputError as error:
            row["status"] = str(error)
        else:
            row |= _summary(found, used)
            ends = used.index[[0, -1]].to_numpy()
            line = np.exp(found.intercept - found.Z * ends)
            lines.append(pd.DataFrame({"label": label, "x": ends, "y": line}))
            for remark in said:
                remarks[remark].append(label)
        rows.append(row)
        data = {"x": catch.index, "y": catch.to_numpy(), "used": catch.index.isin(used.index)}
        points.append(pd.DataFrame({"label": label} | data))
    with located(place(source)):
        if not fitted:
            raise InputError(f"{rows[0]['status']}.")
    shown = pd.concat(points, ignore_index=True)
    if method == "chapman-robson" and (shown["y"][shown["used"]] % 1).any():
        warn(
            "Chapman-Robson takes counts of aged fish, and these are not whole numbers. So Z is "
            "that of a large sample, which holds in any unit, with no correction for bias."
        )
    if rising := [label for label, found in fitted.items() if found.Z <= 0]:
        warn(f"the catch does not fall with age ({listed(rising)}), so its Z is no mortality.")
    estimates = pd.DataFrame(rows, columns=[*_COLUMNS, "status"])
    estimates = estimates.astype(dict.fromkeys(_COLUMNS[1:4], "Int64"))
    notes = [
        *on_rows,
        f"Method: {method}. Z is per year, with a 95% interval; n counts the ages used.",
        *(["The ages run from the peak of the catch."] if limits is None else []),
        *(
            text + ("." if len(labels) == len(fitted) else f" ({listed(labels)}).")
            for text, labels in remarks.items()
        ),
        "Z is F + M: a catch curve cannot part them, nor tell them from a trend in recruitment.",
    ]
    parameters = _parameters(fitted, known, int(bootstrap), rng)
    return Fit("catch-curve", estimates, parameters, shown, pd.concat(lines), tuple(notes))


def _choose_ages(
    catch: pd.Series, limits: tuple[int, int] | None, plus: float | None, method: str
) -> tuple[pd.Series, list[str]]:
    """The part of a curve that is fitted, and what to say of the rest."""
    first, last = limits or (peak_age(catch, plus), catch.index.max())
    inside = catch[(catch.index >= first) & (catch.index <= last)]
    said, present = [], inside.dropna()
    if present.empty:
        raise InputError(f"there is no catch at ages {first:g} to {last:g}")
    every = np.arange(present.index[0], present.index[-1])
    gaps = [age for age in every if age not in present.index]
    if method == "chapman-robson":
        if unknown := [age for age in gaps if age in inside.index]:
            raise InputError(f"Chapman-Robson needs the catch at age {listed(unknown)}")
        if gaps:
            said.append(f"Chapman-Robson counts no fish at ages without a row: {listed(gaps)}")
        if plus in present.index:
            said.append(f"The plus group, {plus:g}+, counts as fish of that age or older")
        return present, said
    if plus in present.index:
        said.append(f"The plus group, {plus:g}+, was left out")
        present = present[present.index != plus]
    if gaps or inside.isna().any():
        said.append("Ages with no value were left out")
    if (present == 0).any():
        said.append("Zero catches have no logarithm and were left out, which tends to lower Z")
    return present[present > 0], said


def _estimate(used: pd.Series, plus: float | None, method: str) -> Mortality:
    ages, catch = used.index.to_numpy(float), used.to_numpy(float)
    if method == "chapman-robson":
        return chapman_robson(ages, catch, plus in ages)
    return regression(ages, catch, method == "weighted")


def _summary(found: Mortality, used: pd.Series) -> dict[str, Any]:
    Z, half = found.Z, found.reach * found.se
    values = (*used.index[[0, -1]], len(used), Z, found.se, Z - half, Z + half, np.exp(-Z))
    return dict(zip(_COLUMNS[1:], values, strict=True))


def _parameters(
    fitted: dict[str, Mortality], known: dict[str, float], count: int, rng: np.random.Generator
) -> pd.DataFrame:
    """What is left of Z when the known rate is taken from it."""
    if not known:
        return pd.DataFrame()
    ((name, rate),) = known.items()
    totals = {label: found.Z for label, found in fitted.items()}
    if count:
        totals = {
            f"{label} {replicate}" if len(fitted) > 1 else replicate: found.resample(rng)
            for label, found in fitted.items()
            for replicate in replicate_labels(count)
        }
    kept = {label: Z - rate for label, Z in totals.items() if rate <= Z}
    if len(kept) < len(totals):
        warn(
            f"{len(totals) - len(kept)} of {len(totals)} values of Z are below {name} = {rate:g} "
            "and were left out of the parameters."
        )
    return pd.DataFrame({"fit": list(kept), "F" if name == "M" else "M": list(kept.values())})
