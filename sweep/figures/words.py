"""Names, units, values and reasons as a reader meets them, in plain text."""

import re
from typing import Any

import xarray as xr

from sweep.status import MEANINGS, OK

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SHARE = re.compile(r"mean of (.+) \(1\) or .+ \(0\)")


def is_share(data: xr.DataArray) -> bool:
    """Whether it is the mean of an output that is 1 or 0."""
    return bool(_SHARE.fullmatch(str(data.attrs.get("long_name"))))


def is_highest(status: xr.DataArray) -> bool:
    """Whether each status stands for the many scenarios of a reduction."""
    return str(status.attrs.get("long_name")).startswith("highest status")


def long_name(data: xr.DataArray) -> str:
    words = str(data.attrs.get("long_name") or data.name)
    if share := _SHARE.fullmatch(words):
        return "risk of collapse" if share[1] == "collapsed" else f"share in which {share[1]}"
    return words


def unit(data: xr.DataArray) -> str:
    """Nothing for a pure number. No line breaks inside it."""
    units = str(data.attrs.get("units", "1"))
    if units == "1":
        return ""
    units = re.sub(r"(?<=[a-zA-Z])-?\d+", lambda m: m[0].translate(_SUPERSCRIPTS), units)
    return units.replace("percent", "%").replace(" ", "\N{NO-BREAK SPACE}")


def label(dataset: xr.Dataset, name: str) -> str:
    """A variable's or dimension's name and unit, for an axis."""
    data = dataset[name]
    words = long_name(data)
    if name in dataset.coords and name.replace("_", " ") not in words.replace("_", " "):
        words = f"{words}, {name}" if len(words) < 60 else name
    if unit(data) and not words.startswith(str(data.attrs["units"])):
        words += f" ({unit(data)})"
    return words


def text(value: Any, digits: int = 4) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return str(value)


def outcome(code: int) -> str:
    """A status, and what it means."""
    return "{} ({})".format(*MEANINGS[code]) if code in MEANINGS else f"status {code}"


def why_missing(data: xr.DataArray, code: int = OK) -> str:
    """The reason for a NaN under a status. Under `ok`, it is the variable's own, if any."""
    if code != OK:
        return outcome(code)
    if str(data.attrs.get("ancillary_variables")).endswith("_missing"):
        return "no scenario that was reduced over has one"
    own = re.fullmatch(r"NaN where (.+), or status gives a reason", str(data.attrs.get("comment")))
    return own[1] if own else ""
