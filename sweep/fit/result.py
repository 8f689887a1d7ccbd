"""What every fit returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sweep.errors import InputError, located
from sweep.modelling.declare import SEED, Number
from sweep.tables.display import printed, readable, records

OK = "ok"
_REPLICATES = Number("bootstrap", "replicates", "1", minimum=0, maximum=100_000, integer=True)


@dataclass(frozen=True, repr=False)
class Fit:
    """Estimates, and what is needed to draw them. `fit["Z"]` reads the only or best estimate."""

    #: "catch-curve", "senescence" or "recruitment".
    kind: str
    #: A row for each group; or for each curve or law, the best first. The first column names it,
    #: and `status` is "ok" or the reason why it has no estimate.
    estimates: pd.DataFrame
    #: A label and a scenario's parameters, for the estimate or for each bootstrap replicate.
    parameters: pd.DataFrame
    #: The data: `label`, `x`, `y` and `used`, and for recruitment the `year` of spawning or NaN.
    points: pd.DataFrame
    #: The fitted lines: `label`, `x` and `y`, and for recruitment the band, `lower` and `upper`.
    lines: pd.DataFrame
    #: The choices made, and what the data cannot tell.
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Any:
        if not self._has_best:
            raise InputError(
                f'there are {len(self.estimates)} curves, each with its own "{name}". Choose a '
                f'year or a group, or read them all as .estimates["{name}"].'
            )
        return self.estimates[name].iloc[0]

    @property
    def _has_best(self) -> bool:
        return "group" not in self.estimates or self.estimates["group"].nunique() == 1

    def to_dict(self) -> dict[str, Any]:
        """Every row under "fits", with None for NaN; and the only or best row at the top."""
        rows = records(self.estimates)
        top = rows[0] if self._has_best else {}
        return top | {"fits": rows, "notes": list(self.notes)}

    def __repr__(self) -> str:
        table = self.estimates.dropna(axis=1, how="all").drop(columns="converged", errors="ignore")
        names = table[[c for c in table.columns[:2] if c == table.columns[0] or c == "curve"]]
        labels = [" ".join(map(str, row)) for row in names.to_numpy()]
        states = zip(labels, table.pop("status"), strict=True)
        reasons = [f"{name}: {state}." for name, state in states if state != OK]
        if peaks := [name for name in table.columns if name.startswith("peak_stock")]:
            reasons += [
                "{}: recruits peak at a stock of {}, with 95% limits of {} and {}.".format(
                    label, *map(readable, values)
                )
                for label, values in zip(labels, table[peaks].to_numpy(), strict=True)
                if values[0] > 0
            ]
            table = table.drop(columns=peaks)
        if len(table) == 1:
            text = "\n".join(
                f"{name:<22}{readable(cells.iloc[0])}" for name, cells in table.items()
            )
        else:
            text = printed(table)
        return "\n".join([text, "", *reasons, *self.notes])


def check_rate(name: str, value: Any) -> float:
    with located(name):
        return float(Number(name, name, "year-1", minimum=0).check(value))


def resampler(bootstrap: Any, seed: Any) -> np.random.Generator:
    """The generator of a bootstrap's draws."""
    for rule, value in ((_REPLICATES, bootstrap), (SEED, seed)):
        with located(rule.name):
            rule.check(value)
    return np.random.default_rng(int(seed))


def replicate_labels(count: int) -> list[str]:
    return [f"r{i:0{len(str(count))}}" for i in range(1, count + 1)]


def t_95(df: float) -> float:
    """How many standard errors a 95% interval reaches on each side."""
    return float(stdtrit(df, 0.975))


def aic(rss: Any, n: int, coefficients: int) -> Any:
    """Akaike's criterion for normal errors, with their variance counted as a parameter."""
    return n * (np.log(2 * np.pi * np.maximum(rss, 1e-300) / n) + 1) + 2 * (coefficients + 1)
