"""The asyncio face of localcore."""

from __future__ import annotations

import functools
import os
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

from localcore.engine.answering import Answerer
from localcore.engine.arguments import check_seconds, optional_count
from localcore.engine.batches import Vertices, as_list, check_vertices
from localcore.engine.fairness import FairBatch, Result, Turn
from localcore.engine.questions import CoreQuestion, EstimateQuestion, Limits, Question
from localcore.engine.session import Session, Settings
from localcore.output.graphs import as_networkx
from localcore.records import Community, CoreNumber, Estimate, Innermost, Row, Stats
from localcore.sources.protocol import Options, Vertex

if TYPE_CHECKING:
    import networkx

T = TypeVar("T")
Job: TypeAlias = Callable[["Estimator", Any], AsyncGenerator[T, None]]
"""Yields one answer for each of some vertices. A worker keeps its copy for the whole batch."""


class Estimator:
    """Answers questions about one graph's core structure, reading as little of it as it can.

    Use it as ``async with Estimator(source) as graph``. Queries may run concurrently; they share
    requests and what they prove.

    Parameters
    ----------
    source
        A path to a graph file, an SQLite database or a TOML description; a URL with ``{id}``; a
        preset's name; a networkx graph; a function that lists a vertex's neighbours; an adapter.
    options
        For the adapter: ``table``, ``columns``, ``direction``, ``base_url`` and so on.
    cache
        True for the default folder (``LOCALCORE_CACHE`` if set), a folder, or False to keep no
        lists or values on disk.
    cache_key
        Names the graph in the cache. A function is cached only under one; change it when the
        graph changes.
    concurrency
        The most requests under way at once.
    total_fetches, total_seconds
        Limits on the whole run. Pages and retries count as fetches.
    offline
        Answer from the cache alone.
    max_age
        Fetch again the stored lists that are more than this many seconds old as the run starts.
    refresh
        Fetch again every list that is used.
    cache_dir
        The cache folder where `cache` is True or False; a file's index is kept there either way.
    """

    def __init__(
        self,
        source: object,
        *,
        options: Options | None = None,
        cache: bool | str | os.PathLike[str] = True,
        cache_key: str | None = None,
        concurrency: int = 16,
        total_fetches: int | None = None,
        total_seconds: float | None = None,
        offline: bool = False,
        max_age: float | None = None,
        refresh: bool = False,
        cache_dir: str | os.PathLike[str] | None = None,
    ) -> None:
        self._session = Session(
            Settings(
                source=source,
                options=options,
                cache=cache or False,
                cache_key=cache_key,
                cache_dir=cache_dir,
                concurrency=concurrency,
                total_fetches=total_fetches,
                total_seconds=total_seconds,
                offline=offline,
                max_age=max_age,
                refresh=refresh,
            )
        )
        self._answerer = Answerer(self._session)
        self._fair_batch: FairBatch | None = None

    async def __aenter__(self) -> Self:
        await self._session.open()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        """Save what was proved, and close the source."""
        self._answerer.forget_arrays()
        await self._session.aclose()

    @property
    def stats(self) -> Stats:
        """Requests, retries, cache hits, failures and disagreements so far."""
        return self._session.stats

    async def estimate(
        self,
        vertex: Vertex,
        delta: int = 2,
        induced: bool = False,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> Estimate:
        """The upper bound `k_hat` at radius `delta`, and if `induced` the lower bound `k_breve`.

        No list farther than `delta` from the vertex is requested. On a costly source
        `max_fetches` is 10,000 unless given.
        """
        row: Estimate = await self._one(
            EstimateQuestion(max_fetches, max_seconds, delta, induced), vertex
        )
        return row

    def estimate_many(
        self,
        vertices: Vertices,
        delta: int = 2,
        induced: bool = False,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> AsyncGenerator[Estimate, None]:
        """`estimate` for each vertex, in input order and bounded memory.

        These limits are per vertex. The run's limits are shared out fairly, in growing rounds.
        """
        check_vertices(vertices)
        return self._many(EstimateQuestion(max_fetches, max_seconds, delta, induced), vertices)

    async def core(
        self,
        vertex: Vertex,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
        at_least: int | None = None,
    ) -> CoreNumber:
        """The true core number, or the interval that could be proved within the limits.

        With `at_least`, stop as soon as ``lower >= at_least`` or ``upper < at_least``. On a costly
        source `max_fetches` is 1,000 unless given; a later call carries on from the cache.
        """
        row: CoreNumber = await self._one(CoreQuestion(max_fetches, max_seconds, at_least), vertex)
        return row

    def core_many(
        self,
        vertices: Vertices,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
        at_least: int | None = None,
    ) -> AsyncGenerator[CoreNumber, None]:
        """`core` for each vertex, in input order and bounded memory.

        These limits are per vertex. The run's limits are shared out fairly, in growing rounds.
        """
        check_vertices(vertices)
        return self._many(CoreQuestion(max_fetches, max_seconds, at_least), vertices)

    async def innermost(
        self,
        seeds: Vertices | None = None,
        top: int | None = None,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> Innermost:
        """The deepest core that can be shown from `seeds`, or the `top` deepest vertices found.

        A source that can give all its vertices needs no seed, and the answer is exact. On a costly
        one `max_fetches` is 1,000 unless given; a later call carries on from the cache.
        """
        limits, top = Limits(max_fetches, max_seconds), optional_count("top", top, least=1)
        start = [] if seeds is None else await as_list(seeds)
        await self._session.begin_call()
        return await self._answerer.innermost(start, top, limits)

    async def community(
        self,
        vertex: Vertex,
        k: int | None = None,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> Community:
        """The connected part of the `k`-core that holds the vertex, nearest first.

        `k` is by default the lower bound that half of the limits prove. Under the direction ``out``
        or ``in``, the members are those reached along supporting arcs.
        """
        limits, k = Limits(max_fetches, max_seconds), optional_count("k", k)
        await self._session.begin_call()
        return await self._answerer.community(vertex, k, limits)

    async def certificate(self, vertex: Vertex) -> dict[str, Any]:
        """A proof of the vertex's bounds so far, ready for `json.dump` and `localcore.verify`.

        If nothing is known of the vertex, `core` runs first. Otherwise a costly source gets
        requests only for lists that the bounds rest on and the cache does not hold.
        """
        from localcore.proofs.gathering import certificate

        await self._session.begin_call()
        return await certificate(self._session, self._answerer, vertex)

    async def invalidate(
        self, vertices: Vertices | None = None, older_than: float | None = None
    ) -> None:
        """Say that these vertices' lists, or all, have changed. Each is read again when needed.

        With `older_than`, only those that are more than that many seconds old. Every derived value
        that could rest on them is dropped, for every program that shares the cache.
        """
        changed = None if vertices is None else await as_list(vertices)
        check_seconds("older_than", older_than)
        self._answerer.forget_arrays()
        await self._session.invalidate(changed, older_than)

    async def export(self) -> networkx.Graph[Any]:
        """The edges seen so far, those of earlier runs in the cache included."""
        await self._session.open()
        return as_networkx(self._session.state.edges(), self._session.client.direction)

    async def _one(self, question: Question, vertex: Vertex) -> Any:
        await self._session.begin_call()
        row = await self._answerer.one(question, vertex)
        self._session.state.save()
        return row

    async def _many(self, question: Question, vertices: Vertices) -> AsyncGenerator[Any, None]:
        await self._session.open()
        self._fair_batch = None
        if await self._answerer.could_run_out(question):
            answer = functools.partial(self._spread, functools.partial(_answer_turns, question))
            self._fair_batch = FairBatch(self._session.budget, answer)
            rows = self._fair_batch.rows(vertices)
        else:
            rows = self._spread(functools.partial(_answer, question), vertices)
        async with aclosing(rows):
            async for row in rows:
                yield row

    def _spread(self, job: Job[T], vertices: Any) -> AsyncGenerator[T, None]:
        """A cluster's estimator runs the job on its workers instead."""
        return job(self, vertices)


def _answer(question: Question, graph: Estimator, vertices: Vertices) -> AsyncGenerator[Row, None]:
    return graph._answerer.each(question, vertices)


def _answer_turns(
    question: Question, graph: Estimator, turns: Sequence[Turn]
) -> AsyncGenerator[Result, None]:
    return graph._answerer.in_turns(question, turns)


# For the rest of the package.


def session_of(estimator: Estimator) -> Session:
    return estimator._session


def spread(estimator: Estimator, job: Job[T], vertices: Vertices) -> AsyncGenerator[T, None]:
    """The answers of `job`, from the estimator's cluster if it has one."""
    return estimator._spread(job, vertices)


def held_rows(estimator: Estimator) -> list[Row]:
    """What the latest batch knew of the vertices that it still held when it was broken off."""
    return [] if estimator._fair_batch is None else estimator._fair_batch.held_rows()
