"""One diskcache folder, holding checksummed JSON and no pickles."""

import asyncio
import json
import math
import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from localcore.errors import CacheError

T = TypeVar("T")

DBNAME = "cache.db"
_KEYS_AT_ONCE = 900
_FAILURES = (sqlite3.Error, OSError, UnicodeDecodeError, MemoryError)
_DISK_FAILURES = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_PERM")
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
_ADD = _INSERT + "NOTHING"
# A run that changes nothing writes nothing, and so does not wait for the disk when it closes.
_SET = (
    f"{_INSERT} UPDATE SET store_time = excluded.store_time, mode = 1, value = excluded.value "
    "WHERE value IS NOT excluded.value"
)
_ENTRIES = "SELECT key, CAST(value AS BLOB) FROM Cache WHERE typeof(key) = 'text'"
_HAS_PREFIX = "key >= ?1 AND key < ?1 || char(127)"
_to_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_from_json = json.JSONDecoder().raw_decode


class DamagedMemo(CacheError):
    """A file of the cache is damaged. ``localcore cache salvage`` keeps what can be read."""


class Locked(Exception):
    """Another process is writing. Nothing was done, so the caller may try again."""


async def when_unlocked(write: Callable[[], T]) -> T:
    """Call `write` until it does not raise `Locked`. The event loop runs meanwhile."""
    pause = 0.001
    while True:
        try:
            return write()
        except Locked:
            await asyncio.sleep(pause)
            pause = min(2 * pause, 0.03)


