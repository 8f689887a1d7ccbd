"""The reference points that the three projections of `sweep msy` give."""

import xarray as xr

from sweep.analysis.harvest import harvest_points

#: The dimension of the projections, and its labels.
PROJECTION = "projection"
CONSTANT_F, RULE, EXACT_F = RUNS = "constant_F", "rule", "exact_F"
#: The projection that each point is read from, and what it means.
_SOURCES = {
    "F_msy": (CONSTANT_F, "greatest yield at a constant F"),
    "F_msy_lower": (CONSTANT_F, "95% of that yield"),
    "F_msy_upper": (CONSTANT_F, "95% of that yield; not capped by F_p05"),
    "msy": (CONSTANT_F, "the yield at F_msy"),
    "F_p05": (RULE, "5% risk of a stock below the limit, under the rule"),
    "F_lim": (EXACT_F, "50% risk, with no rule and no error in F"),
}
POINTS = (*_SOURCES, "F_advised")
VARIABLES = (
    *("risk", "risk_se", "worst_risk", "mean_catch", "median_catch", "mean_landings"),
    *("landings_q05", "median_landings", "landings_q95", "stock_q05", "median_stock", "stock_q95"),
    *("recruits_q05", "median_recruits", "recruits_q95"),
)


def has_advice(result: xr.Dataset) -> bool:
    """Whether a result is laid out as `sweep msy` writes it."""
    return (
        dict(result.sizes).keys() == {PROJECTION, "F"}
        and tuple(result[PROJECTION].values) == RUNS
        and result.sizes["F"] > 2
        and set(VARIABLES) <= set(result.data_vars)
    )


def advice_of(result: xr.Dataset) -> xr.Dataset:
    """Each of POINTS as one number, with its status as `harvest_points` gives it."""
    found = harvest_points(result, statistic="median", landings=True, smooth=True)
    points = xr.Dataset(attrs=found.attrs)
    for name, (run, meaning) in _SOURCES.items():
        points.update(found[[name, f"{name}_status"]].sel({PROJECTION: run}, drop=True))
        points[name].attrs["long_name"] = meaning

    def rank(name: str) -> float:
        """A point that has no value for another cause than its size leaves the lesser unknown."""
        above = points[f"{name}_status"] == "above_range"
        return float("inf") if above else float(points[name].fillna(-1))

    lesser = min("F_p05", "F_msy", key=rank)
    points["F_advised"] = points[lesser].assign_attrs(long_name="the lesser of F_msy and F_p05")
    points["F_advised_status"] = points[f"{lesser}_status"].assign_attrs(
        long_name="status of F_advised"
    )
    return points
