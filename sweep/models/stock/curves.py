"""The stock-recruitment curves that the age-structured models and the fits share."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError, check_choice
from sweep.modelling.declare import Choice, Number, Settings

#: The kernels know a curve by its position here.
CURVES = (
    "constant",
    "ricker",
    "beverton_holt",
    "cushing",
    "quadratic_ricker",
    "hockey_stick",
    "shepherd",
    "general",
    "cube_root_ricker",
)
COEFFICIENTS = ("sr_a", "sr_b", "sr_c", "sr_d", "sr_e")

_ANY, _POSITIVE, _NOT_NEGATIVE = (
    Number("", "", "1"),
    Number("", "", "1", above=0),
    Number("", "", "1", minimum=0),
)
#: The range of each coefficient that a curve takes: CURVES, then other ways to write two of them.
_RANGES = {
    "constant": (_POSITIVE,),
    "ricker": (_POSITIVE, _NOT_NEGATIVE),
    "beverton_holt": (_POSITIVE, _NOT_NEGATIVE),
    "cushing": (_POSITIVE, _ANY),
    "quadratic_ricker": (_POSITIVE, _ANY, _NOT_NEGATIVE),
    "hockey_stick": (_POSITIVE, _POSITIVE),
    "shepherd": (_POSITIVE, _POSITIVE, _POSITIVE),
    "general": (_POSITIVE, _NOT_NEGATIVE, _NOT_NEGATIVE, _NOT_NEGATIVE, _ANY),
    "cube_root_ricker": (_POSITIVE, _NOT_NEGATIVE),
    "scaled_ricker": (_POSITIVE, _POSITIVE, _POSITIVE),
    "natural_general": (_POSITIVE, _ANY, _POSITIVE, _ANY, _POSITIVE),
}
_OPTIONAL = {("constant", "sr_a"), ("scaled_ricker", "sr_c")}
_BY_STEEPNESS = ("ricker", "beverton_holt")

CURVE = Choice("curve", "stock-recruitment curve", tuple(_RANGES), "constant")
# fmt: off
CURVE_PARAMETERS = (
    CURVE,
    Number("sr_a", "coefficient a of the curve, in the stock's units", "1", "none", above=0,
           unset="from steepness, or 1 if constant"),
    Number("sr_b", "coefficient b of the curve, in the stock's units", "1", "none",
           unset="from steepness"),
    Number("sr_c", "coefficient c of the curve, in the stock's units", "1", "none",
           unset="not used"),
    Number("sr_d", "coefficient d of the curve, in the stock's units", "1", 0.0),
    Number("sr_e", "coefficient e of the curve, in the stock's units", "1", 0.0),
    Number("steepness", "share of unfished recruitment at a fifth of the unfished stock", "1",
           "none", above=0.2, unset="not used"),
    Number("unfished_recruits", "unfished recruitment, in any unit, to go with steepness", "1",
           1.0, above=0),
)
# fmt: on


def coefficients_of(curve: str) -> dict[str, Number]:
    """The coefficients that a curve takes, with their ranges."""
    return dict(zip(COEFFICIENTS, _RANGES[curve], strict=False))


def check_coefficients(curve: str, values: Mapping[str, Any]) -> None:
    """Refuse a coefficient that is missing, or whose every value is outside the curve's range."""
    check_choice("curve", curve, _RANGES)
    for name, allowed in coefficients_of(curve).items():
        if np.isnan(values[name]).all():
            if (curve, name) not in _OPTIONAL:
                other = ", or steepness" if curve in _BY_STEEPNESS else ""
                needs = " and ".join(k for k in coefficients_of(curve) if np.isnan(values[k]).all())
                raise InputError(f'curve "{curve}" needs {needs}{other}.')
        elif not np.any(allowed.allows(values[name])):
            raise InputError(
                f'for curve "{curve}", {name} must be {allowed.expected}, '
                f"not {np.nanmax(values[name]):g}."
            )


def check_curves(settings: Settings) -> dict[str, str]:
    """Refuse coefficients that no curve of the sweep can use, or that one of them lacks.

    Gives the notes for the result.
    """
    taken, steep = settings.taken, settings.is_given("steepness")
    curves = [str(curve) for curve in dict.fromkeys(taken["curve"])]
    used = set()
    for curve in curves:
        if steep and curve in _BY_STEEPNESS:
            used |= {"steepness", "unfished_recruits"}
            if not np.isnan(taken["steepness"]).any():
                continue
        if curve == "constant" and np.isnan(taken["sr_a"]).any():
            used.add("unfished_recruits")
        check_coefficients(curve, taken)
        used |= coefficients_of(curve).keys()
    if curves == ["beverton_holt"] and taken["steepness"].min() > 1:
        raise InputError('for curve "beverton_holt", steepness must be at most 1.')
    listed = ", ".join(f'"{curve}"' for curve in curves)
    for parameter in CURVE_PARAMETERS[1:]:
        name = parameter.name
        if name in used or np.all(np.isnan(taken[name]) | (taken[name] == parameter.default)):
            continue
        if "curve" not in settings.named:
            raise InputError(f'{name} needs a curve, such as curve = "ricker".')
        if name == "steepness":
            raise InputError(f'steepness is for "ricker" and "beverton_holt", not {listed}.')
        if name == "unfished_recruits":
            raise InputError("unfished_recruits goes with steepness, in place of sr_a and sr_b.")
        if "steepness" in used and name in ("sr_a", "sr_b"):
            raise InputError(f"steepness sets sr_a and sr_b; give either it or {name}, not both.")
        if np.any(taken[name] != 0):  # A fit's table may pad the unused ones with zeros.
            raise InputError(f"curve {listed} has no coefficient {name}.")
    if "curve" in settings.named:
        return {}
    scaled = {"sr_a", "unfished_recruits"} & settings.named
    amounts = "" if scaled else ", and amounts are per recruit"
    return {"curve": f"curve is not given, so recruitment is constant{amounts}."}
