"""A map saved as PNG from a result on disk, beside the same from memory; the page cache is warm."""

import tempfile
from functools import partial
from pathlib import Path

from harness import Row, agree, duration, in_turn

import sweep


def measure(quick: bool) -> list[Row]:
    side = 20 if quick else 1000
    grid = {
        "F": {"from": 0.0, "to": 0.018, "count": side},
        "growth_response": {"from": 0.0, "to": 1.0, "count": side},
    }
    scenario = {"model": "biomass", "parameters": {"mode": "mixed"}, "grid": grid}
    with tempfile.TemporaryDirectory() as folder:
        stored = {"a file": f"{folder}/map.nc", "tiles": f"{folder}/map/"}
        for path in stored.values():
            sweep.run(scenario, path, workers=1).close()
        sources = [sweep.run(scenario, workers=1), *stored.values()]
        (memory, *times), figures = in_turn(
            *(partial(sweep.plot, source, Path(folder, "map.png")) for source in sources),
            rounds=1 if quick else 3,
        )
        expected, *drawn = (figure.axes[0].collections[0].get_array() for figure in figures)
    for values in drawn:
        agree(values, expected, rtol=0)
    return [
        Row(
            f"{side:,} by {side:,}, from {name}",
            duration(seconds),
            "from memory",
            duration(memory),
            f"costs {seconds / memory:.2f}×",
        )
        for name, seconds in zip(stored, times, strict=True)
    ]
