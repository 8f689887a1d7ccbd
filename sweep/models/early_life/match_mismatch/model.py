"""Cushing's spring bloom, and its overlap with larvae that hatch at a fixed date."""

from sweep.modelling.declare import Model, Number, Output, Prepared, Settings
from sweep.models.common import elapsed


def _prepare(settings: Settings) -> Prepared:
    day = elapsed(settings.fixed["days"], "day", "the start of production")
    return Prepared(
        {"meeting": bool({"overlap", "mean_food"} & {*settings.variables})}, {"day": day}
    )


# fmt: off
MODEL = Model(
    "match_mismatch",
    "The match of larvae to the spring bloom",
    reference="Cushing (1973), chapter 8",
    kernel="sweep.models.early_life.match_mismatch.kernel:match_mismatch",
    plain=True,
    prepare=_prepare,
    parameters=(
        Number("step_days", "days between steps in the algae's reproductive rate", "day", 3.0,
               minimum=0.5, maximum=10),
        Number("grazing_start", "reproductive rate at which grazing starts", "day-1", 0.35,
               minimum=0.1, maximum=0.9),
        Number("grazing_excess", "share by which grazing comes to exceed reproduction", "1", 0.25,
               minimum=0.01, maximum=2),
        Number("feeding_day", "mean day on which larvae start to feed", "day", 30.0,
               minimum=-365, maximum=365),
        Number("feeding_sd", "standard deviation of that day", "day", 5.0,
               minimum=1e-300, maximum=30),
        Number("days", "length of the series", "day", 80,
               minimum=1, maximum=1000, integer=True, fixed=True),
    ),
    outputs=(
        Output("overlap", "overlap of bloom and larvae", "1", default=True),
        Output("mean_food", "algae at first feeding, over the winter level", "1", default=True),
        Output("peak_day", "day of the bloom's peak", "day", default=True),
        Output("peak_algae", "algae at the peak, over the winter level", "1", default=True),
        Output("algae", "algae, over the winter level", "1", ("day",)),
        Output("larvae", "share of larvae starting to feed", "day-1", ("day",)),
    ),
    example_grid={
        "step_days": "[2.0, 2.5, 3.0, 3.5, 4.0]",
        "feeding_day": "{ from = 0, to = 60, step = 2 }",
    },
)
# fmt: on
