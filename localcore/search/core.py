"""The search for a proved core number.

The lower bound is the vertex's core number among the known edges. The upper bound is its core
number when unread lists are never peeled. A *witness* for t is a set of vertices that holds the
root, and in which known edges give each member a support of t: it proves a lower bound of t.

The search tries to build a witness for the upper bound (`support.py`), and reads the lists that it
lacks. Each list either adds to the witness or helps to refute it, which lowers the upper bound.
"""

from localcore.search.graph import COMPLETE, GIANT, UNBOUNDED, UNREAD, alternating
from localcore.search.protocol import Costs, Need, Search
from localcore.search.scopes import Scope
from localcore.search.support import Support

_FIRST_BATCH = 4
_LEAST_REACH, _REACH_PER_LIST = 64, 8
"""A `Support`'s `reach` is the first, plus the second per list read. More saves requests."""
_LONG_SEARCH = 100
_MOST_DEGREES = 1000
_PAGES_BEFORE_BRANCHING_OUT = 8
_FALLS_BEFORE_PROBING = 3


class CoreSearch(Search):
    """Narrows one vertex's bounds in a scope: read what `wanted` returns until it is empty.

    With `at_least`, it only settles whether the vertex is in that core.
    """

    def __init__(self, scope: Scope, root: int, at_least: int | None = None) -> None:
        self._scope, self._graph, self._root = scope, scope.graph, root
        self._at_least = None if at_least is None else min(at_least, UNBOUNDED // 4)
        self._support: Support | None = None
        self._ranked: list[int] = []
        self._batch: list[int] = []
        self._lists_read = 0

    @property
    def targets(self) -> list[int]:
        return [self._root]

    def conclude(self) -> None:
        self._update()
        self._settle_upper(UNBOUNDED)
        self.settle_lower()

    def decide(self) -> None:
        """Like `conclude`, but does only the work that could answer `at_least`."""
        self._update()
        if (goal := self._at_least) and not self._scope.proves(self._root, goal):
            self._settle_upper(goal)

    @property
    def bounds(self) -> tuple[int, int]:
        """The root's bounds as last computed. They are tightest after `conclude`."""
        self._update()
        scope, root = self._scope, self._root
        return max(scope.low[root], self._graph.least_core(root)), scope.high[root]

    @property
    def is_settled(self) -> bool:
        """Whether the bounds, as last computed, answer the question."""
        low, high = self.bounds
        return low == high if self._at_least is None else not low < self._at_least <= high

    def wanted(self, costs: Costs) -> Need:
        """The next batch. Batches grow, so that round trips grow as the logarithm of the lists."""
        self._lists_read += sum(self._graph.state[v] != UNREAD for v in self._batch)
        ranked = self._ranked = self.ranked()
        # Each round costs CPU time for every member, also those that other queries read, and a
        # little for each of a hub's unread neighbours. So a large `Support` gets a large batch.
        in_use = 0 if self._support is None else max(self._support.size, len(ranked) // 64)
        self._batch = ranked[: max(_FIRST_BATCH, max(self._lists_read, in_use) // 4)]
        return Need(self._batch, self._degrees_wanted(costs) if costs.has_degrees else ())

    def next_best(self, count: int) -> list[int]:
        """Alternate the unread members most likely to be dropped with `most_relied_on`."""
        graph, support = self._graph, self._support
        if support is None:
            return alternating(self._ranked[:count], graph.most_relied_on([self._root])[:count])
        picks = sorted(self._ranked, key=lambda v: (support.depth.get(v, 0), graph.appeal[v]))
        return alternating(picks[:count], support.most_relied_on()[:count])[:count]

    def ranked(self) -> list[int]:
        """Every list that is worth reading now, best first."""
        if self._at_least == 0 and self._graph.state[self._root] == UNREAD:
            return [self._root]  # Every vertex is in the 0-core, but this one may not exist.
        if self.is_settled:
            return []
        goal = UNBOUNDED if self._at_least is None else self._at_least
        support = self._settle_upper(goal)
        if self.is_settled:
            return []
        if support is None:
            if self._scope.high[self._root] < UNBOUNDED:
                return self._graph.unread_neighbors(self._root, GIANT)
            return self._ranked_while_unbounded()
        if not support.is_stale and (wanted := self._in_order(support)):
            return wanted
        if self._scope.proves(self._root, support.threshold):
            return []
        self._support = None
        return self._ranked_afresh(goal)

    def _degrees_wanted(self, costs: Costs) -> list[int]:
        """The candidates of unknown degree, if the wanted lists among them outnumber a batch."""
        high = self._scope.high
        if self._support is None:
            return []
        unbounded = [v for v in self._ranked if high[v] == UNBOUNDED]
        if len(unbounded) <= max(len(self._batch), costs.fill):
            return []
        rivals = [v for v in self._support.most_relied_on() if high[v] == UNBOUNDED]
        return list(dict.fromkeys(unbounded + rivals))[:_MOST_DEGREES]

    def _ranked_afresh(self, goal: int) -> list[int]:
        support = self._settle_upper(goal)
        if support is None or self.is_settled:
            return []
        wanted = self._in_order(support)
        # With nothing wanted, the upper bound rests on closed lists. Seek a witness without them.
        wanted = wanted or self._toward_witness(support.threshold) or self._scope.unexplored()
        if not wanted and self._at_least is None:
            wanted = self._toward_witness(self.settle_lower() + 1)
        return wanted

    def _ranked_while_unbounded(self) -> list[int]:
        """Only the root's list gives an upper bound. If it is long or closed, seek a witness."""
        own = [self._root] if self._graph.state[self._root] < COMPLETE else []
        if own and self._lists_read < _PAGES_BEFORE_BRANCHING_OUT:
            return own
        others = self._toward_witness(self.settle_lower() + 1)
        return list(dict.fromkeys(own + others)) or self._scope.unexplored()

    def _update(self) -> None:
        if self._scope.update():
            self._support = None

    def _settle_upper(self, goal: int) -> Support | None:
        """Lower the upper bound until a `Support` stands at it, or at `goal` if that is bounded."""
        scope, graph, root = self._scope, self._graph, self._root
        falls = standing = 0
        while (threshold := min(goal, scope.high[root])) != UNBOUNDED:
            if goal != UNBOUNDED and threshold < goal:
                break
            if (
                graph.count_for(root, threshold) > GIANT
                and scope.high[root] < UNBOUNDED
                and graph.unread_neighbors(root, 1)
            ):
                scope.refute(root, min(scope.high[root], graph.bound_by_degrees(root)))
                if graph.count_for(root, scope.high[root]) > GIANT:
                    break  # Picking nearly all of a giant list would only fill the memory.
                continue
            if self._support is None or self._support.threshold != threshold:
                self._support = self._new_support(threshold, trusting=True)
            if self._support.stands():
                return self._support
            falls += 1
            if graph.is_weighted and goal == UNBOUNDED and falls > _FALLS_BEFORE_PROBING:
                standing = self._probe(standing, (threshold - scope.high[root]) << falls // 2)
        return None

    def _probe(self, standing: int, step: int) -> int:
        """Try a threshold up to `step` below the upper bound, which weights lower only slowly.

        `standing` and the result are the highest threshold at which the root was seen to stand.
        """
        low, high = max(standing, self._scope.low[self._root]), self._scope.high[self._root]
        threshold = max(high - step, (low + high) // 2)
        if low < threshold < high and self._new_support(threshold, trusting=True).stands():
            return threshold
        return standing

    def settle_lower(self) -> int:
        """Raise the lower bound as far as the known edges allow."""
        return self._scope.settle_lower(self._root)

    def _new_support(self, threshold: int, trusting: bool) -> Support:
        reach = _LEAST_REACH + _REACH_PER_LIST * self._lists_read
        return Support(self._scope, self._root, threshold, reach, trusting=trusting)

    def _toward_witness(self, threshold: int) -> list[int]:
        """The lists to read for a witness of `threshold` that assumes nothing of closed lists."""
        support = self._new_support(threshold, trusting=False)
        return self._in_order(support) if support.stands() else []

    def _in_order(self, support: Support) -> list[int]:
        """The lists that `support` waits for, the nearest and the most often named in turn.

        Near lists lower the upper bound, and often named ones complete a witness.
        """
        most_seen = sorted(support.frontier(), key=self._graph.appeal.__getitem__, reverse=True)
        if not most_seen and support.leaning and support.base is not None:
            is_proved = self._scope.proves(self._root, support.threshold)
            return [] if is_proved else self._in_order(support.base)
        # A long search is mostly a refutation, and seldom seen vertices are the likeliest to fall.
        ties = most_seen[::-1] if self._lists_read > _LONG_SEARCH else most_seen
        nearest = sorted(ties, key=support.depth.__getitem__)
        return alternating(nearest, most_seen)
