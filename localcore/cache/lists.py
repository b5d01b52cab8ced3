"""A costly source's lists on disk, a page to an entry, so that a crawl can stop anywhere.

A list's first page names a *reading*, and later pages are kept under that name with the cursor
that asked for them. So pages of two processes, or of a list and its renewal, are never mixed.
"""

import json
import os
import time
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeAlias

from localcore.cache.store import LIST_PREFIX, Store
from localcore.sources import ids
from localcore.sources.pages import PagedList
from localcore.sources.protocol import Page, SidePage, Vertex

Refusal: TypeAlias = Literal["missing", "hidden"]
Reply: TypeAlias = Page | Refusal

_SIDE_FIELDS = ("side", "ends_side", "mutual", "total")


class StoredLists:
    """Lists that were begun before `not_before`, in seconds since 1970, count as absent."""

    def __init__(self, store: Store, not_before: float = 0) -> None:
        self._store, self._not_before = store, not_before

    def has_any(self) -> bool:
        return next(self._store.keys(LIST_PREFIX), None) is not None

    def vertices(self) -> Iterator[Vertex]:
        """Those that have a list, old or new."""
        for key in self._store.keys(LIST_PREFIX):
            if self._store.get(key) is not None:
                yield ids.from_json(json.loads(key.removeprefix(LIST_PREFIX)))

    def has(self, vertex: Vertex) -> bool:
        return self._head(vertex) is not None

    def load(self, vertex: Vertex) -> tuple[str, float, list[Reply]]:
        """The name and time of the list's reading, and its replies; none where it is absent."""
        if (entry := self._head(vertex)) is None:
            return "", 0, []
        reading, begun_at, replies = entry["reading"], entry["time"], [_reply(entry)]
        while (cursor := entry.get("cursor")) is not None:
            entry = self._store.get(_page_key(reading, len(replies)))
            if entry is None or entry["after"] != cursor:
                break
            replies.append(_reply(entry))
        return reading, begun_at, replies

    def neighbors(self, vertex: Vertex) -> list[Vertex]:
        """Those that the stored pages prove, once each."""
        listing = PagedList()
        pages = [reply for reply in self.load(vertex)[2] if isinstance(reply, Page)]
        return list(dict.fromkeys(u for page in pages for u in listing.add(page) if u != vertex))

    def begin(self, vertex: Vertex, reply: Reply, on_renewal: Callable[[], None]) -> str:
        """Save a first reply and name its reading. `on_renewal` joins the same transaction."""
        reading, key = os.urandom(8).hex(), LIST_PREFIX + vertex_key(vertex)
        entry = _entry(reply) | {"reading": reading, "time": time.time()}
        if self._store.add(key, entry):
            return reading
        with self._store.transaction():
            old = self._store.get(key)
            self._store.set(key, entry)
            was_disputed = self._store.delete(_disputes_key(vertex))
            if was_disputed or old is None or not _is_the_same_whole_list(old, entry):
                on_renewal()
            number = 1
            while old is not None and self._store.delete(_page_key(old["reading"], number)):
                number += 1
        return reading

    def extend(self, reading: str, number: int, cursor: str | None, reply: Reply) -> None:
        """Save the reply to `cursor`, as page `number` from 0."""
        self._store.set(_page_key(reading, number), _entry(reply) | {"after": cursor})

    def note_dispute(self, vertex: Vertex, neighbors: list[Vertex]) -> None:
        """Keep those of a vertex's known neighbours that its own list lacks."""
        lacking = set(neighbors).difference(self.neighbors(vertex))
        self._store.set(_disputes_key(vertex), [ids.to_json(u) for u in neighbors if u in lacking])

    def disputed_neighbors(self, vertex: Vertex) -> list[Vertex]:
        """Those whose lists, which may have been renewed since, still name the vertex."""
        noted = map(ids.from_json, self._store.get(_disputes_key(vertex)) or ())
        return [u for u in noted if vertex in self.neighbors(u)]

    def edges(self) -> Iterator[tuple[Vertex, Vertex]]:
        """Every stored edge, once."""
        done: set[Vertex] = set()
        pending: set[tuple[Vertex, Vertex]] = set()
        for vertex in self.vertices():
            for u in self.neighbors(vertex):
                if (u, vertex) in pending:
                    pending.remove((u, vertex))
                else:
                    if u not in done:
                        pending.add((vertex, u))
                    yield vertex, u
            done.add(vertex)

    def _head(self, vertex: Vertex) -> dict[str, Any] | None:
        entry = self._store.get(LIST_PREFIX + vertex_key(vertex))
        return entry if entry is not None and entry["time"] >= self._not_before else None


def vertex_key(vertex: Vertex) -> str:
    return json.dumps(ids.to_json(vertex))


def _page_key(reading: str, number: int) -> str:
    return f"page:{reading}:{number}"


def _disputes_key(vertex: Vertex) -> str:
    return "dispute:" + vertex_key(vertex)


def _is_the_same_whole_list(one: dict[str, Any], other: dict[str, Any]) -> bool:
    unsaid = {"reading": None, "time": None}
    return one.get("cursor") is None and one | unsaid == other | unsaid


def _entry(reply: Reply) -> dict[str, Any]:
    if isinstance(reply, str):
        return {"refusal": reply}
    entry = {
        "neighbors": [u if type(u) is str else ids.to_json(u) for u in reply.neighbors],
        "cursor": reply.cursor,
        "truncated": reply.truncated,
    }
    if isinstance(reply, SidePage):
        return entry | {name: getattr(reply, name) for name in _SIDE_FIELDS}
    return entry


def _reply(entry: dict[str, Any]) -> Reply:
    if "refusal" in entry:
        refusal: Refusal = entry["refusal"]
        return refusal
    neighbors = [u if type(u) is str else ids.from_json(u) for u in entry["neighbors"]]
    if "side" in entry:
        sides = {name: entry[name] for name in _SIDE_FIELDS}
        return SidePage(neighbors, entry["cursor"], entry["truncated"], **sides)
    return Page(neighbors, entry["cursor"], entry["truncated"])
