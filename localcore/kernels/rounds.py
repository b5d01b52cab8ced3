"""`k_hat` on arrays: rounds in which each vertex takes the h-index of its neighbours' values."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from localcore.kernels.csr import (
    Advance,
    Ints,
    Lists,
    Mapper,
    blocks,
    count_by_list,
    cut_run,
    degrees_of_all,
    distinct,
    pieces,
    places_in,
    read_spans,
    runs,
    spans,
)
from localcore.kernels.decimals import Floats, add_up
from localcore.kernels.subgraphs import TooLarge, induced, reach
from localcore.kernels.weights import Weights
from localcore.weights import ONE

# Work on scattered vertices costs about this many times as much per entry as a whole pass.
_SCATTER_COST = 4
# The capped search makes a number of numpy calls that is exponential in δ.
_MAX_SEARCH_DELTA = 4
_MAX_COPIED_ENTRIES = 1 << 22
# The capped search tries these prefixes of a list, in multiples of the cap, before all of it.
_PREFIXES = (2, 8, 32, 128)


def k_hat_by_radius(offsets: Ints, targets: Ints) -> Iterator[Ints]:
    """Yield every vertex's `k_hat` at δ = 0, 1, 2 and so on, in one array that is overwritten."""
    offsets, targets = np.asarray(offsets), np.asarray(targets)
    values = degrees_of_all(offsets)
    yield values
    yield from _rounds(offsets, targets, values)
    yield from repeat(values)


def k_hat_all(
    offsets: Ints,
    targets: Ints,
    delta: int,
    advance: Advance | None = None,
    dependents: Lists | None = None,
    mapper: Mapper = map,
    weights: Weights | None = None,
) -> Ints:
    """Every vertex's `k_hat`. The amounts given to `advance` add up to n for each round."""
    offsets, targets = np.asarray(offsets), np.asarray(targets)
    everyone = np.arange(len(offsets) - 1 if weights else 0)
    values = weights.strengths(offsets, everyone) if weights else degrees_of_all(offsets)
    rounds = _rounds(offsets, targets, values, advance, dependents, mapper, weights)
    done = sum(1 for _ in zip(range(delta), rounds, strict=False))
    if advance and done < delta:
        advance(len(values) * (delta - done))
    return values


def k_hat_some(
    offsets: Ints, targets: Ints, vertices: ArrayLike, delta: int, weights: Weights | None = None
) -> tuple[Ints, int]:
    """The `k_hat` of `vertices`, and how many times a list was read for it.

    Time and memory follow the balls, until these cover so much that whole passes are cheaper.
    """
    # A subclass keeps its own `take`.
    offsets, targets = np.asarray(offsets), np.asanyarray(targets)
    asked = np.asarray(vertices, dtype=np.int64)
    centres = distinct(asked)
    degrees = weights.strengths(offsets, centres) if weights else spans(offsets, centres)[1]
    if delta == 0 or not len(centres):
        return degrees[centres.searchsorted(asked)], len(centres)
    limit = int(len(targets) / _SCATTER_COST)
    try:
        if delta > _MAX_SEARCH_DELTA or weights:
            return _on_copy(
                offsets, targets, asked, delta, min(limit, _MAX_COPIED_ENTRIES), weights
            )
        if int(degrees.sum()) * delta**2 > limit:
            raise TooLarge
        search = _CappedSearch(offsets, targets, limit * delta)
        values = search.values(centres, degrees, delta)
        return values[centres.searchsorted(asked)], max(search.lists_read, len(centres))
    except TooLarge:
        values = k_hat_all(offsets, targets, delta, weights=weights)[asked]
        return values.astype(degrees.dtype), len(offsets) - 1


def _on_copy(
    offsets: Ints, targets: Ints, asked: Ints, delta: int, limit: int, weights: Weights | None
) -> tuple[Ints, int]:
    """Run the rounds on a copy of the balls around `asked`.

    The outermost lists are cut, so their values go wrong. That error moves inward one step a round,
    and does not reach the centres in `delta` rounds.
    """
    members = reach(offsets, targets, distinct(asked), delta, limit)
    degrees = spans(offsets, members)[1]
    if degrees.sum() > limit:
        raise TooLarge
    if weights:
        degrees = weights.strengths(offsets, members)
        offsets, targets, weights = weights.induced(offsets, targets, members)
    else:
        offsets, targets = induced(offsets, targets, members)
    for _ in zip(range(delta), _rounds(offsets, targets, degrees, weights=weights), strict=False):
        pass
    return degrees[members.searchsorted(asked)], len(members)


