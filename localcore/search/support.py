"""`Support`: an attempt at a witness (see `core.py`), which assumes the best of unread lists."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field
from itertools import islice

from localcore.search.graph import CLOSED, COMPLETE, UNBOUNDED, UNREAD, put_recent
from localcore.search.scopes import THRESHOLDS_KEPT, Scope

_LONG_LIST = 512
_SHORTLIST = 64
_ENTRIES_SORTED_PER_CHANGE = 64


@dataclass
class SharedPicks:
    """Work that all `Support`s of one scope and threshold share, so that a batch does it once."""

    rankings: dict[int, tuple[int, deque[int]]] = field(default_factory=dict)
    """Long lists sorted by appeal, each after the length of `changes` at which it expires."""
    base: "Support | None" = None
    """A large `Support`, on which others may lean."""
    misses: int = 0
    """How many vertices were not found in `base`. Once they outnumber it, it is replaced."""


class Support:
    """A set of *members* in which each has, or may yet have, `threshold` of support from the
    others.

    The root *picks* supporters that could be in that core, until they give it `threshold`. They
    become members, and pick in turn. A member that cannot find enough is *dropped*, and its
    dependents pick again. The root *stands* while it is a member, which is exactly if it survives a
    peeling in which unread lists are never peeled. So this decides the upper bound, and the unread
    members are the lists to fetch.

    When `trusting`, what can never be read (a closed list's room, a vertex outside the scope's
    region) counts as support, and each drop is a fact that lowers the scope's `high`. Otherwise it
    does not count, and a drop only rules the vertex out of this attempt.

    After `reach` members have picked, a member that is also in `base`, another root's `Support`,
    *leans* on it: it picks nothing, and stays while it is a member there. Otherwise each root of a
    batch would go through all the known lists.
    """

    def __init__(
        self, scope: Scope, root: int, threshold: int, reach: int, *, trusting: bool
    ) -> None:
        self.threshold = threshold
        self._scope, self._graph, self._root, self._trusting = scope, scope.graph, root, trusting
        self._high, self._reach = scope.high, reach if scope.region is None else UNBOUNDED
        self._shared = scope.shared.get((threshold, trusting), SharedPicks())
        put_recent(scope.shared, (threshold, trusting), self._shared, THRESHOLDS_KEPT)
        self.members = {root}
        self.depth = {root: 0}
        """Each vertex's distance from the root along picks. Dropped vertices keep their entries."""
        self.base: Support | None = None
        self.leaning: set[int] = set()
        self._spare: dict[int, int] = {}
        """Per member, an amount of support that it can lose."""
        self._waiting: set[int] = set()
        """The members that need more of their own list."""
        self._rim = [root]
        self._queue, self._queued = deque([root]), {root}
        self._changes_seen, self._edges_seen = len(self._graph.changes), self._graph.edges
        self._drift = 0
        """How many times a member has changed or been dropped."""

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
        if self.base is not None:
            self.base._repair(for_others=True)
            for v in self.leaning - self.base.members:
                self._enqueue(v)
        self._repair(for_others=False)
        if self._reach < 0 and not self.leaning:
            self._shared.base, self._shared.misses = self, 0
            self.base, self._reach = None, UNBOUNDED
        return self._root in self.members

    def frontier(self) -> list[int]:
        """The members that lack supporters until more of their list is read."""
        graph, low, threshold = self._graph, self._scope.low, self.threshold
        adjacent, strength, weigh = graph.adjacent, graph.strength, graph.weigh
        return [
            v
            for v in self._waiting
            if low[v] < threshold
            and (strength[v] < threshold or weigh(v, adjacent[v] & self.members) < threshold)
        ]

    def most_relied_on(self) -> list[int]:
        """The members' unread neighbours in the scope's region, best first."""
        self._rim = self._graph.rim(filter(self.members.__contains__, self._rim))
        ranked, region = self._graph.most_relied_on(self._rim), self._scope.region
        return ranked if region is None else [v for v in ranked if v in region]

    def _repair(self, for_others: bool) -> None:
        """Let the members that the graph's latest changes affect pick again.

        It stops once the root is dropped, unless `for_others`, which lean on the other members.
        """
        graph, members, queue, seen = self._graph, self.members, self._queue, self._changes_seen
        backlog = len(graph.changes) - seen + (graph.edges - self._edges_seen) // 8
        if backlog > len(members):  # Going through the members is then quicker than the log.
            changed = [v for v in members if graph.changed_at[v] >= seen]
            named: Iterable[int] = members
        else:
            changed = [v for v, _ in graph.changes[seen:] if v in members]
            named = [u for _, fresh in graph.changes[seen:] for u in members.intersection(fresh)]
        self._changes_seen, self._edges_seen = len(graph.changes), graph.edges
        self._drift += len(changed)
        # A new edge uses up some room in an incomplete list whose length is known.
        tighter = [
            u for u in named if graph.max_degree[u] != UNBOUNDED and graph.state[u] != COMPLETE
        ]
        for v in changed + tighter:
            self._enqueue(v)
        while queue and (for_others or self._root in members):
            v = queue.popleft()
            self._queued.remove(v)
            self._pick(v)

    def _enqueue(self, v: int) -> None:
        if v not in self._queued:
            self._queued.add(v)
            self._queue.append(v)

    def _pick(self, v: int) -> None:
        """Let member v pick the supporters that it lacks, or drop it if there are too few."""
        graph, scope, threshold = self._graph, self._scope, self.threshold
        self._waiting.discard(v)
        if self.leaning:
            self.leaning.discard(v)
        if self._high[v] < threshold:
            self._drop(v)
            return
        if scope.low[v] >= threshold or graph.state[v] == UNREAD:
            self._spare[v] = UNBOUNDED
            if graph.state[v] == UNREAD:
                self._waiting.add(v)
            return
        around = graph.adjacent[v]
        shortfall = threshold - graph.weigh(v, around & self.members)
        self._spare[v] = 0 if shortfall > 0 else -shortfall
        if shortfall <= 0:
            return
        self._reach -= 1
        if self._reach < 0 and self._leans(v):
            return
        room = graph.room(v) if self._trusting or graph.state[v] != CLOSED else 0
        candidates, region = self._candidates(v, shortfall), scope.region
        lack = shortfall - graph.weigh(v, candidates)
        if region and lack > room and self._trusting and not scope.is_region_final:
            room += graph.weigh(v, list(self._eligible(around - region)))
        if lack > room:
            self._drop(v)
            return
        if lack > 0 and graph.state[v] < COMPLETE:
            self._waiting.add(v)
        picks = self._best(v, candidates, shortfall) if lack < 0 or graph.weights else candidates
        self._admit(picks, self.depth[v] + 1)

    def _leans(self, v: int) -> bool:
        """Let v lean on the shared `base`, if it is a member there."""
        shared = self._shared
        if self.base is None:
            base = shared.base
            if base is None or base._root == self._root or shared.misses > base.size:
                return False
            self.base = base
            base._repair(for_others=True)
        if v not in self.base.members:
            shared.misses += 1
            return False
        self.leaning.add(v)
        self._spare[v] = UNBOUNDED
        return True

    def _eligible(self, vertices: Iterable[int]) -> Iterator[int]:
        """The `vertices` that could be in the core, and have never been picked."""
        high, threshold, taken = self._high, self.threshold, self.depth
        return (u for u in vertices if high[u] >= threshold and u not in taken)

    def _candidates(self, v: int, amount: int) -> list[int]:
        """v's eligible neighbours; of a long list, only the best for `amount` and a few more."""
        graph, region, rankings = self._graph, self._scope.region, self._shared.rankings
        around, count = graph.adjacent[v], graph.count_for(v, amount)
        if len(around) >= _LONG_LIST + 8 * count <= len(region or around):
            expiry, ranked = rankings.get(v, (0, deque()))
            if len(graph.changes) >= expiry:
                ranked = deque(graph.by_appeal(v, self._in_region(v)))
                expiry = len(graph.changes) + len(around) // _ENTRIES_SORTED_PER_CHANGE
                rankings[v] = expiry, ranked
            while ranked and self._high[ranked[0]] < self.threshold:
                ranked.popleft()
            best = list(islice(self._eligible(ranked), count + _SHORTLIST))
            if graph.weigh(v, best) >= amount:
                return best
        return list(self._eligible(self._in_region(v)))

    def _in_region(self, v: int) -> Set[int]:
        around, region = self._graph.adjacent[v], self._scope.region
        return around if region is None else around & region

    def _best(self, v: int, candidates: list[int], amount: int) -> Sequence[int]:
        """Choose candidates for `amount`: proved ones, then read ones by `high`, then by appeal."""
        graph, low, high, threshold = self._graph, self._scope.low, self._high, self.threshold
        ranked, state = graph.by_appeal(v, candidates), graph.state
        ranked.sort(
            key=lambda u: UNBOUNDED if low[u] >= threshold else high[u] * (state[u] == COMPLETE),
            reverse=True,
        )
        return graph.cover(v, ranked, amount)

    def _admit(self, picks: Sequence[int], depth: int) -> None:
        self.members.update(picks)
        self.depth |= dict.fromkeys(picks, depth)
        self._rim += picks
        self._queued.update(picks)
        self._queue += picks

    def _drop(self, v: int) -> None:
        graph, scope, high, spare = self._graph, self._scope, self._high, self._spare
        if self._trusting:
            around = self._in_region(v) if scope.is_region_final else graph.adjacent[v]
            bound = graph.h_index(v, around, map(high.__getitem__, around), graph.room(v))
            scope.refute(v, min(high[v], max(min(self.threshold - 1, bound), scope.low[v])))
        self.members.remove(v)
        self._drift += 1
        for u in (graph.dependents[v] & self.members) - self._queued:
            spare[u] -= graph.weights[u][v] if graph.weights else 1
            if spare[u] < 0:
                self._enqueue(u)
