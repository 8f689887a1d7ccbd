"""Equilibrium stock and yield from a stock-recruitment curve."""

import numpy as np

from sweep.errors import InputError, warn
from sweep.modelling.declare import Model, Number, Output, Prepared, Settings
from sweep.models.common import F
from sweep.models.stock.curves import CURVE_PARAMETERS, check_curves
from sweep.models.stock.parameters import LOST_AS_ZERO, STOCK_PARAMETERS, life_table

_NO_STABLE = "the stock is lost at this F, or nothing checks its growth"
_NO_UNSTABLE = "the stock recovers from any size, or is lost from every size"


def _prepare(settings: Settings) -> Prepared:
    table = life_table(settings)
    notes = check_curves(settings)
    if "residual_stock" in settings.variables:
        if np.isnan(settings.taken["stock_size"]).any():
            raise InputError(
                "residual_stock needs stock_size, for example under [grid]: "
                "stock_size = { from = 0, to = 50, count = 101 }."
            )
    elif settings.is_given("stock_size"):
        warn('stock_size affects only "residual_stock", which is not among the output variables.')
    return Prepared({"table": table}, notes=notes)


def _branch(prefix: str, stock: str, which: str, missing: str) -> list[Output]:
    meanings = {
        prefix + "catch": "yearly catch",
        stock: "spawning stock",
        prefix + "recruits": "recruits",
        prefix + "cpue": "catch per unit of F",
    }
    return [
        Output(name, f"{meaning} at the {which} equilibrium, in the stock's units", "1",
               default=True, missing=missing)
        for name, meaning in meanings.items()
    ]  # fmt: skip


# fmt: off
MODEL = Model(
    "equilibrium",
    "Equilibrium stock and yield of an age-structured stock",
    reference="Gómez-Muñoz (1986); Cushing (1973), chapter 10",
    revision=2,
    kernel="sweep.models.stock.equilibrium.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        F,
        *CURVE_PARAMETERS,
        *STOCK_PARAMETERS,
        Number("stock_size", "spawning stock for residual_stock, in the stock's units", "1",
               "none", minimum=0, unset="not used"),
        LOST_AS_ZERO,
    ),
    outputs=(
        *_branch("", "stable_stock", "stable", _NO_STABLE),
        *_branch("unstable_", "unstable_stock", "unstable", _NO_UNSTABLE),
        Output("stock_per_recruit", "spawning stock per recruit, in the stock's units", "1",
               default=True),
        Output("yield_per_recruit", "yield per recruit, in the stock's units", "1", default=True),
        Output("residual_stock", "surviving stock less stock_size, in the stock's units", "1"),
        Output("locally_stable", "the stock returns to the stable equilibrium (1) or cycles (0)",
               "1", default=True, missing=_NO_STABLE),
    ),
    example_parameters={
        "curve": '"general"', "sr_a": "0.5", "sr_b": "0.1", "sr_c": "8.0",
        "M": "0.2", "recruit_age": "3", "maturity_age": "5", "last_age": "15",
    },
    example_grid={"F": "{ from = 0.0, to = 0.5, count = 101 }"},
)
# fmt: on
