"""Larkin's stages of salmon mortality (Cushing 1973, ch. 4), in units of the replacement stock."""

from math import exp

import numpy as np

from sweep.kernels.jit import Codes, Floats, Scenarios, inline, kernel, put
from sweep.kernels.random import normal_pair, stream_key
from sweep.status import COLLAPSED

_LOST = 1e-6


@inline
def _emerging(spawners: float, compensation: float, floor: float) -> float:
    """Ricker's curve up to the replacement stock; beyond it, a fall to `floor`."""
    crowding = exp(compensation * (1.0 - spawners))
    return spawners * crowding if spawners <= 1.0 else (1.0 - floor) * crowding + floor


@kernel
def evaluate(
    scenarios: Scenarios,
    status: Codes,
    years: int,
    kept_years: int,
    dominance: Floats,
    mean_spawners: Floats,
    spawners: Floats,
    line_share: Floats,
) -> None:
    s, runs, fry, kept = scenarios, np.empty(years + 6), np.empty(4), np.empty(4)
    for i in range(status.size):
        key, late = stream_key(int(s.seed[i]), 0), s.late_fraction[i]
        for year in range(runs.size):
            runs[year] = s.initial_spawners[i] if year < 4 else 0.0
        fry.fill(_emerging(runs[0], s.fry_compensation[i], s.fry_floor[i]))
        kept.fill(0.0)
        smolts = 0.0
        for year in range(years + 1):
            line, (stream, ocean) = year % 4, normal_pair(key, year)
            put(spawners, (i, year), runs[year])
            if year > years - kept_years:
                kept[line] += runs[year]
            fry[line] = _emerging(runs[year], s.fry_compensation[i], s.fry_floor[i])
            fry[line] *= exp(s.stream_sd[i] * stream)
            # The predators live on the whole cycle's fry, so a line's share is what sates them.
            share = fry[line] / fry.sum() if fry[line] > 0.0 else 0.0
            smolts = fry[line] * exp(
                s.depensation[i] * (share - 1.0) - s.smolt_predation[i] * smolts
            )
            returning = smolts * exp(s.ocean_sd[i] * ocean - s.F[i])
            runs[year + 4] += (1.0 - late) * returning
            runs[year + 5] += late * returning
        total, strongest = kept.sum(), kept.argmax()
        put(mean_spawners, i, total / kept_years)
        put(dominance, i, kept[strongest] / total)
        for after in range(4):
            put(line_share, (i, after), kept[(strongest + after) % 4] / total)
        if total < _LOST * kept_years:
            status[i] = COLLAPSED
