"""The multiplies of `biomass`, a second."""

from functools import partial

import numpy as np
from harness import Row, in_turn

import sweep
from sweep.benchmark.cases import MONTHS, scenario
from sweep.kernels.jit import kernel
from sweep.kernels.lanes import WIDTH, fma, load, store

#: Multiplications and fused multiply-adds in one month of each path in models/biomass/month.py.
#: They share the CPU's multipliers; additions, comparisons and the one division have other units.
MULTIPLIES = {"mixed": 20, "density": 3}


@kernel
def _multiply_add(values, rounds):
    """Three independent chains that stay in registers."""
    a, b, c = load(values, 0), load(values, WIDTH), load(values, 2 * WIDTH)
    for _ in range(rounds):
        a, b, c = fma(a, 0.5, 1.0), fma(b, 0.5, 1.0), fma(c, 0.5, 1.0)
    store(values, 0, a + b + c)


def measure(quick: bool) -> list[Row]:
    rounds, rows = 10**4 if quick else 10**8, []
    for mode, counts in ("mixed", (64, 64, 32, 32)), ("density", (256, 128, 128)):
        grid = scenario([4] * len(counts) if quick else counts, mode)
        (seconds, best), (result, _) = in_turn(
            partial(sweep.run, grid, workers=1), partial(_multiply_add, np.ones(3 * WIDTH), rounds)
        )
        peak = 3 * WIDTH * rounds / best
        rate = MULTIPLIES[mode] * MONTHS * result.status.size / seconds
        case = f"{mode.title()} mode, {MULTIPLIES[mode]} a scenario-month"
        ours, theirs = (f"{each / 1e9:.1f} billion" for each in (rate, peak))
        rows.append(Row(case, ours, "peak", theirs, f"{rate / peak:.0%}"))
    return rows
