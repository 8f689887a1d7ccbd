"""Cushing and Harris's plaice larvae: feeding, growing and being eaten."""

from sweep.modelling.declare import Model, Number, Output, Prepared, Settings
from sweep.models.common import elapsed


def _prepare(settings: Settings) -> Prepared:
    return Prepared({}, {"day": elapsed(settings.fixed["days"], "day", "first feeding")})


# fmt: off
MODEL = Model(
    "larvae",
    "Density-dependent survival of plaice larvae, through their food",
    reference="Cushing (1973), chapter 3",
    kernel="sweep.models.early_life.larvae.kernel:larvae",
    plain=True,
    prepare=_prepare,
    parameters=(
        Number("larval_density", "initial density of larvae", "m-3", 2.8, above=0, maximum=1e9),
        Number("food_density", "initial density of food", "m-3", 500.0, minimum=0, maximum=1e12),
        Number("food_renewal", "share of the missing food that is replaced", "day-1", 0.0,
               minimum=0, maximum=1),
        Number("predator_density", "density of predators", "m-3", 0.005, minimum=0, maximum=1e9),
        Number("predator_length", "length of a predator", "cm", 2.5, above=0, maximum=1000),
        Number("initial_weight", "initial wet weight of a larva", "mg", 1.0,
               minimum=0.001, maximum=1000),
        Number("food_weight", "wet weight of a food item", "mg", 0.057, above=0, maximum=1000),
        Number("conversion", "growth per unit of food above the ration", "1", 0.05,
               minimum=0, maximum=1),
        Number("days", "length of the run", "day", 30,
               minimum=1, maximum=365, integer=True, fixed=True),
        Number("starvation_mortality", "mortality of larvae that find no food", "day-1", 0.0,
               minimum=0, maximum=100),
    ),
    outputs=(
        Output("final_survival", "share of larvae that survive", "1", default=True),
        Output("final_weight", "final weight of a larva", "mg", default=True),
        Output("survival", "share of larvae alive", "1", ("day",)),
        Output("weight", "weight of a larva", "mg", ("day",)),
        Output("food", "density of food", "m-3", ("day",)),
    ),
    example_grid={
        "food_density": "[300, 1000, 3000]",
        "larval_density": '{ from = 0.1, to = 30, count = 25, scale = "log" }',
    },
)
# fmt: on
