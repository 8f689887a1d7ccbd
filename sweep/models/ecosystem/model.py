"""Laevastu and Marasco's multispecies balance: PROBUB's box and DYNUMES's grid."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.errors import InputError, located, warn
from sweep.modelling.declare import (
    Choice,
    Coordinate,
    Floats,
    Items,
    Model,
    Number,
    Output,
    Prepared,
    Settings,
    Table,
)
from sweep.models.common import elapsed
from sweep.models.ecosystem import foodweb
from sweep.models.ecosystem.sea import lay_out

if TYPE_CHECKING:
    import pandas as pd

_MASS, _FLOW, _ALL = "t km-2", "t km-2 month-1", "all"
_GROUP, _YEARLY, _MONTHLY = ("group",), ("year", "group"), ("month", "group")

# fmt: off
#: Each applies to every group that has no value of its own in a column of the same name.
_TRAITS = (
    Number("acclimation_temperature", "temperature at which growth is as given", "degC", 4.0,
           minimum=0.5, maximum=50),
    Number("growth_season", "seasonal swing of growth, over its mean", "1", 0.0,
           minimum=0, maximum=1),
    Number("growth_peak", "month of fastest growth", "1", 8.0, minimum=0, maximum=12),
    Number("ration_season", "seasonal swing of the ration, over its mean", "1", 0.0,
           minimum=0, maximum=1),
    Number("ration_peak", "month of the greatest ration", "1", 8.0, minimum=0, maximum=12),
    Number("food_for_growth", "food needed per unit of growth", "1", 0.0, minimum=0,
           maximum=1e100),
    Number("speed_x", "speed of migration along x", "km day-1", 0.0),
    Number("speed_y", "speed of migration along y", "km day-1", 0.0),
    Number("diffusivity", "random migration", "km2 day-1", 0.0, minimum=0),
)
# fmt: on
_LINK = np.dtype([("group", "u4"), ("other", "u4"), ("share", "f8")])


def _links(matrix: Floats) -> tuple[Any, Any]:
    """The cells of a matrix that are not 0, row by row, and where each row starts among them."""
    links = np.array([(i, j, matrix[i, j]) for i, j in np.argwhere(matrix)], _LINK)
    return links, np.searchsorted(links["group"], np.arange(len(matrix) + 1)).astype(np.uint32)


def _read_groups(source: Any, **options: Any) -> pd.DataFrame:
    from sweep.tables.foodweb import read_groups
    from sweep.tables.reader import place

    table = read_groups(source, [trait.name for trait in _TRAITS], **options)
    for trait in (trait for trait in _TRAITS if trait.name in table):
        for group, value in table.set_index("group")[trait.name].dropna().items():
            with located(place(source)), located(f'"{group}", column "{trait.name}"'):
                trait.check(value)
    if _ALL in table["group"].to_numpy():
        raise InputError(f'a group cannot be named "{_ALL}", which as a target means every group.')
    return table


def _warn_of_idle_settings(settings: Settings, web: foodweb.Web, held: foodweb.Flags) -> None:
    taken, fixed = settings.taken, settings.fixed
    if (taken["fishing_scale"] != 1).any() or "constant" in taken["mode"]:
        for target in dict.fromkeys(taken["target"]):
            aimed = (web.names == target) | (target == _ALL)
            if not web.fishing[aimed & ~held].any():
                why = "has no fishery" if not web.fishing[aimed].any() else "is held"
                warn(f'The target "{target}" {why}, so fishing_scale and mode change no biomass.')
    if "anomaly_scale" in settings.named and not fixed["temperature_anomalies"]:
        warn("anomaly_scale has no effect without temperature_anomalies.")
    moving = any(taken[name].any() for name in ("speed_x", "speed_y", "diffusivity"))
    if moving and fixed["cells"] is None:
        warn("Migration has no effect without a table of cells.")


def _prepare(settings: Settings) -> Prepared:
    fixed, taken = settings.fixed, settings.taken
    web = foodweb.build_web(fixed["groups"], fixed["diet"])
    reasons = foodweb.held_groups(web, list(fixed["hold"]), list(fixed["release"]))
    held = np.any([np.zeros(len(web.names), bool), *reasons.values()], axis=0)
    top = foodweb.top_groups(web, held)
    mortality, surplus = foodweb.monthly_surplus(web, held, top, taken["predation_limit"].max())
    # Only the kindest scenario is refused; the others get a status.
    extra = (taken["growth_scale"].max() - 1) * (surplus + mortality + web.fishing)
    foodweb.require_equilibrium(web, ~held & ~top, surplus + extra, taken["ration_scale"].min())
    _warn_of_idle_settings(settings, web, held)

    traits = fixed["groups"].reindex(columns=[trait.name for trait in _TRAITS])
    (menus, menu_at), (hunters, hunters_at) = _links(web.diet.T), _links(web.diet)
    columns = {
        "held": held,
        "solved": ~held & ~top,
        "biomass": web.biomass,
        "surplus": surplus,
        "mortality": mortality,
        "fishing": web.fishing,
        "ration": web.ration,
        "imported": web.imported,
        "menu_start": menu_at[:-1],
        "menu_end": menu_at[1:],
        "hunters_start": hunters_at[:-1],
        "hunters_end": hunters_at[1:],
        **{name: traits[name].to_numpy(float) for name in traits},
    }
    table = np.empty(len(held), np.dtype([(k, v.dtype) for k, v in columns.items()], align=True))
    for name, values in columns.items():
        table[name] = values
    years, sea = fixed["years"], lay_out(fixed["cells"], web)
    anomalies = np.zeros(years)
    given = fixed["temperature_anomalies"][:years]
    anomalies[: len(given)] = given
    listing = [f"{', '.join(web.names[which])} ({reason})" for reason, which in reasons.items()]
    return Prepared(
        {"web": table, "menus": menus, "hunters": hunters, "anomalies": anomalies, **sea.arguments},
        {
            "year": elapsed(years, "year"),
            "month": elapsed(12 * years, "month"),
            "group": Coordinate(web.names.astype(str), "group"),
            **sea.dimensions,
        },
        {"held": f"Held at their given biomass: {'; '.join(listing) or 'none'}."},
    )


_LAND, _NO_LOSSES = "the cell is land", "a held group has no mortality or P/B in the table"
# fmt: off
MODEL = Model(
    "ecosystem",
    "A food web under fishing and temperature, in a box or on a grid",
    reference="Laevastu and Marasco (1982)",
    kernel="sweep.models.ecosystem.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        Table("groups", "biomass and rates of each group", _read_groups, required=True),
        Table("diet", "shares of each predator's food, prey down and predators across",
              "foodweb:read_diet", required=True),
        Items("hold", "further groups to hold at their given biomass", None, ()),
        Items("release", "groups not to hold", None, ()),
        Number("years", "length of the run", "year", 30,
               minimum=1, maximum=1000, integer=True, fixed=True),
        Choice("start", "biomasses to start from", ("equilibrium", "table"), "equilibrium"),
        Choice("target", "group whose fishery is changed",
               labels_from=lambda tables: [_ALL, *tables["groups"]["group"]]),
        Number("fishing_scale", "factor on the target's fishery", "1", 1.0, minimum=0),
        Choice("mode", "the target's catch: constant, or in step with its density",
               ("constant", "density"), "density"),
        Items("temperature_anomalies", "temperature anomaly in each of the first years",
               Number("anomaly", "temperature anomaly", "K", minimum=-50, maximum=50), ()),
        Number("anomaly_scale", "factor on the anomalies", "1", 1.0),
        Number("switching", "exponent of a prey's abundance in its share of a diet", "1", 2.0,
               minimum=0, maximum=10),
        Number("crowding", "exponent of a group's abundance in its mortality", "1", 0.5,
               minimum=0, maximum=10),
        Number("predation_limit", "greatest share of a group that can be eaten", "month-1", 0.5,
               above=0, maximum=1),
        Number("growth_scale", "factor on growth, before the equilibrium is found", "1", 1.0,
               above=0),
        Number("ration_scale", "factor on rations, before the equilibrium is found", "1", 1.0,
               above=0),
        *_TRAITS,
        Table("cells", "the grid: x, y, land, temperature and starting patterns",
              "foodweb:read_cells", unset="one box"),
        Number("cell_size", "side of a cell", "km", 50.0, above=0),
        Choice("migration", "one way all year, or back again from July to December",
               ("steady", "seasonal"), "steady"),
        Number("switching_limit", "greatest factor on a predator's search when its prey are scarce",
               "1", "none", minimum=1, unset="no limit"),
        Number("year_class_rhythm", "strength of the year class rhythm", "1", 0.0,
               minimum=0, maximum=2),
    ),
    outputs=(
        Output("biomass", "biomass", _MASS, _YEARLY, default=True),
        Output("relative_biomass", "biomass over its equilibrium", "1", _YEARLY),
        Output("final_biomass", "final biomass", _MASS, _GROUP, default=True),
        Output("total_catch", "total catch", _MASS, _GROUP, default=True),
        Output("fluctuation_period", "mean period of fluctuations", "year", _GROUP,
               missing="the biomass turns fewer than two times"),
        Output("fluctuation_size", "half the range of biomass, over its equilibrium", "percent",
               _GROUP),
        Output("annual_change", "mean yearly change of biomass, over its equilibrium", "percent",
               _GROUP),
        Output("equilibrium_biomass", "equilibrium biomass", _MASS, _GROUP),
        Output("consumption", "biomass eaten by predators, at equilibrium", "t km-2 year-1",
               _GROUP),
        Output("turnover", "production over biomass, at equilibrium", "year-1", _GROUP,
               missing=_NO_LOSSES),
        Output("ecotrophic_efficiency", "share of production eaten or caught, at equilibrium", "1",
               _GROUP, missing=f"{_NO_LOSSES}, or a group produces nothing"),
        Output("monthly_biomass", "biomass", _MASS, _MONTHLY),
        Output("monthly_growth", "growth", _FLOW, _MONTHLY),
        Output("monthly_predation", "loss to predators", _FLOW, _MONTHLY),
        Output("monthly_deaths", "loss to other mortality", _FLOW, _MONTHLY),
        Output("monthly_catch", "catch", _FLOW, _MONTHLY),
        Output("starvation", "share of the ration that is missing", "1", _MONTHLY),
        Output("biomass_map", "biomass", _MASS, (*_YEARLY, "y", "x"), missing=_LAND),
        Output("final_relative_map", "final biomass over its equilibrium", "1",
               (*_GROUP, "y", "x"), missing=_LAND),
    ),
    example_parameters={
        "groups": '{ group = ["Cod", "Herring", "Plankton"], biomass = [2, 8, 50], '
                  "pb = [0.6, 1.0, 6], qb = [3, 5, 0], catch = [0.4, 1, 0] }",
        "diet": '{ prey = ["Cod", "Herring", "Plankton"], Cod = [0.05, 0.6, 0.35], '
                "Herring = [0, 0, 1] }",
        "target": '"Cod"',
    },
    example_grid={"fishing_scale": "[0.5, 1.0, 1.5]"},
)
# fmt: on
