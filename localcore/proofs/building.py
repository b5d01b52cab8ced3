"""Writing down why a vertex's bounds hold. `checker.py` reads the result, by its own logic."""

from collections.abc import Callable, Hashable
from typing import Any

from localcore.search.core import CoreSearch
from localcore.search.graph import COMPLETE, UNBOUNDED, bounded
from localcore.search.peeling import peel
from localcore.search.scopes import WholeGraph

FORMAT = "localcore-certificate"
VERSION = 1


def certify(cores: WholeGraph, root: int, encode: Callable[[Hashable], object]) -> dict[str, Any]:
    """The certificate for `root`. The bounds in `cores` must come from its known lists alone."""
    graph = cores.graph
    lower, upper = CoreSearch(cores, root).bounds()
    witness = _witness(cores, root, lower)
    peeling = [] if upper == UNBOUNDED else _peeling(cores, root, upper)

    lists = {v: set(graph.adjacent[v]) for v in peeling}
    whole = set(peeling)
    for v in sorted(witness):
        for u in graph.adjacent[v] & witness:
            if v < u and v not in whole and u not in whole:
                # State the edge at the end that was read, where a verifier will find it.
                lister, listed = (u, v) if graph.state[u] == COMPLETE else (v, u)
                lists.setdefault(lister, set()).add(listed)

    def names(vertices: list[int]) -> list[object]:
        return [encode(graph.ids[v]) for v in vertices]

    return {
        "format": FORMAT,
        "version": VERSION,
        "vertex": encode(graph.ids[root]),
        "lower": lower,
        "upper": bounded(upper),
        "witness": names(sorted(witness)),
        "peeling": names(peeling),
        "lists": [
            {
                "vertex": encode(graph.ids[v]),
                "neighbors": names(sorted(neighbors)),
                "unread": graph.room(v) if v in whole else None,
            }
            for v, neighbors in lists.items()
        ],
    }


def _witness(cores: WholeGraph, root: int, lower: int) -> set[int]:
    """A small part of the known `lower`-core in which every vertex has `lower` neighbours."""
    adjacent = cores.graph.adjacent
    members, queue = {root}, [root]
    for v in queue:
        shortfall = lower - len(adjacent[v] & members)
        if shortfall > 0:
            candidates = [u for u in adjacent[v] - members if cores.low[u] >= lower]
            candidates.sort(key=lambda u: (-len(adjacent[u] & members), -len(adjacent[u])))
            members.update(candidates[:shortfall])
            queue += candidates[:shortfall]
    return members


def _peeling(cores: WholeGraph, root: int, upper: int) -> list[int]:
    """An order of removals that ends with `root`, cut down to the steps that it depends on."""
    graph = cores.graph
    refuted = {v for v, high in enumerate(cores.high) if high <= upper}
    outside = {v: len(graph.adjacent[v] - refuted) + graph.room(v) for v in refuted}
    order = [v for v, _ in peel(graph.adjacent, refuted, upper + 1, outside.__getitem__)]
    place = {v: index for index, v in enumerate(order)}
    needed, queue = {root}, [root]
    for v in queue:
        earlier = [u for u in graph.adjacent[v] if place.get(u, UNBOUNDED) < place[v]]
        earlier.sort(key=lambda u: (u not in needed, place[u]))
        for u in earlier[: max(0, graph.max_degree[v] - upper)]:
            if u not in needed:
                needed.add(u)
                queue.append(u)
    return sorted(needed, key=place.__getitem__)
