"""One source's memo, and the memos of a cache folder."""

import hashlib
import os
import shutil
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from diskcache.core import DBNAME

from localcore.cache.changes import ChangeLog
from localcore.cache.folders import make_private
from localcore.cache.lists import DISPUTE, LIST, StoredLists
from localcore.cache.store import VERSION, Store
from localcore.cache.values import GENERATION, VALUE, StoredValues
from localcore.errors import CacheError

_HASH = "[0-9a-f]" * 32


class Memo:
    def __init__(self, store: Store, label: str) -> None:
        self.store = store
        self.changes = ChangeLog(store)
        self.lists = StoredLists(store, self.changes)
        if store.about.get("version") != VERSION:
            with store.transaction():
                self.changes.begin()
                # Version 1 left an empty dispute where it saved values from replaced lists.
                if any(store.get(key) == [] for key in store.keys(DISPUTE)):
                    store.delete(GENERATION)
                store.set("about", {"version": VERSION, "source": label})
        self.values = StoredValues(store)

    def supersede(self, series: str) -> None:
        """Delete the memos of the earlier states of a local source. They hold only values."""
        marker = self.store.folder / f"series-{_digest(series)}"
        if not marker.exists():
            with suppress(OSError, CacheError):  # The folder may be read-only, or in use.
                for earlier in list(marker.parents[1].glob(f"{_HASH}/{marker.name}")):
                    delete_folder(earlier.parent)
                marker.touch()


def open_memo(cache_folder: Path, identity: str, label: str, *, offline: bool) -> Memo | None:
    """The memo of the graph that `identity` names; `cache info` shows the `label`.

    An offline run takes a read-only folder as it is, and gets None if that has no such memo.
    """
    folder = cache_folder / "memo" / _digest(identity)
    try:
        make_private(folder)
    except CacheError:
        if not offline:
            raise
        return None
    return Memo(Store(folder, may_be_read_only=offline), label)


@dataclass(frozen=True)
class Entry:
    """A folder that localcore made under `memo/` or `index/`."""

    kind: str
    source: str
    lists: int | None
    values: int | None
    bytes: int
    path: Path


def memo_folders(cache_folder: Path) -> list[Path]:
    return sorted(path.parent for path in cache_folder.glob(f"memo/{_HASH}/{DBNAME}"))


def list_memos(cache_folder: Path) -> list[Entry]:
    """One entry per source; an unreadable one is listed as such."""
    memos = []
    for folder in memo_folders(cache_folder):
        try:
            with closing(Store(folder, may_be_read_only=True)) as store:
                source = store.about.get("source", "(unnamed)")
                counts = store.count(LIST), store.count(VALUE)
        except CacheError:
            source, counts = f"(unreadable: {folder})", (0, 0)
        memos.append(Entry("memo", source, *counts, _size(folder), folder))
    return memos


def list_indexes(cache_folder: Path) -> list[Entry]:
    return [
        Entry(
            "index", os.fsdecode(label.read_bytes()), None, None, _size(label.parent), label.parent
        )
        for label in cache_folder.glob(f"index/{_HASH}/source")
    ]


def delete_folder(folder: Path) -> None:
    try:
        if folder.exists():
            shutil.rmtree(folder)
    except OSError as error:
        raise CacheError(f"cannot delete {folder}: {error.strerror}; check its owner") from error


def _size(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.iterdir())


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]
