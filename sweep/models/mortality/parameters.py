"""The parameters of the laws by which natural mortality changes with age."""

import numpy as np

from sweep.errors import warn
from sweep.modelling.declare import Choice, Number, Settings

#: In the order of the codes in `laws.py`.
LAWS = ("constant", "gompertz", "linear", "density")


def law(default: str) -> Choice:
    return Choice("law", "law of natural mortality", LAWS, default)


# fmt: off
STRESS_INCREASE = Number("stress_increase", "yearly rise in the fraction that dies", "year-1", 0.09,
                         minimum=0, maximum=1)
#: The numbers are Cushing's for North Sea plaice, and Laevastu's for the linear law.
LAW_PARAMETERS = (
    Number("senescence_age", "age at which senescence starts", "year", 16,
           minimum=0, maximum=1000, integer=True),
    Number("m0", "level of Gompertz mortality", "1", "from M", minimum=-50, maximum=50),
    Number("m1", "rate of rise of Gompertz mortality", "year-1", 0.0855, minimum=0),
    STRESS_INCREASE,
    Number("hatching_mortality", "density-dependent mortality at hatching", "year-1", 19.0,
           above=0),
)
# fmt: on
_READS = {
    "constant": (),
    "gompertz": ("senescence_age", "m0", "m1"),
    "linear": ("senescence_age", "stress_increase"),
    "density": ("hatching_mortality",),
}


def warn_of_idle_law_parameters(settings: Settings, first_age: float, last_age: float) -> None:
    laws, onset = sorted(set(settings.taken["law"])), settings.taken["senescence_age"]
    for parameter in LAW_PARAMETERS:
        if parameter.name in settings.named and not any(parameter.name in _READS[k] for k in laws):
            listed = " or ".join(f'"{k}"' for k in laws)
            warn(f"{parameter.name} has no effect while law is {listed}.")
    if {"gompertz", "linear"} & set(laws) and onset.min() > last_age:
        warn(
            f"senescence_age ({onset.min():g}) is above the last age ({last_age:g}), "
            "so no fish senesces."
        )
    replaced = laws == ["gompertz"] and not np.isnan(settings.taken["m0"]).any()
    if replaced and onset.max() <= first_age and "M" in settings.named:
        warn("M has no effect: m0 replaces it from senescence_age, the first age here.")
