"""The run's `total_fetches`, held by the scheduler as a Dask `Queue` of shares.

A process takes a share out before it spends any of it, and puts back what it has left. So the
total holds whatever fails: a task that is run again must take new shares, and all that a killed
worker can do is lose what it had taken. A Dask `Semaphore` would hand that out again.
"""

import contextlib
from typing import Any

from localcore.engine.fetch.budget import Budget

_FEWEST_SHARES = 32
_SHARES_PER_WORKER = 4
_RACE_SECONDS = 0.05


class SharedBudget:
    """Makes a process's `budget` draw on the queue. Each draw waits for the scheduler."""

    def __init__(self, name: str, client: Any, budget: Budget) -> None:
        import distributed

        open_queue: Any = distributed.Queue
        self._queue, self._budget = open_queue(name, client), budget
        self._found_empty = False
        budget.draw_from(self._take)

    def fill(self, fetches: int, workers: int) -> None:
        """Shares shrink with what is left, so that little lies idle when the pool runs dry."""
        while fetches > 0:
            share = max(1, fetches // max(_FEWEST_SHARES, _SHARES_PER_WORKER * workers))
            self._queue.put(str(share))  # As text, since a message's integers have 64 bits.
            fetches -= share

    def give_back(self) -> None:
        """Return what is unspent, and be ready to find what others have returned."""
        self._found_empty = False
        if (unspent := self._budget.give_up_rest()) > 0:
            self._queue.put(str(unspent))

    def close(self) -> None:
        with contextlib.suppress(Exception):  # The scheduler may be gone, and the queue with it.
            self._queue.close()

    def _take(self) -> int:
        with contextlib.suppress(TimeoutError):  # Another process was quicker.
            if not self._found_empty and self._queue.qsize():
                return int(self._queue.get(timeout=_RACE_SECONDS))
        self._found_empty = True
        return 0
