"""An open memo: one source's lists and values, and what runs have found out about the source."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from localcore.cache import directions
from localcore.cache.changes import ChangeLog
from localcore.cache.lists import StoredLists
from localcore.cache.store import Store
from localcore.cache.values import StoredValues
from localcore.errors import CacheError
from localcore.sources.protocol import Direction, SidePage, Vertex

FINDING = "finding:"


class Findings:
    """What runs have learnt about the source itself, by name."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def read(self) -> dict[str, Any]:
        entries = self._store.get_all(FINDING).items()
        return {key.removeprefix(FINDING): value for key, value in entries if value is not None}

    def add(self, name: str, value: object) -> None:
        self._store.write_soon(lambda: self._store.set(FINDING + name, value))


class Memo:
    """`direction` is given for a two-sided source, and says how its pages are put together.

    `earlier` holds the folders of other snapshots of the same crawl, newest first.
    """

    def __init__(
        self, store: Store, direction: Direction | None = None, earlier: Sequence[Path] = ()
    ) -> None:
        self.store, self.direction = store, direction
        self._view = directions.view_of(direction) if direction else ""
        self.changes = ChangeLog(store)
        self.findings = Findings(store)
        self._unopened, self._earlier = list(earlier), list[Memo]()

    @cached_property
    def lists(self) -> StoredLists:
        """Made on first use, since a local source stores no lists and need not check any."""
        return StoredLists(self.store, self.changes, self.direction, self._view)

    def values_tagged(self, tag: str) -> StoredValues:
        """Values that are kept apart from those under any other tag."""
        return StoredValues(self.store, self._view + tag)

    def earlier_pages(self, vertex: Vertex) -> dict[str, SidePage]:
        """The pages of another snapshot that a conditional request can refer to."""
        for memo in self._open_earlier() if self._unopened else self._earlier:
            with suppress(CacheError):
                if pages := memo.lists.validated_pages(vertex):
                    return pages
        return {}

    def inherit_findings(self) -> None:
        for memo in self._open_earlier()[:1]:
            with suppress(CacheError):
                for name, value in memo.findings.read().items():
                    self.findings.add(name, value)

    def close(self) -> None:
        for memo in [self, *self._earlier]:
            memo.store.close()

    def _open_earlier(self) -> list["Memo"]:
        """Earlier snapshots only save requests, so a damaged one is skipped."""
        while self._unopened:
            with suppress(CacheError):
                store = Store(self._unopened.pop(0), may_be_read_only=True)
                self._earlier.append(Memo(store, self.direction))
        return self._earlier
