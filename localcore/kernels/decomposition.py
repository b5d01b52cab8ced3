"""The core number of every vertex: Algorithm 1 of O'Brien and Sullivan, on arrays.

At level k, each vertex whose degree has fallen to k is removed, which lowers its neighbours'
degrees, but never below k. So a removed vertex's degree stays at its core number, and the
vertices that remain are those with a degree above k.
"""

import numpy as np

from localcore.kernels.csr import (
    Advance,
    Ints,
    Lists,
    degrees_of_all,
    distinct,
    pieces,
    spans,
)

# A numpy wave has a fixed cost of about this many entries handled in plain Python.
_WAVE_COST = 400
_VERTEX_COST = 8


def core_numbers(
    offsets: Ints, targets: Ints, advance: Advance | None = None, dependents: Lists | None = None
) -> Ints:
    """Every vertex's core number. `advance` is told how many more vertices are done."""
    offsets, targets = np.asarray(offsets), np.asarray(targets)
    degrees = degrees_of_all(offsets)
    _peel(*(dependents or (offsets, targets)), degrees, np.arange(len(degrees)), advance)
    return degrees


def core_numbers_within(offsets: Ints, targets: Ints, members: Ints) -> Ints:
    """The core numbers of `members` in the subgraph that they induce, without copying it."""
    is_member = np.zeros(len(offsets) - 1, dtype=bool)
    is_member[members] = True
    degrees = np.zeros_like(degrees_of_all(offsets))
    for which, entries, lengths in pieces(offsets, targets, members):
        inside = np.flatnonzero(is_member[entries])
        degrees[members[which]] += np.diff(inside.searchsorted(lengths.cumsum()), prepend=0)
    _peel(offsets, targets, degrees, members, None)
    return degrees[members]


def _peel(
    offsets: Ints, targets: Ints, degrees: Ints, scanned: Ints, advance: Advance | None
) -> None:
    # At least half of the vertices that a level scans remain, and a vertex remains for its core
    # number of levels, so all scans together cost no more than reading the edges.
    count, level = len(scanned), 0
    while count:
        if len(scanned) > 2 * count:
            scanned = scanned.compress(degrees.take(scanned) >= level)
        frontier = scanned.compress(degrees.take(scanned) == level)
        # The last to go lower nobody, and they are often the hubs with the longest lists.
        while 0 < len(frontier) < count:
            is_small = len(frontier) * _VERTEX_COST <= _WAVE_COST
            work = _work(offsets, frontier) if is_small else _WAVE_COST + 1
            if work <= _WAVE_COST:
                removed, frontier = _remove_singly(offsets, targets, degrees, frontier, level, work)
            else:
                removed = len(frontier)
                frontier = remove_wave(offsets, targets, degrees, frontier, level)
            count -= removed
            if advance:
                advance(removed)
        if advance:
            advance(len(frontier))
        count -= len(frontier)
        level += 1


def _work(offsets: Ints, vertices: Ints) -> int:
    return int(spans(offsets, vertices)[1].sum()) + _VERTEX_COST * len(vertices)


def remove_wave(offsets: Ints, targets: Ints, degrees: Ints, frontier: Ints, level: int) -> Ints:
    """Remove all of `frontier`, and return the vertices that this brings down to `level`."""
    found: list[Ints] = [np.empty(0, np.int64)]
    one = degrees.dtype.type(1)  # `subtract.at` is fast only when the types match.
    for _, entries, _ in pieces(offsets, targets, frontier):
        touched = entries.compress(degrees.take(entries) > level)
        np.subtract.at(degrees, touched, one)
        found.append(distinct(touched.compress(degrees.take(touched) <= level)))
    fallen = found[1] if len(found) == 2 else distinct(*found)
    degrees[fallen] = level
    return fallen


def _remove_singly(
    offsets: Ints, targets: Ints, degrees: Ints, frontier: Ints, level: int, work: int
) -> tuple[int, Ints]:
    """Remove vertices until a wave would pay; return their count and the new frontier."""
    degree, offset, target = degrees.data, offsets.data, targets.data
    waiting, removed = frontier.tolist(), 0
    while waiting and work <= _WAVE_COST:
        vertex = waiting.pop()
        start, end = offset[vertex], offset[vertex + 1]
        removed += 1
        work -= end - start + _VERTEX_COST
        for neighbor in target[start:end]:
            if (left := degree[neighbor] - 1) >= level:
                degree[neighbor] = left
                if left == level:
                    waiting.append(neighbor)
                    work += offset[neighbor + 1] - offset[neighbor] + _VERTEX_COST
    return removed, np.array(waiting, dtype=np.int64)
