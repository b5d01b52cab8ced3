"""The lists read so far, as a graph on numbered vertices.

An edge is known once either end lists it. A list that was served as complete is believed until it
lacks a known edge; then it counts as incomplete, and is reported in `contradicted`. In a directed
graph an arc is known from one end alone, so lists never disagree.

All searches use these terms:

* The *supporters* of v are the neighbours that count toward its core number: the entries of its
  list. v is their *dependent*. In an undirected graph both words mean neighbours.
* An *amount* of *support* is a sum over supporters. Here each counts 1; in a `WeightedGraph` each
  counts its edge's weight. Degrees, thresholds and bounds are all amounts, and searches measure
  them only through `strength`, `weights` and the methods under "Amounts".
* The *room* in v's list is the most support that v can have beyond what is known.
* A list is *closed* if it is incomplete and no request can add to it.
* A list is *at hand* if it is unread here, but stored, so that reading it costs no request.
* A vertex's *appeal* is higher the fewer requests it is likely to cost as a supporter.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence, Set
from itertools import chain, islice, repeat, zip_longest
from typing import Any, Final, TypeVar

from localcore.weights import Number

T = TypeVar("T", bound=Hashable)
V = TypeVar("V")

UNBOUNDED: Final = 1 << 320
"""Stands for "no limit". It is above any sum of weights."""
GIANT: Final = 1 << 16
"""No real core is this deep. A higher bound falls only by reading the vertex's neighbours."""

# How far a vertex's list has been read. Below COMPLETE, a request can still add to it.
UNREAD: Final = 0
STARTED: Final = 1
COMPLETE: Final = 2
CLOSED: Final = 3
"""The list stays incomplete: it is private, gone, truncated, failed or contradicted."""

_AT_HAND: Final = 1 << 28  # Bonuses in `appeal`. Python sorts integers below 2 ** 30 faster.
_READ: Final = 2 * _AT_HAND
_NOBODY: Final[Set[int]] = frozenset()
_NOTHING: Final[Any] = object()


