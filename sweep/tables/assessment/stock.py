"""The one form that every assessment is read into."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.errors import InputError, located, warn
from sweep.tables.ages import SPAWNING_TIMES
from sweep.tables.at_age import age_labels, check_complete, oldest_age, place_of, to_matrix
from sweep.tables.plus_group import pooled

Matrix = NDArray[np.float64]

#: What every use of an assessment rests on. Its ages are those that these share.
CORE = ("numbers", "F", "natural_mortality", "maturity", "stock_weight", "catch_weight")
#: What parts the catch into landings and discards. `catch` is in numbers.
FATE = ("catch", "landings_n", "discards_n", "landed_share", "landings_weight", "discards_weight")
QUANTITIES = (*CORE, *FATE, *SPAWNING_TIMES)
#: The column of a long table that is 1 at the ages of mean F.
IN_MEAN_F = "in_mean_F"
OPTIONS = {
    "F": "--selectivity",
    "natural_mortality": "--M",
    "maturity": "--maturity",
    "stock_weight": "--stock-weight",
    "catch_weight": "--catch-weight",
}
_PROPORTIONS = ("maturity", "landed_share", *SPAWNING_TIMES)
#: The numbers by which each mean is taken in a plus group, the best first.
_AVERAGED_BY = {
    "catch_weight": ("catch", "numbers"),
    "landed_share": ("catch", "numbers"),
    "landings_weight": ("landings_n", "catch", "numbers"),
    "discards_weight": ("discards_n", "catch", "numbers"),
}


@dataclass(frozen=True)
class Assessment:
    """A stock by year and age.

    Its tables may cover different years and have gaps. A use asks which `years` its quantities
    share, and then for their `values`, so a gap is refused only where it matters.
    """

    #: Tables from `at_age`, by the names in QUANTITIES.
    tables: Mapping[str, pd.DataFrame]
    ages: range
    plus_group: bool
    mean_F_ages: range | None
    #: What to call it in a message.
    place: str
    #: Where the source would have had each quantity that it lacks, as "no file, such as ...,".
    looked_for: Mapping[str, str]

    def require(self, names: Iterable[str]) -> None:
        """Refuse an assessment without all of these, naming each and the option that gives it."""
        if lacking := [name for name in names if name not in self.tables]:
            causes = [
                self.looked_for.get(name, f"there is no {name}")
                + (f": give {OPTIONS[name]}" if name in OPTIONS else "")
                for name in lacking
            ]
            with located(self.place):
                raise InputError("; ".join(causes) + ".")

    def years(self, names: Sequence[str]) -> tuple[range | None, list[str]]:
        """The years in which all of these have values, and a note if some have more.

        It is None if none of them changes by year.
        """
        self.require(names)
        spans = {}
        for name in (name for name in names if "year" in self.tables[name]):
            table = self.tables[name]
            known = table.iloc[:, -1].notna()
            if name == "numbers" and "age" in table:  # A last year may have survivors only.
                known &= table["age"] == self.ages[0]
            dated = table["year"][known]
            with located(self._place(name)):
                if dated.empty:
                    table.attrs["origin"].refuse_faults()
                    raise InputError("every value is missing.")
            spans[name] = int(dated.min()), int(dated.max())
        if not spans:
            return None, []
        first, last = max(a for a, _ in spans.values()), min(b for _, b in spans.values())
        covers = _by_span(spans)
        if first > last:
            with located(self.place):
                raise InputError(f"the tables have no year in common: {covers}.")
        note = f"The tables share the years {first} to {last}: {covers}."
        return range(first, last + 1), [note] * (len(set(spans.values())) > 1)

    def values(self, name: str, years: Sequence[int], needed: Any = True) -> Matrix:
        """A quantity by year and age. Only a cell that is not `needed` may be NaN."""
        if name in SPAWNING_TIMES and name not in self.tables:
            return np.zeros((len(years), len(self.ages)))
        self.require([name])
        table = self.tables[name]
        with located(self._place(name)):
            if self.plus_group:
                counts = [self.tables.get(k) for k in _AVERAGED_BY.get(name, ("numbers", "catch"))]
                older = (t for t in counts if t is not None and oldest_age(t) > self.ages[-1])
                per = self.tables.get("stock_weight") if name == "maturity" else None
                values = pooled(table, years, self.ages, next(older, None), needed, per)
            else:
                values = to_matrix(table, years, self.ages, needed)
            check_complete(np.isnan(values) & needed, years, self.ages, " Choose other years.")
            if name in _PROPORTIONS:
                for y, a in np.argwhere((values > 1 + 1e-6) & needed):
                    raise InputError(
                        f"year {years[y]}, age {self.ages[a]}: expected a proportion from 0 to 1, "
                        f"not {values[y, a]:g}."
                    )
                return np.where(values > 1 + 1e-6, values, np.minimum(values, 1.0))
        return values

    def spawning_needs(self) -> list[str]:
        """The quantities that `spawning_stock` takes."""
        rates = zip(("F", "natural_mortality"), SPAWNING_TIMES, strict=True)
        early = [(rate, share) for rate, share in rates if self._has_any(share)]
        return ["numbers", "maturity", "stock_weight", *(name for pair in early for name in pair)]

    def spawning_stock(self, years: Sequence[int], needed: Any = True) -> Matrix:
        """The mature biomass at the time of spawning in each year, or NaN if it is not `needed`."""
        needed = np.reshape(needed, (-1, 1))
        maturity = self.values("maturity", years, needed)
        mature = needed & (maturity > 0)
        biomass = maturity * self.values("numbers", years, mature)
        weights = self.values("stock_weight", years, mature & (biomass > 0))
        for y, a in np.argwhere(mature & (biomass > 0) & (weights == 0))[:1]:
            warn(
                f"{self._place('stock_weight')}: mature fish have weights of 0, first in "
                f"{years[y]} at age {self.ages[a]}. If they are missing, the stock is too low."
            )
        biomass = np.where(biomass == 0, 0.0, biomass * weights)
        for rate, share in zip(("F", "natural_mortality"), SPAWNING_TIMES, strict=True):
            if self._has_any(share):
                before = self.values(share, years, mature)
                biomass *= np.exp(-before * self.values(rate, years, mature))
        return np.where(maturity == 0, 0.0, biomass).sum(axis=1)

    def catch_and_landings(self, years: Sequence[int]) -> tuple[Matrix, Matrix] | None:
        """The fish caught and those landed, with NaN where they are unknown.

        It is None if the assessment does not part them. If it has only their ratio, 1 is caught.
        """
        has = {name: self.values(name, years, False) for name in FATE[:4] if name in self.tables}
        caught, landed, thrown, share = map(has.get, FATE[:4])
        if landed is not None and thrown is not None:
            if caught is not None:
                self._warn_if_catch_differs(caught, landed + thrown, years)
            caught = (
                landed + thrown
                if caught is None
                else np.where(caught >= 0, caught, landed + thrown)
            )
        if caught is not None and landed is None and thrown is not None:
            landed = np.maximum(caught - thrown, 0)
        if caught is not None and landed is not None:
            if thrown is None:
                self._warn_if_catch_differs(caught, np.maximum(landed, caught), years)
            return caught, np.minimum(landed, caught)
        if share is None:
            return None
        caught = np.ones(share.shape) if caught is None else caught
        return caught, caught * share

    def seems_to_have_a_plus_group(self) -> bool:
        """Most have one, so it does unless its oldest fish are the survivors of the age before."""
        if self.plus_group or len(self.ages) < 2 or not {*CORE[:3]} <= {*self.tables}:
            return True
        N, F, M = (self.values(k, self.years(CORE[:3])[0] or [0], False)[:, -2:] for k in CORE[:3])
        survivors = (N * np.exp(-F - M))[:-1]
        extra = abs(N[1:, 1] - survivors[:, 0]) - 0.1 * survivors[:, 1]
        return not np.nansum(extra) < 0

    def to_frame(self) -> pd.DataFrame:
        """One long table, which reads back as the same stock."""
        core = [name for name in CORE if name in self.tables]
        spans = [years for name in core if (years := self.years([name])[0])]
        if self.years(core)[0] is None:
            with located(self.place):
                raise InputError("an assessment has values by year, and this has no years.")
        years = range(min(each.start for each in spans), max(each.stop for each in spans))
        frame = pd.DataFrame(
            {
                "year": np.repeat(years, len(self.ages)),
                "age": age_labels(self.ages, self.plus_group) * len(years),
            }
        )
        for name in (name for name in QUANTITIES if name in self.tables):
            frame["catch_n" if name == "catch" else name] = self.values(name, years, False).ravel()
        if self.mean_F_ages:
            frame[IN_MEAN_F] = [int(age in self.mean_F_ages) for age in self.ages] * len(years)
        return frame

    def _place(self, name: str) -> str:
        where = place_of(self.tables[name])
        return where if where not in ("", self.place) else f"{where}: {name}".removeprefix(": ")

    def _has_any(self, name: str) -> bool:
        if name not in self.tables:
            return False
        table = self.tables[name]
        return bool((table.iloc[:, -1] > 0).any() or len(table.attrs["origin"].faults))

    def _warn_if_catch_differs(self, catch: Matrix, parts: Matrix, years: Sequence[int]) -> None:
        for y, a in np.argwhere(
            abs(parts - catch) > 0.05 * catch + 0.001 * np.nan_to_num(catch).max()
        )[:1]:
            warn(
                f"{self._place('catch')}: landings and discards do not add up to it. In {years[y]} "
                f"at age {self.ages[a]} they are {parts[y, a]:.6g} and it is {catch[y, a]:.6g}. "
                "The landed share is taken as the landings over the catch, up to 1."
            )


def assemble(
    tables: Mapping[str, pd.DataFrame],
    place: str,
    plus_group: bool = False,
    mean_F_ages: tuple[int, int] | None = None,
    looked_for: Mapping[str, str] | None = None,
    *,
    ages_chosen: bool = False,
) -> Assessment:
    """The stock at the ages that its tables share. A plus group takes in the older fish.

    A warning says which ages those are, unless the user has chosen them.
    """
    spans = {
        name: (int(table["age"].min()), oldest_age(table))
        for name, table in tables.items()
        if name in CORE and "age" in table
    }
    with located(place):
        if not tables and looked_for:
            lacks = (looked_for[name] for name in CORE if name in looked_for)
            raise InputError(f"it holds no assessment: {'; '.join(lacks)}.")
        if not spans:
            raise InputError("expected a value for each age, and no table has ages.")
        first, last = max(a for a, _ in spans.values()), min(b for _, b in spans.values())
        if first > last:
            raise InputError(f"the tables have no age in common: {_by_span(spans)}.")
    marked = {
        name: oldest_age(table) for name, table in tables.items() if table.attrs["plus_group"]
    }
    plus_group = plus_group or "numbers" in marked or last in marked.values()
    if len(set(spans.values())) > 1 and not (ages_chosen and spans.get("F") == (first, last)):
        older = any(oldest > last for _, oldest in spans.values())
        fate = " Older fish are in the plus group." if plus_group else " Older ages are left out."
        where = f"{place}: " * bool(place)
        warn(
            f"{where}the tables share the ages {first} to {last}: {_by_span(spans)}.{fate * older}"
        )
    averaged = range(mean_F_ages[0], mean_F_ages[1] + 1) if mean_F_ages else None
    if averaged is not None and not (averaged and first <= averaged[0] and averaged[-1] <= last):
        warn(
            f"{place}: its ages of mean F, {mean_F_ages}, are not among its ages, and are not used."
        )
        averaged = None
    return Assessment(tables, range(first, last + 1), plus_group, averaged, place, looked_for or {})


def _by_span(spans: Mapping[str, tuple[int, int]]) -> str:
    names: dict[tuple[int, int], list[str]] = {}
    for name, ends in spans.items():
        names.setdefault(ends, []).append(name)
    return "; ".join(f"{a} to {b} for {', '.join(each)}" for (a, b), each in names.items())
