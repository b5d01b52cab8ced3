"""Numbering the vertices without holding them all: a vertex's number is the rank of its key.

Each batch of ids is stored as codes into its own sorted run of distinct keys. Merging the runs
ranks the keys; the ranks are written back beside each run, and turn its codes into numbers.

A batch of small numbers, as most files have, needs no sort. Its ids are their own codes, and all
such batches share one table of ranks.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from localcore.engine.threads import parallel_map
from localcore.errors import SourceError
from localcore.kernels.sorting import distinct_with_places
from localcore.output.progress import Advance
from localcore_adapters.index import runs
from localcore_adapters.index.chunks import Chunk, Kind
from localcore_adapters.index.ids import NAMED, NO_NAMES, Ints, Keys, Names
from localcore_adapters.index.stopping import checkpoint

MAX_VERTICES = 2**31 - 1

TABLE_BATCHES = 32
"""Numbers below this many times `runs.BATCH` are small. The table takes 5 bytes for each."""

_Shape: TypeAlias = list[tuple[Kind, int]]  # Of each chunk, its kind and how many ids it has.
_Distinct: TypeAlias = tuple[Keys, Names, Ints]
"""Sorted distinct keys, their names, and the place among them of each key that was given."""


class Collision(Exception):
    """Two names have the same key; the build starts again with another seed."""


class Coded(NamedTuple):
    """Some chunks as they were read: the i-th id is the vertex ``ranks[codes[i]]``."""

    shape: _Shape
    codes: Ints
    ranks: Ints

    def chunks(self) -> Iterator[tuple[Kind, Ints]]:
        numbers = self.ranks.take(self.codes)  # At once, while the ranks are in the CPU's cache.
        start = 0
        for kind, count in self.shape:
            yield kind, numbers[start : start + count]
            start += count


class _Span(NamedTuple):
    """A run's place among the keys of all runs, and so among their ranks."""

    start: int
    size: int


class _Batch(NamedTuple):
    shape: _Shape
    codes_start: int
    run: _Span | None
    """None for small numbers."""


