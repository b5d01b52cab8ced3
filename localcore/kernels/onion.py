"""Peeling in rounds, where each vertex has a need of its own."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, Lists, pieces
from localcore.kernels.decomposition import remove_wave
from localcore.kernels.waves import spread


def falling_rounds(dependents: Lists, spare: Ints) -> Ints:
    """The round in which each vertex falls, from 1; or 0 if it stays.

    A vertex falls once it has lost `spare` of its support, at once if that is 0 or less.
    """
    offsets, targets = dependents
    rounds = (spare <= 0).astype(np.int64)
    round_of, left, offset, target = rounds.data, spare.data, offsets.data, targets.data

    def wide(wave: Ints) -> Ints:
        fallen = remove_wave(offsets, targets, spare, wave, 0)
        rounds[fallen] = rounds[wave[0]] + 1
        return fallen

    def narrow(v: int, fallen: list[int]) -> None:
        for u in target[offset[v] : offset[v + 1]]:
            if not round_of[u]:
                left[u] -= 1
                if left[u] <= 0:
                    round_of[u] = round_of[v] + 1
                    fallen.append(u)

    spread(np.flatnonzero(rounds), wide, narrow, len(spare))
    return rounds


def onion_layers(dependents: Lists, cores: Ints) -> Ints:
    """The round of the ordinary peeling in which each vertex falls (Hébert-Dufresne et al., 2016).

    Once the shells are known, none has to wait for another, so all are peeled together.
    """
    _, shell = np.unique(cores, return_inverse=True)
    support, counts = np.zeros(len(cores), np.int64), np.zeros(len(cores) + 1, np.int64)
    lists = [dependents[1][:0]]
    for owners, entries in arcs(dependents, np.arange(len(cores))):
        gap = shell.take(owners) - shell.take(entries)
        np.add.at(support, entries.compress(gap >= 0), 1)
        np.add.at(counts[1:], owners.compress(is_inside := gap == 0), 1)
        lists.append(entries.compress(is_inside).astype(lists[0].dtype))
    rounds = falling_rounds((counts.cumsum(), np.concatenate(lists)), support - cores)
    taken = np.zeros(int(shell.max(initial=0)) + 1, np.int64)
    np.maximum.at(taken, shell, rounds)
    layers: Ints = (taken.cumsum() - taken)[shell] + rounds
    return layers


def arcs(lists: Lists, vertices: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Each entry of these vertices' lists beside its owner, a piece at a time."""
    for which, entries, lengths in pieces(*lists, vertices):
        yield vertices[which].repeat(lengths), entries


def arcs_among(lists: Lists, is_member: NDArray[np.bool_]) -> Iterator[tuple[Ints, Ints]]:
    for owners, entries in arcs(lists, np.flatnonzero(is_member)):
        is_inside = is_member.take(entries)
        yield owners.compress(is_inside), entries.compress(is_inside)
