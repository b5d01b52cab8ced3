"""The two halves of a certificate, from whole arrays whose core numbers are known."""

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, Lists, degrees_of_all, distinct, gather
from localcore.kernels.decomposition import remove_wave


def witness(offsets: Ints, targets: Ints, cores: Ints, root: int) -> tuple[Ints, Ints]:
    """Members, and a row for each of as many neighbours among them as the root's core number."""
    k, degrees = int(cores[root]), degrees_of_all(offsets)
    is_member = np.zeros(len(cores), np.bool_)
    frontier: Ints = np.array([root])
    members, picks = [], []
    while len(frontier):
        is_member[frontier] = True
        entries, lengths = gather(offsets, targets, frontier)
        # All prefer the same deep hubs, so that the witness soon closes.
        keys = -degrees[entries], -cores[entries], ~is_member[entries]
        chosen = _first(entries, lengths, keys, np.full(len(frontier), k))
        members.append(frontier)
        picks.append(chosen.reshape(len(frontier), k))
        frontier = distinct(chosen[~is_member[chosen]])
    return np.concatenate(members), np.concatenate(picks)


def peeling(offsets: Ints, targets: Ints, k: int, root: int, dependents: Lists | None) -> Ints:
    """Removals, each at degree `k` or less, that end with `root`; only those it depends on."""
    degrees = degrees_of_all(offsets)
    left, wave = degrees.copy(), np.full(len(degrees), len(degrees), degrees.dtype)
    frontier: Ints = np.flatnonzero(left <= k)
    for number in range(len(degrees)):
        wave[frontier] = number
        if left[root] <= k:
            break
        frontier = remove_wave(*(dependents or (offsets, targets)), left, frontier, k)
    is_needed = np.zeros(len(degrees), np.bool_)
    frontier = np.array([root])
    while len(frontier):
        is_needed[frontier] = True
        frontier = frontier[degrees[frontier] > k]
        entries, lengths = gather(offsets, targets, frontier)
        keys = wave[entries], ~is_needed[entries], wave[entries] >= wave[frontier].repeat(lengths)
        chosen = _first(entries, lengths, keys, lengths - k)
        frontier = distinct(chosen[~is_needed[chosen]])
    needed = np.flatnonzero(is_needed)
    return needed[wave[needed].argsort(kind="stable")]


def _first(
    entries: Ints, lengths: Ints, keys: tuple[Ints | NDArray[np.bool_], ...], counts: Ints
) -> Ints:
    """Of each list, the `counts` entries with the least keys. The last key matters most."""
    owners = np.arange(len(lengths)).repeat(lengths)
    ranks = np.arange(len(entries)) - (lengths.cumsum() - lengths)[owners]
    chosen: Ints = entries[np.lexsort((*keys, owners))][ranks < counts[owners]]
    return chosen
