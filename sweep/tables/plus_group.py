"""Gathering the older ages of a table into a plus group."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sweep.errors import located, warn
from sweep.tables.at_age import check_complete, oldest_age, place_of, to_matrix

#: The quantities that add up over ages. The others are means.
COUNTS = ("numbers", "catch", "landings_n", "discards_n")


def pooled(
    table: pd.DataFrame,
    years: Sequence[int],
    ages: range,
    numbers: pd.DataFrame | None = None,
    needed: Any = True,
    per: pd.DataFrame | None = None,
) -> NDArray[Any]:
    """`to_matrix`, in which the last of the `ages` stands for all the older ones too.

    Counts are summed. Anything else is averaged over the fish in `numbers`, a table of counts that
    goes on past that age. For a proportion of biomass, `per` has the weights of those fish.
    """
    values = to_matrix(table, years, ages, needed)
    name, plus = str(table.columns[-1]), ages[-1]
    if "age" not in table or oldest_age(table) <= plus:
        return values
    wanted = np.broadcast_to(needed, values.shape)[:, -1:]
    if name in COUNTS:
        older = range(plus, oldest_age(table) + 1)
        counts = to_matrix(table, years, older, wanted)
        check_complete(np.isnan(counts) & wanted, years, older, " It is part of the plus group.")
        values[:, -1] = counts.sum(axis=1)
    elif numbers is None or oldest_age(numbers) <= plus:
        warn(
            f"{place_of(table) or name}: ages over {plus} are left out, and the plus group takes "
            f"the {name} of age {plus}, since there are no numbers at those ages to average by."
        )
    else:
        older = range(plus, oldest_age(numbers) + 1)
        with located(place_of(numbers) or "numbers"):
            fish = to_matrix(numbers, years, older, wanted)
        if per is not None:
            fish *= np.nan_to_num(_carried_on(per, years, older, False))
        each = _carried_on(table, years, older, wanted & (fish > 0))
        check_complete(np.isnan(each) & wanted & (fish > 0), years, older)
        if name.endswith("weight"):  # A weight of 0 is that of fish that nobody weighed.
            fish[each == 0] = 0
        total = fish.sum(axis=1)
        sums = np.where(fish > 0, fish * each, 0).sum(axis=1)
        # A year without numbers takes the plus group's mean shape from the others.
        if (lacking := ~(total > 0)).any() and not lacking.all():
            usual = (fish[~lacking] / total[~lacking, None]).mean(axis=0)
            shares = usual * (each > 0 if name.endswith("weight") else ~np.isnan(each))
            total = np.where(lacking, shares.sum(axis=1), total)
            sums = np.where(lacking, np.nansum(shares * each, axis=1), sums)
        np.divide(sums, total, out=values[:, -1], where=total > 0)
        if name != "F" and not name.endswith(("weight", "mortality")):
            values[:, -1] = np.where(abs(values[:, -1] - 1) < 1e-12, 1.0, values[:, -1])
    return values


def _carried_on(
    table: pd.DataFrame, years: Sequence[int], ages: range, needed: Any
) -> NDArray[Any]:
    """`to_matrix`, in which ages past the table's take the value of its last."""
    return to_matrix(table, years, [min(age, oldest_age(table)) for age in ages], needed)
