"""The lists of a costly source, in its memo.

6. A page is on disk before it is in the graph.
7. A new list is compared with the stored lists that it names or used to name. A disagreement is
   noted on disk, and a list is loaded with those in its notes, so every process sees it alike.
"""

from __future__ import annotations

import functools
import time
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

from localcore.cache.lists import DISPUTE, DOUBT, LIST, StoredList
from localcore.engine.state.pages import Reading
from localcore.engine.state.values import SharedValues
from localcore.search.graph import UNREAD
from localcore.search.state import Disagreements, Stamp
from localcore.sources.protocol import Reply, SidePage, Vertex

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState

ENTRIES_PRELOADED = 200_000
_ENTRIES_PER_LIST = 40
"""What loading a list costs besides its entries, counted in entries."""
_PRELOADS_WHEN_OFFLINE = 5
_DISPUTES_LOADED = 32


class StoredCrawl:
    def __init__(self, state: GraphState, values: SharedValues, offline: bool) -> None:
        self._state, self._values, self._run = state, values, state.run
        self._known, self._graph, self._pages = state.known, state.graph, state.pages
        self.memo, self.stored = values.memo, values.memo.lists
        self.bytes_preloaded = 0
        """The part of the memory that an empty state would load again."""
        self._most_preloads = _PRELOADS_WHEN_OFFLINE if offline else 1
        self._doubted: dict[int, Stamp] = {}
        """The stored readings that must not be loaded again."""
        self._outdated: set[int] = set()
        """Vertices that have a stored list which this run cannot use."""
        self._at_hand: list[int] = []
        """Unread vertices of the known graph that have a stored list."""
        self._uncommitted: list[int] = []
        """The vertices of the open transaction, which are forgotten if it fails."""
        self._has_other_writers = False
        self._read_expired = functools.lru_cache(256)(self._read_stored)
        self._read_invalidations()
        self._start_preloading()

    def load(self, vertices: Sequence[int]) -> int:
        readings = self._pages.readings
        if continued := [v for v in vertices if v in readings and self._load_later_pages(v)]:
            self._pages.apply(continued)
        return len(continued) + self._load_together(self._among_stored(vertices))

    def load_more(self) -> bool:
        if self.load(list(self._pages.readings)):
            return True
        graph = self._graph
        near = [v for v in self._at_hand if graph.state[v] == UNREAD]
        near.sort(key=graph.appeal.__getitem__, reverse=True)
        count = 16 + len(self._known.lists)  # Each call about doubles the lists in memory.
        self._at_hand = near[count:]
        if near:
            self._load_together(near[:count])
            return True
        self.notice_other_writers()
        if self._to_preload is None and self._has_unloaded_lists():
            self._start_preloading()
        held = len(self._known.lists)
        return self._preload_more() and (
            len(self._known.lists) > held or self._to_preload is not None
        )

    def preload(self) -> bool:
        self._preloads_done += 1
        if self._preloads_done > self._most_preloads:
            return False
        held, has_loaded = self._state.bytes_held, self._preload_more()
        self.bytes_preloaded += self._state.bytes_held - held
        return has_loaded

    def load_disputed(self) -> None:
        """Load the latest disputed lists. A few are enough to show a flaw of the whole source."""
        disputed = islice(self.stored.disputed(), _DISPUTES_LOADED)
        self._load_together(self._graph.number_all(disputed))

    def load_those_naming(self, vertices: Iterable[int]) -> None:
        """These whole lists contradict stored values, so some stored list disagrees with them."""
        graph = self._graph
        if named := {graph.ids[v] for v in vertices if graph.degree(v) is not None}:
            namers = [u for u in self.stored.vertices() if named & self._read_stored(u)[0]]
            self._load_together(graph.number_all(namers))

    # Storing

    @contextmanager
    def storing(self) -> Iterator[None]:
        self._uncommitted.clear()
        try:
            with self.memo.store.transaction(wait=False):
                self.notice_other_writers()  # A later writer will notice these pages itself.
                yield
        except BaseException:
            if self._uncommitted:
                self._state.forget(self._uncommitted)
            raise

    def note_fetch_elsewhere(self) -> None:
        """Workers with caches of their own have crawled, which keeps this snapshot open too."""
        self.memo.store.write_soon(lambda: self.stored.note_fetch(time.time()))

    def store(self, v: int, reading: Reading, reply: Reply, stamp: Stamp) -> None:
        """Store a reply, and stamp its reading."""
        self._uncommitted.append(v)
        vertex, cursor, number = self._graph.ids[v], reading.pages.cursor, reading.pages.count
        if cursor is None:
            kept = self.stored.begin(vertex, reply, stamp, functools.partial(self._is_current, v))
        elif reading.is_renewing and reading.stamp:
            kept = self.stored.renew(vertex, reading.name, number, cursor, reply, reading.stamp)
        else:
            self.stored.extend(reading.name, number, cursor, reply)
            self._report_change(vertex, reading, reply)
            return
        reading.name, reading.stamp = kept.reading, kept.stamp
        reading.is_renewing = kept.is_renewing
        reading.former = reading.former or set(self._graph.number_all(kept.former))
        self._state.dates.note_list(kept.stamp.time)
        if kept.is_confirmed:
            self._run.report_renewal(vertex, has_changed=False, is_over=not kept.is_renewing)
        reading.comparison = kept.comparison
        self._report_change(vertex, reading, reply)

    def _report_change(self, vertex: Vertex, reading: Reading, reply: Reply) -> None:
        if reading.comparison is not None:
            has_changed = reading.comparison.shows_change(reply)
            is_last = isinstance(reply, str) or reply.cursor is None
            self._run.report_renewal(vertex, has_changed, is_over=has_changed or is_last)
            if has_changed:
                reading.comparison = None
                if self._state.trust:
                    self._state.trust.changes.note_change(self._graph.numbers[vertex])

    def earlier_pages(self, v: int, reading: Reading) -> Mapping[str, SidePage]:
        """The stored pages of v's list that conditional requests can refer to."""
        if v in self._outdated or reading.is_renewing:
            self._outdated.discard(v)
            return self.stored.validated_pages(self._graph.ids[v])
        return self.memo.earlier_pages(self._graph.ids[v])

    def compare_with_stored(self, v: int, listed: list[int], former: Set[int]) -> None:
        """Load or note the stored lists that a new one may disagree with."""
        if self._graph.is_directed or not self._has_unloaded_lists():
            return
        dropped = (
            former - self._known.listed(v) if former and self._known.lists[v].is_whole else set()
        )
        others = self._among_stored([*listed, *dropped])
        self._vertices_probed = len(self._graph.ids)
        self._load_together(others)
        for u in others if self._run.not_before > 0 else ():
            if self._graph.state[u] == UNREAD and (u in dropped or u not in former):
                self._compare_with_expired(v, u, is_listed=u not in dropped)

    def _compare_with_expired(self, v: int, u: int, is_listed: bool) -> None:
        """Note a disagreement with u's stored list, which a run with no `max_age` may yet use."""
        neighbors, is_whole = self._read_expired(self._graph.ids[u])
        names_v = self._graph.ids[v] in neighbors
        if (is_whole and not names_v) if is_listed else names_v:
            self.memo.store.write_soon(lambda: self._note_doubt(v, u))

    def store_disagreements(self, found: Disagreements) -> None:
        self._doubted |= {older: stamp for _, older, stamp in found.doubts}
        self.memo.store.write_soon(lambda: self._note_disagreements(found))

    def _note_disagreements(self, found: Disagreements) -> None:
        ids = self._graph.ids
        for newer, older, _ in found.doubts:
            self._note_doubt(newer, older)
        for v, others in found.disputes.items():
            if self.stored.note(DISPUTE, ids[v], [ids[u] for u in others]):
                self._values.record_change(ids[v], self.stored.time_of(ids[v]))

    def _note_doubt(self, newer: int, older: int) -> None:
        one, other = self._graph.ids[newer], self._graph.ids[older]
        if self.stored.note(DOUBT, one, [other]) | self.stored.note(DOUBT, other, [one]):
            self._values.record_change(other, self.stored.time_of(other))

    def store_invalidation(self, vertices: Collection[Vertex] | None, at: float) -> None:
        self.stored.invalid.add_soon([None] if vertices is None else vertices, at)

    # Loading

    def take_changes(self, changed: list[Vertex | None]) -> None:
        if None in changed:
            self._state.forget(self._pages.held())
            self._read_invalidations()
            self._start_preloading()
            return
        numbers, outdated = self._graph.number_all(changed), []
        for v, vertex in zip(numbers, changed, strict=True):
            stored, at = self._find(v), self.stored.invalid.time_of(vertex)
            if at > self._pages.invalidated.get(vertex, 0) or (
                stored and stored.stamp
            ) != self._pages.stamp_of(v):
                outdated.append(v)
            if at:
                self._pages.invalidated[vertex] = at
                self._run.note_invalidation(at)
        self._state.mark_changed(outdated)
        self._load_together(numbers, again=True)

    def _read_invalidations(self) -> None:
        self._pages.invalidated = self.stored.invalid.by_vertex()
        self._run.note_invalidation(max(self._pages.invalidated.values(), default=0))

    def _load_together(self, vertices: Iterable[int], again: bool = False) -> int:
        loaded = self._load_with_notes(vertices, again)
        self._state.reconcile()
        if self._vertices_probed < len(self._graph.ids) and self._has_unloaded_lists():
            new = range(self._vertices_probed, len(self._graph.ids))
            for v in self._among_stored(new, since=self._run.not_before):
                self._graph.mark_at_hand(v)  # So that searches try it first.
                self._at_hand.append(v)
        self._vertices_probed = len(self._graph.ids)
        return loaded

    def _load_with_notes(self, vertices: Iterable[int], again: bool = False) -> int:
        """Load lists, and those in their notes. With `again`, follow a loaded list's notes too."""
        graph, loaded = self._graph, 0
        queue = [v for v in vertices if again or self._is_loadable(v)]
        noted_by: dict[int, list[int]] = {v: [] for v in queue}
        stale = []
        for v in queue:
            if (stored := self._find(v)) is None:
                continue
            if not self._is_current(v, stored):
                self._outdated.add(v)
                if self._state.trust:
                    self._state.trust.changes.note_outdated(v, stored)
                if stored.is_invalid or self._run.accepts(stored.stamp):
                    stale.append(v)
                continue
            if self._is_loadable(v):
                self._enter_stored(v, stored)
                loaded += 1
            self._known.mark_rechecked(v, graph.number_all(stored.disputes))
            for u in *graph.number_all([*stored.disputes, *stored.doubts]), *self._known.awaited(v):
                if u not in noted_by and self._is_loadable(u):
                    queue.append(u)
                noted_by.setdefault(u, []).append(v)
        for v in filter(self._is_loadable, stale):
            for waiter in filter(self._known.lists.__contains__, noted_by[v]):
                self._known.wait_for(waiter, v)
        return loaded

    def _enter_stored(self, v: int, stored: StoredList) -> None:
        reading = self._pages.readings[v] = Reading(stamp=stored.stamp, name=stored.reading)
        reading.is_renewing = stored.confirmed is not None
        reading.take(stored.first)
        self._load_later_pages(v)
        self._state.dates.note_list(stored.stamp.time)
        self._entries_loaded += len(self._pages.enter(v, reading))

    def _load_later_pages(self, v: int) -> bool:
        if (reading := self._pages.readings.get(v)) is None or v in self._pages.failures:
            return False
        count, end = reading.pages.count, None
        if reading.is_renewing:
            stored = self._find(v)
            if stored is None or (stored.reading, stored.stamp) != (reading.name, reading.stamp):
                return False
            end, reading.is_renewing = stored.confirmed, stored.confirmed is not None
        for reply in self.stored.pages(reading.name, count, reading.pages.cursor, end):
            if (
                reading.pages.finished and reading.pages.has_ids
            ):  # The rest is for other directions.
                break
            reading.take(reply)
        return reading.pages.count > count

    def _find(self, v: int) -> StoredList | None:
        return self.stored.find(self._graph.ids[v], self._run.accepts)

    def _is_loadable(self, v: int) -> bool:
        return self._graph.state[v] == UNREAD and self._pages.stamp_of(v) is None

    def _is_current(self, v: int, stored: StoredList) -> bool:
        is_trusted = not stored.is_invalid and stored.stamp != self._doubted.get(v)
        return is_trusted and self._run.accepts(stored.stamp)

    def _read_stored(self, vertex: Vertex) -> tuple[set[Vertex], bool]:
        neighbors, is_whole = self.stored.read(self.stored.find(vertex))
        return set(neighbors), is_whole

    def _among_stored(self, vertices: Iterable[int], since: float = 0) -> list[int]:
        unread = {self._graph.ids[v]: v for v in vertices if self._graph.state[v] == UNREAD}
        return [unread[vertex] for vertex in self.stored.among(unread, since)]

    def _has_unloaded_lists(self) -> bool:
        """False only if memory is sure to have every stored list."""
        return self._to_preload is not None or self._may_have_expired or self._has_other_writers

    def notice_other_writers(self) -> None:
        if not self._has_other_writers:
            self._has_other_writers = self.memo.store.writes_elsewhere() != self._writes_seen

    def _start_preloading(self) -> None:
        """Begin a pass over the stored lists, newest first."""
        self._writes_seen = self.memo.store.writes_elsewhere()
        self._has_other_writers = False
        has_lists = self.memo.store.count(LIST, most=1) > 0
        self._to_preload = self.stored.vertices(newest_first=True) if has_lists else None
        self._may_have_expired = has_lists and self._run.not_before > 0
        self._preloads_done = self._vertices_probed = self._entries_loaded = 0

    def _preload_more(self) -> bool:
        """Load the next part of the pass over the stored lists. False if it had ended."""
        if self._to_preload is None:
            return False
        limit = self._entries_loaded + ENTRIES_PRELOADED
        while self._entries_loaded < limit:
            if (vertex := next(self._to_preload, None)) is None:
                self._to_preload = None
                break
            self._entries_loaded += _ENTRIES_PER_LIST
            self._run.count_hits(self._load_with_notes([self._graph.number(vertex)]))
        self._load_together(())
        return True
