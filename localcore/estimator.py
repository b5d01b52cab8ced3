"""The asyncio face of localcore."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import AsyncGenerator, Iterable
from typing import TYPE_CHECKING, Any, Self, overload

from localcore.engine.arguments import check_seconds
from localcore.engine.arrays.blocks import R
from localcore.engine.batch import samples
from localcore.engine.batch.streams import Vertices, as_list, checked_vertices
from localcore.engine.engine import Engine
from localcore.engine.membership import Needs, core_question
from localcore.engine.questions import (
    ApproximateQuestion,
    CommunityQuestion,
    EstimateQuestion,
    InnermostQuestion,
    RowQuestion,
)
from localcore.engine.searches.rows import load_crawl
from localcore.engine.subgraphs import edges_among, whole_lists
from localcore.output.graphs import as_networkx
from localcore.output.groups import (
    Caption,
    Community,
    Innermost,
    Members,
    community_caption,
    innermost_caption,
)
from localcore.records import (
    UNREAD_COLUMN,
    UNREAD_SIDES,
    Approximation,
    CoreNumber,
    Estimate,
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
    requests and what they prove. `core_numbers` and the other blocking calls open one for you, and
    pass it their extra keywords.

    A *list* is a vertex's neighbours, and a *fetch* is one request: a list, a page of one, or a
    retry. A source is *costly* if it is a web API, a database server or a function.

    Parameters
    ----------
    source
        The graph: the path of a graph file, a folder of parts, an SQLite or DuckDB file, or a TOML
        description of an API; a database's URL; a web address with ``{id}`` in it; a preset's name;
        a frame, a matrix, or a networkx or igraph graph; a function from a vertex to its
        neighbours; or an adapter.
    options
        How to read the source, in the words of the command's flags: ``{"table": "follows",
        "columns": "user,friend", "direction": "out", "weight": "count"}``.
    cache
        True to keep a costly source's lists in the default folder (``LOCALCORE_CACHE`` if set), a
        folder, or False to keep no lists or values on disk.
    cache_key
        Names the graph in the cache. A function is cached only under one; change it when the
        graph changes.
    concurrency
        The most requests under way at once.
    total_fetches, total_seconds
        Limits on all the queries together. A batch shares them out fairly among its vertices.
    offline
        Send no request, and answer from the cache alone.
    max_age
        Fetch again the stored lists that are more than this many seconds old as the run starts.
    refresh
        Fetch again every list that is used.
    cache_dir
        The cache folder where `cache` is True or False; a file's index is kept there either way.
    snapshot
        The name or date of the stored crawl to use. If there is none of that name, it begins.
    labels
        A table whose columns become extra fields of each row: a file of CSV, TSV or JSON lines, a
        frame, or a mapping from ids to names. Its ids are in a column such as ``vertex`` or ``id``,
        or else in the first. A graph file's own labels become the field ``label``; False leaves
        them out.
    labels_encoding
        The text encoding of that file, if it is not UTF-8.

    Raises
    ------
    UsageError
        If an argument or an option is wrong.
    SourceError
        On entering the block, if the source cannot be opened; later, if it fails as a whole.

    Examples
    --------
    >>> import asyncio
    >>> async def main():
    ...     async with localcore.Estimator("examples/lesmis.csv") as graph:
    ...         return await graph.core("Valjean")
    >>> asyncio.run(main()).lower
    8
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
        labels: object = None,
        labels_encoding: str | None = None,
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
            labels=labels,
            labels_encoding=labels_encoding,
        )

    async def __aenter__(self) -> Self:
        await self._engine.session.open()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        """Save what was proved, and close the source. ``async with`` calls this."""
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
        """Bound one vertex's core number from what lies within a fixed distance of it.

        Parameters
        ----------
        vertex
            Its id.
        delta
            The distance. No list farther than this from the vertex is requested.
        induced
            Compute the lower bound ``k_breve`` too, beside the upper bound ``k_hat``.
        max_fetches, max_seconds
            The limits for this query. On a costly source `max_fetches` is 10,000 unless it or
            ``total_fetches`` is given.
        """
        return await self._row(EstimateQuestion(max_fetches, max_seconds, delta, induced), vertex)

    def estimate_many(
        self,
        vertices: Vertices | None = None,
        delta: int = 2,
        induced: bool = False,
        *,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> AsyncGenerator[Estimate, None]:
        """Yield an `Estimate` for each vertex, in the order given.

        Parameters
        ----------
        vertices
            As for `core_many`.
        delta, induced, max_fetches, max_seconds
            As for `estimate`. The limits are for each vertex.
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
        """Prove one vertex's core number, or the tightest interval that the limits allow.

        Parameters
        ----------
        vertex
            Its id. If the vertex cannot be read, the row's ``status`` says why.
        max_fetches, max_seconds
            The limits for this query. On a costly source `max_fetches` is 1,000 unless it or
            ``total_fetches`` is given. A later call carries on from the cache.
        at_least
            Stop as soon as ``lower >= at_least`` or ``upper < at_least``. On a two-sided graph,
            ``(5, 10)`` gives a `Membership` of the core in which each left vertex has 5 neighbours
            and each right one 10.
        """
        question: RowQuestion[CoreNumber | Membership]
        question = core_question(max_fetches, max_seconds, at_least)
        return await self._row(question, vertex)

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
        """Yield what `core` gives for each vertex, in the order given. Use it with ``async for``.

        Parameters
        ----------
        vertices
            The ids: an iterable, which may be asynchronous and is read as needed; a series; or a
            frame with a column such as ``vertex`` or ``id``. By default all, if the source can
            list them.
        max_fetches, max_seconds, at_least
            As for `core`. The limits are for each vertex.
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
        """Give one vertex's likely core number and a 90% interval, from a random sample of lists.

        Parameters
        ----------
        vertex
            Its id.
        tolerance
            Stop once ``likely_high / likely_low`` is at most ``(1 + tolerance) ** 2``. With 0, go
            on to a proof or to the limits.
        max_fetches, max_seconds
            The limits for this query. On a costly source `max_fetches` is 300 unless it or
            ``total_fetches`` is given.
        seed
            The same seed draws the same lists.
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
        """Yield an `Approximation` for each vertex, in the order given.

        Parameters
        ----------
        vertices
            As for `core_many`. Up to 5,000 at a time share one sample.
        tolerance, max_fetches, max_seconds, seed
            As for `approximate`. The limits are for each vertex, and those of a sample pool them.
        """
        question = ApproximateQuestion(max_fetches, max_seconds, tolerance, seed)
        ids, engine = None if vertices is None else checked_vertices(vertices), self._engine
        return engine.as_rows(Approximation, samples.rows(engine.session, question, ids))

    async def innermost(
        self,
        seeds: Vertices | None = None,
        top: int | None = None,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> Innermost:
        """Find the deepest core that can be shown from some seeds, or that of a whole graph.

        Parameters
        ----------
        seeds
            The vertices to start from. A source that can list all its vertices needs none, and
            the answer is then exact.
        top
            Give this many of the deepest vertices found, in place of the deepest core.
        max_fetches, max_seconds
            The limits for the search, as for `core`.

        Raises
        ------
        MissingVertex
            If no seed is a vertex of the source.
        """
        question = InnermostQuestion(max_fetches, max_seconds, top)
        found = await self._engine.answer(question, [] if seeds is None else await as_list(seeds))
        caption = innermost_caption(found, top, self._engine.session.abilities.direction)
        return dataclasses.replace(found, rows=self._members(found.rows, caption))

    async def community(
        self,
        vertex: Vertex,
        k: Number | None = None,
        max_fetches: int | None = None,
        max_seconds: float | None = None,
    ) -> Community:
        """List the connected part of the `k`-core that holds a vertex, nearest first.

        Under the direction ``out`` or ``in``, the members are those reached along such arcs.

        Parameters
        ----------
        vertex
            The vertex to start from.
        k
            Which core. By default, the deepest that the vertex is proved to be in.
        max_fetches, max_seconds
            The limits for the search, as for `core`. Without `k`, up to half go to finding it.

        Raises
        ------
        MissingVertex
            If the source has no such vertex.
        """
        found = await self._engine.answer(CommunityQuestion(max_fetches, max_seconds, k), vertex)
        caption = community_caption(found, vertex, self._engine.session.abilities.direction)
        return dataclasses.replace(found, rows=self._members(found.rows, caption))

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
        """Say that some lists have changed, so that each is read again when it is needed.

        Every bound that could rest on them is dropped, for every program that shares the cache.

        Parameters
        ----------
        vertices
            Whose lists. By default, all.
        older_than
            Only the lists that were read more than this many seconds ago.
        """
        changed = None if vertices is None else await as_list(vertices)
        check_seconds("older_than", older_than)
        await self._engine.session.invalidate(changed, older_than)

    async def export(self) -> networkx.Graph[Any]:
        """The edges seen so far as a networkx graph, those that the cache holds included.

        It is a `networkx.DiGraph` under the directions ``out`` and ``in``. From a costly source,
        each vertex has the attribute ``whole``: whether its list was read to the end. Under those
        directions, the attribute ``unread`` names the lists of the other side.
        """
        session = self._engine.session
        await session.open()
        await load_crawl(session)
        pairs = list(session.state.edges())
        exported = as_networkx(pairs, session.abilities.direction, session.state.weights_of(pairs))
        if session.abilities.costly and session.state.arrays.whole is None:
            whole = {session.state.graph.ids[v] for v in whole_lists(session) or ()}
            side = UNREAD_SIDES.get(session.abilities.direction)
            for vertex, values in exported.nodes(data=True):
                values |= {"whole": vertex in whole} | ({UNREAD_COLUMN: side} if side else {})
        return exported

    async def _row(self, question: RowQuestion[R], vertex: Vertex) -> R:
        row: R = await self._engine.answer(question, vertex)
        return self._engine.session.labels.join([row])[0]

    def _members(self, rows: Iterable[CoreNumber], caption: Caption) -> Members[CoreNumber]:
        session = self._engine.session
        members = session.labels.join(rows)
        return Members(members, edges_among(session, [row.vertex for row in members]), caption)
