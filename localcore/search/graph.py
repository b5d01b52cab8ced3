"""The lists read so far, as a graph on numbered vertices.

An edge is known once either end lists it. A list that was served as complete is believed until
another list contradicts it; then it counts as incomplete and `epoch` moves on, which tells every
holder of derived values to drop them.
"""

from collections.abc import Collection, Hashable, Iterable
from typing import Final

UNBOUNDED: Final = 1 << 60

# How far a vertex's list has been read. Below COMPLETE, a request can still add to it.
UNREAD: Final = 0
STARTED: Final = 1
COMPLETE: Final = 2
CLOSED: Final = 3
"""Incomplete for good: private, gone, truncated, failed or contradicted."""

_AT_HAND: Final = 1 << 32
_READ: Final = 2 * _AT_HAND


class KnownGraph:
    """Known edges, and for each vertex how much of its list may still be unknown."""

    def __init__(self) -> None:
        self.ids: list[Hashable] = []
        self.numbers: dict[Hashable, int] = {}
        self.adjacent: list[set[int]] = []
        self.state = bytearray()
        self.max_degree: list[int] = []
        self.appeal: list[int] = []
        """Ranks candidates: lists that cost nothing first, closed ones last, then most seen."""
        self.changes: list[tuple[int, Collection[int]]] = []
        """Each vertex that something was learned about, with its new neighbours, in order."""
        self.edges = 0
        self.epoch = 0
        self.contradicted: list[int] = []
        self._bounded: set[int] = set()
        self._parts: dict[int, set[int]] = {}

    def number(self, vertex: Hashable) -> int:
        """The vertex's number, which is given on first sight."""
        number = self.numbers.get(vertex)
        if number is None:
            number = self.numbers[vertex] = len(self.ids)
            self.ids.append(vertex)
            self.adjacent.append(set())
            self.state.append(UNREAD)
            self.max_degree.append(UNBOUNDED)
            self.appeal.append(0)
        return number

    def add(
        self, v: int, neighbors: Iterable[Hashable], *, complete: bool, at_most: int | None = None
    ) -> None:
        """Take a part of v's list; `complete` says that, with the earlier parts, it is whole."""
        numbers, known = self.numbers, self.adjacent[v]
        listed = {numbers[u] if u in numbers else self.number(u) for u in neighbors}
        listed.discard(v)
        if self.state[v] == COMPLETE:
            if listed <= known:
                return
            self._parts[v] = set(known)
            self._unbound(v)
        self._connect(v, listed - known)
        if v in self._parts:
            self._parts[v] |= listed
            listed = self._parts[v]
        if complete:
            self._parts.pop(v, None)
            at_most = len(listed)
        else:
            self._parts[v] = listed
        self._set_state(v, COMPLETE if complete else STARTED)
        if at_most is not None:
            self.max_degree[v] = at_most
            self._bounded.add(v)
        self._check(v)

    def close(self, v: int) -> None:
        """No more of v's list can be had."""
        if self.state[v] < COMPLETE:
            self._set_state(v, CLOSED)
            self.touch(v)

    def contradict(self, v: int) -> None:
        """v has more neighbours than its list allows."""
        self.contradicted.append(v)
        self._unbound(v)
        if self.state[v] == COMPLETE:
            self._set_state(v, CLOSED)

    def reopen(self, v: int) -> None:
        """A closed list may be tried again."""
        self._set_state(v, STARTED if v in self._parts else UNREAD)

    def mark_at_hand(self, v: int) -> None:
        """v's list is unread, but reading it costs no request."""
        if self.state[v] == UNREAD:
            self.appeal[v] = _AT_HAND + len(self.adjacent[v])

    def touch(self, v: int) -> None:
        """Have the searches that rely on v look at it again."""
        self.changes.append((v, ()))

    def touched_since(self, position: int) -> set[int]:
        """The vertices that `changes[position:]` speak of."""
        touched: set[int] = set()
        for v, fresh in self.changes[position:]:
            touched.add(v)
            touched.update(fresh)
        return touched

    def degree(self, v: int) -> int | None:
        """None unless the whole list is known."""
        return len(self.adjacent[v]) if self.state[v] == COMPLETE else None

    def room(self, v: int) -> int:
        """How many neighbours of v may be unknown."""
        return self.max_degree[v] - len(self.adjacent[v])

    def most_promising(self, candidates: Iterable[int], count: int, chosen: set[int]) -> list[int]:
        """The `count` candidates likely to cost the fewest requests, given those `chosen`."""
        appeal = self.appeal
        ranked = sorted(candidates, key=appeal.__getitem__, reverse=True)
        if count < len(ranked) and appeal[ranked[count]] >= _READ:
            # There are read lists to spare: take those that need the fewest new supporters.
            ranked = [v for v in ranked if appeal[v] >= _READ]
            ranked.sort(key=lambda v: len(self.adjacent[v] & chosen), reverse=True)
        return ranked[:count]

    def _connect(self, v: int, fresh: set[int]) -> None:
        adjacent, appeal = self.adjacent, self.appeal
        adjacent[v] |= fresh
        for u in fresh:
            adjacent[u].add(v)
            appeal[u] += 1
        self.edges += len(fresh)
        self.changes.append((v, tuple(fresh)))
        for u in fresh & self._bounded:
            self._check(u)

    def _check(self, v: int) -> None:
        if self.room(v) < 0:
            self.contradict(v)

    def _unbound(self, v: int) -> None:
        self.max_degree[v] = UNBOUNDED
        self._bounded.discard(v)
        self.epoch += 1

    def _set_state(self, v: int, state: int) -> None:
        self.state[v] = state
        bonus = {UNREAD: 0, CLOSED: -_AT_HAND}.get(state, _READ)
        self.appeal[v] = bonus + len(self.adjacent[v])


def bounded(value: int) -> int | None:
    """An upper bound as callers see it."""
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
