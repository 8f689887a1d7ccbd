"""Blocks on a dask.distributed cluster.

Tasks name their functions and carry no bytecode, so the scheduler needs no fishsweep, and a worker
with another Python can be refused before it is harmed.
"""

import asyncio
import logging
import math
import operator
import sys
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from pkgutil import resolve_name
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, KilledWorker, Security, rpc

from sweep.engine.blocks import Block
from sweep.engine.edition import EDITION
from sweep.engine.job import Job
from sweep.engine.pace import Pace
from sweep.engine.threads import Take
from sweep.errors import InputError, RunError
from sweep.modelling.folders import pack
from sweep.store.base import Store

log = logging.getLogger("sweep")

_CONNECT_SECONDS = 6
_IN_FLIGHT = 3  # For each thread: one at work, one waiting, one on its way back.
_AHEAD = 16  # Windows past the oldest unfinished block, whose followers may be held for it.
_RETRIES = 3
_BLOCKS_A_SECOND = 50  # At most. Each costs the scheduler and the client some milliseconds.
_MOST_STAND_INS = 1000
_DASK_LOGS = ("distributed.client", "distributed.batched", "tornado.application")


async def _knock(address: str) -> None:
    """A Client waits for ever, whatever its timeout, on a port that listens and never speaks."""
    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        await asyncio.wait_for(scheduler.identity(), _CONNECT_SECONDS)


def _is_news(record: logging.LogRecord) -> bool:
    """dask logs a traceback for each thing that it cannot send to a scheduler that has gone."""
    error = record.exc_info[1] if record.exc_info else None
    lost = isinstance(error, OSError | CancelledError | asyncio.CancelledError)
    return not lost and not str(record.msg).startswith("Failed to reconnect")


