"""The s-core number of every vertex.

With weights, nearly every vertex may have a level of its own. So the level rises by *bands*, which
are ranges of levels. All vertices that fall within a band are removed at once, and their own levels
are then found on the few edges among them.
"""

from heapq import heapify, heappop, heappush

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Advance, Ints, Lists, cut_spans, degrees_of_all, places_in, spans
from localcore.kernels.decimals import add_up
from localcore.kernels.decomposition import core_numbers, cost_of, waves
from localcore.kernels.weights import Weights
from localcore.weights import ONE

# A band starts from this share of the vertices left, and may remove this share of their entries.
_BAND_SHARE, _BAND_LIMIT = 1 / 64, 1 / 16
_LEAST_BAND, _LEAST_BAND_LIMIT = 128, 8192
_SAMPLED = 2048
_FEW_ENTRIES = 2048
"""A graph with fewer entries is peeled exactly, as rounded weights would save nothing."""


def s_core_numbers(
    offsets: Ints,
    targets: Ints,
    weights: Weights | None,
    advance: Advance | None = None,
    dependents: Lists | None = None,
) -> Ints:
    """Every vertex's s-core number, on the scale of `weights`. `advance` counts those done."""
    if weights is None:  # The levels are then few, and rise by one.
        return core_numbers(offsets, targets, advance, dependents)
    lists = np.asarray(offsets), np.asarray(targets)
    is_rough = weights.places is None and len(targets) > _FEW_ENTRIES
    used = weights.rounded(offsets) if is_rough else weights
    used.known_strengths = used.strengths(offsets, np.arange(len(offsets) - 1))
    left = used.known_strengths.copy()
    _peel(*(dependents or lists), used.of_dependents, left, advance)
    return _sharpen(lists, dependents or lists, weights, left) if is_rough else left


def _peel(
    offsets: Ints, targets: Ints, weights: Weights, left: Ints, advance: Advance | None
) -> None:
    """Turn the strengths in `left` into core numbers. The lists are those of the dependents.

    A band that would remove too much is undone, and tried narrower. So a large part of the graph
    that falls at one level is removed at just that level, and needs no `_in_order`.
    """
    alive: Ints = np.arange(len(left))
    before, entries = left.copy(), len(targets)
    width = widest = int(left.max(initial=0))
    while len(alive):
        least = int(before.min())
        level = max(least, min(_end_of_band(before, widest), least + width))
        limit = max(_LEAST_BAND_LIMIT, _BAND_LIMIT * entries)
        frontier, width = alive.compress(before <= level), min(widest, 4 * width + 1)
        left[frontier] = level
        for removed in waves(offsets, targets, left, frontier, level, len(alive), weights):
            limit -= cost_of(offsets, np.asarray(removed, np.int64))
            if limit < 0 and level > least:
                left[alive], width, level = before, (level - least) // 4, least
                frontier = alive.compress(before == least)
                for _ in waves(offsets, targets, left, frontier, level, len(alive), weights):
                    pass
                break
        after = left.take(alive)
        fallen = np.flatnonzero(~(stays := after > level))
        band = alive.take(fallen)
        if level > least:
            left[band] = _in_order(*weights.induced(offsets, targets, band), before.take(fallen))
        alive, before = alive.compress(stays), after.compress(stays)
        entries -= int(spans(offsets, band)[1].sum())
        if advance:
            advance(len(band))


