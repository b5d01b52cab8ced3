"""Blocking calls, for scripts and notebooks."""

from collections.abc import Iterable
from typing import Any

from localcore.distributed import estimator_for
from localcore.engine.blocking import run_blocking
from localcore.records import CoreNumber, Estimate
from localcore.sources.protocol import Vertex


def estimate(
    source: object,
    vertices: Iterable[Vertex],
    delta: int = 2,
    induced: bool = False,
    *,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    client: object = None,
    **settings: Any,
) -> list[Estimate]:
    """`Estimator.estimate` for each vertex.

    With `client`, a Dask client, its workers answer. Other keywords go to `Estimator`.
    """

    async def collect() -> list[Estimate]:
        graph = estimator_for(source, client, **settings)
        rows = graph.estimate_many(
            vertices, delta, induced, max_fetches=max_fetches, max_seconds=max_seconds
        )
        async with graph:
            return [row async for row in rows]

    return run_blocking(collect())


def core_numbers(
    source: object,
    vertices: Iterable[Vertex],
    *,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    at_least: int | None = None,
    client: object = None,
    **settings: Any,
) -> list[CoreNumber]:
    """`Estimator.core` for each vertex.

    With `client`, a Dask client, its workers answer. Other keywords go to `Estimator`.
    """

    async def collect() -> list[CoreNumber]:
        graph = estimator_for(source, client, **settings)
        rows = graph.core_many(
            vertices, max_fetches=max_fetches, max_seconds=max_seconds, at_least=at_least
        )
        async with graph:
            return [row async for row in rows]

    return run_blocking(collect())
