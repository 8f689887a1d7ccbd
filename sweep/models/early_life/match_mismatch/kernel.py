"""The production cycle dP/dt = P·(R − G), and larvae that meet it (Cushing 1973, ch. 8)."""

from math import erfc, exp, expm1, pi, sqrt
from typing import Any

import numpy as np

STEPS = 30  # Enough for grazing to reach its greatest allowed excess.
PEAK_STEP = 9  # R and G are both 1 throughout it.
POINTS, WIDTH = 2048, 8.0  # The midpoint rule, over this many deviations each way.


def match_mismatch(
    step_days: float, grazing_start: float, grazing_excess: float, feeding_day: float,
    feeding_sd: float, days: int, meeting: bool = True,
) -> dict[str, Any]:  # fmt: skip
    """Without `meeting`, the overlap and the mean food are not worked out."""
    rates, levels = np.empty((2, STEPS))  # Each step's R − G, and the ln P that it starts from.
    level = area = 0.0
    for k in range(STEPS):
        ramp = (k + 1) / 10
        grazing = min(max((ramp - grazing_start) / (1 - grazing_start), 0.0), 1 + grazing_excess)
        rates[k], levels[k] = min(ramp, 1.0) - grazing, level
        area += exp(level) * (expm1(rates[k] * step_days) / rates[k] if rates[k] else step_days)
        level += rates[k] * step_days
    area += exp(level) / grazing_excess  # ∫P dt over all time.

    def algae(day: float) -> float:
        k = min(int(day / step_days), STEPS - 1)
        return exp(levels[k] + rates[k] * (day - k * step_days))

    def normal(z: Any) -> Any:
        return np.exp(-0.5 * z * z) / sqrt(2 * pi)

    overlap, food = 0.0, 0.5 * erfc(feeding_day / feeding_sd / sqrt(2))  # Early larvae meet P = 1.
    first = max(-WIDTH, -feeding_day / feeding_sd)
    dz = (WIDTH - first) / POINTS
    for point in range(POINTS if meeting and first < WIDTH else 0):
        z = first + (point + 0.5) * dz
        met, share = algae(feeding_day + z * feeding_sd), normal(z)
        overlap += min(met / area * feeding_sd, share) * dz
        food += met * share * dz
    return {
        "overlap": overlap,
        "mean_food": food,
        "peak_day": (PEAK_STEP + 0.5) * step_days,
        "peak_algae": exp(levels[PEAK_STEP]),
        "algae": [algae(day) for day in range(days + 1)],
        "larvae": normal((np.arange(days + 1) - feeding_day) / feeding_sd) / feeding_sd,
    }
