"""Connected components, by a union-find that takes many edges at once."""

from collections.abc import Iterable

import numpy as np

from localcore.kernels.csr import Ints


def components(edges: Iterable[tuple[Ints, Ints]], members: Ints, size: int) -> Ints:
    """The component of each member, numbered from 1 by falling size."""
    parents = np.arange(size)
    for tails, heads in edges:
        while len(tails):
            tails, heads = _roots(parents, tails), _roots(parents, heads)
            tails, heads = tails[is_apart := tails != heads], heads[is_apart]
            np.minimum.at(parents, np.maximum(tails, heads), np.minimum(tails, heads))
    _, found, sizes = np.unique(_roots(parents, members), return_inverse=True, return_counts=True)
    numbers: Ints = 1 + (-sizes).argsort(kind="stable").argsort()[found]
    return numbers


def _roots(parents: Ints, vertices: Ints) -> Ints:
    """The root of each vertex's tree. Each step points at grandparents, which halves the paths."""
    above = parents.take(vertices)
    while ((higher := parents.take(above)) != above).any():
        parents[vertices] = above = higher
    return above
