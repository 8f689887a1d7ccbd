"""Whether mortality rises with age (Cushing 1973, ch. 7; Laevastu 1983, appendix)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import stdtr

from sweep.errors import InputError, choose, located, warn
from sweep.fit.compositions import listed, peak_age, read_compositions
from sweep.fit.result import (
    OK,
    Fit,
    aic,
    check_rate,
    replicate_labels,
    resampler,
)
from sweep.modelling.declare import Floats
from sweep.tables.at_age import first_and_last
from sweep.tables.reader import Columns, Source, place

#: Each law, and the name of its rise in mortality.
LAWS = {"gompertz": "m1", "linear": "stress_increase"}
_COLUMNS = ["law", "M", "M_se", "m0", "m1", "m1_se", "stress_increase", "stress_increase_se"]
_COLUMNS += ["p_value", "rss", "aic", "n", "senescence_age", "status"]


class _Curve(NamedTuple):
    """The ages fitted, and what is assumed of them."""

    ages: Floats
    onset: int
    F: float

    def log_numbers(self, law: str, level: float, M: float, rise: float = 0.0) -> Floats:
        """ln N at each age. Both laws start from M at the onset, and are M if `rise` is 0."""
        t = np.maximum(np.arange(self.ages[0], self.ages[-1]) - self.onset, 0.0)
        if law == "linear":
            rates = -np.log(np.maximum(np.exp(-M) - rise * t, 1e-300))
        else:
            rates = M * np.exp(np.minimum(rise * t, 50.0))
        lost = np.concatenate([[0.0], np.cumsum(self.F + rates)])
        return level - lost[(self.ages - self.ages[0]).astype(int)]

    def fit(self, law: str, y: Floats) -> Any:
        """Least squares on the logs, starting from constant mortality."""
        slope, level = np.polyfit(self.ages - self.ages[0], y, 1)
        start = [level, -slope - self.F] + [0.0] * (law != "constant")
        return least_squares(
            lambda p: self.log_numbers(law, *p) - y,
            start,
            "3-point",
            x_scale="jac",
            ftol=1e-15,
            xtol=1e-15,
            gtol=1e-15,
        )

    def parameters(self, law: str, x: Floats) -> dict[str, Any]:
        """A fit under the names that the models give it."""
        values = {"law": law, "senescence_age": self.onset, "M": x[1]}
        if law == "gompertz" and x[1] > 0 and x[2] > 0:
            values["m0"] = np.log(x[1] / np.expm1(x[2]))
        return values | ({LAWS[law]: x[2]} if law in LAWS else {})


@np.errstate(all="ignore")  # The search passes through laws that overflow.
def fit_senescence(
    source: Source,
    *,
    law: str | None = None,
    F: float = 0.0,
    senescence_age: int | None = None,
    ages: Sequence[int] | None = None,
    years: Sequence[int] | None = None,
    by: str | Sequence[str] = (),
    plus_group: bool = False,
    bootstrap: int = 0,
    seed: int = 1,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Columns = None,
) -> Fit:
    """The Gompertz and linear laws, or just `law`, each tested against constant mortality.

    The source is one catch curve, or many that are normalised and averaged. `F` is assumed, not
    estimated. Senescence starts at the first age used, unless `senescence_age` is given.
    """
    if law is not None:
        law = choose("law", law, list(LAWS))
    rng, F = resampler(bootstrap, seed), check_rate("F", F)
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
    with located(place(source)):
        catch, notes = _mean_composition(curves, plus, ages)
        notes[:0] = on_rows
        used = catch[catch > 0]
        onset = used.index[0] if senescence_age is None else senescence_age
        if len(used) < 5:
            raise InputError(f"the fit needs 5 ages with a catch, and there are {len(used)}.")
        if onset not in range(int(used.index[0]), int(used.index[-3]) + 1):
            raise InputError(
                f"senescence_age must be from {used.index[0]:g}, the first age used, to "
                f"{used.index[-3]:g}, not {onset}."
            )
        curve, y = _Curve(used.index.to_numpy(float), int(onset), F), np.log(used.to_numpy(float))
        fits = {name: curve.fit(name, y) for name in ("constant", *([law] if law else LAWS))}
        if (M := fits["constant"].x[1]) <= 0:
            raise InputError(f"total mortality is {M + F:.3g}, which leaves none over F = {F:g}.")
    rows = [_summary(curve, name, found, fits["constant"].cost) for name, found in fits.items()]
    rows.sort(key=lambda row: (row["status"] != OK, row["law"] != law, row["aic"]))
    offered = [row["law"] for row in rows if row["status"] == OK and law in (None, row["law"])]
    table = [{"fit": name} | curve.parameters(name, fits[name].x) for name in offered]
    if bootstrap and offered:
        table = _replicates(curve, offered[0], y, fits[offered[0]].fun, int(bootstrap), rng)
    notes += _caveats(curve, rows)
    lines = [
        pd.DataFrame({"label": name, "x": curve.ages, "y": np.exp(y + fits[name].fun)})
        for name in (row["law"] for row in rows if row["status"] == OK)
    ]
    points = pd.DataFrame({"label": "catch", "x": curve.ages, "y": used.to_numpy(), "used": True})
    estimates = pd.DataFrame(rows, columns=_COLUMNS)
    parameters = pd.DataFrame(table).fillna(0.0)  # A law takes no notice of another's parameters.
    return Fit("senescence", estimates, parameters, points, pd.concat(lines), tuple(notes))


def _mean_composition(
    curves: dict[str, pd.Series], plus: float | None, ages: Sequence[int] | None
) -> tuple[pd.Series, list[str]]:
    """One curve as it is, or the mean of many, each as shares of its catch at the ages used."""
    table, notes = pd.DataFrame(curves).sort_index(), []
    if plus is not None:
        table = table[table.index != plus]
        notes.append(f"The plus group, {plus:g}+, was left out.")
    if ages is None:
        ages = int(peak_age((table / table.sum()).mean(axis=1), None)), int(table.index[-1])
        notes.append("The ages run from the peak of the catch.")
    first, last = first_and_last(ages, "ages")
    table = table[(table.index >= first) & (table.index <= last)].dropna(how="all")
    whole = table.loc[:, table.notna().all() & (table.sum() > 0)]
    if whole.empty:
        raise InputError(f"no year or group has a value at every age from {first} to {last}.")
    if partial := [name for name in table if name not in whole]:
        notes.append(f"Left out for missing values: {listed(partial)}.")
    catch = whole.iloc[:, 0]
    if len(curves) > 1:
        catch = (whole / whole.sum()).mean(axis=1)
        notes.append(f"The curve is the mean of {whole.shape[1]} normalised age compositions.")
        if whole.shape[1] < 10:
            warn("fewer than ten years were averaged, so strong year classes may bend the curve.")
    if (catch == 0).any():
        notes.append("Zero catches have no logarithm and were left out, which hides senescence.")
    return catch, notes


def _status(law: str, found: Any) -> str:
    if not found.success or not np.linalg.cond(found.jac) < 1e7:
        return "no finite optimum"
    if found.x[1] <= 0:
        return "the best fit needs a negative M; assume a lower F, or start at an older age"
    return "mortality does not rise with age" if law in LAWS and found.x[2] <= 1e-9 else OK


def _summary(curve: _Curve, law: str, found: Any, constant_cost: float) -> dict[str, Any]:
    n, k = found.jac.shape
    rss, status = 2 * found.cost, _status(law, found)
    row = {"law": law, "rss": rss, "n": n, "senescence_age": curve.onset, "status": status}
    if law in LAWS:
        # The signed root of the F statistic tests for a rise, and not for a fall.
        gain = max(2 * constant_cost - rss, 0.0) / max(rss / (n - k), 1e-24)
        row["p_value"] = stdtr(n - k, -np.sign(found.x[2]) * np.sqrt(gain))
    if status != OK:
        return row | {"aic": np.nan}
    errors = np.sqrt(rss / (n - k) * (np.linalg.pinv(found.jac) ** 2).sum(axis=1))
    names = ["M_se", f"{LAWS.get(law)}_se"]
    row |= dict(zip(names, errors[1:], strict=False))
    return row | curve.parameters(law, found.x) | {"aic": aic(rss, n, k)}


def _replicates(
    curve: _Curve, law: str, y: Floats, residuals: Floats, count: int, rng: np.random.Generator
) -> list[dict[str, Any]]:
    """Fits to resampled residuals. Where mortality does not rise, the replicate is constant."""
    pool = residuals * np.sqrt(len(y) / (len(y) - 2 - (law in LAWS)))
    table = []
    for label in replicate_labels(count):
        again = y + residuals + rng.choice(pool, len(y))
        name, found = law, curve.fit(law, again)
        if law in LAWS and found.x[2] <= 1e-9:
            name, found = "constant", curve.fit("constant", again)
        if _status(name, found) == OK:
            table.append({"fit": label} | curve.parameters(name, found.x))
    if len(table) < count:
        warn(f"{count - len(table)} of {count} replicates had no estimate, and were left out.")
    return table


def _caveats(curve: _Curve, rows: list[dict[str, Any]]) -> list[str]:
    rising = [row["law"] for row in rows if row["status"] == OK and row.get("p_value", 1) < 0.05]
    verdict = f"is rejected in favour of: {', '.join(rising)}" if rising else "is not rejected"
    fishing = f"F = {curve.F:g} was assumed" if curve.F else "F was taken as 0, so M is F + M"
    return [
        f"Ages {curve.ages[0]:g} to {curve.ages[-1]:g} were fitted. At the 5% level, constant "
        f"mortality {verdict}.",
        f"These data cannot separate F from M. {fishing}; the rise changes with that choice.",
        "Nor can they tell senescence from old fish that escape the gear, from fishing that was "
        "heavier in the past, or from a rise in recruitment.",
    ]
