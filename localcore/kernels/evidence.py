"""A certificate's witness and peeling (see `proofs/checker.py`), from all core numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, Lists, degrees_of_all, distinct, places_in, spans
from localcore.kernels.onion import falling_rounds
from localcore.kernels.waves import spread
from localcore.kernels.weights import Weights

_LONG_LIST = 100


def witness(lists: Lists, weights: Weights | None, cores: Ints, root: int) -> tuple[Ints, Ints]:
    """The witness's members, and the places of the entries that give each enough support."""
    (offsets, targets), k = lists, int(cores[root])
    degrees, is_member = degrees_of_all(offsets), np.zeros(len(cores), np.bool_)
    is_member[root] = True
    member, offset, target = is_member.data, offsets.data, targets.data
    core: Any = cores if weights else cores.data
    degree, picks = degrees.data, list[int]()

    # Every member prefers members, and then heavy edges or deep hubs, to keep the witness small.
    def wide(wave: Ints) -> Ints:
        starts, lengths = spans(offsets, wave)
        entries = targets.take(places := places_in(starts, lengths))
        if weights:
            keys = [-weights.values[places].astype(float), cores[entries] < k]
        else:
            keys = [-degrees[entries], -cores[entries]]
        needs = np.full(len(wave), k, cores.dtype)
        places = _enough(places, lengths, [*keys, ~is_member[entries]], needs, weights)
        picks.extend(places.tolist())
        chosen = targets.take(places).astype(np.int64)
        is_member[found := distinct(chosen[~is_member[chosen]])] = True
        return found

    def rank(at: int) -> tuple[bool, int, int]:
        return not member[u := target[at]], -core[u], -degree[u]

    def narrow(v: int, found: list[int]) -> None:
        if weights or degree[v] > _LONG_LIST:
            found += wide(np.array([v])).tolist()
            return
        for at in sorted(range(offset[v], offset[v + 1]), key=rank)[:k]:
            picks.append(at)
            if not member[u := target[at]]:
                member[u] = True
                found.append(u)

    return spread(np.array([root]), wide, narrow), np.array(picks, np.int64)


def peeling(
    lists: Lists, weights: Weights | None, excess: Ints, root: int, dependents: Lists | None
) -> Ints:
    """An order of removals that ends with `root`, less those it can spare.

    A vertex may be removed once it has lost `excess` of its support.
    """
    offsets, targets = lists
    rounds = falling_rounds(dependents or lists, excess.copy(), weights and weights.of_dependents)
    rounds[rounds == 0] = len(rounds) + 1
    is_needed = np.zeros(len(rounds), np.bool_)
    is_needed[root] = True
    needed, round_of, offset, target = is_needed.data, rounds.data, offsets.data, targets.data
    excess_of: Any = excess if weights else excess.data

    # Each vertex needs enough neighbours from earlier rounds. It prefers those that are needed.
    def wide(wave: Ints) -> Ints:
        starts, lengths = spans(offsets, wave := wave[excess[wave] > 0])
        entries = targets.take(places := places_in(starts, lengths))
        keys = [
            rounds[entries],
            ~is_needed[entries],
            rounds[entries] >= rounds[wave].repeat(lengths),
        ]
        chosen = targets.take(_enough(places, lengths, keys, excess[wave], weights)).astype(
            np.int64
        )
        is_needed[found := distinct(chosen[~is_needed[chosen]])] = True
        return found

    def narrow(v: int, found: list[int]) -> None:
        around, own = target[offset[v] : offset[v + 1]], round_of[v]
        if weights or len(around) > _LONG_LIST:
            found += wide(np.array([v])).tolist()
            return
        lacking, earlier = excess_of[v], []
        for u in around:
            if round_of[u] < own:
                if needed[u]:
                    lacking -= 1
                else:
                    earlier.append(u)
        if len(earlier) > lacking:
            earlier = sorted(earlier, key=round_of.__getitem__)[: max(0, lacking)]
        for u in earlier:
            needed[u] = True
        found += earlier

    removed = spread(np.array([root]), wide, narrow)
    return removed[rounds[removed].argsort(kind="stable")]


def _enough(
    places: Ints, lengths: Ints, keys: list[NDArray[Any]], needs: Ints, weights: Weights | None
) -> Ints:
    """Of each list's `places`, the first few that give its need. The last key matters most."""
    owners = np.arange(len(lengths)).repeat(lengths)
    places = places[np.lexsort((*keys, owners))]
    amounts = weights.take(places) if weights else np.ones(len(places), np.int64)
    before = amounts.cumsum() - amounts  # It may wrap round, and differences are still right.
    chosen: Ints = places[before - before[(lengths.cumsum() - lengths)[owners]] < needs[owners]]
    return chosen
