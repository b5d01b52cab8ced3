"""Searching from 64 centres at once.

Each vertex has a 64-bit *word*, and each centre a *lane*: one bit position in all the words.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, distinct, pieces, runs

Words = NDArray[np.uint64]

LANES = 64
LANE_BITS = np.uint64(1) << np.arange(LANES, dtype=np.uint64)

# Pushing bits along an edge costs about this many times as much as pulling them along all edges.
_PUSH_COST = 12


class Sweeper:
    """Breadth-first searches that share each pass over the lists."""

    def __init__(self, offsets: Ints, targets: Ints) -> None:
        self._offsets, self._targets = offsets, targets
        self._degrees = np.diff(offsets)
        linked = np.flatnonzero(self._degrees)
        self._runs = [linked[run] for run in runs(self._degrees[linked])]

    def levels(self, centres: Ints, radius: int) -> Iterator[tuple[Ints, Words]]:
        """Yield, for each distance up to `radius`, the vertices first reached and in which lanes.

        The centres are distinct, and centre i has lane i.
        """
        unseen = np.full(len(self._degrees), ~np.uint64(0))
        reached, words = centres, LANE_BITS[: len(centres)]
        while len(reached):
            yield reached, words
            if (radius := radius - 1) < 0:
                return
            unseen[reached] ^= words
            is_narrow = self._degrees[reached].sum() * _PUSH_COST < len(self._targets)
            reached, words = (self._push if is_narrow else self._pull)(reached, words)
            words &= unseen[reached]
            new = np.flatnonzero(words)
            reached, words = reached[new], words[new]

    def balls(self, centres: Ints, radius: int) -> Words:
        """For each vertex, the lanes whose centre is within `radius` of it."""
        members = np.zeros(len(self._degrees), dtype=np.uint64)
        for reached, words in self.levels(centres, radius):
            members[reached] |= words
        return members

    def _push(self, vertices: Ints, words: Words) -> tuple[Ints, Words]:
        arrived = np.zeros(len(self._degrees), dtype=np.uint64)
        touched = [vertices[:0]]
        for which, entries, lengths in pieces(self._offsets, self._targets, vertices):
            touched.append(entries[arrived.take(entries) == 0])
            np.bitwise_or.at(arrived, entries, words[which].repeat(lengths))
        reached = distinct(*touched)
        return reached, arrived[reached]

    def _pull(self, vertices: Ints, words: Words) -> tuple[Ints, Words]:
        frontier, arrived = np.zeros((2, len(self._degrees)), dtype=np.uint64)
        frontier[vertices] = words
        for run in self._runs:
            starts = self._offsets[run]
            pulled = frontier.take(self._targets[starts[0] : self._offsets[run[-1] + 1]])
            arrived[run] = np.bitwise_or.reduceat(pulled, starts - starts[0])
        reached = np.flatnonzero(arrived != 0)
        return reached, arrived[reached]


def count_lanes(words: Words, starts: Ints) -> NDArray[np.int32]:
    """How many words have each lane set, as a row of 64 counts for each span of `words`.

    A span runs from one of `starts` to the next. `starts` begins at 0 and rises.
    """
    # Eight lanes are added at once, one in each byte of a word, so a sum may take 255 words.
    cuts = distinct(starts, np.arange(0, len(words), 255))
    sums = np.empty((8, len(cuts)), dtype="<u8")
    for bit in range(8):
        spread = words >> np.uint64(bit)
        spread &= np.uint64(0x0101010101010101)
        np.add.reduceat(spread, cuts, out=sums[bit])
    parts = np.empty((len(cuts), 8, 8), dtype=np.uint8)
    for bit in range(8):
        parts[:, :, bit] = sums[bit].view(np.uint8).reshape(-1, 8)
    rows = starts.searchsorted(cuts, side="right") - 1
    is_first = starts[rows] == cuts
    counts: NDArray[np.int32] = parts[is_first].astype(np.int32)
    np.add.at(counts, rows[~is_first], parts[~is_first].astype(np.int32))
    return counts.reshape(-1, LANES)


def words_of(flags: NDArray[np.bool_]) -> Words:
    """A word for each row of 64 flags."""
    return np.packbits(flags.ravel(), bitorder="little").view("<u8")
