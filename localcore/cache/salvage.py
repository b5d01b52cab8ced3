"""Rescuing the lists of a damaged memo.

SQLite stops at the first bad page, so this reads the leaf pages of the file itself, as its file
format lays them out. Each entry's own checksum tells which rows are intact.
"""

import mmap
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from localcore.cache.directions import CRAWLED_BY
from localcore.cache.invalidations import INVALID, TALLY
from localcore.cache.lists import DISPUTE, DOUBT, LIST, MUTUAL, PAGE
from localcore.cache.memo import FINDING
from localcore.cache.migrate import ABOUT
from localcore.cache.store import DBNAME, DamagedMemo, Store, decode
from localcore.errors import CacheError

_PAGE = 4096
_TABLE_LEAF = 13
_KEPT = (LIST, DISPUTE, DOUBT, INVALID, TALLY, PAGE, MUTUAL, CRAWLED_BY, FINDING, ABOUT)


def is_damaged(folder: Path) -> bool:
    try:
        with closing(Store(folder, may_be_read_only=True)) as store:
            store.check()
    except CacheError as error:
        return isinstance(error, DamagedMemo)
    return False


def salvage(folder: Path) -> tuple[int, Path]:
    """Rebuild a memo from its intact lists. Returns their number, and where the old file now is."""
    database = folder / DBNAME
    with (
        suppress(sqlite3.Error, UnicodeDecodeError, MemoryError),
        closing(sqlite3.connect(database)) as old,
    ):
        old.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    try:
        with tempfile.TemporaryDirectory(dir=folder) as draft:
            with closing(Store(Path(draft))) as store, store.transaction():
                for key, blob in _rows(database):
                    if key.startswith(_KEPT) and (entry := decode(key, blob)) is not None:
                        store.set(key, _later(key, entry, store.get(key) or entry))
                lists = store.count(LIST)
            aside = Path(tempfile.mkdtemp(prefix="damaged-", dir=folder))
            for file in list(folder.glob(f"{DBNAME}*")):
                file.rename(aside / file.name)
            Path(draft, DBNAME).rename(database)
    except OSError as error:
        raise CacheError(
            f"cannot salvage {folder}: {error.strerror}; copy it to a writable disk with space"
        ) from error
    return lists, aside


def _later(key: str, one: Any, other: Any) -> Any:
    """The newer of a key's two entries: a freed page of the file can hold an earlier one."""
    if key.startswith(LIST):
        return max(one, other, key=lambda head: head["time"])
    return max(one, other) if key.startswith((INVALID, TALLY)) else one


def _rows(database: Path) -> Iterator[tuple[str, bytes]]:
    """The key and the value, which are the first column after the row id and the last."""
    with database.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for page in range(_PAGE, len(data), _PAGE):
            cells = int.from_bytes(data[page + 3 : page + 5]) if data[page] == _TABLE_LEAF else 0
            for pointer in range(page + 8, min(page + 8 + 2 * cells, page + _PAGE), 2):
                with suppress(IndexError, ValueError):
                    record = _record(data, page + int.from_bytes(data[pointer : pointer + 2]))
                    body, at = _varint(record, 0)
                    sizes = []
                    while at < body:
                        serial_type, at = _varint(record, at)
                        sizes.append((serial_type - 12) // 2)
                    yield record[body : body + sizes[1]].decode(), record[-sizes[-1] :]


def _record(data: mmap.mmap, at: int) -> bytes:
    """A cell's payload, with the part that overflows into other pages."""
    size, at = _varint(data, at)
    _, at = _varint(data, at)
    most, least = _PAGE - 35, (_PAGE - 12) * 32 // 255 - 23
    local = size if size <= most else least + (size - least) % (_PAGE - 4)
    local = local if local <= most else least
    parts, link = [data[at : at + local]], at + local
    for _ in range(local, min(size, len(data)), _PAGE - 4):
        link = (int.from_bytes(data[link : link + 4]) - 1) * _PAGE
        parts.append(data[link + 4 : link + _PAGE])
    return b"".join(parts)[:size]


def _varint(data: bytes | mmap.mmap, start: int) -> tuple[int, int]:
    value = 0
    for at in range(start, start + 8):
        value = value << 7 | data[at] & 127
        if data[at] < 128:
            return value, at + 1
    raise ValueError("no size in a memo is this large")
