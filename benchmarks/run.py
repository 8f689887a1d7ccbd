"""Run the benchmarks, and put each one's rows in docs/benchmarks.md as it ends.

    python benchmarks/run.py [NAME ...] [--print] [--quick]

NAME picks among the bench_NAME.py files; the rows of the others are kept. --print leaves the page
alone. So does --quick, which runs tiny cases whose times mean nothing. Run nothing else meanwhile.
"""

import argparse
import ast
import json
import os
import re
import subprocess
import sys
from importlib import import_module
from itertools import groupby
from pathlib import Path

from llvmlite.binding import get_host_cpu_name

HERE = Path(__file__).parent
NAMES = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
PAGE = HERE.parent / "docs" / "benchmarks.md"
HEADER = "| case | fishsweep | beside: ratio |\n|---|---|---|"


def source(name):
    return (HERE / f"bench_{name}.py").read_text("utf-8")


def setting(name, constant, default):
    """A benchmark's constant, read without importing it: its libraries must load after pinning."""
    found = re.search(rf"^{constant} = (\w+)", source(name), re.M)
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


def as_lines(name, rows, cpu):
    """A benchmark's part of the table: its method's first sentence, and a line for each case."""
    method = ast.get_docstring(ast.parse(source(name)))
    method = " ".join(re.split(r"(?<=\.)\s", method)[0].split())
    lines = [f"| **[{name}](../benchmarks/bench_{name}.py)** ({cpu}) {method} |"]
    for (case, ours), group in groupby(rows, lambda row: row[:2]):
        peers = [f"{', '.join(filter(None, row[2:4]))}: {row[4]}" for row in group]
        lines.append(f"| {case} | {ours} | {'; '.join(peers)} |")
    return "\n".join(lines)


def with_lines(page, name, lines):
    """The page with one benchmark's lines replaced, and those of the others as they were."""
    before, table, after = re.split(r"<!-- (?:end )?results -->", page)
    parts = re.findall(r"^(\| \*\*\[(\w+).*(?:\n\| (?!\*\*\[).*)*)", table, re.M)
    kept = {each: text for text, each in parts if each in NAMES} | {name: lines}
    table = "\n".join([HEADER, *(kept[each] for each in sorted(kept))])
    return f"{before}<!-- results -->\n{table}\n<!-- end results -->{after}"


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    for flag in "--print", "--quick", "--child":
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"no benchmark {', '.join(sorted(unknown))}; there are {', '.join(NAMES)}")
    if options.child:
        (name,) = options.names
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: setting(name, "CORES", 1)])
        print(json.dumps(import_module(f"bench_{name}").measure(options.quick)))
        return
    print(HEADER)
    narrow, failed = None if options.quick else without_avx512(), []
    for name in options.names or NAMES:
        try:
            rows = measure_apart(name, options.quick, {})
            if narrow and setting(name, "ALSO_WITHOUT_AVX512", False):
                again = measure_apart(name, False, narrow)
                rows += [[f"{case} (AVX2 only)", *rest] for case, *rest in again]
        except subprocess.CalledProcessError:  # It has said why. The others still run.
            failed.append(name)
            continue
        print(lines := as_lines(name, rows, get_host_cpu_name()), flush=True)
        if not (options.print or options.quick):
            PAGE.write_text(with_lines(PAGE.read_text("utf-8"), name, lines), "utf-8")
    if failed:
        sys.exit(f"These failed, and keep their old rows: {', '.join(failed)}")


if __name__ == "__main__":
    main()
