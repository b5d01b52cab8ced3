"""Batches of queries on a Dask cluster. Nothing here is public, and only a cluster imports Dask.

On the caller's side, `engine` is the face, `placement` gives each vertex a worker, `backlog`
keeps the rows in order, and `worker_pool` runs the tasks through a `connection`. On a worker, a
`worker_session` answers them.
"""

from dataclasses import dataclass
from typing import Any

from localcore.engine.engine import Engine
from localcore.estimator import Estimator


@dataclass(frozen=True)
class LocalWorkers:
    """Stands for a client of this many new worker processes on this machine."""

    count: int


def engine_for(source: object, client: object = None, **settings: Any) -> Engine:
    """An `Engine` whose batches go to `client`, if there is one.

    That is a Dask client, a scheduler's address, or `LocalWorkers`.
    """
    if client is None:
        return Engine(source, **settings)
    from localcore.distributed.engine import ClusterEngine

    return ClusterEngine(source, client, **settings)


class ClusterEstimator(Estimator):
    """An `Estimator` on the engine for `client`."""

    def __init__(self, source: object, client: object = None, **settings: Any) -> None:
        self._engine = engine_for(source, client, **settings)
