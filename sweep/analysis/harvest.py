"""Reference points read from a projection's curves of yield and risk against F."""

from math import nan
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.errors import InputError, choose
from sweep.modelling.declare import Floats
from sweep.store.reading import Result, as_dataset

RISK = 0.05
_RANGE = 0.95
#: A parabola describes a peak only if the yield on each side is at least this share of it.
_SMOOTH = 0.8
STATISTICS = ("mean", "median")
#: What the status of a point can be.
MEANINGS = {
    "ok": "interpolated between swept values of F",
    "coarse": "the yield falls steeply beside its peak, so this is only the best swept value",
    "below_range": "it lies below the least swept F",
    "above_range": "it lies above the greatest swept F",
    "undefined": "the curve has missing values, or no peak within the swept F",
}


class Point(NamedTuple):
    value: float
    status: str


_BELOW, _ABOVE = Point(nan, "below_range"), Point(nan, "above_range")
_UNDEFINED = Point(nan, "undefined")


def _first_past(F: Floats, values: Floats, level: float, otherwise: Point) -> Point:
    """Where `values`, which start at or below `level`, first rise above it."""
    if not (values > level).any():
        return otherwise
    k = int(np.argmax(values > level))
    return Point(float(np.interp(level, values[k - 1 : k + 1], F[k - 1 : k + 1])), "ok")


def risk_point(F: Floats, risk: Floats) -> Point:
    """The least F at which the risk passes 5%. F is in rising order."""
    if np.isnan(risk).any():
        return _UNDEFINED
    return _BELOW if risk[0] > RISK else _first_past(F, risk, RISK, _ABOVE)


def yield_points(F: Floats, catch: Floats) -> tuple[Point, Point, Point, Point]:
    """F at the greatest yield, that yield, and the ends of its 95% range. F is in rising order."""
    if np.isnan(catch).any() or catch.max() <= 0:
        return _UNDEFINED, _UNDEFINED, _UNDEFINED, _UNDEFINED
    if catch[-1] == catch.max():
        return _ABOVE, _UNDEFINED, _UNDEFINED, _ABOVE
    if (k := int(catch.argmax())) == 0:
        return _BELOW, _UNDEFINED, _BELOW, _UNDEFINED
    best, most, status = F[k], catch[k], "coarse"
    if min(catch[k - 1], catch[k + 1]) >= _SMOOTH * most:
        steps = np.diff(F[k - 1 : k + 2])
        rise, fall = np.diff(catch[k - 1 : k + 2]) / steps
        bend = (fall - rise) / steps.sum()
        slope = rise + bend * steps[0]
        best, most, status = best - slope / (2 * bend), most - slope * slope / (4 * bend), "ok"

    def end(side: NDArray[np.bool_], way: int, beyond: Point) -> Point:
        along, yields = np.append(best, F[side][::way]), np.append(most, catch[side][::way])
        point = _first_past(along, -yields, -_RANGE * most, beyond)
        return point._replace(status=status) if point.status == "ok" else point

    lower, upper = end(np.less(F, best), -1, _BELOW), end(np.greater(F, best), 1, _ABOVE)
    return Point(best, status), Point(most, status), lower, upper


def _definitions(statistic: str) -> dict[str, str]:
    pooled = f"the {statistic} yearly catch over all kept years and replicates"
    return {
        "F_p05": "least F at which the stock is below its limit in 5% of kept years and replicates",
        "F_msy": f"F that gives the greatest value of {pooled}",
        "msy": f"{pooled}, at F_msy",
        "F_msy_lower": "nearest F below F_msy that gives 95% of msy",
        "F_msy_upper": "nearest F above F_msy that gives 95% of msy",
    }


def harvest_points(result: Result, *, statistic: str = "mean") -> xr.Dataset:
    """F_p05, F_msy, msy and the 95% range of a `projection` that was swept over F.

    `statistic` is "mean" or "median": the yield that F_msy makes greatest. Each point is given
    along the result's other dimensions, with its definition as `long_name`. A point beyond the
    swept F is NaN, and the variable NAME_status then says "below_range" or "above_range".
    """
    statistic = choose("statistic", statistic, STATISTICS)
    result, catch = as_dataset(result), f"{statistic}_catch"
    if catch not in result:
        raise InputError(f'the result has no "{catch}"; the model "projection" gives it.')
    if "F" not in result[catch].dims or result.sizes["F"] < 3:
        raise InputError("the result must have F as a grid dimension, with at least 3 values.")
    curves = result[[name for name in (catch, "risk") if name in result]].sortby("F")
    curves = curves.transpose(..., "F").compute()
    F, template = curves["F"].to_numpy(), curves[catch].isel(F=0, drop=True)
    found = [yield_points(F, row) for row in curves[catch].to_numpy().reshape(-1, F.size)]
    definitions = _definitions(statistic)
    columns = dict(zip(list(definitions)[1:], zip(*found, strict=True), strict=True))
    if "risk" in curves:
        rows = curves["risk"].to_numpy().reshape(-1, F.size)
        columns = {"F_p05": tuple(risk_point(F, row) for row in rows)} | columns
    points = xr.Dataset(coords=template.coords, attrs={"swept_F": [F[0], F[-1]]})
    meanings = "; ".join(f"{status}: {meaning}" for status, meaning in MEANINGS.items())
    for name, column in columns.items():
        values, statuses = (np.reshape(part, template.shape) for part in zip(*column, strict=True))
        attrs = {"long_name": definitions[name], "units": "1" if name == "msy" else "year-1"}
        points[name] = template.dims, values, attrs
        attrs = {"long_name": f"status of {name}", "comment": meanings}
        points[f"{name}_status"] = template.dims, statuses, attrs
    return points
