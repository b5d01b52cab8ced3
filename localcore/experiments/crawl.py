"""Reading a source list by list under a budget, and what was read as a floor and a ceiling."""

import itertools
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.choice import Job, arrays_if_cheaper, whole_graph
from localcore.engine.fetch.budget import EXPERIMENT_FETCHES, Budget
from localcore.engine.searches.rows import read_lists
from localcore.engine.session import Session
from localcore.experiments.draws import Keys, keys_of, refuse_twins
from localcore.experiments.network import ALWAYS, FIRST, NEVER, Network
from localcore.kernels.csr import Ints, distinct
from localcore.records import Status
from localcore.search.graph import COMPLETE
from localcore.sources.protocol import GraphArrays

_PASS_SECONDS = 2e-7
"""The time that clustering takes for one list entry."""


@dataclass(frozen=True)
class Crawling(Job):
    """Prices a crawl: one vertex takes as long as a whole-graph pass over `entries` entries."""

    entries: int = 0
    default_fetches = EXPERIMENT_FETCHES

    def least_search_seconds(self, session: Session) -> float:
        return self.entries * _PASS_SECONDS

    def passes(self, whole: WholeArrays, count: int) -> int:
        return 1

    def price(self, whole: WholeArrays, count: int) -> float:
        return len(whole.targets) * _PASS_SECONDS


class Crawl:
    """Reads whole lists into the session's known graph. Use within `Session.in_use`."""

    def __init__(self, session: Session, budget: Budget) -> None:
        self._state, self.graph = session.state, session.state.graph
        self.failures: dict[int, Status] = {}
        """The status of each list that did not come whole in this query."""
        self.canonical = session.client.canonical
        self._session, self._budget = session, budget
        self._keys: dict[int, int] = {}
        self._owners: dict[int, int] = {}

    def start_query(self, budget: Budget) -> None:
        self._budget = budget
        self.failures.clear()

    @property
    def can_pay(self) -> bool:
        return self._budget.can_pay

    @property
    def version(self) -> int:
        """Changes when a list is contradicted, and whatever rests on it must be found again."""
        return self._state.version

    @property
    def is_current(self) -> bool:
        """Whether the session still has these lists in memory."""
        return self._state is self._session.state

    def number(self, vertex: Hashable) -> int:
        return self.graph.number(self.canonical(vertex))

    def is_complete(self, vertex: int) -> bool:
        return self.graph.state[vertex] == COMPLETE

    async def read(self, vertices: Iterable[int]) -> None:
        """Read the lists that have not been tried, as far as the budget goes."""
        if fresh := [v for v in vertices if not self.is_complete(v) and v not in self.failures]:
            statuses = await read_lists(self._session, fresh, self._budget)
            self.failures |= {v: s for v, s in zip(fresh, statuses, strict=True) if s != "ok"}

    def keys(self, vertices: Collection[int]) -> Keys:
        """The hash of each vertex's id."""
        ids = self.graph.ids
        fresh = [vertex for vertex in vertices if vertex not in self._keys]
        for vertex, key in zip(fresh, keys_of(ids[v] for v in fresh).tolist(), strict=True):
            if (owner := self._owners.setdefault(key, vertex)) != vertex:
                refuse_twins(ids[owner], ids[vertex])
            self._keys[vertex] = key
        return np.fromiter(map(self._keys.__getitem__, vertices), np.uint64, len(vertices))

    def edges_of(self, listed: Collection[int]) -> tuple[Ints, Ints, Ints]:
        """The known edges that touch `listed`: their vertices, ascending; offsets; targets."""
        owners = np.fromiter(listed, np.int64, len(listed))
        lists = [self.graph.adjacent[vertex] for vertex in listed]
        far = np.fromiter(itertools.chain.from_iterable(lists), np.int64)
        members = distinct(np.concatenate([owners, far]))
        place = np.empty(len(self.graph.ids), np.int64)
        place[members] = np.arange(len(members))
        near, far = place[owners].repeat(list(map(len, lists))), place[far]
        is_listed = np.zeros(len(members), np.bool_)
        is_listed[place[owners]] = True
        back = ~is_listed[far]
        near, far = np.concatenate([near, far[back]]), np.concatenate([far, near[back]])
        offsets = np.concatenate([[0], np.bincount(near, minlength=len(members)).cumsum()])
        return members, offsets, far[np.argsort(near, kind="stable")]


def floor_and_ceiling(
    crawl: Crawl, listed: Collection[int], cluster_keys: Mapping[int, int | None]
) -> tuple[Ints, Network, Network]:
    """The vertices in the lists of `listed`, and the two networks that bracket the true one."""
    members, offsets, targets = crawl.edges_of(listed)
    found = [cluster_keys.get(vertex) for vertex in members.tolist()]
    settled = np.array([key is not None for key in found], np.bool_)
    keys, numbers = np.unique(
        np.array([key for key in found if key is not None], np.uint64), return_inverse=True
    )
    low, high = np.full(len(members), NEVER), np.full(len(members), ALWAYS)
    low[settled] = high[settled] = numbers + FIRST
    unbounded = np.ones(len(members), np.bool_)
    unbounded[np.searchsorted(members, list(filter(crawl.is_complete, listed)))] = False
    return (
        members,
        Network(offsets, targets, low, keys, np.zeros_like(unbounded)),
        Network(offsets, targets, high, keys, unbounded),
    )


async def arrays_for(
    session: Session, vertices: Sequence[Hashable] | None, max_fetches: int | None, entries: int
) -> GraphArrays | None:
    """The whole graph: for all its vertices, or where a pass over it is quicker than a crawl."""
    if vertices is None:
        return await whole_graph_counted(session, max_fetches)
    job = Crawling(max_fetches, None, entries)
    whole = await arrays_if_cheaper(session, job, job.budget(session), len(vertices))
    return None if whole is None else _counted(session, whole)


async def whole_graph_counted(session: Session, max_fetches: int | None = None) -> GraphArrays:
    return _counted(session, await whole_graph(session, max_fetches))


def _counted(session: Session, whole: WholeArrays) -> GraphArrays:
    """Add a local graph's lists to the run's cost. A server's scan has been counted already."""
    if not session.abilities.costly:
        session.stats.requests = max(session.stats.requests, whole.size)
    return whole


def all_vertices(graph: GraphArrays) -> list[Hashable]:
    return graph.ids.vertices(np.arange(len(graph.offsets) - 1))


def positions(session: Session, graph: GraphArrays, vertices: Iterable[Hashable]) -> list[int]:
    """Where each vertex is in the arrays; -1 if it is missing."""
    found: list[int] = graph.ids.positions(list(map(session.client.canonical, vertices))).tolist()
    return found
