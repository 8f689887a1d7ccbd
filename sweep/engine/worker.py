"""What runs on a cluster's workers."""

import threading
from typing import Any

import cloudpickle

from sweep.engine.blocks import Block
from sweep.engine.edition import EDITION
from sweep.engine.job import Job
from sweep.store.base import Store

_jobs: dict[str, tuple[Job, Store | None]] = {}
_jobs_lock = threading.Lock()


def work(edition: str, token: str, payload: bytes, block: tuple[Any, ...]) -> Any:
    """A worker unpacks and compiles a run's job once, and only if it is of the same edition."""
    if edition != EDITION:  # The payload may hold bytecode, which would crash another Python.
        raise RuntimeError(f"fishsweep is {EDITION} on a worker and {edition} here")
    with _jobs_lock:
        if token not in _jobs:
            scenario, store = cloudpickle.loads(payload)
            _jobs[token] = Job(scenario), store
            if len(_jobs) > 4:
                del _jobs[next(iter(_jobs))]
        job, store = _jobs[token]
    return Block(*block).run(job, store)
