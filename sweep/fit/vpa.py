"""One virtual population analysis, run as a scenario of the model `vpa`."""

from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError
from sweep.tables.at_age import first_and_last
from sweep.tables.folder import find_file, require_file, spawning_times
from sweep.tables.reader import place

if TYPE_CHECKING:
    import xarray as xr


def vpa(
    catch: Any,
    *,
    terminal_F: Any,
    M: Any = None,
    method: str = "gulland",
    plus_group: bool = False,
    stock_weight: Any = None,
    maturity: Any = None,
    years: Sequence[int] | None = None,
    ages: Sequence[int] | None = None,
    mean_F_ages: Sequence[int] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> "xr.Dataset":
    """Numbers and F by year and age, and with weights and maturity the spawning stock.

    Each table is written as in a scenario: a path, a DataFrame, or `{"table": path, "sheet": …}`.
    `M` and `terminal_F` are tables or numbers. If `catch` is a Lowestoft folder, whatever is not
    given comes from there. `years`, `ages` and `mean_F_ages` are (first, last).
    """
    from sweep.engine.run import run

    parameters = {
        "catch": catch,
        "method": method,
        "plus_group": plus_group,
        "M" if isinstance(M, Real) else "natural_mortality": M,
        "terminal_F" if isinstance(terminal_F, Real) else "terminal_F_table": terminal_F,
        "stock_weight": stock_weight,
        "maturity": maturity,
    }
    if place(catch) and (folder := Path(catch)).is_dir():
        parameters |= {"catch": require_file(folder, "catch"), **spawning_times(folder)}
        for name in ("natural_mortality", "stock_weight", "maturity"):
            if name in parameters and parameters[name] is None:
                parameters[name] = find_file(folder, name)
    if M is None and parameters["natural_mortality"] is None:
        raise InputError("give M, the natural mortality, as a number or a table.")
    for name, chosen in {"years": years, "ages": ages, "mean_F_ages": mean_F_ages}.items():
        parameters[name] = None if chosen is None else list(first_and_last(chosen, name))
    parameters = {name: value for name, value in parameters.items() if value is not None}
    spawning = ["stock"] if {"stock_weight", "maturity"} & set(parameters) else []
    output = {"variables": [*spawning, "recruits", "mean_F", "numbers", "F"]}
    scenario = {"model": "vpa", "parameters": parameters, "output": output}
    return run(scenario, out, overwrite=overwrite)
