"""The core number of every vertex: Algorithm 1 of O'Brien and Sullivan, on arrays.

At level k, each vertex whose degree has fallen to k is removed, which lowers its neighbours'
degrees, but never below k. So a removed vertex's degree stays at its core number, and the
vertices that remain are those with a degree above k.

The *frontier* is the vertices that have fallen to k and are not yet removed; a *wave* removes them
all at once. With weights, `bands.py` chooses the levels, and uses the same `waves`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from localcore.kernels.components import components
from localcore.kernels.csr import (
    Advance,
    Ints,
    Lists,
    arcs_among,
    count_by_list,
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
_CHAIN_SHARE = 64
"""Chains are sought once a level has removed one in this many vertices singly."""


def core_numbers(
    offsets: Ints, targets: Ints, advance: Advance | None = None, dependents: Lists | None = None
) -> Ints:
    """Every vertex's core number. `advance` is told how many more vertices are done."""
    offsets, targets = np.asarray(offsets), np.asarray(targets)
    degrees = degrees_of_all(offsets)
    lists = dependents or (offsets, targets)
    _peel(*lists, degrees, np.arange(len(degrees)), advance, is_symmetric=dependents is None)
    return degrees


def core_numbers_within(offsets: Ints, targets: Ints, members: Ints) -> Ints:
    """The core numbers of `members` in the subgraph that they induce, without copying it."""
    is_member = np.zeros(len(offsets) - 1, dtype=bool)
    is_member[members] = True
    degrees = np.zeros_like(degrees_of_all(offsets))
    for which, entries, lengths in pieces(offsets, targets, members):
        inside = np.flatnonzero(is_member[entries])
        degrees[members[which]] += count_by_list(inside, lengths)
    _peel(offsets, targets, degrees, members, None, is_symmetric=True)
    return degrees[members]


def _peel(
    offsets: Ints,
    targets: Ints,
    degrees: Ints,
    scanned: Ints,
    advance: Advance | None,
    is_symmetric: bool,
) -> None:
    # At least half of the vertices that a level scans remain, and a vertex remains for its core
    # number of levels, so all scans together cost no more than reading the edges.
    count, level = len(scanned), 0
    while count:
        if len(scanned) > 2 * count:
            scanned = scanned.compress(degrees.take(scanned) >= level)
        frontier = scanned.compress(degrees.take(scanned) == level)
        for removed in waves(offsets, targets, degrees, frontier, level, count, None, is_symmetric):
            count -= len(removed)
            if advance:
                advance(len(removed))
        level += 1


def waves(
    offsets: Ints,
    targets: Ints,
    degrees: Ints,
    frontier: Ints,
    level: int,
    count: int,
    weights: Weights | None = None,
    is_symmetric: bool = False,
) -> Iterator[Ints | list[int]]:
    """Remove `frontier`, and each of the `count` remaining vertices that then falls to `level`.

    Yields the removed vertices in parts, each just before or just after its removal.
    `is_symmetric` says that the graph has neither directions nor weights.
    """
    singly, patience = 0, max(_MOST_SINGLY, len(degrees) // _CHAIN_SHARE)
    # The last vertices have no neighbours left to lower, so their lists, often hubs', are not read.
    while 0 < len(frontier) < count:
        is_small = len(frontier) * _VERTEX_COST <= _WAVE_COST
        work = cost_of(offsets, frontier) if is_small else _WAVE_COST + 1
        if work <= _WAVE_COST:
            done, frontier = _remove_singly(
                offsets, targets, degrees, frontier, level, work, weights
            )
            count -= len(done)
            yield done
            if is_symmetric and (singly := singly + len(done)) > patience and len(frontier):
                frontier = _with_chains((offsets, targets), degrees, frontier, level)
                patience *= 4
        else:
            count -= len(frontier)
            yield frontier
            frontier = remove_wave(offsets, targets, degrees, frontier, level, weights)
    yield frontier


def _with_chains(lists: Lists, degrees: Ints, frontier: Ints, level: int) -> Ints:
    """`frontier`, and all that it reaches through vertices that cannot lose another neighbour.

    Those would fall one after another, which on a long, thin graph takes as many waves.
    """
    is_frail = degrees == level + 1
    is_frail[frontier] = True
    frail = np.flatnonzero(is_frail)
    parts = components(arcs_among(lists, is_frail), frail, len(degrees))
    degrees[fallen := frail[np.isin(parts, parts[frail.searchsorted(frontier)])]] = level
    return fallen


def cost_of(offsets: Ints, vertices: Ints) -> int:
    """The work of removing `vertices`, counted in entries."""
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
    """Remove vertices in plain Python until a wave is cheaper; return them, and the frontier."""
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
