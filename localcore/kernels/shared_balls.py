"""`k_breve` where balls are large and overlap: 64 are peeled at once, one in each lane.

Each ball is peeled only at the thresholds of a bisection. The first threshold is the upper bound,
which usually settles it. `lanes.py` defines lanes and words.
"""

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, count_by_list, distinct, firsts, pieces
from localcore.kernels.lanes import LANE_BITS, LANES, Sweeper, Words, count_lanes, words_of

# A vertex takes a counter in each lane, so this many take 64 MB.
_MAX_MEMBERS = 1 << 18


class SharedBalls:
    """`cores` holds every vertex's core number."""

    def __init__(self, offsets: Ints, targets: Ints, cores: Ints) -> None:
        self._offsets, self._targets, self._cores = offsets, targets, cores
        self._sweeper = Sweeper(offsets, targets)
        self._rows = np.zeros(len(cores), dtype=np.int32)
        self.lists_read = 0

    def narrow(self, centres: Ints, delta: int, low: Ints, high: Ints) -> tuple[Ints, Ints]:
        """Tighter bounds for up to 64 distinct centres. They meet, within `_MAX_MEMBERS`."""
        low, high = low.copy(), high.copy()
        balls = self._sweeper.balls(centres, delta)
        members = np.flatnonzero(balls != 0)
        self.lists_read += len(members)
        own = self._cores[centres]
        low = np.where(self._holds_core(balls, own), own, low)
        tried = high
        while (is_open := low < high).any():
            thresholds = np.full(LANES, high.max() + 1, dtype=np.int32)
            thresholds[np.flatnonzero(is_open)] = tried[is_open]
            # A vertex takes part in the open lanes whose threshold its core number reaches.
            admitted = words_of(np.arange(high.max() + 1)[:, None] >= thresholds)
            alive = np.zeros_like(balls)
            alive[members] = balls[members] & admitted.take(self._cores[members], mode="clip")
            left = members[alive[members] != 0]
            if len(left) > _MAX_MEMBERS:
                break
            survives = self._peel(centres, left, alive, thresholds)
            low = np.where(is_open & survives, tried, low)
            high = np.where(is_open & ~survives, tried - 1, high)
            tried = (low + high + 1) // 2
        return low, high

    def _holds_core(self, balls: Words, levels: Ints) -> NDArray[np.bool_]:
        """Whether each lane's ball has every vertex of the core at that lane's level."""
        thresholds = np.full(LANES, levels.max() + 1)
        thresholds[: len(levels)] = levels
        wanted = words_of(np.arange(levels.max() + 1)[:, None] >= thresholds)
        lacking = np.bitwise_or.reduce(wanted.take(self._cores, mode="clip") & ~balls)
        holds: NDArray[np.bool_] = lacking & LANE_BITS[: len(levels)] == 0
        return holds

    def _peel(
        self, centres: Ints, members: Ints, alive: Words, thresholds: Ints
    ) -> NDArray[np.bool_]:
        """Whether each centre is in the core, at its threshold, of its lane of `alive`."""
        self._rows[members] = np.arange(len(members))
        spare = np.tile(-thresholds, (len(members), 1))
        for which, entries, lengths in pieces(self._offsets, self._targets, members):
            words = alive.take(entries)
            inside = np.flatnonzero(words != 0)
            counts = count_by_list(inside, lengths)
            if len(linked := np.flatnonzero(counts)):
                starts = (counts.cumsum() - counts)[linked]
                spare[which][linked] += count_lanes(words.take(inside), starts)
        own, touched = LANE_BITS[: len(centres)], members
        while len(touched):
            # A lane whose centre is removed is decided, so it is peeled no further.
            lanes = np.bitwise_or.reduce(alive[centres] & own)
            gone = words_of(spare[self._rows[touched]] < 0) & alive[touched] & lanes
            changed = np.flatnonzero(gone)
            alive[touched] ^= gone
            touched = self._remove(touched[changed], gone[changed], alive, spare)
        survives: NDArray[np.bool_] = alive[centres] & own != 0
        return survives

    def _remove(self, vertices: Ints, gone: Words, alive: Words, spare: Ints) -> Ints:
        """Take `vertices` out of the lanes `gone`, and return those that lose a neighbour."""
        touched = [vertices[:0]]
        for which, entries, lengths in pieces(self._offsets, self._targets, vertices):
            words = gone[which].repeat(lengths) & alive.take(entries)
            if len(felt := np.flatnonzero(words != 0)):
                # The keys sort by neighbour, then by position, which is quicker than `argsort`.
                keys = np.sort(entries.take(felt) << 24 | felt)
                neighbors = keys >> 24
                starts = np.flatnonzero(firsts(neighbors))
                touched.append(neighbors[starts])
                lost = count_lanes(words.take(keys & (1 << 24) - 1), starts)
                spare[self._rows[touched[-1]]] -= lost
        return distinct(*touched)
