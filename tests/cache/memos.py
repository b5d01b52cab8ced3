"""Finding and harming the file of a memo."""

import resource
import sqlite3
from contextlib import closing, contextmanager


def database(cache_dir):
    (path,) = cache_dir.glob("memo/*/cache.db")
    return path


def flip_last_bit(cache_dir, pattern):
    with closing(sqlite3.connect(database(cache_dir))) as connection, connection:
        ((key, value),) = connection.execute(
            "SELECT key, value FROM Cache WHERE key LIKE ?", [pattern]
        )
        damaged = value[:-1] + bytes([value[-1] ^ 1])
        connection.execute("UPDATE Cache SET value = ? WHERE key = ?", [damaged, key])


@contextmanager
def filling_up(cache_dir, room=0):
    """The log of an open memo can grow by only so many bytes, as on a disk that is nearly full."""
    size = database(cache_dir).with_name("cache.db-wal").stat().st_size
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size + room, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
