"""Balls and the subgraphs that they induce, many at once, at a cost that does not depend on n.

A vertex in copy c of the graph has the key ``c * n + vertex``. No edge joins two copies, so one
sorted array of keys holds a whole batch of balls, and one numpy call works on them all.
"""

import numpy as np

from localcore.kernels import csr
from localcore.kernels.csr import (
    Ints,
    count_by_list,
    cut_spans,
    distinct,
    pieces,
    places_in,
    read_spans,
    spans,
)


class TooLarge(Exception):
    """The work would pass the limit that was set; the caller has a better way to do that much."""


def reach(
    offsets: Ints,
    targets: Ints,
    keys: Ints,
    delta: int,
    limit: int | None = None,
    is_directed: bool = False,
) -> Ints:
    """The sorted keys within distance `delta` of the sorted `keys`.

    Raises `TooLarge` rather than read more than `limit` entries.
    """
    layers, seen = [keys], [keys]
    read = 0
    for _ in range(delta):
        vertices = layers[-1] % (len(offsets) - 1)
        read += int(spans(offsets, vertices)[1].sum())
        if limit is not None and read > limit:
            raise TooLarge
        found = _adjacent(offsets, targets, vertices, layers[-1] - vertices)
        for earlier in seen:
            if len(earlier):
                found = found[earlier.take(earlier.searchsorted(found), mode="clip") != found]
        if not len(found):
            break
        layers.append(found)
        # An arc may lead back to any layer, but an edge never skips one.
        seen = [distinct(*seen, found)] if is_directed else layers[-2:]
    return np.sort(np.concatenate(layers))


def induced(
    offsets: Ints, targets: Ints, keys: Ints, kept: list[Ints] | None = None
) -> tuple[Ints, Ints]:
    """Offsets and targets of the subgraph on the sorted `keys`, numbered in that order.

    The places in `targets` of the subgraph's entries are appended to `kept`, a piece at a time.
    """
    vertices = keys % (len(offsets) - 1)
    copies = keys - vertices
    # A table on the keys' low bits settles most look-ups; bisection settles its collisions.
    mask = (1 << (8 * len(keys)).bit_length()) - 1
    table = np.full(mask + 1, -1, dtype=np.int32)
    table[keys & mask] = np.arange(len(keys))
    degrees = np.zeros(len(keys) + 1, dtype=np.int64)
    lists: list[Ints] = [table[:0]]
    for which, starts, lengths in cut_spans(offsets, vertices):
        wanted = read_spans(targets, starts, lengths) + copies[which].repeat(lengths)
        numbers = table.take(wanted & mask)
        inside = np.flatnonzero(numbers >= 0)
        numbers, wanted = numbers.take(inside), wanted.take(inside)
        unsure = np.flatnonzero(keys.take(numbers) != wanted)
        numbers[unsure] = keys.searchsorted(wanted[unsure])
        is_edge = np.ones(len(inside), dtype=bool)
        is_edge[unsure] = keys.take(numbers[unsure], mode="clip") == wanted[unsure]
        lists.append(numbers[is_edge])
        inside = inside[is_edge]
        degrees[1:][which] += count_by_list(inside, lengths)
        if kept is not None:
            kept.append(places_in(starts, lengths).take(inside))
    return degrees.cumsum(), np.concatenate(lists)


def _adjacent(offsets: Ints, targets: Ints, vertices: Ints, copies: Ints) -> Ints:
    found = [copies[:0]]
    unmerged = 0
    for which, entries, lengths in pieces(offsets, targets, vertices):
        found.append(entries + copies[which].repeat(lengths))
        unmerged += len(entries)
        # Dropping repeats keeps memory in proportion to the ball, and not to its edges.
        if unmerged > 2 * len(found[0]) + csr.PIECE:
            found, unmerged = [distinct(*found)], 0
    return distinct(*found)
