"""The adapter: answers from the index, and keeps that in step with the file."""

import json
import logging
import os
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path
from typing import Any

from localcore.sources.labels import OwnLabels
from localcore.sources.paths import absolute
from localcore.sources.protocol import GraphArrays, Vertex, text_id
from localcore.sources.rows import IsWanted, WriteRows
from localcore_adapters.file_stamps import short_hash
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import find_parts, state_of
from localcore_adapters.index.arrays import ArraysAdapter, on_either_side
from localcore_adapters.index.index import Index
from localcore_adapters.index.stopping import run_stoppably
from localcore_adapters.index.store import Slot

_SUGGESTION_WORDS = 1 << 24  # Of names searched for near matches, over all misses.

logger = logging.getLogger("localcore")


class EdgeListAdapter(ArraysAdapter):
    """A graph file, or a folder or glob of parts. Ids are text."""

    def __init__(self, path: str, options: ReadOptions, cache_folder: Path) -> None:
        self._label = path
        self._path = absolute(path)
        self._options = options
        self.direction, self.weighted = options.direction, options.weight or False
        find_parts(self._path, path)
        # A link may give the file another name, and a name may decide the format.
        reading = json.dumps([os.path.basename(path), astuple(options)])
        self._slot = Slot(cache_folder, self._path, reading)
        self._index: Index | None = None
        self._respell: Callable[[str], str] = str
        self._suggestion_words = _SUGGESTION_WORDS

    def canonical(self, vertex: Vertex) -> str:
        return self._respell(text_id(vertex))

    @property
    def own_labels(self) -> OwnLabels | None:
        return self._index.labels if self._index else None

    @property
    def side_names(self) -> list[str]:
        return self._index.description["reading"]["side_names"] if self._index else []

    async def arrays(self) -> GraphArrays:
        return (self._index or await self._refresh()).arrays

    async def fingerprint(self) -> str:
        """Moves on to a new index if the file has changed. Merely touching it changes nothing."""
        index = await self._refresh()
        return "edgelist:" + short_hash(f"{self._slot.folder.name} {index.description['sha256']}")

    async def summary(self) -> dict[str, Any]:
        """What was read and how."""
        description = (await self._refresh()).description
        return {**description["reading"], **description["counts"], "index": str(self._slot.path)}

    async def copy_rows(self, is_wanted: IsWanted, write: WriteRows) -> bool:
        from localcore_adapters.files.indexing import copy_rows
        from localcore_adapters.rows.sieve import Sieve

        index = self._index or await self._refresh()
        sieve = Sieve.of_index(index, self._options, is_wanted, write)
        state = index.description["state"]
        return await run_stoppably(
            lambda: copy_rows(self._path, self._label, self._options, sieve, state)
        )

    def suggest(self, vertex: Vertex) -> list[Vertex] | str | None:
        """The ids that differ from `vertex` only in their side, or one in case or padding."""
        if self._index is None:
            return None
        text = text_id(vertex)
        if sided := on_either_side(self._index, text):
            return sided
        bare = text.strip()
        cases = bare.lower(), bare.upper(), bare.title()
        for guess in bare, *cases, bare.removesuffix(".0"), bare.lstrip("0") or bare[:1]:
            if guess != text and self._index.position(guess) >= 0:
                return guess
        folded = bare.casefold()
        for names in self._index.all_names():
            if self._suggestion_words <= 0:
                break
            self._suggestion_words -= len(names.words)
            if folded in names.words.tobytes().decode(errors="ignore").casefold():
                for name in names.texts():
                    if name != text and name.strip().casefold().lstrip("0") == folded.lstrip("0"):
                        return name
        return None

    async def aclose(self) -> None:
        self._index = None  # The map closes with the last array that views it.

    async def _refresh(self) -> Index:
        state = state_of(find_parts(self._path, self._label))
        index, is_volatile = self._index, self._options.is_volatile
        # Under a condition that depends on the time, each run builds its own, and keeps to it.
        is_intact = is_volatile or self._slot.is_untouched()
        if index is None or index.description["state"] != state or not is_intact:
            stored = None if is_volatile else self._slot.open(state)
            index = self._index = stored or await run_stoppably(self._build)
            self._respell = _respelling(self._options, index.description["reading"]["rules"])
            for warning in index.description["reading"]["warnings"]:
                logger.warning("%s: %s", self._label, warning)
            counts = index.description["counts"]
            if not counts["edges"]:
                advice = "check --where" if self._options.where else "check its format"
                advice = "try --direction either" if counts["one_way"] else advice
                logger.warning("%s gives a graph without edges; %s", self._label, advice)
        return index

    def _build(self) -> Index:
        from localcore_adapters.files.indexing import build_index

        return build_index(self._path, self._label, self._options, self._slot)


def _respelling(options: ReadOptions, stored: dict[str, Any]) -> Callable[[str], str]:
    if not (options.clean_ids or options.ignore_case or any(v is True for v in stored.values())):
        return str  # This spares most runs the import of `rules`.
    from localcore_adapters.rows.rules import Rules

    return Rules(options, **stored).vertex
