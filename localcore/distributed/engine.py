"""An `Engine` whose batches are answered by a cluster."""

import asyncio
import logging
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any, TypeVar

from localcore.distributed.backlog import Backlog
from localcore.distributed.connection import Connection
from localcore.distributed.placement import Placement
from localcore.distributed.worker_pool import WorkerPool
from localcore.engine.arrays.blocks import R
from localcore.engine.batch.streams import Vertices, chunks
from localcore.engine.engine import Engine, Work
from localcore.engine.questions import RowQuestion

T = TypeVar("T")

_PLACED_AT_ONCE = 2048


class ClusterEngine(Engine):
    """Opens the source here too, for all but batches. The first batch calls on the cluster.

    It runs one batch at a time.
    """

    def __init__(self, source: object, client: object, **settings: Any) -> None:
        super().__init__(source, **settings)
        self.session.has_workers = True
        self._connection = Connection(client)
        self._workers = WorkerPool(self.session, self._connection)
        self._placement: Placement | None = None

    async def aclose(self) -> None:
        try:
            await self._workers.aclose()
        finally:
            self._connection.close()
            await super().aclose()

    async def map_vertices(self, work: Work[T], vertices: Vertices) -> AsyncGenerator[T, None]:
        """What `work` yields for each vertex, in input order and bounded memory."""
        await self.session.begin_call()
        workers = self._workers
        await workers.start()
        placement = self._placement = self._placement or Placement(self.session, workers.size)
        backlog: Backlog[T] = Backlog(workers.size)

        async def feed() -> None:
            try:
                async for chunk in chunks(vertices, _PLACED_AT_ONCE):
                    await backlog.add(chunk, await placement.slots(chunk))
            except Exception as error:
                backlog.end(error)
            else:
                backlog.end()

        feeder = asyncio.create_task(feed())
        try:
            async with workers.working(work, backlog), aclosing(backlog.answers()) as answers:
                async for answer in answers:
                    yield answer
        finally:
            feeder.cancel()
            await asyncio.gather(feeder, return_exceptions=True)

    def _answers_all_alone(self, question: RowQuestion[R]) -> bool:
        if not question.works_for_each_vertex:
            log = logging.getLogger("localcore")
            log.info("--all takes a few passes over the whole graph, so one process answers")
        return not question.works_for_each_vertex
