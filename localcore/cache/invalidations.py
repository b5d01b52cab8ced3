"""The marks that `invalidate` leaves: a list that was read before its mark is out of date.

A lost mark would bring old lists back. So a tally, in an entry of its own, counts the marks, and
if one is damaged or gone, every list from before the latest is read again.
"""

import json
import logging
import time
from collections.abc import Collection

from localcore.cache.changes import ChangeLog
from localcore.cache.store import Store
from localcore.sources import ids
from localcore.sources.protocol import Vertex

INVALID = "invalid:"
"""The prefix of a vertex's mark. With no id, it marks every vertex."""
TALLY = "tally"
"""The time of the latest mark, and the number of marks."""


def _key(vertex: Vertex | None) -> str:
    return INVALID + ("" if vertex is None else ids.to_key(vertex))


class Invalidations:
    def __init__(self, store: Store, changes: ChangeLog) -> None:
        self._store, self._changes = store, changes
        self.checked: dict[str, float] = {}
        """Marks that a look-up may miss, since the index is damaged or they are not yet written."""
        if self._read() is not None:
            with store.transaction():  # Another process may have written between two reads.
                self._repair()

    def add_soon(self, vertices: Collection[Vertex | None], at: float) -> None:
        """Mark these lists; None stands for all. While the store is locked, the marks hold here."""

        def write() -> None:
            for vertex in vertices:
                self._add(vertex, at)

        self._store.write_soon(write)
        if write in self._store.postponed:
            self.checked |= {k: max(at, self.checked.get(k, 0)) for k in map(_key, vertices)}

    def _add(self, vertex: Vertex | None, at: float) -> None:
        store, key = self._store, _key(vertex)
        with store.transaction():
            latest, count = store.get(TALLY) or (time.time(), store.count(INVALID))
            count += store.add(key, at)
            store.set(key, max(at, store.get(key) or 0))
            for other, marked in store.get_all(INVALID).items() if vertex is None else ():
                if other != key and (marked or 0) <= at:
                    count -= store.delete(other)
            store.set(TALLY, [max(latest, at), count])
            self._changes.record(vertex, at)

    def time_of(self, vertex: Vertex) -> float:
        return float(self._store.get(_key(vertex)) or 0)

    def by_vertex(self) -> dict[Vertex, float]:
        return {
            ids.from_json(json.loads(key.removeprefix(INVALID))): at
            for key, at in self._store.get_all(INVALID).items()
            if at and key != INVALID
        }

    def _read(self) -> float | None:
        """If the marks and their tally disagree, returns a time by which all marks were made."""
        self.checked = {key: at for key, at in self._store.get_all(INVALID).items() if at}
        if (tally := self._store.get(TALLY)) is None:
            tally = time.time(), len(list(self._store.keys(INVALID)))
        latest, count = tally
        return latest if len(self.checked) < count else None

    def _repair(self) -> None:
        if (latest := self._read()) is not None:
            logging.getLogger("localcore").warning(
                "the cache's record of invalidated lists is damaged, so every list from before "
                "the last invalidation counts as out of date"
            )
            self._add(None, latest)
            self._store.set(TALLY, [latest, 1])
            self.checked[INVALID] = latest
