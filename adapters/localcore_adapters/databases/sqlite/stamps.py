"""Telling one state of a database from another by its files, without reading it through."""

import os
import time
import uuid
from pathlib import Path
from typing import NamedTuple

from localcore_adapters.file_stamps import TICK_SECONDS, file_status, rest_of_tick, stamp

# On POSIX, closing any descriptor of a file drops every lock that this process holds on it, and
# so those of the user's own connections. These stay open until SQLite has deleted their file.
_open_wal_indexes: dict[tuple[int, int], int] = {}


class Stamp(NamedTuple):
    """A commit changes the main file or, in WAL mode, perhaps only the log."""

    files: str
    modified_ns: int = 0
    last_commit: bytes = b""


def stamp_of(path: Path) -> Stamp:
    main, log = file_status(path), file_status(f"{path}-wal")
    if main is None or log is None:
        return Stamp(stamp(main), main.st_mtime_ns) if main else Stamp("")
    # Merely opening the log can set its owner, and with that its change time.
    files = f"{stamp(main)} {log.st_ino} {log.st_size} {log.st_mtime_ns}"
    return Stamp(files, main.st_mtime_ns, _last_commit(f"{path}-shm"))


def settle(state: Stamp) -> str:
    """Make sure that the next commit gets another stamp, even within this tick of the clock.

    Waits out a short tick. For a long one, returns a mark that no later run will share.
    """
    if not state.files or state.last_commit:
        return ""
    wait = rest_of_tick(state.modified_ns)
    if wait > TICK_SECONDS:
        return uuid.uuid4().hex
    time.sleep(wait)
    return ""


def _last_commit(wal_index: str) -> bytes:
    """The number, checksum and salt of the last committed frame.

    The log's own stamp is not enough: a commit is written there before readers can see it.
    """
    try:
        header = _wal_index_header(wal_index)
    except OSError:
        return b""
    return header[16:20] + header[24:40]


def _wal_index_header(path: str) -> bytes:
    if os.name != "posix":
        with open(path, "rb") as file:
            return file.read(48)
    status = os.stat(path)
    key = status.st_dev, status.st_ino
    if key not in _open_wal_indexes:
        for old, descriptor in list(_open_wal_indexes.items()):
            if os.fstat(descriptor).st_nlink == 0:
                os.close(_open_wal_indexes.pop(old))
        _open_wal_indexes[key] = os.open(path, os.O_RDONLY)
    return os.pread(_open_wal_indexes[key], 48, 0)
