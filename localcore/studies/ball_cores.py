"""`k_breve` for an evaluation, where the core numbers are known and the balls overlap heavily.

A query copies and decomposes one ball (`localcore.cores.balls`). Here 64 balls are peeled side by
side on the rows they share, and each only at the thresholds of a bisection that starts at the true
core number, which usually settles it.
"""

import numpy as np
from numpy.typing import NDArray

from localcore.cores.csr import Ints
from localcore.progress import progress
from localcore.studies.distances import LANES, Distances, lanes_of


class BallCores:
    """The core numbers of vertices within their balls."""

    def __init__(self, distances: Distances, cores: Ints) -> None:
        self._distances, self._cores = distances, cores
        narrow = np.diff(distances.matrix.indptr).max() <= np.iinfo(np.int16).max
        self._matrix = distances.matrix.astype(np.int16 if narrow else np.int32)

    def k_breve(self, vertices: Ints, delta: int, floors: Ints) -> Ints:
        """Each vertex's `k_breve`, or its floor if that is higher."""
        truth = self._cores[vertices]
        if delta >= self._distances.diameter:
            return truth
        values = floors.copy()
        unsure = np.flatnonzero(floors < truth)
        unsure = unsure[np.argsort(truth[unsure], kind="stable")]  # Like cores share most rows.
        with progress(f"k_breve at δ = {delta}", len(unsure)) as advance:
            for first in range(0, len(unsure), LANES):
                block = unsure[first : first + LANES]
                values[block] = self._bisect(vertices[block], delta, floors[block])
                advance(len(block))
        return values

    def _bisect(self, centres: Ints, delta: int, low: Ints) -> Ints:
        balls = self._distances.balls(centres, delta)
        members = np.flatnonzero(balls != 0)
        high = self._cores[centres]
        tried = high.copy()
        while len(lanes := np.flatnonzero(low < high)):
            thresholds = tried[lanes]
            rows = members[self._cores[members] >= thresholds.min()]
            alive = lanes_of(balls[rows]).take(lanes, axis=1)
            alive &= self._cores[rows, None] >= thresholds
            survives = self._peel(rows, alive, thresholds, rows.searchsorted(centres[lanes]))
            low[lanes[survives]] = thresholds[survives]
            high[lanes[~survives]] = thresholds[~survives] - 1
            tried = (low + high + 1) // 2
        return low

    def _peel(
        self, rows: Ints, alive: NDArray[np.bool_], thresholds: Ints, centre_rows: Ints
    ) -> NDArray[np.bool_]:
        """Whether each centre is in the core, at its threshold, of its column of `alive`."""
        edges, counter = self._matrix[rows][:, rows], self._matrix.dtype
        centres = centre_rows, np.arange(len(thresholds))
        spare = edges @ alive.astype(counter) - thresholds.astype(counter)
        while True:
            # A column whose centre has gone is left as it is.
            gone = alive & (spare < 0) & alive[centres]
            changed = np.flatnonzero(gone.any(axis=1))
            if not len(changed):
                return alive[centres]
            alive ^= gone
            spare -= edges[changed].T @ gone[changed].astype(counter)
