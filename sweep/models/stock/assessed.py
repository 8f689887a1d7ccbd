"""An assessment as the models take it: checked arrays by year and age, and what was assumed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sweep.errors import InputError, located, warn
from sweep.modelling.declare import Floats, Items, Number, Settings, Table

if TYPE_CHECKING:
    from sweep.tables.assessment.stock import Assessment

#: An item of a list of ages or years.
WHOLE = Number("limit", "age or year", "1", minimum=0, maximum=9999, integer=True)
#: It states the parameter `plus_group`, unless the user names that.
ASSESSMENT = Table("assessment", "stock by year and age", "assessment.read:read_as_table")
MEAN_F_AGES = Items("mean_F_ages", "first and last age of mean F", WHOLE, unset="from assessment")

_NEEDED = ("numbers", "F", "maturity", "stock_weight", "catch_weight")


class Biology(NamedTuple):
    """Each by year and age. M is NaN if the assessment leaves it to the parameter `M`."""

    stock_weight: Floats
    catch_weight: Floats
    landings_weight: Floats
    maturity: Floats
    M: Floats
    M_before_spawning: Floats


class Fishery(NamedTuple):
    """Each by year and age. The landed share is of the catch in numbers."""

    F: Floats
    landed_share: Floats
    F_before_spawning: Floats


class LastYear(NamedTuple):
    """Each by age, with the numbers on 1 January. M may be NaN, as in Biology."""

    numbers: Floats
    F: Floats
    M: Floats


@dataclass(frozen=True)
class Assessed:
    """An assessment with all that a model needs. A gap is refused only in a year that is used."""

    stock: Assessment
    #: Those in which it has numbers, F, M, maturity and both weights.
    years: range
    mean_F_ages: range
    #: What has been assumed so far, for `Prepared.notes`.
    notes: dict[str, str]

    @property
    def ages(self) -> range:
        return self.stock.ages

    def span(self, name: str, chosen: Sequence[int] | None, default: range) -> range:
        """The years of a parameter that is [first, last], or None for the default."""
        from sweep.tables.at_age import span

        with located(name):
            return default if chosen is None else span(self.years, chosen, "assessment's years")

    def mean_F(self, F: Floats) -> Any:
        """The plain mean of F at age over the ages of mean F."""
        return F[..., np.isin(self.ages, self.mean_F_ages)].mean(axis=-1)

    def selectivity(self, years: range) -> Floats:
        """Each year's F at age over its mean F."""
        F = self.stock.values("F", years)
        for (y,) in np.argwhere(self.mean_F(F) == 0):
            raise InputError(
                f"mean F is 0 in {years[y]}, so it has no selectivity. Choose years with fishing."
            )
        return F / self.mean_F(F)[:, None]

    def biology(self, years: range) -> Biology:
        maturity = self.stock.values("maturity", years)
        caught = self.stock.values("F", years, False) > 0
        catch_weight = landings_weight = self._weights("catch_weight", years, caught)
        landed = self._landed_share(years)
        if landed is not None and "landings_weight" in self.stock.tables:
            weights = self._weights("landings_weight", years, False)
            # Where all is landed, the catch's weight is that of the landings.
            known = (self.stock.values("landings_weight", years, False) > 0) | (landed != 1)
            landings_weight = np.where(known & (weights > 0), weights, catch_weight)
        stock_weight = self._weights("stock_weight", years, maturity > 0)
        _warn_of_units("catch_weight", catch_weight, "stock_weight", stock_weight)
        _warn_of_units("landings_weight", landings_weight, "catch_weight", catch_weight)
        return Biology(
            stock_weight,
            catch_weight,
            landings_weight,
            maturity,
            self._M(years),
            self._share("M_before_spawning", years),
        )

    def fishery(self, years: range) -> Fishery:
        share = self._landed_share(years)
        if share is None:
            share = np.ones((len(years), len(self.ages)))
            self.notes["landings"] = "The assessment has no discards, so all the catch is landed."
        elif "landings_weight" not in self.stock.tables and (share < 1).any():
            self.notes["landings"] = "Landed fish are taken to have the weights of the catch."
        known = ~np.isnan(share)
        usual = np.divide(
            np.nansum(share, axis=0), known.sum(axis=0), np.ones(len(self.ages)), where=known.any(0)
        )
        F = self.stock.values("F", years)
        for y, a in np.argwhere(~known & (F > 0))[:1]:
            self.notes["landed_share"] = (
                f"Where no catch or landings are given, as in {years[y]} at age {self.ages[a]}, "
                "the landed share is that of the other years, or else 1."
            )
        return Fishery(F, np.where(known, share, usual), self._share("F_before_spawning", years))

    def last_year(self) -> LastYear:
        last = self.years[-1:]
        try:
            numbers, F = (self.stock.values(name, last)[0] for name in ("numbers", "F"))
            found = LastYear(numbers, F, self._M(last)[0])
        except InputError as error:
            way = "The run starts from that year, so fill the gap or take the year out."
            raise InputError(str(error).replace("Choose other years.", way)) from None
        if self.mean_F(F) == 0:
            warn(
                f"assessment: mean F is 0 in {last[0]}, its last year, which is taken as a "
                "closure. If that year holds only survivors, leave its F empty."
            )
        return found

    def recruits(self) -> tuple[range, Floats]:
        """The numbers at the first age up to the last year, with NaN in a gap."""
        years = range((self.stock.years(["numbers"])[0] or self.years)[0], self.years.stop)
        return years, self.stock.values("numbers", years, False)[:, 0]

    def _M(self, years: range) -> Floats:
        if "natural_mortality" in self.stock.tables:
            return self.stock.values("natural_mortality", years)
        return np.full((len(years), len(self.ages)), np.nan)

    def _share(self, name: str, years: range) -> Floats:
        """A share of the year's deaths before spawning, which only mature ages need."""
        mature = self.stock.values("maturity", years, False) > 0
        return np.nan_to_num(self.stock.values(name, years, mature))

    def _landed_share(self, years: range) -> Floats | None:
        """NaN where the catch is 0 or unknown, and None if it is not parted."""
        if (fates := self.stock.catch_and_landings(years)) is None:
            return None
        caught, landed = fates
        return np.divide(landed, caught, np.full(caught.shape, np.nan), where=caught > 0)

    def _weights(self, name: str, years: range, needed: Any) -> Floats:
        """A weight of 0 is missing, and takes its age's mean over the other years."""
        weights = self.stock.values(name, years, needed)
        weighed = weights > 0
        for y, a in np.argwhere(needed & ~weighed)[:1]:
            warn(
                f"assessment: weights of 0, such as the {name} at age {self.ages[a]} in "
                f"{years[y]}, are taken as missing. An age with no other weight keeps 0."
            )
        means = np.where(weighed, weights, 0).sum(axis=0) / np.maximum(weighed.sum(axis=0), 1)
        return np.where(weighed, weights, means)


