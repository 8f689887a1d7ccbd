"""The age-structured stock that `equilibrium`, `reference_points` and `projection` share."""

import numpy as np

from sweep.errors import InputError, warn
from sweep.modelling.declare import Floats, Number, Settings, Switch, Table
from sweep.models.common import M_SCALE, SPAWNING_TIMES
from sweep.models.mortality.parameters import LAW_PARAMETERS, law, warn_of_idle_law_parameters

_SIMPLE_AGES = ("recruit_age", "maturity_age", "last_age")


def _age(name: str, long_name: str) -> Number:
    return Number(name, long_name, "year", "table", minimum=0, maximum=1000, integer=True,
                  unset="from stock")  # fmt: skip


# fmt: off
STOCK_PARAMETERS = (
    Table("stock", "age, natural_mortality, maturity, stock_weight, catch_weight and selectivity",
          "ages:read_age_table", unset="the simple case"),
    Number("M", "natural mortality at every age", "year-1", "table", minimum=0, unset="from stock"),
    _age("recruit_age", "age of recruits, without a table"),
    _age("maturity_age", "age at first spawning, without a table"),
    _age("last_age", "last age, without a table"),
    Switch("plus_group", "whether the last age holds all older fish"),
    *SPAWNING_TIMES,
    M_SCALE,
    Number("capture_age", "age at first capture", "year", 0.0, minimum=0),
    law("constant"),
    *LAW_PARAMETERS,
)
LOST_AS_ZERO = Switch("lost_as_zero", "whether a lost stock gives 0, not NaN, so that it counts in "
                      "statistics")
# fmt: on

#: An invented stock, for `sweep new`.
EXAMPLE_STOCK = {
    "stock": """{ age = [1, 2, 3, 4, 5, 6], natural_mortality = [0.3, 0.2, 0.2, 0.2, 0.2, 0.2], \
maturity = [0, 0.2, 0.7, 1, 1, 1], stock_weight = [0.1, 0.5, 1.2, 2.1, 3, 4.5], \
catch_weight = [0.2, 0.7, 1.5, 2.4, 3.3, 4.7], selectivity = [0.1, 0.6, 1, 1, 1, 1] }""",
    "plus_group": "true",
    "curve": '"beverton_holt"',
}


def life_table(settings: Settings) -> Floats:
    """The kernels' `table`: a row for each age, with the columns of `stock`.

    The simple case is a table of ones, long enough for the longest life in the sweep.
    """
    stock, taken = settings.fixed["stock"], settings.taken
    if stock is None:
        if missing := [k for k in ("M", *_SIMPLE_AGES) if np.isnan(taken[k]).any()]:
            raise InputError(
                "give either stock, a table by age, or all of M, recruit_age, maturity_age and "
                f"last_age. Missing: {', '.join(missing)}."
            )
        first, last = taken["recruit_age"].min(), taken["last_age"].max()
        for name in ("recruit_age", "maturity_age"):
            if taken[name].min() > last:
                raise InputError(f"{name} ({taken[name].min():g}) is above last_age ({last:g}).")
        table = np.ones((int(last - first) + 1, 6))
    else:
        for name in _SIMPLE_AGES:
            if settings.is_given(name):
                raise InputError(f"{name} is for a stock without a table; give one or the other.")
        table = np.array(stock, dtype=np.float64, order="C")
        first, last = table[0, 0], table[-1, 0]
    warn_of_idle_law_parameters(settings, first, last)
    if taken["plus_group"].any() and set(taken["law"]) != {"constant"}:
        warn(
            f"a plus group keeps the natural mortality of age {last:g} for good, so the law stops "
            "there. To follow the law further, write the older ages out and drop the plus group."
        )
    return table
