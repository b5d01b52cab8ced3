"""The known graph where edges have weights, in the units of `localcore.weights`.

Each amount that `KnownGraph` gives as a count of edges is here the sum of their weights.

An edge has the larger of the weights that its ends' lists give it. A list that gives less lacks a
part of the edge, and is contradicted like one that lacks all of it.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from itertools import repeat
from typing import Any, Final, cast

from localcore.search.graph import KnownGraph
from localcore.weights import ONE, Number, from_units, least_shown_as

_NO_EDGES: Final[dict[int, int]] = {}
"""All vertices without an edge share this dict, so it is never written to."""


class WeightedGraph(KnownGraph):
    _entry_weight = 0

    def __init__(self, is_directed: bool = False) -> None:
        super().__init__(is_directed)
        self.is_weighted = True
        self._heaviest: list[int] = []
        self._lighter: defaultdict[int, dict[int, int]] = defaultdict(dict)
        """``_lighter[v][u]`` is the weight in v's list, where u's list gives the edge more."""
        self._total = 0

    def add(
        self, v: int, listed: Collection[int], complete: bool = False, at_most: int | None = None
    ) -> None:
        """`listed` maps neighbours to weights. A neighbour that comes again keeps the larger."""
        heavier = []
        for u, weight in cast("Mapping[int, int]", listed).items() if listed else ():
            if u not in self.weights[v]:
                if u != v:
                    self._set_weight(v, u, weight)
            elif self._restate(v, u, weight):
                heavier.append(u)
        super().add(v, listed, complete, at_most)
        if heavier:
            self.touch(v, heavier)
            for u in self._has_list.intersection(heavier):
                self._check(u)

    def withdraw(self, v: int, entries: Iterable[int] | None = None) -> None:
        others = list(self.listed(v) if entries is None else entries)
        for u in others:
            is_kept = not self.is_directed and self.lists(u, v)
            self._set_weight(v, u, self.stated(u, v) if is_kept else None)
            self._lighter.get(v, {}).pop(u, None)
            self._lighter.get(u, {}).pop(v, None)
        super().withdraw(v, None if entries is None else others)

    def stated(self, v: int, u: int) -> int:
        return self._lighter.get(v, _NO_EDGES).get(u, self.weights[v][u])

    def lacking(self, v: int) -> Set[int]:
        return self.unlisted(v) | self._lighter.get(v, _NO_EDGES).keys()

    def least_core(self, v: int) -> int:
        return 0 if self.is_directed else self._heaviest[v]

    def as_shown(self, amount: Any) -> Any:
        return None if amount is None else from_units(amount)

    def threshold_for(self, level: Number) -> int:
        return least_shown_as(level)

    def weigh(self, v: int, neighbors: Collection[int]) -> int:
        return sum(map(self.weights[v].__getitem__, neighbors))

    def count_for(self, v: int, amount: int) -> int:
        length = len(self.adjacent[v])
        return min(length, -(-amount * length // (self.strength[v] or ONE)))

    def cover(self, v: int, ranked: Sequence[int], amount: int) -> Sequence[int]:
        """Also leave out the light neighbours that a heavy one after them makes needless."""
        weights, chosen = self.weights[v], ranked[: self._count_to_cover(v, ranked, amount)]
        excess, kept = max(0, self.weigh(v, chosen) - amount), []
        for u in reversed(chosen):
            if weights[u] <= excess:
                excess -= weights[u]
            else:
                kept.append(u)
        return kept[::-1]

    def by_appeal(self, v: int, neighbors: Iterable[int]) -> list[int]:
        """Rank by the bonus in `appeal`, and then by weight times number of dependents."""
        weights, appeal, dependents = self.weights[v], self.appeal, self.dependents

        def rank(u: int) -> tuple[int, int]:
            named = len(dependents[u])
            return appeal[u] - named, weights[u] * named

        return sorted(neighbors, key=rank, reverse=True)

    def weighted_appeal(self, v: int) -> float:
        if self.is_directed or not self._total:
            return self.appeal[v]
        in_mean_edges = self.strength[v] * self.edges / self._total
        return self.appeal[v] - len(self.adjacent[v]) + in_mean_edges

    def h_index(self, v: int, neighbors: Iterable[int], values: Iterable[int], room: int) -> int:
        return weighted_h_index(values, map(self.weights[v].__getitem__, neighbors), room)

    def _count_to_cover(self, v: int, ranked: Sequence[int], amount: int) -> int:
        weights = self.weights[v]
        for count, u in enumerate(ranked):
            if amount <= 0:
                return count
            amount -= weights[u]
        return len(ranked)

    def _stated_strength(self, v: int) -> int:
        lighter = self._lighter.get(v, _NO_EDGES)
        return super()._stated_strength(v) - self.weigh(v, lighter) + sum(lighter.values())

    def _restate(self, v: int, u: int, weight: int) -> bool:
        """Take v's weight for an edge that is known. True if that makes the edge heavier."""
        known = self.weights[v][u]
        if weight < known:
            if not self.lists(v, u) or weight > self.stated(v, u):
                self._lighter[v][u] = weight
            return False
        if v in self._lighter:
            self._lighter[v].pop(u, None)
        if weight > known:
            if not self.is_directed and self.lists(u, v):
                self._lighter[u].setdefault(v, known)
            self._set_weight(v, u, weight)
        return weight > known

    def _set_weight(self, v: int, u: int, weight: int | None) -> None:
        """Set the weight of the edge from v to u. A `weight` of None removes the edge."""
        before = self.weights[v].get(u, 0)
        gain = (weight or 0) - before
        self._total += gain
        for end, other in ((v, u),) if self.is_directed else ((v, u), (u, v)):
            if (weights := self.weights[end]) is _NO_EDGES:
                weights = self.weights[end] = {}
            if weight is None:
                del weights[other]
            else:
                weights[other] = weight
            self.strength[end] += gain
            if weight and weight > self._heaviest[end]:
                self._heaviest[end] = weight
            elif gain < 0 and before == self._heaviest[end] and before not in weights.values():
                self._heaviest[end] = max(weights.values(), default=0)

    def _grow(self, new: int) -> None:
        super()._grow(new)
        self.weights += repeat(_NO_EDGES, new)
        self._heaviest += repeat(0, new)


def weighted_h_index(values: Iterable[int], weights: Iterable[int], room: int) -> int:
    """The largest t such that `room` plus the weights of the `values` ≥ t is at least t."""
    best = total = room
    for value, weight in sorted(zip(values, weights, strict=False), reverse=True):
        if value <= best:
            break
        total += weight
        best = min(value, total)
    return best
