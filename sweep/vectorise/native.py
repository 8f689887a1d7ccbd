"""LLVM IR to machine code. The cache is keyed by the IR itself, so it cannot be stale."""

import ctypes
import hashlib
import re
import sys
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from sweep.vectorise import cpu
from sweep.vectorise.values import Decline

_POINTER, _WHOLE = ctypes.c_void_p, ctypes.c_int64
_KERNEL = ctypes.CFUNCTYPE(None, _POINTER, _WHOLE, _WHOLE, *[_POINTER] * 4)
_lock = threading.Lock()
_loaded: dict[str, tuple[Any, Any]] = {}  # With each kernel, the engine that owns its memory.


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    reloc = "static" if cpu.TRIPLE.startswith("x86") else "default"
    return llvm.Target.from_triple(cpu.TRIPLE).create_target_machine(
        cpu.NAME, cpu.FEATURES, opt=2, reloc=reloc, codemodel="jitdefault", jit=True
    )


def _compile(text: str) -> bytes:
    machine, module = _machine(), llvm.parse_assembly(text)
    module.triple, module.data_layout = cpu.TRIPLE, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


@cache
def _link(home: str, name: str) -> None:
    libm = "ucrtbase" if sys.platform == "win32" else None
    file = import_module("numpy.random._generator").__file__ if home == "numpy" else libm
    try:
        address = ctypes.cast(getattr(ctypes.CDLL(file), name), _POINTER).value
    except (OSError, AttributeError):
        raise Decline(f"this machine's libraries do not offer {name}") from None
    llvm.add_symbol(f"{home}.{name}", address)


def kernel(text: str, folder: Path, announce: Callable[[], None]) -> Callable[..., None]:
    """A kernel that releases the GIL. `announce` is called if it has to be compiled."""
    made_of = repr(
        (text, cpu.TRIPLE, cpu.NAME, cpu.FEATURES, llvmlite.__version__, llvm.llvm_version_info)
    )
    key = hashlib.sha256(made_of.encode()).hexdigest()[:32]
    with _lock:
        if key not in _loaded:
            for home, name in re.findall(r"^declare double @(libm|numpy)\.(\w+)", text, re.M):
                _link(home, name)
            if not (made := _read(folder / key)):
                announce()
                _write(folder / key, made := _compile(text))
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(made))
            engine.finalize_object()
            _loaded[key] = _KERNEL(engine.get_function_address("kernel")), engine
        return _loaded[key][0]  # type: ignore[no-any-return]


def _seal(path: Path, made: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + made).digest()


def _read(path: Path) -> bytes | None:
    with suppress(OSError):
        stored = path.read_bytes()
        return stored[32:] if stored[:32] == _seal(path, stored[32:]) else None
    return None


def _write(path: Path, made: bytes) -> None:
    """Without a writable folder, each process compiles afresh."""
    temporary = path.with_name(uuid.uuid4().hex)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            temporary.write_bytes(_seal(path, made) + made)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
