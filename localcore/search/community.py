"""The connected part of a k-core around a vertex: its members nearest first, and its boundary."""

from heapq import heappop, heappush

from localcore.search.core import CoreSearch
from localcore.search.graph import COMPLETE, UNREAD
from localcore.search.protocol import Costs, Need, Search
from localcore.search.scopes import WholeGraph

_LEAST_WIDTH = 4


class CommunitySearch(Search):
    """Each vertex beside a member gets a `CoreSearch` of its own, for whether it is in the core.

    The searches share their bounds. Those with the fewest rounds so far go first.
    """

    def __init__(self, cores: WholeGraph, root: int, k: int) -> None:
        self._cores, self._graph, self._root, self._k = cores, cores.graph, root, k
        self._distance = {root: 0}
        self._open: list[tuple[int, int, int]] = [(0, 0, root)]
        """A heap of the vertices that are undecided, or members with more to read."""
        self._searches: dict[int, CoreSearch] = {}
        self._rounds: dict[int, int] = {}
        self._stuck: list[int] = []
        """Vertices that closed lists leave undecided, and members whose lists are closed."""
        self._rim = [root]
        self._changes_seen = 0

    @property
    def targets(self) -> list[int]:
        return [self._root]

    @property
    def is_settled(self) -> bool:
        """Whether every member's list is whole, and every vertex beside one is decided."""
        return not self._open and not self._stuck

    def wanted(self, costs: Costs) -> Need:
        width = max(_LEAST_WIDTH, min(costs.width, len(self._distance) // 4), costs.fill)
        wanted, active = dict[int, None](), []
        while self._open and len(wanted) < width:
            *_, v = heappop(self._open)
            if needed := self._needs(v, costs):
                wanted |= dict.fromkeys(needed)
                active.append(v)
            if not (self._open or wanted) and self._changes_seen < len(self._graph.changes):
                self._retry_stuck()
        for v in active:
            self._rounds[v] = self._rounds.get(v, 0) + 1
            self._enqueue(v)
        return Need(list(wanted))

    def next_best(self, count: int) -> list[int]:
        self._rim = self._graph.rim(self._rim)
        return self._graph.most_relied_on(filter(self._is_member, self._rim))[:count]

    def members(self) -> list[int]:
        """The members that the known lists prove, nearest first."""
        found, seen = [self._root] if self._is_member(self._root) else [], {self._root}
        for v in found:
            fresh = sorted(self._graph.adjacent[v] - seen)
            seen.update(fresh)
            found += filter(self._is_member, fresh)
        return found

    def _is_member(self, v: int) -> bool:
        self._cores.update()
        if self._k == 0:  # Every vertex is in the 0-core, but the root may be no vertex.
            return self._graph.state[v] != UNREAD or bool(self._graph.dependents[v])
        return self._cores.high[v] >= self._k and self._cores.proves(v, self._k)

    def _needs(self, v: int, costs: Costs) -> list[int]:
        """The lists that would decide v or finish its list. It queues a member's neighbours."""
        graph = self._graph
        if not self._is_member(v):
            search = self._searches.pop(v, None) or CoreSearch(self._cores, v, self._k)
            if needed := list(search.wanted(Costs(costs.concurrency)).vertices):
                self._searches[v] = search
                return needed
            if not self._is_member(v):
                if not search.is_settled:
                    self._stuck.append(v)
                return []
        self._searches.pop(v, None)
        for u in [u for u in graph.adjacent[v] if u not in self._distance]:
            self._distance[u] = self._distance[v] + 1
            self._rim.append(u)
            self._enqueue(u)
        if graph.state[v] > COMPLETE:
            self._stuck.append(v)
        return [v] if graph.state[v] < COMPLETE else []

    def _retry_stuck(self) -> None:
        """New lists may decide a stuck vertex, or name more neighbours of a private member."""
        self._changes_seen = len(self._graph.changes)
        while self._stuck:
            self._enqueue(self._stuck.pop())

    def _enqueue(self, v: int) -> None:
        heappush(self._open, (self._rounds.get(v, 0).bit_length(), self._distance[v], v))
