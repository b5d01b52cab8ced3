"""Batches of queries on a Dask cluster. Nothing here is public, and only a cluster imports Dask.

On the caller's side, `estimator` is the face, `placement` gives each vertex a worker, `backlog`
keeps the rows in order, and `worker_pool` runs the tasks through a `connection`. On a worker, a
`worker_session` answers them.
"""

from dataclasses import dataclass
from typing import Any

from localcore.estimator import Estimator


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
