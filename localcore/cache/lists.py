"""A costly source's lists on disk, a page to an entry, so that a crawl can stop anywhere.

A list's first page names a *reading*, and later pages are kept under that name with the cursor
that asked for them. A renewal *confirms* the stored pages one by one, and begins a new reading at
the first that differs. So the pages of two states of a list are never mixed, and a list that has
not changed keeps its values. Whatever replaces or discredits a list is recorded in the change log,
in the same transaction.

A two-sided source's pages serve every direction. Notes of disagreement are each direction's own.
"""

import dataclasses
import itertools
import json
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from localcore.cache.changes import ChangeLog
from localcore.cache.comparison import Comparison
from localcore.cache.entries import to_entry, to_reply
from localcore.cache.invalidations import INVALID, Invalidations
from localcore.cache.store import Store
from localcore.search.state import Stamp
from localcore.sources import ids
from localcore.sources.pages import PagedList
from localcore.sources.protocol import Direction, Page, Reply, SidePage, Vertex

LIST, PAGE, DISPUTE, DOUBT = "list:", "page:", "dispute:", "doubt:"
MUTUAL = "mutual:"
"""A key's prefix for a note of the direction ``mutual``, or for a list that only it uses."""
DATES = "dates"
"""The times of the first fetch and of the last."""
_SECONDS_BETWEEN_DATES = 30
_PAGES_CHECKED_ON_OPENING = 4096
"""16 MB, which takes less time to check than its newest lists take to load."""


@dataclasses.dataclass
class StoredList:
    reading: str
    stamp: Stamp
    first: Reply
    is_invalid: bool
    disputes: list[Vertex]
    """Vertices that name this one although its list lacks them, even after a second reading."""
    doubts: list[Vertex]
    """Vertices whose lists, from other runs, were found to disagree with this one."""
    confirmed: int | None = None
    """For a renewal under way: how many pages are as new as `stamp`."""


class Kept(NamedTuple):
    """The result of storing a reply that began or renewed a list."""

    reading: str
    stamp: Stamp
    former: list[Vertex]
    """The vertices that the earlier list named or noted."""
    is_renewing: bool = False
    """Later pages are stored that are still to be confirmed."""
    is_confirmed: bool = False
    """The reply is as it was stored."""
    comparison: Comparison | None = None
    """Compares the new pages with the stored list, if the reply has replaced it."""


