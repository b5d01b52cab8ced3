"""Lists and the values derived from them, under one version, with the rule for change.

Invariants, which hold after each `reconcile`:

1. Every value in `bounds` follows from lists that are still believed. Whenever one stops being
   believed, the values that could rest on it are dropped and `version` moves on.
2. When lists of different runs disagree about an edge, the older is forgotten, to be read again.
   Until then the newer one *awaits* it: it counts as incomplete, and the edge as unknown.
3. When lists of one run disagree, or two still do after that reading, the edge exists and the
   list that lacks it counts as incomplete. It may be a private list that was served as empty.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import NamedTuple

from localcore.search.bounds import Bounds
from localcore.search.graph import CLOSED, KnownGraph
from localcore.search.weighted_graph import WeightedGraph


class Stamp(NamedTuple):
    """When the reading of a list began, and in which run or renewal of the cache."""

    time: float
    run: str


class ListStatus(NamedTuple):
    """What the source has said of a list, whatever other lists say."""

    stamp: Stamp
    is_finished: bool
    is_whole: bool = False
    at_most: int | None = None


class Disagreements(NamedTuple):
    doubts: list[tuple[int, int, Stamp]]
    """Rule 2's cases: the newer list's vertex, the older list's vertex, and the older stamp."""
    disputes: dict[int, Set[int]]
    """Rule 3's cases: each list that lacks edges, with their other ends."""


class SavedList(NamedTuple):
    """All that a state holds about one list."""

    status: ListStatus
    listed: Mapping[int, int]
    """Each entry of the list, with its weight."""
    awaited: Collection[int]
    rechecked: Collection[int]


