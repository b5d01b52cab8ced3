"""A costly source's lists on disk, a page to an entry, so that a crawl can stop anywhere.

A list's first page names a *reading*, and later pages are kept under that name with the cursor
that asked for them. So the pages of a list and of its renewal are never mixed. Whatever replaces
or discredits a list is recorded in the change log, in the same transaction.
"""

import dataclasses
import json
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from localcore.cache.changes import ChangeLog
from localcore.cache.store import Store
from localcore.search.state import Stamp
from localcore.sources import ids
from localcore.sources.pages import PagedList
from localcore.sources.protocol import Page, Reply, SidePage, Vertex

LIST, DISPUTE, DOUBT, INVALID = "list:", "dispute:", "doubt:", "invalid:"
_SIDE_FIELDS = ("side", "ends_side", "total", "may_be_missing", "key", "validator")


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


class StoredLists:
    def __init__(self, store: Store, changes: ChangeLog) -> None:
        self._store, self._changes = store, changes

    def vertices(self, newest_first: bool = False, prefix: str = LIST) -> Iterator[Vertex]:
        for key in self._store.keys(prefix, newest_first):
            try:
                yield ids.from_json(json.loads(key.removeprefix(prefix)))
            except ValueError:  # A damaged key.
                continue

    def among(self, vertices: Iterable[Vertex], since: float = 0) -> list[Vertex]:
        """Those that have a list, stored at that time or later."""
        by_key = {LIST + ids.to_key(vertex): vertex for vertex in vertices}
        found = self._store.among(list(by_key), since)
        return [vertex for key, vertex in by_key.items() if key in found]

    def time_of(self, vertex: Vertex) -> float:
        return math.inf if (stored := self.find(vertex)) is None else stored.stamp.time

    def find(self, vertex: Vertex) -> StoredList | None:
        key = ids.to_key(vertex)
        keys = [LIST + key, INVALID + key, INVALID, DISPUTE + key, DOUBT + key]
        head, own_mark, common_mark, *notes = self._store.get_many(keys)
        if head is None:
            return None
        disputes, doubts = (list(map(ids.from_json, note or ())) for note in notes)
        # Version 1 named no run, so each of its lists counts as a run of its own.
        stamp = Stamp(head["time"], head.get("run", head["reading"]))
        is_invalid = stamp.time <= max(own_mark or 0, common_mark or 0)
        return StoredList(head["reading"], stamp, _reply(head), is_invalid, disputes, doubts)

    def pages(self, reading: str, number: int, cursor: str | None) -> Iterator[Reply]:
        """The stored replies from page `number` on, which `cursor` asks for."""
        while cursor is not None:
            entry = self._store.get(_page_key(reading, number))
            if entry is None or entry["after"] != cursor:
                return
            yield _reply(entry)
            number, cursor = number + 1, entry.get("cursor")

    def read(self, stored: StoredList | None) -> tuple[list[Vertex], bool]:
        """The neighbours that a valid list's pages prove, and whether those are all."""
        paged, neighbors = PagedList(), []
        if stored is not None and not stored.is_invalid and isinstance(stored.first, Page):
            for reply in stored.first, *self.pages(stored.reading, 1, stored.first.cursor):
                neighbors += paged.add(reply) if isinstance(reply, Page) else []
        return neighbors, paged.is_whole

    def begin(
        self, vertex: Vertex, reply: Reply, stamp: Stamp, is_current: Callable[[StoredList], bool]
    ) -> tuple[str, Stamp, list[Vertex]]:
        """Save a first reply, or join a current reading that began with the same one.

        Returns the reading, its stamp, and the vertices that the replaced list named or noted.
        """
        reading, key = os.urandom(8).hex(), ids.to_key(vertex)
        entry = _entry(reply) | {"reading": reading, "time": stamp.time, "run": stamp.run}
        if self._store.add(LIST + key, entry):
            return reading, stamp, []
        with self._store.transaction():
            damaged = StoredList("", stamp, "missing", True, [], [])
            old = self.find(vertex) or damaged
            is_same = old.first == reply and not old.is_invalid
            if is_same and is_current(old):
                return old.reading, old.stamp, []
            former, _ = self.read(dataclasses.replace(old, is_invalid=False))
            self._store.set(LIST + key, entry)
            if not is_same or entry.get("cursor") is not None or old.disputes:
                self._changes.record(vertex, old.stamp.time)
            self._store.delete(DISPUTE + key)
            self._store.delete(DOUBT + key)
            number = 1
            while self._store.delete(_page_key(old.reading, number)):
                number += 1
        return reading, stamp, [*former, *old.disputes, *old.doubts]

    def extend(self, reading: str, number: int, cursor: str, reply: Reply) -> None:
        """Save the reply to `cursor`, as page `number` from 0."""
        key, entry = _page_key(reading, number), _entry(reply) | {"after": cursor}
        if not self._store.add(key, entry) and self._store.get(key) != entry:
            with self._store.transaction():
                self._store.set(key, entry)
                self._changes.record(None, time.time())

    def note(self, kind: str, vertex: Vertex, others: Iterable[Vertex]) -> bool:
        """Add to a list's disputes or doubts. False if they were all there."""
        key = kind + ids.to_key(vertex)
        noted = list(map(ids.from_json, self._store.get(key) or ()))
        if len(merged := dict.fromkeys([*noted, *others])) > len(noted):
            self._store.set(key, list(map(ids.to_json, merged)))
        return len(merged) > len(noted)

    def invalidate(self, vertex: Vertex | None, at: float) -> None:
        """A vertex's list, or every list, is out of date unless it was read after that time."""
        key = INVALID if vertex is None else INVALID + ids.to_key(vertex)
        self._store.set(key, max(at, self._store.get(key) or 0))
        self._changes.record(vertex, at)
        for other, marked in list(self.invalidations()) if vertex is None else ():
            if marked <= at:
                self._store.delete(INVALID + ids.to_key(other))

    def invalidated_at(self, vertex: Vertex) -> float:
        return float(self._store.get(INVALID + ids.to_key(vertex)) or 0)

    def invalidations(self) -> Iterator[tuple[Vertex, float]]:
        if self._store.count(INVALID, most=1):
            yield from ((x, self.invalidated_at(x)) for x in self.vertices(prefix=INVALID))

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


def _page_key(reading: str, number: int) -> str:
    return f"page:{reading}:{number}"


def _entry(reply: Reply) -> dict[str, Any]:
    if isinstance(reply, str):
        return {"refusal": reply}
    entry = {
        "neighbors": [u if type(u) in (str, int) else ids.to_json(u) for u in reply.neighbors],
        "cursor": reply.cursor,
        "truncated": reply.truncated,
    }
    if isinstance(reply, SidePage):
        return entry | {name: getattr(reply, name) for name in (*_SIDE_FIELDS, "direction")}
    return entry


def _reply(entry: dict[str, Any]) -> Reply:
    if "refusal" in entry:
        refusal: Reply = entry["refusal"]
        return refusal
    neighbors = [u if type(u) in (str, int) else ids.from_json(u) for u in entry["neighbors"]]
    if "side" in entry:
        sides = {name: entry[name] for name in _SIDE_FIELDS if name in entry}
        sides["direction"] = entry.get("direction", "mutual" if entry.get("mutual") else "either")
        return SidePage(neighbors, entry["cursor"], entry["truncated"], **sides)
    return Page(neighbors, entry["cursor"], entry["truncated"])
