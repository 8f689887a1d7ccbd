"""From a food web's tables to monthly rates, held groups and a checked equilibrium."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sweep.errors import InputError, suggest, warn
from sweep.modelling.declare import Floats

if TYPE_CHECKING:
    import pandas as pd

Flags = NDArray[np.bool_]

#: Mammals and birds turn under 1% of their food into growth, and fish over 3%.
_WARM_BLOODED = 0.02
#: A monthly step cannot follow a group that loses more of itself than this in a month.
_FAST = 0.25
#: How far rounding may put an ecotrophic efficiency above 1.
_ROUNDING = 0.01


@dataclass(frozen=True)
class Web:
    """A food web in monthly rates, by group."""

    names: NDArray[Any]
    types: NDArray[Any]
    biomass: Floats
    growth: Floats  # NaN where it is to balance the losses.
    mortality: Floats  # NaN where it is not known.
    fishing: Floats
    ration: Floats
    diet: Floats  # Prey down and predators across.
    imported: Floats  # The share of each diet that comes from outside.

    @property
    def eaten(self) -> Floats:
        """The share of each group that is eaten in a month, at the table's biomasses."""
        return self.diet @ (self.ration * self.biomass) / self.biomass

    def positions(self, names: Iterable[str], what: str) -> list[int]:
        known = {name: k for k, name in enumerate(self.names)}
        for name in (name for name in names if name not in known):
            raise InputError(f'{what} "{name}" is not a group. {suggest(name, known)}')
        return [known[name] for name in names]

    def listed(self, which: Any) -> str:
        return ", ".join(f'"{name}"' for name in self.names[which])


def build_web(groups: pd.DataFrame, diet: pd.DataFrame) -> Web:
    """The web that two tables from `tables.foodweb` describe."""
    from sweep.tables.foodweb import IMPORT

    def column(name: str, blank: float = 0.0) -> Floats:
        return np.array(groups.reindex(columns=[name])[name].fillna(blank), dtype=float)

    biomass, count, ecopath = column("biomass", np.nan), len(groups), "pb" in groups
    catch = column("catch") + column("landings") + column("discards")
    web = Web(
        names=groups["group"].to_numpy(object),
        types=groups["type"].to_numpy(object),
        biomass=biomass,
        growth=column("growth", np.nan),
        mortality=column("mortality", np.nan),
        fishing=column("fishing"),
        ration=column("qb") / 12 if ecopath else column("ration"),
        diet=np.zeros((count, count)),
        imported=np.zeros(count),
    )
    shares = diet.set_index("prey")
    predators = web.positions(list(shares.columns), "diet: the predator")
    if IMPORT in shares.index and IMPORT not in web.names:
        web.imported[predators] = shares.loc[IMPORT]
        shares = shares.drop(IMPORT)
    web.diet[np.ix_(web.positions(list(shares.index), "diet: the prey"), predators)] = shares

    total, rate = web.diet.sum(axis=0) + web.imported, "qb" if ecopath else "ration"
    if (unfed := (web.ration > 0) & (total == 0)).any():
        raise InputError(f"diet: there is no diet for {web.listed(unfed)}, with {rate} above 0.")
    if (idle := (web.ration == 0) & (total > 0)).any():
        raise InputError(f"groups: there is no {rate} for {web.listed(idle)}, which has a diet.")
    # The rounding of a diet goes into the ration, so that each flow is the published one.
    total[total == 0] = 1.0
    web.diet[:] /= total
    web.imported[:] /= total
    web.ration[:] *= total
    accumulation, blank = column("biomass_accumulation"), np.isnan(biomass)
    if blank.any():
        _fill_in_biomass(web, column("pb") * column("ee") / 12, (catch + accumulation) / 12)
    if ecopath:
        web.fishing[:] = catch / biomass / 12
        production = np.where(blank & (web.types == "detritus"), 0.0, column("pb") / 12)
        left = np.where(production > 0, production - web.eaten - web.fishing, np.nan)
        # What a declining group loses beyond its production came out of its biomass.
        web.mortality[:] = left - np.where(left < 0, np.minimum(accumulation, 0), 0) / biomass / 12
        if (changing := accumulation != 0).any():
            warn(
                f"The biomass accumulation of {web.listed(changing)} is taken as 0: the web starts "
                "steady, with growth that balances its losses."
            )
    return web


def _fill_in_biomass(web: Web, usable: Floats, taken: Floats) -> None:
    """Solve Ecopath's balance, B·usable = eaten + taken, for each blank biomass.

    Detritus is held, and only needs to outlast its eaters, so it gets a year of their meals.
    """
    blank, detritus = np.isnan(web.biomass), web.types == "detritus"
    demand, usable = web.diet * web.ration, np.where(detritus, 1 / 12, usable)
    needed = (
        demand[blank] @ np.nan_to_num(web.biomass) + np.where(detritus, abs(taken), taken)[blank]
    )
    try:
        found = np.linalg.solve(np.diag(usable[blank]) - demand[np.ix_(blank, blank)], needed)
    except np.linalg.LinAlgError:
        found = np.zeros(len(needed))
    web.biomass[blank] = np.where(detritus[blank] & (found == 0), 1.0, found)
    if (lacking := blank & ~((web.biomass > 0) & (web.biomass < 1e30))).any():
        raise InputError(
            f"groups: no biomass above 0 gives {web.listed(lacking)} its ecotrophic efficiency. "
            "Fill the biomass in."
        )
    if (blank & detritus).any():
        warn(
            f"The biomass of {web.listed(blank & detritus)} is blank, and is held at what is eaten "
            "of it in a year. No other group depends on that value."
        )


