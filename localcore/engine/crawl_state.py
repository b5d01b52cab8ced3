"""The graph state of a costly source, whose lists are stored too.

Invariants, beside those of `MemoState`:

6. A page is on disk before it is in the graph.
7. A new list is compared with the stored lists that it names or used to name. A disagreement is
   noted on disk, and a list is loaded with those in its notes, so every process sees it alike.
"""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager

from localcore.cache.lists import DISPUTE, DOUBT, LIST, StoredList
from localcore.cache.memo import Memo
from localcore.engine.memo_state import MemoState
from localcore.engine.run import Run
from localcore.engine.state import Reading
from localcore.search.graph import UNREAD
from localcore.search.state import Disagreements, Stamp
from localcore.sources.protocol import Direction, Reply, SidePage, Vertex

_ENTRIES_PRELOADED = 200_000
_ENTRIES_PER_LIST = 40
"""The fixed cost of loading a list."""
_PRELOADS_WHEN_OFFLINE = 5


class CrawlState(MemoState):
    def __init__(self, run: Run, direction: Direction, memo: Memo, *, offline: bool) -> None:
        super().__init__(run, direction, memo)
        self._stored = memo.lists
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

    def catch_up(self) -> None:
        self._notice_other_writers()
        super().catch_up()

    def load(self, vertices: Sequence[int]) -> int:
        continued = [v for v in vertices if self._load_later_pages(v)]
        self.apply(continued)
        return len(continued) + self._load_together(self._among_stored(vertices))

    def load_more(self) -> bool:
        if self.load(list(self._readings)):
            return True
        graph = self.graph
        near = [v for v in self._at_hand if graph.state[v] == UNREAD]
        near.sort(key=graph.appeal.__getitem__, reverse=True)
        count = 16 + len(self.lists)  # Each call about doubles the lists in memory.
        self._at_hand = near[count:]
        if near:
            self._load_together(near[:count])
            return True
        self._notice_other_writers()
        if self._to_preload is None and self._has_unloaded_lists():
            self._start_preloading()
        held = len(self.lists)
        return self._preload_more() and (len(self.lists) > held or self._to_preload is not None)

    def preload(self) -> bool:
        self._preloads_done += 1
        if self._preloads_done > self._most_preloads:
            return False
        held, has_loaded = self.bytes_held, self._preload_more()
        self.bytes_preloaded += self.bytes_held - held
        return has_loaded

    def recall(self, vertices: Sequence[int]) -> bool:
        # A value comes with its vertex's stored list, so that a disagreement would show.
        return self._count_hits(self.load(vertices)) | super().recall(vertices)

    def learn_degrees(self, told: Mapping[int, int | None]) -> bool:
        has_news = super().learn_degrees(told)
        self.bounds.changed.update(told)
        return has_news

    def audit(self, vertices: Sequence[int]) -> bool:
        if not (unsound := [v for v in vertices if not self.bounds.is_consistent(v)]):
            return True
        named = {self.graph.ids[v] for v in unsound if self.graph.degree(v) is not None}
        super().audit(unsound)
        if named:  # A list that is not in memory disagrees with these. Search the disk for it.
            namers = [u for u in self._stored.vertices() if named & self._read_stored(u)[0]]
            self._load_together(self.graph.number_all(namers))
        return False

    def note_answer(self, vertices: Iterable[int]) -> None:
        if self._oldest < self.run.started:
            self.run.stats.rest_on(self._oldest)
        super().note_answer(vertices)

    def edges(self) -> Iterator[tuple[Vertex, Vertex]]:
        return self._stored.edges(self.graph.is_directed)

    def _all_arcs(self) -> Iterator[tuple[Vertex, Vertex]] | None:
        return self._stored.arcs() if self._memo.direction == "either" else super()._all_arcs()

    # Storing

    @contextmanager
    def storing(self) -> Iterator[None]:
        self._uncommitted.clear()
        try:
            with self._memo.store.transaction():
                self._notice_other_writers()  # Any that write later will notice these pages.
                yield
        except BaseException:
            self.forget(self._uncommitted)
            raise

    def _keep(self, v: int, reading: Reading, reply: Reply, stamp: Stamp) -> None:
        self._uncommitted.append(v)
        vertex, cursor, number = self.graph.ids[v], reading.pages.cursor, reading.pages.count
        if cursor is None:
            kept = self._stored.begin(vertex, reply, stamp, functools.partial(self._is_current, v))
        elif reading.is_renewing and reading.stamp:
            kept = self._stored.renew(vertex, reading.name, number, cursor, reply, reading.stamp)
        else:
            self._stored.extend(reading.name, number, cursor, reply)
            self._report_change(vertex, reading, reply)
            return
        reading.name, reading.stamp = kept.reading, kept.stamp
        reading.is_renewing = kept.is_renewing
        reading.former = reading.former or set(self.graph.number_all(kept.former))
        self._oldest = min(self._oldest, kept.stamp.time)
        if kept.is_confirmed:
            self.run.report_renewal(vertex, has_changed=False, is_over=not kept.is_renewing)
        reading.comparison = kept.comparison
        self._report_change(vertex, reading, reply)

    def _report_change(self, vertex: Vertex, reading: Reading, reply: Reply) -> None:
        if reading.comparison is not None:
            has_changed = reading.comparison.shows_change(reply)
            is_last = isinstance(reply, str) or reply.cursor is None
            self.run.report_renewal(vertex, has_changed, is_over=has_changed or is_last)
            if has_changed:
                reading.comparison = None

    def _earlier_pages(self, v: int, reading: Reading) -> Mapping[str, SidePage]:
        if v in self._outdated or reading.is_renewing:
            self._outdated.discard(v)
            return self._stored.validated_pages(self.graph.ids[v])
        return {}

    def _compare_with_stored(self, v: int, listed: list[int], former: Set[int]) -> None:
        if self.graph.is_directed or not self._has_unloaded_lists():
            return
        dropped = former - self.listed(v) if former and self.lists[v].is_whole else set()
        others = self._among_stored([*listed, *dropped])
        self._vertices_probed = len(self.graph.ids)
        self._load_together(others)
        for u in others if self.run.not_before > 0 else ():
            if self.graph.state[u] == UNREAD and (u in dropped or u not in former):
                self._compare_with_expired(v, u, is_listed=u not in dropped)

    def _compare_with_expired(self, v: int, u: int, is_listed: bool) -> None:
        """This run will not use u's stored list, but a later one may."""
        neighbors, is_whole = self._read_expired(self.graph.ids[u])
        names_v = self.graph.ids[v] in neighbors
        if (is_whole and not names_v) if is_listed else names_v:
            with self._memo.store.transaction():
                self._note_doubt(v, u)

    def _store_disagreements(self, found: Disagreements) -> None:
        ids = self.graph.ids
        for newer, older, stamp in found.doubts:
            self._doubted[older] = stamp
            self._note_doubt(newer, older)
        for v, others in found.disputes.items():
            if self._stored.note(DISPUTE, ids[v], [ids[u] for u in others]):
                self._record(ids[v], self._stored.time_of(ids[v]))

    def _note_doubt(self, newer: int, older: int) -> None:
        one, other = self.graph.ids[newer], self.graph.ids[older]
        if self._stored.note(DOUBT, one, [other]) | self._stored.note(DOUBT, other, [one]):
            self._record(other, self._stored.time_of(other))

    def _store_invalidation(self, vertices: Sequence[int] | None, at: float) -> None:
        with self._memo.store.transaction():
            for vertex in [None] if vertices is None else [self.graph.ids[v] for v in vertices]:
                self._stored.invalidate(vertex, at)

    # Loading

    def _take_changes(self, changed: list[Vertex | None]) -> None:
        if None in changed:
            super()._take_changes(changed)
            self._read_invalidations()
            self._start_preloading()
            return
        numbers, outdated = self.graph.number_all(changed), []
        for v, vertex in zip(numbers, changed, strict=True):
            stored, at = self._find(v), self._stored.invalidated_at(vertex)
            if at > self._invalidated.get(vertex, 0) or (stored and stored.stamp) != self._stamp(v):
                outdated.append(v)
            if at:
                self._invalidated[vertex] = at
                self.run.note_invalidation(at)
        self.mark_changed(outdated)
        self._load_together(numbers, again=True)

    def _read_invalidations(self) -> None:
        self._invalidated = dict(self._stored.invalidations())
        self.run.note_invalidation(max(self._invalidated.values(), default=0))

    def _load_together(self, vertices: Iterable[int], again: bool = False) -> int:
        loaded = self._load_with_notes(vertices, again)
        self.reconcile()
        if self._vertices_probed < len(self.graph.ids) and self._has_unloaded_lists():
            new = range(self._vertices_probed, len(self.graph.ids))
            for v in self._among_stored(new, since=self.run.not_before):
                self.graph.mark_at_hand(v)  # So that searches try it first.
                self._at_hand.append(v)
        self._vertices_probed = len(self.graph.ids)
        return loaded

    def _load_with_notes(self, vertices: Iterable[int], again: bool = False) -> int:
        """Load lists, and those in their notes. With `again`, follow a loaded list's notes too."""
        graph, loaded = self.graph, 0
        queue = [v for v in vertices if again or self._is_loadable(v)]
        noted_by: dict[int, list[int]] = {v: [] for v in queue}
        stale = []
        for v in queue:
            if (stored := self._find(v)) is None:
                continue
            if not self._is_current(v, stored):
                self._outdated.add(v)
                if stored.is_invalid or self.run.accepts(stored.stamp):
                    stale.append(v)
                continue
            if self._is_loadable(v):
                self._enter_stored(v, stored)
                loaded += 1
            self.mark_rechecked(v, graph.number_all(stored.disputes))
            for u in *graph.number_all([*stored.disputes, *stored.doubts]), *self.awaited(v):
                if u not in noted_by and self._is_loadable(u):
                    queue.append(u)
                noted_by.setdefault(u, []).append(v)
        for v in filter(self._is_loadable, stale):
            for waiter in filter(self.lists.__contains__, noted_by[v]):
                self.wait_for(waiter, v)
        return loaded

    def _enter_stored(self, v: int, stored: StoredList) -> None:
        reading = self._readings[v] = Reading(stamp=stored.stamp, name=stored.reading)
        reading.is_renewing = stored.confirmed is not None
        reading.take(stored.first)
        self._load_later_pages(v)
        self._oldest = min(self._oldest, stored.stamp.time)
        self._entries_loaded += len(self._enter_pages(v, reading))

    def _load_later_pages(self, v: int) -> bool:
        if (reading := self._readings.get(v)) is None or v in self.failures:
            return False
        count, end = reading.pages.count, None
        if reading.is_renewing:
            stored = self._find(v)
            if stored is None or (stored.reading, stored.stamp) != (reading.name, reading.stamp):
                return False
            end, reading.is_renewing = stored.confirmed, stored.confirmed is not None
        for reply in self._stored.pages(reading.name, count, reading.pages.cursor, end):
            if reading.pages.finished:  # The rest is for other directions.
                break
            reading.take(reply)
        return reading.pages.count > count

    def _find(self, v: int) -> StoredList | None:
        return self._stored.find(self.graph.ids[v], self.run.accepts)

    def _is_loadable(self, v: int) -> bool:
        return self.graph.state[v] == UNREAD and self._stamp(v) is None

    def _is_current(self, v: int, stored: StoredList) -> bool:
        is_trusted = not stored.is_invalid and stored.stamp != self._doubted.get(v)
        return is_trusted and self.run.accepts(stored.stamp)

    def _read_stored(self, vertex: Vertex) -> tuple[set[Vertex], bool]:
        neighbors, is_whole = self._stored.read(self._stored.find(vertex))
        return set(neighbors), is_whole

    def _among_stored(self, vertices: Iterable[int], since: float = 0) -> list[int]:
        unread = {self.graph.ids[v]: v for v in vertices if self.graph.state[v] == UNREAD}
        return [unread[vertex] for vertex in self._stored.among(unread, since)]

    def _has_unloaded_lists(self) -> bool:
        """False only if memory is sure to have every stored list."""
        return self._to_preload is not None or self._may_have_expired or self._has_other_writers

    def _notice_other_writers(self) -> None:
        if not self._has_other_writers:
            self._has_other_writers = self._memo.store.writes_elsewhere() != self._writes_seen

    def _start_preloading(self) -> None:
        """Begin a pass over the stored lists, newest first."""
        self._writes_seen = self._memo.store.writes_elsewhere()
        self._has_other_writers = False
        has_lists = self._memo.store.count(LIST, most=1) > 0
        self._to_preload = self._stored.vertices(newest_first=True) if has_lists else None
        self._may_have_expired = has_lists and self.run.not_before > 0
        self._preloads_done = self._vertices_probed = self._entries_loaded = 0

    def _preload_more(self) -> bool:
        """Load the next part of that pass. False if it had ended."""
        if self._to_preload is None:
            return False
        limit = self._entries_loaded + _ENTRIES_PRELOADED
        while self._entries_loaded < limit:
            if (vertex := next(self._to_preload, None)) is None:
                self._to_preload = None
                break
            self._entries_loaded += _ENTRIES_PER_LIST
            self._count_hits(self._load_with_notes([self.graph.number(vertex)]))
        self._load_together(())
        return True
