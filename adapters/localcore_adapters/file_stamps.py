"""Telling by its stamp whether a file has changed.

The clock that stamps files moves in ticks, and two edits within one tick get the same stamp.
"""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path

TICK_SECONDS = 0.02
COARSE_TICK_SECONDS = 2.0  # On file systems that keep whole seconds.


def stamp(status: os.stat_result) -> str:
    """Changes with any edit: the change time cannot be set back as the modification time can."""
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def short_hash(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:32]


def file_status(path: str | Path) -> os.stat_result | None:
    """None for a file that is absent or empty."""
    with suppress(OSError):
        return status if (status := os.stat(path)).st_size else None
    return None


def rest_of_tick(stamp_ns: int) -> float:
    """The seconds until any edit is sure to get a later time than `stamp_ns`."""
    tick = TICK_SECONDS if stamp_ns % 10**9 else COARSE_TICK_SECONDS
    age = time.time() - stamp_ns / 1e9
    if age < -tick:  # Another machine's clock, whose tick may have only just begun.
        return TICK_SECONDS
    return min(max(tick - age, 0), tick)
