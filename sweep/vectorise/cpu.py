"""The CPU that code is made for: this machine's, or the one that numba is told to take."""

import os
from contextlib import suppress

import llvmlite.binding as llvm


def _features() -> str:
    with suppress(RuntimeError):
        return "" if NAME == "generic" else str(llvm.get_host_cpu_features().flatten())
    return ""


TRIPLE: str = llvm.get_process_triple()
NAME: str = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
FEATURES = os.environ.get("NUMBA_CPU_FEATURES", _features())
HAS_FMA = "+fma" in FEATURES.split(",") or TRIPLE.startswith(("aarch64", "arm64"))
#: Lanes. Several of the CPU's vectors, so that one works while another waits; with more, the
#: registers run out.
WIDTH = 32 if "+avx512f" in FEATURES.split(",") else 16
