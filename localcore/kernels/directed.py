"""For graphs whose support is not symmetric: vertex i's list holds those that support it."""

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, Lists, distinct, gather, pieces
from localcore.kernels.decomposition import core_numbers
from localcore.kernels.subgraphs import induced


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
    found: list[Ints] = [np.array([root])]
    while len(found[-1]) and len(found) <= radius:
        is_free[found[-1]] = False
        entries, _ = gather(offsets, targets, found[-1])
        found.append(distinct(entries[is_free[entries]]))
    return np.concatenate(found)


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
