"""FLR's FLStock, from R's files."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from sweep.errors import InputError, located, suggest
from sweep.tables.limits import MAX_YEARS, OLDEST_AGE
from sweep.tables.names import age_or_year
from sweep.tables.r_file import RValue, read_r_file, split_name

SLOTS = {
    "stock.n": "numbers",
    "harvest": "F",
    "m": "natural_mortality",
    "mat": "maturity",
    "stock.wt": "stock_weight",
    "catch.wt": "catch_weight",
    "catch.n": "catch",
    "landings.n": "landings_n",
    "discards.n": "discards_n",
    "landings.wt": "landings_weight",
    "discards.wt": "discards_weight",
    "harvest.spwn": "F_before_spawning",
    "m.spwn": "M_before_spawning",
}
#: An FLQuant's dimensions after age and year, and how FLCore makes one of each.
DIMENSIONS = {"unit": "simplify()", "season": "simplify()", "area": "simplify()", "iter": "iter()"}
_DEEPEST = 4  # Lists within lists in which stocks are looked for.


def read_flstock(path: str) -> tuple[dict[str, pd.DataFrame], dict[str, float]]:
    """A wide frame of each slot that has values, by its quantity; and the stock's `range`."""
    file, wanted = split_name(path)
    slots = _choose(read_r_file(file), wanted).attributes()
    frames = {}
    for slot, name in SLOTS.items():
        with located(f"slot {slot}"):
            if slot in slots and (frame := _frame(slots[slot])).iloc[:, 1:].notna().any(axis=None):
                frames[name] = frame
    units = "".join(slots["harvest"].attribute("units")).strip()
    if "F" in frames and units.casefold() not in ("f", "na", ""):
        raise InputError(
            f'slot harvest has the units "{units}", and only "f", a fishing mortality, is read.'
        )
    ends = slots.get("range")
    return frames, dict(zip(ends.attribute("names"), ends.numbers(), strict=False)) if ends else {}


def refuse_several(dimension: str, labels: list[Any], count: int) -> None:
    if count > 1:
        listed = ", ".join(map(str, labels[:5])) + ", ..." * (count > 5)
        raise InputError(
            f"the stock has {count} {'iteration' if dimension == 'iter' else dimension}s "
            f"({listed}), and only one is read. Make it one in R, with FLCore's "
            f"{DIMENSIONS[dimension]}."
        )


def _stocks(value: RValue, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], RValue]]:
    """Each FLStock, or object of a class made from it, with the names that lead to it."""
    if value.kind == "S4" and {"stock.n", "harvest"} <= set(value.attributes()):
        yield path, value
    elif len(path) < _DEEPEST:
        for name, item in value.items():
            yield from _stocks(item, (*path, name))


def _choose(content: RValue, wanted: str | None) -> RValue:
    stocks = dict(_stocks(content, ()))
    if not stocks:
        held = [
            f"{name} ({''.join(item.attribute('class')[:1])})".removesuffix(" ()")
            for name, item in islice(content.items(), 10)
        ]
        held = content.attribute("class")[:1] or held
        raise InputError(
            "there is no FLStock in it." + f" It holds: {', '.join(held)}." * bool(held)
        )
    ends = [path[-1] for path in stocks if path]
    names = ends if len(set(ends)) == len(stocks) else ["$".join(path) for path in stocks]
    if wanted is None:
        if len(stocks) > 1:
            raise InputError(
                f"it holds {len(stocks)} stocks: {', '.join(names[:30])}. Name one after a colon, "
                f"as in FILE:{names[0]}."
            )
        return next(iter(stocks.values()))
    parts = tuple(wanted.split("$"))
    found = [stock for path, stock in stocks.items() if path[-len(parts) :] == parts]
    if parts not in stocks and len(found) != 1:
        cause = "several stocks are called" if found else "there is no stock"
        raise InputError(f'{cause} "{wanted}". {suggest(wanted, filter(None, names))}')
    return stocks.get(parts) or found[0]


def _frame(quant: RValue) -> pd.DataFrame:
    """An FLQuant with the years down and the ages across."""
    attributes = quant.attributes()
    values = quant.numbers()
    shape = attributes["dim"].numbers() if "dim" in attributes else np.empty(0)
    names = list(attributes["dimnames"].items()) if "dimnames" in attributes else []
    if not len(shape) == len(names) in (5, 6) or shape.prod() != len(values) or (shape < 1).any():
        raise InputError("it is not an FLQuant.")
    labels = [each.texts() for _, each in names]
    for dimension, size, each in zip(DIMENSIONS, shape[2:], labels[2:], strict=False):
        refuse_several(dimension, each, int(size))
    if names[0][0].casefold().startswith("len"):
        raise InputError("the stock is by length, and only one by age is read.")
    for what, size, each, most in zip(
        ("age", "year"), shape, labels, (OLDEST_AGE, MAX_YEARS), strict=False
    ):
        if size > most:
            raise InputError(f"it is over the limit of {most} {what}s.")
        if len(set(each)) != size or not all(map(age_or_year, each)):
            raise InputError(f"expected a whole number for each {what}, not {', '.join(each[:5])}.")
    matrix = values.reshape(len(labels[1]), len(labels[0]))
    frame = pd.DataFrame(matrix, columns=labels[0])
    frame.insert(0, "year", labels[1])
    return frame
