"""The core number of every vertex: Algorithm 1 of O'Brien and Sullivan, on arrays.

At level k, each vertex whose degree has fallen to k is removed, which lowers its neighbours'
degrees, but never below k. So a removed vertex's degree stays at its core number, and the
vertices that remain are those with a degree above k.

With weights, a degree is a strength, and nearly every vertex may have a level of its own. So the
levels rise by *bands*: all that falls within one is removed at once, and then put in order on the
few edges inside the band.
"""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from typing import Any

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
from localcore.kernels.weights import Weights

# A numpy wave has a fixed cost of about this many entries handled in plain Python.
_WAVE_COST = 400
_VERTEX_COST = 8
_MOST_SINGLY = 4096
# A band starts from this share of the vertices left, and may remove this share of their entries.
_BAND_SHARE, _BAND_LIMIT = 1 / 128, 1 / 24
_LEAST_BAND, _LEAST_BAND_LIMIT = 128, 8192


def core_numbers(
    offsets: Ints,
    targets: Ints,
    advance: Advance | None = None,
    dependents: Lists | None = None,
    weights: Weights | None = None,
    strengths: Ints | None = None,
) -> Ints:
    """Every vertex's core number. `advance` is told how many more vertices are done.

    `strengths` are those of `weights`, if they are at hand.
    """
    offsets, targets = np.asarray(offsets), np.asarray(targets)
    if weights is not None:
        everyone = np.arange(len(offsets) - 1)
        left = weights.strengths(offsets, everyone) if strengths is None else strengths.copy()
        _peel_by_bands(*(dependents or (offsets, targets)), weights.of_dependents, left, advance)
        return left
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
        for removed in _waves(offsets, targets, degrees, frontier, level, count):
            count -= len(removed)
            if advance:
                advance(len(removed))
        level += 1


def _peel_by_bands(
    offsets: Ints, targets: Ints, weights: Weights, left: Ints, advance: Advance | None
) -> None:
    """A band that would remove too much is undone, and tried narrower. So a large part of the graph
    that falls at one level is removed at just that level, and needs no putting in order."""
    alive: Ints = np.arange(len(left))
    entries, widest = len(targets), int(left.max(initial=0))
    width = widest
    while len(alive):
        before = left.take(alive)
        least, rank = int(before.min()), max(_LEAST_BAND, int(_BAND_SHARE * len(alive)))
        top = int(np.partition(before, rank)[rank]) - 1 if rank < len(alive) else widest
        level = max(least, min(top, least + width))
        limit = max(_LEAST_BAND_LIMIT, _BAND_LIMIT * entries)
        frontier, width = alive.compress(before <= level), min(widest, 4 * width + 1)
        left[frontier] = level
        for removed in _waves(offsets, targets, left, frontier, level, len(alive), weights):
            if (
                level > least
                and (limit := limit - _work(offsets, np.asarray(removed, np.int64))) < 0
            ):
                left[alive], width, level = before, (level - least) // 4, least
                frontier = alive.compress(before == least)
                for _ in _waves(offsets, targets, left, frontier, level, len(alive), weights):
                    pass
                break
        stays = left.take(alive) > level
        band, alive = alive.compress(~stays), alive.compress(stays)
        if level > least:
            inner = weights.induced(offsets, targets, band)
            left[band] = _in_order(*inner, before.compress(~stays))
        entries -= int(spans(offsets, band)[1].sum())
        if advance:
            advance(len(band))


