"""All that a sampling study asks of its source."""

import copy
import dataclasses
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from localcore.engine.budget import Budget
from localcore.engine.groups import known_rows
from localcore.engine.query import read_lists
from localcore.engine.session import Session
from localcore.estimator import Estimator, session_of
from localcore.output.progress import progress
from localcore.records import CoreNumber, Stats
from localcore.search.graph import UNREAD
from localcore.sources import ids
from localcore.sources.protocol import Vertex
from localcore.studies.narrowing import narrow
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
    """Reads lists and measures vertices through an open `Estimator`.

    `walked` is the undirected graph that gives a walk its lists, if the estimator's is directed.
    """

    def __init__(self, estimator: Estimator, walked: Session | None = None) -> None:
        self._estimator = estimator
        self._session = session = session_of(estimator)
        self._walked, self._may_fetch = walked, True
        self.direction, self.is_directed = session.client.direction, session.client.is_directed
        self.lists_per_request = session.client.costs.lists_per_request
        settings = session.settings
        self.has_limits = (settings.total_fetches, settings.total_seconds) != (None, None)
        self.rationed = session.client.costly or self.has_limits
        """Whether lists are dear, or the run may have only so many."""

    @property
    def stats(self) -> Stats:
        if self._walked is None:
            return self._session.stats
        parts = self._session.stats, self._walked.stats
        total = Stats(*map(sum, zip(*map(dataclasses.astuple, parts), strict=True)))
        total.rest_on(min(part.oldest_list for part in parts))
        return total

    @property
    def requests(self) -> int:
        """Those of this run, on workers too."""
        return self._session.stats.requests + (self._walked.stats.requests if self._walked else 0)

    @property
    def effort(self) -> float:
        """Roughly the requests that the study rests on, those of earlier runs included."""
        lists = len((self._walked or self._session).state.lists)
        return max(self.requests, lists / self.lists_per_request)

    @property
    def can_pay(self) -> bool:
        return self._session.budget.can_pay

    @property
    def is_late(self) -> bool:
        return self._session.budget.is_late

    def unread_share(self, vertices: Iterable[Vertex]) -> float:
        """Of the entries in these vertices' lists."""
        graph = self._session.state.graph
        lists = [graph.adjacent[v] for v in _numbers(self._session, vertices)]
        unread = sum(graph.state[u] == UNREAD for neighbors in lists for u in neighbors)
        return unread / max(1, sum(map(len, lists)))

    def allowance(self, share: float) -> Callable[[], bool]:
        """A test of whether the run is still within this share of what its limits now leave."""
        budget, quota = self._session.budget, self._session.settings.total_fetches
        most = None if quota is None else self.requests + share * (quota - self.requests)
        reserve = (1 - share) * (budget.seconds_left or 0)

        def is_within() -> bool:
            has_time = budget.seconds_left is None or budget.seconds_left > reserve
            # With nothing to spend, the draws that the cache holds are still within it.
            return has_time and (not most or self.requests < most)

        return is_within

    def canonical(self, vertex: Vertex) -> Vertex:
        return self._session.client.canonical(vertex)

    async def random_vertices(
        self, count: int, seed: int, max_fetches: int | None
    ) -> Sequence[Vertex] | None:
        """Uniform and with replacement, or None if the source has no way to draw them."""
        return await self._session.client.random_vertices(count, seed, max_fetches)

    def without_requests(self) -> "Measurer":
        """One whose `lists` are only those that are stored or in memory."""
        free = copy.copy(self)
        free._may_fetch = False
        return free

    async def lists(self, vertices: Sequence[Vertex]) -> list[SortedList]:
        """The lists to draw by. With its own list read, a draw is bounded however soon the budget
        ends, so a walk on the undirected graph reads that too."""
        if self._walked is None:
            return await _sorted_lists(self._session, vertices, self._may_fetch)
        found = await _sorted_lists(self._walked, vertices, self._may_fetch)
        self._session.budget.record(-self._walked.budget.give_up_rest())
        readable = [v for v, each in zip(vertices, found, strict=True) if each.status == "ok"]
        own = await _sorted_lists(self._session, readable, self._may_fetch)
        if any(each.status == "budget" for each in own):
            return [SortedList((), "budget")] * len(vertices)
        return found

    async def narrow(self, weights: Mapping[Vertex, float]) -> list[Measurement]:
        """Spend the rest of the quota on the lists that these vertices wait for most."""
        requests = (self._session.settings.total_fetches or 0) - self.requests
        with progress("Narrowing intervals"):
            async with self._session.in_use():
                numbers = _numbers(self._session, weights)
                stakes = dict(zip(numbers, weights.values(), strict=True))
                await narrow(self._session, stakes, requests)
                return self.known(weights)

    def known(self, vertices: Iterable[Vertex]) -> list[Measurement]:
        """What the lists in memory prove, in one pass and with no request."""
        rows = known_rows(self._session, _numbers(self._session, vertices), is_cut_short=True)
        return list(map(_from_core, rows))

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
                yield _from_core(c)
        else:
            async for e in self._estimator.estimate_many(
                vertices, plan.delta, max_fetches=plan.max_fetches, max_seconds=plan.max_seconds
            ):
                lower = 0 if self.is_directed else min(e.degree or 0, 1)
                yield Measurement(e.degree, e.k_hat, lower, e.k_hat, e.fetches, e.status)


def _from_core(row: CoreNumber) -> Measurement:
    return Measurement(row.degree, None, row.lower or 0, row.upper, row.fetches, row.status)


def _numbers(session: Session, vertices: Iterable[Vertex]) -> list[int]:
    return session.state.graph.number_all(map(session.client.canonical, vertices))


async def _sorted_lists(
    session: Session, vertices: Sequence[Vertex], may_fetch: bool
) -> list[SortedList]:
    budget = session.budget if may_fetch else Budget(0, within=session.budget)
    async with session.in_use() as state:
        graph, numbers = state.graph, _numbers(session, vertices)
        statuses = await read_lists(session, numbers, budget)
    return [
        SortedList(sorted((graph.ids[u] for u in graph.adjacent[v]), key=ids.sort_key), status)
        for v, status in zip(numbers, statuses, strict=True)
    ]
