"""The biomass model through `sweep.run`, engine included, beside three ways to write it."""

from functools import partial
from importlib.util import find_spec

import numpy as np
from biomass_peers import SUMMARIES, columns, jax_scan, numpy_blocks, scalar_loop, scenario
from harness import Row, agree, in_turn, race

import sweep

ALSO_WITHOUT_AVX512 = True
_PEER_SCENARIOS = 2**18  # The peers' time for each scenario does not depend on how many there are.


def _race(case, grid, peers):
    result = sweep.run(grid)
    count, case = result.status.size, f"{case}, {result.collapsed.mean().item():.1%} collapse"
    picks = np.sort(np.random.default_rng(0).permutation(count)[:_PEER_SCENARIOS])
    parameters = [column[picks] for column in columns(result)]
    (ours, *times), (result, *answers) = in_turn(
        partial(sweep.run, grid, workers=1),
        *(partial(peer, *parameters) for peer in peers.values()),
    )
    for name, theirs, expected in zip(peers, times, answers, strict=True):
        agree([result[each].values.ravel()[picks] for each in SUMMARIES], expected, 1e-9, 1e-9)
        yield race(case, ours / count, name, theirs / len(picks))


def measure(quick: bool) -> list[Row]:
    peers = {"NumPy in blocks": numpy_blocks, "scalar numba loop": scalar_loop}
    if not quick or find_spec("jax"):
        peers["JAX scan"] = jax_scan()
    mixed = scenario((4, 4, 8, 32) if quick else (64, 64, 32, 32))
    density = scenario((8, 16, 32) if quick else (256, 128, 128), "density")
    return [
        *_race("`biomass`, mixed mode", mixed, peers),
        *_race("`biomass`, density mode", density, {"NumPy in blocks": numpy_blocks}),
    ]
