"""Plaice larvae, day by day (Cushing 1973, ch. 3). Lengths are in cm and weights in mg."""

from math import exp, expm1, pi

from sweep.kernels.jit import Codes, Floats, Scenarios, inline, kernel, put

_FEEDING_SECONDS = 14 * 3600.0
_M3_PER_ML = 1e-6
_RATION, _GREATEST_RATION = 0.08, 1.4  # Body weights a day.


@inline
def _searched(reach: float, speed: float, density: float) -> float:
    """Harris's volume searched in a day, m³, by a hunter among `density` prey per m³."""
    swept = pi * reach**2 * speed * _FEEDING_SECONDS * _M3_PER_ML
    return swept * 3.0 / (3.0 + pi * density * _M3_PER_ML * reach**3)


@inline
def _grown(weight: float, length: float, intake: float, conversion: float) -> float:
    """Tomorrow's weight: Riley's growth above the ration, Blaxter's wasting below it."""
    ration = _RATION * weight
    if intake >= ration:
        return weight + conversion * (intake - ration)
    return weight * (1.0 - max(0.072 - 0.032 * length, 0.0) * (1.0 - intake / ration))


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    days: int,
    final_survival: Floats,
    final_weight: Floats,
    survival: Floats,
    weight: Floats,
    food: Floats,
) -> None:
    s = scenarios
    for i in range(status.size):
        alive, mass, items = 1.0, s.initial_weight[i], s.food_density[i]
        for day in range(days + 1):
            put(survival, (i, day), alive)
            put(weight, (i, day), mass)
            put(food, (i, day), items)
            if day == days:
                break
            larvae = alive * s.larval_density[i]
            length = (0.35 + 0.115 * mass) ** (1 / 3)
            speed = 1.72 + 2.83 * length**1.192

            # The larvae search the same water, so together they cannot eat more than is there.
            volume = _searched(0.7 * length, speed, items)
            crowding = larvae * volume
            eaten = items * volume * (-expm1(-crowding) / crowding if crowding > 0.0 else 1.0)
            eaten = min(eaten, _GREATEST_RATION * mass / s.food_weight[i])
            items = max(items - eaten * larvae, 0.0)
            items += s.food_renewal[i] * (s.food_density[i] - items)
            hunger = max(1.0 - eaten * s.food_weight[i] / (_RATION * mass), 0.0)
            mass = _grown(mass, length, eaten * s.food_weight[i], s.conversion[i])

            # In a burst of half a second the predator covers 6 lengths, and the larva flees at 6C.
            reach = max(6.0 * s.predator_length[i] - 3.0 * speed, 0.0)
            hunted = _searched(reach, 3.0 * s.predator_length[i], larvae)
            alive *= exp(-s.predator_density[i] * hunted - s.starvation_mortality[i] * hunger)
        put(final_survival, i, alive)
        put(final_weight, i, mass)
