"""Four brood lines of sockeye salmon through Larkin's stages of mortality."""

import numpy as np

from sweep.errors import InputError
from sweep.modelling.declare import SEED, Coordinate, Model, Number, Output, Prepared, Settings
from sweep.models.common import elapsed


def _prepare(settings: Settings) -> Prepared:
    years, kept = settings.fixed["years"], settings.fixed["kept_years"]
    if kept % 4 or kept > years:
        raise InputError(f"kept_years ({kept}) must be a multiple of 4, at most years ({years}).")
    dimensions = {
        "year": elapsed(years, "year"),
        "line": Coordinate(np.arange(4), "years after the strongest line", "year"),
    }
    return Prepared({"years": years, "kept_years": kept}, dimensions)


# fmt: off
MODEL = Model(
    "salmon_cycles",
    "Dominance among the brood lines of sockeye salmon",
    reference="Cushing (1973), chapter 4",
    kernel="sweep.models.early_life.salmon_cycles.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        Number("fry_compensation", "Ricker's coefficient in the redds", "1", 1.0,
               minimum=0, maximum=10),
        Number("fry_floor", "fry from a very large stock", "1", 0.5, minimum=0, maximum=1),
        Number("depensation", "coefficient of depensatory predation on fry", "1", 1.0,
               minimum=0, maximum=10),
        Number("smolt_predation", "mortality of fry per unit of last year's smolts", "1", 0.1,
               minimum=0, maximum=10),
        Number("stream_sd", "standard deviation of random mortality in the streams", "1", 0.2,
               minimum=0, maximum=3),
        Number("ocean_sd", "standard deviation of random mortality at sea", "1", 0.2,
               minimum=0, maximum=3),
        Number("F", "fishing mortality on each run", "1", 0.5, minimum=0),
        Number("late_fraction", "share that returns at five years, not four", "1", 0.02,
               minimum=0, maximum=0.5),
        Number("initial_spawners", "spawners of each line at the start", "1", 0.5,
               above=0, maximum=1000),
        SEED,
        Number("years", "length of the run", "year", 200,
               minimum=4, maximum=100_000, integer=True, fixed=True),
        Number("kept_years", "last years, over which the summaries are taken", "year", 40,
               minimum=4, integer=True, fixed=True),
    ),
    outputs=(
        Output("dominance", "strongest line's share of the spawners", "1", default=True,
               missing="no fish are left"),
        Output("mean_spawners", "mean spawners, over the replacement stock", "1", default=True),
        Output("spawners", "spawners, over the replacement stock", "1", ("year",)),
        Output("line_share", "share of the spawners", "1", ("line",), missing="no fish are left"),
    ),
    example_grid={
        "depensation": "{ from = 0.0, to = 1.5, step = 0.1 }",
        "seed": "[1, 2, 3]",
    },
)
# fmt: on
