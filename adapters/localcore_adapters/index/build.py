"""The one index builder: chunks of ids in, an index file out, in bounded memory."""

from __future__ import annotations

import ctypes
import hashlib
import itertools
import json
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from localcore.output.progress import Advance, progress
from localcore.sources.protocol import Direction
from localcore_adapters.index import index, runs
from localcore_adapters.index.adjacency import Adjacency
from localcore_adapters.index.chunks import Chunk, ReadAgain
from localcore_adapters.index.labels import as_sections
from localcore_adapters.index.numbering import Collision, Numbering


def write_index(
    file: BinaryIO,
    read: Callable[[], Iterable[Chunk]],
    scratch_folder: Path,
    direction: Direction,
    state: str,
    reading: Mapping[str, Any],
    inspect: Callable[[index.Index], None] | None = None,
    is_weighted: bool = False,
    labels: Mapping[str, str] | None = None,
) -> None:
    """Write the index of the chunks that `read` gives. Either callback may raise `ReadAgain`.

    `read` may fill in `reading` and `labels` as it goes.
    """
    for seed in itertools.count():
        try:
            with runs.Scratch(scratch_folder) as scratch:
                numbering = Numbering(scratch, seed)
                adjacency = Adjacency(scratch, direction, is_weighted)
                numbering.read(adjacency.noting(read()))
                writer = _Writer(file)
                with progress("Sorting", 3) as advance:
                    _write_ids(writer, numbering, scratch, advance)
                    adjacency.read(numbering.batches(advance))
                    has_weights = is_weighted or direction == "all"
                    _write_lists(writer, adjacency, numbering.count, scratch, has_weights, advance)
            counts = adjacency.counts(numbering.count)
            _release_freed_memory()
            facts = {"seed": seed, "is_sided": numbering.is_sided, "state": state, "counts": counts}
            if labels:
                writer.add_labels(labels, **facts)
            writer.finish(inspect, **facts, reading=reading)
        except (Collision, ReadAgain):
            continue
        return


def _release_freed_memory() -> None:
    """glibc keeps what the sort freed, which would add to the peak of the queries that follow."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _write_ids(
    writer: _Writer, numbering: Numbering, scratch: runs.Scratch, advance: Advance
) -> None:
    all_keys, name_starts = scratch.spool(np.uint64), scratch.spool(np.int64)
    name_starts.append(np.zeros(1))
    word_count = 0
    with writer.section("words") as write:
        for keys, names in numbering.vertices(advance):
            write(names.words)
            all_keys.append(keys)
            name_starts.append(word_count + np.cumsum(names.sizes))
            word_count += len(names.words)
    writer.copy("keys", all_keys)
    writer.copy("name_starts", name_starts)


def _write_lists(
    writer: _Writer,
    adjacency: Adjacency,
    vertex_count: int,
    scratch: runs.Scratch,
    has_weights: bool,
    advance: Advance,
) -> None:
    all_offsets, all_weights, are_small = scratch.spool(np.int64), scratch.spool(np.float64), True
    with writer.section("targets") as write:
        for targets, weights, offsets in adjacency.lists(vertex_count, advance):
            write(targets)
            if weights is not None:
                all_weights.append(weights)
                are_small = are_small and np.array_equal(weights, weights.clip(0, 255).round())
            for piece in offsets:
                all_offsets.append(piece)
    writer.copy("offsets", all_offsets)
    if has_weights:
        writer.copy("small_weights" if are_small else "weights", all_weights)


class _Writer:
    """Writes the format that `index` describes."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(0)
        file.truncate()
        self._file = file
        self._digest = hashlib.sha256()
        self._sections: dict[str, tuple[int, int]] = {}
        self._write(index.MAGIC)

    @contextmanager
    def section(self, name: str) -> Iterator[Callable[[NDArray[Any]], None]]:
        start, dtype = self._file.tell(), np.dtype(index.SECTIONS[name])
        yield lambda values: self._write(np.ascontiguousarray(values, dtype).data)
        size = self._file.tell() - start
        self._sections[name] = start, size // dtype.itemsize
        self._write(bytes(-size % 8))

    def copy(self, name: str, spool: runs.Spool) -> None:
        with self.section(name) as write:
            for start in range(0, spool.size, runs.BATCH):
                write(spool.read(start, min(runs.BATCH, spool.size - start)))
        spool.close()

    def add_labels(self, labels: Mapping[str, str], **facts: object) -> None:
        ids = self._so_far(facts)
        for name, values in as_sections(labels, ids, ids.vertex_count).items():
            with self.section(name) as write:
                write(values)

    def finish(self, inspect: Callable[[index.Index], None] | None, **facts: object) -> None:
        if inspect:
            inspect(self._so_far(facts))
        text = json.dumps(self._description(facts)).encode()
        self._file.write(text + index.TRAILER.pack(len(text), zlib.crc32(text)))

    def _so_far(self, facts: Mapping[str, object]) -> index.Index:
        self._file.flush()
        return index.Index(self._file, self._description(facts))

    def _description(self, facts: Mapping[str, object]) -> dict[str, Any]:
        return {
            "version": 2 if self._sections.keys() & index.WEIGHTS else 1,
            "rules": index.RULES,
            "size": self._file.tell(),
            "sha256": self._digest.hexdigest(),
            "sections": self._sections,
            **facts,
        }

    def _write(self, data: bytes | memoryview) -> None:
        self._digest.update(data)
        self._file.write(data)
