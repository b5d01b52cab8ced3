"""The diameter of a whole graph, and the sizes of its balls."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from localcore.errors import import_extra
from localcore.kernels.csr import Ints
from localcore.kernels.lanes import LANES, Sweeper, count_lanes

# A sweep reads every edge at each level, so past this depth plain searches are quicker.
_DEEPEST_SWEEP = 200
_SEARCHES_BEFORE_SWEEPING = 64


class Distances:
    """Breadth-first searches over a graph in CSR form."""

    def __init__(self, offsets: Ints, targets: Ints) -> None:
        sparse = import_extra("scipy.sparse", "studies")
        self._csgraph = import_extra("scipy.sparse.csgraph", "studies")
        self._degrees = np.diff(offsets)
        self._size = len(self._degrees)
        self._sweeper = Sweeper(np.asarray(offsets), np.asarray(targets, dtype=np.intp))
        self._matrix = sparse.csr_array(
            (np.ones(len(targets)), np.array(targets), np.array(offsets)), (self._size, self._size)
        )
        self.components, labels = self._csgraph.connected_components(self._matrix, directed=False)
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
                for level, (_, words) in enumerate(self._sweeper.levels(block, radius)):
                    shells[:, level] = count_lanes(words, np.zeros(1, int))[0, : len(block)]
            yield shells.cumsum(axis=1)

    def _bound_diameter(self, component_sizes: Ints) -> int:
        """Takes and Kosters' method: a search from one vertex bounds every other's eccentricity."""
        low, high = np.zeros(self._size), component_sizes - 1.0
        diameter = searches = 0
        while len(candidates := np.flatnonzero(high > diameter)):
            if searches >= _SEARCHES_BEFORE_SWEEPING and diameter <= _DEEPEST_SWEEP:
                # Where all eccentricities are alike, as in a random graph, bounds rule out few.
                centres = candidates[:LANES]
                diameter = max(
                    diameter, sum(1 for _ in self._sweeper.levels(centres, self._size)) - 1
                )
                high[centres] = 0
                continue
            # Alternate a peripheral vertex, which raises the diameter found, and a central one,
            # which lowers the others' upper bounds.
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
        distance: NDArray[np.float64] = self._csgraph.dijkstra(self._matrix, indices=centre)
        return distance
