"""`k_breve` on arrays: a vertex's core number within its ball.

Any part of the ball gives a lower bound, and the core number or `k_hat` an upper one. So small
balls are tried first, and a vertex whose own upper bound is too low to help is left out.
Small balls are copied and decomposed in batches; many large ones go to `SharedBalls`.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from localcore.kernels.bands import s_core_numbers
from localcore.kernels.csr import Ints, distinct, runs, spans
from localcore.kernels.decomposition import core_numbers, core_numbers_within
from localcore.kernels.directed import transposed
from localcore.kernels.lanes import LANES
from localcore.kernels.rounds import k_hat_some
from localcore.kernels.shared_balls import SharedBalls
from localcore.kernels.subgraphs import TooLarge, induced, reach
from localcore.kernels.weights import Weights

# Entries read to find one batch of balls, and to copy one batch of their subgraphs.
_MAX_REACHED_ENTRIES = 1 << 19
_MAX_COPIED_ENTRIES = 1 << 21
_MAX_COPIED_VERTICES = 1 << 17
# `SharedBalls` pays from this many balls, each with this many entries plus this share of the graph.
_MIN_SHARED_BALLS = 8
_MIN_SHARED_ENTRIES = 1000
_MIN_SHARED_FRACTION = 1 / 16


def k_breve_some(
    offsets: Ints,
    targets: Ints,
    vertices: ArrayLike,
    delta: int,
    cores: Ints | None = None,
    floors: Ints | None = None,
    is_directed: bool = False,
    weights: Weights | None = None,
) -> tuple[Ints, int]:
    """The `k_breve` of `vertices`, and how many times a list was read for it.

    `cores` has every vertex's core number; it changes no result, but tightens the upper bounds.
    `floors` has a lower bound on every vertex's core number, and results are raised to it.
    With a direction or weights, `cores` must be given.
    """
    offsets, targets = np.asarray(offsets), np.asarray(targets)
    asked = np.asarray(vertices, dtype=np.int64)
    if delta == 0 or not len(asked):
        return np.zeros(len(asked), dtype=np.int64) if floors is None else floors[asked], 0
    centres = distinct(asked)
    search = _BallSearch(offsets, targets, centres, cores, is_directed, weights)
    if floors is None:
        radius = 1
        while radius < delta and search.is_open() and not search.is_worth_sharing(radius):
            search.raise_lower_bounds(radius, search.lower + 1)
            radius *= 2
    else:
        search.lower = np.maximum(search.lower, floors[centres])
    if search.is_worth_sharing(delta):
        search.share(delta)
    if delta > 1:
        # Most vertices reach their upper bound, which takes only the deepest part of the ball.
        tried = search.upper
        search.raise_lower_bounds(delta, tried)
        search.upper = np.minimum(search.upper, tried - 1)  # For those that did not reach it.
    search.raise_lower_bounds(delta, search.lower + 1)
    return search.lower[centres.searchsorted(asked)], search.lists_read


class _BallSearch:
    """Bounds on the `k_breve` of each centre."""

    def __init__(
        self,
        offsets: Ints,
        targets: Ints,
        centres: Ints,
        cores: Ints | None,
        is_directed: bool,
        weights: Weights | None,
    ) -> None:
        self._is_directed, self._weights = is_directed, weights
        self._is_plain = not (is_directed or weights)
        self._offsets, self._targets = offsets, targets
        self._size = len(offsets) - 1
        self._centres = centres
        self._cores = cores
        self._entries_read = 0
        dtype = weights.dtype if weights else np.int64
        if cores is None:
            self.upper, self.lists_read = k_hat_some(offsets, targets, centres, 2)
        else:
            self.upper, self.lists_read = cores[centres].astype(dtype), len(centres)
        self.lower: Ints = np.minimum(spans(offsets, centres)[1], int(self._is_plain)).astype(dtype)

    def is_open(self) -> bool:
        return bool((self.lower < self.upper).any())

    def is_worth_sharing(self, radius: int) -> bool:
        """Whether the unsettled balls are many and large, to judge by a few of them."""
        centres = self._centres[self.lower < self.upper]
        if len(centres) < _MIN_SHARED_BALLS or not self._is_plain:
            return False
        entries = _MIN_SHARED_ENTRIES + (self._size + len(self._targets)) * _MIN_SHARED_FRACTION
        if self._cores is None:  # Sharing also needs a decomposition; spread its cost.
            entries += len(self._targets) / len(centres)
        few = centres[:: len(centres) // _MIN_SHARED_BALLS]
        keys, limit = few + self._size * np.arange(len(few)), int(entries * len(few))
        try:
            members = reach(self._offsets, self._targets, keys, radius, limit) % self._size
        except TooLarge:
            return True
        return bool(spans(self._offsets, members)[1].sum() > limit)

    def share(self, radius: int) -> None:
        """Narrow the unsettled bounds with `SharedBalls`, 64 balls at a time."""
        cores = self._decompose_all() if self._cores is None else self._cores
        balls = SharedBalls(self._offsets, self._targets, cores)
        which = np.flatnonzero(self.lower < self.upper)
        # Centres with similar bounds need similar lists, so they share a block.
        which = which[self.upper[which].argsort(kind="stable")]
        for first in range(0, len(which), LANES):
            block = which[first : first + LANES]
            self.lower[block], self.upper[block] = balls.narrow(
                self._centres[block], radius, self.lower[block], self.upper[block]
            )
        self.lists_read += balls.lists_read

    def raise_lower_bounds(self, radius: int, floors: Ints) -> None:
        """Decompose each unsettled ball, less the vertices whose core number is below its floor."""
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
                keys = reach(
                    self._offsets, self._targets, centres, radius, limit, self._is_directed
                )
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
            # The whole graph's core numbers now cost less than has been spent without them.
            self._decompose_all()
        lists, weights = (self._offsets, self._targets), None
        if entries > _MAX_COPIED_ENTRIES and self._is_plain:  # It is alone in its batch.
            return core_numbers_within(*lists, keys % self._size)
        if self._weights:
            offsets, targets, weights = self._weights.induced(*lists, keys)
        else:
            offsets, targets = induced(*lists, keys)
        dependents = transposed(offsets, targets, weights) if self._is_directed else None
        return s_core_numbers(offsets, targets, weights, None, dependents)

    def _decompose_all(self) -> Ints:
        self._cores = core_numbers(self._offsets, self._targets)
        self.upper = np.minimum(self.upper, self._cores[self._centres])
        self.lists_read += self._size
        return self._cores
