"""All that a sampling study asks of its source."""

from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from localcore.engine.query import read_lists
from localcore.estimator import Estimator, session_of
from localcore.output.progress import progress
from localcore.sources import ids
from localcore.sources.protocol import Vertex
from localcore.studies.plan import Plan


class SortedList(NamedTuple):
    """A neighbour list in an order that no adapter or cache affects; whole if `status` is ok."""

    neighbors: Sequence[Vertex]
    status: str


class Measurement(NamedTuple):
    """What is proved of one vertex; `upper` is None while unbounded."""

    degree: int | None
    k_hat: int | None
    lower: int
    upper: int | None
    fetches: int
    status: str


class Measurer:
    """Reads lists and measures vertices through an open `Estimator`."""

    def __init__(self, estimator: Estimator, total_fetches: int | None = None) -> None:
        self._for_drawing = (total_fetches or 0) // 2
        self._estimator = estimator
        self._session = session_of(estimator)

    @property
    def rationed(self) -> bool:
        """Whether lists are dear, or the run may have only so many."""
        return self._session.client.costly or self._session.budget.is_limited

    @property
    def may_draw_ahead(self) -> bool:
        """Whether the half of the run's requests that is kept for drawing has any left."""
        return self._session.budget.spent < self._for_drawing

    def canonical(self, vertex: Vertex) -> Vertex:
        return self._session.client.canonical(vertex)

    async def random_vertices(self, count: int, seed: int) -> Sequence[Vertex] | None:
        """Uniform and with replacement, or None if the source has no way to draw them."""
        return await self._session.client.random_vertices(count, seed)

    async def lists(self, vertices: Sequence[Vertex]) -> list[SortedList]:
        async with self._session.in_use() as state:
            graph = state.graph
            numbers = graph.number_all(map(self.canonical, vertices))
            statuses = await read_lists(self._session, numbers, self._session.budget)
        return [
            SortedList(sorted((graph.ids[u] for u in graph.adjacent[v]), key=ids.sort_key), status)
            for v, status in zip(numbers, statuses, strict=True)
        ]

    async def measure(self, vertices: Sequence[Vertex], plan: Plan) -> list[Measurement]:
        """Bound the core number of each of these distinct vertices, in their order."""
        found = []
        with progress("Measuring", len(vertices)) as advance:
            async for measurement in self._measurements(vertices, plan):
                found.append(measurement)
                advance(1)
        return found

    async def _measurements(
        self, vertices: Sequence[Vertex], plan: Plan
    ) -> AsyncIterator[Measurement]:
        if plan.delta is None:
            async for c in self._estimator.core_many(
                vertices, max_fetches=plan.max_fetches, max_seconds=plan.max_seconds
            ):
                yield Measurement(c.degree, None, c.lower or 0, c.upper, c.fetches, c.status)
        else:
            async for e in self._estimator.estimate_many(
                vertices, plan.delta, max_fetches=plan.max_fetches, max_seconds=plan.max_seconds
            ):
                lower = min(e.degree or 0, 1)
                yield Measurement(e.degree, e.k_hat, lower, e.k_hat, e.fetches, e.status)