class KnownGraph:
    """Known edges, and for each vertex how much of its list may still be unknown."""

    _entry_weight = 1
    """What `_connect` and `withdraw` count an edge as in `strength`."""

    def __init__(self, is_directed: bool = False) -> None:
        self.is_directed, self.is_weighted = is_directed, False
        self.ids: list[Hashable] = []
        self.numbers: dict[Hashable, int] = {}
        self.adjacent: list[Set[int]] = []
        """Each vertex's supporters. Vertices that only one list names share one frozen set."""
        self.dependents: list[Set[int]] = [] if is_directed else self.adjacent
        """The vertices that each one supports."""
        self.weights: list[dict[int, int]] = []
        """``weights[v][u]`` is the support that u gives v. Empty in an unweighted graph."""
        self.strength: list[int] = []
        """What each vertex's known supporters add up to."""
        self.state = bytearray()
        """How far each vertex's list has been read: `UNREAD` to `CLOSED`."""
        self.max_degree: list[int] = []
        """A limit on each vertex's true strength."""
        self.appeal: list[int] = []
        """Each vertex's number of dependents, plus a bonus: read > at hand > unread > closed."""
        self.changes: list[tuple[int, Collection[int]]] = []
        """A log that searches catch up from: each vertex that changed, with its new neighbours."""
        self.changed_at: list[int] = []
        """Each vertex's last position in `changes`."""
        self.edges = 0
        self.contradicted: list[int] = []
        self._has_list: set[int] = set()
        self._unlisted: defaultdict[int, set[int]] = defaultdict(set)
        """For each begun list, the neighbours that it has not shown."""

    def number(self, vertex: Hashable) -> int:
        """The vertex's number, which is given on first sight."""
        return self.numbers[vertex] if vertex in self.numbers else self.number_all([vertex])[0]

    def number_all(self, vertices: Iterable[Hashable]) -> list[int]:
        numbers = self.numbers
        try:
            return [
                numbers[u] if u in numbers else numbers.setdefault(u, len(numbers))
                for u in vertices
            ]
        finally:  # Also after an id that cannot be hashed.
            if new := len(numbers) - len(self.ids):
                self._grow(new)

    def add(
        self, v: int, listed: Collection[int], complete: bool = False, at_most: int | None = None
    ) -> None:
        """Take a part of v's list; `complete` says that, with the earlier parts, it is whole."""
        if v not in self._has_list:
            self._has_list.add(v)
            self._unlisted[v] = set(self.adjacent[v])
        unlisted = self._unlisted[v]
        unlisted.difference_update(listed)
        self._connect(v, listed)
        if complete:
            at_most = self._stated_strength(v)
        if not unlisted:
            del self._unlisted[v]
        self._set_state(v, COMPLETE if complete else STARTED)
        if at_most is not None:
            self.max_degree[v] = at_most
            self._check(v)

    def close(self, v: int) -> None:
        """Record that no request can add to v's list."""
        if self.state[v] < COMPLETE:
            self._set_state(v, CLOSED)
            self.touch(v)

    def reopen(self, v: int) -> None:
        """Make v's list incomplete and readable."""
        self.max_degree[v] = UNBOUNDED
        self._set_state(v, STARTED if v in self._has_list else UNREAD)

    def withdraw(self, v: int, entries: Iterable[int] | None = None) -> None:
        """Take back some entries of v's list, or all of it. Edges that the other end lists stay."""
        for u in self.listed(v) if entries is None else entries:
            if not self.is_directed and self.lists(u, v):
                self._unlisted[v].add(u)
            else:
                _mutable(self.adjacent, v).remove(u)
                _mutable(self.dependents, u).remove(v)
                self._unlisted.get(u, set()).discard(v)
                self.appeal[u] -= 1
                self.strength[v] -= self._entry_weight
                self.strength[u] -= 0 if self.is_directed else self._entry_weight
                self.edges -= 1
        if entries is None:
            self._has_list.discard(v)
            self._unlisted.pop(v, None)
        self.reopen(v)

    def lists(self, v: int, u: int) -> bool:
        """Whether v's own list has shown u."""
        return u in self.adjacent[v] and u not in self.unlisted(v)

    def listed(self, v: int) -> Set[int]:
        """What v's own list has shown."""
        return self.adjacent[v] - self.unlisted(v)

    def shown(self, v: int) -> int:
        """How many neighbours v's own list has shown."""
        return len(self.adjacent[v]) - len(self.unlisted(v))

    def unlisted(self, v: int) -> Set[int]:
        """The neighbours of v that are known only from their own lists."""
        return self._unlisted.get(v, _NOBODY) if v in self._has_list else self.adjacent[v]

    def lacking(self, v: int) -> Set[int]:
        """The neighbours that v's list omits, or gives less weight than their own lists do."""
        return self.unlisted(v)

    def stated(self, v: int, u: int) -> int:
        """The weight that v's own list gives its entry u."""
        return 1

    def mark_at_hand(self, v: int) -> None:
        """Raise v's appeal, because its list is at hand."""
        if self.state[v] == UNREAD:
            self.appeal[v] = _AT_HAND + len(self.dependents[v])

    def touch(self, v: int, fresh: Collection[int] = ()) -> None:
        """Have the searches that rely on v look at it again."""
        self.changed_at[v] = len(self.changes)
        self.changes.append((v, fresh))

    def touched_since(self, position: int) -> set[int]:
        """The vertices in ``changes[position:]``, with their new neighbours."""
        touched: set[int] = set()
        for v, fresh in self.changes[position:]:
            touched.add(v)
            touched.update(fresh)
        return touched

    def degree(self, v: int) -> int | None:
        """v's strength, or None unless its whole list is known."""
        return self.strength[v] if self.state[v] == COMPLETE else None

    def pairs(self) -> Iterator[tuple[Hashable, Hashable]]:
        """The ids of each edge's ends, once. An arc is given as (dependent, supporter)."""
        ids, lists = self.ids, enumerate(self.adjacent)
        return ((ids[v], ids[u]) for v, some in lists for u in some if self.is_directed or v < u)

    def least_core(self, v: int) -> int:
        """The lower bound that one edge gives v. An arc gives none, as arcs must close a cycle."""
        return 0 if self.is_directed else min(1, len(self.adjacent[v]))

    def room(self, v: int) -> int:
        """The most support that v can have beyond its known supporters."""
        return self.max_degree[v] - self.strength[v]

    def unread_neighbors(self, v: int, count: int) -> list[int]:
        return list(islice((u for u in self.adjacent[v] if self.state[u] == UNREAD), count))

    def rim(self, vertices: Iterable[int]) -> list[int]:
        """The `vertices` that have an unread neighbour, or whose lists may yet show one."""
        state, adjacent = self.state, self.adjacent
        return [
            v
            for v in vertices
            if state[v] < COMPLETE or UNREAD in map(state.__getitem__, adjacent[v])
        ]

    def most_relied_on(self, members: Iterable[int]) -> list[int]:
        """The unread neighbours of `members`, by the sum of 1 / length of the lists naming each."""
        shares, state = defaultdict[int, float](float), self.state
        for v in members:
            share = 1 / (len(self.adjacent[v]) or 1)
            for u in islice(self.adjacent[v], GIANT):
                if state[u] == UNREAD:
                    shares[u] += share
        return sorted(shares, key=shares.__getitem__, reverse=True)

    def bound_by_degrees(self, v: int) -> int:
        """An upper bound on v's `k_hat` at radius 1, and so on its core number."""
        limited = [u for u in self.adjacent[v] if self.max_degree[u] < UNBOUNDED]
        limits = map(self.max_degree.__getitem__, limited)
        return self.h_index(v, limited, limits, self.max_degree[v] - self.weigh(v, limited))

    def most_promising(
        self, v: int, candidates: Iterable[int], amount: int, chosen: set[int]
    ) -> Sequence[int]:
        """The cheapest `candidates` that give v `amount` of support, once `chosen` are in use."""
        appeal, ranked = self.appeal, self.by_appeal(v, candidates)
        count = self._count_to_cover(v, ranked, amount)
        if count < len(ranked) and appeal[ranked[count]] >= _READ:
            # There are read lists to spare: take those that need the fewest new supporters.
            ranked = [u for u in ranked if appeal[u] >= _READ]
            ranked.sort(key=lambda u: self.weigh(u, self.adjacent[u] & chosen), reverse=True)
        return self.cover(v, ranked, amount)

    # Amounts

    def as_shown(self, amount: Any) -> Any:
        """Convert an amount to the number that users see. None stays None."""
        return amount

    def weights_of(self, pairs: Iterable[tuple[Hashable, Hashable]]) -> list[Number]:
        """The weight that users see for each of `pairs`; 0 if the edge has been withdrawn."""
        numbers, weights = self.numbers, self.weights
        return [self.as_shown(weights[numbers[v]].get(numbers[u], 0)) for v, u in pairs]

    def threshold_for(self, level: Number) -> int:
        """The least amount that is shown as `level` or more."""
        return math.ceil(level)

    def weigh(self, v: int, neighbors: Collection[int]) -> int:
        """The support that `neighbors` give v."""
        return len(neighbors)

    def count_for(self, v: int, amount: int) -> int:
        """Roughly how many of v's supporters it takes to make up `amount`."""
        return amount

    def cover(self, v: int, ranked: Sequence[int], amount: int) -> Sequence[int]:
        """The first of `ranked` that give v `amount` of support, or all if they fall short."""
        return ranked[:amount]

    def by_appeal(self, v: int, neighbors: Iterable[int]) -> list[int]:
        """These supporters of v, by falling appeal."""
        return sorted(neighbors, key=self.appeal.__getitem__, reverse=True)

    def weighted_appeal(self, v: int) -> float:
        """v's `appeal`, with each of its edges counted as its weight over the mean weight."""
        return self.appeal[v]

    def h_index(self, v: int, neighbors: Iterable[int], values: Iterable[int], room: int) -> int:
        """The largest t such that `room` and the neighbours with `values` ≥ t give v support t."""
        return h_index(values, room)

    def _count_to_cover(self, v: int, ranked: Sequence[int], amount: int) -> int:
        return amount

    def _stated_strength(self, v: int) -> int:
        """The support that v's own list has shown."""
        return self.strength[v] - self.weigh(v, self._unlisted[v])

    def _grow(self, new: int) -> None:
        """Extend the per-vertex lists for the `new` vertices that were just numbered."""
        self.ids += [*islice(reversed(self.numbers), new)][::-1]
        self.adjacent += repeat(_NOBODY, new)
        if self.is_directed:
            self.dependents += repeat(_NOBODY, new)
        self.state += bytes([UNREAD]) * new
        self.strength += repeat(0, new)
        self.max_degree += repeat(UNBOUNDED, new)
        self.appeal += repeat(0, new)
        self.changed_at += repeat(-1, new)

    def _connect(self, v: int, listed: Iterable[int]) -> None:
        dependents, appeal, known = self.dependents, self.appeal, _mutable(self.adjacent, v)
        only_v, fresh, entries = frozenset([v]), array("i"), iter(listed)
        strength, gain = self.strength, 0 if self.is_directed else self._entry_weight
        while part := set(islice(entries, GIANT)):  # A giant list is never copied whole.
            part.discard(v)
            part = part - known
            known |= part
            fresh.extend(part)
            for u in part:
                appeal[u] += 1
                strength[u] += gain
                around = dependents[u]
                if type(around) is set:
                    around.add(v)
                else:
                    dependents[u] = {*around, v} if around else only_v
        self.edges += (count := len(fresh))
        strength[v] += count * self._entry_weight
        self.touch(v, fresh)
        for u in () if self.is_directed else self._has_list.intersection(fresh):
            self._unlisted[u].add(v)
            self._check(u)

    def _check(self, v: int) -> None:
        """Report v as contradicted if its known edges exceed its limit."""
        if self.strength[v] > self.max_degree[v]:
            self.contradicted.append(v)
            self.max_degree[v] = UNBOUNDED
            if self.state[v] == COMPLETE:
                self._set_state(v, CLOSED)

    def _set_state(self, v: int, state: int) -> None:
        self.state[v] = state
        bonus = {UNREAD: 0, CLOSED: -_AT_HAND}.get(state, _READ)
        self.appeal[v] = bonus + len(self.dependents[v])


