"""The biomass model through `sweep.run`, engine included, beside three ways to write it."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from biomass_peers import SUMMARIES, columns, jax_scan, numpy_blocks, scalar_loop, scenario
from harness import Row, agree, race, timed

import sweep

ALSO_WITHOUT_AVX512 = True
_PEER_SCENARIOS = 2**18  # The peers' time for each scenario does not depend on how many there are.


def _race(case, grid, peers):
    ours, result = timed(lambda: sweep.run(grid, workers=1), 5)
    count = result.status.size
    picks = np.sort(np.random.default_rng(0).permutation(count)[:_PEER_SCENARIOS])
    parameters = [column[picks] for column in columns(result)]
    answers = np.array([result[name].values.ravel()[picks] for name in SUMMARIES])
    case, rows = f"{case}, {result.collapsed.mean().item():.0%} collapse", []
    for name, peer in peers.items():
        theirs, expected = timed(partial(peer, *parameters))
        agree(answers, expected, rtol=1e-9, atol=1e-9)
        rows.append(race(case, ours / count, name, theirs / len(picks)))
    return rows


def measure(quick: bool) -> list[Row]:
    peers = {"NumPy in blocks": numpy_blocks, "scalar numba loop": scalar_loop}
    if not quick or find_spec("jax"):
        peers["JAX scan"] = jax_scan()
    mixed = scenario((4, 4, 8, 32) if quick else (64, 64, 32, 32))
    density = scenario((8, 16, 32) if quick else (256, 128, 128), "density")
    return [
        *_race("Biomass, mixed mode", mixed, peers),
        *_race("Biomass, density mode", density, {"NumPy in blocks": numpy_blocks}),
    ]
