"""Columns of values as lines of text that fit a terminal."""

import math
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

MISSING = "-"
_GAP = "  "


def plain(value: Any) -> str:
    """A label on one line, with nothing in it that a terminal would obey."""
    text = str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def unit(values: xr.DataArray) -> str:
    """Nothing for a pure number."""
    units = plain(values.attrs.get("units", ""))
    return "" if units == "1" else units


def cells(values: NDArray[Any], key: bool = False) -> list[str]:
    """Numbers to about five digits, with their points in line. A `key` can be typed to select."""
    if values.dtype.kind != "f":
        return [MISSING if pd.isna(value) is True else plain(value) for value in values]
    form = _key_form(values) if key else _form(values[np.isfinite(values)])
    return [
        MISSING if math.isnan(value) else format(value + 0.0, form) for value in values.tolist()
    ]


def _key_form(values: NDArray[Any]) -> str:
    distinct = np.unique(values).tolist()
    forms = (f".{digits}g" for digits in range(7, 18))
    return next(f for f in forms if len({format(v, f) for v in distinct}) == len(distinct))


def _form(finite: NDArray[Any]) -> str:
    sizes = np.abs(finite[finite != 0]).tolist() or [1.0]
    low, high = (math.floor(math.log10(size)) for size in (min(sizes), max(sizes)))
    if low < -5 or high > 11 or high - low > 6:
        return ".5g"
    decimals = max(0, 4 - high, 3 - low)
    # Zeros at the end go only if they are exact: 0.99999999 must not pass for 1.
    exact = (n for n in range(decimals) if np.allclose(np.round(sizes, n), sizes, 1e-14, 0))
    return f".{next(exact, decimals)}f"


@dataclass(frozen=True)
class Column:
    heads: Sequence[str]
    cells: Sequence[str]
    left: bool = False

    def lines(self, depth: int) -> list[str]:
        """Of equal width, with `depth` lines for the heads."""
        lines = [*self.heads, *[""] * (depth - len(self.heads)), *self.cells]
        width = max(map(len, lines))
        return [line.ljust(width) if self.left else line.rjust(width) for line in lines]


def side_by_side(columns: Sequence[Column], gap: str = _GAP) -> list[str]:
    depth = max(len(column.heads) for column in columns)
    lines = zip(*(column.lines(depth) for column in columns), strict=True)
    return [gap.join(line) for line in lines]


def wrapped(keys: list[Column], values: list[Column], last: list[Column]) -> Iterator[str]:
    """As many `values` as fit between the `keys` and the `last`, and then the rest below."""
    width = shutil.get_terminal_size((120, 24)).columns
    room = max(width + len(_GAP) - sum(map(_width, [*keys, *last])), width // 3)
    blocks: list[list[Column]] = [[]]
    for column in values:
        if blocks[-1] and sum(map(_width, [*blocks[-1], column])) > room:
            blocks.append([])
        blocks[-1].append(column)
    for number, block in enumerate(blocks):
        lines = [line.rstrip() for line in side_by_side([*keys, *block, *last])]
        yield from [""] * bool(number) + [line for line in lines if line]


def _width(column: Column) -> int:
    return max(map(len, [*column.heads, *column.cells])) + len(_GAP)