def _mutable(sets: list[Set[int]], v: int) -> set[int]:
    if not isinstance(around := sets[v], set):
        around = sets[v] = set(around)
    return around


def alternating(*rankings: Iterable[T]) -> list[T]:
    """Interleave the rankings, without repeats: the first of each, then the second, and so on."""
    merged = dict.fromkeys(chain.from_iterable(zip_longest(*rankings, fillvalue=_NOTHING)))
    merged.pop(_NOTHING, None)
    return list(merged)


def put_recent(recent: dict[T, V], key: T, value: V, limit: int) -> T | None:
    """Make `key` the newest in `recent`. Past `limit` keys, remove the oldest and return it."""
    recent.pop(key, None)
    recent[key] = value
    if len(recent) <= limit:
        return None
    del recent[oldest := next(iter(recent))]
    return oldest


def bounded(value: int) -> int | None:
    """The upper bound `value`, or None if it stands for no limit."""
    return None if value >= UNBOUNDED // 2 else value


def h_index(values: Iterable[int], unknown: int = 0) -> int:
    """The largest h such that h values are at least h; `unknown` more may be anything."""
    ranked = sorted(values, reverse=True)
    low, high = 0, len(ranked)
    while low < high:
        middle = (low + high) // 2
        if ranked[middle] > middle + unknown:
            low = middle + 1
        else:
            high = middle
    return low + unknown
