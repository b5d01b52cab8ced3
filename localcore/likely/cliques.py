"""The largest near-clique around a vertex, whose depth peeling with chances puts too low."""

from typing import NamedTuple

import numpy as np

from localcore.likely.sample import Arrays, Reals

_MOST_NEIGHBORS = 40


class Cliques(NamedTuple):
    depths: Reals
    """For each root, the core number that its densest set of neighbours alone would give it."""
    overlaps: Reals
    """For each, the mean share of the shorter list that it has in common with a read neighbour."""


def cliques_of(sample: Arrays) -> Cliques:
    """A read neighbour and the neighbours that it shares with the root are a candidate set.

    The lists of the set's other read members tell how dense it is.
    """
    depths, overlaps = np.zeros((2, sample.roots))
    place, lengths = np.full(len(sample.vertices), -1), np.diff(sample.starts)
    for root in range(sample.roots):
        around = sample.entries(root)
        read = around[around < sample.read]
        if not len(read):
            continue
        read = read[np.argsort(sample.keys[read])[:_MOST_NEIGHBORS]]
        place[around] = np.arange(len(around))
        sets = np.zeros((len(read), len(around) + 1), np.float32)
        for row, v in zip(sets, read.tolist(), strict=True):
            row[place[sample.entries(v)]] = 1
        is_member = sets[:, place[read]]
        sets[np.arange(len(read)), place[read]] = 1
        place[around] = -1
        shared = sets[:, :-1] @ sets[:, :-1].T
        sizes, members = shared.diagonal(), is_member.sum(axis=1)
        shares = (shared * is_member).sum(axis=1) / sizes
        usual = (shares.sum() + 0.8) / (members.sum() + 1)
        densities = (shares + usual / 2) / (members + 0.5)
        depths[root] = (sizes * densities**2).max()
        overlaps[root] = ((sizes - 1) / lengths[read].clip(1, len(around))).mean()
    return Cliques(depths, overlaps)
