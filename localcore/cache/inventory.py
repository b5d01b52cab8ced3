"""What a cache folder holds, for the `cache` command."""

import os
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from localcore.cache.folders import FOLDER_PATTERN
from localcore.cache.lists import LIST
from localcore.cache.migrate import ABOUT
from localcore.cache.snapshots import Snapshot
from localcore.cache.store import DBNAME, Store
from localcore.cache.values import VALUE
from localcore.errors import CacheError


@dataclass(frozen=True)
class Entry:
    """A folder that localcore made under `memo/` or `index/`."""

    kind: str
    source: str
    lists: int | None
    values: int | None
    bytes: int
    path: Path
    viewer: str | None = None
    snapshot: str | None = None


def memo_folders(cache_folder: Path) -> list[Path]:
    patterns = (f"memo/{FOLDER_PATTERN}{rest}/{DBNAME}" for rest in ("", "+*+*"))
    return sorted(path.parent for pattern in patterns for path in cache_folder.glob(pattern))


def list_memos(cache_folder: Path) -> list[Entry]:
    """A memo that cannot be read is listed too, as unreadable."""
    memos = []
    for folder in memo_folders(cache_folder):
        try:
            with closing(Store(folder, may_be_read_only=True)) as store:
                source = (store.get(ABOUT) or {}).get("source", "(unnamed)")
                counts = store.count(LIST), store.count(VALUE)
        except CacheError:
            source, counts = f"(unreadable: {folder})", (0, 0)
        snapshot = Snapshot.at(folder) if "+" in folder.name else None
        names = (snapshot.viewer, snapshot.name) if snapshot else (None, None)
        memos.append(Entry("memo", source, *counts, size_of(folder), folder, *names))
    return memos


def list_indexes(cache_folder: Path) -> list[Entry]:
    return [
        Entry(
            "index",
            os.fsdecode(label.read_bytes()),
            None,
            None,
            size_of(label.parent),
            label.parent,
        )
        for label in cache_folder.glob(f"index/{FOLDER_PATTERN}/source")
    ]


def size_of(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.iterdir())
