"""Where the estimators are known in closed form: worst-case trees and random graphs."""

from __future__ import annotations

import itertools
import math
import numbers
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from localcore.engine.arguments import whole_number
from localcore.errors import UsageError, import_extra

if TYPE_CHECKING:
    import networkx as nx

MAX_TREE_EDGES = 10_000_000
MAX_MEAN_DEGREE = 100_000


def worst_case_tree(branching: int, levels: int, *, joined: bool = False) -> nx.Graph[int]:
    """A graph whose root, vertex 0, misleads an estimator for as long as possible.

    Parameters
    ----------
    branching, levels
        The tree `T` has `levels` levels, and `branching` children under each inner vertex.
        Its root has core number 1, but ``k_hat == branching`` while ``delta <= levels - 2``.
    joined
        Give `T'` instead, which adds `branching` vertices, each joined to every leaf. Its root
        has core number `branching`, but ``k_breve <= 1`` while ``delta <= levels - 1``.
    """
    import networkx as nx

    branching = whole_number("branching", branching, 1, MAX_TREE_EDGES)
    levels = whole_number("levels", levels, 1, MAX_TREE_EDGES)
    size = leaves = 1
    for _ in range(levels - 1):
        leaves *= branching
        size += leaves
        if size + joined * branching * leaves > MAX_TREE_EDGES:
            raise UsageError(
                f"that tree is past the limit of {MAX_TREE_EDGES:,} edges; use fewer levels"
            )
    tree: nx.Graph[int] = nx.full_rary_tree(branching, size)
    if joined:
        added = range(size, size + branching)
        tree.add_edges_from(itertools.product(range(size - leaves, size), added))
    return tree


def erdos_renyi_law(mean_degree: float, delta: int) -> NDArray[np.float64]:
    """The distribution of `k_hat` at radius `delta` in a large Erdős–Rényi graph.

    Entry k is the probability that ``k_hat == k``. The array reaches far enough that less than
    1e-12 is left out. As `delta` grows this tends to the law of the core number itself.
    """
    if not (isinstance(mean_degree, numbers.Real) and 0 <= float(mean_degree) <= MAX_MEAN_DEGREE):
        raise UsageError(
            f"mean_degree must be a number from 0 to {MAX_MEAN_DEGREE:,}, not {mean_degree!r}"
        )
    delta = whole_number("delta", delta, 0)
    poisson = import_extra("scipy.stats", "studies").poisson
    thresholds = np.arange(math.ceil(mean_degree + 8 * math.sqrt(mean_degree)) + 20)
    # Such a graph is locally a tree, so neighbours meet a threshold independently. Each has the
    # edge it was reached by, and needs threshold − 1 more.
    neighbor_meets = np.ones(len(thresholds))
    for _ in range(delta):
        before = neighbor_meets
        neighbor_meets = np.minimum(before, poisson.sf(thresholds - 2, mean_degree * before))
        if np.array_equal(neighbor_meets, before):
            break
    at_least = poisson.sf(thresholds - 1, mean_degree * neighbor_meets)
    law: NDArray[np.float64] = at_least[:-1] - at_least[1:]
    return law
