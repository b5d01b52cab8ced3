"""Core bounds for a crawler that does its own fetching."""

import logging
import time
from collections.abc import Hashable, Iterable

from localcore.search.core import CoreSearch
from localcore.search.graph import COMPLETE, bounded
from localcore.search.state import ListStatus, SearchState, Stamp

_SEARCHES_KEPT = 256
_RANKED_PER_CHANGE = 32


class _Target:
    """One vertex's search. A long ranking is kept for a few lists, as sorting it costs the most."""

    def __init__(self, state: SearchState, root: int) -> None:
        self.version, self.search = state.version, CoreSearch(state.bounds.cores, root)
        self._state = state
        self._ranked: dict[int, Hashable] = {}
        self._bounds, self._seen, self._expiry = (0, 0), 0, 0

    def wanted(self) -> list[Hashable]:
        graph, seen = self._state.graph, self._seen
        self._seen = len(graph.changes)
        if self._seen < self._expiry and self._bounds == self.search.bounds:
            for v, _ in graph.changes[seen:]:
                if graph.state[v] >= COMPLETE:
                    self._ranked.pop(v, None)
        else:
            self._ranked = {v: graph.ids[v] for v in self._state.to_read(self.search.ranked())}
            self._bounds = self.search.bounds
            self._expiry = self._seen + len(self._ranked) // _RANKED_PER_CHANGE
        return list(self._ranked.values())


class PartialGraph:
    """The part of an undirected graph that has been read, and what it proves.

    Push lists in, in any order, and ask at any time. There is no I/O and no event loop. When two
    lists disagree about an edge, the edge exists and the list that lacks it counts as incomplete.
    When the graph has changed, say so with `invalidate`.

    Examples
    --------
    >>> known = PartialGraph()
    >>> known.add("a", ["b", "c"])
    >>> known.bounds("a"), known.wanted("a")
    ((1, 2), ['b', 'c'])
    >>> known.add("b", ["a", "c"])
    >>> known.bounds("a"), known.wanted("a")
    ((2, 2), [])
    """

    def __init__(self) -> None:
        self._state = SearchState()
        self._graph = self._state.graph
        self._searches: dict[int, _Target] = {}
        self._renewals = 0
        self._has_warned = False

    def add(self, vertex: Hashable, neighbors: Iterable[Hashable], complete: bool = True) -> None:
        """Take a vertex's list, or with ``complete=False`` a part of it.

        Parts add up: pass the last one with ``complete=True``. Loops and repeats are dropped.
        """
        if isinstance(neighbors, str | bytes):
            raise TypeError(f"neighbors must be a collection of ids; write [{neighbors!r}] for one")
        state, v = self._state, self._graph.number(vertex)
        listed, stamp = self._graph.number_all(neighbors), self._stamp(v)
        if v in state.lists and state.lists[v].is_whole:
            before, now = state.listed(v), set(listed) - {v}
            if complete and now != before:
                self._warn(vertex, "was added again with other neighbours, and the two add up")
            if now <= before:
                return
            state.forget([v])
            listed += before
        state.add(v, listed, ListStatus(stamp, complete, complete))
        self._reconcile()

    def hide(self, vertex: Hashable) -> None:
        """Say that no more of a vertex's list can be had: it is private, gone or failing."""
        state, v = self._state, self._graph.number(vertex)
        if not state.is_finished(v):
            state.add(v, [], ListStatus(self._stamp(v), is_finished=True))
            self._reconcile()

    def invalidate(self, vertex: Hashable) -> None:
        """Say that a vertex's list has changed. It is wanted again, and `add` then starts it anew.

        Until then no edge of the vertex counts. An older list that disagrees with the new one is
        forgotten too, and wanted again.
        """
        self._renewals += 1
        self._state.mark_changed([self._graph.number(vertex)])
        self._reconcile()

    def bounds(self, vertex: Hashable) -> tuple[int, int | None]:
        """Proved lower and upper bounds on the core number; the upper is None while unbounded."""
        lower, upper = self._target(vertex).search.bounds
        return lower, bounded(upper)

    def wanted(self, vertex: Hashable) -> list[Hashable]:
        """The lists to fetch or go on with, best first; empty when no list in sight could help.

        Fetch the first few and ask again: each list can make later ones needless.
        """
        return self._target(vertex).wanted()

    def _target(self, vertex: Hashable) -> _Target:
        root = self._graph.number(vertex)
        target = self._searches.pop(root, None)
        if target is None or target.version != self._state.version:
            target = _Target(self._state, root)
        self._searches[root] = target
        if len(self._searches) > _SEARCHES_KEPT:
            del self._searches[next(iter(self._searches))]
        target.search.conclude()
        return target

    def _stamp(self, v: int) -> Stamp:
        begun = self._state.lists.get(v)
        return Stamp(time.time(), f"{self._renewals:012}") if begun is None else begun.stamp

    def _reconcile(self) -> None:
        for v in self._state.reconcile().disputes:
            self._warn(self._graph.ids[v], "lacks an edge that another has, so it is incomplete")

    def _warn(self, vertex: Hashable, problem: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("localcore").warning(
                "the list of %r %s; if the graph has changed, call invalidate(vertex) before add",
                vertex,
                problem,
            )
