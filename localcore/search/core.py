"""The search for a proved core number.

The lower bound is the vertex's core number among the known edges. The upper bound is its core
number when unread lists are never peeled. The search tries to build a witness for the upper
bound, and reads what that witness lacks: each list either brings the witness nearer or refutes it.
"""

from itertools import chain

from localcore.search.graph import COMPLETE, UNBOUNDED, UNREAD
from localcore.search.scopes import Scope
from localcore.search.support import Support

_FIRST_BATCH = 4
_LONG_SEARCH = 100
_PAGES_BEFORE_BRANCHING_OUT = 8


class CoreSearch:
    """Narrows one vertex's bounds in a scope: read what `wanted` returns until it is empty.

    With `at_least`, it only settles whether the vertex is in that core.
    """

    def __init__(self, scope: Scope, root: int, at_least: int | None = None) -> None:
        self._scope, self._graph, self._root = scope, scope.graph, root
        self._at_least = None if at_least is None else min(at_least, UNBOUNDED // 4)
        self._support: Support | None = None
        self._batch: list[int] = []
        self._lists_read = 0

    def bounds(self) -> tuple[int, int]:
        """The tightest bounds that the known lists give."""
        self._update()
        self._settle_upper(UNBOUNDED)
        return self._settle_lower(), self._scope.high[self._root]

    @property
    def is_settled(self) -> bool:
        """Whether the bounds, as last computed, answer the question."""
        self._update()
        low, high = self._scope.low[self._root], self._scope.high[self._root]
        return low == high if self._at_least is None else not low < self._at_least <= high

    def wanted(self) -> list[int]:
        """The next batch. Batches grow, so that round trips grow as the logarithm of the lists."""
        self._lists_read += sum(self._graph.state[v] != UNREAD for v in self._batch)
        ranked = self.ranked()
        # A witness made of other queries' lists is as much work to keep up as one's own.
        in_use = 0 if self._support is None else self._support.size
        self._batch = ranked[: max(_FIRST_BATCH, max(self._lists_read, in_use) // 4)]
        return self._batch

    def ranked(self) -> list[int]:
        """Every list that is worth reading now, best first."""
        if self.is_settled:
            return []
        goal = UNBOUNDED if self._at_least is None else self._at_least
        support = self._settle_upper(goal)
        if self.is_settled:
            return []
        if support is None:
            return self._ranked_while_unbounded()
        if not support.is_stale and (wanted := self._in_order(support)):
            return wanted
        if self._scope.proves(self._root, support.threshold):
            return []
        self._support = None
        return self._ranked_afresh(goal)

    def _ranked_afresh(self, goal: int) -> list[int]:
        support = self._settle_upper(goal)
        if support is None or self.is_settled:
            return []
        wanted = self._in_order(support)
        # With nothing wanted, the bound leans on what cannot be read. Look for a way around it.
        wanted = wanted or self._toward_witness(support.threshold) or self._scope.unexplored()
        if not wanted and self._at_least is None:
            wanted = self._toward_witness(self._settle_lower() + 1)
        return wanted

    def _ranked_while_unbounded(self) -> list[int]:
        """Only the vertex's own list can bound it; if that is long or closed, raise the lower."""
        own = [self._root] if self._graph.state[self._root] < COMPLETE else []
        if own and self._lists_read < _PAGES_BEFORE_BRANCHING_OUT:
            return own
        others = self._toward_witness(self._settle_lower() + 1)
        return list(dict.fromkeys(own + others)) or self._scope.unexplored()

    def _update(self) -> None:
        if self._scope.update():
            self._support = None

    def _settle_upper(self, goal: int) -> Support | None:
        """Lower the upper bound until it stands, or is under `goal` where there is one."""
        scope, root = self._scope, self._root
        while (threshold := min(goal, scope.high[root])) != UNBOUNDED:
            if goal != UNBOUNDED and threshold < goal:
                break
            if self._support is None or self._support.threshold != threshold:
                self._support = Support(scope, root, threshold, trusting=True)
            if self._support.stands():
                return self._support
        return None

    def _settle_lower(self) -> int:
        scope, root = self._scope, self._root
        ceiling, step = scope.high[root], 1
        while (low := scope.low[root]) < ceiling:
            threshold = min(low + step, (low + ceiling + 1) // 2)
            if scope.proves(root, threshold):
                step *= 2
            else:
                ceiling = threshold - 1
        return low

    def _toward_witness(self, threshold: int) -> list[int]:
        support = Support(self._scope, self._root, threshold, trusting=False)
        return self._in_order(support) if support.stands() else []

    def _in_order(self, support: Support) -> list[int]:
        """Near lists lower the upper bound and often seen ones close a witness: take turns."""
        most_seen = sorted(support.frontier(), key=self._graph.appeal.__getitem__, reverse=True)
        # A long search is mostly a refutation, and seldom seen vertices are the likeliest to fall.
        ties = most_seen[::-1] if self._lists_read > _LONG_SEARCH else most_seen
        nearest = sorted(ties, key=support.depth.__getitem__)
        return list(dict.fromkeys(chain.from_iterable(zip(nearest, most_seen, strict=True))))
