"""Core bounds for a crawler that does its own fetching."""

from collections.abc import Hashable, Iterable

from localcore.search.bounds import Bounds, Knowledge
from localcore.search.core import CoreSearch
from localcore.search.graph import bounded

_SEARCHES_KEPT = 256


class PartialGraph:
    """The part of an undirected graph that has been read, and what it proves.

    Push lists in, in any order, and ask at any time. There is no I/O and no event loop. When two
    lists disagree about an edge, the edge exists and the list that lacks it counts as incomplete.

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
        self._knowledge = Knowledge()
        self._graph = self._knowledge.graph
        self._searches: dict[int, tuple[Bounds, CoreSearch]] = {}

    def add(self, vertex: Hashable, neighbors: Iterable[Hashable], complete: bool = True) -> None:
        """Take a vertex's list, or with ``complete=False`` a part of it.

        Parts add up: pass the last one with ``complete=True``. Loops and repeats are dropped.
        """
        if isinstance(neighbors, str | bytes):
            raise TypeError(f"neighbors must be a collection of ids; write [{neighbors!r}] for one")
        self._graph.add(self._graph.number(vertex), neighbors, complete=complete)

    def hide(self, vertex: Hashable) -> None:
        """Say that no more of a vertex's list can be had: it is private, gone or failing."""
        self._graph.close(self._graph.number(vertex))

    def bounds(self, vertex: Hashable) -> tuple[int, int | None]:
        """Proved lower and upper bounds on the core number; the upper is None while unbounded."""
        lower, upper = self._search(vertex).bounds()
        return lower, bounded(upper)

    def wanted(self, vertex: Hashable) -> list[Hashable]:
        """The lists to fetch or go on with, best first; empty when no list in sight could help.

        Fetch the first few and ask again: each list can make later ones needless.
        """
        search = self._search(vertex)
        search.bounds()
        return [self._graph.ids[v] for v in search.ranked()]

    def _search(self, vertex: Hashable) -> CoreSearch:
        root, derived = self._graph.number(vertex), self._knowledge.derived
        kept = self._searches.pop(root, None)
        if kept is None or kept[0] is not derived:
            kept = derived, CoreSearch(derived.cores, root)
        self._searches[root] = kept
        if len(self._searches) > _SEARCHES_KEPT:
            del self._searches[next(iter(self._searches))]
        return kept[1]
