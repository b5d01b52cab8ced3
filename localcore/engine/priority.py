"""Which of the running queries go on, when together they want more than the connections carry.

Hard queries mostly want the same dense part of the graph. Side by side, each would work through
it alone; oldest first, the later ones find it proved, which saves CPU time and requests.
"""

import asyncio
import contextlib

from localcore.engine.budget import Budget

_ALWAYS_RUNNING = 3
"""Enough that one query's requests fill the pause while another chooses its next."""
_NARROW = 8


class Priority:
    """`capacity` is how many wanted lists keep the connections busy."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._widths: dict[object, int] = {}
        self._eased = asyncio.Event()
        self.long_search = asyncio.Lock()
        """Held by a search that pauses, so that the next can use what it proves."""

    async def wait(self, query: object, width: int, budget: Budget) -> None:
        """Call between rounds, with the number of lists that the query last wanted."""
        if width < self._widths.get(query, 0):
            self._wake()
        self._widths[query] = width
        if width > _NARROW and self._is_behind(query):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(budget.seconds_left):
                    while self._is_behind(query):
                        await self._eased.wait()

    def leave(self, query: object) -> None:
        if self._widths.pop(query, None) is not None:
            self._wake()

    def _is_behind(self, query: object) -> bool:
        wanted = 0
        for ahead, (other, width) in enumerate(self._widths.items()):
            if other is query:
                return ahead >= _ALWAYS_RUNNING and wanted >= self._capacity
            wanted += width
        return False

    def _wake(self) -> None:
        self._eased.set()
        self._eased.clear()
