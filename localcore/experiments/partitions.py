"""The ways to cluster a graph. Each can be pickled, and answers for a whole graph or a crawl.

A cluster goes by the hash of its name, which for a 3-net is its centre's id. So a 3-net that was
saved to a file gives the same trials as one that is worked out again.
"""

from collections.abc import AsyncIterator, Callable, Hashable, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from localcore.engine.fetch.budget import Budget
from localcore.engine.session import Session
from localcore.experiments.column import Column
from localcore.experiments.crawl import Crawl, Crawling
from localcore.experiments.draws import Keys, keys_of, spell, vertex_keys
from localcore.experiments.three_net import LocalNet, centres_of_all
from localcore.kernels.csr import Ints
from localcore.sources.protocol import GraphArrays

C = TypeVar("C", bound="LocalClusters")


class LocalClusters:
    """The clusters of a crawl's vertices, found as they are needed."""

    def __init__(self, crawl: Crawl) -> None:
        self.crawl = crawl
        self.keys: dict[int, int | None] = {}
        """For the vertices tried in this query; None where the cluster could not be settled."""

    def start_query(self, budget: Budget) -> None:
        self.crawl.start_query(budget)
        self.keys.clear()

    async def settle(self, vertices: Iterable[int]) -> None:
        fresh = [vertex for vertex in vertices if vertex not in self.keys]
        self.keys.update(zip(fresh, await self._find(fresh), strict=True))

    async def settle_if_free(self, vertices: Iterable[int]) -> None:
        """Find the clusters of those vertices for which no further list is needed."""
        await self.settle(vertices)

    async def _find(self, vertices: list[int]) -> Sequence[int | None]:
        keys: list[int] = self.crawl.keys(vertices).tolist()
        return keys


class Partition(Protocol):
    def of_all(self, graph: GraphArrays, vertices: Sequence[Hashable]) -> Keys:
        """The key of each vertex's cluster."""

    def local(self, crawl: Crawl) -> LocalClusters: ...


@dataclass(frozen=True)
class Singletons:
    """Every vertex is randomised alone."""

    def of_all(self, graph: GraphArrays, vertices: Sequence[Hashable]) -> Keys:
        return vertex_keys(vertices)

    def local(self, crawl: Crawl) -> LocalClusters:
        return LocalClusters(crawl)


@dataclass(frozen=True)
class ThreeNet:
    seed: int
    degree_biased: bool

    def centres(self, graph: GraphArrays, keys: Keys) -> Ints:
        return centres_of_all(graph.offsets, graph.targets, keys, self.seed, self.degree_biased)

    def of_all(self, graph: GraphArrays, vertices: Sequence[Hashable]) -> Keys:
        keys = vertex_keys(vertices)
        return keys[self.centres(graph, keys)]

    def local(self, crawl: Crawl) -> "LocalCentres":
        return LocalCentres(crawl, LocalNet(crawl, self.seed, self.degree_biased))


class LocalCentres(LocalClusters):
    def __init__(self, crawl: Crawl, net: LocalNet) -> None:
        super().__init__(crawl)
        self.net = net

    def start_query(self, budget: Budget) -> None:
        super().start_query(budget)
        self.net.try_again()

    async def settle_if_free(self, vertices: Iterable[int]) -> None:
        await self.settle(filter(self.net.knows, vertices))

    async def _find(self, vertices: list[int]) -> Sequence[int | None]:
        centres = [await self.net.centre_of(vertex) for vertex in vertices]
        return [None if c is None else int(self.crawl.keys([c])[0]) for c in centres]


@dataclass(frozen=True)
class Listed:
    """The user's own clusters."""

    column: Column[str]

    def of_all(self, graph: GraphArrays, vertices: Sequence[Hashable]) -> Keys:
        vertex_keys(vertices)
        return keys_of(self.column.matched_to(vertices, "the graph"))

    def local(self, crawl: Crawl) -> LocalClusters:
        return _LocalListed(crawl, self.column)


class _LocalListed(LocalClusters):
    def __init__(self, crawl: Crawl, column: Column[str]) -> None:
        super().__init__(crawl)
        self._column = column.respelled(crawl.canonical)

    async def _find(self, vertices: list[int]) -> Sequence[int | None]:
        ids = self.crawl.graph.ids
        names = (self._column.value_of(spell(ids[vertex]), "the graph") for vertex in vertices)
        keys: list[int] = keys_of(names).tolist()
        return keys


class LocalQueries(Generic[C]):
    """Runs queries in turn, each with its own budget. They share the lists that are in memory."""

    def __init__(self, local: Callable[[Crawl], C], max_fetches: int | None) -> None:
        self._local, self._max_fetches = local, max_fetches
        self._clusters: C | None = None

    @asynccontextmanager
    async def one(self, session: Session) -> AsyncIterator[C]:
        async with session.in_use():
            budget = Crawling(self._max_fetches, None).budget(session)
            if self._clusters is None or not self._clusters.crawl.is_current:
                self._clusters = self._local(Crawl(session, budget))
            self._clusters.start_query(budget)
            yield self._clusters