class Numbering:
    """Call `read`, then exhaust `vertices`, then `batches`; each of those advances by 1."""

    def __init__(self, scratch: runs.Scratch, seed: int) -> None:
        self._seed = seed
        self._runs = runs.Runs(scratch)
        self._codes = scratch.spool(np.int32)
        self._ranks = scratch.spool(np.int32)
        self._sizes = scratch.spool(np.int32)
        self._words = scratch.spool(np.uint64)
        self._batches: list[_Batch] = []
        self._next_name: list[tuple[int, int]] = []
        self._is_small_id = np.zeros(0, np.bool_)
        self._small_runs: list[tuple[slice, _Span]] = []
        self.count = 0
        self.is_sided = False

    def read(self, chunks: Iterable[Chunk]) -> None:
        for shape, keys, names, codes in parallel_map(_encode, self._gathered(chunks)):
            if keys is None:
                self._mark_small(codes)
            run = None if keys is None else self._add_run(keys, names)
            self._batches.append(_Batch(shape, self._codes.append(codes), run))
        for first in range(0, len(self._is_small_id), runs.BATCH):
            part = slice(first, first + runs.BATCH)
            if len(numbers := first + np.flatnonzero(self._is_small_id[part])):
                self._small_runs.append((part, self._add_run(numbers.astype(np.uint64), NO_NAMES)))

    def _gathered(self, chunks: Iterable[Chunk]) -> Iterator[tuple[_Shape, Keys, Names]]:
        shape: _Shape = []
        keys: list[Keys] = []
        names: list[Names] = []
        weight = 0
        for chunk in chunks:
            checkpoint()
            ids = chunk.ids
            if not len(ids.numbers):
                continue
            self.is_sided = ids.is_sided
            shape.append((chunk.kind, len(ids.numbers)))
            keys.append(ids.keys(self._seed))
            names.append(ids.names)
            weight += len(ids.numbers) + len(ids.names.words)
            if weight >= runs.BATCH:
                batch = shape, np.concatenate(keys), Names.joined(names)
                shape, keys, names, weight = [], [], [], 0
                yield batch
        if shape:
            yield shape, np.concatenate(keys), Names.joined(names)

    def _mark_small(self, numbers: Ints) -> None:
        if (more := int(numbers.max()) + 1 - len(self._is_small_id)) > 0:
            self._is_small_id = np.append(self._is_small_id, np.zeros(more, np.bool_))
        self._is_small_id[numbers.astype(np.int64)] = True

    def _add_run(self, keys: Keys, names: Names) -> _Span:
        span = _Span(self._runs.size, len(keys))
        self._next_name.append((self._sizes.append(names.sizes), self._words.append(names.words)))
        weights = None
        if len(names.sizes):
            weights = np.ones(len(keys), np.int32)
            weights[-len(names.sizes) :] += names.sizes
        self._runs.add(keys, weights)
        return span

    def vertices(self, advance: Advance) -> Iterator[tuple[Keys, Names]]:
        """Every vertex's key and name, in order."""

        def merged(found: tuple[list[runs.Piece], Names]) -> tuple[list[runs.Piece], _Distinct]:
            pieces, names = found
            return pieces, deduplicate(np.concatenate([piece.keys for piece in pieces]), names)

        ranges = ((each, Names.joined(map(self._names_of, each))) for each in self._runs.ranges())
        for pieces, (keys, names, ranks) in parallel_map(merged, ranges):
            if self.count + len(keys) > MAX_VERTICES:
                raise SourceError(
                    f"the graph has over {MAX_VERTICES:,} vertices, the limit; index a part of it",
                    fatal=True,
                )
            ranks += self.count
            self.count += len(keys)
            done = 0
            for piece in pieces:
                self._ranks.write(piece.start, ranks[done : done + len(piece.keys)])
                done += len(piece.keys)
            advance(done / self._runs.size)
            yield keys, names
        self._words.close()

    def _names_of(self, piece: runs.Piece) -> Names:
        if piece.keys[-1] < NAMED:
            return NO_NAMES
        count = len(piece.keys) - int(piece.keys.searchsorted(np.uint64(NAMED)))
        size_at, word_at = self._next_name[piece.run]
        sizes = self._sizes.read(size_at, count)
        words = self._words.read(word_at, int(sizes.sum()))
        self._next_name[piece.run] = size_at + count, word_at + len(words)
        return Names(words, sizes)

    def batches(self, advance: Advance) -> Iterator[Coded]:
        table = np.zeros(len(self._is_small_id), np.int32)
        for part, span in self._small_runs:
            table[part][self._is_small_id[part]] = self._ranks.read(*span)
        for shape, codes_start, run in self._batches:
            checkpoint()
            codes = self._codes.read(codes_start, sum(count for _, count in shape))
            advance(len(codes) / self._codes.size)
            yield Coded(shape, codes, table if run is None else self._ranks.read(*run))
        self._codes.close()
        self._ranks.close()


def _encode(batch: tuple[_Shape, Keys, Names]) -> tuple[_Shape, Keys | None, Names, Ints]:
    """Its shape, its run unless it has only small numbers, and its codes."""
    shape, keys, names = batch
    if keys.max() < TABLE_BATCHES * runs.BATCH:
        return shape, None, names, keys.astype(np.int32)
    return shape, *deduplicate(keys, names)


def deduplicate(keys: Keys, names: Names) -> _Distinct:
    unique, places = distinct_with_places(keys)
    if not len(names.sizes):
        return unique, names, places

    number_count = int(unique.searchsorted(np.uint64(NAMED)))
    groups = places[keys >= NAMED] - number_count if number_count else places
    chosen = np.empty(len(unique) - number_count, np.int64)
    chosen[groups] = np.arange(len(groups))
    unique_names = names.take(chosen)
    # Every name ends in filler, so equal words mean equal names.
    if not np.array_equal(unique_names.take(groups).words, names.words):
        raise Collision
    return unique, unique_names, places
