"""4.2 million scenarios of 96 months; six summaries agree to 1e-9.

The peers take 262,144 of them, in blocks of 4,096, and are written for this one case.
"""

import warnings
from functools import partial
from importlib.util import find_spec

from biomass_peers import jax_scan, scalar_loop
from harness import Row, duration, in_turn, race

import sweep
from sweep.benchmark.cases import numpy_blocks, scenario
from sweep.benchmark.timing import beside_peers

ALSO_WITHOUT_AVX512 = True
#: Each takes mixed mode off its quickest path.
_GENERAL = {"predation_exponent": 1.2, "growth_form": "sqrt", "catch_cutoff": 0.01}


def _race(case, grid, peers):
    case = f"{case}, {sweep.run(grid).collapsed.mean().item():.1%} collapse"
    ours, *times = beside_peers(grid, list(peers.values()), 2**18)
    return [race(case, ours, name, theirs) for name, theirs in zip(peers, times, strict=True)]


def _general(grid):
    def run(changes):
        with warnings.catch_warnings(action="ignore"):  # That sqrt leaves an axis with no effect.
            return sweep.run(grid, set=changes, workers=1).status.size

    changes = [{}, *({name: value} for name, value in _GENERAL.items())]
    (fast, *times), (count, *_) = in_turn(*(partial(run, each) for each in changes))
    for (name, value), seconds in zip(_GENERAL.items(), times, strict=True):
        ours, theirs = duration(seconds / count), duration(fast / count)
        yield Row(f"`{name}={value}`", ours, "mixed mode", theirs, f"costs {seconds / fast:.2f}×")


def measure(quick: bool) -> list[Row]:
    peers = {"NumPy": numpy_blocks, "numba loop": scalar_loop}
    if not quick or find_spec("jax"):
        peers["JAX"] = jax_scan()
    mixed = scenario((4, 4, 8, 32) if quick else (64, 64, 32, 32))
    density = scenario((8, 16, 32) if quick else (256, 128, 128), "density")
    return [
        *_race("Mixed mode", mixed, peers),
        *_race("Density mode", density, {"NumPy": numpy_blocks}),
        *_general(mixed),
    ]