class Cluster:
    shortest_block = 0.5  # Seconds.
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
        for name in _DASK_LOGS if self._ours else ():
            logging.getLogger(name).addFilter(_is_news)
        self._client, self.cores = client, 1
        self._checked: set[str] = set()
        try:
            self._look()
        except BaseException:
            self.close()
            raise

    @property
    def block_seconds(self) -> float:
        return max(self.shortest_block, self.cores / _BLOCKS_A_SECOND)

    def _ask(self, question: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Call the cluster, and put the loss of it in words."""
        try:
            if self._client.status == "running":
                return question(*arguments, **options)
        except CancelledError:
            pass
        except Exception as error:
            broken = type(error).__name__ == "CommClosedError" or "Timed out" in str(error)
            if self._client.status == "running" and not (isinstance(error, OSError) and broken):
                raise
        raise RunError("the connection to the dask scheduler was lost.")

    def _look(self) -> bool:
        """Count the threads, and refuse any new worker of another edition. Is there a worker?"""
        threads = self._ask(self._client.nthreads)
        self.cores = max(1, sum(threads.values()))

        def read(name: str, workers: list[str]) -> dict[str, Any]:
            return self._ask(
                self._client.run, resolve_name, name, workers=workers, on_error="return"
            )

        new = sorted(threads.keys() - self._checked)
        for worker, theirs in read("sweep.engine.edition:EDITION", new).items() if new else ():
            if isinstance(theirs, ImportError | AttributeError):
                theirs = read("sweep._version:__version__", [worker])[worker]
                theirs = f"{theirs} (other code)" if isinstance(theirs, str) else "not installed"
            if isinstance(theirs, str):  # Else it has just died.
                if theirs != EDITION:
                    raise RunError(
                        f"fishsweep is {theirs} on a worker and {EDITION} here. Install the same "
                        "version, on the same Python, on every worker."
                    )
                self._checked.add(worker)
        return bool(threads)

    def run(self, job: Job, store: Store, blocks: Iterable[Block], take: Take, pace: Pace) -> None:
        client, token = self._client, uuid.uuid4().hex
        # Tasks and not scattered data, so that they outlive the workers that hold them.
        packed = pack((job.scenario, store if store.tile else None))
        with warnings.catch_warnings():  # It is sent once, so dask's advice does not apply.
            warnings.filterwarnings("ignore", "Sending large graph")
            payload = self._ask(client.submit, bytes, packed, key=f"job-{token}")
        work = self._ask(
            client.submit, resolve_name, "sweep.engine.worker:work", key=f"work-{token}"
        )
        finished: SimpleQueue[Any] = SimpleQueue()
        flying: dict[Any, int] = {}
        unfinished: dict[int, Block] = {}  # The oldest first.
        deaths: Counter[int] = Counter()
        stand_ins: list[Any] = []

        def submit(numbers: list[int]) -> None:
            """Together, since each message costs the scheduler far more than a task in it."""
            shared = ([each] * len(numbers) for each in (work, EDITION, token, payload))
            tasks = operator.call, *shared, [tuple(unfinished[number]) for number in numbers]
            keys = [f"block-{token}-{number}-{deaths[number]}" for number in numbers]
            futures = self._ask(client.map, *tasks, key=keys, priority=-numbers[0])
            for future, number in zip(futures, numbers, strict=True):
                flying[future] = number
                future.add_done_callback(finished.put)

        waiting, looked_at, idle = enumerate(blocks), time.monotonic(), False
        upcoming = next(waiting, None)
        try:
            while upcoming or flying:
                window = _IN_FLIGHT * self.cores
                last = next(iter(unfinished), sys.maxsize) + _AHEAD * window
                room = window - len(flying)
                numbers: list[int] = []
                if finished.empty() or room >= self.cores:
                    while upcoming and len(numbers) < room and upcoming[0] < last:
                        numbers.append(upcoming[0])
                        unfinished[upcoming[0]] = upcoming[1]
                        upcoming = next(waiting, None)
                for start in range(0, len(numbers), self.cores):  # In turns, to keep their order.
                    submit(numbers[start : start + self.cores])
                if time.monotonic() - looked_at > 1:
                    was_idle, idle = idle, not self._look()
                    if idle and not was_idle:
                        log.info("Waiting for workers to join the cluster.")
                    self._show_demand(stand_ins, math.ceil(pace.left / pace.size()) - len(flying))
                    looked_at = time.monotonic()
                try:
                    future = finished.get(timeout=0.5)
                except Empty:
                    continue
                number = flying.pop(future)
                try:
                    done = self._ask(future.result)
                except KilledWorker:
                    deaths[number] += 1
                    if deaths[number] > _RETRIES:
                        raise RunError("workers keep dying on one block; see their logs.") from None
                    submit([number])
                except Exception:
                    self._look()  # A worker of another edition may have joined.
                    raise
                else:
                    take(unfinished.pop(number), done)
                future.release()
        finally:
            for future in [*flying, *stand_ins, payload, work]:
                future.release()

    def _show_demand(self, stand_ins: list[Any], blocks: int) -> None:
        """Let an adaptive cluster see the blocks that are held back, and so grow to meet them.

        Each has a task that no worker can take. Real ones would pile up results.
        """
        wanted = min(max(blocks, 0), max(_MOST_STAND_INS, 2 * self.cores))
        while len(stand_ins) > wanted:
            stand_ins.pop().release()
        token = uuid.uuid4().hex
        if keys := [f"block-{token}-{n}" for n in range(wanted - len(stand_ins))]:
            unmet = {"sweep-stand-in": 1}
            stand_ins += self._ask(
                self._client.map, len, [()] * len(keys), key=keys, resources=unmet
            )

    def close(self) -> None:
        if self._ours:
            with suppress(OSError, TimeoutError):  # The scheduler may have gone.
                self._client.close(timeout=_CONNECT_SECONDS)
            for name in _DASK_LOGS:
                logging.getLogger(name).removeFilter(_is_news)
