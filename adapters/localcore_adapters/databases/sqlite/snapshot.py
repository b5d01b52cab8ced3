"""One state of a database, read without ever holding up its writers.

In WAL mode a read transaction gives just that. In the other modes a reader's lock would block
writers, so reads take none, and each is trusted only once the database proves to be unchanged.
"""

import os
import sqlite3
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from localcore.errors import SourceError
from localcore_adapters.databases.sql.database import CHECK_QUERY
from localcore_adapters.databases.sqlite.stamps import settle, stamp_of
from localcore_adapters.databases.store import failure
from localcore_adapters.file_stamps import file_status

LOCK_WAIT_SECONDS = 5.0
_LOCK_SLICE_MILLISECONDS = 50

_ADVICE = {
    sqlite3.SQLITE_BUSY: "another program is writing; run again when it is done, or use WAL mode",
    sqlite3.SQLITE_CORRUPT: "check it with PRAGMA integrity_check",
    sqlite3.SQLITE_NOTADB: "check it with PRAGMA integrity_check",
    sqlite3.SQLITE_CANTOPEN: "check its permissions and those of its -wal and -shm files",
    sqlite3.SQLITE_READONLY: "a write was left unfinished; open it once with write access",
    sqlite3.SQLITE_FULL: "free some space in the temporary folder, or create the missing index",
}


class Snapshot:
    """The database as it is now. Every read gives that state, or raises a fatal `SourceError`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._connections = ExitStack()
        self._in_use = threading.RLock()  # An index build reads from another thread.
        try:
            self._open()
        except BaseException as error:
            self._connections.close()
            if isinstance(error, sqlite3.Error):
                raise self._failure(error) from error
            raise

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """What the block reads may be used only after the block, whose end checks the state."""
        try:
            with self._in_use:
                yield self._reader
        except sqlite3.Error as error:
            self._check_unchanged()  # A read that raced with a writer can look like damage.
            raise self._failure(error) from error
        self._check_unchanged()

    def is_current(self) -> bool:
        """Whether the database is still in this state."""
        if stamp_of(self.path) != self._stamp:
            return False
        try:
            with self._in_use:
                return self._watcher is None or _version(self._watcher) == self._version
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def close(self) -> None:
        with suppress(sqlite3.ProgrammingError):  # Already closed.
            self._reader.interrupt()
        with self._in_use:
            self._connections.close()

    def _open(self) -> None:
        self._watcher = self._connect_with_locks()  # First, as it may recover a log.
        before = stamp_of(self.path)
        mark = settle(before)
        self._version = _version(self._watcher) if self._watcher else 0
        mode = _pragma(self._watcher, "journal_mode") if self._watcher else ""
        self._is_pinned = mode == "wal"
        self._reader = self._connect("immutable=1" if mode != "wal" else "mode=ro")
        if self._is_pinned:
            self._reader.execute("BEGIN")
            self._reader.execute("SELECT count(*) FROM sqlite_master").fetchall()
        self._stamp = stamp_of(self.path)
        if self._stamp != before:  # A commit came in between, so neither stamp names this state.
            mark = uuid.uuid4().hex
        self.name = f"{self.path} {self._stamp} {mark}"
        """The same in every process that sees this state, and for no other state."""

    def _connect_with_locks(self) -> sqlite3.Connection | None:
        connection = self._connect("mode=ro")
        connection.execute(f"PRAGMA busy_timeout = {_LOCK_SLICE_MILLISECONDS}")
        try:
            _version(connection)
        except sqlite3.OperationalError as error:
            # WAL mode needs files beside the database, which a read-only folder cannot take. With
            # no journal there, the main file is all of it.
            if _code(error) not in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                raise
            if file_status(f"{self.path}-wal") or file_status(f"{self.path}-journal"):
                raise
            return None
        return connection

    def _connect(self, parameter: str) -> sqlite3.Connection:
        if not os.path.isfile(self.path):
            raise SourceError(f"{self.path} is gone; put it back and run again", fatal=True)
        connection = sqlite3.connect(
            f"{self.path.as_uri()}?{parameter}",
            uri=True,
            timeout=LOCK_WAIT_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        self._connections.callback(connection.close)
        return connection

    def _check_unchanged(self) -> None:
        if not self._is_pinned and not self.is_current():
            raise SourceError(
                f"{self.path} changed during the run; run again, or put it in WAL mode "
                "(PRAGMA journal_mode=WAL), which lets a run read one state while others write",
                fatal=True,
            )

    def _failure(self, error: sqlite3.Error) -> SourceError:
        return failure(str(self.path), error, _ADVICE.get(_code(error), CHECK_QUERY))


def _version(connection: sqlite3.Connection) -> int:
    return int(_pragma(connection, "data_version"))


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    """Waits for a lock in slices, since Ctrl-C cannot break into SQLite's own wait."""
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            return connection.execute(f"PRAGMA {name}").fetchall()[0][0]
        except sqlite3.OperationalError as error:
            if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() >= deadline:
                raise


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
