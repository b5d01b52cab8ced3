"""Building a certificate's witness and peeling. `checker.py` defines them, and checks the result.

Bounds may have come from the cache, so each is proved again from lists alone, by a search in a
scope of its own. The bounds that are known only guide that search.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping

from localcore.proofs.files import Evidence
from localcore.search.core import CoreSearch
from localcore.search.graph import UNBOUNDED, KnownGraph, bounded
from localcore.search.peeling import core_of, peel
from localcore.search.protocol import Costs, Need
from localcore.search.scopes import Scope, WholeGraph
from localcore.search.state import SearchState


class _Overlay(dict[int, int]):
    """A dict that gives ``base(v)`` for each vertex v that has not been set."""

    def __init__(self, base: Callable[[int], int]) -> None:
        self._base = base

    def __missing__(self, v: int) -> int:
        return self._base(v)


class ProofSearch(CoreSearch):
    """Seeks the witness of a lower bound, or the peeling that keeps the root under a threshold."""

    def wanted(self, costs: Costs) -> Need:
        return super().wanted(Costs())  # Ask for lists, never for degrees alone.

    @property
    def bounds(self) -> tuple[int, int]:
        self._update()
        return self._scope.low[self._root], self._scope.high[self._root]

    def conclude(self) -> None:
        self.decide()


class WitnessScope(Scope):
    """Proves lower bounds afresh from known edges, and keeps the core that proved the last."""

    def __init__(self, known: WholeGraph) -> None:
        self.graph, self.low = known.graph, defaultdict(int)
        self.high = _Overlay(known.high.__getitem__)
        self._known = known
        self._core: set[int] = set()

    def update(self) -> bool:
        return self._known.update()

    def proves(self, v: int, threshold: int) -> bool:
        self.update()
        for guide in self._known.low, self._known.high:
            if self.low[v] < threshold and (core := self._core_around(v, threshold, guide)):
                self.low[v], self._core = threshold, core
        return self.low[v] >= threshold

    def witness(self, root: int) -> set[int]:
        """A small part of the core that was found, in which every vertex has enough neighbours."""
        graph, adjacent, members, queue = self.graph, self.graph.adjacent, {root}, [root]
        for v in queue:
            shortfall = self.low[root] - graph.weigh(v, adjacent[v] & members)
            if shortfall > 0:
                candidates = list((adjacent[v] & self._core) - members)
                candidates.sort(
                    key=lambda u: (-graph.weigh(u, adjacent[u] & members), -graph.strength[u])
                )
                members.update(picks := graph.cover(v, candidates, shortfall))
                queue += picks
        return members

    def _core_around(self, root: int, threshold: int, guide: list[int]) -> set[int]:
        """A `threshold`-core that holds `root`, among the vertices whose `guide` reaches that.

        Ever larger balls are peeled, so the cost follows the witness and not the known graph.
        """
        adjacent, ball, seen, tried = self.graph.adjacent, [root], {root}, 0
        for done, v in enumerate(ball, 1):
            fresh = adjacent[v] - seen
            seen |= fresh
            ball += [u for u in fresh if guide[u] >= threshold <= self.graph.strength[u]]
            if len(ball) > tried and (len(ball) >= 3 * tried or done == len(ball)):
                tried = len(ball)
                if core := core_of(self.graph, ball, threshold, root):
                    return core
        return set()


class PeelingScope(Scope):
    """Proves upper bounds afresh, from whole lists and the `degrees` that the source reported."""

    high: _Overlay

    def __init__(self, known: WholeGraph, degrees: Mapping[int, int]) -> None:
        self.graph, self.low, self.high = known.graph, known.low, _Overlay(self.limit)
        self._known, self._degrees = known, degrees

    def limit(self, v: int) -> int:
        """The most strength that v can have."""
        told = self._degrees.get(v, UNBOUNDED)
        is_possible = told >= self.graph.strength[v]
        return min(self.graph.max_degree[v], told if is_possible else UNBOUNDED)

    def update(self) -> bool:
        return self._known.update()

    def proves(self, v: int, threshold: int) -> bool:
        self.update()
        return self.low[v] >= threshold

    def peeling(self, root: int, upper: int) -> list[int]:
        """An order of removals that ends with `root`, cut down to the steps that it depends on."""
        graph = self.graph
        fallen = {root, *(v for v, high in self.high.items() if high <= upper)}
        fallen |= {u for v in fallen for u in graph.adjacent[v] if self.limit(u) <= upper}
        outside = {v: self.limit(v) - graph.weigh(v, graph.adjacent[v] & fallen) for v in fallen}
        order = peel(graph, fallen, upper + 1, outside.__getitem__)
        place = {v: index for index, (v, _) in enumerate(order)}
        needed, queue = {root}, [root]
        for v in queue:
            if (excess := self.limit(v) - upper) > 0:
                earlier = [u for u in graph.adjacent[v] if place.get(u, UNBOUNDED) < place[v]]
                earlier.sort(key=lambda u: (u not in needed, place[u]))
                picks = graph.cover(v, earlier, excess)
                queue += [u for u in picks if u not in needed]
                needed.update(picks)
        return sorted(needed, key=place.__getitem__)


def evidence_of(
    state: SearchState,
    root: int,
    bounds: tuple[int, int],
    scopes: tuple[WitnessScope, PeelingScope],
) -> Evidence:
    """The evidence for these bounds, or for the weaker ones that the scopes can prove."""
    graph, (lower, upper), (below, above) = state.graph, bounds, scopes
    if not below.proves(root, lower):
        CoreSearch(below, root).conclude()
    if above.high[root] > upper:
        CoreSearch(above, root).conclude()
    upper = max(upper, above.high[root])
    witness = below.witness(root)
    peeling = [] if upper == UNBOUNDED else above.peeling(root, upper)
    lists = {v: set(graph.adjacent[v]) for v in peeling}
    whole = set(peeling)
    for v in sorted(witness - whole):
        for u in graph.adjacent[v] & witness:
            # State an edge once, at an end that lists it, where a verifier will find it.
            is_stated_there = u in whole or (u < v and _lists_in_full(graph, u, v))
            if graph.is_directed or (_lists_in_full(graph, v, u) and not is_stated_there):
                lists.setdefault(v, set()).add(u)
    stated = {
        v: (sorted(around), above.limit(v) - graph.strength[v] if v in whole else None)
        for v, around in lists.items()
    }
    times = [state.lists[v].stamp.time for v in lists if v in state.lists]
    proved = below.low[root], bounded(upper)
    weights = graph.weights if graph.is_weighted else None
    return Evidence(graph.ids, root, *proved, sorted(witness), peeling, stated, times, weights)


def _lists_in_full(graph: KnownGraph, v: int, u: int) -> bool:
    return graph.lists(v, u) and (not graph.weights or graph.stated(v, u) == graph.weights[v][u])
