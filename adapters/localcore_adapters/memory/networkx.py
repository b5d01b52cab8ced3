"""A networkx graph of any of the four classes, read as a simple graph."""

from __future__ import annotations

import random
import uuid
import weakref
from collections.abc import Collection, Iterable
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from localcore.errors import MissingVertex, UsageError
from localcore.records import UNREAD_COLUMN
from localcore.sources.protocol import (
    Direction,
    GraphArrays,
    Options,
    Vertex,
    check_options,
    direction_of,
)
from localcore.sources.weighted_lists import checked
from localcore.weights import Number, added, exact_sum, merged
from localcore_adapters.index.arrays import ListedIds

if TYPE_CHECKING:
    import networkx as nx

_SECONDS_PER_ENTRY, _ENTRIES_PER_VERTEX = 1.2e-7, 3
_VERTICES_SAMPLED, _SAMPLE_STEP = 20_000, 16

_converted: weakref.WeakKeyDictionary[Any, dict[Direction, tuple[str, GraphArrays]]] = (
    weakref.WeakKeyDictionary()
)
"""Each graph's arrays, which hold while their mark is in the graph's `__networkx_cache__`.

networkx empties that cache at any change of vertices or edges. The arrays stay out of it, since it
is pickled with the graph.
"""


def open_source(source: nx.Graph[Any], options: Options) -> NetworkxAdapter:
    """The adapter for a graph, which may change only between calls, followed by `invalidate`."""
    check_options(options, ["direction", "allow_short", "weight"], "a networkx graph")
    direction, weight = direction_of(options, takes_all=True), options.get("weight", False)
    # An exported crawl has `whole` at every vertex, so other graphs end this at their first.
    marked = [*takewhile(lambda values: "whole" in values, source.nodes.values())]
    if marked and not options.get("allow_short"):
        from localcore_adapters.rows import crawls

        if any(values["whole"] is False for values in marked):
            raise crawls.refusal("the networkx graph")
        crawls.check_marks("the networkx graph", [marked[0].get(UNREAD_COLUMN)], direction)
    if direction == "all" and not source.is_directed():
        raise UsageError(
            "direction 'all' adds up arcs in and out, and this graph is undirected; drop it"
        )
    return NetworkxAdapter(source, direction, "weight" if weight is True else weight)


