"""Where a core number is sought: in the whole graph, or in the ball around one vertex."""

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING

from localcore.search.graph import COMPLETE, UNBOUNDED, UNREAD, KnownGraph, put_recent
from localcore.search.peeling import KnownCore, Values, core_of, levels_around

if TYPE_CHECKING:
    from localcore.search.support import SharedPicks

_LONG_LIST = 1024
THRESHOLDS_KEPT = 64
"""Data is kept for this many recent thresholds: with weights, nearly each vertex has its own."""


class Scope:
    """Proved bounds on core numbers within one part of the graph."""

    graph: KnownGraph
    low: Values
    high: Values
    region: set[int] | None = None
    """The vertices that may be read and may be members of a `Support`; None for all."""
    is_region_final = False
    """Whether no list can add to `region`."""

    @cached_property
    def shared(self) -> "dict[tuple[int, bool], SharedPicks]":
        """The work that `Support`s share, by their `threshold` and `trusting`."""
        return {}

    def update(self) -> bool:
        """Catch up with the graph. Return True if earlier `Support`s are no longer valid."""
        return False

    def refute(self, v: int, high: int) -> None:
        """Lower v's upper bound."""
        self.high[v] = high

    def proves(self, v: int, threshold: int) -> bool:
        """Whether the known edges put v in the `threshold`-core; raises `low` if so."""
        raise NotImplementedError

    def settle_lower(self, v: int) -> int:
        """Raise v's `low` as far as the known edges allow."""
        ceiling, step = self.high[v], 1
        if self.graph.is_weighted:  # There are too many thresholds to bisect.
            levels, _ = self._levels_around(v, range(self.low[v] + 1, ceiling + 1))
            self.proves(v, levels.get(v, 0))
            return self.low[v]
        while (low := self.low[v]) < ceiling:
            threshold = min(low + step, (low + ceiling + 1) // 2)
            if self.proves(v, threshold):
                step *= 2
            else:
                ceiling = threshold - 1
        return low

    def unexplored(self) -> list[int]:
        """The lists that could add to `region`, best first."""
        return []

    def _levels_around(self, v: int, span: range) -> tuple[dict[int, int], int]:
        high, region, floor = self.high, self.region, span.start

        def admits(u: int) -> bool:
            return (region is None or u in region) and high[u] >= floor

        return levels_around(self.graph, v, span, self.low, admits)


class WholeGraph(Scope):
    """Bounds on true core numbers. Searches share them, so each builds on the ones before."""

    low: list[int]
    high: list[int]

    def __init__(self, graph: KnownGraph, changed: set[int]) -> None:
        self.graph, self.low, self.high = graph, [], []
        self._changed = changed
        self._lowered: set[int] = set()
        self._assumed: set[int] = set()
        """Vertices whose lower bound was proved elsewhere."""
        self._cores: dict[int, KnownCore] = {}
        self._work: dict[int, int] = {}
        """With weights: how many vertices have been peeled for each recent threshold."""
        self._changes_seen = len(graph.changes)

    def update(self) -> bool:
        graph, high = self.graph, self.high
        self.low += repeat(0, len(graph.ids) - len(high))
        high += graph.max_degree[len(high) :] if high else graph.max_degree
        for v, _ in graph.changes[self._changes_seen :]:
            high[v] = min(high[v], graph.max_degree[v])
        self._changes_seen = len(graph.changes)
        return False

    def refute(self, v: int, high: int) -> None:
        self.high[v] = high
        self._lowered.add(v)
        self._changed.add(v)

    def narrow(self, v: int, low: int, high: int | None) -> None:
        """Take in bounds that were proved elsewhere."""
        narrowed = max(self.low[v], low), min(self.high[v], UNBOUNDED if high is None else high)
        if narrowed != (self.low[v], self.high[v]):
            self.low[v] = narrowed[0]
            self._assumed.add(v)
            self.refute(v, narrowed[1])
            self.graph.touch(v)

    def drop_upper(self, contradicted: Iterable[int]) -> None:
        for v in self._lowered.union(contradicted):
            if v < len(self.high):
                self.high[v] = self.graph.max_degree[v]
        self._lowered.clear()
        self.shared.clear()

    def retract(self, weakened: Iterable[int]) -> None:
        """Lower each `low` that the known edges no longer prove, starting at `weakened`."""
        self.update()
        graph, low, queue, fallen = self.graph, self.low, self._assumed.union(weakened), set()
        self._assumed.clear()
        while queue:
            v = queue.pop()
            around = graph.adjacent[v]
            lows = map(low.__getitem__, around)
            held = low[v] and max(graph.least_core(v), graph.h_index(v, around, lows, 0))
            if held < low[v]:
                queue.update(u for u in graph.dependents[v] if held < low[u] <= low[v])
                low[v] = held
                fallen.add(v)
                graph.touch(v)
        for core in self._cores.values():
            core.evict(fallen)

    def proves(self, v: int, threshold: int) -> bool:
        graph = self.graph
        if self.low[v] >= threshold:
            return True
        if threshold <= (least := graph.least_core(v)):
            self.low[v] = least
        elif graph.is_weighted and self._is_rare(threshold):
            self._work[threshold] += self._levels_around(v, range(threshold, threshold + 1))[1]
        elif self._may_have_enough_candidates(v, threshold):
            if threshold not in self._cores:
                self._cores[threshold] = KnownCore(graph, self.low, threshold)
            for joined in self._cores[threshold].update():
                self.low[joined] = threshold
                if threshold > 2 or graph.state[joined] != UNREAD:
                    # Only these are saved. Unread vertices of low cores are many, and quick to
                    # prove again.
                    self._changed.add(joined)
        return self.low[v] >= threshold

    def _is_rare(self, threshold: int) -> bool:
        """Whether peeling around single vertices has so far cost less than a `KnownCore` would."""
        work = self._work.get(threshold, 0)
        if (oldest := put_recent(self._work, threshold, work, THRESHOLDS_KEPT)) is not None:
            self._cores.pop(oldest, None)
        return threshold not in self._cores and 8 * work < len(self.low)

    def _levels_around(self, v: int, span: range) -> tuple[dict[int, int], int]:
        """Also raise `low` for the other vertices that were peeled."""
        levels, work = super()._levels_around(v, span)
        for u, level in levels.items():
            if level > self.low[u]:
                self.low[u] = level
                if self.graph.state[u] != UNREAD:
                    self._changed.add(u)
        return levels, work

    def _may_have_enough_candidates(self, v: int, threshold: int) -> bool:
        around, strength, low = self.graph.adjacent[v], self.graph.strength, self.low
        # Counting through a long list in every round would cost more than updating the core.
        return len(around) > _LONG_LIST or threshold <= self.graph.weigh(
            v, [u for u in around if strength[u] >= threshold or low[u] >= threshold]
        )


class Ball(Scope):
    """Bounds on core numbers in the subgraph induced on the vertices within `delta` of `centre`.

    Until every list within `delta` − 1 is read, any vertex may turn out to be in the ball, so the
    upper bounds are those of the whole graph.
    """

    def __init__(self, whole: WholeGraph, centre: int, delta: int) -> None:
        self.graph, self.low, self.high = whole.graph, defaultdict(int), whole.high
        self.region = self._vertices = {centre}
        self._whole, self._delta = whole, delta
        self._inner = {centre: 0}
        """The distance from the centre, for vertices nearer than `delta`."""
        self._incomplete = {centre}
        self._changes_seen = len(self.graph.changes)
        self._spread([centre])

    def update(self) -> bool:
        graph = self.graph
        self._whole.update()
        if self.is_region_final:
            return False
        touched = graph.touched_since(self._changes_seen)
        self._changes_seen = len(graph.changes)
        self._spread(sorted(self._inner.keys() & touched, key=self._inner.__getitem__))
        self._incomplete = {v for v in self._incomplete if graph.state[v] != COMPLETE}
        self.is_region_final = not self._incomplete
        if self.is_region_final:
            self.high = defaultdict(int, {v: self._whole.high[v] for v in self._vertices})
        return self.is_region_final

    def refute(self, v: int, high: int) -> None:
        if self.is_region_final:
            self.high[v] = high
        else:
            self._whole.refute(v, high)

    def proves(self, v: int, threshold: int) -> bool:
        if self.low[v] < threshold <= self.graph.least_core(v):
            self.low[v] = self.graph.least_core(v)
        elif self.low[v] < threshold:
            possible = (u for u in self._vertices if self.high[u] >= threshold)
            if core_of(self.graph, possible, threshold, v):
                self.low[v] = threshold
        return self.low[v] >= threshold

    def unexplored(self) -> list[int]:
        graph = self.graph
        readable = [v for v in self._incomplete if graph.state[v] < COMPLETE]
        return sorted(readable, key=lambda v: (self._inner[v], -graph.appeal[v]))

    def _spread(self, seeds: list[int]) -> None:
        inner, queue = self._inner, deque(seeds)
        while queue:
            v = queue.popleft()
            self._vertices.update(self.graph.adjacent[v])
            if (distance := inner[v] + 1) < self._delta:
                for u in self.graph.adjacent[v]:
                    if inner.get(u, UNBOUNDED) > distance:
                        inner[u] = distance
                        self._incomplete.add(u)
                        queue.append(u)
