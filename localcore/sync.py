"""Blocking calls, for scripts and notebooks."""

from collections.abc import Iterable
from typing import Any, overload

from localcore.distributed import ClusterEstimator
from localcore.engine.blocking import run_blocking
from localcore.engine.membership import Needs
from localcore.estimator import Estimator
from localcore.records import (
    Approximation,
    Community,
    CoreNumber,
    Estimate,
    Innermost,
    Membership,
    Number,
)
from localcore.sources.protocol import Vertex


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
        async with ClusterEstimator(source, client, **settings) as graph:
            rows = graph.estimate_many(
                vertices, delta, induced, max_fetches=max_fetches, max_seconds=max_seconds
            )
            return [row async for row in rows]

    return run_blocking(collect())


@overload
def core_numbers(
    source: object, vertices: Iterable[Vertex] | None = None, *, at_least: Needs, **others: Any
) -> list[Membership]: ...
@overload
def core_numbers(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    at_least: Number | None = None,
    **others: Any,
) -> list[CoreNumber]: ...
def core_numbers(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    at_least: Number | Needs | None = None,
    client: object = None,
    **settings: Any,
) -> list[Any]:
    """`Estimator.core` for each of `vertices`, or for every vertex of the source.

    With `client`, a Dask client, its workers answer. Other keywords go to `Estimator`.
    """

    async def collect() -> list[Any]:
        async with ClusterEstimator(source, client, **settings) as graph:
            rows = graph.core_many(
                vertices, max_fetches=max_fetches, max_seconds=max_seconds, at_least=at_least
            )
            return [row async for row in rows]

    return run_blocking(collect())


def approximate(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    tolerance: float = 0.1,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    client: object = None,
    **settings: Any,
) -> list[Approximation]:
    """`Estimator.approximate_many` for `vertices`, or for every vertex of the source.

    Other keywords go to `Estimator`.
    """

    async def collect() -> list[Approximation]:
        async with ClusterEstimator(source, client, **settings) as graph:
            rows = graph.approximate_many(vertices, tolerance, max_fetches, max_seconds, seed)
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
    k: Number | None = None,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    **settings: Any,
) -> Community:
    """`Estimator.community`. Other keywords go to `Estimator`."""

    async def answer() -> Community:
        async with Estimator(source, **settings) as graph:
            return await graph.community(vertex, k, max_fetches, max_seconds)

    return run_blocking(answer())
