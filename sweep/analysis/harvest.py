"""Reference points read from a projection's curves of yield and risk against F."""

from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sweep.errors import InputError, choose
from sweep.modelling.declare import Floats
from sweep.store.reading import Result, as_dataset

RISK = 0.05
#: The risk at each point that is read from it.
RISKS = {"F_p05": RISK, "F_lim": 0.5}
_RANGE = 0.95
#: A parabola describes a peak only if the yield on each side is at least this share of it.
_SMOOTH = 0.8
#: Smoothing fits a cubic to the yields that reach this share of the greatest, if it has so many.
_TOP, _ENOUGH = 0.99, 6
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


def risk_point(F: Floats, risk: Floats, level: float = RISK) -> Point:
    """The least F at which the risk passes `level`. F is in rising order."""
    if np.isnan(risk).any():
        return _UNDEFINED
    return _BELOW if risk[0] > level else _first_past(F, risk, level, _ABOVE)


def _smoothed_peak(F: Floats, catch: Floats) -> tuple[float, float] | None:
    """The top of a cubic in √F through the run of yields around the greatest, if it has one.

    A median wavers from one F to the next, which on a flat curve moves the best of them far.
    """
    k, low = catch.argmax(), np.flatnonzero(catch < _TOP * catch.max())
    top = slice(low[low < k].max(initial=-1) + 1, low[low > k].min(initial=F.size))
    if (x := np.sqrt(F[top])).size < _ENOUGH:
        return None
    cubic = np.polynomial.Polynomial.fit(x, catch[top], 3, w=np.sqrt(np.gradient(x)))
    for root in map(complex, cubic.deriv().roots()):
        if not root.imag and x[0] < root.real < x[-1] and cubic.deriv(2)(root.real) < 0:
            return float(root.real**2), float(cubic(root.real))
    return None


def yield_points(
    F: Floats, catch: Floats, smooth: bool = False
) -> tuple[Point, Point, Point, Point]:
    """F at the greatest yield, that yield, and the ends of its 95% range. F is in rising order."""
    if np.isnan(catch).any() or catch.max() <= 0:
        return _UNDEFINED, _UNDEFINED, _UNDEFINED, _UNDEFINED
    if catch[-1] == catch.max():
        return _ABOVE, _UNDEFINED, _UNDEFINED, _ABOVE
    if (k := int(catch.argmax())) == 0:
        return _BELOW, _UNDEFINED, _BELOW, _UNDEFINED
    best, most, status = F[k], catch[k], "coarse"
    if smooth and (peak := _smoothed_peak(F, catch)):
        (best, most), status = peak, "ok"
    elif min(catch[k - 1], catch[k + 1]) >= _SMOOTH * most:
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


def shown(value: str, status: str, swept_F: Sequence[float]) -> str:
    """A point as it is printed."""
    beyond = {"below_range": f"< {swept_F[0]:g}", "above_range": f"> {swept_F[-1]:g}"}
    return beyond.get(status, "~" * (status == "coarse") + value)


def _definitions(variable: str) -> dict[str, str]:
    pooled = f"the {variable.replace('_', ' yearly ')} over all kept years and replicates"
    return {
        "F_msy": f"F that gives the greatest value of {pooled}",
        "msy": f"{pooled}, at F_msy",
        "F_msy_lower": "nearest F below F_msy that gives 95% of msy",
        "F_msy_upper": "nearest F above F_msy that gives 95% of msy",
    }


def harvest_points(
    result: Result, *, statistic: str = "mean", landings: bool = False, smooth: bool = False
) -> xr.Dataset:
    """F_p05, F_msy, msy, the 95% range and F_lim of a `projection` that was swept over F.

    `statistic` is "mean" or "median": the yield that F_msy makes greatest, which is the catch or
    else the `landings`. `smooth` fits the whole top of the curve, not three values. Each point is
    given along the result's other dimensions, with its definition as `long_name`. A point beyond
    the swept F is NaN, and the variable NAME_status then says "below_range" or "above_range".
    """
    statistic = choose("statistic", statistic, STATISTICS)
    result, catch = as_dataset(result), f"{statistic}_{'landings' if landings else 'catch'}"
    if catch not in result:
        raise InputError(f'the result has no "{catch}"; the model "projection" gives it.')
    if "F" not in result[catch].dims or result.sizes["F"] < 3:
        raise InputError("the result must have F as a grid dimension, with at least 3 values.")
    curves = result[[name for name in (catch, "risk") if name in result]].sortby("F")
    curves = curves.transpose(..., "F").compute()
    F, template = curves["F"].to_numpy(), curves[catch].isel(F=0, drop=True)
    found = [yield_points(F, row, smooth) for row in curves[catch].to_numpy().reshape(-1, F.size)]
    definitions = _definitions(catch)
    columns = dict(zip(definitions, zip(*found, strict=True), strict=True))
    if "risk" in curves:
        rows = curves["risk"].to_numpy().reshape(-1, F.size)
        columns = {"F_p05": ()} | columns
        for name, level in RISKS.items():
            columns[name] = tuple(risk_point(F, row, level) for row in rows)
            definitions[name] = (
                f"least F at which the stock is below its limit in {level:.0%} of kept years and "
                "replicates"
            )
    points = xr.Dataset(coords=template.coords, attrs={"swept_F": [F[0], F[-1]]})
    meanings = "; ".join(f"{status}: {meaning}" for status, meaning in MEANINGS.items())
    for name, column in columns.items():
        values, statuses = (np.reshape(part, template.shape) for part in zip(*column, strict=True))
        attrs = {"long_name": definitions[name], "units": "1" if name == "msy" else "year-1"}
        points[name] = template.dims, values, attrs
        attrs = {"long_name": f"status of {name}", "comment": meanings}
        points[f"{name}_status"] = template.dims, statuses, attrs
    return points
