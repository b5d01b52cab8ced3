"""Building the index of a file, which may be edited meanwhile."""

import logging
import time
from collections import deque
from contextlib import suppress
from typing import Any, BinaryIO

from localcore.errors import SourceError
from localcore.sources.protocol import DIRECTED
from localcore_adapters.file_stamps import rest_of_tick
from localcore_adapters.files import readers
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import find_parts, state_of
from localcore_adapters.index.build import write_index
from localcore_adapters.index.index import Index
from localcore_adapters.index.store import Slot
from localcore_adapters.rows.pipeline import Pipeline
from localcore_adapters.rows.sieve import NoTable, Sieve

_ATTEMPTS = 3

logger = logging.getLogger("localcore")


class _Edited(Exception):
    """The file changed while it was read."""


def build_index(path: str, name: str, options: ReadOptions, slot: Slot) -> Index:
    """The index of the file as it is now. Another process may turn out to have built it."""
    for _ in range(_ATTEMPTS):
        with suppress(_Edited):
            return _attempt(path, name, options, slot)
    raise SourceError(
        f"{name} keeps changing while it is read; wait until it is written", fatal=True
    )


def _attempt(path: str, name: str, options: ReadOptions, slot: Slot) -> Index:
    parts = find_parts(path, name)
    state = state_of(parts)
    reading: dict[str, Any] = {}
    labels: dict[str, str] = {}
    pipeline = Pipeline(options)

    def write(file: BinaryIO) -> None:
        # After this wait, every edit changes the state.
        time.sleep(rest_of_tick(max(part.status.st_ctime_ns for part in parts)))
        try:
            write_index(
                file,
                lambda: readers.read_graph(parts, name, options, pipeline, reading, labels),
                slot.folder,
                options.direction,
                state,
                reading,
                pipeline.review,
                is_weighted=bool(options.weight),
                labels=labels,
            )
        except SourceError:
            check_is_unchanged()
            raise
        check_is_unchanged()

    def check_is_unchanged() -> None:
        if state_of(find_parts(path, name)) != state:
            raise _Edited

    index = slot.open_or_build(state, write, anew=options.is_volatile)
    if reading:
        logger.info("%s: read as %s", name, _in_words(reading, index.description["counts"]))
    return index


def copy_rows(path: str, name: str, options: ReadOptions, sieve: Sieve, state: str) -> bool:
    """Read the file, which must still be in that state, through the sieve. False if no table."""
    try:
        deque(readers.read_graph(find_parts(path, name), name, options, sieve, {}, {}), maxlen=0)
    except NoTable:
        return False
    if state_of(find_parts(path, name)) != state:
        raise SourceError(f"{name} changed while it was read; run again", fatal=True)
    return True


def _in_words(reading: dict[str, Any], counts: dict[str, int]) -> str:
    parts = [f"{key} {reading[key]}" for key in ("delimiter", "header", "columns") if reading[key]]
    parts += reading["notes"]
    how = reading["format"] + f" ({'; '.join(parts)})" * bool(parts)
    unit = "arcs" if reading["direction"] in DIRECTED else "edges"
    return f"{how}: {counts['vertices']:,} vertices, {counts['edges']:,} {unit}"
