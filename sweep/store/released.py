"""How format 1 named the code behind a result, in today's terms. Nothing here may change."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from sweep.modelling.declare import Model
from sweep.modelling.origin import is_users
from sweep.store.provenance import stored_scenario

#: What each built-in model stored when the scenario named no variables.
_DEFAULTS = {
    "biomass": "final_biomass min_biomass mean_biomass total_catch collapsed collapse_month",
    "catch_curve": "apparent_Z true_Z bias",
    "ecosystem": "biomass final_biomass total_catch",
    "equilibrium": "catch stable_stock recruits cpue unstable_catch unstable_stock "
    "unstable_recruits unstable_cpue stock_per_recruit yield_per_recruit",
    "fishmo": "growth_percent adult_percent stress_percent",
    "larvae": "final_survival final_weight",
    "match_mismatch": "overlap mean_food peak_day peak_algae",
    "projection": "mean_catch risk risk_se mean_stock catch_variation median_catch catch_q05 "
    "catch_q95 median_stock stock_q05 stock_q95",
    "reference_points": "F_msy msy stock_msy F_msy_lower F_msy_upper F_01 F_max F_spr F_crash "
    "unfished_stock",
    "salmon_cycles": "dominance mean_spawners",
    "senescence": "final_numbers gompertz_m1 critical_age",
    "vpa": "recruits mean_F numbers F",
}


def upgraded(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """A result's attributes as format 2 has them, but for the digest of a user's function.

    Format 1 has digests of source where format 2 has revisions, and all were then at the first.
    """
    if attrs.get("sweep_format") != 1:
        return dict(attrs)
    code, defaults = attrs["sweep_code"].split("-"), ""
    if attrs["sweep_model_origin"] != "user":
        code[0], defaults = "r1", _DEFAULTS.get(attrs["sweep_model"], "")
    if "reduce_over" in stored_scenario(attrs)["output"]:
        code[-1] = "s1"
    return {**attrs, "sweep_code": "-".join(code), "sweep_default_outputs": defaults}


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
