"""One diskcache folder per source, holding checksummed JSON and no pickles."""

import json
import os
import sqlite3
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from localcore.errors import CacheError

T = TypeVar("T")

VERSION = 2
DBNAME = "cache.db"
_KEYS_AT_ONCE = 900
_FAILURES = (sqlite3.Error, OSError, UnicodeDecodeError)
_SETTINGS = {
    "eviction_policy": "none",
    "cull_limit": 0,
    "sqlite_auto_vacuum": 0,
    "sqlite_mmap_size": 0,
}
_PRAGMAS = (
    "synchronous = NORMAL",
    "cache_size = 8192",
    "wal_autocheckpoint = 8000",  # A checkpoint waits for the disk, and stalls every request.
)
_INSERT = (
    "INSERT INTO Cache (key, raw, store_time, access_time, mode, value) VALUES (?, 1, ?, 0, 1, ?) "
    "ON CONFLICT (key, raw) DO "
)
_REPLACE = "UPDATE SET store_time = excluded.store_time, mode = 1, value = excluded.value"
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class Store:
    """Text keys to JSON values. A damaged entry reads as absent, and so is computed again.

    diskcache lays out the database. Its rows are read and written in plain SQL, which is quicker,
    works in bulk and in a read-only folder, and never unpickles: a shared folder cannot run code.
    """

    def __init__(self, folder: Path, *, may_be_read_only: bool = False) -> None:
        self.folder = folder
        self._is_read_only = may_be_read_only and not is_writable(folder)
        try:
            self._database = _connect(folder / DBNAME, self._is_read_only)
        except _FAILURES as error:
            raise self._explain(error) from error
        try:
            if not self._is_read_only:
                self._set_up()
            self.about: dict[str, Any] = self.get("about") or {}
            if self.about.get("version", VERSION) not in (1, VERSION):
                raise CacheError(
                    f"the cache in {folder} was written by a newer localcore; "
                    "upgrade, or choose another folder with --cache-dir"
                )
        except BaseException:
            self.close()
            raise

    def get(self, key: str) -> Any:
        rows = self._run("SELECT value FROM Cache WHERE key = ? AND raw = 1", key)
        return decode(key, rows[0][0]) if rows else None

    def get_many(self, keys: Sequence[str]) -> list[Any]:
        found = dict(self._select_keys("key, value", keys))
        return [decode(key, found.get(key)) for key in keys]

    def among(self, by_key: Mapping[str, T], since: float = 0) -> list[T]:
        """Those whose key has an entry, set at that time or later; in the order given."""
        times = self._select_keys("key, store_time", list(by_key))
        found = {key for key, at in times if at >= since}
        return [each for key, each in by_key.items() if key in found]

    def count(self, prefix: str, most: int = -1) -> int:
        some = "SELECT 1 FROM Cache WHERE key > ? AND key < ? LIMIT ?"
        return int(self._run(f"SELECT count(*) FROM ({some})", prefix, prefix + "\x7f", most)[0][0])

    def keys(self, prefix: str, newest_first: bool = False) -> Iterator[str]:
        """In the order that they were first set. Entries may be changed meanwhile."""
        after, order, row = ("<", "DESC", 1 << 62) if newest_first else (">", "ASC", 0)
        query = (
            f"SELECT rowid, key FROM Cache WHERE rowid {after} ? AND instr(key, ?) = 1 "
            f"AND typeof(key) = 'text' ORDER BY rowid {order} LIMIT {_KEYS_AT_ONCE}"
        )
        while rows := self._run(query, row, prefix):
            row = rows[-1][0]
            yield from (key for _, key in rows)

    def writes_elsewhere(self) -> int:
        """A number that changes whenever another process or estimator has written."""
        return int(self._run("PRAGMA data_version")[0][0])

    def set(self, key: str, value: object) -> bool:
        """False if the store is read-only, and drops what it is given."""
        return self._write(_INSERT + _REPLACE, key, time.time(), _encode(key, value))

    def add(self, key: str, value: object) -> bool:
        """Set a key that has no entry. False if it has one, sound or damaged."""
        return self._write(_INSERT + "NOTHING", key, time.time(), _encode(key, value))

    def delete(self, key: str) -> bool:
        """Whether there was an entry."""
        return self._write("DELETE FROM Cache WHERE key = ? AND raw = 1", key)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Never await inside: another task's writes would join the transaction."""
        if self._is_read_only or self._database.in_transaction:
            yield
            return
        try:
            self._run("BEGIN IMMEDIATE")
            yield
            self._run("COMMIT")
        finally:
            if self._database.in_transaction:  # SQLite itself rolls back after some failures.
                self._run("ROLLBACK")

    def close(self) -> None:
        self._database.close()

    def _set_up(self) -> None:
        # While this connection holds the log open, diskcache's set-up does not wait for the disk.
        self._run("PRAGMA synchronous = OFF")
        self._run("PRAGMA journal_mode = WAL")
        if not self._run("SELECT 1 FROM sqlite_master WHERE name = 'Cache_key_raw'"):
            import diskcache

            try:
                diskcache.Cache(self.folder, **_SETTINGS).close()
            except _FAILURES as error:
                raise self._explain(error) from error
        for pragma in _PRAGMAS:
            self._run(f"PRAGMA {pragma}")

    def _write(self, statement: str, *values: object) -> bool:
        if self._is_read_only:
            return False
        changes = self._database.total_changes
        self._run(statement, *values)
        return self._database.total_changes > changes

    def _run(self, statement: str, *values: object) -> list[Any]:
        """Waits for as long as another process holds the lock."""
        while True:
            try:
                return self._database.execute(statement, values).fetchall()
            except _FAILURES as error:
                if not getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                    raise self._explain(error) from error
            time.sleep(0.001)

    def _select_keys(self, columns: str, keys: Sequence[str]) -> Iterator[Any]:
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            some = keys[start : start + _KEYS_AT_ONCE]
            marks = ",".join("?" * len(some))
            yield from self._run(f"SELECT {columns} FROM Cache WHERE key IN ({marks})", *some)

    def _explain(self, error: BaseException) -> CacheError:
        if any(sign in str(error) for sign in ("malformed", "not a database", "decode")):
            step = f"keep its intact lists with 'localcore cache salvage {self.folder}'"
        else:
            step = "check that the disk has space and the folder is writable"
        return CacheError(
            f"cannot use the cache in {self.folder}: {error}. Nothing was deleted; {step}, "
            "or pass --cache-dir or --no-cache"
        )


def decode(key: str, blob: object) -> Any:
    """None unless the checksum holds."""
    if not isinstance(blob, bytes) or blob[:4] != _checksum(key, payload := blob[4:]):
        return None
    return json.loads(payload.decode())


def _encode(key: str, value: object) -> bytes:
    payload = _to_json(value).encode()
    return _checksum(key, payload) + payload


def _checksum(key: str, payload: bytes) -> bytes:
    """Covers the key too, since a damaged b-tree can return another key's value."""
    return zlib.crc32(payload, zlib.crc32(key.encode())).to_bytes(4)


def is_writable(folder: Path) -> bool:
    return all(os.access(path, os.W_OK) for path in [folder, *folder.glob(DBNAME)])


def _connect(database: Path, is_read_only: bool) -> sqlite3.Connection:
    mode = "mode=rwc"
    if is_read_only:  # Without a log there is no writer, and SQLite must not try to create one.
        mode = "mode=ro" if Path(f"{database}-wal").exists() else "immutable=1"
    return sqlite3.connect(
        f"{database.resolve().as_uri()}?{mode}",
        uri=True,
        timeout=1,  # Ctrl-C is not seen while SQLite waits.
        isolation_level=None,
        check_same_thread=False,
    )
