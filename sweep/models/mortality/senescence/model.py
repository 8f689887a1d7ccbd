"""A cohort under fishing and a law of natural mortality."""

from math import nan

import numpy as np

from sweep.errors import InputError
from sweep.modelling.declare import Model, Number, Output, Prepared, Settings
from sweep.models.common import F, ages_between
from sweep.models.mortality.parameters import LAW_PARAMETERS, law, warn_of_idle_law_parameters

#: Cushing's m0 for plaice. It holds where the scenario says nothing of natural mortality.
_PLAICE_M0 = 0.078


def _prepare(settings: Settings) -> Prepared:
    first, last = settings.fixed["first_age"], settings.fixed["last_age"]
    ages, onset = ages_between(settings), settings.taken["senescence_age"]
    if settings.is_given("observed_numbers"):
        if "gompertz" not in settings.taken["law"]:
            raise InputError('observed_numbers solves for m1, so it needs law = "gompertz".')
        if "m1" in settings.named and not np.isnan(settings.taken["observed_numbers"]).any():
            raise InputError("observed_numbers solves for m1; give one of them, not both.")
        if onset.min() < first or onset.max() >= last:
            raise InputError(
                f"to solve for m1, senescence_age must be from first_age ({first}) to one below "
                f"last_age ({last})."
            )
    warn_of_idle_law_parameters(settings, first, last)
    plaice, notes = not {"M", "m0"} & settings.named, {}
    if plaice and "gompertz" in settings.taken["law"] and onset.min() <= first:
        notes["m0"] = f"Neither M nor m0 is given, so m0 is Cushing's {_PLAICE_M0} for plaice."
    arguments = {"first_age": first, "last_age": last, "plaice_m0": _PLAICE_M0 if plaice else nan}
    return Prepared(arguments, {"age": ages}, notes)


# fmt: off
MODEL = Model(
    "senescence",
    "A cohort whose natural mortality changes with age",
    reference="Cushing (1973), chapter 7; Laevastu (1983), appendix",
    revision=2,
    kernel="sweep.models.mortality.senescence.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        law("gompertz"),
        F,
        Number("M", "natural mortality before senescence", "year-1", 0.1, minimum=0),
        *LAW_PARAMETERS,
        Number("initial_numbers", "numbers at the first age, in any unit", "1", 1.0, above=0),
        Number("observed_numbers", "numbers at the last age, from which to solve for m1", "1",
               "none", above=0, unset="not used"),
        Number("growth_K", "von Bertalanffy growth coefficient", "year-1", 0.0981, minimum=0.001),
        Number("growth_t0", "von Bertalanffy age at zero length", "year", -1.935,
               minimum=-100, maximum=100),
        Number("first_age", "first age", "year", 16,
               minimum=0, maximum=1000, integer=True, fixed=True),
        Number("last_age", "last age", "year", 31,
               minimum=1, maximum=1000, integer=True, fixed=True),
    ),
    outputs=(
        Output("numbers", "numbers", "1", ("age",)),
        Output("natural_mortality", "natural mortality", "year-1", ("age",),
               missing="every fish dies within the year, so the rate is infinite"),
        Output("final_numbers", "numbers at the last age", "1", default=True),
        Output("mean_Z", "mean total mortality", "year-1",
               missing="every fish dies before the last age"),
        Output("gompertz_m1", "m1, as given or solved for", "year-1", default=True),
        Output("critical_age", "age of greatest unfished biomass under the density law", "year",
               default=True, missing="growth never exceeds density-dependent mortality"),
    ),
    example_grid={
        "law": '["gompertz", "linear", "density"]',
        "F": "{ from = 0.0, to = 0.2, count = 5 }",
    },
)
# fmt: on
