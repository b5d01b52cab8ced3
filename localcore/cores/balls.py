"""`k_breve` on arrays: a vertex's core number within its ball.

Any part of the ball gives a lower bound, and the core number or `k_hat` an upper one. So small
balls are tried first, and a vertex whose own upper bound is too low to help is left out.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from localcore.cores.csr import Ints, distinct, runs, spans
from localcore.cores.decomposition import core_numbers, core_numbers_within
from localcore.cores.rounds import k_hat_some
from localcore.cores.subgraphs import TooLarge, induced, reach

# Entries read to find one batch of balls, and to copy one batch of their subgraphs.
_MAX_REACHED_ENTRIES = 1 << 19
_MAX_COPIED_ENTRIES = 1 << 21
_MAX_COPIED_VERTICES = 1 << 17


def ball(offsets: Ints, targets: Ints, vertex: int, delta: int) -> Ints:
    """The vertices within distance `delta` of `vertex`, itself included, in rising order."""
    centre = np.array([vertex], dtype=np.int64)
    return reach(np.asarray(offsets), np.asarray(targets), centre, delta)


def k_breve_some(
    offsets: Ints, targets: Ints, vertices: ArrayLike, delta: int, cores: Ints | None = None
) -> tuple[Ints, int]:
    """The `k_breve` of `vertices`, and how many times a list was read for it.

    `cores`, every vertex's core number or an upper bound on it, only saves time.
    """
    offsets, targets = np.asarray(offsets), np.asarray(targets)
    asked = np.asarray(vertices, dtype=np.int64)
    if delta == 0 or not len(asked):
        return np.zeros(len(asked), dtype=np.int64), 0
    centres = distinct(asked)
    search = _BallSearch(offsets, targets, centres, cores)
    radius = 1
    while radius < delta and search.is_open():
        search.raise_lower_bounds(radius, search.lower + 1)
        radius *= 2
    if delta > 1:
        # Most vertices reach their upper bound, which takes only the deepest part of the ball.
        tried = search.upper
        search.raise_lower_bounds(delta, tried)
        search.upper = np.minimum(search.upper, tried - 1)  # For those that did not reach it.
    search.raise_lower_bounds(delta, search.lower + 1)
    return search.lower[centres.searchsorted(asked)], search.lists_read


class _BallSearch:
    """Bounds on the `k_breve` of each centre."""

    def __init__(self, offsets: Ints, targets: Ints, centres: Ints, cores: Ints | None) -> None:
        self._offsets, self._targets = offsets, targets
        self._size = len(offsets) - 1
        self._centres = centres
        self._cores = cores
        self._entries_read = 0
        if cores is None:
            self.upper, self.lists_read = k_hat_some(offsets, targets, centres, 2)
        else:
            self.upper, self.lists_read = cores[centres].astype(np.int64), len(centres)
        self.lower: Ints = np.minimum(spans(offsets, centres)[1], 1)

    def is_open(self) -> bool:
        return bool((self.lower < self.upper).any())

    def raise_lower_bounds(self, radius: int, floors: Ints) -> None:
        """Decompose each unsettled ball, less the vertices that cannot be in its floor's core."""
        for batch, keys in self._balls(np.flatnonzero(self.lower < self.upper), radius):
            copies, members = np.divmod(keys, self._size)
            degrees = spans(self._offsets, members)[1]
            bounds = degrees if self._cores is None else self._cores[members]
            is_centre = members == self._centres[batch][copies]
            kept = np.flatnonzero((bounds >= floors[batch][copies]) | is_centre)
            edges = copies[kept].searchsorted(np.arange(len(batch) + 1))
            # A vertex takes memory too, so it counts as at least its share of the entries.
            weights = degrees[kept].clip(min=_MAX_COPIED_ENTRIES // _MAX_COPIED_VERTICES)
            sizes = np.add.reduceat(weights, edges[:-1])
            for run in runs(sizes, _MAX_COPIED_ENTRIES):
                part = kept[edges[run.start] : edges[run.stop]]
                found = self._decompose(keys[part], int(sizes[run].sum()))[is_centre[part]]
                self.lower[batch[run]] = np.maximum(self.lower[batch[run]], found)

    def _balls(self, which: Ints, radius: int) -> Iterator[tuple[Ints, Ints]]:
        """Batches of `which` with the keys of their balls, as many at a time as memory allows."""
        count = 256
        while len(which):
            batch = which[:count]
            centres = self._centres[batch] + self._size * np.arange(len(batch))
            limit = _MAX_REACHED_ENTRIES if len(batch) > 1 else None
            try:
                keys = reach(self._offsets, self._targets, centres, radius, limit)
            except TooLarge:
                count = len(batch) // 2
                continue
            yield batch, keys
            which = which[len(batch) :]
            if 8 * len(keys) < _MAX_REACHED_ENTRIES:
                count *= 2

    def _decompose(self, keys: Ints, entries: int) -> Ints:
        self.lists_read += len(keys)
        self._entries_read += entries
        if self._cores is None and self._entries_read > 4 * len(self._targets):
            # The tightest bounds now cost less than what has been spent without them.
            self._cores = core_numbers(self._offsets, self._targets)
            self.upper = np.minimum(self.upper, self._cores[self._centres])
            self.lists_read += self._size
        if entries > _MAX_COPIED_ENTRIES:  # A ball this large is alone in its batch.
            return core_numbers_within(self._offsets, self._targets, keys % self._size)
        return core_numbers(*induced(self._offsets, self._targets, keys))
