"""Sobol indices and their intervals, from a file of `biomass` with three sampled parameters. Each
side is a whole process, imports and reading included, with its peak resident size. The peer gives
the same file's values to SALib, and the answers agree to 1e-9.
"""

import json
import subprocess
import sys
import tempfile
import time

from harness import Row, agree, duration

import sweep

DRAWN = {
    "growth_response": {"uniform": [0.35, 0.95]},
    "stress_response": {"triangular": [0.4, 0.6, 0.85]},
    "constant_predation": {"normal": [95, 10]},
}
_OURS = """
import sweep
found = sweep.sensitivity(sys.argv[1], "final_biomass")
found = [found[name].values for name in ("first_order", "first_order_conf", "total", "total_conf")]
"""
_THEIRS = """
import xarray
from SALib.analyze import sobol
outputs = xarray.open_dataset(sys.argv[1], engine="netcdf4")["final_biomass"].values
problem = {"num_vars": 3, "names": list("abc")}
found = sobol.analyze(problem, outputs, calc_second_order=False, seed=1)
found = [found[name] for name in ("S1", "S1_conf", "ST", "ST_conf")]
"""
# On Linux, ru_maxrss would start from the size of the parent.
_REPORT = """
if sys.platform == "linux":
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([peak, [each.tolist() for each in found]]))
"""


def _run(code, path):
    start = time.perf_counter()
    command = [sys.executable, "-c", f"import json, resource, sys{code}{_REPORT}", path]
    peak, found = json.loads(subprocess.check_output(command))
    return time.perf_counter() - start, peak, found


def measure(quick: bool) -> list[Row]:
    sample = {"method": "saltelli", "size": 2**8 if quick else 2**18, "parameters": DRAWN}
    scenario = {"model": "biomass", "parameters": {"F": 0.006}, "sample": sample}
    scenario["output"] = {"variables": ["final_biomass"]}
    with tempfile.TemporaryDirectory(dir=".") as folder:
        with sweep.run(scenario, path := f"{folder}/r.nc", workers=1) as result:
            rows = result.sizes["sample"]
        turns = [[_run(code, path) for code in (_OURS, _THEIRS)] for _ in range(1 if quick else 2)]
    ours, theirs = map(min, zip(*turns, strict=True))
    agree(ours[2], theirs[2], rtol=1e-9, atol=1e-12)
    texts = [f"{duration(seconds)}, {peak / 1e6:.0f} MB" for seconds, peak, _ in (ours, theirs)]
    ratio = f"{theirs[0] / ours[0]:.2f}×"
    return [Row(f"Sobol indices of {rows:,} rows", texts[0], "SALib", texts[1], ratio)]