class StoredLists:
    def __init__(
        self, store: Store, changes: ChangeLog, direction: Direction | None, view: str
    ) -> None:
        self._store, self._changes, self._direction, self._view = store, changes, direction, view
        if store.count(LIST, most=1):
            store.check_structure(_PAGES_CHECKED_ON_OPENING)
        self.invalid = Invalidations(store, changes)
        self._dated = 0.0

    def vertices(self, newest_first: bool = False) -> Iterator[Vertex]:
        return self._vertices_under(LIST, newest_first)

    def disputed(self) -> Iterator[Vertex]:
        """The vertices whose lists lack an edge that another list has."""
        return self._vertices_under(DISPUTE + self._view, newest_first=True)

    def count(self, most: int) -> int:
        return self._store.count(LIST, most)

    def _vertices_under(self, prefix: str, newest_first: bool) -> Iterator[Vertex]:
        for key in self._store.keys(prefix, newest_first):
            try:
                yield ids.from_json(json.loads(key.removeprefix(prefix)))
            except ValueError:  # A damaged key, or one of another direction.
                continue

    def among(self, vertices: Iterable[Vertex], since: float = 0) -> list[Vertex]:
        """The vertices that have a list which was stored at `since` or later."""
        return self._store.among({LIST + ids.to_key(vertex): vertex for vertex in vertices}, since)

    def time_of(self, vertex: Vertex) -> float:
        """When the newest page of its list was read."""
        return math.inf if (head := self._head(vertex)[1]) is None else _newest(head)

    def find(
        self, vertex: Vertex, accepts: Callable[[Stamp], bool] = lambda stamp: True
    ) -> StoredList | None:
        """The list; or, if it is too old, the part that a renewal has confirmed."""
        key = ids.to_key(vertex)
        marks = INVALID + key, INVALID
        notes = DISPUTE + self._view + key, DOUBT + self._view + key
        found = self._store.get_many([LIST + key, *marks, *notes])
        if (
            head := self._head(vertex)[1] if self._view == MUTUAL else found.get(LIST + key)
        ) is None:
            return None
        stamp, confirmed = Stamp(head["time"], head["run"]), None
        mark, disputes, doubts = 0.0, list[Vertex](), list[Vertex]()
        if len(found) > 1 or self.invalid.checked:
            mark = max(max(found.get(k) or 0, self.invalid.checked.get(k, 0)) for k in marks)
            disputes, doubts = (list(map(ids.from_json, found.get(k) or ())) for k in notes)
            if any(found.get(k, ()) is None for k in notes):  # A damaged note discredits the list.
                mark = math.inf
        if "renewal" in head and (stamp.time <= mark or "suspect" in head or not accepts(stamp)):
            stamp, confirmed = Stamp(*head["renewal"][:2]), head["renewal"][2]
        first = to_reply(head, self._direction)
        is_invalid = stamp.time <= mark
        return StoredList(head["reading"], stamp, first, is_invalid, disputes, doubts, confirmed)

    def pages(
        self, reading: str, number: int, cursor: str | None, end: int | None = None
    ) -> Iterator[Reply]:
        """The stored replies from page `number`, which `cursor` asks for, to before page `end`."""
        while cursor is not None and (end is None or number < end):
            entry = self._store.get(page_key(reading, number))
            if entry is None or entry["after"] != cursor:
                return
            yield to_reply(entry, self._direction)
            number, cursor = number + 1, entry.get("cursor")

    def read(self, stored: StoredList | None) -> tuple[list[Vertex], bool]:
        """The neighbours that a valid list's pages prove, and whether those are all."""
        return _join(self._valid_pages(stored))

    def validated_pages(self, vertex: Vertex) -> dict[str, SidePage]:
        """The pages, however old, that can be asked for by a conditional request."""
        pages = self._valid_pages(_with_all_pages(self.find(vertex)))
        return {page.key: page for page in pages if isinstance(page, SidePage) and page.validator}

    def begin(
        self, vertex: Vertex, reply: Reply, stamp: Stamp, is_current: Callable[[StoredList], bool]
    ) -> Kept:
        """Save a first reply, or join a current reading that began with the same one."""
        key, reading = ids.to_key(vertex), os.urandom(8).hex()
        self.note_fetch(stamp.time)
        entry = to_entry(reply) | {"reading": reading, "time": stamp.time, "run": stamp.run}
        if self._store.add(LIST + key, entry):
            return Kept(reading, stamp, [])
        with self._store.transaction():
            if (old := self.find(vertex)) is None:  # Damaged.
                self._store.set(LIST + key, entry)
                self._changes.record(vertex, stamp.time)
                return Kept(reading, stamp, [])
            if not is_current(old):
                old = self.find(vertex, accepts=lambda stamp: False) or old
            if old.first == reply and is_current(old):
                return Kept(old.reading, old.stamp, [], old.confirmed is not None)
            pages = self._valid_pages(_with_all_pages(old))
            former = [*_join(pages)[0], *old.disputes, *old.doubts]
            is_suspect = self._delete_notes(key) or old.is_invalid
            if old.first != reply:
                return self._replace(vertex, 0, to_entry(reply), stamp, pages, former)
            head_key, head = self._head_just_read(vertex)
            if is_suspect:
                self._changes.record(vertex, _newest(head))
                head["suspect"] = True
            return self._confirm(vertex, head_key, head | to_entry(reply), 0, stamp, former)

    def renew(
        self, vertex: Vertex, reading: str, number: int, cursor: str, reply: Reply, stamp: Stamp
    ) -> Kept:
        """Save a later reply of a renewal whose earlier pages were as stored."""
        self.note_fetch(time.time())
        with self._store.transaction():
            head_key, head = self._head(vertex)
            if head is None or head["reading"] != reading:  # Another process has replaced it.
                return Kept(os.urandom(8).hex(), stamp, [])
            entry = to_entry(reply) | {"after": cursor}
            if next(self.pages(reading, number, cursor), None) != reply:
                pages = self._valid_pages(_with_all_pages(self.find(vertex)))
                return self._replace(vertex, number, entry, stamp, pages, _join(pages)[0])
            self._store.set(page_key(reading, number), entry)
            return self._confirm(vertex, head_key, head, number, stamp, [])

    def extend(self, reading: str, number: int, cursor: str, reply: Reply) -> None:
        """Save the reply to `cursor`, as page `number` from 0."""
        key, entry = page_key(reading, number), to_entry(reply) | {"after": cursor}
        self.note_fetch(time.time())
        is_new = self._store.add(key, entry)
        if not is_new and next(self.pages(reading, number, cursor), None) != reply:
            with self._store.transaction():
                self._delete_pages(reading, number)
                self._store.set(key, entry)
                self._changes.record(None, time.time())

    def note_fetch(self, at: float) -> None:
        """Keep the dates of the crawl, to within half a minute."""
        if not self._dated - _SECONDS_BETWEEN_DATES < at < self._dated + _SECONDS_BETWEEN_DATES:
            with self._store.transaction():
                times = [*(read_dates(self._store) or ()), at]
                self._store.set(DATES, [min(times), max(times)])
            self._dated = at

    def note(self, kind: str, vertex: Vertex, others: Iterable[Vertex]) -> bool:
        """Add to a list's disputes or doubts. False if they were all there."""
        key = kind + self._view + ids.to_key(vertex)
        noted = list(map(ids.from_json, self._store.get(key) or ()))
        if len(merged := dict.fromkeys([*noted, *others])) > len(noted):
            self._store.set(key, list(map(ids.to_json, merged)))
        return len(merged) > len(noted)

    def edges(self, is_directed: bool) -> Iterator[tuple[Vertex, Vertex]]:
        """Every stored edge, once."""
        done: set[Vertex] = set()
        pending: set[tuple[Vertex, Vertex]] = set()
        for vertex in self.vertices():
            for u in dict.fromkeys(self.read(self.find(vertex))[0]):
                if (u, vertex) in pending:
                    pending.remove((u, vertex))
                elif u != vertex:
                    if u not in done and not is_directed:
                        pending.add((vertex, u))
                    yield vertex, u
            done.add(vertex)

    def arcs(self) -> Iterator[tuple[Vertex, Vertex]]:
        """Every arc on a two-sided source's stored pages, once."""
        seen: set[tuple[Vertex, Vertex]] = set()
        for vertex in self.vertices():
            for page in self._valid_pages(self.find(vertex)):
                is_incoming = isinstance(page, SidePage) and page.side == "in"
                for u in page.neighbors:
                    arc = (u, vertex) if is_incoming else (vertex, u)
                    if u != vertex and arc not in seen:
                        seen.add(arc)
                        yield arc

    def _valid_pages(self, stored: StoredList | None) -> list[Page]:
        if stored is None or stored.is_invalid or isinstance(first := stored.first, str):
            return []
        later = self.pages(stored.reading, 1, first.cursor, stored.confirmed)
        return [first, *(reply for reply in later if isinstance(reply, Page))]

    def _head(self, vertex: Vertex) -> tuple[str, Any]:
        """The key and the entry of its first page."""
        key = ids.to_key(vertex)
        if self._view == MUTUAL and (own := self._store.get(MUTUAL + key)) is not None:
            return MUTUAL + key, own
        return LIST + key, self._store.get(LIST + key)

    def _head_just_read(self, vertex: Vertex) -> tuple[str, Any]:
        key, head = self._head(vertex)
        if head is None:
            raise self._store.damage("its index has lost a list")
        return key, head

    def _delete_notes(self, key: str) -> bool:
        notes = itertools.product((DISPUTE, DOUBT), ("", MUTUAL, "all:"))
        return sum(self._store.delete(kind + view + key) for kind, view in notes) > 0

    def _delete_pages(self, reading: str, first: int) -> bool:
        """Delete from page `first` on, even past a damaged one. False if there were none."""
        kept = {page_key(reading, number) for number in range(first)}
        return (
            sum(map(self._store.delete, self._store.get_all(f"{PAGE}{reading}:").keys() - kept)) > 0
        )

    def _confirm(
        self,
        vertex: Vertex,
        key: str,
        head: dict[str, Any],
        number: int,
        stamp: Stamp,
        former: list[Vertex],
    ) -> Kept:
        """Note that the pages up to `number` are as they were."""
        is_renewing = self._store.get(page_key(head["reading"], number + 1)) is not None
        # Pages beyond a damaged one would pass for renewed without being read again.
        if not is_renewing and self._delete_pages(head["reading"], number + 1):
            self._changes.record(vertex, _newest(head))
        renewing = head | {"renewal": [*stamp, number + 1]}
        self._store.set(key, renewing if is_renewing else _stamped(head, stamp))
        return Kept(head["reading"], stamp, former, is_renewing, is_confirmed=True)

    def _replace(
        self,
        vertex: Vertex,
        number: int,
        entry: dict[str, Any],
        stamp: Stamp,
        old_pages: list[Page],
        former: list[Vertex],
    ) -> Kept:
        """Begin a reading with the confirmed pages, and `entry` as page `number`."""
        (key, head), reading = self._head_just_read(vertex), os.urandom(8).hex()
        self._changes.record(vertex, _newest(head))
        for n in range(1, number):
            self._store.set(page_key(reading, n), self._store.get(page_key(head["reading"], n)))
        self._delete_pages(head["reading"], 1)
        if number:
            self._store.set(page_key(reading, number), entry)
        self._store.set(key, _stamped(head if number else entry, stamp) | {"reading": reading})
        return Kept(reading, stamp, former, comparison=Comparison(old_pages, number))


def page_key(reading: str, number: int) -> str:
    return f"{PAGE}{reading}:{number}"


def read_dates(store: Store) -> tuple[float, float] | None:
    """The times of a memo's first and last fetch. Without that entry, its lists tell."""
    if not (times := store.get(DATES)):
        heads = filter(None, map(store.get, store.keys(LIST)))
        times = [at for head in heads for at in (head["time"], _newest(head))]
    return (min(times), max(times)) if times else None


def _join(pages: Iterable[Page]) -> tuple[list[Vertex], bool]:
    paged = PagedList()
    neighbors = [u for page in pages for u in paged.add(page)]
    return neighbors, paged.is_whole


def _newest(head: dict[str, Any]) -> float:
    return float(max(head["time"], head.get("renewal", [0])[0]))


def _stamped(head: dict[str, Any], stamp: Stamp) -> dict[str, Any]:
    settled = {name: value for name, value in head.items() if name not in ("renewal", "suspect")}
    return settled | stamp._asdict()


def _with_all_pages(stored: StoredList | None) -> StoredList | None:
    """The list with its invalid and unconfirmed pages too."""
    return stored and dataclasses.replace(stored, is_invalid=False, confirmed=None)
