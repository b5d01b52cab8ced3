"""From questions to rows: by a search or from the arrays, one vertex at a time or many."""

import asyncio
import itertools
import math
import time
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Coroutine, Iterable, Sequence
from contextlib import aclosing, suppress
from typing import Any, TypeVar

from localcore.engine import batches, groups
from localcore.engine.array_path import LARGE_BATCH, ArrayPath
from localcore.engine.budget import Budget
from localcore.engine.fairness import Result, Turn
from localcore.engine.query import Query
from localcore.engine.questions import CoreQuestion, EstimateQuestion, Limits, Question
from localcore.engine.scanning import QUERIES_AT_ONCE, ScanDue, ScanRule
from localcore.engine.session import Session
from localcore.records import Community, CoreNumber, Innermost, Row
from localcore.sources.protocol import Vertex

T = TypeVar("T")

_CHUNK = 2048
_MOST_QUERIES_AT_ONCE = 512


class Answerer:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._array_path: tuple[str | None, ArrayPath] | None = None
        self._exactness: set[bool] = set()

    @property
    def has_been_exact(self) -> bool:
        """Whether core numbers have been asked for, and no limit has left one open."""
        return self._exactness == {True}

    def forget_arrays(self) -> None:
        self._array_path = None

    async def one(self, question: Question, vertex: Vertex) -> Row:
        return await self._ask(question, lambda budget: self._answer(question, vertex, budget))

    def each(self, question: Question, vertices: batches.Vertices) -> AsyncGenerator[Row, None]:
        """Each vertex to the end of its own limits, in input order and bounded memory."""
        if isinstance(vertices, Iterable) and (rule := self._scan_rule(question)):
            return self._until_scanned(question, vertices, rule)
        if isinstance(question, EstimateQuestion) and self._session.client.has_cheap_arrays:
            return self._estimates_from_arrays(question, vertices)
        return self._in_order(vertices, lambda vertex: self.one(question, vertex))

    def in_turns(self, question: Question, turns: Sequence[Turn]) -> AsyncGenerator[Result, None]:
        return self._in_order(turns, lambda turn: self._answer_turn(question, turn))

    async def innermost(
        self, seeds: Sequence[Vertex], top: int | None, limits: Limits
    ) -> Innermost:
        session = self._session
        if not seeds and (rule := self._scan_rule(limits)):
            rule.call_for_scan()
        return await self._ask(
            limits, lambda budget: groups.innermost(session, self._path(), seeds, top, budget)
        )

    async def community(self, vertex: Vertex, k: int | None, limits: Limits) -> Community:
        return await self._ask(
            limits, lambda budget: groups.community(self._session, self._path(), vertex, k, budget)
        )

    async def could_run_out(self, question: Question) -> bool:
        """Whether a batch could meet the run's limits."""
        session = self._session
        if not session.budget.is_limited or session.is_offline:
            return False
        passes = 1 if isinstance(question, CoreQuestion) else _passes(question, LARGE_BATCH)
        arrays = self.arrays()
        return arrays is None or not await arrays.fits(self._budget(question), passes)

    async def _ask(
        self, limits: Limits, answer: Callable[[Budget], Awaitable[T]], turn: Turn | None = None
    ) -> T:
        """If a server is scanned meanwhile, the question starts again with what it has spent."""
        spent, seconds = (turn.fetches, turn.seconds) if turn else (0, 0.0)
        while True:
            async with self._session.in_use():
                budget, started = self._budget(limits, seconds), time.monotonic()
                budget.spent = spent
                if (rule := self._scan_rule(limits)) is None:
                    return await answer(budget)
                with suppress(ScanDue):
                    async with rule.watching():
                        return await answer(budget)
            spent, seconds = budget.spent, seconds + time.monotonic() - started

    def _scan_rule(self, limits: Limits) -> ScanRule | None:
        """The session's, unless these limits or the run's rule a scan out."""
        session = self._session
        if (rule := session.scan_rule) is None or limits.max_fetches is not None:
            return None
        has_time = rule.fits(limits.max_seconds) and rule.fits(session.budget.seconds_left)
        return rule if has_time and session.budget.fetches_left == math.inf else None

    async def _until_scanned(
        self, question: Question, vertices: Iterable[Vertex], rule: ScanRule
    ) -> AsyncGenerator[Row, None]:
        rest, ahead = iter(vertices), deque[Vertex]()
        early = self._in_order(rule.until_due(rest, ahead), lambda v: self.one(question, v))
        async with aclosing(early):
            async for row in early:
                yield row
        if rule.is_due:
            async with self._session.in_use():  # Entering it makes the scan that is due.
                later = self.each(question, itertools.chain(ahead, rest))
            async with aclosing(later):
                async for row in later:
                    yield row

    async def _answer_turn(self, question: Question, turn: Turn) -> Result:
        async def answer(budget: Budget) -> Result:
            started = time.monotonic()
            budget.take_turn(budget.spent, turn.pages, turn.own_list_only)
            row = await self._answer(question, turn.vertex, budget)
            seconds = turn.seconds + time.monotonic() - started
            is_late = question.max_seconds is not None and seconds >= question.max_seconds
            return Result(row, seconds, row.status != "budget" or budget.is_spent or is_late)

        return await self._ask(question, answer, turn)

    async def core(
        self, question: CoreQuestion, vertex: Vertex, budget: Budget | None = None
    ) -> CoreNumber:
        """Use within `Session.in_use`."""
        budget = budget or self._budget(question)
        if arrays := self.arrays():
            row = await arrays.core(vertex, question.at_least, budget)
        else:
            row = await self._query(vertex, budget).core(question.at_least)
        self._exactness.add(row.exact or row.status == "missing")
        return row

    async def _answer(self, question: Question, vertex: Vertex, budget: Budget) -> Row:
        if isinstance(question, CoreQuestion):
            return await self.core(question, vertex, budget)
        if arrays := self.arrays():
            return await arrays.estimate(vertex, question.delta, question.induced, budget)
        return await self._query(vertex, budget).estimate(question.delta, question.induced)

    def _query(self, vertex: Vertex, budget: Budget) -> Query:
        rule = self._session.scan_rule
        return Query(self._session, vertex, budget, rule.before_reading if rule else None)

    async def _in_order(
        self, items: batches.Vertices, answer: Callable[[Any], Coroutine[Any, Any, T]]
    ) -> AsyncGenerator[T, None]:
        session = self._session
        await session.begin_call()
        if session.client.costly:
            most = max(_MOST_QUERIES_AT_ONCE, session.settings.concurrency)
            most = QUERIES_AT_ONCE if session.scan_rule else most
            at_once = min(4 * session.client.costs.width, most)
            async with aclosing(batches.in_order(items, answer, at_once, session.tasks)) as rows:
                async for row in rows:
                    yield row
        else:
            async for chunk in batches.chunks(items, _CHUNK):
                await asyncio.sleep(0)  # Answers that need no reading must not shut out Ctrl-C.
                for item in chunk:
                    yield await answer(item)
        session.state.save()

    async def _estimates_from_arrays(
        self, question: EstimateQuestion, vertices: batches.Vertices
    ) -> AsyncGenerator[Row, None]:
        await self._session.begin_call()
        async for chunk in batches.chunks(vertices, _CHUNK):
            await asyncio.sleep(0)
            while rows := await self._all_at_once(question, chunk):
                del chunk[: len(rows)]
                for row in rows:
                    yield row
            for vertex in chunk:
                yield await self.one(question, vertex)
        self._session.state.save()

    async def _all_at_once(self, question: EstimateQuestion, chunk: list[Vertex]) -> Sequence[Row]:
        """Rows for as many of the vertices as the kernels have time for."""
        async with self._session.in_use():
            budget = self._budget(question)
            while len(chunk) >= LARGE_BATCH and (arrays := self.arrays()):
                if await arrays.fits(budget, _passes(question, len(chunk))):
                    return await arrays.estimate_batch(
                        chunk, question.delta, question.induced, budget
                    )
                chunk = chunk[: len(chunk) // 2]
        return []

    def _budget(self, question: Limits, seconds_used: float = 0) -> Budget:
        seconds = question.max_seconds and question.max_seconds - seconds_used
        return self._session.query_budget(question.max_fetches, seconds, question.default_fetches)

    def arrays(self) -> ArrayPath | None:
        """The tuned path, where the source's arrays cost next to nothing."""
        return self._path() if self._session.client.has_cheap_arrays else None

    def _path(self) -> ArrayPath:
        session = self._session
        if self._array_path is None or self._array_path[0] != session.fingerprint:
            self._array_path = session.fingerprint, ArrayPath(session)
        return self._array_path[1]


def _passes(question: EstimateQuestion, vertices: int) -> int:
    return question.delta + 1 + question.induced * vertices
