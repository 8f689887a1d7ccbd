"""Blocks on this machine's cores, through dask's threaded scheduler."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice

import dask.threaded
from dask.system import cpu_count

from sweep.engine.blocks import Block, Done
from sweep.engine.job import Job
from sweep.engine.pace import Pace
from sweep.store.base import Store

Take = Callable[[Block, Done], None]

_BLOCKS_IN_GRAPH = 16  # For each worker. A graph of every block would grow with the sweep.


class Threads:
    block_seconds = 0.2
    shares_memory = True

    def __init__(self, workers: int | None) -> None:
        self.cores = workers or cpu_count()

    def run(self, job: Job, store: Store, blocks: Iterable[Block], take: Take, pace: Pace) -> None:
        def work(block: Block) -> None:
            take(block, block.run(job, store))

        waiting, each = iter(blocks), 2  # The first graph is small, as its blocks' size is a guess.
        pool = ThreadPoolExecutor(self.cores, "sweep")
        try:
            while batch := list(islice(waiting, each * self.cores)):
                each = _BLOCKS_IN_GRAPH
                # dask starts the keys that sort last first, and a disk likes its writes in order.
                keys = [f"block-{len(batch) - n:06d}" for n in range(len(batch))]
                graph = {key: (partial(work, b),) for key, b in zip(keys, batch, strict=True)}
                dask.threaded.get(graph, keys, pool=pool)
        finally:
            job.evaluator.halt()
            pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        pass