def _in_order(offsets: Ints, targets: Ints, weights: Weights, strengths: Ints) -> list[int]:
    """The core numbers of a small graph: remove the weakest vertex, again and again."""
    left, ends, others = strengths.tolist(), offsets.tolist(), targets.tolist()
    worth, is_alive = weights.take(slice(None)).tolist(), [True] * len(left)
    # A vertex that supports none here changes nothing by falling, so it needs no turn.
    has_turn, bits = (np.diff(offsets) > 0).tolist(), len(left).bit_length()
    heap = [has << bits | v for v, has in enumerate(left) if has_turn[v]]
    heapify(heap)
    while heap:
        if is_alive[v := heappop(heap) & (1 << bits) - 1]:
            is_alive[v], level = False, left[v]
            for at in range(ends[v], ends[v + 1]):
                if (has := left[u := others[at]]) > level:
                    left[u] = has = max(level, has - worth[at])
                    if has_turn[u]:
                        heappush(heap, has << bits | u)
    return list(left)


def _waves(
    offsets: Ints,
    targets: Ints,
    degrees: Ints,
    frontier: Ints,
    level: int,
    count: int,
    weights: Weights | None = None,
) -> Iterator[Ints | list[int]]:
    """Remove `frontier`, and all of the `count` vertices left that this brings down to `level`.

    Yields each part just before, or as, it is removed.
    """
    # The last to go lower nobody, and they are often the hubs with the longest lists.
    while 0 < len(frontier) < count:
        is_small = len(frontier) * _VERTEX_COST <= _WAVE_COST
        work = _work(offsets, frontier) if is_small else _WAVE_COST + 1
        if work <= _WAVE_COST:
            done, frontier = _remove_singly(
                offsets, targets, degrees, frontier, level, work, weights
            )
            count -= len(done)
            yield done
        else:
            count -= len(frontier)
            yield frontier
            frontier = remove_wave(offsets, targets, degrees, frontier, level, weights)
    yield frontier


def _work(offsets: Ints, vertices: Ints) -> int:
    return int(spans(offsets, vertices)[1].sum()) + _VERTEX_COST * len(vertices)


def remove_wave(
    offsets: Ints,
    targets: Ints,
    degrees: Ints,
    frontier: Ints,
    level: int,
    weights: Weights | None = None,
) -> Ints:
    """Remove all of `frontier`, and return the vertices that this brings down to `level`."""
    found: list[Ints] = [np.empty(0, np.int64)]

    def lower(touched: Ints, amounts: Any) -> None:
        np.subtract.at(degrees, touched, amounts)
        found.append(distinct(touched.compress(degrees.take(touched) <= level)))

    if weights is None:
        one = degrees.dtype.type(1)  # `subtract.at` is fast only when the types match.
        for _, entries, _ in pieces(offsets, targets, frontier):
            lower(entries.compress(degrees.take(entries) > level), one)
    else:
        for entries, places in weights.pieces(offsets, targets, frontier):
            stays = degrees.take(entries) > level
            lower(entries.compress(stays), weights.take(places.compress(stays)))
    fallen = found[1] if len(found) == 2 else distinct(*found)
    degrees[fallen] = level
    return fallen


def _remove_singly(
    offsets: Ints,
    targets: Ints,
    degrees: Ints,
    frontier: Ints,
    level: int,
    work: int,
    weights: Weights | None,
) -> tuple[list[int], Ints]:
    """Remove vertices until a wave would pay; return them, and the new frontier."""
    degree: Any = degrees if degrees.dtype == object else degrees.data
    offset, target = offsets.data, targets.data
    waiting, removed, worth = frontier.tolist(), list[int](), None
    for _ in range(_MOST_SINGLY):
        if not waiting or work > _WAVE_COST:
            break
        removed.append(vertex := waiting.pop())
        start, end = offset[vertex], offset[vertex + 1]
        work -= end - start + _VERTEX_COST
        if weights:
            worth = dict(
                zip(target[start:end], weights.take(slice(start, end)).tolist(), strict=True)
            )
        for neighbor in target[start:end]:
            if (left := degree[neighbor]) > level:
                if (left := left - (worth[neighbor] if worth else 1)) <= level:
                    left = level
                    waiting.append(neighbor)
                    work += offset[neighbor + 1] - offset[neighbor] + _VERTEX_COST
                degree[neighbor] = left
    return removed, np.array(waiting, dtype=np.int64)