class Store:
    """Text keys to JSON values. An entry whose checksum fails reads as None.

    diskcache lays out the database. Its rows are read and written in plain SQL, which is quicker,
    works in bulk and in a read-only folder, and never unpickles: a shared folder cannot run code.
    """

    def __init__(self, folder: Path, *, may_be_read_only: bool = False) -> None:
        self.folder = folder
        self.is_read_only = may_be_read_only and not is_writable(folder)
        """If so, writes are dropped."""
        self.postponed: list[Callable[[], object]] = []
        """Writes that found the store locked. The next transaction begins with them."""
        try:
            self._database = _connect(folder / DBNAME, self.is_read_only)
        except _FAILURES as error:
            raise self._explain(error) from error
        try:
            if not self.is_read_only:
                self._set_up()
        except BaseException:
            self.close()
            raise

    def get(self, key: str) -> Any:
        rows = self._run(f"{_ENTRIES} AND key = ? AND raw = 1", key)
        return decode(key, rows[0][1]) if rows else None

    def get_many(self, keys: Sequence[str]) -> dict[str, Any]:
        """The values of the keys that have an entry. Give at most 900 keys."""
        query = f"{_ENTRIES} AND key IN (?{',?' * (len(keys) - 1)})"
        return {key: decode(key, blob) for key, blob in self._run(query, *keys)}

    def get_all(self, prefix: str) -> dict[str, Any]:
        rows = self._run(f"{_ENTRIES} AND {_HAS_PREFIX}", prefix)
        return {key: decode(key, blob) for key, blob in rows}

    def among(self, by_key: Mapping[str, T], since: float = 0) -> list[T]:
        """The items whose key was set at `since` or later, in the order given."""
        keys, found = [*by_key], set[tuple[str]]()
        for start in range(0, len(keys), _KEYS_AT_ONCE):
            some = keys[start : start + _KEYS_AT_ONCE]
            query = f"SELECT key FROM Cache WHERE key IN (?{',?' * (len(some) - 1)})"
            found.update(self._run(f"{query} AND store_time >= ?", *some, since))
        return [by_key[key] for key in keys if (key,) in found] if found else []

    def count(self, prefix: str, most: int = -1) -> int:
        query = f"SELECT count(*) FROM (SELECT 1 FROM Cache WHERE {_HAS_PREFIX} LIMIT ?2)"
        return int(self._run(query, prefix, most)[0][0])

    def keys(self, prefix: str, newest_first: bool = False) -> Iterator[str]:
        """The keys in the order that they were first set. The caller may write meanwhile."""
        after, order, row = ("<", "DESC", 1 << 62) if newest_first else (">", "ASC", 0)
        query = (
            f"SELECT rowid, key FROM Cache WHERE rowid {after} ? AND instr(key, ?) = 1 "
            f"AND typeof(key) = 'text' ORDER BY rowid {order} LIMIT {_KEYS_AT_ONCE}"
        )
        ends = set()
        while rows := self._run(query, row, prefix):
            if (row := rows[-1][0]) in ends:
                raise self.damage("its rows are out of order")
            ends.add(row)
            yield from [key for _, key in rows]

    def writes_elsewhere(self) -> int:
        """A number that changes whenever another process or estimator has written."""
        number: int = self._run("PRAGMA data_version")[0][0]
        return number

    def set(self, key: str, value: object) -> None:
        self._write(_SET, key, time.time(), _encode(key, value))

    def add(self, key: str, value: object) -> bool:
        """Set a key that has no entry. False if it has one, sound or damaged."""
        return self._write(_ADD, key, time.time(), _encode(key, value))

    def delete(self, key: str) -> bool:
        """Whether there was an entry."""
        return self._write("DELETE FROM Cache WHERE key = ? AND raw = 1", key)

    @contextmanager
    def transaction(self, wait: bool = True) -> Iterator[None]:
        """Never await inside: another task's writes would join the transaction.

        If another process is writing, this blocks, or raises `Locked` if it is not to `wait`.
        """
        if self.is_read_only or self._database.in_transaction:
            yield
            return
        try:
            self._run("BEGIN IMMEDIATE", wait=wait)
            for write in self.postponed:
                write()
            yield
            self._run("COMMIT")
            self.postponed = []
        finally:
            if self._database.in_transaction:  # SQLite itself rolls back after some failures.
                self._run("ROLLBACK")

    def write_soon(self, write: Callable[[], object]) -> None:
        """Call `write` in a transaction: now, or in the next one if the store is locked."""
        try:
            with self.transaction(wait=False):
                write()
        except Locked:
            self.postponed.append(write)

    def damage(self, sign: str) -> CacheError:
        """The error for damage that SQLite has not noticed."""
        return self._explain(sqlite3.DatabaseError(sign))

    async def flush(self) -> None:
        """Wait until the postponed writes are made."""
        if self.postponed:
            await when_unlocked(self._flush)

    def check_structure(self, most_pages: float = math.inf) -> None:
        """A damaged index hides entries without any error. Only a pass over the file shows it."""
        is_small = self._run("PRAGMA page_count")[0][0] <= most_pages
        if is_small and self._run("PRAGMA integrity_check(1)") != [("ok",)]:
            raise self.damage("its file is damaged")

    def check(self) -> None:
        """Raise `DamagedMemo` if any use of the store could."""
        self.check_structure()
        list(self.keys(""))
        with self.transaction():
            self.among({"probe": self.get("probe")})
            self.add("probe", 0)
            self.set("probe", 1)
            self.delete("probe")

    def use_private_copy(self) -> None:
        """Move to a temporary database, which takes writes and is deleted when it is closed."""
        copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        try:
            self._database.backup(copy)
        except _FAILURES as error:
            raise self._explain(error) from error
        self.close()
        self._database, self.is_read_only = copy, False

    def compact(self) -> None:
        """Rewrite the file, so that no page holds text that was deleted or replaced."""
        self._run("VACUUM")
        self._run("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self._database.close()

    def _flush(self) -> None:
        with self.transaction(wait=False):
            pass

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
        if self.is_read_only:
            return False
        changes = self._database.total_changes
        self._run(statement, *values)
        return self._database.total_changes > changes

    def _run(self, statement: str, *values: object, wait: bool = True) -> list[Any]:
        while True:
            try:
                return [*self._database.execute(statement, values)]
            except _FAILURES as error:
                if not getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                    raise self._explain(error) from error
            if not wait:
                raise Locked
            time.sleep(0.001)

    def _explain(self, error: BaseException) -> CacheError:
        problem = f"cannot use the cache in {self.folder}: {error}. Nothing was deleted"
        others = "or pass --cache-dir or --no-cache"
        code = getattr(error, "sqlite_errorname", "")
        is_refused = code.startswith("SQLITE_READONLY") and not is_writable(self.folder)
        if is_refused or code.startswith(_DISK_FAILURES) or isinstance(error, OSError):
            step = "check that the disk has space and the folder is writable"
            return CacheError(f"{problem}; {step}, {others}")
        step = f"keep its intact lists with 'localcore cache salvage {self.folder}'"
        return DamagedMemo(f"{problem}; {step}, {others}")


# The checksum covers the key too, since a damaged b-tree can return another key's value.


def _encode(key: str, value: object) -> bytes:
    payload = _to_json(value).encode()
    return zlib.crc32(key.encode() + payload).to_bytes(4) + payload


def decode(key: str, blob: object) -> Any:
    """None unless the checksum holds."""
    if type(blob) is bytes and blob[:4] == zlib.crc32(key.encode() + blob[4:]).to_bytes(4):
        return _from_json(str(blob[4:], "ascii"))[0]
    return None


def is_writable(folder: Path) -> bool:
    return all(os.access(path, os.W_OK) for path in [folder, *folder.glob(f"{DBNAME}*")])


def _connect(database: Path, is_read_only: bool) -> sqlite3.Connection:
    mode = "mode=rwc"
    if is_read_only:  # Without a log there is no writer, and SQLite must not try to create one.
        mode = "mode=ro" if Path(f"{database}-wal").exists() else "immutable=1"
    return sqlite3.connect(
        f"{database.resolve().as_uri()}?{mode}",
        uri=True,
        timeout=0,  # SQLite's own wait would block the event loop, and hide Ctrl-C.
        isolation_level=None,
        check_same_thread=False,
    )