class NetworkxAdapter:
    """Reads the graph in place, under its own ids."""

    costly = False

    def __init__(self, graph: nx.Graph[Any], direction: Direction, weighted: Any = False) -> None:
        """`weighted` is the attribute that holds an edge's weight."""
        self._graph: Any = graph
        self.direction, self.weighted = direction, weighted
        self._has_weights = bool(weighted) or direction == "all"

    async def neighbors(self, vertex: Vertex) -> Collection[Vertex]:
        if vertex not in self._graph:
            raise MissingVertex(f"{vertex!r} is not in the graph")
        return self._weights(vertex) if self._has_weights else self._list(vertex)

    async def degrees(self, vertices: Iterable[Vertex]) -> dict[Vertex, int]:
        return {vertex: self._degree(vertex) for vertex in vertices if vertex in self._graph}

    async def strengths(self, vertices: Iterable[Vertex]) -> dict[Vertex, Fraction]:
        return {v: exact_sum(self._weights(v).values()) for v in vertices if v in self._graph}

    async def random_vertices(self, count: int, seed: int | None) -> list[Vertex]:
        vertices = list(self._graph)
        return random.Random(seed).choices(vertices, k=count) if vertices else []

    def side(self, vertex: Vertex) -> int | None:
        """By networkx's convention, the attribute `bipartite` is 0 or 1."""
        side = self._graph.nodes[vertex].get("bipartite") if vertex in self._graph else None
        return int(side) if side in (0, 1) else None

    def _list(self, vertex: Vertex) -> list[Vertex]:
        found = dict.fromkeys(self._graph.neighbors(vertex))
        if self._graph.is_directed():
            incoming = dict.fromkeys(self._graph.predecessors(vertex))
            if self.direction in ("either", "all"):
                found |= incoming
            elif self.direction == "in":
                found = incoming
            elif self.direction == "mutual":
                found = {other: None for other in found if other in incoming}
        found.pop(vertex, None)
        return list(found)

    def _weights(self, vertex: Vertex) -> dict[Vertex, Number]:
        outgoing = self._side(vertex, self._graph.adj[vertex])
        if not self._graph.is_directed():
            return outgoing
        incoming = self._side(vertex, self._graph.pred[vertex])
        return {
            other: weight
            for other in outgoing | incoming
            if (weight := merged(self.direction, outgoing.get(other), incoming.get(other)))
            is not None
        }

    def _side(self, vertex: Vertex, edges: Any) -> dict[Vertex, Number]:
        """The weight of each neighbour in `edges`. Parallel edges add up."""
        others, name = [other for other in edges if other != vertex], self.weighted
        if not name:
            return dict.fromkeys(others, 1)
        if not self._graph.is_multigraph():
            values = [edges[other].get(name) for other in others]
            return dict(zip(others, checked(vertex, others, values), strict=True))
        parallel = {u: [data.get(name) for data in edges[u].values()] for u in others}
        return {u: added(checked(vertex, [u] * len(each), each)) for u, each in parallel.items()}

    def _degree(self, vertex: Vertex) -> int:
        if self._graph.is_directed():
            return len(self._list(vertex))
        adjacent = self._graph.adj[vertex]
        return len(adjacent) - (vertex in adjacent)

    @property
    def scan_seconds(self) -> float:
        return 0 if self._earlier_arrays() else self._seconds_to_convert

    async def arrays(self, keep: bool = False) -> GraphArrays:
        if (arrays := self._earlier_arrays()) is None:
            arrays, graph = self._convert(), self._graph
            marks = getattr(graph, "__networkx_cache__", None)
            # A view is frozen, and does not notice changes to the graph behind it.
            is_plain = type(graph).__module__.startswith("networkx.classes.")
            # networkx does not empty its cache when an attribute changes.
            is_noticed = is_plain and not self.weighted and not getattr(graph, "frozen", False)
            if marks is not None and is_noticed:
                mark = marks.setdefault("localcore", uuid.uuid4().hex)
                _converted.setdefault(graph, {})[self.direction] = mark, arrays
        return arrays

    def _earlier_arrays(self) -> GraphArrays | None:
        marks = getattr(self._graph, "__networkx_cache__", None) or {}
        if "localcore" not in marks or self.weighted:
            return None
        mark, arrays = _converted.get(self._graph, {}).get(self.direction, ("", None))
        return arrays if mark == marks["localcore"] else None

    @cached_property
    def _seconds_to_convert(self) -> float:
        sample = islice(self._graph.adjacency(), 0, _VERTICES_SAMPLED, _SAMPLE_STEP)
        degrees = [len(adjacent) for _, adjacent in sample]
        entries_each = sum(degrees) / max(1, len(degrees)) + _ENTRIES_PER_VERTEX
        return (
            len(self._graph) * entries_each * _SECONDS_PER_ENTRY * (8 if self._has_weights else 1)
        )

    def _convert(self) -> GraphArrays:
        graph = self._graph
        adjacency = dict(graph.adjacency())
        ids = ListedIds(list(graph))
        read = self._list if graph.is_directed() else adjacency.__getitem__
        lists: list[Any] = list(map(self._weights if self._has_weights else read, graph))
        lengths = np.fromiter(map(len, lists), np.int64, len(lists))
        heads = np.fromiter(map(ids.position_of.__getitem__, chain.from_iterable(lists)), np.int64)
        tails = np.arange(len(lists)).repeat(lengths)
        entries, weights = (tails << 32 | heads)[tails != heads], None
        if self._has_weights:
            weights = np.fromiter(chain.from_iterable(map(dict.values, lists)), np.float64)
            weights = weights[entries.argsort()]
        entries.sort()
        offsets = entries.searchsorted(np.arange(len(lists) + 1) << 32)
        return GraphArrays(offsets, entries.astype(np.int32), ids, weights)
