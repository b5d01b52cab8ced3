"""One quota for many vertices: cheap answers first, and the rest in growing rounds.

Every vertex's own list comes first, since that alone bounds its core number. Then each open vertex
may order 1 page, then 2, 4 and so on. A vertex whose own list is not yet whole gets eight times as
many for that list. A round only asks the question again: what was read is kept by the session.
"""

import asyncio
import math
from collections import defaultdict, deque
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import dataclass
from typing import NamedTuple

from localcore.engine.batches import Vertices, chunks
from localcore.engine.budget import Budget
from localcore.records import Estimate, Row
from localcore.sources.protocol import Vertex

MOST_HELD = 100_000
_OWN_LIST_FACTOR = 8


class Turn(NamedTuple):
    """One vertex's part in a round, with what it has used in earlier ones."""

    vertex: Vertex
    pages: float = math.inf
    own_list_only: bool = False
    fetches: int = 0
    seconds: float = 0


class Result(NamedTuple):
    row: Row
    seconds: float
    """In all its rounds."""
    is_final: bool


class _Round(NamedTuple):
    level: int
    """−1 for the round that reads the first page of each vertex's own list."""
    is_deep: bool
    """Whether lists other than the vertex's own may be read."""

    @property
    def pages(self) -> int:
        return 1 if self.level < 0 else (1 if self.is_deep else _OWN_LIST_FACTOR) << self.level

    def following(self, upper: int | None) -> "_Round":
        if self.is_deep or self.level < 0:
            return _Round(self.level + 1, upper is not None)
        return _Round(self.level, True)


@dataclass(slots=True)
class _Held:
    vertex: Vertex
    result: Result | None = None
    is_final: bool = False


class FairBatch:
    """`answer` gives the results of one round's turns, in their order."""

    def __init__(
        self, budget: Budget, answer: Callable[[list[Turn]], AsyncGenerator[Result, None]]
    ) -> None:
        self._budget, self._answer = budget, answer
        self._held: deque[_Held] = deque()
        self._rounds: defaultdict[_Round, list[_Held]] = defaultdict(list)
        self._room, self._has_input = asyncio.Semaphore(MOST_HELD), asyncio.Event()

    def held_rows(self) -> list[Row]:
        """What is known of the vertices whose rows have not come out."""
        return [held.result.row for held in self._held if held.result is not None]

    async def rows(self, vertices: Vertices) -> AsyncGenerator[Row, None]:
        """In input order. It waits for input only when no held vertex is open."""
        feeder = asyncio.create_task(self._feed(vertices))
        feeder.add_done_callback(lambda _: self._has_input.set())
        try:
            while self._held or not feeder.done():
                self._has_input.clear()
                await (asyncio.sleep(0) if self._rounds else self._has_input.wait())
                async with aclosing(self._next_round(feeder.done())) as steps:
                    async for _ in steps:
                        while self._held and self._held[0].is_final:
                            result = self._held.popleft().result
                            assert result is not None
                            self._room.release()
                            yield result.row
            await feeder
        finally:
            feeder.cancel()
            await asyncio.gather(feeder, return_exceptions=True)

    async def _feed(self, vertices: Vertices) -> None:
        async for (vertex,) in chunks(vertices, 1):
            await self._room.acquire()
            self._held.append(held := _Held(vertex))
            self._rounds[_Round(-1, False)].append(held)
            self._has_input.set()

    async def _next_round(self, has_all_input: bool) -> AsyncGenerator[None, None]:
        """Yields whenever a vertex has become final."""
        if not self._rounds:
            return
        budget, current = self._budget, min(self._rounds)
        pages: float = current.pages
        if is_last := not budget.can_pay:
            # The lists that others have read since may tighten each row, if there is time for it.
            self._rounds.clear()
            for held in self._held:
                held.is_final |= budget.is_late and held.result is not None
            asked = [held for held in self._held if not held.is_final]
            yield
        else:
            if has_all_input and budget.seconds_left is None and current.is_deep:
                # Skip the small rounds where an equal share of a quarter of the quota is more.
                pages = max(
                    pages, budget.fetches_left // (4 * sum(map(len, self._rounds.values())))
                )
            # If the quota ends in this round, the low upper bounds are the cheapest to prove.
            asked = sorted(self._rounds.pop(current), key=lambda held: _upper(held) or 0)
        turns = [_turn(held, pages, not current.is_deep) for held in asked]
        async with aclosing(self._answer(turns)) as results:
            waiting = iter(asked)
            async for result in results:
                held = next(waiting)
                held.result, held.is_final = result, is_last or result.is_final
                if held.is_final:
                    yield
                else:
                    self._rounds[current.following(_upper(held))].append(held)


def _upper(held: _Held) -> int | None:
    row = held.result and held.result.row
    return None if not row else row.k_hat if isinstance(row, Estimate) else row.upper


def _turn(held: _Held, pages: float, own_list_only: bool) -> Turn:
    used = () if held.result is None else (held.result.row.fetches, held.result.seconds)
    return Turn(held.vertex, pages, own_list_only, *used)
