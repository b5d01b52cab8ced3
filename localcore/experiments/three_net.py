"""The 3-net: centres at least three steps apart, and each vertex with its nearest centre.

Vertices are ranked by a seeded hash of their ids. A vertex is a centre unless an earlier centre is
within two steps. A vertex beside a centre is beside only that one; any other joins the earliest
centre two steps away.
"""

from collections.abc import Iterable

import numpy as np

from localcore.experiments.crawl import Crawl
from localcore.experiments.draws import Keys, ranks
from localcore.kernels.csr import Ints


def centres_of_all(offsets: Ints, targets: Ints, keys: Keys, seed: int, biased: bool) -> Ints:
    """Each vertex's centre. No two centres share a neighbour, so no list is read twice."""
    order = np.lexsort((keys, ranks(keys, seed, np.diff(offsets) if biased else None)))
    # Most centres have few vertices around them, so a numpy call for each would cost more.
    centre_of, offset, target = [-1] * len(keys), offsets.data, targets.data
    for vertex in order.tolist():
        if centre_of[vertex] < 0:
            centre_of[vertex] = vertex
            for near in target[offset[vertex] : offset[vertex + 1]]:
                centre_of[near] = vertex
                for far in target[offset[near] : offset[near + 1]]:
                    if centre_of[far] < 0:
                        centre_of[far] = vertex
    return np.array(centre_of, np.int64)


_UNRANKED = (-1.0, 0)
"""A vertex whose rank depends on an unknown degree could come first, so it sorts first."""


class LocalNet:
    """Finds the centres of `centres_of_all` one vertex at a time. None means undecided."""

    def __init__(self, crawl: Crawl, seed: int, biased: bool) -> None:
        self._crawl = crawl
        self._seed = seed
        self._biased = biased
        self._forget()

    def _forget(self) -> None:
        self._version = self._crawl.version
        self._centre_of: dict[int, int] = {}
        self._covered: set[int] = set()
        """The vertices within two steps of a proved centre."""
        self._in_doubt: set[int] = set()
        self._ranks: dict[int, tuple[float, int]] = {}

    def try_again(self) -> None:
        """A fresh budget may settle what the last one could not."""
        self._in_doubt.clear()

    def knows(self, vertex: int) -> bool:
        return vertex in self._centre_of

    async def centre_of(self, vertex: int) -> int | None:
        while True:
            if self._version != self._crawl.version:  # A list was contradicted.
                self._forget()
            centre = await self._settle(vertex)
            if self._version == self._crawl.version:
                return centre

    async def _settle(self, vertex: int) -> int | None:
        if vertex in self._centre_of:
            return self._centre_of[vertex]
        ball, certain = await self._ball(vertex)
        near = self._crawl.graph.adjacent[vertex]
        earliest = None
        for other in await self._in_order(ball):
            if earliest is None or other in near:
                verdict = await self._is_centre(other)
                if vertex in self._centre_of:
                    return self._centre_of[vertex]
                certain &= verdict is not None
                if verdict:
                    earliest = other
        if not certain or earliest is None:
            return None
        self._centre_of[vertex] = earliest
        return earliest

    async def _is_centre(self, vertex: int) -> bool | None:
        if vertex in self._covered:
            return self._centre_of.get(vertex) == vertex
        if vertex in self._in_doubt or vertex not in self._ranks:
            return None
        self._in_doubt.add(vertex)  # Until it is covered.
        ball, certain = await self._ball(vertex)
        for rival in await self._in_order(ball):
            if rival == vertex:
                break
            certain &= await self._is_centre(rival) is False
            if vertex in self._covered:
                return False
        if not certain:
            return None
        self._covered |= ball
        self._centre_of |= dict.fromkeys([vertex, *self._crawl.graph.adjacent[vertex]], vertex)
        return True

    async def _ball(self, vertex: int) -> tuple[set[int], bool]:
        """The vertices known to be within two steps, and whether that is all of them."""
        crawl, adjacent = self._crawl, self._crawl.graph.adjacent
        await crawl.read([vertex])
        await crawl.read(adjacent[vertex])
        near = [vertex, *adjacent[vertex]]
        return {vertex}.union(*(adjacent[u] for u in near)), all(map(crawl.is_complete, near))

    async def _in_order(self, vertices: Iterable[int]) -> list[int]:
        """Those of `vertices` that are or may be centres, by rank."""
        crawl = self._crawl
        running = [v for v in vertices if v not in self._covered or self._centre_of.get(v) == v]
        fresh = [vertex for vertex in running if vertex not in self._ranks]
        degrees = None
        if self._biased:
            await crawl.read(fresh)
            fresh = list(filter(crawl.is_complete, fresh))
            degrees = np.array([len(crawl.graph.adjacent[vertex]) for vertex in fresh], np.int64)
        if fresh:
            keys = crawl.keys(fresh)
            places = zip(ranks(keys, self._seed, degrees).tolist(), keys.tolist(), strict=True)
            self._ranks.update(zip(fresh, places, strict=True))
        return sorted(running, key=lambda vertex: self._ranks.get(vertex, _UNRANKED))
