"""The diameter of a whole graph, and the sizes of its balls."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from localcore.cores.csr import Ints, gather
from localcore.errors import import_extra

Words = NDArray[np.uint64]

LANES = 64
"""How many centres are searched from at once: each has one bit of a word per vertex."""

_LANE_BITS = np.uint64(1) << np.arange(LANES, dtype=np.uint64)
_BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little")
# A sweep reads every edge at each level, so past this depth plain searches are quicker.
_DEEPEST_SWEEP = 200
_SEARCHES_BEFORE_SWEEPING = 64
# Pushing bits along an edge costs about this many times as much as pulling them along all edges.
_PUSH_COST = 16


class Distances:
    """Breadth-first searches over a graph in CSR form."""

    def __init__(self, offsets: Ints, targets: Ints) -> None:
        sparse = import_extra("scipy.sparse", "studies")
        self._csgraph = import_extra("scipy.sparse.csgraph", "studies")
        self._offsets = np.asarray(offsets)
        self._degrees = np.diff(offsets)
        self._size = len(self._degrees)
        self._targets = np.asarray(targets, dtype=np.intp)
        self._linked = np.flatnonzero(self._degrees)
        self._starts = self._offsets[self._linked]
        self.matrix = sparse.csr_array(
            (np.ones(len(targets)), np.array(targets), np.array(offsets)), (self._size, self._size)
        )
        self.components, labels = self._csgraph.connected_components(self.matrix, directed=False)
        self.diameter = self._bound_diameter(np.bincount(labels)[labels])
        """The largest distance between two vertices of one component."""

    def ball_sizes(self, centres: Ints, radius: int) -> Iterator[NDArray[np.int64]]:
        """For successive blocks of centres, how many vertices lie within 0..`radius` of each."""
        for first in range(0, len(centres), LANES):
            block = centres[first : first + LANES]
            shells = np.zeros((len(block), radius + 1), dtype=np.int64)
            if min(radius, self.diameter) > _DEEPEST_SWEEP:
                for row, centre in zip(shells, block, strict=True):
                    distance = self._from(centre)
                    row[:] = np.bincount(
                        distance[distance <= radius].astype(np.intp), minlength=radius + 1
                    )
            else:
                for level, (_, words) in enumerate(islice(self._sweep(block), radius + 1)):
                    shells[:, level] = _count_lanes(words)[: len(block)]
            yield shells.cumsum(axis=1)

    def balls(self, centres: Ints, radius: int) -> Words:
        """For each vertex a word, whose bit i says that it is within `radius` of centre i."""
        members = np.zeros(self._size, dtype=np.uint64)
        if min(radius, self.diameter) > _DEEPEST_SWEEP:
            for bit, centre in zip(_LANE_BITS, centres, strict=False):
                members[self._from(centre) <= radius] |= bit
        else:
            for reached, words in islice(self._sweep(centres), radius + 1):
                members[reached] |= words
        return members

    def _bound_diameter(self, component_sizes: Ints) -> int:
        """Takes and Kosters' method: a search from one vertex bounds every other's eccentricity."""
        low, high = np.zeros(self._size), component_sizes - 1.0
        diameter = searches = 0
        while len(candidates := np.flatnonzero(high > diameter)):
            if searches >= _SEARCHES_BEFORE_SWEEPING and diameter <= _DEEPEST_SWEEP:
                # Where all eccentricities are alike, as in a random graph, bounds rule out few.
                centres = candidates[:LANES]
                diameter = max(diameter, sum(1 for _ in self._sweep(centres)) - 1)
                high[centres] = 0
                continue
            # A far-out vertex raises the best distance found; a central one lowers the bounds.
            merit = -low[candidates] if searches % 2 else high[candidates]
            tied = candidates[merit == merit.max()]
            distance = self._from(tied[self._degrees[tied].argmax()])
            reached = np.isfinite(distance)
            near = distance[reached]
            eccentricity = int(near.max())
            low[reached] = np.maximum(low[reached], np.maximum(near, eccentricity - near))
            high[reached] = np.minimum(high[reached], eccentricity + near)
            diameter = max(diameter, eccentricity)
            searches += 1
        return diameter

    def _from(self, centre: int) -> NDArray[np.float64]:
        distance: NDArray[np.float64] = self._csgraph.dijkstra(self.matrix, indices=centre)
        return distance

    def _sweep(self, centres: Ints) -> Iterator[tuple[Ints, Words]]:
        """Search from all centres at once: at each level, who is reached, and from which."""
        frontier = np.zeros(self._size, dtype=np.uint64)
        frontier[centres] = _LANE_BITS[: len(centres)]
        unseen = ~frontier
        while len(reached := np.flatnonzero(frontier != 0)):
            words = frontier[reached]
            yield reached, words
            if self._degrees[reached].sum() * _PUSH_COST < len(self._targets):
                neighbors, lengths = gather(self._offsets, self._targets, reached)
                np.bitwise_or.at(frontier, neighbors, words.repeat(lengths))
            else:
                pulled = frontier.take(self._targets)
                frontier[self._linked] = np.bitwise_or.reduceat(pulled, self._starts)
            frontier &= unseen
            unseen ^= frontier


def lanes_of(words: Words) -> NDArray[np.bool_]:
    """A row for each word, and a column for each of its bits."""
    return np.unpackbits(_bytes_of(words), axis=1, bitorder="little").view(np.bool_)


def _bytes_of(words: Words) -> NDArray[np.uint8]:
    return words.astype("<u8", copy=False).view(np.uint8).reshape(-1, 8)


def _count_lanes(words: Words) -> NDArray[np.int64]:
    """How many of the words have each of the 64 bits set."""
    tallies = np.array([np.bincount(column, minlength=256) for column in _bytes_of(words).T])
    counts: NDArray[np.int64] = (tallies @ _BITS_OF_BYTE).ravel()
    return counts
