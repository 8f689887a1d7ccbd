"""Whether a stock returns to its equilibrium after a small disturbance, or cycles around it."""

import numpy as np

from sweep.kernels.jit import helper
from sweep.kernels.lanes import WIDTH, Lanes, spill, splat, where
from sweep.kernels.rows import entry, row, set_row
from sweep.models.stock.per_recruit import MORTALITY, SELECTIVITY, SPAWNING, Life, survive_and_die


@helper
def returns(life: Life, last_age: Lanes, F: Lanes, H: Lanes, elasticity: Lanes) -> Lanes:
    """1 if every eigenvalue of the yearly step lies inside the unit circle, and else 0.

    With `elasticity` d ln R/d ln S, and p the share of the stock at each age, the eigenvalues z
    solve 1 = elasticity·Σ p·z^−age. Age 0 counts as 1, as in `projection`. A plus group's tail is
    summed by multiplying through by 1 − survival/z. Schur and Cohn's test needs no roots.
    """
    rows, oldest = len(life.ages), spill(last_age)
    degree = int(oldest.max()) + 2
    terms = np.zeros((degree + 1, WIDTH))
    set_row(terms, 0, splat(1.0))
    N = term = survival = splat(1.0)
    for k in range(rows):
        fishing = F * entry(life.ages, k, SELECTIVITY)
        spawning = entry(life.ages, k, SPAWNING)
        spawning *= survive_and_die(life.F_before_spawning * fishing)[0]
        term = -elasticity * (N * spawning / H)
        by_lane = spill(term)
        for lane in range(WIDTH):
            terms[max(int(oldest[lane]) - (rows - 1 - k), 1), lane] += by_lane[lane]
        survival = survive_and_die(entry(life.ages, k, MORTALITY) + fishing)[0]
        N *= survival
    survival *= life.plus_group
    for j in range(degree, 0, -1):
        tail = where(last_age + 1.0 == j, term, 0.0)
        set_row(terms, j, row(terms, j) + survival * (tail - row(terms, j - 1)))
    stable = splat(1.0)
    for top in range(degree, 0, -1):
        reflection = row(terms, top) / row(terms, 0)
        stable = where(abs(reflection) < 1.0, stable, 0.0)
        for j in range(top // 2 + 1):
            low, high = row(terms, j), row(terms, top - j)
            set_row(terms, j, low - reflection * high)
            set_row(terms, top - j, high - reflection * low)
    return stable
