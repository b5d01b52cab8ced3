"""For graphs whose support is not symmetric: vertex i's list holds those that support it."""

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, Lists, distinct, gather, pieces
from localcore.kernels.decomposition import core_numbers
from localcore.kernels.subgraphs import induced
from localcore.kernels.waves import spread


def transposed(offsets: Ints, targets: Ints) -> Lists:
    """Each vertex's dependents, placed a piece at a time so that only the result is large."""
    size = len(offsets) - 1
    everyone, ends = np.arange(size), np.zeros(size + 1, np.int64)
    for _, entries, _ in pieces(offsets, targets, everyone):
        np.add.at(ends[1:], entries, 1)
    starts = ends.cumsum()
    free, dependents = starts[:-1].copy(), np.empty(len(targets), targets.dtype)
    for which, entries, lengths in pieces(offsets, targets, everyone):
        order = entries.argsort(kind="stable")
        entries = entries[order]
        places = free[entries] + np.arange(len(entries)) - entries.searchsorted(entries)
        dependents[places] = everyone[which].repeat(lengths)[order]
        np.add.at(free, entries, 1)
    return starts, dependents


def layers(
    offsets: Ints, targets: Ints, root: int, allowed: NDArray[np.bool_] | None, radius: int
) -> Ints:
    """The vertices within `radius` of `root`, nearest first, by way of `allowed` ones alone."""
    is_free = np.ones(len(offsets) - 1, np.bool_) if allowed is None else allowed.copy()
    is_free[root] = False
    free, offset, target = is_free.data, offsets.data, targets.data

    def wide(layer: Ints) -> Ints:
        entries, _ = gather(offsets, targets, layer)
        is_free[found := distinct(entries[is_free[entries]])] = False
        return found

    def narrow(v: int, found: list[int]) -> None:
        for u in target[offset[v] : offset[v + 1]]:
            if free[u]:
                free[u] = False
                found.append(u)

    return spread(np.array([root]), wide, narrow, radius)


def k_breve_directed(offsets: Ints, targets: Ints, vertices: Ints, delta: int, cores: Ints) -> Ints:
    """Each vertex's core number among those that it reaches in `delta` steps."""
    values = np.zeros(len(vertices), np.int64)
    for at, v in enumerate(vertices.tolist()):
        if cores[v]:
            ball = layers(offsets, targets, v, None, delta)
            members = np.sort(ball[cores[ball] > 0])
            inner = induced(offsets, targets, members)
            values[at] = core_numbers(*inner, None, transposed(*inner))[members.searchsorted(v)]
    return values
