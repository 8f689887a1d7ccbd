"""How format 1 named the code behind a result, in today's terms. Nothing here may change."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from sweep.modelling.declare import Model
from sweep.modelling.identity import is_users

_STATISTICS = "b24f6cd129e0836f"
#: The digest of each built-in model at revision 1, and the outputs that it stored by default.
_MODELS = {
    "biomass": (
        "21d41c4257749904",
        "final_biomass min_biomass mean_biomass total_catch collapsed collapse_month",
    ),
    "catch_curve": ("a57caa39260dc282", "apparent_Z true_Z bias"),
    "ecosystem": ("f21603e0d56e3209", "biomass final_biomass total_catch"),
    "equilibrium": (
        "636563cefc0105a5",
        "catch stable_stock recruits cpue unstable_catch unstable_stock unstable_recruits "
        "unstable_cpue stock_per_recruit yield_per_recruit",
    ),
    "fishmo": ("567f642397031ced", "growth_percent adult_percent stress_percent"),
    "larvae": ("718505a57d834dfe", "final_survival final_weight"),
    "match_mismatch": ("49dce9b113294dfc", "overlap mean_food peak_day peak_algae"),
    "projection": (
        "718b11036f40e77f",
        "mean_catch risk risk_se mean_stock catch_variation median_catch catch_q05 catch_q95 "
        "median_stock stock_q05 stock_q95",
    ),
    "reference_points": (
        "d284c2616708bab8",
        "F_msy msy stock_msy F_msy_lower F_msy_upper F_01 F_max F_spr F_crash unfished_stock",
    ),
    "salmon_cycles": ("40785cb2bf661473", "dominance mean_spawners"),
    "senescence": ("542de8d1cfece52b", "final_numbers gompertz_m1 critical_age"),
    "vpa": ("603523efe2cdedb2", "recruits mean_F numbers F"),
}


def upgraded(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """A result's attributes as format 2 has them, but for the digest of a user's function."""
    if attrs["sweep_format"] != 1:
        return dict(attrs)
    built_in = attrs["sweep_model_origin"] != "user"
    digest, defaults = _MODELS.get(attrs["sweep_model"] if built_in else "", ("", ""))
    names = {digest: "r1", _STATISTICS: "s1"}
    code = "-".join(names.get(part, part) for part in attrs["sweep_code"].split("-"))
    return {**attrs, "sweep_code": code, "sweep_default_outputs": defaults}


def user_digest(model: Model) -> str:
    """It misses some edits, and changes with the version of Python."""
    outputs = [
        f"Output(name={o.name!r}, long_name={o.name.replace('_', ' ')!r}, units={o.units!r}, "
        f"dims={o.dims!r}, default=True, "
        "missing='the function returned NaN or infinity, or raised an exception')"
        for o in model.outputs
    ]
    declared = f"({', '.join(outputs)}{',' * (len(outputs) == 1)})"
    parts = [*_parts(model.kernel, set()), declared]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


def _parts(value: Any, seen: set[int]) -> Iterator[str]:
    match value := getattr(value, "py_func", value):
        case _ if inspect.isfunction(value):
            if id(value) not in seen:
                seen.add(id(value))
                yield from _parts((value.__code__, value.__defaults__), seen)
                for name, reached in _reached_by(value).items():
                    yield from (name, *_parts(reached, seen))
        case CodeType():
            yield repr((value.co_code, value.co_names, value.co_varnames))
            yield from _parts(value.co_consts, seen)
        case tuple() | list():
            yield from (part for item in value for part in _parts(item, seen))
        case np.ndarray():
            yield repr((value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
        case frozenset():
            yield repr(sorted(map(repr, value)))
        case int() | float() | complex() | str() | bytes() | np.generic() | None:
            yield repr(value)
        case _:
            yield getattr(value, "__name__", type(value).__name__)


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _reached_by(function: Any) -> dict[str, Any]:
    names = sorted(_names(function.__code__))
    found = {name: function.__globals__[name] for name in names if name in function.__globals__}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        found[name] = cell.cell_contents
    for name, module in list(found.items()):
        if isinstance(module, ModuleType) and is_users(module):
            found |= {f"{name}.{k}": vars(module)[k] for k in names if k in vars(module)}
    return found
