"""Reading many neighbour lists at once from compressed sparse rows.

Vertex i's list is ``targets[offsets[i]:offsets[i + 1]]``. The graph is simple, and undirected
unless a kernel is given its `dependents`. Both arrays may be read-only memory maps. The kernels
read it in pieces of at most `PIECE` entries, cutting a hub's list if need be, so that their
temporary arrays stay small.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.integer[Any]]
Lists: TypeAlias = tuple[Ints, Ints]
"""Offsets and targets."""
Advance: TypeAlias = Callable[[float], None]

PIECE = 1 << 16


def gather(offsets: Ints, targets: Ints, vertices: ArrayLike) -> tuple[Ints, Ints]:
    """The lists of `vertices` end to end, and the length of each."""
    starts, lengths = spans(offsets, np.asarray(vertices, dtype=np.int64))
    return _entries(targets, starts, lengths), lengths


def spans(offsets: Ints, vertices: Ints) -> tuple[Ints, Ints]:
    """Where each vertex's list starts, and its length."""
    starts = offsets[vertices]
    return starts, offsets[1:][vertices] - starts


def degrees_of_all(offsets: Ints) -> Ints:
    """Every vertex's degree, in 32 bits where that is enough."""
    degrees: Ints = np.empty(len(offsets) - 1, dtype="i4" if len(offsets) < 2**31 else "i8")
    np.subtract(offsets[1:], offsets[:-1], out=degrees, casting="unsafe")
    return degrees


def blocks(count: int) -> Iterator[slice]:
    """Cut 0..count into slices of `PIECE`."""
    for first in range(0, count, PIECE):
        yield slice(first, min(first + PIECE, count))


def runs(sizes: Ints, limit: int | None = None) -> Iterator[slice]:
    """Cut `sizes` into runs that add up to at most `limit`, or hold one larger size alone."""
    ends = sizes.cumsum()
    first = done = 0
    while first < len(sizes):
        last = max(first + 1, int(ends.searchsorted(done + (limit or PIECE), side="right")))
        yield slice(first, last)
        first, done = last, int(ends[last - 1])


def read_run(targets: Ints, starts: Ints, lengths: Ints) -> Iterator[tuple[Ints, Ints]]:
    """One run's entries and lengths: all at once, or for a hub one piece after another."""
    if len(starts) > 1:
        yield _entries(targets, starts, lengths).astype(np.int64, copy=False), lengths
        return
    whole = targets[starts[0] : starts[0] + lengths[0]]
    for block in blocks(len(whole)):
        yield whole[block].astype(np.int64), np.array([block.stop - block.start])


def pieces(offsets: Ints, targets: Ints, vertices: Ints) -> Iterator[tuple[slice, Ints, Ints]]:
    """The lists of `vertices` as (which of them, their entries, how many from each)."""
    for block in blocks(len(vertices)):
        starts, lengths = spans(offsets, vertices[block])
        for run in runs(lengths):
            which = slice(block.start + run.start, block.start + run.stop)
            for entries, sizes in read_run(targets, starts[run], lengths[run]):
                yield which, entries, sizes


def distinct(values: Ints) -> Ints:
    """Sorted and without repeats; several times quicker than `np.unique`, which hashes."""
    ordered = np.sort(values)
    is_first = np.ones(len(ordered), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:])
    return ordered[is_first]


def _entries(targets: Ints, starts: Ints, lengths: Ints) -> Ints:
    if len(starts) and np.array_equal(starts[1:], starts[:-1] + lengths[:-1]):
        return targets[starts[0] : starts[-1] + lengths[-1]].copy()
    places = (starts - (lengths.cumsum() - lengths)).repeat(lengths)
    places += np.arange(len(places))
    entries: Ints = targets.take(places)
    return entries