class SearchState:
    def __init__(self, is_directed: bool, is_weighted: bool = False) -> None:
        self.graph = (WeightedGraph if is_weighted else KnownGraph)(is_directed)
        self.bounds = Bounds(self.graph)
        self.version = 0
        self.lists: dict[int, ListStatus] = {}
        self._awaited: dict[int, dict[int, int | None]] = {}
        """For a list, each vertex that it awaits: with its weight there, or None if not listed."""
        self._waiters: defaultdict[int, set[int]] = defaultdict(set)
        self._rechecked: defaultdict[int, set[int]] = defaultdict(set)
        """The pairs, both ways round, whose older list has been read again under rule 2."""
        self._disputed: set[int] = set()

    def add(
        self, v: int, listed: Collection[int], status: ListStatus, changed: Iterable[int] = ()
    ) -> None:
        """Take a part of v's list. Call `reconcile` before anything is derived from it.

        With weights, `listed` maps each entry to its own. `changed` has those of the entries that
        have been invalidated since the list was read.
        """
        self.lists[v] = status
        for u in () if self.graph.is_directed else changed:
            if not (
                u == v or self.is_finished(u) or self.graph.lists(u, v) or self.graph.lists(v, u)
            ):
                self._note_wait(v, u, None)
        self._enter(v, listed)
        for waiter in list(self._waiters.get(v, ())):
            if status.is_finished or self.graph.lists(v, waiter):
                self._waiters[v].remove(waiter)
                weight = self._awaited[waiter].pop(v)
                self._enter(waiter, () if weight is None else {v: weight})

    def reconcile(self) -> Disagreements:
        """Apply rules 2 and 3 to the lists that have been contradicted."""
        graph, found = self.graph, Disagreements([], {})
        while lacking := list(dict.fromkeys(graph.contradicted)):
            graph.contradicted.clear()
            doubts = []
            for v in filter(self.lists.__contains__, lacking):
                if not graph.lacking(v):  # The other list has been taken back since.
                    self._enter(v, ())
                elif pairs := self._doubts_about(v):
                    doubts += [(newer, older, self.lists[older].stamp) for newer, older in pairs]
                else:
                    self._disputed.add(v)
                    found.disputes[v] = set(graph.lacking(v))
            self.bounds.drop_upper(lacking)
            self.version += 1
            if doubts:
                self.forget({older for _, older, _ in doubts})
            for newer, older, _ in doubts:
                if newer in self.lists:
                    self.wait_for(newer, older)
                    self.mark_rechecked(newer, [older])
            found.doubts.extend(doubts)
        return found

    def saved(self, v: int) -> SavedList:
        return SavedList(self.lists[v], self.entries(v), self.awaited(v), self.rechecked(v))

    def restore(self, lists: Mapping[int, SavedList]) -> None:
        """Fill an empty state with saved lists.

        Rules 2 and 3 were applied before the lists were saved, so they are not applied again.
        """
        for v, saved in lists.items():
            self.lists[v] = saved.status
            self.mark_rechecked(v, saved.rechecked)
            for other in saved.awaited:
                self._note_wait(v, other, None)
        for v, saved in lists.items():
            self._enter(v, saved.listed)
        self._disputed.update(self.graph.contradicted)
        self.graph.contradicted.clear()

    def forget(self, vertices: Iterable[int]) -> None:
        """Make these lists unread, and drop the values that could rest on them."""
        graph, relieved, withdrawn = self.graph, set[int](), set[int]()
        for v in vertices:
            self.lists.pop(v, None)
            self._disputed.discard(v)
            for other in self._awaited.pop(v, ()):
                self._waiters[other].remove(v)
            for other in self._rechecked.pop(v, ()):
                self._rechecked[other].discard(v)
            relieved |= self._disputed.intersection(graph.adjacent[v])
            withdrawn.update([v], graph.listed(v))
            graph.withdraw(v)
        for v in relieved & self._disputed:
            self._disputed.remove(v)
            self._enter(v, ())
        self.drop_values(withdrawn)

    def mark_changed(self, vertices: Collection[int]) -> None:
        """Forget these lists. Lists that name `vertices` may be stale too, so they await them."""
        self.forget(vertices)
        for v in vertices:
            for other in list(self.graph.unlisted(v)):
                self.wait_for(other, v)

    def drop_values(self, withdrawn: Collection[int] = ()) -> None:
        self.bounds.drop_all(withdrawn)
        self.version += 1

    def wait_for(self, v: int, other: int) -> None:
        """Have v's list await the reading of `other`."""
        if other not in self.awaited(v):
            is_named = self.graph.lists(v, other)
            self._note_wait(v, other, self.graph.stated(v, other) if is_named else None)
            self._disputed.discard(v)
            self.graph.withdraw(v, [other] if is_named else [])
            self._enter(v, ())
            self.drop_values([v, other])

    def mark_rechecked(self, v: int, others: Iterable[int]) -> None:
        """From now on, a disagreement of v with one of `others` falls under rule 3."""
        for other in others:
            self._rechecked[v].add(other)
            self._rechecked[other].add(v)

    def listed(self, v: int) -> Set[int]:
        """The entries of v's own list, also the awaited ones, which `graph` does not hold."""
        held_back = {u for u, weight in self._awaited.get(v, {}).items() if weight is not None}
        return self.graph.listed(v) | held_back

    def entries(self, v: int) -> dict[int, int]:
        """The vertices of `listed`, each with the weight that v's own list gives it."""
        held_back = {u: w for u, w in self._awaited.get(v, {}).items() if w is not None}
        return {u: self.graph.stated(v, u) for u in self.graph.listed(v)} | held_back

    def stated(self, v: int, u: int) -> int:
        """The weight that v's own list has given u so far, or 0."""
        if self.graph.lists(v, u):
            return self.graph.stated(v, u)
        return self._awaited.get(v, {}).get(u) or 0

    def is_finished(self, v: int) -> bool:
        return v in self.lists and self.lists[v].is_finished

    def rechecked(self, v: int) -> Set[int]:
        return self._rechecked.get(v, frozenset())

    def awaited(self, v: int) -> Collection[int]:
        return self._awaited.get(v, ())

    def to_read(self, wanted: Sequence[int]) -> Sequence[int]:
        """The lists to fetch for `wanted`: a finished list is replaced by those that it awaits."""
        if not self._awaited:
            return wanted
        chosen = (
            self._awaited[v] if self.is_finished(v) and self.awaited(v) else (v,) for v in wanted
        )
        state = self.graph.state
        return list(dict.fromkeys(u for some in chosen for u in some if state[u] != CLOSED))

    def set_readable(self, v: int, is_readable: bool) -> None:
        """Close a list that cannot be read for now, or open it again."""
        if is_readable:
            self.graph.reopen(v)
            if v in self.lists:
                self._enter(v, ())
        else:
            self.graph.close(v)
        for waiter in self._waiters.get(v, ()):
            if self.lists[waiter].is_finished:
                self._enter(waiter, ())

    def restate(self, statuses: Mapping[int, ListStatus]) -> None:
        """Replace the statuses of these lists, and keep their entries. Call `reconcile` next."""
        limits = {v: self.graph.max_degree[v] for v in statuses}
        for v, status in statuses.items():
            self.lists[v] = status
            self._disputed.discard(v)
            self.set_readable(v, True)
        if loosened := [v for v in limits if self.graph.max_degree[v] > limits[v]]:
            self.bounds.drop_upper(loosened)
        self.version += any(self.graph.max_degree[v] != limits[v] for v in limits)

    def _note_wait(self, v: int, other: int, weight: int | None) -> None:
        self._awaited.setdefault(v, {})[other] = weight
        self._waiters[other].add(v)

    def _enter(self, v: int, listed: Collection[int]) -> None:
        """Give `graph` the status of v's list, and those of these entries that are not awaited."""
        graph, status = self.graph, self.lists[v]
        if awaited := self._awaited.get(v):
            entries = dict(listed) if isinstance(listed, Mapping) else dict.fromkeys(listed, 1)
            for u in awaited.keys() & entries:
                awaited[u] = max(entries.pop(u), awaited[u] or 0)
            graph.add(v, entries)
        else:
            graph.add(v, listed, status.is_whole, status.at_most)
        if status.is_finished and all(graph.state[u] == CLOSED for u in awaited or ()):
            graph.close(v)

    def _doubts_about(self, v: int) -> list[tuple[int, int]]:
        """The disagreements of v's list that a second reading may end, as (newer, older)."""
        own, others = self.lists[v].stamp, self.graph.lacking(v)
        stamps = {u: self.lists[u].stamp for u in others - self.rechecked(v)}
        doubted = [u for u, stamp in stamps.items() if stamp.run != own.run]
        older = [(v, u) for u in doubted if stamps[u] < own]
        if len(doubted) < len(others):  # v's list stays incomplete, so it is not read again.
            return older
        return older + [(u, v) for u in doubted if stamps[u] >= own]
