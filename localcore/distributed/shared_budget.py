"""The run's `total_fetches`, held by the scheduler as a queue of shares.

A process takes a share out before it spends any of it, and puts back what it has left. So the
total holds whatever fails: a task that is run again must take new shares, and all that a killed
worker can do is lose what it had taken.
"""

import contextlib
from typing import Any

from localcore.engine.budget import Budget

_FEWEST_SHARES = 32
_SHARES_PER_WORKER = 4
_RACE_SECONDS = 0.05


class SharedBudget:
    """One process's handle on the queue. Its calls block for a round trip to the scheduler."""

    def __init__(self, name: str, client: Any) -> None:
        import distributed

        open_queue: Any = distributed.Queue
        self._queue = open_queue(name, client)

    def fill(self, fetches: int, workers: int) -> None:
        """Shares shrink with what is left, so that little lies idle when the pool runs dry."""
        while fetches > 0:
            share = max(1, fetches // max(_FEWEST_SHARES, _SHARES_PER_WORKER * workers))
            self.put(share)
            fetches -= share

    def put(self, share: int) -> None:
        self._queue.put(str(share))  # As text, since a message's integers have 64 bits.

    def take(self) -> int:
        """0 if there is none."""
        with contextlib.suppress(TimeoutError):  # Another process was quicker.
            if self._queue.qsize():
                return int(self._queue.get(timeout=_RACE_SECONDS))
        return 0

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The scheduler may be gone, and the queue with it.
            self._queue.close()


class PooledBudget(Budget):
    """Takes a share whenever it has spent the last."""

    def __init__(self, pool: SharedBudget, seconds: float | None) -> None:
        super().__init__(0, seconds)
        self._pool = pool
        self._found_empty = False

    @property
    def can_pay(self) -> bool:
        if self.spent >= self._limit and not self._found_empty and not self.is_late:
            share = self._pool.take()
            self._limit += share
            self._found_empty = not share
        return super().can_pay

    def give_back(self) -> None:
        """Return what is unspent, and be ready to find what others have returned."""
        unspent, self._limit = int(self._limit) - self.spent, self.spent
        self._found_empty = False
        if unspent > 0:
            self._pool.put(unspent)
