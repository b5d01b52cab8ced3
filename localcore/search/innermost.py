"""The search for the deepest core: read the vertex that the lists so far name most often.

That finds a core of hubs at little more than its own size. A clique away from the hubs is seldom
named. So while the depth is not rising, a growing share of the reading follows *leads*: two read
neighbours that share many unread ones. The search adds one of those to the lead, and goes on while
the lead's vertices have enough neighbours in common for a deeper core.
"""

from collections import Counter
from collections.abc import Iterable, Sequence, Set
from heapq import heappop, heappush
from itertools import chain

from localcore.search.graph import COMPLETE, GIANT, STARTED, UNREAD
from localcore.search.peeling import all_core_numbers
from localcore.search.protocol import Costs, Need, Search
from localcore.search.scopes import WholeGraph

_LISTS_BEFORE_LEADS = 64
_STALL = 1.25
"""The search has stalled once it has read this many times the lists of its last rise."""
_SHARE_OF_ALL, _SHARE_OF_STALL = 1 / 16, 1 / 4
"""Leads may waste these shares of all the lists read, and of those read since the stall."""
_LISTS_PER_EXTRA_REQUEST = 64
"""A round reads one more list for each this many read so far."""
_DEPTH_CHECKS = 16
"""The depth is checked after one list for each this many read so far, as that costs ever more."""
_ENTRIES_PER_LEAD_ENTRY = 32
"""Finding a list's lead counts about this many entries for each of its own; past that, a sample."""


class InnermostSearch(Search):
    """It starts from `seeds` and all known lists, and ends only when no named list is unread."""

    def __init__(self, cores: WholeGraph, seeds: Sequence[int]) -> None:
        self._cores, self._graph, self._seeds = cores, cores.graph, seeds
        graph = self._graph
        self.depth = max(all_core_numbers(graph, graph.strength), default=0)
        self.pages_asked = self.asked_at_rise = self._lead_pages = 0
        self._heap: list[tuple[float, int, int]] = []
        self._priority: dict[int, float] = {}
        self._leads: list[tuple[float, int, int]] = []
        """A heap of pairs of read neighbours; those that share the most unread ones come first."""
        self._common: Set[int] = set()
        """The neighbours that the vertices of the current lead have in common."""
        self._lead: list[int] = []
        self._unchecked: list[int] = []
        self._strength = self._stalled_from = 0.0
        self._charged_before_lead = 0
        self._changes_seen = len(graph.changes)
        self._take_in(range(len(graph.ids)), range(len(graph.ids)))

    def wanted(self, costs: Costs) -> Need:
        graph = self._graph
        self._catch_up(is_last=False)
        if seeds := [v for v in self._seeds if graph.state[v] == UNREAD]:
            return Need(seeds)
        count = min(costs.width, 1 + self.pages_asked // _LISTS_PER_EXTRA_REQUEST)
        # A lead's lists are asked for one at a time, because each decides which is next.
        return Need(self._next_in_lead() or self._most_named(count))

    def next_best(self, count: int) -> list[int]:
        return self._most_named(count)

    def conclude(self) -> None:
        self._catch_up(is_last=True)

    def _catch_up(self, is_last: bool) -> None:
        graph = self._graph
        self._cores.update()
        changes, self._changes_seen = graph.changes[self._changes_seen :], len(graph.changes)
        read = list(dict.fromkeys(v for v, _ in changes if graph.state[v] != UNREAD))
        self.pages_asked += len(read)
        self._unchecked += read
        if is_last or self._lead or len(self._unchecked) >= self.pages_asked // _DEPTH_CHECKS:
            self._raise_depth()
        self._take_in(read, set(chain.from_iterable(fresh for _, fresh in changes)))

    def _raise_depth(self) -> None:
        for v in self._unchecked:
            if self._cores.proves(v, self.depth + 1):
                self.depth, self.asked_at_rise = self._cores.settle_lower(v), self.pages_asked
                if self._lead:  # The lists of a lead that raises the depth are not waste.
                    self._lead_pages = self._charged_before_lead
                else:
                    self._stalled_from = _STALL * self.pages_asked
        self._unchecked.clear()

    def _take_in(self, read: Iterable[int], named: Iterable[int]) -> None:
        graph = self._graph
        for v in named:
            if graph.state[v] == UNREAD:
                self._queue(v, graph.weighted_appeal(v))
        for v in read:
            if graph.state[v] == STARTED:  # Each page of a long list is worth less than the last.
                self._queue(v, min(self._priority.get(v, GIANT), len(graph.dependents[v])) * 0.75)
            if graph.state[v] != UNREAD and graph.strength[v] > self.depth:
                self._note_lead(v)

    def _queue(self, v: int, priority: float) -> None:
        self._priority[v] = priority
        heappush(self._heap, (-priority, self.pages_asked, v))

    def _most_named(self, count: int) -> list[int]:
        best: dict[int, tuple[float, int, int]] = {}
        while self._heap and len(best) < count:
            key, _, v = entry = heappop(self._heap)
            if -key == self._priority[v] and self._graph.state[v] < COMPLETE:
                best[v] = entry
        for entry in best.values():
            heappush(self._heap, entry)
        return list(best)

    def _note_lead(self, v: int) -> None:
        graph, own = self._graph, self._graph.adjacent[v]
        naming = [graph.dependents[u] for u in own if graph.state[u] == UNREAD]
        step = 1 + sum(map(len, naming)) // (_ENTRIES_PER_LEAD_ENTRY * len(own))
        shared = Counter(chain.from_iterable(naming[::step]))
        needed = graph.count_for(v, self.depth)
        leads = [
            (-((step * count) ** 2) / len(own) / len(graph.adjacent[w]), v, w)
            for w, count in shared.items()
            if 2 * step * count >= needed and w in own
        ]
        if leads:
            heappush(self._leads, min(leads))

    def _may_start_lead(self) -> bool:
        stalled = self.pages_asked - max(_LISTS_BEFORE_LEADS, self._stalled_from)
        share = _SHARE_OF_ALL * self.pages_asked + _SHARE_OF_STALL * stalled
        return bool(self._leads) and stalled > 0 and self._lead_pages + 1 <= share

    def _next_in_lead(self) -> list[int]:
        graph, lead = self._graph, self._lead
        if lead and graph.state[lead[-1]] == UNREAD:
            return lead[-1:]
        while True:
            self._common = self._common & graph.adjacent[lead[-1]] if lead else self._common
            unread = [u for u in self._common if graph.state[u] == UNREAD]
            size = min(len(self._common), 2 * len(unread)) + len(lead)
            if unread and size > graph.count_for(lead[0], self.depth):
                self._lead_pages += 1
                # The most named are often hubs, and the least named are outside the clique. So the
                # third vertex is the median one, and later ones are the most named.
                unread.sort(key=graph.appeal.__getitem__)
                lead.append(unread[len(unread) // 2 if len(lead) == 2 else -1])
                return lead[-1:]
            if len(lead) > 2:  # The third vertex may have been a bad choice, so retry the pair.
                heappush(self._leads, (self._strength / 2, lead[0], lead[1]))
            if self._may_start_lead():
                self._raise_depth()  # The search may only seem to have stalled.
            if not self._may_start_lead():
                lead[:], self._common = [], set()
                return []
            self._strength, *lead[:] = heappop(self._leads)
            self._common, self._charged_before_lead = graph.adjacent[lead[0]], self._lead_pages
