"""All that a sampling study asks of its source."""

import math
import random
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from localcore.engine.choice import whole_graph
from localcore.engine.engine import Engine
from localcore.engine.fetch.budget import Budget
from localcore.engine.questions import CoreQuestion, EstimateQuestion
from localcore.engine.searches.likely import approximations
from localcore.engine.searches.rows import known_rows, read_lists
from localcore.likely.guesses import guesses_along, likely_fields
from localcore.output.progress import progress
from localcore.records import CoreNumber
from localcore.sources.protocol import Vertex
from localcore.studies.narrowing import narrow
from localcore.studies.plan import Plan
from localcore.studies.walking import ListReader


class Measurement(NamedTuple):
    """What is proved of one vertex; `upper` is None while unbounded."""

    degree: int | None
    k_hat: int | None
    lower: int
    upper: int | None
    fetches: int
    status: str


class Likely(NamedTuple):
    """A core number and its 90% interval, which may reach past the proved bounds."""

    low: float
    value: float
    high: float


class Measurer:
    """Measures vertices through an open `Engine`. The samplers read their lists from `lists`."""

    def __init__(self, engine: Engine, lists: ListReader) -> None:
        self._engine, self.lists = engine, lists
        self._session = session = engine.session
        self.direction, self.is_directed = (
            session.abilities.direction,
            session.abilities.is_directed,
        )
        self.lists_per_request = session.abilities.costs.lists_per_request
        settings = session.settings
        self.quota = settings.total_fetches or 0
        self.has_limits = (settings.total_fetches, settings.total_seconds) != (None, None)
        self.is_rationed = session.abilities.costly or self.has_limits
        """Whether the source is costly, or the run has a limit."""

    @property
    def requests(self) -> int:
        """The requests of this run, those of its workers included."""
        return self.lists.stats.requests

    @property
    def effort(self) -> float:
        """Roughly the requests that the study rests on, those of earlier runs included."""
        return max(self.requests, self.lists.lists_held / self.lists_per_request)

    @property
    def can_pay(self) -> bool:
        return self._session.budget.can_pay

    @property
    def is_late(self) -> bool:
        return self._session.budget.is_late

    def allowance(self, share: float) -> Callable[[], bool]:
        """A test of whether the run is still within this share of what its limits now leave."""
        budget, quota = self._session.budget, self._session.settings.total_fetches
        most = None if quota is None else self.requests + share * (quota - self.requests)
        reserve = (1 - share) * (budget.seconds_left or 0)

        def is_within() -> bool:
            has_time = budget.seconds_left is None or budget.seconds_left > reserve
            # With no request left, drawing goes on through the lists that the cache holds.
            return has_time and (not most or self.requests < most)

        return is_within

    def canonical(self, vertex: Vertex) -> Vertex:
        return self._session.client.canonical(vertex)

    async def random_vertices(
        self, count: int, seed: int, max_fetches: int | None
    ) -> Sequence[Vertex] | None:
        """Vertices drawn uniformly with replacement, or None if the source cannot draw them."""
        session = self._session
        if "random_vertices" in session.abilities.methods and session.abilities.scan_mode is None:
            return await session.client.random_vertices(count, seed)
        if not session.abilities.has_arrays:
            return None
        whole = await whole_graph(session, max_fetches, "drawing vertices at random")
        drawn = random.Random(seed).choices(range(whole.size), k=count) if whole.size else []
        return whole.ids.vertices(np.array(drawn, np.int64))

    async def narrow(self, weights: Mapping[Vertex, float]) -> list[Measurement]:
        """Spend the rest of the quota on the lists that these vertices wait for most."""
        requests = self.quota - self.requests
        with progress("Narrowing intervals"):
            async with self._session.in_use():
                await narrow(self._session, weights, requests)
                return self.known(weights)

    def known(self, vertices: Iterable[Vertex]) -> list[Measurement]:
        """What the lists in memory prove, in one pass and with no request."""
        rows = known_rows(self._session, self._session.numbers(vertices), is_cut_short=True)
        return list(map(_from_core, rows))

    async def guess_along(self, path: Sequence[Vertex]) -> dict[Vertex, Likely]:
        """Likely values for the vertices of a walk, from its own lists."""
        session = self._session
        async with session.in_use() as state:
            numbers = session.numbers(path)
            # The session may have dropped these lists from memory, so load them again.
            await read_lists(session, list(set(numbers)), Budget(0, within=session.budget))
        guesses = guesses_along(state.graph, numbers).items()
        return {state.graph.ids[v]: _likely(*likely_fields(guess)) for v, guess in guesses}

    async def guess(
        self, vertices: Sequence[Vertex], seed: int, share: float = 0
    ) -> dict[Vertex, Likely]:
        """Likely values from the known lists, and from this share of what the quota leaves."""
        session = self._session
        left = max(0, self.quota - self.requests)
        budget = Budget(int(share * left), within=session.budget)
        async with session.in_use():
            rows = await approximations(session, vertices, 0, seed, None, budget)
        return {row.vertex: _likely(row.likely, row.likely_low, row.likely_high) for row in rows}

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
        limits = plan.max_fetches, plan.max_seconds
        if plan.delta is None:
            async for c in self._engine.rows(CoreQuestion(*limits), vertices):
                yield _from_core(c)
        else:
            question = EstimateQuestion(*limits, plan.delta, induced=False)
            async for e in self._engine.rows(question, vertices):
                degree, k_hat = _count(e.degree), _count(e.k_hat)
                lower = 0 if self.is_directed else min(degree or 0, 1)
                yield Measurement(degree, k_hat, lower, k_hat, e.fetches, e.status)


def _likely(value: float | None, low: float | None, high: float | None) -> Likely:
    return Likely(int(low or 0), int(value or 0), math.inf if high is None else high)


def _from_core(row: CoreNumber) -> Measurement:
    bounds = int(row.lower or 0), _count(row.upper)
    return Measurement(_count(row.degree), None, *bounds, row.fetches, row.status)


def _count(value: float | None) -> int | None:
    """A study takes no weights, so its rows hold whole numbers."""
    return None if value is None else int(value)
