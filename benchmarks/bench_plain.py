"""Plain functions, over 4.2 million scenarios or more; they agree to 1e-7.

The peers take 262,144 of them. NumPy's have all that does not change taken out of the loop; its
random draws are shared by every F, and are not timed.
"""

import statistics
from functools import partial
from importlib.util import find_spec

import numpy as np
import plain_functions
import plain_peers
from harness import Row, agree, in_turn, race

import sweep

ALSO_WITHOUT_AVX512 = True
_PEER_SCENARIOS = 2**18  # The peers' time for each scenario does not depend on how many there are.
_TRACED = ("biomass", "bisection", "predator_and_prey", "harvest_rule", "quota")


def grid_of(function, count):
    def axis(given):
        if given is range:
            return np.arange(count)
        return np.linspace(*given, count) if isinstance(given, tuple) else given

    return {name: axis(given) for name, given in plain_functions.GRIDS[function].items()}


def peers_of(name, count, quick):
    model = getattr(plain_peers, name)
    if name == "random_recruits":  # The draws are shared by every F, and are not timed.
        model = partial(model, shocks=plain_peers.draw_shocks(count))
    if name not in _TRACED:
        block = 1024 if name in ("ten_ages", "per_recruit") else plain_peers.BLOCK
        return {"NumPy": partial(plain_peers.in_blocks, model, block=block)}
    peers = {"NumPy": plain_peers.with_numpy(model)}
    for label, package in ("JAX", "jax"), ("Dr.Jit", "drjit"):
        if not quick or find_spec(package):
            peers[label] = getattr(plain_peers, f"with_{package}")(model)
    return peers


def compare(function, quick):
    """Our seconds for a scenario, and each peer's."""
    count = 64 if quick else 2048
    grid, peers = grid_of(function, count), peers_of(function.__name__, count, quick)
    scenario = {"model": sweep.model(backend="vector")(function), "grid": grid}
    total = np.prod([len(values) for values in grid.values()])
    rows = np.arange(0, total // count, max(1, total // _PEER_SCENARIOS))
    picks = (rows[:, None] * count + np.arange(count)).ravel()
    axes = [np.array(v) == "ricker" if isinstance(v, list) else v for v in grid.values()]
    columns = [mesh.ravel()[picks] for mesh in np.meshgrid(*axes, indexing="ij")]
    (ours, *times), (result, *answers) = in_turn(
        partial(sweep.run, scenario, workers=1),
        *(partial(peer, *columns) for peer in peers.values()),
        rounds=1 if quick else 2,
    )
    for expected in answers:
        found = [v.values.ravel()[picks] for name, v in result.items() if name != "status"]
        agree(found, expected, 1e-7, 1e-9)
    return ours / total, {name: t / len(picks) for name, t in zip(peers, times, strict=True)}


def measure(quick: bool) -> list[Row]:
    rows, ratios = [], {}
    for function in plain_functions.GRIDS:
        ours, theirs = compare(function, quick)
        for peer, seconds in theirs.items():
            rows.append(race(f"`{function.__name__}`", ours, peer, seconds))
            ratios.setdefault(peer, []).append(seconds / ours)
    for peer, each in ratios.items():
        mean = f"{statistics.geometric_mean(each):.2f}×"
        rows.append(Row(f"Geometric mean of {len(each)}", "", peer, "", mean))
    return rows
