"""Putting questions to a session. `Estimator`, the commands and the studies all ask through it."""

import functools
from collections import deque
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from typing import Any, Self, TypeAlias, TypeVar

from localcore.engine.arrays.blocks import Block, R, records
from localcore.engine.batch import answers
from localcore.engine.batch.fairness import FairBatch
from localcore.engine.batch.streams import Vertices, checked_vertices
from localcore.engine.choice import A, Question, S, answer, whole_graph
from localcore.engine.questions import CoreQuestion, RowQuestion
from localcore.engine.searches.rows import crawl_rows
from localcore.engine.session import Session
from localcore.engine.settings import Settings
from localcore.errors import UsageError
from localcore.records import CoreNumber, Row, Stats, columns

T = TypeVar("T")
Work: TypeAlias = Callable[[Session, Any], AsyncGenerator[T, None]]
"""Yields one answer for each of some vertices. A worker keeps its copy for the whole batch."""


class Engine:
    """Takes the arguments of `Estimator`, which is its public face."""

    def __init__(self, source: object, **settings: Any) -> None:
        self.session = Session(Settings(source, **settings))
        self._fair_batch: FairBatch | None = None

    async def __aenter__(self) -> Self:
        await self.session.open()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        await self.session.aclose()

    @property
    def stats(self) -> Stats:
        return self.session.stats

    async def answer(self, question: Question[S, A], subject: S) -> A:
        await self.session.begin_call()
        question.check(self.session)
        (found,) = await answer(self.session, question, deque([subject]))
        self.session.state.save()
        return found

    async def answers(
        self, question: RowQuestion[R], vertices: Vertices | None
    ) -> AsyncGenerator[R | Block, None]:
        """A row for each vertex, or for all. The rows of all may come as blocks of columns."""
        session, self._fair_batch = self.session, None
        await session.begin_call()
        question.check(session)
        found: AsyncGenerator[Any, None] | None = None
        if vertices is None and session.is_offline:
            if not (rows := await crawl_rows(session)):
                raise UsageError(
                    "no lists are stored for this source; repeat the flags of the crawl"
                )
            if isinstance(question, CoreQuestion):
                fields = columns(CoreNumber, session.abilities.is_web)
                yield {name: [getattr(row, name) for row in rows] for name in fields}
                return
            vertices = [row.vertex for row in rows]
        elif vertices is None:
            whole = await whole_graph(session, question.max_fetches)
            vertices = answers.AllVertices(whole)
            if answers.fits_whole(session, question, whole) and self._answers_all_alone(question):
                found = answers.blocks(session, question, whole)
        if found is None and session.budget.is_limited and not session.is_offline:
            self._fair_batch = FairBatch(question, session, self._ask)
            found = self._fair_batch.rows(vertices)
        async with aclosing(found or self._ask(question, vertices)) as items:
            async for item in items:
                yield item

    def rows(self, question: RowQuestion[R], vertices: Vertices | None) -> AsyncGenerator[R, None]:
        """`answers`, with a record for each row."""
        vertices = None if vertices is None else checked_vertices(vertices)
        return self.as_rows(question.record, self.answers(question, vertices))

    async def as_rows(
        self, record: type[R], items: AsyncGenerator[R | Block, None]
    ) -> AsyncGenerator[R, None]:
        """A record for each row in `items`, with any labels."""
        labels = self.session.labels
        async with aclosing(items):
            async for item in items:
                for row in labels.join(records(record, item) if isinstance(item, dict) else [item]):
                    yield row

    def map_vertices(self, work: Work[T], vertices: Any) -> AsyncGenerator[T, None]:
        """What `work` yields for the vertices. A cluster's engine runs it on its workers."""
        return work(self.session, vertices)

    def unfinished_rows(self) -> list[Row]:
        """What the latest batch knew of the vertices that it still held when it was broken off."""
        return [] if self._fair_batch is None else self._fair_batch.unfinished_rows()

    def _answers_all_alone(self, question: RowQuestion[R]) -> bool:
        """Whether this process answers for all vertices, rather than a cluster's workers."""
        return True

    def _ask(self, question: Question[S, A], subjects: Any) -> AsyncGenerator[A, None]:
        return self.map_vertices(functools.partial(answers.each, question), subjects)
