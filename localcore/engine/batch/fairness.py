"""One quota for many vertices: cheap answers first, and the rest in growing rounds.

Every vertex's own list comes first, since that alone bounds its core number. Then each open vertex
may order 1 page, then 2, 4 and so on. A vertex whose own list is not yet whole gets eight times as
many for that list. A round only asks the question again: what was read is kept by the session.
"""

import asyncio
import math
import time
from collections import defaultdict, deque
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any, NamedTuple

from localcore.engine.arrays.use import ArrayUse
from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.batch.streams import Vertices, until_late
from localcore.engine.choice import Question
from localcore.engine.fetch.budget import Budget
from localcore.engine.questions import RowQuestion
from localcore.engine.session import Session
from localcore.errors import UntrustedSource
from localcore.records import Row
from localcore.sources.protocol import Vertex

_MOST_HELD, _READ_AT_ONCE = 100_000, 1000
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
    """Summed over its rounds."""
    is_final: bool


@dataclass(frozen=True)
class InTurns(Question[Turn, Result]):
    """Runs `question` for one `Turn` of a vertex at a time. It has the limits of `question`."""

    question: RowQuestion[Any]

    def budget_for(self, session: Session, subject: Turn) -> Budget:
        budget = self.question.budget(session)
        budget.take_turn(subject.fetches, subject.pages, subject.own_list_only)
        if self.max_seconds:
            budget.start_clock(self.max_seconds - subject.seconds)
        return budget

    async def search(self, session: Session, subject: Turn, budget: Budget) -> Result:
        started = time.monotonic()
        row = await self.question.search(session, subject.vertex, budget)
        seconds = subject.seconds + time.monotonic() - started
        is_late = self.max_seconds is not None and seconds >= self.max_seconds
        return Result(row, seconds, row.status != "budget" or budget.is_spent or is_late)

    def from_arrays(self, use: ArrayUse, subjects: Sequence[Turn]) -> list[Result]:
        use.fetches[1:] = [turn.fetches for turn in subjects[1:]]
        rows = self.question.from_arrays(use, [turn.vertex for turn in subjects])
        return [Result(row, 0, True) for row in rows]

    def passes(self, whole: WholeArrays, count: int) -> int:
        return self.question.passes(whole, count)

    def price(self, whole: WholeArrays, count: int) -> float:
        return self.question.price(whole, count)


class _Round(NamedTuple):
    level: int
    """−1 for the round that reads the first page of each vertex's own list."""
    is_deep: bool
    """Whether lists other than the vertex's own may be read."""

    @property
    def pages(self) -> int:
        return 1 if self.level < 0 else (1 if self.is_deep else _OWN_LIST_FACTOR) << self.level

    def following(self, upper: float | None) -> "_Round":
        if self.is_deep or self.level < 0:
            return _Round(self.level + 1, upper is not None)
        return _Round(self.level, True)


_FIRST_ROUND = _Round(-1, False)


@dataclass(slots=True)
class _Held:
    vertex: Vertex
    result: Result | None = None
    is_final: bool = False
    is_renewed: bool = False
    """`Run.has_renewed_all`, as it was for the result."""


class FairBatch:
    """`ask` gives the results of one round's turns, in their order."""

    def __init__(
        self,
        question: RowQuestion[Any],
        session: Session,
        ask: Callable[[InTurns, Iterable[Turn]], AsyncGenerator[Result, None]],
    ) -> None:
        self._question, self._budget, self._ask = question, session.budget, ask
        self._run = session.run
        self._in_turns = InTurns(question.max_fetches, question.max_seconds, question)
        self._has_reopened = False
        self._held: deque[_Held] = deque()
        self._rounds: defaultdict[_Round, list[_Held]] = defaultdict(list)
        self._has_room, self._has_input = asyncio.Event(), asyncio.Event()

    def unfinished_rows(self) -> list[Row]:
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
                        self._reopen_stale()
                        while self._held and (held := self._held[0]).is_final:
                            self._held.popleft()
                            result = held.result
                            yield result.row if result else self._question.unasked(held.vertex)
                        self._has_room.set()
            await feeder
        except UntrustedSource:
            self._held.clear()
            raise
        finally:
            feeder.cancel()
            await asyncio.gather(feeder, return_exceptions=True)

    def _reopen_stale(self) -> None:
        """Ask again for the rows that rest on lists which have since been invalidated."""
        if self._run.has_renewed_all and not self._has_reopened:
            self._has_reopened = True
            for held in self._held:
                if held.is_final and not held.is_renewed:
                    held.result, held.is_final = None, False
                    self._rounds[_FIRST_ROUND].append(held)

    async def _feed(self, vertices: Vertices) -> None:
        async for chunk in until_late(vertices, self._budget, _READ_AT_ONCE):
            new = list(map(_Held, chunk))
            self._held += new
            self._rounds[_FIRST_ROUND] += new
            self._has_input.set()
            while len(self._held) >= _MOST_HELD:
                self._has_room.clear()
                await self._has_room.wait()

    async def _next_round(self, has_all_input: bool) -> AsyncGenerator[None, None]:
        """Run the lowest round that has open vertices. Yields whenever one has become final."""
        if not self._rounds:
            return
        budget, current = self._budget, min(self._rounds)
        pages: float = current.pages
        if is_last := not budget.can_pay:
            # The lists that others have read since may tighten each row, if there is time for it.
            self._rounds.clear()
            is_late = budget.is_late
            for held in self._held:
                held.is_final |= is_late and held.result is not None
            asked = [held for held in self._held if not held.is_final]
            yield
        else:
            if has_all_input and budget.seconds_left is None and current.is_deep:
                # Skip the small rounds where an equal share of a quarter of the quota is more.
                pages = max(
                    pages, budget.fetches_left // (4 * sum(map(len, self._rounds.values())))
                )
            # If the quota ends in this round, the low upper bounds are the cheapest to prove.
            asked = sorted(self._rounds.pop(current), key=lambda held: self._upper(held) or 0)
        turns = _Turns(asked, pages, not current.is_deep, budget)
        async with aclosing(self._ask(self._in_turns, turns)) as results:
            waiting = iter(asked)
            async for result in results:
                held = next(waiting)
                held.result, held.is_final = result, is_last or result.is_final
                held.is_renewed = self._run.has_renewed_all
                if held.is_final:
                    yield
                else:
                    self._rounds[current.following(self._upper(held))].append(held)
        for held in waiting:  # Time ran out before their turns.
            held.is_final = True
        yield

    def _upper(self, held: _Held) -> float | None:
        return None if held.result is None else self._question.upper(held.result.row)


@dataclass(frozen=True)
class _Turns:
    """The turns of one round. They end early once the run is overdue."""

    asked: list[_Held]
    pages: float
    own_list_only: bool
    budget: Budget

    def __len__(self) -> int:
        return len(self.asked)

    def __iter__(self) -> Iterator[Turn]:
        for held in self.asked:
            if self.budget.is_overdue:
                return
            used = () if held.result is None else (held.result.row.fetches, held.result.seconds)
            yield Turn(held.vertex, self.pages, self.own_list_only, *used)
