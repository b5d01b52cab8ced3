"""Where a core number is sought: in the whole graph, or in the ball around one vertex."""

from collections import deque
from typing import Protocol

from localcore.search.graph import COMPLETE, UNBOUNDED, UNREAD, KnownGraph
from localcore.search.peeling import KnownCore, peel


class Scope(Protocol):
    """Proved bounds on core numbers within one part of the graph."""

    graph: KnownGraph
    low: list[int]
    high: list[int]
    region: set[int] | None
    """The vertices that may be read and may stand in a witness; None for all."""
    changed: set[int]
    """Vertices whose bounds have moved."""

    def update(self) -> bool:
        """Catch up with the graph. True when picks made earlier no longer stand."""

    def proves(self, v: int, threshold: int) -> bool:
        """Whether the known edges put v in the `threshold`-core; raises `low` if so."""

    def unexplored(self) -> list[int]:
        """The lists that could add to `region`, best first."""


class WholeGraph:
    """Bounds on true core numbers. Searches share them, so each builds on the ones before."""

    def __init__(self, graph: KnownGraph) -> None:
        self.graph = graph
        self.low: list[int] = []
        self.high: list[int] = []
        self.region: set[int] | None = None
        self.changed: set[int] = set()
        self._cores: dict[int, KnownCore] = {}
        self._changes_seen = len(graph.changes)

    def update(self) -> bool:
        graph, high = self.graph, self.high
        self.low += [0] * (len(graph.ids) - len(high))
        high += graph.max_degree[len(high) :]
        for v, _ in graph.changes[self._changes_seen :]:
            high[v] = min(high[v], graph.max_degree[v])
        self._changes_seen = len(graph.changes)
        return False

    def narrow(self, v: int, low: int, high: int | None) -> None:
        """Take in bounds that were proved elsewhere."""
        narrowed = max(self.low[v], low), min(self.high[v], UNBOUNDED if high is None else high)
        if narrowed != (self.low[v], self.high[v]):
            self.low[v], self.high[v] = narrowed
            self.graph.touch(v)

    def proves(self, v: int, threshold: int) -> bool:
        if self.low[v] < threshold and self._has_enough_candidates(v, threshold):
            if threshold not in self._cores:
                self._cores[threshold] = KnownCore(self.graph, self.low, threshold)
            for joined in self._cores[threshold].update():
                self.low[joined] = threshold
                if threshold > 2 or self.graph.state[joined] != UNREAD:
                    self.changed.add(joined)  # The rest are too many and too cheap to remember.
        return self.low[v] >= threshold

    def unexplored(self) -> list[int]:
        return []

    def _has_enough_candidates(self, v: int, threshold: int) -> bool:
        adjacent, low = self.graph.adjacent, self.low
        return threshold <= sum(
            len(adjacent[u]) >= threshold or low[u] >= threshold for u in adjacent[v]
        )


class Ball:
    """Bounds on core numbers in the subgraph induced on the vertices within `delta` of `centre`.

    Until every list within `delta` − 1 is read, any vertex may turn out to be in the ball, so the
    upper bounds are those of the whole graph.
    """

    def __init__(self, whole: WholeGraph, centre: int, delta: int) -> None:
        self.graph, self.high, self.changed = whole.graph, whole.high, whole.changed
        self.low: list[int] = []
        self._vertices = {centre}
        self.region: set[int] | None = self._vertices
        self._whole, self._delta = whole, delta
        self._inner = {centre: 0}
        """Known distances, for vertices short of the rim."""
        self._incomplete = {centre}
        self._changes_seen = len(self.graph.changes)
        self._spread([centre])

    def update(self) -> bool:
        graph = self.graph
        self._whole.update()
        self.low += [0] * (len(graph.ids) - len(self.low))
        touched = graph.touched_since(self._changes_seen)
        self._changes_seen = len(graph.changes)
        if self.high is not self._whole.high:
            self.high += [0] * (len(graph.ids) - len(self.high))
            return False
        self._spread(sorted(self._inner.keys() & touched, key=self._inner.__getitem__))
        self._incomplete = {v for v in self._incomplete if graph.state[v] != COMPLETE}
        if self._incomplete:
            return False
        self.high, self.changed = [0] * len(graph.ids), set()
        for v in self._vertices:
            self.high[v] = self._whole.high[v]
        return True

    def proves(self, v: int, threshold: int) -> bool:
        if self.low[v] < threshold:
            adjacent, high = self.graph.adjacent, self.high
            alive = {u for u in self._vertices if len(adjacent[u]) >= threshold <= high[u]}
            if v not in alive or any(u == v for u, _ in peel(adjacent, alive, threshold)):
                return False
            self.low[v] = threshold
        return True

    def unexplored(self) -> list[int]:
        graph = self.graph
        readable = [v for v in self._incomplete if graph.state[v] < COMPLETE]
        return sorted(readable, key=lambda v: (self._inner[v], -graph.appeal[v]))

    def _spread(self, seeds: list[int]) -> None:
        inner, queue = self._inner, deque(seeds)
        while queue:
            v = queue.popleft()
            self._vertices |= self.graph.adjacent[v]
            if (distance := inner[v] + 1) < self._delta:
                for u in self.graph.adjacent[v]:
                    if inner.get(u, UNBOUNDED) > distance:
                        inner[u] = distance
                        self._incomplete.add(u)
                        queue.append(u)
