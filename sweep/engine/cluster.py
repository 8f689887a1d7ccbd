"""Blocks on a dask.distributed cluster."""

import asyncio
import logging
import sys
import threading
import uuid
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, Security, rpc

from sweep._version import __version__
from sweep.engine.blocks import Block
from sweep.engine.job import Job
from sweep.engine.threads import Take
from sweep.errors import InputError, RunError
from sweep.modelling.folders import pack
from sweep.modelling.identity import package_digest
from sweep.store.base import Store

log = logging.getLogger("sweep")

_CONNECT_SECONDS = 6
_IN_FLIGHT = 3  # For each thread: one at work, one waiting, one on its way back.
_AHEAD = 16  # Windows past the oldest unfinished block, whose followers may be held for it.
_RETRIES = 3

_jobs: dict[str, tuple[Job, Store | None]] = {}
_jobs_lock = threading.Lock()


def work(token: str, payload: bytes, block: Block) -> Any:
    """Runs on a worker, which unpacks and compiles a run's job once."""
    with _jobs_lock:
        if token not in _jobs:
            scenario, store = cloudpickle.loads(payload)
            _jobs[token] = Job(scenario), store
            if len(_jobs) > 4:
                del _jobs[next(iter(_jobs))]
        job, store = _jobs[token]
    return block.run(job, store)


def _guarded_work() -> Any:
    """`work`, behind a check of the worker's package.

    A nested function travels by value, so it runs on a worker with any version or none.
    """
    ours = f"{__version__} (code {package_digest()})"

    def guarded(token: str, payload: bytes, block: tuple[Any, ...] | None) -> Any:
        theirs = "not installed"
        with suppress(ImportError):
            from sweep._version import __version__

            theirs = __version__
            from sweep.modelling.identity import package_digest

            theirs += f" (code {package_digest()})"
        if theirs != ours:
            raise RuntimeError(f"fishsweep is {theirs} on a worker and {ours} here")
        if block:
            from sweep.engine.blocks import Block
            from sweep.engine.cluster import work

            return work(token, payload, Block(*block))

    return guarded


async def _knock(address: str) -> None:
    """A Client waits for ever, whatever its timeout, on a port that listens and never speaks."""
    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await asyncio.wait_for(scheduler.identity(), _CONNECT_SECONDS)


class Cluster:
    block_seconds = 0.5
    shares_memory = False

    def __init__(self, client: Any) -> None:
        """`client` is a Client, or else an address or a cluster to connect to."""
        self._ours = not isinstance(client, Client)
        try:
            if isinstance(client, str):
                with ThreadPoolExecutor(1) as pool:  # A notebook's own thread has a loop already.
                    pool.submit(asyncio.run, _knock(client)).result()
            if self._ours:
                client = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise InputError(f"{client!r} is not a scheduler's address: {error}") from None
        except OSError:
            raise RunError(
                f"no dask scheduler answered at {client} within {_CONNECT_SECONDS} seconds. "
                "Check the address, and that `dask scheduler` is running there."
            ) from None
        self._client, self._work = client, _guarded_work()
        try:
            self._ask(lambda: client.run(self._work, "", b"", None))
            self.cores = max(1, self._threads())
        except BaseException:
            self.close()
            raise

    def _ask(self, question: Any) -> Any:
        """Call the cluster, and put its failures in words."""
        try:
            if self._client.status != "running":
                raise CancelledError
            return question()
        except RuntimeError as error:
            if str(error).startswith("fishsweep is "):
                raise RunError(f"{error}. Install the same version on every worker.") from None
            if self._client.status == "running":
                raise
        except CancelledError:
            pass
        except OSError as error:
            if type(error).__name__ != "CommClosedError" and "Timed out" not in str(error):
                raise
        raise RunError("the connection to the dask scheduler was lost.")

    def _threads(self) -> int:
        return sum(self._ask(self._client.nthreads).values())

    def run(self, job: Job, store: Store, blocks: Iterable[Block], take: Take) -> None:
        client, token = self._client, uuid.uuid4().hex
        # A task and not scattered data, so that it outlives the workers that hold it.
        packed = pack((job.scenario, store if store.tile else None))
        payload = self._ask(lambda: client.submit(bytes, packed, key=f"job-{token}"))
        finished: SimpleQueue[Any] = SimpleQueue()
        flying: dict[Any, tuple[int, Block]] = {}
        deaths: Counter[int] = Counter()

        def submit(number: int, block: Block) -> None:
            key = f"block-{token}-{number}-{deaths[number]}"
            future = client.submit(
                self._work, token, payload, tuple(block), key=key, priority=-number
            )
            flying[future] = number, block
            future.add_done_callback(finished.put)

        waiting, threads, idle = enumerate(blocks), self._threads(), False
        upcoming = next(waiting, None)
        try:
            while upcoming or flying:
                window = _IN_FLIGHT * max(threads, 1)
                oldest = min((number for number, _ in flying.values()), default=sys.maxsize)
                while upcoming and len(flying) < window and upcoming[0] < oldest + _AHEAD * window:
                    self._ask(lambda pair=upcoming: submit(*pair))
                    upcoming = next(waiting, None)
                try:
                    future = finished.get(timeout=1.0)
                except Empty:
                    threads = self._threads()
                    if not threads and not idle:
                        log.info("Waiting for workers to join the cluster.")
                    idle = not threads
                    continue
                number, block = flying.pop(future)
                try:
                    take(block, self._ask(future.result))
                except KilledWorker:
                    deaths[number] += 1
                    if deaths[number] > _RETRIES:
                        raise RunError("workers keep dying on one block; see their logs.") from None
                    self._ask(lambda pair=(number, block): submit(*pair))
                future.release()
                if number % window == 0:  # Workers may have joined.
                    threads = self._threads()
        finally:
            for future in [*flying, payload]:
                future.release()

    def close(self) -> None:
        if self._ours:
            self._client.close()
