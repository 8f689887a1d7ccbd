"""The result of the model `vpa`, which keeps the tables that it was given."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError
from sweep.tables.ages import SPAWNING_TIMES
from sweep.tables.reader import place


def is_result(source: object) -> bool:
    return place(source).casefold().endswith(".nc") or hasattr(source, "data_vars")


def one_scenario(result: Any, variables: list[str]) -> Any:
    """A VPA that holds these variables, without dimensions but year and age."""
    for name in variables:
        if name not in result or "year" not in result[name].dims:
            hint = " Give the VPA stock_weight and maturity." * (name == "stock")
            raise InputError(f'this is not a VPA with the variable "{name}".{hint}')
    swept = [str(name) for name in result[variables[0]].dims if name not in ("year", "age")]
    if several := [name for name in swept if result.sizes[name] > 1]:
        raise InputError(
            f"this VPA is swept over {', '.join(several)}. Take one scenario from it first, "
            "with `sweep export --select` or .sel()."
        )
    return result.squeeze(swept)


def read_vpa(source: Any) -> tuple[dict[str, Any], bool, tuple[int, int] | None]:
    """A frame or a number for each quantity; whether there is a plus group; the ages of mean F."""
    if place(source):
        import xarray as xr

        try:
            with xr.open_dataset(place(source), engine="netcdf4") as opened:
                return read_vpa(opened)
        except OSError as error:
            raise InputError(f"cannot be read as a result: {error.strerror}.") from None
    result = one_scenario(source, ["F"])
    if "status" in result and (result["status"] < 0).any():
        raise InputError("this VPA is unfinished.")
    given = json.loads(result.attrs.get("sweep_scenario", "{}")).get("parameters", {})

    def number(name: str) -> Any:
        value = result[name].item() if name in result.coords else None
        return result.attrs.get(f"parameter_{name}") if value is None else value

    tables = ("catch", "natural_mortality", "maturity", "stock_weight", "catch_weight")
    found: dict[str, Any] = {name: pd.DataFrame(given[name]) for name in tables if name in given}
    if isinstance(M := number("M"), float) and not np.isnan(M):
        found["natural_mortality"] = M * (number("M_scale") or 0.0)
    elif "natural_mortality" in found:
        mortality = found["natural_mortality"]
        mortality["natural_mortality"] *= number("M_scale") or 0.0
    found |= {name: share for name in SPAWNING_TIMES if (share := number(name))}
    for name in (name for name in ("numbers", "F") if name in result):
        found[name] = result[name].to_series().reset_index()
    plus = "plus group" in result.attrs.get("note_oldest_age", "")
    ends = re.findall(r"\d+", result.attrs.get("note_averaged_ages", ""))
    return found, plus, (int(ends[0]), int(ends[-1])) if ends else None
