"""One diskcache folder per source, holding checksummed JSON and no pickles."""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import diskcache
from diskcache.core import DBNAME, MODE_RAW

from localcore.errors import CacheError

VERSION = 2
_KEYS_AT_ONCE = 900
_FAILURES = (sqlite3.Error, OSError, diskcache.Timeout, UnicodeDecodeError)
_SETTINGS = {
    "eviction_policy": "none",
    "cull_limit": 0,
    "sqlite_auto_vacuum": 0,
    "sqlite_mmap_size": 0,
    "sqlite_wal_autocheckpoint": 8000,  # A checkpoint waits for the disk, and stalls every request.
}


class _PlainDisk(diskcache.Disk):  # type: ignore[misc]
    """Keeps every value in the database, as the bytes that it is."""

    def store(self, value: bytes, read: bool, key: object = None) -> tuple[int, int, None, bytes]:
        return 0, MODE_RAW, None, value

    def remove(self, file_path: str) -> None:
        """No value has a file, so a row that names one must not get it deleted."""


class Store:
    """Text keys to JSON values. A damaged entry reads as absent, and so is computed again.

    diskcache writes. Reads are plain SQL, since diskcache can read neither in bulk nor from a
    read-only folder; so nothing is ever unpickled, and a shared folder cannot run code.
    """

    def __init__(self, folder: Path, *, may_be_read_only: bool = False) -> None:
        self.folder = folder
        self._cache: Any = None
        self._reader: sqlite3.Connection | None = None
        with self._explained():
            if may_be_read_only and not is_writable(folder):
                self._reader = _open_read_only(folder / DBNAME)
            else:
                with _held_open(folder / DBNAME):
                    self._cache = diskcache.Cache(folder, disk=_PlainDisk, **_SETTINGS)
        try:
            self.about: dict[str, Any] = self.get("about") or {}
            if self.about.get("version", VERSION) not in (1, VERSION):
                raise CacheError(
                    f"the cache in {folder} was written by a newer localcore; "
                    "upgrade, or choose another folder with --cache-dir"
                )
        except CacheError:
            self.close()
            raise

    def get(self, key: str) -> Any:
        rows = self._select("SELECT value FROM Cache WHERE key = ? AND raw = 1", key)
        return decode(key, rows[0][0]) if rows else None

    def get_many(self, keys: Sequence[str]) -> list[Any]:
        found = dict(self._select_keys("key, value", keys))
        return [decode(key, found.get(key)) for key in keys]

    def among(self, keys: Sequence[str], since: float) -> set[str]:
        """Those that have an entry, set at that time or later."""
        return {key for key, at in self._select_keys("key, store_time", keys) if at >= since}

    def count(self, prefix: str, most: int = -1) -> int:
        some = "SELECT 1 FROM Cache WHERE key > ? AND key < ? LIMIT ?"
        return int(
            self._select(f"SELECT count(*) FROM ({some})", prefix, prefix + "\x7f", most)[0][0]
        )

    def keys(self, prefix: str, newest_first: bool = False) -> Iterator[str]:
        """In the order that they were first set. Entries may be changed meanwhile."""
        after, order, row = ("<", "DESC", 1 << 62) if newest_first else (">", "ASC", 0)
        query = (
            f"SELECT rowid, key FROM Cache WHERE rowid {after} ? AND instr(key, ?) = 1 "
            f"AND typeof(key) = 'text' ORDER BY rowid {order} LIMIT {_KEYS_AT_ONCE}"
        )
        while rows := self._select(query, row, prefix):
            row = rows[-1][0]
            yield from (key for _, key in rows)

    def writes_elsewhere(self) -> int:
        """A number that changes whenever another process or estimator has written."""
        return int(self._select("PRAGMA data_version")[0][0])

    def set(self, key: str, value: object) -> bool:
        """False if the store is read-only, and drops what it is given."""
        return self._write("set", key, _encode(key, value))

    def add(self, key: str, value: object) -> bool:
        """Set a key that has no entry. False if it has one, sound or damaged."""
        return self._write("add", key, _encode(key, value))

    def delete(self, key: str) -> bool:
        """Whether there was an entry."""
        return self._write("delete", key)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Never await inside: another task's writes would join the transaction."""
        with self._explained(), nullcontext() if self._reader else self._cache.transact(retry=True):
            yield

    def close(self) -> None:
        (self._reader or self._cache).close()

    def _write(self, method: str, *args: object) -> bool:
        try:
            return not self._reader and bool(getattr(self._cache, method)(*args, retry=True))
        except _FAILURES as error:
            raise self._explain(error) from error

    def _select(self, query: str, *values: object) -> list[Any]:
        try:
            execute = self._reader.execute if self._reader else self._cache._sql_retry
            return execute(query, values).fetchall()
        except _FAILURES as error:
            raise self._explain(error) from error

    def _select_keys(self, columns: str, keys: Sequence[str]) -> Iterator[Any]:
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            some = keys[start : start + _KEYS_AT_ONCE]
            marks = ",".join("?" * len(some))
            yield from self._select(f"SELECT {columns} FROM Cache WHERE key IN ({marks})", *some)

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
    payload = json.dumps(value, separators=(",", ":")).encode()
    return _checksum(key, payload) + payload


def _checksum(key: str, payload: bytes) -> bytes:
    """Covers the key too, since a damaged b-tree can return another key's value."""
    return zlib.crc32(payload, zlib.crc32(key.encode())).to_bytes(4)


@contextmanager
def _held_open(database: Path) -> Iterator[None]:
    """Spares diskcache's set-up its waits for the disk, which take longer than a small query."""
    with closing(sqlite3.connect(database, timeout=0)) as connection:
        with suppress(sqlite3.OperationalError):  # Locked: another process is doing the same.
            connection.execute("PRAGMA synchronous = OFF")
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA schema_version").fetchall()
        yield


def is_writable(folder: Path) -> bool:
    return all(os.access(path, os.W_OK) for path in [folder, *folder.glob(DBNAME)])


def _open_read_only(database: Path) -> sqlite3.Connection:
    # Without a log there is no writer, and SQLite must not try to create one.
    mode = "mode=ro" if Path(f"{database}-wal").exists() else "immutable=1"
    return sqlite3.connect(
        f"{database.resolve().as_uri()}?{mode}", uri=True, check_same_thread=False
    )
