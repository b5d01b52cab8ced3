"""Numbering the vertices without holding them all: a vertex's number is the rank of its key.

Each batch of ids is stored as codes into its own sorted run of distinct keys. Merging the runs
ranks the keys; the ranks are written back beside each run, and turn its codes into numbers.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from localcore.errors import SourceError
from localcore.output.progress import Advance
from localcore_adapters.edgelist import runs
from localcore_adapters.edgelist.chunks import Chunk, Kind
from localcore_adapters.edgelist.ids import NAMED, NO_NAMES, Ints, Keys, Names
from localcore_adapters.edgelist.stopping import checkpoint

MAX_VERTICES = 2**31 - 1

_Shape: TypeAlias = list[tuple[Kind, int]]  # Of each chunk, its kind and how many ids it has.


class Collision(Exception):
    """Two names have the same key; the build starts again with another seed."""


class _Batch(NamedTuple):
    chunks: _Shape
    codes_start: int
    keys_start: int
    key_count: int


class Numbering:
    """Call `read`, then exhaust `vertices`, then `batches`; each of those advances by 1."""

    def __init__(self, scratch: runs.Scratch, seed: int) -> None:
        self._scratch = scratch
        self._seed = seed
        self._runs = runs.Runs(scratch)
        self._codes = scratch.spool(np.int32)
        self._ranks = scratch.spool(np.int32)
        self._sizes = scratch.spool(np.int32)
        self._words = scratch.spool(np.uint64)
        self._batches: list[_Batch] = []
        self._next_name: list[tuple[int, int]] = []
        self.count = 0

    def read(self, chunks: Iterable[Chunk]) -> None:
        for batch in self._scratch.ahead(self._gathered(chunks)):
            self._store(*batch)

    def _gathered(self, chunks: Iterable[Chunk]) -> Iterator[tuple[_Shape, Keys, Names]]:
        shape: _Shape = []
        keys: list[Keys] = []
        names: list[Names] = []
        weight = 0
        for kind, ids in chunks:
            checkpoint()
            if not len(ids.numbers):
                continue
            shape.append((kind, len(ids.numbers)))
            keys.append(ids.keys(self._seed))
            names.append(ids.names)
            weight += len(ids.numbers) + len(ids.names.words)
            if weight >= runs.BATCH:
                batch = shape, np.concatenate(keys), Names.joined(names)
                shape, keys, names, weight = [], [], [], 0
                yield batch
        if shape:
            yield shape, np.concatenate(keys), Names.joined(names)

    def _store(self, shape: _Shape, keys: Keys, names: Names) -> None:
        keys, names, codes = _deduplicate(keys, names)
        self._batches.append(_Batch(shape, self._codes.append(codes), self._runs.size, len(keys)))
        self._next_name.append((self._sizes.append(names.sizes), self._words.append(names.words)))
        weights = None
        if len(names.sizes):
            weights = np.ones(len(keys), np.int32)
            weights[-len(names.sizes) :] += names.sizes
        self._runs.add(keys, weights)

    def vertices(self, advance: Advance) -> Iterator[tuple[Keys, Names]]:
        """Every vertex's key and name, in order."""
        for pieces in self._runs.ranges():
            keys, names, ranks = _deduplicate(
                np.concatenate([piece.keys for piece in pieces]),
                Names.joined(map(self._names_of, pieces)),
            )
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

    def batches(self, advance: Advance) -> Iterator[list[tuple[Kind, Ints]]]:
        """The chunks that were read, with numbers for ids."""
        for batch in self._batches:
            checkpoint()
            kinds, counts = zip(*batch.chunks, strict=True)
            ranks = self._ranks.read(batch.keys_start, batch.key_count)
            numbers = ranks.take(self._codes.read(batch.codes_start, sum(counts)))
            advance(len(numbers) / self._codes.size)
            yield list(
                zip(kinds, np.split(numbers, np.cumsum(counts[:-1], dtype=int)), strict=True)
            )
        self._codes.close()
        self._ranks.close()


def _deduplicate(keys: Keys, names: Names) -> tuple[Keys, Names, Ints]:
    """The sorted distinct keys, their names, and each given key's place among them."""
    ordered, order = runs.sort_with_order(keys)
    first = runs.firsts(ordered)
    unique = ordered[first]
    del ordered
    places = np.empty(len(keys), np.int32)
    places[order] = np.cumsum(first, dtype=np.int32) - 1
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
