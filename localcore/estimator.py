"""The asyncio face of localcore."""

from __future__ import annotations

import asyncio
import os
from collections.abc import AsyncGenerator, Callable, Coroutine, Iterable
from contextlib import aclosing
from typing import TYPE_CHECKING, Any, Self, TypeVar

from localcore.engine import batches
from localcore.engine.arguments import check_seconds, optional_count, whole_number
from localcore.engine.array_path import LARGE_BATCH, ArrayPath
from localcore.engine.batches import Vertices
from localcore.engine.budget import CORE_FETCHES, ESTIMATE_FETCHES
from localcore.engine.query import Query
from localcore.engine.session import Session, Settings
from localcore.errors import MissingVertex
from localcore.records import CoreNumber, Estimate, Stats
from localcore.sources.protocol import Options, Vertex

if TYPE_CHECKING:
    import networkx

T = TypeVar("T")

_CHUNK = 2048
_MOST_QUERIES_AT_ONCE = 512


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
        self._array_path: tuple[str | None, ArrayPath] | None = None
        self._exactness: set[bool] = set()
        """Of the rows that `core` has given."""

    async def __aenter__(self) -> Self:
        await self._session.open()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        """Save what was proved, and close the source."""
        self._array_path = None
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
        _check_estimate(delta, max_fetches, max_seconds)
        await self._session.renew()
        found = await self._estimate(vertex, int(delta), induced, max_fetches, max_seconds)
        self._session.state.save()
        return found

    def estimate_many(
        self,
        vertices: Vertices,
        delta: int = 2,
        induced: bool = False,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> AsyncGenerator[Estimate, None]:
        """`estimate` for each vertex, in input order and bounded memory. Limits are per vertex."""
        batches.check_vertices(vertices)
        _check_estimate(delta, max_fetches, max_seconds)
        delta = int(delta)

        async def all_at_once(chunk: list[Vertex]) -> list[Estimate]:
            """Rows for as many of the vertices as the kernels have time for."""
            async with self._session.in_use():
                budget = self._session.query_budget(max_fetches, max_seconds, ESTIMATE_FETCHES)
                while len(chunk) >= LARGE_BATCH and (arrays := self._arrays()):
                    if await arrays.fits(budget, delta + 1 + induced * len(chunk)):
                        return await arrays.estimate_batch(chunk, delta, induced, budget)
                    chunk = chunk[: len(chunk) // 2]
            return []

        return self._many(
            vertices,
            lambda vertex: self._estimate(vertex, delta, induced, max_fetches, max_seconds),
            all_at_once,
        )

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
        _check_core(at_least, max_fetches, max_seconds)
        await self._session.renew()
        found = await self._core(vertex, at_least, max_fetches, max_seconds)
        self._session.state.save()
        return found

    def core_many(
        self,
        vertices: Vertices,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
        at_least: int | None = None,
    ) -> AsyncGenerator[CoreNumber, None]:
        """`core` for each vertex, in input order and bounded memory. Limits are per vertex."""
        batches.check_vertices(vertices)
        _check_core(at_least, max_fetches, max_seconds)
        return self._many(
            vertices, lambda vertex: self._core(vertex, at_least, max_fetches, max_seconds)
        )

    async def certificate(self, vertex: Vertex) -> dict[str, Any]:
        """A proof of the vertex's bounds so far, ready for `json.dump` and `localcore.verify`.

        If nothing is known of the vertex, `core` runs first. Otherwise a costly source gets
        requests only for lists that the bounds rest on and the cache does not hold.
        """
        from localcore.proofs.gathering import certificate

        session = self._session
        await session.renew()
        # A local source's exact answers may not have been kept, but can be had again.
        fetches = None if not session.client.costly and self._exactness == {True} else 0
        while True:
            known = await self._core(vertex, None, fetches, None)
            if known.status == "budget" and not known.lower and known.upper is None:
                known = await self._core(vertex, None, None, None)
            if known.status == "missing":
                raise MissingVertex(f"there is no vertex {vertex!r} to certify; check its id")
            state, version = session.state, session.state.version
            async with session.in_use():
                is_current = state is not session.state or version == state.version
                if is_current and (proof := await certificate(session, known)) is not None:
                    return proof

    async def invalidate(
        self, vertices: Iterable[Vertex] | None = None, older_than: float | None = None
    ) -> None:
        """Say that these vertices' lists, or all, have changed. Each is read again when needed.

        With `older_than`, only those that are more than that many seconds old. Every derived value
        that could rest on them is dropped, for every program that shares the cache.
        """
        if vertices is not None:
            batches.check_vertices(vertices)
        check_seconds("older_than", older_than)
        self._array_path = None
        await self._session.invalidate(None if vertices is None else list(vertices), older_than)

    async def export(self) -> networkx.Graph[Any]:
        """The edges seen so far, those of earlier runs in the cache included."""
        import networkx

        await self._session.open()
        graph: networkx.Graph[Any] = networkx.Graph()
        graph.add_edges_from(self._session.state.edges())
        return graph

    async def _estimate(
        self, vertex: Vertex, delta: int, induced: bool, fetches: int | None, seconds: float | None
    ) -> Estimate:
        async with self._session.in_use():
            budget = self._session.query_budget(fetches, seconds, ESTIMATE_FETCHES)
            if arrays := self._arrays():
                return await arrays.estimate(vertex, delta, induced, budget)
            return await Query(self._session, vertex, budget).estimate(delta, induced)

    async def _core(
        self, vertex: Vertex, at_least: int | None, fetches: int | None, seconds: float | None
    ) -> CoreNumber:
        async with self._session.in_use():
            budget = self._session.query_budget(fetches, seconds, CORE_FETCHES)
            if arrays := self._arrays():
                row = await arrays.core(vertex, at_least, budget)
            else:
                row = await Query(self._session, vertex, budget).core(at_least)
        self._exactness.add(row.exact or row.status == "missing")
        return row

    async def _many(
        self,
        vertices: Vertices,
        one: Callable[[Vertex], Coroutine[Any, Any, T]],
        all_at_once: Callable[[list[Vertex]], Coroutine[Any, Any, list[T]]] | None = None,
    ) -> AsyncGenerator[T, None]:
        session = self._session
        await session.renew()
        if session.client.costly:
            most = max(_MOST_QUERIES_AT_ONCE, session.settings.concurrency)
            at_once = min(4 * session.client.costs.width, most)
            async with aclosing(batches.in_order(vertices, one, at_once, session.tasks)) as rows:
                async for row in rows:
                    yield row
        else:
            async for chunk in batches.chunks(vertices, _CHUNK):
                await asyncio.sleep(0)  # Answers that need no reading must not shut out Ctrl-C.
                while all_at_once is not None and (answers := await all_at_once(chunk)):
                    del chunk[: len(answers)]
                    for row in answers:
                        yield row
                for vertex in chunk:
                    yield await one(vertex)
        session.state.save()

    def _arrays(self) -> ArrayPath | None:
        """The tuned path, where the source has one."""
        session = self._session
        if not session.client.has_cheap_arrays:
            return None
        if self._array_path is None or self._array_path[0] != session.fingerprint:
            self._array_path = session.fingerprint, ArrayPath(session)
        return self._array_path[1]


def session_of(estimator: Estimator) -> Session:
    """The session of an open estimator, for the rest of the package."""
    return estimator._session


def _check_estimate(delta: int, max_fetches: int | None, max_seconds: float | None) -> None:
    whole_number("delta", delta)
    optional_count("max_fetches", max_fetches)
    check_seconds("max_seconds", max_seconds)


def _check_core(at_least: int | None, max_fetches: int | None, max_seconds: float | None) -> None:
    optional_count("at_least", at_least)
    optional_count("max_fetches", max_fetches)
    check_seconds("max_seconds", max_seconds)
