"""A VPA's result as the input of a later step."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, located
from sweep.tables.reader import place

if TYPE_CHECKING:
    import xarray as xr


def is_result(source: object) -> bool:
    return place(source).casefold().endswith(".nc") or hasattr(source, "data_vars")


def read_result(source: Any, variables: Sequence[str]) -> "xr.Dataset":
    """One VPA, from a file or a Dataset, that holds these variables."""
    from sweep.store.reading import open_result

    if isinstance(source, str | os.PathLike):
        with open_result(source) as opened:
            return _checked(opened, variables, place(source)).load()
    return _checked(source, variables, "")


def _checked(result: "xr.Dataset", variables: Sequence[str], where: str) -> "xr.Dataset":
    with located(where):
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
