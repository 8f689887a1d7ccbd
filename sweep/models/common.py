"""Parameters and dimensions that mean the same in every model that has them."""

import numpy as np

from sweep.errors import InputError
from sweep.modelling.declare import Coordinate, Number, Settings

# fmt: off
F = Number("F", "fishing mortality", "year-1", 0.0, minimum=0)
M_SCALE = Number("M_scale", "factor on natural mortality", "1", 1.0, minimum=0)
SPAWNING_TIMES = (
    Number("F_before_spawning", "share of the year's fishing that precedes spawning", "1", 0.0,
           minimum=0, maximum=1),
    Number("M_before_spawning", "share of the year's natural mortality that precedes spawning",
           "1", 0.0, minimum=0, maximum=1),
)
# fmt: on


def elapsed(count: int, unit: str, since: str = "the start") -> Coordinate:
    """Times from 0 to `count`."""
    return Coordinate(np.arange(count + 1), f"{unit}s from {since}", unit)


def ages_between(settings: Settings) -> Coordinate:
    """The ages from `first_age` to `last_age`."""
    first, last = settings.fixed["first_age"], settings.fixed["last_age"]
    if last <= first:
        raise InputError(f"last_age ({last}) must be above first_age ({first}).")
    return Coordinate(np.arange(first, last + 1), "age", "year")