def _warn_of_units(name: str, weights: Floats, other: str, others: Floats) -> None:
    both = (weights > 0) & (others > 0)
    if both.any() and not 1 / 30 < (ratio := np.median(weights[both] / others[both])) < 30:
        warn(f"assessment: its {name} is {ratio:.4g} times its {other}. Is the unit the same?")


def assessed(settings: Settings) -> Assessed:
    """The `assessment` of a model that also has `mean_F_ages`, `plus_group` and `M`."""
    from sweep.tables.assessment.read import read_assessment
    from sweep.tables.at_age import span

    with located("assessment"):
        stock = read_assessment(settings.fixed["assessment"])
        if lacking := [name for name in _NEEDED if name not in stock.tables]:
            raise InputError(
                f"it has no {' and no '.join(lacking)}. A model needs {', '.join(_NEEDED)} by age; "
                "a VPA has the maturity and weights that it was given."
            )
        has_M = "natural_mortality" in stock.tables
        if not has_M and np.isnan(settings.taken["M"]).any():
            raise InputError("it has no natural_mortality. Give the number M.")
        years, said = stock.years([*_NEEDED, *["natural_mortality"] * has_M])
    assert years is not None  # Its frame has a row for each year.
    averaged = stock.mean_F_ages
    if settings.fixed["mean_F_ages"] is not None:
        with located("mean_F_ages"):
            averaged = span(stock.ages, settings.fixed["mean_F_ages"], "ages")
    if averaged is None:
        raise InputError(
            "the assessment does not say which ages its mean F is over, and every F rests on that. "
            f"Give mean_F_ages, the first and last, among {stock.ages[0]} to {stock.ages[-1]}."
        )
    notes = {"years": said[0]} if said else {}
    notes["averaged_ages"] = f"F is the mean over ages {averaged[0]} to {averaged[-1]}."
    if len(plus := set(settings.taken["plus_group"].tolist())) == 1:
        kind = "a plus group" if True in plus else "a true age"
        notes["oldest_age"] = f"Age {stock.ages[-1]} is {kind}."
        if not stock.plus_group and plus == {stock.seems_to_have_a_plus_group()}:
            notes["oldest_age"] = (
                f"Age {stock.ages[-1]} is not marked with a +, and by its numbers is taken as "
                f"{kind}. The parameter plus_group overrides that."
            )
    return Assessed(stock, years, averaged, notes)
