"""One source's memo: opening and clearing it."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from localcore.cache import directions
from localcore.cache.changes import ChangeLog
from localcore.cache.folders import (
    FOLDER_PATTERN,
    delete_folder,
    make_private,
    warn_of_a_network_disk,
)
from localcore.cache.lists import StoredLists
from localcore.cache.migrate import open_store
from localcore.cache.store import DBNAME, Store
from localcore.cache.values import StoredValues
from localcore.errors import CacheError
from localcore.sources.protocol import Direction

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
    """`direction` is given for a two-sided source, and says how its pages are put together."""

    def __init__(self, store: Store, direction: Direction | None = None) -> None:
        self.store, self.direction = store, direction
        view = directions.view_of(direction) if direction else ""
        self.changes = ChangeLog(store)
        self.lists = StoredLists(store, self.changes, direction, view)
        self.values = StoredValues(store, view)
        self.findings = Findings(store)

    def clear(self) -> None:
        """Close it, and delete all that no other direction uses."""
        is_kept = self.direction is not None and directions.clear_one(self.store, self.direction)
        self.store.close()
        if not is_kept:
            delete_folder(self.store.folder)

    def supersede(self, series: str) -> None:
        """Delete the memos of the earlier states of a local source. They hold only values."""
        marker = self.store.folder / f"series-{_digest(series)}"
        if not marker.exists():
            with suppress(OSError, CacheError):  # The folder may be read-only, or in use.
                for earlier in list(marker.parents[1].glob(f"{FOLDER_PATTERN}/{marker.name}")):
                    delete_folder(earlier.parent)
                marker.touch()


def open_memo(
    cache_folder: Path,
    identity: str,
    label: str,
    *,
    offline: bool,
    direction: Direction | None = None,
    mutual_identity: str = "",
) -> Memo | None:
    """The memo of the graph that `identity` names; `cache info` shows the `label`.

    An offline run takes a read-only folder as it is, and gets None if that has no such memo.
    A two-sided source gives its `direction`, and the name that version 1 had for it under mutual.
    """
    folder, mutual = (cache_folder / "memo" / _digest(name) for name in (identity, mutual_identity))
    try:
        make_private(folder)
    except CacheError:
        if not offline:
            raise
        if not (direction and (mutual / DBNAME).exists()):
            return None
    warn_of_a_network_disk(cache_folder)
    store = open_store(
        folder,
        label,
        offline=offline,
        is_two_sided=direction is not None,
        mutual_folder=mutual if direction else None,
    )
    if direction is not None and not offline:
        store.write_soon(lambda: store.add(directions.CRAWLED_BY + direction, True))
    return Memo(store, direction)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]
