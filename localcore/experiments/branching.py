"""Exact probabilities over independent clusters: a dynamic programme, and branching."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]

_UNCHECKED_LEVELS = 8
"""The first levels have so few branches that pruning them costs more than it saves."""
_MAX_STATES = 1 << 32
"""Counters with more states than this seldom coincide, so merging is not tried."""


@functools.lru_cache(maxsize=1 << 12)
def chance_of_total(weights: tuple[int, ...], total: int, chance: float) -> float:
    """The chance that the weights, each drawn with `chance`, reach `total` (Ugander and others)."""
    if total <= 0:
        return 1.0
    if sum(weights) < total:
        return 0.0
    reaches = np.zeros(total + 1)
    reaches[0] = 1.0
    for weight in weights:
        drawn = np.ones(total + 1)
        drawn[weight:] = reaches[: max(total + 1 - weight, 0)]
        reaches += chance * (drawn - reaches)
    return float(reaches[total])


def branch(
    succeeds: Callable[[Ints], Flags],
    gains: Ints,
    chance: float,
    max_branches: int,
    thresholds: Ints | None = None,
) -> tuple[Floats, Floats]:
    """Proved bounds on the chances of monotone events: adding a cluster to the arm undoes none.

    Clusters are decided one at a time, in order. A branch ends when each event either fails with
    all the undecided clusters in the arm or succeeds with none of them.

    Parameters
    ----------
    succeeds
        Maps counters (a row a counter, a column a branch) to outcomes (a row an event).
    gains
        What each cluster (a column) adds to each counter when it is in the arm.
    max_branches
        Stop once more are open. Where that leaves an event undecided, its bounds differ.
    thresholds
        One for each counter, if the events depend only on which counters reach theirs.
        Equivalent branches are then merged before the search gives up.
    """
    gains = gains.astype(np.min_scalar_type(int(gains.sum(axis=1).max(initial=0))))
    counters, mass = np.zeros((len(gains), 1), gains.dtype), np.ones(1)
    low: Floats | float = 0.0
    for level in itertools.count():
        if level >= min(_UNCHECKED_LEVELS, gains.shape[1]):
            rest = gains[:, level:].sum(axis=1, keepdims=True, dtype=gains.dtype)
            outcomes = succeeds(np.concatenate([counters, counters + rest], axis=1))
            won = outcomes[:, : len(mass)]
            undecided = outcomes[:, len(mass) :] & ~won
            still_open = undecided.any(axis=0)
            kept = np.flatnonzero(still_open)
            going_on = counters.take(kept, axis=1), mass[kept]
            if len(kept) > max_branches and thresholds is not None:
                going_on = _merged(*going_on, rest, thresholds)
            if not 0 < len(going_on[1]) <= max_branches:
                break
            low = low + _weigh(won, mass * ~still_open)
            counters, mass = going_on
        counters = np.concatenate([counters, counters + gains[:, level, None]], axis=1)
        mass = np.concatenate([mass * (1 - chance), mass * chance])
    proved = low + _weigh(won, mass)
    return proved, proved + _weigh(undecided, mass)


def _merged(counters: Ints, mass: Floats, rest: Ints, thresholds: Ints) -> tuple[Ints, Floats]:
    """Merge branches that differ only in counters that reached their threshold, or cannot."""
    sizes = [threshold + 1 for threshold in thresholds[:, 0].tolist()]
    if math.prod(sizes) > _MAX_STATES:
        return counters, mass
    states = np.minimum(counters, thresholds) * (counters + rest >= thresholds)
    codes = np.cumprod([1, *sizes[:-1]]) @ states
    _, firsts, group = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)  # This order does not depend on the counters' order.
    return counters.take(firsts[order], axis=1), np.bincount(group, mass)[order].astype(float)


def _weigh(flags: Flags, mass: Floats) -> Floats:
    # Not a matrix product, whose rounding depends on the order of the rows.
    total: Floats = np.multiply(flags, mass, order="C").sum(axis=1)
    return total
