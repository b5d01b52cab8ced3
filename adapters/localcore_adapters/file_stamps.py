"""Telling by its stamp whether a file has changed.

The clock that stamps files moves in ticks, and two edits within one tick get the same stamp.
"""

import os
import time
from pathlib import Path
from typing import NamedTuple

TICK_SECONDS = 0.02
COARSE_TICK_SECONDS = 2.0  # On file systems that keep whole seconds.


class FileStamp(NamedTuple):
    inode: int
    size: int
    modified_ns: int
    changed_ns: int


def file_stamp(path: str | Path) -> FileStamp | None:
    """None for a file that is absent or empty."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    stamp = FileStamp(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return stamp if stamp.size else None


def rest_of_tick(stamp_ns: int) -> float:
    """The seconds until any edit is sure to get a later time than `stamp_ns`."""
    tick = TICK_SECONDS if stamp_ns % 10**9 else COARSE_TICK_SECONDS
    age = time.time() - stamp_ns / 1e9
    if age < -tick:  # Another machine's clock, whose tick may have only just begun.
        return TICK_SECONDS
    return min(max(tick - age, 0), tick)
