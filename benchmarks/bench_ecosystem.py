"""An invented web; NumPy's products go to BLAS.

It has the size of the eastern Bering Sea's: 53 groups, 22 of them held, and about 550 links.
"""

import numpy as np
import pandas as pd
from harness import Row, agree, in_turn, race

import sweep

ALSO_WITHOUT_AVX512 = True

GROUPS, FREE, YEARS = 53, 31, 30
ANOMALIES = [-1.5, -2.5, -1.5]
BLOCK = 256  # The fastest size for NumPy: its arrays stay in the cache.


def invented_web():
    """Biomass, mortality, fishing, ration and diet. The first FREE groups are free."""
    random = np.random.default_rng(1)
    biomass = random.uniform(1, 3, GROUPS)
    diet = random.random((GROUPS, GROUPS)) * (random.random((GROUPS, GROUPS)) < 0.2)
    diet[FREE:] *= 5
    diet /= diet.sum(axis=0)
    mortality, fishing = random.uniform(0.01, 0.05, GROUPS), random.uniform(0, 0.01, GROUPS)
    return biomass, mortality, fishing, random.uniform(0.1, 0.3, GROUPS), diet


def with_numpy(web, fishing_scale, anomaly_scale):
    """Groups down and scenarios across, so that feeding is three matrix products."""
    level, mortality, fishing, ration = (column[:, None] for column in web[:4])
    diet, to_free = web[4], web[4][:FREE]
    eaten = to_free @ (ration * level)
    mortality, fishing, free_level = mortality[:FREE], fishing[:FREE], level[:FREE]
    growth = mortality + fishing - np.log1p(-eaten / free_level)
    fishing = fishing * fishing_scale
    biomass = np.repeat(level, fishing_scale.size, axis=1)
    free, weight = biomass[:FREE], np.ones_like(biomass)
    for year in range(YEARS):
        anomaly = ANOMALIES[year] * anomaly_scale if year < len(ANOMALIES) else 0.0
        warmed = growth * np.exp(1 / 4 - 1 / (4 + anomaly))
        for _ in range(12):
            abundance = free / free_level
            weight[:FREE] = abundance * abundance
            offered = diet.T @ weight
            demand = (to_free @ (ration * biomass / offered)) * weight[:FREE]
            eaten, fed = np.minimum(demand, 0.5 * free), 1.0
            if (eaten < demand).any():
                fed = (
                    1
                    - to_free[:, :FREE].T @ (weight[:FREE] * (1 - eaten / demand)) / offered[:FREE]
                )
            free[:] = (free - eaten) * np.exp(
                warmed * fed - mortality * np.sqrt(abundance) - fishing
            )
    return biomass.T


def measure(quick: bool) -> list[Row]:
    side = 16 if quick else 64
    web, names = invented_web(), [f"group {k}" for k in range(GROUPS)]
    columns = dict(zip(("biomass", "mortality", "fishing", "ration"), web, strict=False))
    grid = {"fishing_scale": np.linspace(0, 2, side), "anomaly_scale": np.linspace(-1, 1, side)}
    scenario = {
        "model": "ecosystem",
        "parameters": {
            "groups": pd.DataFrame({"group": names, **columns}),
            "diet": pd.DataFrame(web[4], pd.Index(names, name="prey"), names),
            "hold": names[FREE:],
            "temperature_anomalies": ANOMALIES,
            "years": YEARS,
        },
        "grid": grid,
        "output": {"variables": ["final_biomass"]},
    }
    points = [axis.reshape(-1, BLOCK) for axis in np.meshgrid(*grid.values(), indexing="ij")]
    (ours, theirs), (result, twin) = in_turn(
        lambda: sweep.run(scenario, workers=1).final_biomass.values,
        lambda: [with_numpy(web, *block) for block in zip(*points, strict=True)],
    )
    agree(result, twin, rtol=1e-9)
    case = f"{GROUPS} groups for {YEARS} years"
    return [race(case, ours / side**2, "NumPy", theirs / side**2)]
