"""One virtual population analysis, run as a scenario of the model `vpa`."""

from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, located, warn
from sweep.scenario.user_tables import source_and_options
from sweep.tables.ages import SPAWNING_TIMES, one_share
from sweep.tables.assessment.stock import OPTIONS
from sweep.tables.at_age import first_and_last, read_at_age
from sweep.tables.folder import find_file, require_file, usual_names
from sweep.tables.reader import Columns, Opener, checked_columns, open_table, place

if TYPE_CHECKING:
    import xarray as xr

_BIOLOGY = ("natural_mortality", "stock_weight", "maturity", "catch_weight")


def vpa(
    catch: Any,
    *,
    terminal_F: Any,
    M: Any = None,
    method: str = "gulland",
    plus_group: bool = False,
    stock_weight: Any = None,
    maturity: Any = None,
    catch_weight: Any = None,
    years: Sequence[int] | None = None,
    ages: Sequence[int] | None = None,
    mean_F_ages: Sequence[int] | None = None,
    columns: Columns = None,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> "xr.Dataset":
    """Numbers and F by year and age, and with weights and maturity the spawning stock.

    Each table is written as in a scenario: a path, a DataFrame, or `{"table": path, "sheet": …}`.
    `M` and `terminal_F` are tables or numbers. If `catch` is a Lowestoft or TAF folder, whatever
    is not given comes from there. `years`, `ages` and `mean_F_ages` are (first, last). `columns`
    holds for each table that has the header.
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
        "catch_weight": catch_weight,
    }
    if is_folder := bool(place(catch)) and Path(catch).is_dir():
        parameters |= _from_folder(Path(catch), parameters, years)
    if M is None and parameters["natural_mortality"] is None:
        raise InputError("give M, the natural mortality, as a number or a table.")
    for name, chosen in {"years": years, "ages": ages, "mean_F_ages": mean_F_ages}.items():
        parameters[name] = None if chosen is None else list(first_and_last(chosen, name))
    parameters = {name: value for name, value in parameters.items() if value is not None}
    if columns:
        parameters |= _with_columns(parameters, columns)
    lacking = [name for name in ("stock_weight", "maturity") if name not in parameters]
    if len(lacking) == 1 and not is_folder:
        raise InputError(f"give the table {lacking[0]} ({OPTIONS[lacking[0]]}) too, for the stock.")
    if len(lacking) == 1:
        warn(
            f"the result has no spawning stock, since there is no {lacking[0]}. For that, give "
            f"{OPTIONS[lacking[0]]}, or a folder with {usual_names(lacking[0])}."
        )
    spawning = [] if lacking else ["stock"]
    output = {"variables": [*spawning, "recruits", "mean_F", "numbers", "F"]}
    scenario = {"model": "vpa", "parameters": parameters, "output": output}
    return run(scenario, out, overwrite=overwrite)


def _from_folder(folder: Path, given: dict[str, Any], years: Any) -> dict[str, Any]:
    found: dict[str, Any] = {"catch": require_file(folder, "catch")}
    for name in (name for name in _BIOLOGY if name in given and given[name] is None):
        try:
            found[name] = find_file(folder, name)
            if name == "catch_weight" and found[name]:
                read_at_age(found[name], name, strict=False)
        except InputError as error:
            if name != "catch_weight":  # It is only kept, for later steps.
                raise
            found[name] = None
            warn(f"{error} The file is left out.")
    for name in SPAWNING_TIMES:
        if file := find_file(folder, name):
            table = read_at_age(file, name, strict=False)
            if years is not None and "year" in table:
                table = table[table["year"].between(*first_and_last(years, "years"))]
            with located(file):
                table.attrs["origin"].refuse_faults(table)
            if (shares := table[name].dropna()).any():
                found[name] = one_share(shares, 1.0, name, str(file))
    return found


def _with_columns(parameters: dict[str, Any], columns: Columns) -> dict[str, Any]:
    """Each table as a scenario names it, with the `columns` that are its own."""
    opener, tables = Opener(columns, ("year", "age", "catch", "F", *_BIOLOGY)), {}
    for name in (name for name in ("catch", "terminal_F_table", *_BIOLOGY) if name in parameters):
        source, options = source_and_options(parameters[name], Path())
        own = checked_columns(options.pop("columns", None))
        with located(place(source)):
            shared = opener.among(open_table(source, **options))
        kept = ("year", "age", "F" if name == "terminal_F_table" else name)
        shared = {ours: header for ours, header in shared.items() if ours in kept}
        tables[name] = {"table": source, **options, "columns": shared | own}
    opener.refuse_unused()
    return tables
