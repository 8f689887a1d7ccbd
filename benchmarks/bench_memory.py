"""Peak resident size, on two threads.

Each sweep has a process of its own. The reduced ones keep four statistics of two variables for
each F.
"""

import json
import subprocess
import sys
import tempfile

from harness import Row, duration

from sweep.benchmark.cases import scenario

CORES = 2

_RUN = """
import json, resource, sys, time, sweep
scenario, out = json.loads(sys.argv[1]), sys.argv[2]
sweep.dry_run(scenario)
start = time.perf_counter()
sweep.run(scenario, out)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024))
"""


def _run(power, reduced):
    over = ["constant_catch", "growth_response", "stress_response"]
    output = {"variables": ["final_biomass", "collapsed"], "reduce_over": over} if reduced else {}
    counts = (10 ** (power - 6), 100, 100, 100) if power > 6 else (10 ** (power - 3), 10, 10, 10)
    with tempfile.TemporaryDirectory(dir=".") as folder:
        command = [
            sys.executable,
            "-c",
            _RUN,
            json.dumps(scenario(counts, **output)),
            f"{folder}/r.nc",
        ]
        seconds, peak = map(float, subprocess.check_output(command).split())
    return seconds / 10**power, peak


def measure(quick: bool) -> list[Row]:
    rows = []
    cases = [("reduced", 5)] if quick else [("to a file", 8), ("reduced", 9)]
    _run(4, reduced=True)  # Compiles, which has a peak of its own.
    for how, power in cases:
        large, small = (_run(each, how == "reduced") for each in (power, power - 1))
        texts = [f"{peak / 1e6:.0f} MB, {duration(each)}" for each, peak in (large, small)]
        ratio = f"memory {large[1] / small[1]:.2f}×, time {large[0] / small[0]:.2f}×"
        rows.append(Row(f"1e{power} scenarios {how}", texts[0], f"1e{power - 1}", texts[1], ratio))
    return rows
