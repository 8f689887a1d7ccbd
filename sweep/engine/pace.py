"""How many scenarios a block should have, from what the latest blocks took."""

from collections import deque
from statistics import median
from typing import Any

_SHORTEST_BLOCK = 0.005  # Seconds.
_SHARES = 8  # Blocks for each core, so that a short sweep is still shared out.


class Pace:
    def __init__(self, each: float, count: int, scheduler: Any, lanes: int = 1) -> None:
        """`each` is a first guess at a scenario's seconds. The scheduler's cores may change.

        Fewer scenarios than a kernel's `lanes` take as long as that many.
        """
        self._count, self._scheduler, self._lanes = count, scheduler, lanes
        self._latest = deque([each], maxlen=5)
        #: The seconds that a scenario takes: a median, which one stall leaves alone.
        self.each = each
        #: The scenarios still to come in.
        self.left = count

    def record(self, scenarios: int, seconds: float) -> None:
        self.left -= scenarios
        if scenarios:
            self._latest.append(max(seconds, 1e-6) / scenarios)
            self.each = median(self._latest)

    def size(self) -> int:
        cores, longest = self._scheduler.cores, self._scheduler.block_seconds
        share = self._count * self.each / (1 if cores == 1 else _SHARES * cores)
        return max(self._lanes, int(min(longest, max(share, _SHORTEST_BLOCK)) / self.each))
