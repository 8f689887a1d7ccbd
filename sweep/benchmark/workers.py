"""A cluster that can be held to its first few workers."""

import operator
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pkgutil import resolve_name
from typing import Any

from distributed import Client

from sweep.engine.cluster import Cluster
from sweep.engine.run import run
from sweep.errors import RunError


class Workers(Client):
    """A client of our own, through which the engine sees and uses only the `chosen` workers."""

    def __init__(self, scheduler: Any) -> None:
        with closing(Cluster(scheduler)):  # It words the failures, and checks each edition.
            security = scheduler.security if isinstance(scheduler, Client) else None
            address = scheduler.scheduler.address if security else scheduler
            super().__init__(address, security=security, set_as_default=False)
        #: Those of each worker, by its address.
        self.threads: dict[str, int] = super().nthreads()
        self._chosen = list(self.threads)
        if not self.threads:
            self.close()
            raise RunError(f"the scheduler at {address} has no workers to measure. Start some.")

    def nthreads(self) -> Any:
        if found := {k: count for k, count in super().nthreads().items() if k in self._chosen}:
            return found
        raise RunError("workers left the cluster while it was being measured.")

    def map(self, *arguments: Any, **options: Any) -> Any:
        return super().map(*arguments, workers=self._chosen, **options)

    def sweep_on(self, count: int, scenario: dict[str, Any]) -> Any:
        self._chosen = list(self.threads)[:count]
        return run(scenario, client=self)

    @contextmanager
    def compiling(self, scenario: dict[str, Any]) -> Iterator[None]:
        """Every worker runs a small `scenario` meanwhile, so that none compiles while timed."""
        sweep = self.submit(resolve_name, "sweep:run", pure=False)
        place = {"allow_other_workers": True, "pure": False}  # In case that one leaves.
        runs = [
            self.submit(operator.call, sweep, scenario, workers=[each], **place)
            for each in self.threads
        ]
        yield
        self.gather(runs, errors="skip")  # A fault comes again in the first sweep, which words it.