def _end_of_band(strengths: Ints, widest: int) -> int:
    """The level at which the next band ends: about `_BAND_SHARE` of `strengths` are below it."""
    if len(strengths) <= _LEAST_BAND:
        return widest
    sample = strengths[:: len(strengths) // _SAMPLED + 1]
    rank = int(len(sample) * max(_BAND_SHARE, _LEAST_BAND / len(strengths)))
    return int(np.partition(sample, rank)[rank]) - 1


def _in_order(offsets: Ints, targets: Ints, weights: Weights, strengths: Ints) -> list[int]:
    """The core numbers of a small graph: remove the weakest vertex, again and again."""
    left, ends, others = strengths.tolist(), offsets.tolist(), targets.tolist()
    worth, is_alive = weights.take(slice(None)).tolist(), [True] * len(left)
    # Removing a vertex that has no dependents here changes nothing, so it stays off the heap.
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


def _sharpen(lists: Lists, dependents: Lists, weights: Weights, rough: Ints) -> Ints:
    """The exact core numbers, from the `rough` ones that rounded weights gave.

    Rough numbers that differ by more than rounding could explain are in their true order, which
    cuts the vertices into *groups*. A group's lowest core number is its least exact strength, once
    the earlier groups are gone. Most of a group falls at that level by a clear margin, which
    rounded weights can show. Only the rest is peeled exactly.
    """
    degrees, order = degrees_of_all(lists[0]), rough.argsort()
    ranked = rough[order]
    is_first = np.diff(ranked, prepend=-(2**61)) > int(degrees.max()) + 2 + (ranked >> 49)
    groups = np.empty(len(order), degrees.dtype)
    groups[order] = is_first.cumsum() - 1
    lost, kept = _split_strengths(lists, weights, np.arange(len(order)), groups)
    lost += kept
    weights.known_strengths = lost
    cores: Ints = np.minimum.reduceat(kept[order], np.flatnonzero(is_first))[groups]

    rounded, waiting = weights.rounded(lists[0]).of_dependents, np.flatnonzero(kept > cores)
    excess = (kept[waiting] - cores[waiting]).astype(np.float64) * (rounded.scale / ONE)
    left = np.zeros(len(order), np.int64)
    left[waiting] = (excess * (1 + 2**-48)).astype(np.int64) + degrees[waiting] + 2
    is_open = np.zeros(len(order), np.bool_)
    is_open[groups[waiting]] = True
    members = np.flatnonzero(is_open[groups])
    rounded.counts = _are_inside(dependents, members, groups)
    for _ in waves(*dependents, left, members[left[members] == 0], 0, len(members), rounded):
        pass

    if len(rest := np.flatnonzero(left)):
        ranks = 2 * groups.astype(np.int64) + (left > 0)
        _, strengths = _split_strengths(lists, weights, rest, ranks)
        offsets, targets, inner = weights.of_dependents.induced(*dependents, rest)
        inner.values *= _are_inside((offsets, targets), np.arange(len(rest)), groups[rest])
        _peel(offsets, targets, inner, strengths, None)
        cores[rest] = np.maximum(cores[rest], strengths)
    return cores


def _split_strengths(lists: Lists, weights: Weights, vertices: Ints, ranks: Ints) -> Ints:
    """Two rows of exact sums: each vertex's weights to lower-ranked neighbours, and to the rest."""
    offsets, targets = lists
    sums: Ints = np.zeros((2, len(vertices)), object)
    for which, starts, lengths in cut_spans(offsets, vertices):
        places = places_in(starts, lengths)
        stays = ranks.take(targets.take(places)) >= ranks.take(vertices[which]).repeat(lengths)
        slots = np.arange(0, 2 * len(lengths), 2).repeat(lengths) + stays
        sums[:, which] += add_up(weights.values[places], slots, 2 * len(lengths)).reshape(-1, 2).T
    return sums


def _are_inside(lists: Lists, vertices: Ints, groups: Ints) -> NDArray[np.bool_]:
    """A mask over `targets`: the entries of these vertices' lists in their owner's group."""
    offsets, targets = lists
    marks = np.zeros(len(targets), np.bool_)
    for which, starts, lengths in cut_spans(offsets, vertices):
        places = places_in(starts, lengths)
        own = groups.take(vertices[which]).repeat(lengths)
        marks[places] = groups.take(targets.take(places)) == own
    return marks
