"""Batches of queries on a Dask cluster. Nothing here is public, and only a cluster imports Dask.

On the caller's side, `estimator` is the face, `placement` gives each vertex a worker, `backlog`
keeps the rows in order, and `worker_pool` runs the tasks through a `connection`. On a worker, a
`worker_session` answers them.
"""

from collections.abc import AsyncGenerator, Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from localcore.estimator import Estimator
from localcore.sources.protocol import Vertex

T = TypeVar("T")
Job: TypeAlias = Callable[[Estimator, Sequence[Vertex]], AsyncGenerator[T, None]]
"""Yields one answer for each vertex. A worker keeps its copy of a job for the whole batch."""


@dataclass(frozen=True)
class LocalWorkers:
    """Stands for a client of this many new worker processes on this machine."""

    count: int


def estimator_for(source: object, client: object = None, **settings: Any) -> Estimator:
    """An `Estimator` whose batches go to `client`, if there is one.

    That is a Dask client, a scheduler's address, or `LocalWorkers`.
    """
    if client is None:
        return Estimator(source, **settings)
    from localcore.distributed.estimator import ClusterEstimator

    return ClusterEstimator(source, client, **settings)


def spread(graph: Estimator, job: Job[T], vertices: Sequence[Vertex]) -> AsyncGenerator[T, None]:
    """The answers of `job`, from the estimator's cluster if it has one."""
    on_cluster = getattr(graph, "spread", None)
    return job(graph, vertices) if on_cluster is None else on_cluster(job, vertices)
