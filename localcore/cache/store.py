"""The disk memo: one diskcache folder per source, holding checksummed JSON and no pickles."""

import hashlib
import json
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import diskcache
from diskcache.core import DBNAME, MODE_RAW

from localcore.cache.folders import make_private
from localcore.errors import CacheError

VERSION = 1
LIST_PREFIX = "list:"
VALUE_PREFIX = "value:"
_ABOUT = "about"
_SETTINGS = {
    "eviction_policy": "none",
    "cull_limit": 0,
    "sqlite_auto_vacuum": 0,
    "sqlite_mmap_size": 0,
    "sqlite_wal_autocheckpoint": 8000,  # A checkpoint waits for the disk, and stalls every request.
}


class _PlainDisk(diskcache.Disk):  # type: ignore[misc]
    """Keeps every value in the database, and never unpickles: a shared folder cannot run code."""

    def get(self, key: object, raw: bool) -> str:
        return key if raw and isinstance(key, str) else ""

    def store(self, value: bytes, read: bool, key: object = None) -> tuple[int, int, None, bytes]:
        return 0, MODE_RAW, None, value

    def fetch(self, mode: int, filename: str, value: object, read: bool) -> bytes | None:
        return value if mode == MODE_RAW and isinstance(value, bytes) else None

    def remove(self, file_path: str) -> None:
        """No value has a file, so a row that names one must not get it deleted."""


@contextmanager
def _held_open(database: Path) -> Iterator[None]:
    """Spares diskcache's set-up its waits for the disk, which take longer than a small query."""
    with closing(sqlite3.connect(database, timeout=0)) as connection:
        with suppress(sqlite3.OperationalError):  # Locked: another process is doing the same.
            connection.execute("PRAGMA synchronous = OFF")
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA schema_version").fetchall()
        yield


class Store:
    """Text keys to JSON values. A damaged entry reads as absent, and so is computed again."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with self._explained(), _held_open(folder / DBNAME):
            self._cache = diskcache.Cache(folder, disk=_PlainDisk, **_SETTINGS)
        try:
            self.about: dict[str, Any] = self.get(_ABOUT) or {}
            if self.about.get("version", VERSION) != VERSION:
                raise CacheError(
                    f"the cache in {folder} was written by a newer localcore; "
                    "upgrade, or choose another folder with --cache-dir"
                )
        except CacheError:
            self.close()
            raise

    @classmethod
    def for_source(cls, cache_folder: Path, identity: str, label: str) -> "Store":
        """The store of the graph that `identity` names; `label` is shown by `cache info`."""
        store = cls(make_private(memo_folder(cache_folder, identity)))
        if not store.about:
            store.set(_ABOUT, {"version": VERSION, "source": label})
        return store

    def get(self, key: str) -> Any:
        try:
            blob = self._cache.get(key, retry=True)
        except _FAILURES as error:
            raise self._explain(error) from error
        if blob is None or blob[:4] != _checksum(key, blob[4:]):
            return None
        return json.loads(blob[4:])

    def set(self, key: str, value: object) -> None:
        with self._explained():
            self._cache.set(key, _encode(key, value), retry=True)

    def add(self, key: str, value: object) -> bool:
        """Set a key that has no entry. False if it has one, sound or damaged."""
        with self._explained():
            return bool(self._cache.add(key, _encode(key, value), retry=True))

    def delete(self, key: str) -> bool:
        """Whether there was an entry."""
        with self._explained():
            return bool(self._cache.delete(key, retry=True))

    def keys(self, prefix: str) -> Iterator[str]:
        """In the order that they were first set."""
        with self._explained():
            yield from (key for key in self._cache if key.startswith(prefix))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Never await inside: another task's writes would join the transaction."""
        with self._explained(), self._cache.transact(retry=True):
            yield

    def close(self) -> None:
        self._cache.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            raise self._explain(error) from error

    def _explain(self, error: BaseException) -> CacheError:
        # After a failed write diskcache's own rollback fails too, and hides the cause.
        while isinstance(error.__context__, sqlite3.Error):
            error = error.__context__
        if "malformed" in str(error) or "not a database" in str(error):
            step = "move that folder aside to start afresh"
        else:
            step = "check that the disk has space and the folder is writable"
        return CacheError(
            f"cannot use the cache in {self.folder}: {error}. Nothing was deleted; {step}, "
            "or pass --cache-dir or --no-cache"
        )


_FAILURES = (sqlite3.Error, OSError, diskcache.Timeout, UnicodeDecodeError)


def _encode(key: str, value: object) -> bytes:
    payload = json.dumps(value, separators=(",", ":")).encode()
    return _checksum(key, payload) + payload


def _checksum(key: str, payload: bytes) -> bytes:
    """Covers the key too, since a damaged b-tree can return another key's value."""
    return zlib.crc32(payload, zlib.crc32(key.encode())).to_bytes(4)


def memo_folder(cache_folder: Path, identity: str) -> Path:
    digest = hashlib.sha256(identity.encode(errors="surrogatepass")).hexdigest()
    return cache_folder / "memo" / digest[:32]


@dataclass(frozen=True)
class MemoInfo:
    """What is stored for one source."""

    source: str
    path: Path
    lists: int
    values: int
    bytes: int


def _memo_folders(cache_folder: Path) -> list[Path]:
    return sorted(path.parent for path in cache_folder.glob(f"memo/{'[0-9a-f]' * 32}/{DBNAME}"))


def list_memos(cache_folder: Path) -> list[MemoInfo]:
    """One entry per source; an unreadable one is listed as such."""
    memos = []
    for folder in _memo_folders(cache_folder):
        lists = values = 0
        try:
            store = Store(folder)
            try:
                lists = sum(1 for _ in store.keys(LIST_PREFIX))
                values = sum(1 for _ in store.keys(VALUE_PREFIX))
            finally:
                store.close()
            source = store.about.get("source", "(unnamed)")
        except CacheError:
            source = f"(unreadable: {folder})"
        size = sum(os.path.getsize(path) for path in folder.glob(f"{DBNAME}*"))
        memos.append(MemoInfo(source, folder, lists, values, size))
    return memos


def delete_memo(folder: Path) -> None:
    try:
        if folder.exists():
            shutil.rmtree(folder)
    except OSError as error:
        raise CacheError(f"cannot delete {folder}: {error.strerror}; check its owner") from error