def _rounds(
    offsets: Ints,
    targets: Ints,
    values: Ints,
    advance: Advance | None = None,
    dependents: Lists | None = None,
    mapper: Mapper = map,
    weights: Weights | None = None,
) -> Iterator[Ints]:
    """Apply rounds in place to `values`, and yield it after each, until none can change it."""
    active: Ints = np.arange(len(values), dtype=np.int64 if weights else values.dtype)
    is_queued = np.zeros(len(values), dtype=bool)
    while len(active):
        if advance:
            advance(len(values) - len(active))
        lowered = _round(offsets, targets, values, active, advance, mapper, weights)
        changed = active[lowered < values[active]]
        values[active] = lowered
        yield values
        active = _affected(*(dependents or (offsets, targets)), values, changed, is_queued)


def _affected(
    offsets: Ints, targets: Ints, values: Ints, changed: Ints, is_queued: NDArray[np.bool_]
) -> Ints:
    """The vertices that the next round may lower: those above a neighbour that just fell."""
    read = sum(int(spans(offsets, changed[block])[1].sum()) for block in blocks(len(changed)))
    if read * _SCATTER_COST > len(targets):
        return np.arange(len(values), dtype=changed.dtype)
    found = [changed[:0]]
    for which, entries, lengths in pieces(offsets, targets, changed):
        above = entries[values[entries] > values[changed[which]].repeat(lengths)]
        found.append(distinct(above[~is_queued[above]]).astype(changed.dtype))
        is_queued[found[-1]] = True
    affected = np.sort(np.concatenate(found))
    is_queued[affected] = False
    return affected


def _round(
    offsets: Ints,
    targets: Ints,
    values: Ints,
    vertices: Ints,
    advance: Advance | None,
    mapper: Mapper,
    weights: Weights | None,
) -> Ints:
    """The next value of each of `vertices`: the h-index of its neighbours' `values`."""
    result = values[vertices]
    is_long = values.dtype == object and 16 * len(vertices) > len(values)
    stand_ins = _stand_ins(values) if is_long else None

    def lower(block: slice) -> int:
        starts, lengths = spans(offsets, vertices[block])
        if weights:
            result[block] = _weighted_h_indices(
                targets, starts, lengths, values, weights, stand_ins
            )
        else:
            result[block] = _h_indices(
                targets, starts, lengths, result[block], lambda entries, _: values.take(entries)
            )
        return len(starts)

    for done in mapper(lower, blocks(len(vertices))):
        if advance:
            advance(done)
    return result


def _h_indices(
    targets: Ints, starts: Ints, lengths: Ints, caps: Ints, value_of: Callable[[Ints, Ints], Ints]
) -> Ints:
    """For each span of `targets`, the h-index of its values, or its cap if that is lower.

    ``value_of(entries, caps)`` need only be right up to each entry's cap. Nothing is sorted: each
    span gets counters for the values cap, ..., 1, 0, and all counters lie end to end.
    """
    result = np.minimum(caps, lengths)
    for run in runs(lengths):
        cap = result[run]
        zeros = (cap + 1).cumsum() - 1  # Where each span counts its zeros.
        counts = np.ones(zeros[-1] + 1, dtype=np.int64)
        for places, sizes in cut_run(starts[run], lengths[run]):
            entries = read_spans(targets, places, sizes)
            entry_caps = cap.repeat(sizes)
            slots = zeros.repeat(sizes)
            slots -= np.minimum(value_of(entries, entry_caps), entry_caps)
            np.add.at(counts, slots, 1)
        # Slot s stands for t = zero − s, and t values reach t when (entries counted through s) + s
        # ≥ zero + (entries of earlier spans). The left side only rises, so bisect.
        earlier = lengths[run].cumsum() - lengths[run]
        result[run] = zeros - counts.cumsum(out=counts).searchsorted(zeros + earlier, side="right")
    return result


