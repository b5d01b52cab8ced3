"""Reading many neighbour lists at once from compressed sparse rows.

Vertex i's list is ``targets[offsets[i]:offsets[i + 1]]``. Its items are *entries*, an entry's index
in `targets` is its *place*, and a first place with a length is a *span*. Both arrays may be
read-only memory maps.

The graph is simple. It is undirected unless a kernel is also given `dependents`: the transposed
lists, which say whose lists each vertex is in. The kernels read in *pieces* of at most `PIECE`
entries, cutting a hub's list if need be, so that their temporary arrays stay small.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.integer[Any]]
Lists: TypeAlias = tuple[Ints, Ints]
"""Offsets and targets."""
Advance: TypeAlias = Callable[[float], None]
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""The built-in `map`, or one like it that calls the function in other threads."""
_Integer = TypeVar("_Integer", bound=np.integer[Any])

PIECE = 1 << 16


def gather(offsets: Ints, targets: Ints, vertices: ArrayLike) -> tuple[Ints, Ints]:
    """The lists of `vertices` end to end, and the length of each."""
    starts, lengths = spans(offsets, np.asarray(vertices, dtype=np.int64))
    return read_spans(targets, starts, lengths), lengths


def spans(offsets: Ints, vertices: Ints) -> tuple[Ints, Ints]:
    """Where each vertex's list starts, and its length."""
    starts = offsets.take(vertices)
    return starts, offsets[1:].take(vertices) - starts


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


def cut_run(starts: Ints, lengths: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The spans of one of `runs`: all at once, or a lone long span a piece at a time."""
    if len(starts) > 1:
        yield starts, lengths
        return
    for block in blocks(int(lengths[0])):
        yield starts + block.start, np.array([block.stop - block.start])


def pieces(offsets: Ints, targets: Ints, vertices: Ints) -> Iterator[tuple[slice, Ints, Ints]]:
    """Yield the lists of `vertices` in pieces: a slice of `vertices`, entries, and lengths."""
    for which, starts, lengths in cut_spans(offsets, vertices):
        yield which, read_spans(targets, starts, lengths), lengths


def arcs(lists: Lists, vertices: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield the lists of `vertices` in pieces, as two arrays: each entry's owner, and the entry."""
    for which, entries, lengths in pieces(*lists, vertices):
        yield vertices[which].repeat(lengths), entries


def arcs_among(lists: Lists, is_member: NDArray[np.bool_]) -> Iterator[tuple[Ints, Ints]]:
    for owners, entries in arcs(lists, np.flatnonzero(is_member)):
        is_inside = is_member.take(entries)
        yield owners.compress(is_inside), entries.compress(is_inside)


def cut_spans(offsets: Ints, vertices: Ints) -> Iterator[tuple[slice, Ints, Ints]]:
    """Like `pieces`, but yield the starts of the spans in place of their entries."""
    for block in blocks(len(vertices)):
        starts, lengths = spans(offsets, vertices[block])
        for run in runs(lengths):
            which = slice(block.start + run.start, block.start + run.stop)
            for places, sizes in cut_run(starts[run], lengths[run]):
                yield which, places, sizes


def places_in(starts: Ints, lengths: Ints) -> Ints:
    """The place in `targets` of each entry of these spans."""
    places: Ints = (starts - (lengths.cumsum() - lengths)).repeat(lengths)
    places += np.arange(len(places))
    return places


def read_spans(targets: Ints, starts: Ints, lengths: Ints) -> Ints:
    """The entries of these spans end to end, in the 64 bits that numpy indexes with."""
    places = starts - (lengths.cumsum() - lengths)
    if len(starts) and (places == places[0]).all():  # They lie end to end already.
        return np.array(targets[starts[0] : starts[-1] + lengths[-1]], np.int64)
    places = places.repeat(lengths)
    places += np.arange(len(places))
    entries: Ints = targets.take(places)
    return entries.astype(np.int64, copy=False)


def count_by_list(chosen: Ints, lengths: Ints) -> Ints:
    """How many of the sorted positions `chosen` are in each list, where lists lie end to end."""
    return np.diff(chosen.searchsorted(lengths.cumsum()), prepend=0)


def find(offsets: Ints, targets: Ints, vertices: Ints, entries: Ints) -> Ints:
    """The place of each of `entries` in the sorted list of its vertex, which must hold it."""
    places, lengths = spans(offsets, vertices)
    while (halves := lengths // 2).any():
        places += halves * (targets[places + halves] <= entries)
        lengths -= halves
    return places


def firsts(ordered: NDArray[Any]) -> NDArray[np.bool_]:
    """A mask of the values that differ from the one before."""
    marks = np.ones(len(ordered), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=marks[1:])
    return marks


def distinct(*parts: NDArray[_Integer]) -> NDArray[_Integer]:
    """The values of all `parts`, sorted and without repeats. `np.unique` is far slower."""
    ordered = np.concatenate(parts)
    ordered.sort()
    return ordered[firsts(ordered)]
