"""Run every benchmark beside its peers, check that the answers agree, and print the table.

    python benchmarks/run.py [NAME ...] [--quick] [--write]

NAME picks among the bench_NAME.py files. --quick runs tiny cases, whose times mean nothing.
--write puts the table in docs/benchmarks.md. Run nothing else meanwhile.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).parent
NAMES = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))


def setting(name, constant, default):
    """A benchmark's constant, read without importing it: its libraries must load after pinning."""
    found = re.search(rf"^{constant} = (\w+)", (HERE / f"bench_{name}.py").read_text("utf-8"), re.M)
    return json.loads(found[1].lower()) if found else default


def without_avx512():
    """The environment that holds numba, NumPy and JAX to AVX2; None if the CPU has no more."""
    from numpy._core._multiarray_umath import __cpu_dispatch__, __cpu_features__

    if not __cpu_features__.get("AVX512F"):
        return None
    wide = [name for name in __cpu_dispatch__ if name.startswith("AVX512") or name == "X86_V4"]
    return {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2,+fma",
        "NPY_DISABLE_CPU_FEATURES": " ".join(wide),
        "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
    }


def measure_apart(name, quick, environment):
    command = [sys.executable, __file__, name, "--child", *["--quick"] * quick]
    done = subprocess.run(command, env=os.environ | environment, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    for flag in "--quick", "--write", "--child":
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    if options.write and (options.names or options.quick):
        parser.error("--write takes the whole run")
    if options.child:
        (name,) = options.names
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: setting(name, "CORES", 1)])
        print(json.dumps(import_module(f"bench_{name}").measure(options.quick)))
        return
    lines = ["| case | fishsweep | beside | which has | ratio |", "|---|---|---|---|---|"]
    print(*lines, sep="\n")
    narrow = None if options.quick else without_avx512()
    for name in options.names or NAMES:
        rows = measure_apart(name, options.quick, {})
        if narrow and setting(name, "ALSO_WITHOUT_AVX512", False):
            again = measure_apart(name, False, narrow)
            rows += [[f"{case} (AVX2 only)", *rest] for case, *rest in again]
        lines += [f"| {' | '.join(row)} |" for row in rows]
        print(*lines[-len(rows) :], sep="\n", flush=True)
    if options.write:
        page = HERE.parent / "docs" / "benchmarks.md"
        before, _, after = re.split(r"<!-- (?:end )?results -->", page.read_text("utf-8"))
        table = "\n".join(["<!-- results -->", *lines, "<!-- end results -->"])
        page.write_text(before + table + after, "utf-8")


if __name__ == "__main__":
    main()