def _weighted_h_indices(
    targets: Ints,
    starts: Ints,
    lengths: Ints,
    values: Ints,
    weights: Weights,
    stand_ins: tuple[Ints, Floats] | None,
) -> Ints:
    """Each span's weighted h-index: by falling value, the largest min(value, weights so far).

    With `stand_ins` for the values, floats find the few entries that may give the largest, and only
    those are worked out in Python's integers.
    """
    result, keys = np.zeros(len(starts), values.dtype), stand_ins[0] if stand_ins else values
    for run in runs(lengths):
        filled = run.start + np.flatnonzero(lengths[run])
        sizes = lengths[filled]
        places, owners = places_in(starts[filled], sizes), np.arange(len(sizes)).repeat(sizes)
        order = keys.take(targets.take(places)).argsort()[::-1]
        order = order[owners.astype(np.min_scalar_type(len(sizes)))[order].argsort(kind="stable")]
        entries = targets.take(places := places[order])
        if stand_ins and len(places):
            stated = weights.values[places].astype(np.float64)
            heights = np.minimum(stand_ins[1].take(entries), _running_sums(stated, sizes))
            error = stated.sum() * (len(stated) + 8) * 2**-50
            best = np.flatnonzero(heights >= _largest(heights, sizes).repeat(sizes) - error)
            # Each weight joins the next of `best` in its span, if there is one.
            groups = best.searchsorted(np.arange(len(stated)))
            counts = np.append(owners[best], -1)[groups] == owners
            parts = add_up(stated[counts], groups[counts], len(best))
            entries, sizes = entries[best], count_by_list(best, sizes)
        else:
            parts = weights.take(places)
        sums = _running_sums(parts, sizes)
        result[filled] = _largest(np.minimum(values.take(entries), sums), sizes)
    return result


def _stand_ins(values: Ints) -> tuple[Ints, Floats]:
    """For Python's integers in units: ranks that sort as they do, and floats that are near them."""
    near = values.astype(np.float64) / float(ONE)
    order = near.argsort()
    order = order[values[order].argsort(kind="stable")]  # This is quick, as few are out of order.
    return order.argsort(), near


def _running_sums(parts: NDArray[Any], sizes: Ints) -> NDArray[Any]:
    firsts, sums = sizes.cumsum() - sizes, parts.cumsum()
    sums -= (sums[firsts] - parts[firsts]).repeat(sizes)  # This also undoes an overflow.
    return sums


def _largest(values: NDArray[Any], sizes: Ints) -> NDArray[Any]:
    return np.maximum.reduceat(values, sizes.cumsum() - sizes)


class _CappedSearch:
    """Finds min(`k_hat`, cap) for many vertices at once.

    A neighbour's value matters to v only up to v's own upper bound, which is its *cap*. The start
    of a hub's list usually proves that the hub reaches so low a cap.
    """

    def __init__(self, offsets: Ints, targets: Ints, limit: int) -> None:
        self._offsets, self._targets = offsets, targets
        self._entries_left = limit
        self.lists_read = 0

    def values(self, vertices: Ints, caps: Ints, radius: int) -> Ints:
        starts, lengths = spans(self._offsets, vertices)
        if radius > 1:
            caps = self.values(vertices, caps, radius - 1)
        # h neighbours of degree h need h² entries.
        caps = np.minimum(caps, lengths).clip(max=isqrt(len(self._targets)))
        result = caps.copy()
        unsure = np.flatnonzero(caps > 1)  # With a neighbour, no value is below 1.
        value_of = partial(self._neighbor_values, radius=radius - 1)
        for multiple in (*_PREFIXES, None):
            if not len(unsure):
                break
            cap, whole = caps[unsure], lengths[unsure]
            read = whole
            if multiple:
                read = np.where(whole > 2 * multiple * cap, multiple * cap, whole)
            self._entries_left -= int(read.sum())
            if self._entries_left < 0:
                raise TooLarge
            self.lists_read += len(unsure)
            result[unsure] = _h_indices(self._targets, starts[unsure], read, cap, value_of)
            unsure = unsure[(result[unsure] < cap) & (read < whole)]
        return result

    def _neighbor_values(self, entries: Ints, caps: Ints, radius: int) -> Ints:
        if radius == 0:
            return spans(self._offsets, entries)[1]
        vertices, number = np.unique(entries, return_inverse=True)
        highest = np.zeros(len(vertices), dtype=np.int64)
        np.maximum.at(highest, number, caps)
        return self.values(vertices, highest, radius)[number]
