"""Laevastu and Marasco's monthly biomass model."""

import numpy as np

from sweep.errors import warn
from sweep.modelling.declare import (
    Choice,
    Model,
    Number,
    Output,
    Prepared,
    Preset,
    Settings,
    Switch,
)
from sweep.models.common import elapsed

_MASS, _CATCH, _RATE = "kg km-2", "kg km-2 month-1", "month-1"
_COEFFICIENTS = (
    "stress_mortality",
    "growth_response",
    "stress_response",
    "exploitable_percent",
    "exploitable_response",
)
_SETS = {
    "pollock-1": (0.0175, 0.75, 0.60, 70, 1200),
    "pollock-2": (0.0175, 0.35, 0.40, 70, 700),
    "yellowfin-1": (0.0100, 0.95, 0.85, 45, 2160),
    "yellowfin-2": (0.0100, 0.85, 0.65, 45, 1800),
}
#: A parameter, and a choice with the labels under which the parameter counts.
_NEEDS = (
    ("F", "mode", ("mixed", "density")),
    ("constant_catch", "mode", ("constant", "mixed")),
    ("catch_cutoff", "mode", ("constant", "mixed")),
    ("stress_response", "compensation", ("stress", "both")),
    ("growth_response", "compensation", ("growth", "both")),
    ("growth_response", "growth_form", ("linear",)),
    ("sqrt_growth_response", "growth_form", ("sqrt",)),
)
#: The monthly F that is an annual 0.4, as far as the paper trusts each species' coefficients.
GREATEST_F = {"pollock-1": 0.019, "pollock-2": 0.019, "yellowfin-1": 0.011, "yellowfin-2": 0.011}


def _check_range(settings: Settings) -> dict[str, str]:
    """Warn of an F past the range of the coefficients. Gives the notes for the result."""
    taken = settings.taken
    largest = taken["F"].max() if set(taken["mode"]) != {"constant"} else 0.0
    limits = {str(label): GREATEST_F[label] for label in taken["coefficients"]}
    if settings.named >= {"exploitable_percent", "exploitable_response"}:  # Another species.
        with np.errstate(divide="ignore", over="ignore"):
            emptied = taken["exploitable_percent"].min() / taken["exploitable_response"].max()
        limits = {"your coefficients": min(emptied, 0.4 / 12)}
    past = ", ".join(f"{name} ({limit:.3g})" for name, limit in limits.items() if largest > limit)
    if past and settings.fixed["shared_F"] and largest <= max(limits.values()):
        return {"F": f"F passes the range of {past}; figures of several species leave that out."}
    if past:
        warn(
            f"F reaches {largest:g}, past the range of {past}. In this model F is per month and on "
            "the whole biomass, and the paper trusts it to an annual F of 0.4. For pollock, annual "
            "0.084, 0.198 and 0.38 are 0.006, 0.012 and 0.018 here."
        )
    return {}


def _prepare(settings: Settings) -> Prepared:
    notes = _check_range(settings)
    for name, choice, labels in _NEEDS:
        in_use = name in settings.named and settings.taken[name].any()
        if in_use and not set(settings.taken[choice]) & set(labels):
            listed = " or ".join(f'"{label}"' for label in labels)
            warn(f"{name} has no effect unless {choice} is {listed}.")
    years = settings.fixed["years"]
    return Prepared({"years": years}, {"month": elapsed(12 * years, "month")}, notes)


# fmt: off
MODEL = Model(
    "biomass",
    "Monthly biomass under fishing, predation and rejuvenation",
    reference="Laevastu and Marasco (1983)",
    kernel="sweep.models.biomass.kernel:evaluate",
    prepare=_prepare,
    parameters=(
        Preset("coefficients", "built-in coefficient set", default="pollock-1",
               sets={k: dict(zip(_COEFFICIENTS, v, strict=True)) for k, v in _SETS.items()}),
        Choice("mode", "fishing mode", ("constant", "mixed", "density"), "density"),
        Choice("compensation", "what answers to fishing",
               ("none", "stress", "growth", "both"), "both"),
        Number("F", "fishing mortality", _RATE, 0.0, minimum=0),
        Number("constant_catch", "constant catch", _CATCH, 32.0, minimum=0),
        Number("catch_cutoff", "share of the initial biomass at which the constant catch stops",
               "1", 0.25, minimum=0, maximum=1),
        Number("initial_biomass", "initial biomass", _MASS, 4200.0, above=0, maximum=1e290),
        Number("constant_predation", "constant predation", _CATCH, 95.0, minimum=0),
        Number("predation_fraction", "share of the biomass eaten", _RATE, 0.02,
               minimum=0, maximum=1),
        Number("predation_exponent", "exponent of biomass in predation", "1", 1.0, minimum=0),
        Number("growth_rate", "unfished growth rate", _RATE, "balanced", minimum=0,
               unset="what balances the losses"),
        Number("spawning_loss", "yearly loss of biomass in spawning", "1", 0.0,
               minimum=0, maximum=1),
        Number("stress_mortality", "unfished spawning-stress mortality", _RATE, minimum=0),
        Number("growth_response", "rise in growth per unit of fishing", "1"),
        Number("stress_response", "fall in stress mortality per unit of fishing", "1"),
        Number("exploitable_percent", "unfished exploitable share", "percent",
               above=0, maximum=100),
        Number("exploitable_response", "fall in the exploitable share per unit of fishing",
               "percent month", minimum=0),
        Choice("growth_form", "how growth answers to fishing", ("linear", "sqrt"), "linear"),
        Number("sqrt_growth_response", "rise in monthly growth per square root of fishing",
               "1", 0.12),
        Number("years", "length of the run", "year", 8,
               minimum=1, maximum=1000, integer=True, fixed=True),
        Switch("stress_floor", "whether stress mortality stops at 0; in the paper it does not",
               True),
        Switch("shared_F", "whether F spans the widest of several species' ranges, and figures "
               "keep each within its own", fixed=True),
    ),
    outputs=(
        Output("final_biomass", "final biomass", _MASS, default=True),
        Output("min_biomass", "least biomass", _MASS, default=True),
        Output("mean_biomass", "mean biomass", _MASS, default=True),
        Output("total_catch", "total catch", _MASS, default=True),
        Output("collapsed", "collapsed (1) or not (0)", "1", default=True),
        Output("collapse_month", "month of collapse", "month", default=True,
               missing="the stock does not collapse"),
        Output("fishing_effect", "final biomass, less what it would be unfished", _MASS),
        Output("biomass", "biomass", _MASS, ("month",)),
        Output("catch", "catch", _CATCH, ("month",)),
        Output("exploitable", "exploitable share of the biomass", "percent", ("month",),
               missing="the stock has collapsed"),
        Output("unstable_biomass", "biomass below which the stock is lost", _MASS,
               missing="the stock is lost from every biomass, or recovers from the smallest"),
        Output("stable_biomass", "biomass that the stock settles on", _MASS,
               missing="the stock is lost or grows without bound, as it mostly does when "
                       "predation_exponent is 1"),
    ),
    example_parameters={"shared_F": "true"},
    example_grid={
        "coefficients": '["pollock-1", "yellowfin-1"]',
        "mode": '["constant", "mixed", "density"]',
        "F": "{ from = 0.0, to = 0.018, count = 19 }",
    },
)
# fmt: on
