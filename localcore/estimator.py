"""The asyncio face of localcore."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import AsyncGenerator
from typing import TYPE_CHECKING, Any, Self, overload

from localcore.engine.arguments import check_seconds
from localcore.engine.batch import samples
from localcore.engine.batch.streams import Vertices, as_list, check_vertices
from localcore.engine.engine import Engine, as_rows
from localcore.engine.membership import Needs, core_question
from localcore.engine.questions import (
    ApproximateQuestion,
    CommunityQuestion,
    EstimateQuestion,
    InnermostQuestion,
)
from localcore.engine.searches.rows import load_crawl
from localcore.engine.subgraphs import whole_lists
from localcore.output.graphs import as_networkx
from localcore.records import (
    Approximation,
    Community,
    CoreNumber,
    Estimate,
    Innermost,
    Membership,
    Number,
    Stats,
)
from localcore.sources.protocol import Options, Vertex

if TYPE_CHECKING:
    import networkx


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
        For the adapter: ``table``, ``columns``, ``direction``, ``weight`` and so on.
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
    snapshot
        The name or date of the crawl to use. If there is none, it begins.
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
        snapshot: str | None = None,
    ) -> None:
        self._engine = Engine(
            source,
            options=options,
            cache=cache,
            cache_key=cache_key,
            cache_dir=cache_dir,
            concurrency=concurrency,
            total_fetches=total_fetches,
            total_seconds=total_seconds,
            offline=offline,
            max_age=max_age,
            refresh=refresh,
            snapshot=snapshot,
        )

    async def __aenter__(self) -> Self:
        await self._engine.session.open()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        """Save what was proved, and close the source."""
        await self._engine.aclose()

    @property
    def stats(self) -> Stats:
        """Requests, retries, cache hits, failures and disagreements so far."""
        return self._engine.stats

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
        `max_fetches` is 10,000 unless it or `total_fetches` is given.
        """
        return await self._engine.answer(
            EstimateQuestion(max_fetches, max_seconds, delta, induced), vertex
        )

    def estimate_many(
        self,
        vertices: Vertices | None = None,
        delta: int = 2,
        induced: bool = False,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> AsyncGenerator[Estimate, None]:
        """`estimate` for each vertex, in input order and bounded memory; or for all vertices.

        These limits are per vertex. The run's limits are shared out fairly, in growing rounds.
        """
        return self._engine.rows(
            EstimateQuestion(max_fetches, max_seconds, delta, induced), vertices
        )

    @overload
    async def core(self, vertex: Vertex, *, at_least: Needs, **limits: Any) -> Membership: ...
    @overload
    async def core(
        self, vertex: Vertex, *, at_least: Number | None = None, **limits: Any
    ) -> CoreNumber: ...
    async def core(  # type: ignore[misc]
        self,
        vertex: Vertex,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
        at_least: Number | Needs | None = None,
    ) -> CoreNumber | Membership:
        """The true core number, or the interval that could be proved within the limits.

        With `at_least`, stop as soon as ``lower >= at_least`` or ``upper < at_least``. On a costly
        source `max_fetches` is 1,000 unless it or `total_fetches` is given; a later call
        carries on from the cache. On a two-sided graph, ``at_least=(5, 10)`` gives a `Membership`
        of the core in which left vertices have 5 neighbours and right ones 10.
        """
        return await self._engine.answer(core_question(max_fetches, max_seconds, at_least), vertex)  # type: ignore[no-any-return]

    @overload
    def core_many(
        self, vertices: Vertices | None = None, *, at_least: Needs, **limits: Any
    ) -> AsyncGenerator[Membership, None]: ...
    @overload
    def core_many(
        self, vertices: Vertices | None = None, *, at_least: Number | None = None, **limits: Any
    ) -> AsyncGenerator[CoreNumber, None]: ...
    def core_many(  # type: ignore[misc]
        self,
        vertices: Vertices | None = None,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
        at_least: Number | Needs | None = None,
    ) -> AsyncGenerator[CoreNumber | Membership, None]:
        """`core` for each vertex, in input order and bounded memory; or for all vertices.

        These limits are per vertex. The run's limits are shared out fairly, in growing rounds.
        """
        return self._engine.rows(core_question(max_fetches, max_seconds, at_least), vertices)

    async def approximate(
        self,
        vertex: Vertex,
        tolerance: float = 0.1,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
        seed: int = 0,
    ) -> Approximation:
        """A likely core number and a 90% interval, from a random sample of lists.

        It stops at a proof, at the limits, or once ``likely_high / likely_low`` is at most
        ``(1 + tolerance) ** 2``. On a costly source `max_fetches` is 300 unless given.
        """
        rows = self.approximate_many([vertex], tolerance, max_fetches, max_seconds, seed)
        (row,) = [row async for row in rows]
        return row

    def approximate_many(
        self,
        vertices: Vertices | None = None,
        tolerance: float = 0.1,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
        seed: int = 0,
    ) -> AsyncGenerator[Approximation, None]:
        """`approximate` for each vertex, in input order; or for all vertices.

        Up to 5,000 at a time share one sample, and pool these limits, which are per vertex.
        """
        question = ApproximateQuestion(max_fetches, max_seconds, tolerance, seed)
        if vertices is not None:
            check_vertices(vertices)
        return as_rows(Approximation, samples.rows(self._engine.session, question, vertices))

    async def innermost(
        self,
        seeds: Vertices | None = None,
        top: int | None = None,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> Innermost:
        """The deepest core that can be shown from `seeds`, or the `top` deepest vertices found.

        A source that can give all its vertices needs no seed, and the answer is exact. On a costly
        one `max_fetches` is 1,000 unless it or `total_fetches` is given; a later call
        carries on from the cache.
        """
        question = InnermostQuestion(max_fetches, max_seconds, top)
        found = await self._engine.answer(question, [] if seeds is None else await as_list(seeds))
        return dataclasses.replace(found, rows=list(found.rows))

    async def community(
        self,
        vertex: Vertex,
        k: Number | None = None,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> Community:
        """The connected part of the `k`-core that holds the vertex, nearest first.

        `k` is by default the lower bound that half of the limits prove. Under the direction ``out``
        or ``in``, the members are those reached along supporting arcs.
        """
        found = await self._engine.answer(CommunityQuestion(max_fetches, max_seconds, k), vertex)
        return dataclasses.replace(found, rows=list(found.rows))

    async def certificate(self, vertex: Vertex) -> dict[str, Any]:
        """A proof of the vertex's bounds so far, ready for `json.dump` and `localcore.verify`.

        If nothing is known of the vertex, `core` runs first. Otherwise a costly source gets
        requests only for lists that the bounds rest on and the cache does not hold.
        """
        from localcore.proofs.gathering import certificate

        return await certificate(self._engine.session, vertex)

    async def invalidate(
        self, vertices: Vertices | None = None, older_than: float | None = None
    ) -> None:
        """Say that these vertices' lists, or all, have changed. Each is read again when needed.

        With `older_than`, only those that are more than that many seconds old. Every derived value
        that could rest on them is dropped, for every program that shares the cache.
        """
        changed = None if vertices is None else await as_list(vertices)
        check_seconds("older_than", older_than)
        await self._engine.session.invalidate(changed, older_than)

    async def export(self) -> networkx.Graph[Any]:
        """The edges seen so far, those of earlier runs in the cache included.

        From a costly source, each vertex says whether its list is `whole`.
        """
        session = self._engine.session
        await session.open()
        await load_crawl(session)
        pairs = list(session.state.edges())
        exported = as_networkx(pairs, session.abilities.direction, session.state.weights_of(pairs))
        if session.abilities.costly and session.state.arrays.whole is None:
            whole = {session.state.graph.ids[v] for v in whole_lists(session) or ()}
            for vertex, values in exported.nodes(data=True):
                values["whole"] = vertex in whole
        return exported
