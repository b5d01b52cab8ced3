"""One source's memo: finding, opening, upgrading and clearing it."""

import hashlib
from contextlib import closing, suppress
from pathlib import Path

from localcore.cache import directions
from localcore.cache.changes import ChangeLog
from localcore.cache.folders import (
    FOLDER_PATTERN,
    delete_folder,
    make_private,
    warn_of_a_network_disk,
)
from localcore.cache.lists import DISPUTE, LIST, StoredLists
from localcore.cache.store import DBNAME, VERSION, Store, is_writable
from localcore.cache.values import GENERATION, StoredValues
from localcore.errors import CacheError
from localcore.sources.protocol import Direction


class Memo:
    """`direction` is given for a two-sided source, and says how its pages are put together."""

    def __init__(
        self, store: Store, label: str, direction: Direction | None = None, is_shared: bool = True
    ) -> None:
        self.store, self.direction = store, direction
        self.changes = ChangeLog(store)
        if store.about.get("version") != VERSION:
            with store.transaction():
                self.changes.begin()
                # Version 1 left an empty dispute where it saved values from replaced lists.
                if any(store.get(key) == [] for key in store.keys(DISPUTE)):
                    store.delete(GENERATION)
                if direction and is_shared and store.count(LIST, most=1):
                    store.set(directions.CRAWLED_BY + "either", True)
                store.set("about", {"version": VERSION, "source": label})
        view = directions.view_of(direction) if direction and is_shared else ""
        self.lists = StoredLists(store, self.changes, direction, view)
        self.values = StoredValues(store, view)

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
    folder, old = (cache_folder / "memo" / _digest(name) for name in (identity, mutual_identity))
    has_old = direction is not None and (old / DBNAME).exists()
    if has_old and not is_writable(old):
        if offline and direction == "mutual":
            return Memo(Store(old, may_be_read_only=True), label, direction, is_shared=False)
        has_old = False
    try:
        make_private(folder)
    except CacheError:
        if not offline:
            raise
        return None
    warn_of_a_network_disk(cache_folder)
    memo = Memo(Store(folder, may_be_read_only=offline), label, direction)
    if direction is not None and not offline:
        memo.store.add(directions.CRAWLED_BY + direction, True)
    if has_old and is_writable(folder):
        with closing(Memo(Store(old), label).store) as store:
            directions.import_mutual(store, memo.store)
        delete_folder(old)
    return memo


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]
