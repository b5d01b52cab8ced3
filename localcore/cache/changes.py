"""The memo's version: a count of the times that a stored list has stopped being believed.

A stored value records the version at which it was derived, and the time of the oldest list behind
it. It holds while that is the version, or every list that has changed is older still.
"""

import time
from typing import NamedTuple

from localcore.cache.store import Store
from localcore.sources import ids
from localcore.sources.protocol import Vertex

_KEY = "version"
_KEPT = 64


class Version(NamedTuple):
    number: int
    newest_changed: float
    """The time of the newest list that has ever changed."""


class Change(NamedTuple):
    vertex: Vertex | None
    """None where any list may have changed."""
    list_time: float


class ChangeLog:
    """The latest changes are kept, so that another process need forget only those lists."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._unsaved: Version | None = None
        """The version of a read-only memo, which cannot store it."""

    def begin(self) -> None:
        """Start the count, for a memo that has none."""
        self._store.add(_KEY, Version(0, 0))

    def version(self) -> Version:
        if (entry := self._unsaved or self._store.get(_KEY)) is not None:
            return Version(*entry)
        return self._set(Version(time.time_ns(), time.time()))  # Damaged: no value can be trusted.

    def record(self, vertex: Vertex | None, list_time: float) -> Version:
        """Note that a list from that time has changed."""
        with self._store.transaction():
            number, newest = self.version()
            name = None if vertex is None else ids.to_json(vertex)
            self._store.set(f"change:{number % _KEPT}", [number, name, list_time])
            return self._set(Version(number + 1, max(newest, list_time)))

    def between(self, first: int, last: Version) -> list[Change]:
        """The changes from version number `first` to `last`."""
        numbers = range(first, last.number)
        if not 0 < len(numbers) <= _KEPT:
            return [Change(None, last.newest_changed)]
        found = self._store.get_many([f"change:{n % _KEPT}" for n in numbers])
        entries = sorted((entry for entry in found.values() if entry), key=lambda entry: entry[0])
        if [number for number, _, _ in entries] != list(numbers):
            return [Change(None, last.newest_changed)]
        return [
            Change(name if name is None else ids.from_json(name), at) for _, name, at in entries
        ]

    def _set(self, version: Version) -> Version:
        self._store.set(_KEY, version)
        if self._store.is_read_only:
            self._unsaved = version
        return version
