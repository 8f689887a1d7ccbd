"""Plaice larvae, day by day (Cushing 1973, ch. 3). Lengths are in cm and weights in mg."""

from math import exp, expm1, pi
from typing import Any

import numpy as np

FEEDING_SECONDS = 14 * 3600.0
M3_PER_ML = 1e-6
RATION, GREATEST_RATION = 0.08, 1.4  # Body weights a day.


def searched(reach: float, speed: float, density: float) -> float:
    """Harris's volume searched in a day, m³, by a hunter among `density` prey per m³."""
    swept = pi * reach**2 * speed * FEEDING_SECONDS * M3_PER_ML
    return swept * 3.0 / (3.0 + pi * density * M3_PER_ML * reach**3)


def larvae(
    larval_density: float, food_density: float, food_renewal: float, food_weight: float,
    predator_density: float, predator_length: float, initial_weight: float, conversion: float,
    starvation_mortality: float, days: int,
) -> dict[str, Any]:  # fmt: skip
    survival, weight, food = np.empty((3, days + 1))
    survival[0], weight[0], food[0] = 1.0, initial_weight, food_density
    for day in range(days):
        density, ration = survival[day] * larval_density, RATION * weight[day]
        length = (0.35 + 0.115 * weight[day]) ** (1 / 3)
        speed = 1.72 + 2.83 * length**1.192

        # The larvae search the same water, so together they cannot eat more than is there.
        volume = searched(0.7 * length, speed, food[day])
        crowding = density * volume
        eaten = food[day] * volume * (-expm1(-crowding) / crowding if crowding > 0.0 else 1.0)
        eaten = min(eaten, GREATEST_RATION * weight[day] / food_weight)
        left = max(food[day] - eaten * density, 0.0)
        food[day + 1] = left + food_renewal * (food_density - left)

        # Riley's growth above the ration, and Blaxter's wasting below it.
        hunger = max(1.0 - eaten * food_weight / ration, 0.0)
        wasting = max(0.072 - 0.032 * length, 0.0) * hunger
        growth = conversion * max(eaten * food_weight - ration, 0.0)
        weight[day + 1] = weight[day] * (1.0 - wasting) + growth

        # In a burst of half a second the predator covers 6 lengths, and the larva flees at 6C.
        reach = max(6.0 * predator_length - 3.0 * speed, 0.0)
        hunted = predator_density * searched(reach, 3.0 * predator_length, density)
        survival[day + 1] = survival[day] * exp(-hunted - starvation_mortality * hunger)
    series = {"survival": survival, "weight": weight, "food": food}
    return {"final_survival": survival[-1], "final_weight": weight[-1], **series}