def held_groups(web: Web, hold: list[str], release: list[str]) -> dict[str, Flags]:
    """The groups that keep their given biomass, by the reason."""
    named, freed = np.zeros((2, len(web.names)), bool)
    named[web.positions(hold, "hold:")] = True
    freed[web.positions(release, "release:")] = True
    if (named & freed).any():
        raise InputError(f"{web.listed(named & freed)} cannot be in both hold and release.")
    if (freed & (web.ration == 0)).any():
        raise InputError(
            f"release: {web.listed(freed & (web.ration == 0))} has no ration, so nothing in the "
            "model would limit it."
        )
    balanced, dying = np.isnan(web.growth), np.nan_to_num(web.mortality) + web.fishing
    production = np.where(balanced, web.eaten + dying, web.growth)
    eaten = np.where(balanced, web.eaten, -np.expm1(dying - web.growth))
    reasons = {
        "by request": named,
        "producers, detritus or without a ration": (
            (web.ration == 0) | np.isin(web.types, ["producer", "detritus"])
        ),
        "mammals and birds, by type or by production under 2% of food": (
            np.isin(web.types, ["mammal", "bird"]) | (production < _WARM_BLOODED * web.ration)
        ),
        "over a quarter eaten each month": eaten > _FAST,
    }
    taken = freed
    for reason, which in reasons.items():
        reasons[reason], taken = which & ~taken, taken | which
    return {reason: which for reason, which in reasons.items() if which.any()}


def top_groups(web: Web, held: Flags) -> Flags:
    """The free groups whose biomass no predator fixes: they are eaten only by their own prey."""
    feeds = (web.diet > 0) & ~held[:, None]
    for k in range(len(feeds)):  # Warshall's closure: [j, i] holds if j feeds i at any remove.
        feeds |= np.outer(feeds[:, k], feeds[k])
    return ~held & ~(feeds & ~feeds.T).any(axis=1)


def monthly_surplus(web: Web, held: Flags, top: Flags, limit: float) -> tuple[Floats, Floats]:
    """Each group's mortality, and its growth less that mortality and fishing."""
    eaten, mortality = web.eaten, np.where(held, web.mortality, np.nan_to_num(web.mortality))
    for k in np.flatnonzero(~held & (mortality < 0)):
        efficiency = 1 - mortality[k] / (mortality[k] + eaten[k] + web.fishing[k])
        if efficiency > 1 + _ROUNDING:
            raise InputError(
                f'the web is not balanced: predators and fishing take more of "{web.names[k]}" '
                f"than it produces (ecotrophic efficiency {efficiency:.3g})."
            )
        mortality[k] = 0.0
    given = ~np.isnan(web.growth)
    surplus = np.where(given & ~held, web.growth - mortality - web.fishing, 0.0)
    for k in np.flatnonzero(~held):
        share = -np.expm1(-surplus[k]) if given[k] else eaten[k]
        if share > limit or share >= 1:
            raise InputError(
                f'"{web.names[k]}" would lose {share:.3g} of its biomass to predators each month, '
                f"and predation_limit is {limit:g}. Hold the group, or raise the limit."
            )
        if top[k] and abs(share - eaten[k]) > 1e-6:
            raise InputError(
                f'the web has no positive equilibrium: no predator holds "{web.names[k]}" in '
                "check, and its growth does not equal its losses. Leave its growth blank, so "
                "that it is balanced, or hold the group."
            )
        if not given[k]:
            surplus[k] = -np.log1p(-share)
    return mortality, surplus


def require_equilibrium(web: Web, solved: Flags, surplus: Floats, ration_scale: float) -> None:
    """Refuse a web whose `solved` groups cannot all be positive, and name the cause."""
    if (barren := solved & (surplus <= 0)).any():
        raise InputError(
            f"the web has no positive equilibrium: the growth of {web.listed(barren)} does not "
            "exceed mortality and fishing, so nothing is left for predators."
        )
    if not solved.any():
        return
    demand = (web.diet * web.ration * ration_scale)[np.ix_(solved, solved)]
    need = demand / -np.expm1(-surplus[solved])[:, None]
    if (radius := np.abs(np.linalg.eigvals(need)).max()) >= 1:
        # A group's part in the worst loop is the product of its left and right Perron weights.
        part = np.ones(len(need))
        for matrix in need, need.T:
            values, vectors = np.linalg.eig(matrix)
            part *= np.abs(vectors[:, values.real.argmax()])
        loop = np.flatnonzero(solved)[part >= 0.1 * part.max()]
        raise InputError(
            f"the web has no positive equilibrium: predation within {web.listed(loop)} takes "
            f"{radius:.3g} times what growth supplies. Raise growth, lower rations or that part "
            "of the diet, or hold a group."
        )
