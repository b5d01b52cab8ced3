"""Building a file's index, or confirming one that an older `READING_VERSION` built."""

import logging
import time
from typing import Any, BinaryIO

from localcore.errors import SourceError
from localcore.sources.protocol import DIRECTED
from localcore_adapters.file_stamps import rest_of_tick
from localcore_adapters.files import readers
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import find_parts, state_of
from localcore_adapters.index.build import write_index
from localcore_adapters.index.index import Index
from localcore_adapters.index.stopping import checkpoint
from localcore_adapters.index.store import Slot, has_current_reading
from localcore_adapters.rows.spellings import doubts

logger = logging.getLogger("localcore")


class Edited(Exception):
    """The file changed while it was read."""


class Indexing:
    """Gets the index of a file as it is now."""

    def __init__(self, path: str, name: str, options: ReadOptions, slot: Slot) -> None:
        self._path, self._name, self._options, self._slot = path, name, options, slot
        self._parts = find_parts(path, name)
        self._state = state_of(self._parts)
        self._is_first_use = False

    def index(self) -> Index:
        """Raises `Edited` if the file changes meanwhile."""
        earlier = None if self._options.is_volatile else self._slot.open(self._state)
        if earlier and (has_current_reading(earlier) or self._confirm(earlier)):
            return earlier
        index = self._slot.open_or_build(self._state, self._write, self._will_do)
        if self._is_first_use:
            if earlier and earlier.description["sha256"] != index.description["sha256"]:
                was = _in_words(earlier.description)
                logger.warning(
                    "%s: its index is rebuilt; an earlier version read it as %s", self._name, was
                )
            logger.info("%s: read as %s", self._name, _in_words(index.description))
            for change in index.description["reading"]["changes"]:
                logger.warning("%s: %s", self._name, change)
        return index

    def _will_do(self, index: Index) -> bool:
        return has_current_reading(index) and not self._options.is_volatile

    def _confirm(self, index: Index) -> bool:
        """Read the file without sorting it. If that gives the same rows, the index stands."""
        reading: dict[str, Any] = {}
        rows = 0
        for kind, ids in readers.read_graph(self._parts, self._name, self._options, reading):
            checkpoint()
            if (index.positions(ids.first(100)) < 0).any():
                return False
            rows += len(ids.numbers) // 2 * (kind != "vertices")
        if rows != index.row_count or _layout(reading) != _layout(index.description["reading"]):
            return False
        reading["warnings"] += doubts(index, self._options, reading)
        self._slot.revise(index, reading)
        return True

    def _write(self, file: BinaryIO) -> None:
        changed = max(part.status.st_ctime_ns for part in self._parts)
        time.sleep(rest_of_tick(changed))  # From here on, every edit shows.
        reading: dict[str, Any] = {}
        try:
            write_index(
                file,
                lambda: readers.read_graph(self._parts, self._name, self._options, reading),
                self._slot.folder,
                self._options.direction,
                self._state,
                reading,
                lambda index: reading["warnings"].extend(doubts(index, self._options, reading)),
            )
        except SourceError:
            if self._is_unchanged():
                raise
        if not self._is_unchanged():
            raise Edited
        self._is_first_use = True

    def _is_unchanged(self) -> bool:
        try:
            return state_of(find_parts(self._path, self._name)) == self._state
        except SourceError:
            return False


def _layout(reading: dict[str, Any]) -> list[str]:
    return [reading["format"], reading["columns"]]


def _in_words(description: dict[str, Any]) -> str:
    reading, counts = description["reading"], description["counts"]
    parts = [f"{key} {reading[key]}" for key in ("delimiter", "header", "columns") if reading[key]]
    parts += ["bipartite"] * reading.get("bipartite", False)
    parts += [f"{count:,} parts"] if (count := reading.get("parts", 1)) > 1 else []
    how = reading["format"] + f" ({'; '.join(parts)})" * bool(parts)
    unit = "arcs" if reading.get("direction") in DIRECTED else "edges"
    return f"{how}: {counts['vertices']:,} vertices, {counts['edges']:,} {unit}"
