"""Record the built-in models' values under their revisions: python tests/support/revisions.py

It adds a new revision, spread or output, and refuses to change a value that is recorded.
"""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from spreads import SPREADS

import sweep
from sweep.models import find_model, model_names

FOLDER = Path(__file__).parents[1] / "stored" / "revisions"


def values_now(name):
    """Every output and the status of each of a model's spreads, as flat arrays."""
    variables = [output.name for output in find_model(name).outputs]
    values = {}
    for label, scenario in SPREADS[name].items():
        with warnings.catch_warnings(action="ignore"):
            scenario = scenario | {"model": name, "output": {"variables": variables}}
            result = sweep.run(scenario, workers=1)
        values |= {f"{label} {each}": result[each].values.ravel() for each in result.data_vars}
    return values


def recorded(name, revision, folder=FOLDER):
    path = folder / f"{name}-{revision}.json"
    stored = json.loads(path.read_text()) if path.exists() else {}
    return {key: np.array(values, float) for key, values in stored.items()}


def changed(old, new):
    """The keys of `old` whose values are not those of `new`, to rounding."""

    def same(a, b):
        return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True)

    return [key for key in old if key not in new or not same(old[key], new[key])]


def record(name, revision, folder=FOLDER):
    old, new = recorded(name, revision, folder), values_now(name)
    if keys := changed(old, new):
        sys.exit(f"{name}: revision {revision} has other values of {', '.join(keys)}. Raise it.")
    lines = [
        f'"{key}": {json.dumps([float(f"{x:.12g}") if x == x else None for x in values])}'
        for key, values in (new | old).items()
    ]
    (folder / f"{name}-{revision}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    for model in map(find_model, sys.argv[1:] or model_names()):
        record(model.name, model.revision)
