"""Frames as text to read, and as plain values for JSON."""

import math
from typing import Any

import pandas as pd


def readable(value: Any) -> str:
    """A value for a printed table."""
    if pd.isna(value):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:.5g}"
    return str(value)


def printed(table: pd.DataFrame) -> str:
    return str(table.astype(object).map(readable).to_string(index=False))


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, with None for what JSON cannot hold."""
    return [
        {str(k): None if pd.isna(v) or v in (math.inf, -math.inf) else v for k, v in row.items()}
        for row in table.astype(object).to_dict("records")
    ]
