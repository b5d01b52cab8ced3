"""A would-be witness: a set of vertices in which each has, or may yet have, t neighbours."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from localcore.search.graph import CLOSED, COMPLETE, UNBOUNDED, UNREAD, h_index
from localcore.search.scopes import Scope

_LONG_LIST = 4096
_SHORTLIST = 64
_ENTRIES_SORTED_PER_CHANGE = 256

Rankings = dict[int, tuple[int, deque[int]]]
"""Long lists in order of appeal, each with the count of the graph's changes at which it expires."""


class Support:
    """The root picks `threshold` neighbours that could be in that core, and so does each pick.

    A member that cannot find enough is dropped, and those that relied on it pick again. While the
    root stands, it survives peeling in which unread lists are never peeled; once it falls, it
    does not. So this decides the upper bound, and its unread members are what to fetch.

    When `trusting`, what can never be read (a closed list's remainder, a vertex outside the
    scope's region) counts as support, and each drop is a fact that lowers the scope's `high`.
    Otherwise it does not count, and a drop only rules the vertex out of this attempt.
    """

    def __init__(
        self, scope: Scope, root: int, threshold: int, rankings: Rankings, *, trusting: bool
    ) -> None:
        self.threshold = threshold
        self._scope, self._graph, self._root, self._trusting = scope, scope.graph, root, trusting
        self._high, self._rankings = scope.high, rankings
        self._taken = {root}
        """The members, and those that were dropped."""
        self.members = {root}
        self.depth = {root: 0}
        self._spare: dict[int, int] = {}
        """Per member, a number of supporters that it can lose."""
        self._waiting: set[int] = set()
        self._queue = deque([root])
        self._queued = {root}
        self._changes_seen = len(self._graph.changes)
        self._drift = 0

    @property
    def size(self) -> int:
        """How many members wait for no list."""
        return len(self.members) - len(self._waiting)

    @property
    def is_stale(self) -> bool:
        """Whether so much has changed that picking afresh is worth its cost."""
        return self._drift > 0 and self._drift * 8 >= self.size

    def stands(self) -> bool:
        """Catch up with the graph, and tell whether the root is still supported."""
        graph, queue = self._graph, self._queue
        for v, fresh in graph.changes[self._changes_seen :]:
            if v in self.members:
                self._drift += 1
                self._enqueue(v)
            for u in self.members.intersection(fresh):
                if graph.state[u] != COMPLETE and graph.max_degree[u] != UNBOUNDED:
                    self._enqueue(u)  # It has just used up some of its room.
        self._changes_seen = len(graph.changes)
        while queue and self._root in self.members:
            v = queue.popleft()
            self._queued.remove(v)
            self._pick(v)
        return self._root in self.members

    def frontier(self) -> list[int]:
        """The members that lack supporters until more of their list is read."""
        adjacent, low, threshold = self._graph.adjacent, self._scope.low, self.threshold
        return [
            v
            for v in self._waiting
            if low[v] < threshold
            and (len(adjacent[v]) < threshold or len(adjacent[v] & self.members) < threshold)
        ]

    def _enqueue(self, v: int) -> None:
        if v not in self._queued:
            self._queued.add(v)
            self._queue.append(v)

    def _pick(self, v: int) -> None:
        graph, threshold, high = self._graph, self.threshold, self._high
        self._waiting.discard(v)
        if high[v] < threshold:
            self._drop(v)
            return
        if self._scope.low[v] >= threshold or graph.state[v] == UNREAD:
            self._spare[v] = UNBOUNDED
            if graph.state[v] == UNREAD:
                self._waiting.add(v)
            return
        shortfall = threshold - len(graph.adjacent[v] & self.members)
        self._spare[v] = max(0, -shortfall)
        if shortfall <= 0:
            return
        candidates = self._shortlist(v, shortfall) or list(self._eligible(graph.adjacent[v]))
        room = graph.room(v) if self._trusting or graph.state[v] != CLOSED else 0
        outside = 0
        if (region := self._scope.region) is not None:
            inside = [u for u in candidates if u in region]
            outside = len(candidates) - len(inside) if self._trusting else 0
            candidates = inside
        if len(candidates) + room + outside < shortfall:
            self._drop(v)
            return
        if len(candidates) < shortfall and graph.state[v] < COMPLETE:
            self._waiting.add(v)
        self._admit(self._best(candidates, shortfall), self.depth[v] + 1)

    def _eligible(self, vertices: Iterable[int]) -> Iterator[int]:
        high, threshold, taken = self._high, self.threshold, self._taken
        return (u for u in vertices if high[u] >= threshold and u not in taken)

    def _shortlist(self, v: int, count: int) -> list[int]:
        """At least `count` good candidates from a long list, without going through it; or none."""
        graph, around = self._graph, self._graph.adjacent[v]
        if len(around) < _LONG_LIST or self._scope.region is not None:
            return []
        expiry, ranked = self._rankings.get(v, (0, deque()))
        if len(graph.changes) >= expiry:
            ranked = deque(sorted(around, key=graph.appeal.__getitem__, reverse=True))
            expiry = len(graph.changes) + len(around) // _ENTRIES_SORTED_PER_CHANGE
            self._rankings[v] = expiry, ranked
        while ranked and self._high[ranked[0]] < self.threshold:
            ranked.popleft()
        best = list(islice(self._eligible(ranked), count + _SHORTLIST))
        return best if len(best) >= count else []

    def _best(self, candidates: list[int], count: int) -> list[int]:
        """The proved first, then read ones by how far they are from falling, then most seen."""
        if len(candidates) > count:
            low, high, state = self._scope.low, self._high, self._graph.state
            threshold = self.threshold
            candidates.sort(key=self._graph.appeal.__getitem__, reverse=True)
            candidates.sort(
                key=lambda v: (
                    UNBOUNDED if low[v] >= threshold else high[v] * (state[v] == COMPLETE)
                ),
                reverse=True,
            )
        return candidates[:count]

    def _admit(self, picks: list[int], depth: int) -> None:
        self.members.update(picks)
        self._taken.update(picks)
        self.depth.update(dict.fromkeys(picks, depth))
        self._queued.update(picks)
        self._queue.extend(picks)

    def _drop(self, v: int) -> None:
        graph, high, spare = self._graph, self._high, self._spare
        if self._trusting:
            bound = h_index(map(high.__getitem__, graph.adjacent[v]), graph.room(v))
            bound = max(min(self.threshold - 1, bound), self._scope.low[v])
            self._scope.refute(v, min(high[v], bound))
        self.members.remove(v)
        self._drift += 1
        for u in (graph.dependents[v] & self.members) - self._queued:
            spare[u] -= 1
            if spare[u] < 0:
                self._enqueue(u)
