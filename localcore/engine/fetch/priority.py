"""Holding newer queries back, when together they want more lists than the connections carry.

Hard queries mostly want the same dense part of the graph. Side by side, each would work through
it alone; oldest first, the later ones find it proved, which saves CPU time and requests.
"""

import asyncio
import contextlib
from collections.abc import Iterator

from localcore.engine.fetch.budget import Budget

_ALWAYS_RUNNING = 3
"""So that some requests are in flight while one query computes its next round."""
_NARROW = 8
"""A query that wants at most this many lists is never held back."""


class Priority:
    """`capacity` is how many wanted lists keep the connections busy."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._widths: dict[object, int] = {}
        self._held_back: dict[object, asyncio.Event] = {}
        self.long_search = asyncio.Lock()
        """Held by a search that pauses, so that the next can use what it proves."""

    async def wait(self, query: object, width: int, budget: Budget) -> None:
        """Call between rounds, with the number of lists that the query last wanted."""
        has_eased, self._widths[query] = width < self._widths.get(query, 0), width
        if has_eased:
            self._wake()
        if width > _NARROW and query not in self._ahead():
            turn = self._held_back[query] = asyncio.Event()
            try:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(budget.seconds_left):
                        await turn.wait()
            finally:
                del self._held_back[query]

    def leave(self, query: object) -> None:
        if self._widths.pop(query, None) is not None:
            self._wake()

    def _ahead(self) -> Iterator[object]:
        """The oldest queries, until they want enough lists."""
        wanted = 0
        for count, (query, width) in enumerate(self._widths.items()):
            if count >= _ALWAYS_RUNNING and wanted >= self._capacity:
                return
            yield query
            wanted += width

    def _wake(self) -> None:
        for query in self._ahead() if self._held_back else ():
            if turn := self._held_back.get(query):
                turn.set()
