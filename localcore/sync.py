"""Blocking calls, for scripts and notebooks."""

import dataclasses
from collections.abc import AsyncIterator, Iterable
from typing import Any, TypeVar

from localcore.distributed import estimator_for
from localcore.engine.all_rows import crawl_columns, every_vertex
from localcore.engine.blocking import run_blocking
from localcore.engine.questions import CoreQuestion, EstimateQuestion, Question
from localcore.engine.whole_graph import Columns, core_columns, estimate_columns
from localcore.estimator import Estimator, session_of
from localcore.records import Community, CoreNumber, Estimate, Innermost
from localcore.sources.protocol import Vertex

T = TypeVar("T", Estimate, CoreNumber)


def estimate(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    delta: int = 2,
    induced: bool = False,
    *,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    client: object = None,
    **settings: Any,
) -> list[Estimate]:
    """`Estimator.estimate` for each of `vertices`, or for every vertex of the source.

    With `client`, a Dask client, its workers answer. Other keywords go to `Estimator`.
    """

    async def collect() -> list[Estimate]:
        question = EstimateQuestion(max_fetches, max_seconds, delta, induced)
        async with estimator_for(source, client, **settings) as graph:
            # k_breve is work for each vertex, which a cluster can share; k_hat is a few passes.
            is_shared = induced and client is not None
            if vertices is None and not is_shared and not _is_limited(graph, question):
                columns = estimate_columns(session_of(graph), question.delta, induced)
                return await _records(Estimate, columns)
            asked = await _every_vertex(graph, max_fetches) if vertices is None else vertices
            rows = graph.estimate_many(
                asked, delta, induced, max_fetches=max_fetches, max_seconds=max_seconds
            )
            return [row async for row in rows]

    return run_blocking(collect())


def core_numbers(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    at_least: int | None = None,
    client: object = None,
    **settings: Any,
) -> list[CoreNumber]:
    """`Estimator.core` for each of `vertices`, or for every vertex of the source.

    With `client`, a Dask client, its workers answer. Other keywords go to `Estimator`.
    """

    async def collect() -> list[CoreNumber]:
        question = CoreQuestion(max_fetches, max_seconds, at_least)
        async with estimator_for(source, client, **settings) as graph:
            if vertices is None and not _is_limited(graph, question):
                session = session_of(graph)
                columns = (crawl_columns if session.is_offline else core_columns)(session)
                return await _records(CoreNumber, columns)
            asked = await _every_vertex(graph, max_fetches) if vertices is None else vertices
            rows = graph.core_many(
                asked, max_fetches=max_fetches, max_seconds=max_seconds, at_least=at_least
            )
            return [row async for row in rows]

    return run_blocking(collect())


def innermost(
    source: object,
    seeds: Iterable[Vertex] | None = None,
    top: int | None = None,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    **settings: Any,
) -> Innermost:
    """`Estimator.innermost`. Other keywords go to `Estimator`."""

    async def answer() -> Innermost:
        async with Estimator(source, **settings) as graph:
            return await graph.innermost(seeds, top, max_fetches, max_seconds)

    return run_blocking(answer())


def community(
    source: object,
    vertex: Vertex,
    k: int | None = None,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    **settings: Any,
) -> Community:
    """`Estimator.community`. Other keywords go to `Estimator`."""

    async def answer() -> Community:
        async with Estimator(source, **settings) as graph:
            return await graph.community(vertex, k, max_fetches, max_seconds)

    return run_blocking(answer())


def _is_limited(graph: Estimator, question: Question) -> bool:
    """A pass over the whole graph cannot stop half way, so it takes no limit."""
    run = session_of(graph).settings
    limits = question.max_fetches, question.max_seconds, run.total_fetches, run.total_seconds
    return any(limit is not None for limit in limits)


async def _every_vertex(graph: Estimator, max_fetches: int | None) -> Iterable[Vertex]:
    return (await every_vertex(session_of(graph), max_fetches))[0]


async def _records(record: type[T], chunks: AsyncIterator[Columns]) -> list[T]:
    rows: list[T] = []
    async for columns in chunks:
        rows += map(record, *(columns[field.name] for field in dataclasses.fields(record)))
    return rows
