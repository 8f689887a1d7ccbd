"""FISHMO: how fishing changes a stock's growth, adult share and spawning-stress mortality."""

from typing import Any

import numpy as np

from sweep.errors import InputError, warn
from sweep.modelling.declare import Choice, Model, Number, Output, Prepared, Preset, Settings, Table
from sweep.models.mortality.parameters import STRESS_INCREASE

_TRAITS = ("first_stress", "immature_classes", "unfished_adult_percent", "unfished_growth_percent")
_SPECIES = {"pollock": (0.22, 0, 70, 4.1), "yellowfin": (0.13, 1, 45, 4.4)}
#: In kg, from ages 4 and 7: the paper's Table 1, weight over number, smoothed.
_WEIGHTS = (
    (0.52, 0.69, 0.85, 0.97, 1.08, 1.16, 1.22, 1.26, 1.29),
    (0.14, 0.172, 0.206, 0.234, 0.26, 0.285, 0.305, 0.32, 0.335, 0.345),
)


def _own_weights(settings: Settings) -> tuple[np.ndarray, dict[str, str]]:
    """The user's weights from the age at recruitment on, and a note of that age if it is ours."""
    table, age = settings.fixed["weights"], settings.fixed["recruit_age"]
    lacking = [name for name in _TRAITS if name not in settings.named]
    if lacking and "species" not in settings.named:
        raise InputError(
            f"with your own weights, give {', '.join(lacking)}, or name a species to borrow from."
        )
    youngest, oldest = table["age"].iloc[[0, -1]]
    notes = {}
    if isinstance(age, str):
        age = youngest
        notes["recruited"] = f"Age {age:g}, the first in weights, is taken as fully recruited."
    if not youngest <= age < oldest:
        raise InputError(
            f"weights has ages {youngest:g} to {oldest:g}; it needs recruit_age ({age:g}) and at "
            "least one more."
        )
    return table["weight"][table["age"] >= age].to_numpy(float), notes


def _prepare(settings: Settings) -> Prepared:
    series: Any = _WEIGHTS
    notes: dict[str, str] = {}
    if settings.fixed["weights"] is not None:
        own, notes = _own_weights(settings)
        series = [own] * len(_SPECIES)
    elif "recruit_age" in settings.named and not isinstance(settings.fixed["recruit_age"], str):
        raise InputError("recruit_age picks the ages of your own weights, but none are given.")
    if {"F_exploitable", "F_total"} & set(settings.variables) and settings.taken["F"].max() > 0.5:
        warn(
            "F_exploitable and F_total divide the catch by the year's mean biomass. Above F = 0.5 "
            "the catch can be the greater, so they are no longer shares. The paper stops at 0.4."
        )
    classes = np.array([len(row) for row in series])
    weights, growth = np.zeros((2, len(series), classes.max()))
    for k, row in enumerate(series):
        weights[k, : len(row)] = row
        growth[k, : len(row) - 1] = np.diff(np.log(row)) / 12
    arguments = {"classes": classes, "class_weights": weights, "class_growth": growth}
    return Prepared(arguments, notes=notes)


# fmt: off
MODEL = Model(
    "fishmo",
    "How fishing rejuvenates a stock",
    reference="Laevastu (1983)",
    revision=2,
    kernel="sweep.models.fishmo.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        Preset("species", "built-in species", default="pollock",
               sets={k: dict(zip(_TRAITS, v, strict=True)) for k, v in _SPECIES.items()}),
        Number("F", "fraction of each recruited class caught", "year-1", 0.0,
               minimum=0, maximum=1),
        Choice("recruitment", "recruitment under fishing", ("constant", "adjusted"), "constant"),
        STRESS_INCREASE,
        Number("partial_recruitment", "fished share of the class before recruitment", "1", 0.42,
               minimum=0, maximum=1),
        Table("weights", "your own weights at age (age, weight)", "ages:read_weights",
              unset="from species"),
        Number("recruit_age", "first fully recruited age in weights", "year", "first",
               minimum=0, integer=True, fixed=True, unset="the youngest"),
        Number("first_stress", "fraction of the first class that dies unfished", "year-1",
               minimum=0, maximum=1),
        Number("immature_classes", "recruited classes that do not yet spawn", "1",
               minimum=0, integer=True),
        Number("unfished_adult_percent", "unfished exploitable share", "percent",
               above=0, below=100),
        Number("unfished_growth_percent", "unfished growth of the whole biomass",
               "percent month-1", minimum=0, maximum=100),
        Number("slope_limit", "greatest F over which the slopes are fitted", "year-1", 0.4,
               minimum=0.001, maximum=1),
    ),
    outputs=(
        Output("growth_percent", "growth of the biomass", "percent month-1", default=True),
        Output("adult_percent", "exploitable share", "percent", default=True),
        Output("stress_percent", "spawning-stress mortality", "percent year-1", default=True),
        Output("F_exploitable", "catch over exploitable biomass", "year-1"),
        Output("F_total", "catch over total biomass", "year-1"),
        Output("stress_mortality", "unfished spawning-stress mortality", "month-1"),
        Output("growth_response", "rise in growth per unit of fishing", "1"),
        Output("stress_response", "fall in stress mortality per unit of fishing", "1"),
        Output("exploitable_percent", "unfished exploitable share", "percent"),
        Output("exploitable_response", "fall in the exploitable share per unit of fishing",
               "percent month"),
    ),
    example_grid={
        "species": '["pollock", "yellowfin"]',
        "recruitment": '["constant", "adjusted"]',
        "F": "{ from = 0.0, to = 0.4, step = 0.1 }",
    },
)
# fmt: on
