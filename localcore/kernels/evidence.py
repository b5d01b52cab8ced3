"""A certificate's witness and peeling (see `proofs/checker.py`), from all core numbers."""

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, Lists, degrees_of_all, distinct, gather
from localcore.kernels.decomposition import remove_wave
from localcore.kernels.waves import spread

_LONG_LIST = 100


def witness(offsets: Ints, targets: Ints, cores: Ints, root: int) -> tuple[Ints, Ints]:
    """The witness's members, and for each a row of as many neighbours among them as it needs."""
    k, degrees = int(cores[root]), degrees_of_all(offsets)
    is_member = np.zeros(len(cores), np.bool_)
    is_member[root] = True
    member, offset, target = is_member.data, offsets.data, targets.data
    core, degree = cores.data, degrees.data
    picks: list[int] = []

    # Every member prefers members, and then deep hubs, which keeps the witness small.
    def wide(wave: Ints) -> Ints:
        entries, lengths = gather(offsets, targets, wave)
        keys = -degrees[entries], -cores[entries], ~is_member[entries]
        chosen = _first(entries, lengths, keys, np.full(len(wave), k))
        picks.extend(chosen.tolist())
        is_member[found := distinct(chosen[~is_member[chosen]])] = True
        return found

    def narrow(v: int, found: list[int]) -> None:
        if degree[v] > _LONG_LIST:
            found += wide(np.array([v])).tolist()
            return
        around = target[offset[v] : offset[v + 1]]
        for u in sorted(around, key=lambda u: (not member[u], -core[u], -degree[u]))[:k]:
            picks.append(u)
            if not member[u]:
                member[u] = True
                found.append(u)

    members = spread(np.array([root]), wide, narrow)
    return members, np.array(picks, np.int64).reshape(len(members), k)


def peeling(offsets: Ints, targets: Ints, k: int, root: int, dependents: Lists | None) -> Ints:
    """An order of removals at degree `k` or less that ends with `root`, less those it can spare."""
    degrees = degrees_of_all(offsets)
    order = _removals(*(dependents or (offsets, targets)), degrees.copy(), k, root)
    places = np.full(len(degrees), len(degrees))
    places[order] = np.arange(len(order))
    is_needed = np.zeros(len(degrees), np.bool_)
    is_needed[root] = True
    needed, place, offset, target = is_needed.data, places.data, offsets.data, targets.data

    # A vertex of degree k + n needs n neighbours removed before it. It prefers needed ones.
    def wide(wave: Ints) -> Ints:
        wave = wave[degrees[wave] > k]
        entries, lengths = gather(offsets, targets, wave)
        is_later = places[entries] >= places[wave].repeat(lengths)
        keys = places[entries], ~is_needed[entries], is_later
        chosen = _first(entries, lengths, keys, lengths - k)
        is_needed[found := distinct(chosen[~is_needed[chosen]])] = True
        return found

    def narrow(v: int, found: list[int]) -> None:
        around, own = target[offset[v] : offset[v + 1]], place[v]
        if len(around) > _LONG_LIST:
            found += wide(np.array([v])).tolist()
            return
        lacking, earlier = len(around) - k, []
        for u in around:
            if place[u] < own:
                if needed[u]:
                    lacking -= 1
                else:
                    earlier.append(u)
        if len(earlier) > lacking:
            earlier = sorted(earlier, key=place.__getitem__)[: max(0, lacking)]
        for u in earlier:
            needed[u] = True
        found += earlier

    spread(np.array([root]), wide, narrow)
    return order[is_needed[order]]


def _removals(offsets: Ints, targets: Ints, degrees: Ints, k: int, root: int) -> Ints:
    """The vertices in the order that they fall to degree `k`, until `root` has."""
    degree, offset, target = degrees.data, offsets.data, targets.data

    def wide(wave: Ints) -> Ints:
        return wave[:0] if degree[root] <= k else remove_wave(offsets, targets, degrees, wave, k)

    def narrow(v: int, found: list[int]) -> None:
        for u in target[offset[v] : offset[v + 1]] if degree[root] > k else ():
            degree[u] = left = degree[u] - 1
            if left == k:
                found.append(u)

    return spread(np.flatnonzero(degrees <= k), wide, narrow)


def _first(
    entries: Ints, lengths: Ints, keys: tuple[Ints | NDArray[np.bool_], ...], counts: Ints
) -> Ints:
    """The `counts` entries of each list that have the least keys. The last key matters most."""
    owners = np.arange(len(lengths)).repeat(lengths)
    ranks = np.arange(len(entries)) - (lengths.cumsum() - lengths)[owners]
    chosen: Ints = entries[np.lexsort((*keys, owners))][ranks < counts[owners]]
    return chosen
