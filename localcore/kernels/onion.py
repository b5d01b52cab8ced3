"""Peeling in rounds, where each vertex has its own threshold: for onion layers and (α, β)-cores."""

from typing import Any

import numpy as np

from localcore.kernels.csr import Ints, Lists, arcs
from localcore.kernels.decomposition import remove_wave
from localcore.kernels.waves import spread
from localcore.kernels.weights import Weights


def falling_rounds(dependents: Lists, spare: Ints, weights: Weights | None = None) -> Ints:
    """The round in which each vertex is removed, from 1; or 0 if it stays.

    A vertex is removed once it has lost `spare` of its support: in round 1 if that is 0 or less.
    """
    offsets, targets = dependents
    rounds = (spare <= 0).astype(np.int64)
    round_of, offset, target = rounds.data, offsets.data, targets.data
    left: Any = spare if spare.dtype == object else spare.data

    def wide(wave: Ints) -> Ints:
        fallen = remove_wave(offsets, targets, spare, wave, 0, weights)
        rounds[fallen] = rounds[wave[0]] + 1
        return fallen

    def narrow(v: int, fallen: list[int]) -> None:
        start, end = offset[v], offset[v + 1]
        amounts = weights and iter(weights.take(slice(start, end)).tolist())
        for u in target[start:end]:
            amount = next(amounts) if amounts else 1
            if (had := left[u]) > 0:
                left[u] = had - amount
                if had <= amount:
                    round_of[u] = round_of[v] + 1
                    fallen.append(u)

    spread(np.flatnonzero(rounds), wide, narrow)
    return rounds


def onion_layers(dependents: Lists, cores: Ints, weights: Weights | None = None) -> Ints:
    """The round of the ordinary peeling in which each vertex falls (Hébert-Dufresne et al., 2016).

    The core numbers tell each shell's support from deeper ones, so all shells are peeled at once.
    `weights` are in the order of `dependents`.
    """
    _, shell = np.unique(cores, return_inverse=True)
    support = np.zeros(len(cores), weights.dtype if weights else np.int64)
    counts, is_inside = np.zeros(len(cores) + 1, np.int64), np.empty(len(dependents[1]), np.bool_)
    done = 0
    for owners, entries in arcs(dependents, np.arange(len(cores))):
        gap = shell.take(owners) - shell.take(entries)
        lasting = np.flatnonzero(gap >= 0)
        np.add.at(support, entries.take(lasting), weights.take(done + lasting) if weights else 1)
        np.add.at(counts[1:], owners.compress(gap == 0), 1)
        is_inside[done : done + len(gap)], done = gap == 0, done + len(gap)
    inner = weights and weights.with_values(weights.values[is_inside])
    lists = counts.cumsum(), np.asarray(dependents[1])[is_inside]
    rounds = falling_rounds(lists, support - cores, inner)
    taken = np.zeros(int(shell.max(initial=0)) + 1, np.int64)
    np.maximum.at(taken, shell, rounds)
    layers: Ints = (taken.cumsum() - taken)[shell] + rounds
    return layers
