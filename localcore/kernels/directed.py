"""Kernels that also serve directed graphs, in which vertex i's list holds its supporters."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, Lists, cut_spans, distinct, gather, pieces, places_in
from localcore.kernels.waves import spread
from localcore.kernels.weights import Weights


def transposed(offsets: Ints, targets: Ints, weights: Weights | None = None) -> Lists:
    """The lists of each vertex's dependents. It also sets `weights.of_dependents`.

    Entries are placed a piece at a time, so that only the result is large.
    """
    size = len(offsets) - 1
    everyone, ends = np.arange(size), np.zeros(size + 1, np.int64)
    for _, entries, _ in pieces(offsets, targets, everyone):
        np.add.at(ends[1:], entries, 1)
    starts = ends.cumsum()
    free, dependents = starts[:-1].copy(), np.empty(len(targets), targets.dtype)
    values: NDArray[Any] = np.empty_like(weights.values if weights else dependents[:0])
    for which, firsts, lengths in cut_spans(offsets, everyone):
        entries = targets.take(old_places := places_in(firsts, lengths))
        order = entries.argsort(kind="stable")
        entries = entries[order]
        places = free[entries] + np.arange(len(entries)) - entries.searchsorted(entries)
        dependents[places] = everyone[which].repeat(lengths)[order]
        np.add.at(free, entries, 1)
        if weights:
            values[places] = weights.values[old_places[order]]
    if weights:
        weights.of_dependents = weights.with_values(values)
    return starts, dependents


def layers(offsets: Ints, targets: Ints, root: int, allowed: NDArray[np.bool_]) -> Ints:
    """The vertices that `root` reaches by way of `allowed` ones alone, nearest first."""
    is_free = allowed.copy()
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

    return spread(np.array([root]), wide, narrow)
