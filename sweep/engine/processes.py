"""Plain calls on processes of our own, so that they use every core.

A worker is a new Python that imports nothing of the user's script, so a script needs no guard
and a notebook works too. It ends when its pipe closes, or when it has been idle for a while.
"""

import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np

from sweep.modelling.call import INTERRUPTED, Call, Codes
from sweep.modelling.declare import Floats
from sweep.modelling.folders import pack
from sweep.status import EXCEPTION

log = logging.getLogger("sweep")

_START = "import sys; sys.path[:] = sys.argv[1:]; import sweep.engine.processes as p; p.serve()"
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_IDLE_SECONDS = 30.0
_WORTH_STARTING = 1.0  # Seconds of work.
_SLOW = 0.1  # Seconds a call. A slower one would hold up Ctrl-C if it ran in this process.


def serve() -> None:
    """A worker's life. The user's prints go to standard error, clear of the pipes."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    source, sink = (os.fdopen(os.dup(k), mode) for k, mode in enumerate(("rb", "wb")))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                tasks.put(pickle.load(source))
        os._exit(0)  # The run is over, or its process was killed.

    def answer(value: Any) -> None:
        sys.stdout.flush()
        try:
            pickle.dump(value, sink, protocol=5)
            sink.flush()
        except OSError:  # Nobody is listening any more.
            os._exit(0)

    try:
        call = pickle.loads(pickle.load(source))
    except Exception as error:
        return answer(f"{type(error).__name__}: {error}")
    answer(None)
    threading.Thread(target=listen, daemon=True).start()
    with suppress(queue.Empty):
        while True:
            rows, shapes = tasks.get(timeout=_IDLE_SECONDS)
            status, outputs = np.zeros(rows.shape[1], np.int8), [np.empty(s) for s in shapes]
            answer((call.run(rows, status, outputs), status, outputs))
    os._exit(0)


class _NoWorkerError(Exception):
    """The function cannot be run in another process."""


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=dict.fromkeys(_ONE_THREAD, "1") | dict(os.environ),
        )
        self.stop = weakref.finalize(self, _stop, self.process)

    def ask(self, question: Any) -> Any:
        """Raises EOFError if the worker has ended."""
        sink: IO[bytes]
        sink, source = self.process.stdin, self.process.stdout  # type: ignore[assignment]
        try:
            pickle.dump(question, sink, protocol=5)
            sink.flush()
            return pickle.load(source)  # type: ignore[arg-type]
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(5)
            self.stop()
            if self.process.returncode in INTERRUPTED:
                raise KeyboardInterrupt from None
            raise EOFError from None


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    for pipe in process.stdin, process.stdout:
        with suppress(OSError):
            pipe.close()  # type: ignore[union-attr]


class Processes:
    """Each thread that calls this gets a worker. One thread alone, or a short run, needs none."""

    def __init__(self, call: Call, seconds_each: float, count: int) -> None:
        self._call, self._slow = call, seconds_each > _SLOW
        self._long, self._born = seconds_each * count > _WORTH_STARTING, time.monotonic()
        self._here = threading.Lock()
        self._packed: bytes | None = None
        self._shared = self._alone = self._halted = False
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._workers: weakref.WeakSet[_Worker] = weakref.WeakSet()

    def halt(self) -> None:
        """End the workers, and with them any call that is under way."""
        self._halted = True
        for worker in list(self._workers):
            worker.process.kill()

    def __call__(self, rows: Floats, status: Codes, outputs: Sequence[Floats]) -> str:
        """As `Call.run`."""
        if self._long or time.monotonic() - self._born > _WORTH_STARTING:
            beside = self._slow and threading.current_thread() is not threading.main_thread()
            self._shared |= beside or self._here.locked()
        if self._shared:
            with suppress(_NoWorkerError):
                return self._elsewhere(rows, status, outputs)
        with self._here:
            return self._call.run(rows, status, outputs)

    def explain(self, row: Floats) -> str:
        """Why one scenario raises in compiled code."""
        silent = (
            f"{self._call.scenario_text(row[:, 0].tolist())}, compiled code raised an exception"
        )
        return self(row, *self._call.empty(1)) or silent

    def _take(self) -> _Worker:
        if self._halted:
            raise KeyboardInterrupt
        with suppress(queue.Empty):
            return self._idle.get_nowait()
        if self._alone:
            raise _NoWorkerError
        try:
            self._packed = self._packed or pack(self._call)
            self._workers.add(worker := _Worker())
            if not (trouble := worker.ask(self._packed)):
                return worker
        except Exception as error:
            trouble = f"{type(error).__name__}: {error}"
        if not self._alone and not self._halted:
            log.warning("The model runs on one core: it cannot be sent to another (%s).", trouble)
        self._alone = True
        return self._take()

    def _elsewhere(self, rows: Floats, status: Codes, outputs: Sequence[Floats]) -> str:
        """A scenario that keeps ending its worker counts as one that raised."""
        count = len(status)
        for _ in range(3 if count == 1 else 1):
            worker = self._take()
            with suppress(EOFError):
                text, status[:], found = worker.ask((rows[:, :count], [o.shape for o in outputs]))
                self._idle.put(worker)
                for output, values in zip(outputs, found, strict=True):
                    output[...] = values
                return str(text)
        if self._halted:
            raise KeyboardInterrupt
        if count == 1:
            status[:] = EXCEPTION
            place = self._call.scenario_text(self._call.codes(rows, 0))
            return f"{place}, its process ended, with the code {worker.process.returncode}"
        halves = slice(count // 2), slice(count // 2, count)
        texts = [self._elsewhere(rows[:, k], status[k], [o[k] for o in outputs]) for k in halves]
        return texts[0] or texts[1]
